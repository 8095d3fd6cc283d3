//! `[[expect]]`.

use schemars::JsonSchema;
use serde::Deserialize;
use toml::Value as Toml;
use x2xsim_core::powerlink::NmtState;
use x2xsim_core::signal::Signal;
use x2xsim_core::{DataType, Time};

use super::entry::Entry;
use super::values::{Any, At, Duration, Hex, integer, message, unquoted};
use crate::Scenario;
use crate::error::{Error, Result, Span};
use crate::expect::{Expectation, Subject, Window, show_message};
use crate::input::quantity::Dimension;

#[derive(Deserialize, JsonSchema)]
pub struct ExpectKeys {
    /// A register, a named bit or a field value, such as "com.ModuleOk".
    signal: Option<At<String>>,
    /// The value that it has.
    equals: Option<At<Any>>,
    /// The lowest and the highest value that it may have.
    between: Option<At<[Any; 2]>>,
    /// The module from which the program gets the message in `text` or `hex`.
    received: Option<At<String>>,
    /// The message, in UTF-8.
    text: Option<At<String>>,
    /// The message, in hexadecimal.
    hex: Option<At<Hex>>,
    /// It holds in the task cycle that contains this time.
    at: Option<At<Duration>>,
    /// It holds at least once up to this time.
    by: Option<At<Duration>>,
    /// It holds from this time on; with `by`, what happens earlier does not count.
    from: Option<At<Duration>>,
    /// It holds up to this time.
    until: Option<At<Duration>>,
}

pub fn read(entry: Entry<'_>, scenario: &Scenario) -> Result<Expectation> {
    let span = entry.span.clone();
    let keys: ExpectKeys = entry.take_last()?;
    let (window, when) = keys.window(scenario)?;
    let span_of_value = keys
        .equals
        .as_ref()
        .map(|value| &value.span)
        .or(keys.between.as_ref().map(|value| &value.span));
    let span_of_message =
        keys.text.as_ref().map(|text| &text.span).or(keys.hex.as_ref().map(|hex| &hex.span));
    let (subject, what) = match (&keys.signal, &keys.received, span_of_value, span_of_message) {
        (Some(_), None, _, Some(stray)) => {
            return Err(
                Error::at(stray, "a signal has no message").help("use `equals` or `between`")
            );
        }
        (None, Some(_), Some(stray), _) => {
            return Err(Error::at(stray, "a message has no value").help("use `text` or `hex`"));
        }
        (Some(name), None, ..) => {
            keys.on_signal(scenario.signal(name).map_err(|error| error.or_at(&name.span))?, &span)?
        }
        (None, Some(name), ..) => {
            let module = scenario.driven_module(name).map_err(|error| error.or_at(&name.span))?;
            let bytes = message(keys.text, keys.hex, "", &span)?.value;
            let what = format!(
                "{} receives {}",
                scenario.setup.modules[module].name,
                show_message(&bytes)
            );
            (Subject::Message { module, bytes }, what)
        }
        _ => {
            return Err(Error::at(&span, "an expectation is about one thing")
                .help("give either `signal` or `received`"));
        }
    };
    Ok(Expectation {
        subject,
        window,
        description: format!("{what}{when}"),
        line: scenario.source.line_of(&span),
    })
}

impl ExpectKeys {
    fn window(&self, scenario: &Scenario) -> Result<(Window, String)> {
        let (end, is_message) = (scenario.duration, self.received.is_some());
        if let Some(late) = self.at.iter().chain(&self.from).find(|time| time.0 > end) {
            return Err(late
                .error(format!("this lies after the end of the run at {end}"))
                .help("lengthen `duration`"));
        }
        let first = self.from.as_ref().map_or(Time::ZERO, |from| from.0);
        if let Some(early) = self.by.iter().chain(&self.until).find(|time| time.0 < first) {
            return Err(early
                .error(format!("this lies before `from` at {first}"))
                .help("swap the two"));
        }
        let from = self.from.as_ref().map_or_else(String::new, |from| format!(" from {}", from.0));
        let one_of = "use `at`, `by`, or `from` and `until`";
        Ok(match (&self.at, &self.by, &self.until) {
            (Some(time), ..) | (.., Some(time)) if is_message => {
                return Err(time
                    .error("a message is expected `by` a time")
                    .help("use `by`, and `from` if needed"));
            }
            (Some(at), None, None) if self.from.is_none() => {
                (Window::Always(at.0, at.0), format!(" at {}", at.0))
            }
            (None, Some(by), None) => (Window::Once(first, by.0), format!("{from} by {}", by.0)),
            (None, None, Some(until)) => {
                (Window::Always(first, until.0), format!("{from} until {}", until.0))
            }
            (None, None, None) if is_message => (Window::Once(first, end), from),
            (None, None, None) if self.from.is_some() => (Window::Always(first, Time::NEVER), from),
            (None, None, None) => (Window::AtTheEnd, " at the end".to_owned()),
            (Some(time), ..) | (_, Some(time), _) => {
                return Err(time.error("this does not go with the other times").help(one_of));
            }
        })
    }

    fn on_signal(&self, signal: Signal, span: &Span) -> Result<(Subject, String)> {
        let number = |value: &Any, span: &Span| {
            expected_number(&signal, &value.0).map_err(|error| error.or_at(span))
        };
        let show = |value: &Any| unquoted(&value.0);
        let (low, high, what) = match (&self.equals, &self.between) {
            (Some(value), None) => (
                number(value, &value.span)?,
                number(value, &value.span)?,
                format!("= {}", show(value)),
            ),
            (None, Some(At { value: [low, high], span })) => {
                let (lowest, highest) = (number(low, span)?, number(high, span)?);
                if lowest.partial_cmp(&highest).is_none_or(|order| order.is_gt()) {
                    return Err(Error::at(span, "no value lies between these")
                        .help("put the smaller one first"));
                }
                (lowest, highest, format!("between {} and {}", show(low), show(high)))
            }
            _ => {
                return Err(Error::at(span, "a signal is compared in one way")
                    .help("give either `equals` or `between`"));
            }
        };
        let what = format!("{} {what}", signal.name);
        Ok((Subject::Signal { signal, low, high }, what))
    }
}

/// In the signal's own unit and precision.
fn expected_number(signal: &Signal, value: &Toml) -> Result<f64> {
    let number = match (value, Dimension::of_unit(signal.unit)) {
        (Toml::String(text), _) if text.eq_ignore_ascii_case("nan") => f64::NAN,
        (Toml::String(text), _)
            if signal.name.ends_with(".NmtState") && integer(value).is_err() =>
        {
            let state =
                NmtState::ALL.into_iter().find(|state| state.name().eq_ignore_ascii_case(text));
            let unknown = || {
                Error::new(format!("`{text}` is not an NMT state"))
                    .suggest(text, NmtState::ALL.map(NmtState::name))
            };
            (state.ok_or_else(unknown)? as u8).into()
        }
        (Toml::String(text), Some(dimension)) => dimension.parse(text)?,
        (Toml::Float(number), _) => *number,
        _ => integer(value)? as f64,
    };
    Ok(if signal.data_type == Some(DataType::Real) { f64::from(number as f32) } else { number })
}

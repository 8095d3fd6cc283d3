//! `[[action]]` and `[[traffic]]`.

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::register::Role;
use x2xsim_core::{Action, Time, Traffic};

use super::entry::{Both, Entry};
use super::registers::{Written, check_stream_write, written};
use super::values::{At, Bounds, Duration, Hex, Pairs, Period, Whole, message};
use crate::error::{Error, Result, Span};
use crate::names::find_register;
use crate::{Scenario, limits};

#[derive(Deserialize, JsonSchema)]
pub struct ActionTime {
    /// When. An action on the controller's side waits for the next task cycle.
    at: At<Duration>,
}

#[derive(Deserialize, JsonSchema)]
pub struct ActionKeys {
    /// The module that gets the message in `text` or `hex`.
    send: Option<At<String>>,
    /// The message, in UTF-8.
    text: Option<At<String>>,
    /// The message, in hexadecimal.
    hex: Option<At<Hex>>,
    /// Registers to write, as { "module.Register" = value }.
    write: Option<At<Pairs>>,
    /// Registers to read acyclically, as ["module.Register"].
    read: Option<At<Vec<At<String>>>>,
    /// Field values to change, as { "device.key" = value }.
    set: Option<At<Pairs>>,
}

impl ActionKeys {
    /// `span` is that of the whole entry.
    pub fn into_actions(self, span: &Span, scenario: &Scenario) -> Result<Vec<Action>> {
        let Self { send, text, hex, write, read, set } = self;
        let choices = "an action has one of `send`, `write`, `read` and `set`";
        let stray = text.as_ref().map(|text| &text.span).or(hex.as_ref().map(|hex| &hex.span));
        if let (None, Some(stray)) = (&send, stray) {
            return Err(
                Error::at(stray, "this message goes nowhere").help("add `send = \"module\"`")
            );
        }
        match (send, write, read, set) {
            (Some(module), None, None, None) => {
                Ok(vec![sending(&module, &message(text, hex, "", span)?, scenario)?])
            }
            (None, Some(pairs), None, None) => pairs
                .value
                .with_dotted_keys(|_| false)
                .iter()
                .map(|(name, value)| writing(name, value, scenario))
                .collect(),
            (None, None, Some(names), None) => {
                names.iter().map(|name| reading(name, scenario)).collect()
            }
            (None, None, None, Some(pairs)) => {
                let pairs = pairs.value.with_dotted_keys(|name| scenario.setting(name).is_ok());
                pairs.iter().map(|(name, value)| setting(name, value, scenario)).collect()
            }
            (None, None, None, None) => {
                Err(Error::at(span, "this action does nothing").help(choices))
            }
            _ => Err(Error::at(span, "this action does several things")
                .help(format!("{choices}; start another `[[action]]`"))),
        }
    }
}

pub fn sending(module: &At<String>, message: &At<Vec<u8>>, scenario: &Scenario) -> Result<Action> {
    let index = scenario.driven_module(module).map_err(|error| error.or_at(&module.span))?;
    check_size(index, message.len(), &message.span, scenario)?;
    Ok(Action::Send { module: index, message: message.as_slice().into() })
}

pub fn writing(name: &At<String>, value: &At<toml::Value>, scenario: &Scenario) -> Result<Action> {
    let (module, rest) = scenario.split_signal(name).map_err(|error| error.or_at(&name.span))?;
    let own = &scenario.setup.modules[module];
    let Written { register, mask, raw } =
        written(own, &At { value: rest, span: name.span.clone() }, value)?;
    if matches!(own.table[register].role(), Role::InputMtu | Role::OutputMtu) {
        return Err(name
            .error("an MTU cannot change while the bus runs")
            .help("set it under the module's `registers`"));
    }
    check_stream_write(scenario, module, register, &name.span)?;
    Ok(Action::Write { module, register, mask, raw })
}

pub fn reading(name: &At<String>, scenario: &Scenario) -> Result<Action> {
    let (module, rest) = scenario.split_signal(name).map_err(|error| error.or_at(&name.span))?;
    let own = &scenario.setup.modules[module];
    match find_register(own, rest).map_err(|error| error.or_at(&name.span))? {
        (register, None) if own.table[register].access.is_readable() => {
            Ok(Action::Read { module, register })
        }
        (register, None) => Err(name
            .error(format!("{} can only be written", own.table[register].name))
            .help("an expectation can still look at it")),
        (register, Some(_)) => Err(name
            .error("an acyclic read takes a whole register")
            .help(format!("read {}", own.table[register].name))),
    }
}

pub fn setting(name: &At<String>, value: &At<toml::Value>, scenario: &Scenario) -> Result<Action> {
    let setting = scenario.setting(name).map_err(|error| error.or_at(&name.span))?;
    setting(value, scenario).map(Action::Field).map_err(|error| error.or_at(&value.span))
}

fn check_size(module: usize, size: usize, span: &Span, scenario: &Scenario) -> Result<()> {
    let sheet = &scenario.setup.modules[module].sheet;
    let (smallest, largest) = (sheet.message_sizes.start(), sheet.message_sizes.end());
    match sheet.message_sizes.contains(&size) {
        true => Ok(()),
        false => Err(Error::at(
            span,
            format!("the {} takes no message of {size} bytes", sheet.order_number),
        )
        .help(format!("its messages have {smallest} to {largest} bytes"))),
    }
}

pub fn read_scripted(entry: Entry<'_>, scenario: &mut Scenario) -> Result<()> {
    let span = entry.span.clone();
    let Both(ActionTime { at }, keys): Both<_, ActionKeys> = entry.take_last()?;
    let actions = keys.into_actions(&span, scenario)?;
    scenario.setup.actions.extend(actions.into_iter().map(|action| (at.0, action)));
    scenario.warn_if_late(&at);
    Ok(())
}

#[derive(Deserialize, JsonSchema)]
pub struct TrafficKeys {
    /// The module that gets the messages.
    module: At<String>,
    /// Their bytes: a number, or [min, max].
    size: At<Bounds<1, { limits::MESSAGE_BYTES as i64 }>>,
    /// From one message to the next.
    every: Period,
    /// The first message. Default: at once.
    from: Option<At<Duration>>,
    /// How many. Default: until the end.
    count: Option<Whole<0, { i64::MAX }>>,
}

pub fn read_traffic(entry: Entry<'_>, scenario: &mut Scenario) -> Result<()> {
    let TrafficKeys { module, size, every, from, count } = entry.take_last()?;
    let module = scenario.driven_module(&module).map_err(|error| error.or_at(&module.span))?;
    let sizes = (size.0 as usize, size.1 as usize);
    check_size(module, sizes.0, &size.span, scenario)?;
    check_size(module, sizes.1, &size.span, scenario)?;
    from.iter().for_each(|from| scenario.warn_if_late(from));
    scenario.setup.traffic.push(Traffic {
        module,
        size: sizes,
        every: every.0,
        from: from.map_or(Time::ZERO, |from| from.0),
        count: count.map_or(u64::MAX, |count| count.0 as u64),
    });
    Ok(())
}

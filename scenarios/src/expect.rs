//! What a scenario expects, and whether it held.

use x2xsim_core::monitor::Direction;
use x2xsim_core::probe::Event;
use x2xsim_core::signal::Signal;
use x2xsim_core::{Time, Value};

/// What an expectation is about.
#[derive(Clone, Debug)]
pub(crate) enum Subject {
    /// The signal lies from `low` to `high`, or is NaN if they are.
    Signal { signal: Signal, low: f64, high: f64 },
    /// The program gets these bytes as one message.
    Message { module: usize, bytes: Vec<u8> },
}

/// When it has to hold. Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Window {
    /// In every task cycle from the one that contains the first time.
    Always(Time, Time),
    /// In at least one.
    Once(Time, Time),
    /// In the last task cycle.
    AtTheEnd,
}

/// One `[[expect]]`.
#[derive(Clone, Debug)]
pub(crate) struct Expectation {
    /// What it is about.
    pub subject: Subject,
    /// When it has to hold.
    pub window: Window,
    /// In words.
    pub description: String,
    /// Its line in the scenario.
    pub line: usize,
}

/// How an expectation came out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// It held.
    Held,
    /// It did not.
    Broken,
    /// The run was cut short before it could be decided.
    NotReached,
}

/// An expectation after a run.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// In words.
    pub description: String,
    /// Its line in the scenario.
    pub line: usize,
    /// How it came out.
    pub verdict: Verdict,
    /// When that was decided.
    pub time: Time,
    /// What was seen, or empty.
    pub detail: String,
}

/// Follows one expectation through a run.
pub(crate) struct Judge {
    pub expectation: Expectation,
    task_cycle: Time,
    /// The signal's value, and since when it has had it.
    current: Option<(Time, Value)>,
    /// The same at the last moment at which it could still have held.
    last_chance: Option<(Time, Value)>,
    /// The message that came nearest, by the length of the common start, and when.
    nearest: Option<(usize, Time, Vec<u8>)>,
    decided: Option<(Verdict, Time, String)>,
}

impl Judge {
    pub fn new(expectation: Expectation, task_cycle: Time) -> Self {
        Self {
            expectation,
            task_cycle,
            current: None,
            last_chance: None,
            nearest: None,
            decided: None,
        }
    }

    pub fn signal_changed(&mut self, time: Time, value: Value) {
        self.value_lasted(time);
        self.current = Some((time, value));
    }

    pub fn observe(&mut self, time: Time, event: &Event<'_>) {
        let (Subject::Message { module: own, bytes: wanted }, Window::Once(first, last)) =
            (&self.expectation.subject, self.expectation.window)
        else {
            return;
        };
        let &Event::Delivered { module, direction: Direction::Input, bytes } = event else {
            return;
        };
        if module != *own || time < first || self.decided.is_some() {
            return;
        }
        let likeness = wanted.iter().zip(bytes).take_while(|(a, b)| a == b).count();
        if bytes == wanted && time <= last {
            self.decided = Some((Verdict::Held, time, format!("arrived at {time}")));
        } else if bytes == wanted {
            self.decided = Some((Verdict::Broken, last, format!("it arrived only at {time}")));
        } else if self.nearest.as_ref().is_none_or(|(best, ..)| likeness > *best) {
            self.nearest = Some((likeness, time, bytes.to_vec()));
        }
    }

    /// `cut_short` says that the run ended before the scenario's own duration.
    pub fn finish(mut self, end: Time, cut_short: bool) -> Outcome {
        if self.expectation.window == Window::AtTheEnd && !cut_short {
            self.expectation.window = Window::Always(end - Time::NANOSECOND, end);
        }
        // The last value stands for the very end too, at which no task runs.
        self.value_lasted(if cut_short { end } else { end + Time::NANOSECOND });
        let (verdict, time, detail) =
            self.decided.take().unwrap_or_else(|| match self.expectation.window {
                Window::Always(first, last) if first < end || !cut_short => {
                    (Verdict::Held, last.min(end), String::new())
                }
                Window::Once(_, last) if last < end || !cut_short => {
                    (Verdict::Broken, last.min(end), self.never_seen())
                }
                _ => (Verdict::NotReached, end, format!("the run ended at {end}")),
            });
        Outcome {
            description: self.expectation.description,
            line: self.expectation.line,
            verdict,
            time,
            detail,
        }
    }

    /// The current value has lasted up to `until`.
    fn value_lasted(&mut self, until: Time) {
        let (Subject::Signal { signal, low, high }, Some((since, value))) =
            (&self.expectation.subject, self.current)
        else {
            return;
        };
        let number = value.as_f64();
        // Field values are computed, so their last digits are not held against them.
        let slack = if matches!(value, Value::Number(_)) { 1e-9 } else { 0.0 };
        let holds =
            (low - slack..=high + slack).contains(&number) || (low.is_nan() && number.is_nan());
        let (verdict, first, last) = match self.expectation.window {
            Window::Always(first, last) if !holds => (Verdict::Broken, first, last),
            Window::Once(first, last) if holds => (Verdict::Held, first, last),
            Window::Once(_, last) if since > last => return,
            Window::Once(..) => return self.last_chance = self.current,
            _ => return,
        };
        let time = since.max(first.floor_to(self.task_cycle));
        if time <= last && time < until && self.decided.is_none() {
            let cycle = time.cycle(self.task_cycle);
            self.decided = Some((
                verdict,
                time,
                format!("it was {value}{} in cycle {cycle} ({time})", signal.unit),
            ));
        }
    }

    fn never_seen(&self) -> String {
        match (&self.expectation.subject, self.last_chance, &self.nearest) {
            (Subject::Signal { signal, .. }, Some((since, value)), _) => {
                format!("it was {value}{} since {since}", signal.unit)
            }
            (.., Some((_, time, bytes))) => {
                format!("the nearest message was {} at {time}", show_message(bytes))
            }
            _ => "nothing arrived".to_owned(),
        }
    }
}

/// A message for people: as text if it is, else in hexadecimal; a long one is cut.
pub(crate) fn show_message(bytes: &[u8]) -> String {
    let is_text = |text: &&str| {
        text.chars()
            .all(|character| !character.is_control() || matches!(character, '\r' | '\n' | '\t'))
    };
    let (shown, is_cut) = match std::str::from_utf8(bytes).ok().filter(is_text) {
        Some(text) => (format!("{:?}", &text[..text.floor_char_boundary(64)]), text.len() > 64),
        None => (format!("0x{}", hex::encode(&bytes[..bytes.len().min(32)])), bytes.len() > 32),
    };
    if is_cut { format!("{shown}... ({} bytes)", bytes.len()) } else { shown }
}

//! The events of one stream, in a form that can be kept.

use std::sync::Arc;

use x2xsim_core::monitor::{Direction, SequenceEvent};
use x2xsim_core::probe::{Event, Topics};
use x2xsim_scenarios::{Scenario, Time};

/// What a ladder listens to.
pub const TOPICS: Topics =
    Topics::SEQUENCES.union(Topics::HANDED_OVER).union(Topics::DELIVERED).union(Topics::STATES);

/// The start of a message, or a whole sequence.
#[derive(Clone, Copy)]
pub struct Excerpt {
    length: usize,
    start: [u8; Self::KEPT],
}

impl Excerpt {
    const KEPT: usize = 32;

    fn of(bytes: &[u8]) -> Self {
        let mut start = [0; Self::KEPT];
        start.iter_mut().zip(bytes).for_each(|(kept, byte)| *kept = *byte);
        Self { length: bytes.len(), start }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.start[..self.length.min(Self::KEPT)]
    }

    /// As a sequence: in hexadecimal, with spaces while there is room for them.
    pub fn hex(&self) -> String {
        let used = self.bytes().iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
        let shown = if self.length > used + 7 { &self.bytes()[..=used] } else { self.bytes() };
        let pairs: Vec<_> = shown.iter().map(|byte| format!("{byte:02x}")).collect();
        let rest = if shown.len() < self.length { "..." } else { "" };
        pairs.join(if shown.len() <= 15 { " " } else { "" }) + rest
    }

    /// As a message: its size, and its start as text if it is text.
    pub fn describe(&self) -> String {
        let is_text = |byte: &u8| matches!(byte, b' '..=b'~' | b'\r' | b'\n' | b'\t');
        let is_text = self.bytes().iter().all(is_text);
        let shown = &self.bytes()[..self.length.min(if is_text { 24 } else { 12 })];
        let start = match is_text {
            true => format!("{:?}", String::from_utf8_lossy(shown)),
            false => format!("0x{}", hex::encode(shown)),
        };
        let more = if shown.len() < self.length { "..." } else { "" };
        format!("{} {start}{more}", crate::text::count(self.length, "byte"))
    }
}

#[derive(Clone)]
pub enum What {
    HandedOver { number: u64, message: Excerpt },
    Delivered(Excerpt),
    Handshake { counter: u8, sync_bit: bool },
    Synchronised,
    Resynchronising,
    Sent { counter: u8, bytes: Excerpt, again: bool, unacknowledged: u8 },
    Taken(u8),
    Acknowledged { counter: u8, count: u8 },
    TransferLost,
    Violation(String),
    State(String),
    Fault(String),
}

#[derive(Clone)]
pub struct Step {
    pub time: Time,
    /// Faults and states have none.
    pub direction: Option<Direction>,
    pub what: What,
}

/// A module with a stream, and the way to it.
#[derive(Clone)]
pub struct Stream {
    pub module: usize,
    pub name: Arc<str>,
    link: String,
    pub is_behind_powerlink: bool,
    pub task_cycle: Time,
    pub bus_cycle: Time,
    pub round_trip: Time,
}

impl Stream {
    pub fn of(scenario: &Scenario, module: usize) -> Option<Self> {
        let setup = scenario.setup();
        let link = &setup.links[setup.modules[module].link];
        Some(Self {
            module,
            name: Arc::clone(&setup.modules[module].name),
            link: link.name.clone(),
            is_behind_powerlink: link.node.is_some(),
            task_cycle: setup.task_cycle,
            bus_cycle: setup.bus_cycle(module),
            round_trip: setup.stream_plan(module)?.round_trip,
        })
    }

    pub fn all(scenario: &Scenario) -> impl Iterator<Item = Self> {
        (0..scenario.setup().modules.len()).filter_map(|module| Self::of(scenario, module))
    }

    /// The step that an event is for this stream.
    #[inline]
    pub fn step(&self, time: Time, event: &Event<'_>) -> Option<Step> {
        let (direction, what) = match *event {
            Event::HandedOver { module, direction, number, bytes } if module == self.module => {
                (Some(direction), What::HandedOver { number, message: Excerpt::of(bytes) })
            }
            Event::Delivered { module, direction, bytes } if module == self.module => {
                (Some(direction), What::Delivered(Excerpt::of(bytes)))
            }
            Event::Sequence { module, direction, step } if module == self.module => {
                (Some(direction), step.into())
            }
            Event::Violation(violation) if violation.module == self.module => {
                (Some(violation.direction), What::Violation(violation.promise.to_string()))
            }
            Event::State { subject, key, state } if self.depends_on(subject) => {
                (None, What::State(format!("{subject}.{key} is {state}")))
            }
            Event::Fault { subject, kind, active: true } if self.depends_on(subject) => {
                (None, What::Fault(format!("{kind} at {subject}")))
            }
            _ => return None,
        };
        Some(Step { time, direction, what })
    }

    fn depends_on(&self, subject: &str) -> bool {
        [&*self.name, &self.link, "controller"].contains(&subject)
            || (self.is_behind_powerlink && subject == "powerlink")
    }
}

impl From<SequenceEvent<'_>> for What {
    fn from(step: SequenceEvent<'_>) -> Self {
        match step {
            SequenceEvent::Handshake { counter, sync_bit } => Self::Handshake { counter, sync_bit },
            SequenceEvent::Synchronised => Self::Synchronised,
            SequenceEvent::Resynchronising => Self::Resynchronising,
            SequenceEvent::Sent { counter, bytes, again, unacknowledged } => {
                Self::Sent { counter, bytes: Excerpt::of(bytes), again, unacknowledged }
            }
            SequenceEvent::Taken { counter } => Self::Taken(counter),
            SequenceEvent::Acknowledged { counter, count } => Self::Acknowledged { counter, count },
            SequenceEvent::TransferLost => Self::TransferLost,
        }
    }
}

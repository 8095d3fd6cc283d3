//! What the monitor has to say about a stream.

use std::fmt;

use super::Distribution;
use crate::Time;

/// A direction, as the controller sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Direction {
    /// To the module.
    Output,
    /// From the module.
    Input,
}

impl Direction {
    /// Output, then input.
    #[doc(hidden)]
    pub const BOTH: [Self; 2] = [Self::Output, Self::Input];

    /// The other one.
    pub const fn opposite(self) -> Self {
        match self {
            Self::Output => Self::Input,
            Self::Input => Self::Output,
        }
    }
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Output => "output",
            Self::Input => "input",
        })
    }
}

/// The ways to break a stream's promises.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Promise {
    /// What arrived is not a message that was sent.
    Altered,
    /// A message arrived again.
    Duplicated,
    /// A later message arrived before it.
    Skipped,
    /// The direction resynchronised although the module stayed up.
    Resynchronised,
    /// Faults had stopped, and a message was still not delivered.
    Stuck,
}

impl fmt::Display for Promise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A broken promise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The module's place in the setup.
    pub module: usize,
    /// Its name.
    pub name: String,
    /// The direction.
    pub direction: Direction,
    /// What was broken.
    pub promise: Promise,
    /// When; for a stuck message, when it last moved.
    pub time: Time,
    /// The task cycle of that time.
    pub cycle: u64,
    /// The message's number in its direction, from 1.
    pub message: Option<u64>,
    /// What happened, in words.
    pub detail: String,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, direction, promise, time, cycle, detail, .. } = self;
        write!(f, "{name} {direction}: {promise} in cycle {cycle} ({time}): {detail}")
    }
}

/// The messages that were not delivered when the run ended.
#[derive(Clone, Debug)]
pub struct Waiting {
    /// How many.
    pub messages: u64,
    /// The number of the oldest.
    pub oldest: u64,
    /// Where it waits.
    pub place: String,
}

/// What all streams together still have to do.
#[derive(Clone, Copy, Debug, Default)]
pub struct Backlog {
    /// Whether a message to a module is undelivered and may still move.
    pub output: bool,
    /// The same for a message from one.
    pub input: bool,
    /// Whether a module is not running.
    pub is_down: bool,
    /// Whether a promise is broken already.
    pub is_broken: bool,
    /// The longest time after which a message counts as stuck.
    pub patience: Time,
}

/// The figures of one direction.
#[derive(Clone, Debug, Default)]
pub struct DirectionReport {
    /// Messages given to the sender.
    pub handed_over: u64,
    /// Messages delivered, without duplicates.
    pub messages: u64,
    /// Their bytes.
    pub bytes: u64,
    /// From the first handover to the last delivery.
    pub active_time: Time,
    /// Times that the sender went back to an earlier sequence.
    pub resends: u64,
    /// Sequences that it put on the MTU again.
    pub resent_sequences: u64,
    /// Times that the direction lost its synchronisation.
    pub resyncs: u64,
    /// Messages that arrived twice after an outage.
    pub duplicates: u64,
    /// Messages that a restarted end held.
    pub lost: u64,
    /// From handover to delivery.
    pub latency: Distribution,
    /// How long acknowledgments stood still, each time that a resend was needed.
    pub recovery: Distribution,
    /// What is still undelivered.
    pub waiting: Option<Waiting>,
    /// The first broken promise.
    pub violation: Option<Violation>,
}

impl DirectionReport {
    /// Bytes per second over the active time.
    pub fn throughput(&self) -> f64 {
        if self.active_time == Time::ZERO {
            0.0
        } else {
            self.bytes as f64 / self.active_time.secs_f64()
        }
    }
}

/// The figures of one module's stream.
#[derive(Clone, Debug)]
pub struct StreamReport {
    /// The module's place in the setup.
    pub module: usize,
    /// Its name.
    pub name: String,
    /// To the module.
    pub output: DirectionReport,
    /// From the module.
    pub input: DirectionReport,
}

impl StreamReport {
    /// Both directions.
    pub fn directions(&self) -> [(Direction, &DirectionReport); 2] {
        [(Direction::Output, &self.output), (Direction::Input, &self.input)]
    }
}

//! The rows of a ladder for one direction, which both the text and the picture show.

use std::ops::Range;

use x2xsim_core::monitor::Direction;
use x2xsim_scenarios::Time;

use super::step::{Step, Stream, What};

/// So many quiet cycles in a row are still shown one by one.
const QUIET_ROWS: u64 = 6;

/// What became of a sequence or an acknowledgment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    /// The other end acted on it at this time.
    Arrives(Time),
    Lost,
    /// It was out of turn, found no room, or was overwritten before it was read.
    Ignored,
    /// The run or the record ended first.
    UnderWay,
}

#[derive(Clone, Copy)]
pub struct Arrow {
    pub counter: u8,
    pub again: bool,
    pub fate: Fate,
}

/// One instant, or a run of quiet cycles.
#[derive(Default)]
pub struct Row {
    pub time: Time,
    /// The quiet task cycles that it stands for, if it is not an instant.
    pub quiet: u64,
    pub sender: Vec<String>,
    pub receiver: Vec<String>,
    pub sequence: Option<Arrow>,
    pub acknowledgment: Option<Arrow>,
    /// The bytes of the sequence.
    pub bytes: String,
    pub handed_over: Vec<String>,
    pub delivered: Vec<String>,
    /// Faults, losses, states and broken promises.
    pub troubles: Vec<String>,
}

pub struct Diagram {
    pub stream: Stream,
    pub direction: Direction,
    pub rows: Vec<Row>,
    /// Whether either end did anything.
    pub is_active: bool,
}

impl Diagram {
    /// Shows `span`. `steps` may reach beyond it, and are complete up to `known_until`.
    pub fn new(
        stream: &Stream,
        direction: Direction,
        steps: &[Step],
        span: Range<Time>,
        known_until: Time,
    ) -> Self {
        let mut diagram =
            Self { stream: stream.clone(), direction, rows: Vec::new(), is_active: false };
        let fates = fates(stream, direction, steps, known_until);
        for (step, fate) in steps.iter().zip(fates).filter(|(step, _)| span.contains(&step.time)) {
            let is_own = step.direction == Some(direction);
            let is_loss = matches!(step.what, What::TransferLost);
            if is_own || is_loss || step.direction.is_none() {
                diagram.is_active |= is_own && !is_loss;
                diagram.row_at(step.time).add(step, fate);
            }
        }
        diagram
    }

    /// The names of the sending and of the receiving end.
    pub fn ends(&self) -> (&str, &str) {
        match self.direction {
            Direction::Output => ("controller", &self.stream.name),
            Direction::Input => (&self.stream.name, "controller"),
        }
    }

    fn row_at(&mut self, time: Time) -> &mut Row {
        let (period, last) = (self.stream.task_cycle, self.rows.last().map(|row| row.time));
        if last != Some(time) {
            let between = last.map_or(0..0, |last| last.cycle(period) + 1..time.cycle(period));
            let row = |cycle, quiet| Row { time: period * cycle, quiet, ..Row::default() };
            match between.end.saturating_sub(between.start) {
                ..=QUIET_ROWS => self.rows.extend(between.map(|cycle| row(cycle, 0))),
                quiet => self.rows.push(row(between.start, quiet)),
            }
            self.rows.push(Row { time, ..Row::default() });
        }
        let last = self.rows.len() - 1;
        &mut self.rows[last]
    }
}

impl Row {
    fn add(&mut self, step: &Step, fate: Fate) {
        match &step.what {
            What::HandedOver { number, message } => {
                tell(&mut self.handed_over, || format!("message {number}: {}", message.describe()));
            }
            What::Delivered(message) => {
                tell(&mut self.delivered, || format!("delivered: {}", message.describe()));
            }
            What::Handshake { counter, sync_bit } => {
                self.sender.push(format!("counter {counter}, SyncBit {}", u8::from(*sync_bit)));
            }
            What::Synchronised => self.sender.push("synchronised".to_owned()),
            What::Resynchronising => self.sender.push("drops SyncBit".to_owned()),
            &What::Sent { counter, bytes, again, .. } => {
                self.sender.push(format!("{} {counter}", if again { "RESENDS" } else { "sends" }));
                (self.sequence, self.bytes) = (Some(Arrow { counter, again, fate }), bytes.hex());
            }
            &What::Taken(counter) => {
                self.receiver.push(format!("takes {counter}"));
                self.acknowledgment = Some(Arrow { counter, again: false, fate });
            }
            What::Acknowledged { counter, .. } => self.sender.push(format!("reads ack {counter}")),
            What::TransferLost => {
                let direction = step.direction.unwrap_or(Direction::Output);
                self.troubles.push(format!("{direction} lost"));
            }
            What::Violation(promise) => self.troubles.push(format!("BROKEN PROMISE: {promise}")),
            What::State(text) | What::Fault(text) => self.troubles.push(text.clone()),
        }
    }
}

/// A program can hand over thousands of messages in one cycle.
fn tell(messages: &mut Vec<String>, text: impl FnOnce() -> String) {
    match messages.len() {
        ..2 => messages.push(text()),
        2 => messages.push("and more messages".to_owned()),
        _ => {}
    }
}

/// For each step that writes a sequence or an acknowledgment, what became of it.
fn fates(stream: &Stream, direction: Direction, steps: &[Step], known_until: Time) -> Vec<Fate> {
    let own = || steps.iter().enumerate().filter(|(_, step)| step.direction == Some(direction));
    let mut fates = vec![Fate::Ignored; steps.len()];
    // The last step that wrote each counter, and each acknowledgment.
    let mut written = [[None::<usize>; 8]; 2];
    for (place, step) in own() {
        let arrived = match step.what {
            What::Sent { counter, .. } => {
                written[0][usize::from(counter)] = Some(place);
                None
            }
            What::Taken(counter) => {
                written[1][usize::from(counter)] = Some(place);
                written[0][usize::from(counter)].take()
            }
            What::Acknowledged { counter, .. } => written[1][usize::from(counter)].take(),
            What::Resynchronising | What::Handshake { .. } => {
                written = Default::default();
                None
            }
            _ => None,
        };
        arrived.into_iter().for_each(|place| fates[place] = Fate::Arrives(step.time));
    }

    // On X2X Link an image crosses in the next cycle. With POWERLINK any of its hops may be the lost
    // one, so a loss on the way is blamed only for what the other end was waiting for.
    let is_lost = |place: usize, way: Direction, is_awaited: bool| {
        let reach = match stream.is_behind_powerlink {
            true if is_awaited => Time::from_nanos(stream.round_trip.nanos() / 2),
            true => Time::ZERO,
            false => stream.bus_cycle,
        };
        let time = steps[place].time;
        steps[place..].iter().take_while(|step| step.time <= time + reach).any(|step| {
            step.time > time
                && step.direction == Some(way)
                && matches!(step.what, What::TransferLost)
        })
    };
    let mut before: Option<(u8, Fate)> = None;
    for (place, step) in own() {
        let (way, is_awaited) = match step.what {
            What::Sent { counter, .. } => {
                let follows_a_gap = before
                    .replace((counter, fates[place]))
                    .is_some_and(|(last, fate)| (last + 1) & 7 == counter && fate == Fate::Ignored);
                (direction, !follows_a_gap)
            }
            What::Taken(_) => (direction.opposite(), true),
            _ => continue,
        };
        if fates[place] == Fate::Ignored {
            if is_lost(place, way, is_awaited) {
                fates[place] = Fate::Lost;
            } else if step.time + stream.round_trip > known_until {
                fates[place] = Fate::UnderWay;
            }
        }
    }
    fates
}

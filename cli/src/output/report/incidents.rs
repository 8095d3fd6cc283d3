//! Picks the moments of each stream that deserve a ladder, while the run goes on.

use std::collections::VecDeque;
use std::ops::Range;

use x2xsim_core::monitor::{Direction, Promise};
use x2xsim_core::probe::Event;
use x2xsim_scenarios::{Scenario, Summary, Time};

use crate::output::ladder::diagram::Diagram;
use crate::output::ladder::step::{Step, Stream, What};

/// The steps that a stream remembers, and half of those that an incident keeps.
const MEMORY: usize = 400;
/// The incidents of all streams together, besides broken promises.
const MAX_INCIDENTS: usize = 120;

/// The most telling come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Violation,
    Standstill,
    Resend,
    Outage,
    Loss,
    FirstMessage,
}

impl Reason {
    /// The round trips that are shown before and after it, and how many of its kind a direction gets.
    fn extent(self) -> (u64, u64, usize) {
        match self {
            Self::Violation => (6, 1, 1),
            Self::Standstill => (3, 5, 1),
            Self::Resend => (3, 2, 3),
            Self::Outage => (2, 12, 1),
            Self::Loss => (1, 3, 1),
            Self::FirstMessage => (0, 5, 1),
        }
    }
}

pub struct Incident {
    pub reason: Reason,
    pub direction: Direction,
    pub time: Time,
    pub span: Range<Time>,
    steps: Vec<Step>,
    /// Until when it takes steps.
    known_until: Time,
}

#[derive(Default)]
struct Lane {
    undelivered: u64,
    unacknowledged: u8,
    is_synchronised: bool,
    moved_at: Time,
    /// What followed that, kept before the stream forgets it.
    standstill: Option<Incident>,
}

struct Watched {
    stream: Stream,
    recent: VecDeque<Step>,
    lanes: [Lane; 2],
    incidents: Vec<Incident>,
}

impl Watched {
    fn incident(&self, reason: Reason, direction: Direction, time: Time) -> Incident {
        let ((before, after, _), round_trip) = (reason.extent(), self.stream.round_trip);
        let span = time - round_trip * before..time + round_trip * after;
        let known_until = span.end + round_trip;
        let kept = span.start - round_trip..known_until;
        let steps = self.recent.iter().filter(|step| kept.contains(&step.time)).cloned().collect();
        Incident { reason, direction, time, span, steps, known_until }
    }

    /// Follows a direction, and says why this step is worth a ladder.
    fn follow(&mut self, step: &Step, direction: Direction) -> Option<Reason> {
        let lane = &mut self.lanes[direction as usize];
        let (reason, has_moved) = match step.what {
            What::TransferLost => ((lane.unacknowledged > 0).then_some(Reason::Loss), false),
            What::State(_) => {
                let is_hit = lane.is_synchronised && lane.undelivered > 0;
                (is_hit.then_some(Reason::Outage), false)
            }
            _ if step.direction != Some(direction) => (None, false),
            What::HandedOver { .. } => {
                lane.undelivered += 1;
                (lane.is_synchronised.then_some(Reason::FirstMessage), lane.undelivered == 1)
            }
            What::Delivered(_) => {
                lane.undelivered = lane.undelivered.saturating_sub(1);
                (None, true)
            }
            What::Sent { again, unacknowledged, bytes, .. } => {
                lane.unacknowledged = unacknowledged;
                let is_new = !again && bytes.bytes().iter().any(|&byte| byte != 0);
                (Some(if again { Reason::Resend } else { Reason::FirstMessage }), is_new)
            }
            What::Acknowledged { count, .. } => {
                lane.unacknowledged = lane.unacknowledged.saturating_sub(count);
                (None, false)
            }
            What::Synchronised => {
                (lane.is_synchronised, lane.unacknowledged) = (true, 0);
                (None, true)
            }
            What::Violation(_) => (Some(Reason::Violation), false),
            _ => (None, false),
        };
        if has_moved {
            (lane.moved_at, lane.standstill) = (step.time, None);
        }
        reason
    }

    fn add(&mut self, step: Step, room: &mut usize) {
        for direction in Direction::BOTH {
            if let Some(reason) = self.follow(&step, direction) {
                let is_alike = |own: &&Incident| (own.reason, own.direction) == (reason, direction);
                let alike = || self.incidents.iter().filter(is_alike);
                if (*room > 0 || reason == Reason::Violation)
                    && alike().count() < reason.extent().2
                    && alike().all(|earlier| earlier.span.end < step.time)
                {
                    *room = room.saturating_sub(1);
                    self.incidents.push(self.incident(reason, direction, step.time));
                }
            }
            let lane = &self.lanes[direction as usize];
            let shown_until =
                lane.moved_at + self.stream.round_trip * (Reason::Standstill.extent().1 + 1);
            if lane.undelivered > 0 && lane.standstill.is_none() && step.time >= shown_until {
                let standstill = self.incident(Reason::Standstill, direction, lane.moved_at);
                self.lanes[direction as usize].standstill = Some(standstill);
            }
        }
        for incident in self.incidents.iter_mut().filter(|own| step.time < own.known_until) {
            match incident.steps.len() < 2 * MEMORY {
                true => incident.steps.push(step.clone()),
                false => incident.known_until = step.time,
            }
        }
        if self.recent.len() == MEMORY {
            self.recent.pop_front();
        }
        self.recent.push_back(step);
    }

    /// The incidents, without those that a more telling one shows already.
    fn finish(mut self, summary: &Summary) -> Vec<(Incident, Diagram)> {
        let reports = summary.streams.iter().filter(|own| own.module == self.stream.module);
        for (direction, report) in reports.flat_map(|own| own.directions()) {
            let is_stuck =
                report.violation.as_ref().is_some_and(|own| own.promise == Promise::Stuck);
            let lane = &mut self.lanes[direction as usize];
            let (kept, moved_at) = (lane.standstill.take(), lane.moved_at);
            let has_stood = summary.simulated - moved_at > self.stream.round_trip * 5;
            if is_stuck || (report.waiting.is_some() && (has_stood || !summary.passed())) {
                let fresh = || self.incident(Reason::Standstill, direction, moved_at);
                self.incidents.push(kept.unwrap_or_else(fresh));
            }
        }
        self.incidents.sort_by_key(|own| (own.reason, own.time));
        let mut shown: Vec<(Incident, Diagram)> = Vec::new();
        for own in self.incidents {
            let covers = |(other, _): &(Incident, Diagram)| {
                other.direction == own.direction && other.span.contains(&own.time)
            };
            if !shown.iter().any(covers) {
                let end = own.known_until.min(summary.simulated);
                let span = own.span.start..own.span.end.min(end);
                let diagram = Diagram::new(&self.stream, own.direction, &own.steps, span, end);
                shown.extend(diagram.is_active.then_some((own, diagram)));
            }
        }
        shown
    }
}

pub struct Incidents {
    streams: Vec<Watched>,
    room: usize,
}

impl Incidents {
    pub fn new(scenario: &Scenario) -> Self {
        let watch = |stream| Watched {
            stream,
            recent: VecDeque::new(),
            lanes: Default::default(),
            incidents: Vec::new(),
        };
        Self { streams: Stream::all(scenario).map(watch).collect(), room: MAX_INCIDENTS }
    }

    pub fn observe(&mut self, time: Time, event: &Event<'_>) {
        for watched in &mut self.streams {
            if let Some(step) = watched.stream.step(time, event) {
                watched.add(step, &mut self.room);
            }
        }
    }

    /// The most telling first.
    pub fn finish(self, summary: &Summary) -> Vec<(Incident, Diagram)> {
        let mut all: Vec<_> =
            self.streams.into_iter().flat_map(|own| own.finish(summary)).collect();
        all.sort_by_key(|(incident, _)| (incident.reason, incident.time));
        all
    }
}

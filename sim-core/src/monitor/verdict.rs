//! What is to be said of a stream when a run ends.

use super::{
    Backlog, Direction, DirectionReport, Lane, Promise, StreamMonitor, StreamReport, Violation,
    Waiting,
};
use crate::Time;

/// Why a direction is not moving, as far as its two ends know.
pub(crate) enum Obstacle {
    /// Something that the protocol cannot help.
    Excused(&'static str),
    /// Something that breaks the promise if it lasts.
    Blocked(String),
    /// The same, unless the sequence registers show a nearer cause.
    Suspect(String),
    Unknown,
}

impl StreamMonitor {
    /// The figures and violations up to `end`.
    pub fn report(&self, end: Time, obstacle: impl Fn(Direction) -> Obstacle) -> StreamReport {
        let [output, input] = Direction::BOTH.map(|direction| {
            let (violation, waiting) = self.verdict(direction, end, || obstacle(direction));
            let (lane, mut report) = (
                &self.lanes[direction as usize],
                DirectionReport { violation, waiting, ..Default::default() },
            );
            lane.ledger.report(&mut report);
            lane.tap.report(&mut report);
            report
        });
        StreamReport { module: self.module, name: self.name.to_string(), output, input }
    }

    /// What is broken and what is undelivered, if the run ends at `end`.
    pub fn verdict(
        &self,
        direction: Direction,
        end: Time,
        obstacle: impl FnOnce() -> Obstacle,
    ) -> (Option<Violation>, Option<Waiting>) {
        let lane = &self.lanes[direction as usize];
        let Some((message, description)) = lane.ledger.oldest_undelivered() else {
            return (lane.violation.as_deref().cloned(), None);
        };
        let (excused, place) = match obstacle() {
            Obstacle::Excused(place) => (true, place.to_owned()),
            Obstacle::Blocked(place) => (false, place),
            Obstacle::Suspect(place) => (false, lane.tap.obstacle().unwrap_or(place)),
            Obstacle::Unknown => (
                false,
                lane.tap.obstacle().unwrap_or_else(|| "it is in the sender's queue".to_owned()),
            ),
        };
        let still_for = self.still_for(lane, end);
        let stuck = (!excused && still_for > self.patience).then(|| {
            let detail =
                format!("{description} has not moved for {still_for} without a fault: {place}");
            self.violation(direction, lane.moved_at, Promise::Stuck, Some(message), detail)
        });
        (stuck, Some(Waiting { messages: lane.ledger.undelivered(), oldest: message, place }))
    }

    pub fn add_backlog(&self, now: Time, backlog: &mut Backlog) {
        let [output, input] = self.lanes.each_ref().map(|lane| {
            lane.ledger.undelivered() > 0 && self.still_for(lane, now) <= self.patience
        });
        backlog.output |= output;
        backlog.input |= input;
        backlog.is_broken |= self.lanes.iter().any(|lane| lane.violation.is_some());
        backlog.patience = backlog.patience.max(self.patience);
    }

    fn still_for(&self, lane: &Lane, now: Time) -> Time {
        now - lane.moved_at.max(self.disturbed_at)
    }
}

//! Holds every stream to its promises, and measures it.
//!
//! Messages arrive whole, in order and exactly once, and nothing resynchronises, as long as the
//! module stays up. After an outage an unconfirmed message may arrive twice and what the restarted
//! end held may be lost. Once faults stop, all that waits is delivered.
//!
//! The monitor sees only messages and sequence registers, so it judges any driver alike.

mod ledger;
mod report;
mod spread;
mod steps;
mod tap;
mod verdict;

use std::sync::Arc;

use ledger::Ledger;
pub use report::{Backlog, Direction, DirectionReport, Promise, StreamReport, Violation, Waiting};
pub use spread::Distribution;
use spread::Spread;
pub use tap::SequenceEvent;
use tap::Tap;
pub(crate) use verdict::Obstacle;

use crate::Time;
use crate::probe::{Event, Probe, Topics};
use crate::setup::Setup;

#[repr(C)]
struct Lane {
    /// When the oldest message last moved, or became the oldest.
    moved_at: Time,
    /// The first one only: what follows a broken promise says little.
    violation: Option<Box<Violation>>,
    tap: Tap,
    mtu: usize,
    ledger: Ledger,
}

/// The judge of one module's stream.
pub(crate) struct StreamMonitor {
    module: usize,
    pub name: Arc<str>,
    reports_sequences: bool,
    /// Without a driver there are no messages at the controller's end to compare with.
    checks: bool,
    task_cycle: Time,
    patience: Time,
    disturbed_at: Time,
    lanes: [Lane; 2],
}

impl StreamMonitor {
    pub fn new(setup: &Setup, module: usize) -> Self {
        let plan = setup.stream_plan(module);
        let tick = setup.task_cycle.common_divisor(setup.bus_cycle(module));
        let lane = |mtu: Option<u8>| Lane {
            mtu: mtu.map_or(0, usize::from),
            ledger: Ledger::new(tick),
            tap: Tap::new(tick),
            moved_at: Time::ZERO,
            violation: None,
        };
        Self {
            module,
            name: Arc::clone(&setup.modules[module].name),
            reports_sequences: true,
            checks: setup.modules[module].driver.enabled,
            task_cycle: setup.task_cycle,
            patience: plan.map_or(Time::ZERO, |plan| plan.patience),
            disturbed_at: Time::ZERO,
            lanes: [
                lane(plan.map(|plan| plan.controller.mtu)),
                lane(plan.map(|plan| plan.module.mtu)),
            ],
        }
    }

    #[inline]
    pub fn undelivered_bytes(&self, direction: Direction) -> usize {
        self.lanes[direction as usize].ledger.undelivered_bytes()
    }

    #[inline(always)]
    pub fn handed_over(
        &mut self,
        direction: Direction,
        now: Time,
        bytes: &[u8],
        probe: &mut Probe<'_>,
    ) {
        let lane = &mut self.lanes[direction as usize];
        if lane.ledger.undelivered_bytes() == 0 {
            lane.moved_at = now;
        }
        let number = lane.ledger.hand_over(now, bytes, self.checks && lane.violation.is_none());
        probe.emit(Topics::HANDED_OVER, now, || Event::HandedOver {
            module: self.module,
            direction,
            number,
            bytes,
        });
    }

    #[inline(always)]
    pub fn delivered(
        &mut self,
        direction: Direction,
        now: Time,
        bytes: &[u8],
        probe: &mut Probe<'_>,
    ) {
        probe.emit(Topics::DELIVERED, now, || Event::Delivered {
            module: self.module,
            direction,
            bytes,
        });
        let lane = &mut self.lanes[direction as usize];
        lane.moved_at = now;
        if !self.checks || lane.violation.is_some() {
            lane.ledger.count(now, bytes);
        } else if let Err((promise, message, detail)) = lane.ledger.deliver(now, bytes) {
            self.violate(direction, now, promise, message, detail, probe);
        }
    }

    /// The module or the link has gone down or come back: resynchronising and repeating are allowed.
    pub fn outage(&mut self, now: Time) {
        self.disturbed_at = now;
        for lane in &mut self.lanes {
            lane.tap.interrupt();
            lane.ledger.allow_repeats();
        }
    }

    /// The end that sends in this direction has restarted and forgotten its messages.
    pub fn sender_restarted(&mut self, direction: Direction) {
        self.lanes[direction as usize].ledger.doom_undelivered();
    }

    /// The module has dropped messages that it had received.
    pub fn module_dropped(&mut self, messages: usize) {
        self.lanes[Direction::Output as usize].ledger.lost += messages as u64;
    }

    #[cold]
    fn violate(
        &mut self,
        direction: Direction,
        now: Time,
        promise: Promise,
        message: Option<u64>,
        detail: String,
        probe: &mut Probe<'_>,
    ) {
        let violation = self.violation(direction, now, promise, message, detail);
        let lane = &mut self.lanes[direction as usize];
        if lane.violation.is_none() {
            probe.emit(Topics::STATES, now, || Event::Violation(&violation));
            lane.violation = Some(Box::new(violation));
            lane.ledger.forget();
        }
    }

    fn violation(
        &self,
        direction: Direction,
        time: Time,
        promise: Promise,
        message: Option<u64>,
        detail: String,
    ) -> Violation {
        Violation {
            module: self.module,
            name: self.name.to_string(),
            direction,
            promise,
            time,
            cycle: time.cycle(self.task_cycle),
            message,
            detail,
        }
    }
}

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
mod tap;

use std::sync::Arc;

use ledger::Ledger;
pub use report::{Backlog, Direction, DirectionReport, Promise, StreamReport, Violation, Waiting};
pub use spread::{Distribution, Spread};
pub use tap::SequenceEvent;
use tap::{Sighting, Tap};

use crate::Time;
use crate::flatstream::{Nibble, Reception, Witness};
use crate::image::Image;
use crate::probe::{Event, Probe, Topics};
use crate::setup::Setup;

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

struct Lane {
    mtu: usize,
    ledger: Ledger,
    tap: Tap,
    /// When the oldest message last moved, or became the oldest.
    moved_at: Time,
    /// The first one only: what follows a broken promise says little.
    violation: Option<Box<Violation>>,
}

struct PlainWitness<'a> {
    lanes: &'a mut [Lane; 2],
    sends: Direction,
    now: Time,
}

impl Witness for PlainWitness<'_> {
    #[inline(always)]
    fn taken(&mut self) {
        if self.sends == Direction::Input {
            self.lanes[Direction::Output as usize].moved_at = self.now;
        }
    }

    #[inline(always)]
    fn sent(&mut self, shown: Nibble) {
        self.lanes[self.sends as usize].tap.sent_plainly(self.now, shown);
    }

    #[inline(always)]
    fn acknowledged(&mut self, mirror: Nibble) {
        let lane = &mut self.lanes[self.sends as usize];
        lane.tap.acknowledged_plainly(self.now, mirror);
        if self.sends == Direction::Input {
            lane.moved_at = self.now;
        }
    }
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

    /// Says whether its steps are reported to an observer of [`Topics::SEQUENCES`].
    pub fn report_sequences(&mut self, reports: bool) {
        self.reports_sequences = reports;
        self.prepare_reports();
    }

    /// Such an observer has come, and plain steps would tell it nothing.
    pub fn prepare_reports(&mut self) {
        if self.reports_sequences {
            self.lanes.iter_mut().for_each(|lane| lane.tap.leave_plain());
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

    /// Whether the end that sends in `sends` may step plainly, and be followed by a witness.
    #[inline(always)]
    pub fn is_plain(&self, sends: Direction) -> bool {
        self.lanes[sends as usize].tap.is_plain()
    }

    /// Lets a plain end do that, unless each of its steps has to be reported.
    #[inline]
    pub fn enter_plain(&mut self, sends: Direction, probe: &Probe<'_>) {
        if !(probe.wants(Topics::SEQUENCES) && self.reports_sequences) {
            self.lanes[sends as usize].tap.enter_plain();
        }
    }

    /// The next step of that end has to be a full one.
    #[inline]
    pub fn leave_plain(&mut self, sends: Direction) {
        self.lanes[sends as usize].tap.leave_plain();
    }

    #[inline(always)]
    pub fn witness(&mut self, sends: Direction, now: Time) -> impl Witness {
        PlainWitness { lanes: &mut self.lanes, sends, now }
    }

    /// The end that sends in `sends` has read one image, and turned `before` into `written`.
    #[inline(never)]
    pub fn follow(
        &mut self,
        sends: Direction,
        now: Time,
        read: &Image,
        before: u8,
        written: &Image,
        probe: &mut Probe<'_>,
    ) {
        let ((sent, own_mirror), (_, mirror)) =
            (Nibble::split(written.0[0]), Nibble::split(read.0[0]));
        let reports = probe.wants(Topics::SEQUENCES) && self.reports_sequences;
        let (module, lane) = (self.module, &mut self.lanes[sends as usize]);
        let mtu = || &written.0[1..=lane.mtu];
        let sighting = lane.tap.observe(now, sent, mirror, mtu, |step| {
            if reports {
                probe.emit(Topics::SEQUENCES, now, || Event::Sequence {
                    module,
                    direction: sends,
                    step,
                });
            }
        });
        match sighting {
            // A driver could send empty sequences for ever, so the output direction counts payload.
            Sighting::Acknowledgment if sends == Direction::Input => lane.moved_at = now,
            Sighting::Acknowledgment | Sighting::Nothing => {}
            Sighting::Synchronised => lane.ledger.give_up_doomed(),
            Sighting::Resynchronising => self.resynchronised(sends, now, probe),
        }
        if reports
            && own_mirror != Nibble::split(before).1
            && own_mirror.sync()
            && Nibble::split(before).1.sync()
        {
            self.note(
                sends.opposite(),
                now,
                SequenceEvent::Taken { counter: own_mirror.counter() },
                probe,
            );
        }
    }

    /// What the module's receiver did with the MTU.
    #[inline]
    pub fn module_received(&mut self, now: Time, reception: Reception) {
        if matches!(reception, Reception::Taken { payload: 1.. } | Reception::NoRoom) {
            self.lanes[Direction::Output as usize].moved_at = now;
        }
    }

    /// The transfer of one image, in the cycle that starts at `now`, will not arrive.
    pub fn transfer_lost(&mut self, image: Direction, now: Time, probe: &mut Probe<'_>) {
        self.disturbed_at = now;
        if self.reports_sequences && self.lanes[0].mtu > 0 {
            self.note(image, now, SequenceEvent::TransferLost, probe);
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

    fn note(
        &self,
        direction: Direction,
        now: Time,
        step: SequenceEvent<'_>,
        probe: &mut Probe<'_>,
    ) {
        probe.emit(Topics::SEQUENCES, now, || Event::Sequence {
            module: self.module,
            direction,
            step,
        });
    }

    #[cold]
    fn resynchronised(&mut self, direction: Direction, now: Time, probe: &mut Probe<'_>) {
        let waiting = self.lanes[direction as usize].ledger.oldest_undelivered();
        let detail = match &waiting {
            Some((_, message)) => {
                format!("SyncBit fell although the module stayed up, while {message} was under way")
            }
            None => "SyncBit fell although the module stayed up".to_owned(),
        };
        if self.checks {
            self.violate(
                direction,
                now,
                Promise::Resynchronised,
                waiting.map(|(number, _)| number),
                detail,
                probe,
            );
        }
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

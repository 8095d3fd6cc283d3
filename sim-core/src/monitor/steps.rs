//! Follows the steps of a stream's two ends.

use super::tap::Sighting;
use super::{Direction, Lane, Promise, SequenceEvent, StreamMonitor};
use crate::Time;
use crate::flatstream::{Nibble, Reception, Witness};
use crate::image::Image;
use crate::probe::{Event, Probe, Topics};

impl StreamMonitor {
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
        let sighting = match reports {
            true => lane.tap.observe(now, sent, mirror, mtu, |step| {
                probe.emit(Topics::SEQUENCES, now, || Event::Sequence {
                    module,
                    direction: sends,
                    step,
                })
            }),
            false => lane.tap.observe(now, sent, mirror, || &[], |_| {}),
        };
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
    fn sent(&mut self, shown: Nibble, is_alone: bool) {
        self.lanes[self.sends as usize].tap.sent_plainly(self.now, shown, is_alone);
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

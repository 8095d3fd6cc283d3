//! Follows a sender by what it writes and reads in the sequence registers.

use super::{DirectionReport, Spread};
use crate::Time;
use crate::flatstream::Nibble;

/// A step of the protocol in one direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum SequenceEvent<'a> {
    /// The sender shows a new step of the handshake.
    Handshake { counter: u8, sync_bit: bool },
    /// The sender has seen SyncAck.
    Synchronised,
    /// The sender has dropped SyncBit.
    Resynchronising,
    /// The sender has put a sequence on the MTU. `unacknowledged` includes it.
    Sent { counter: u8, bytes: &'a [u8], again: bool, unacknowledged: u8 },
    /// The receiver has taken a sequence and written its acknowledgment.
    Taken { counter: u8 },
    /// The sender has read the acknowledgment of `count` sequences.
    Acknowledged { counter: u8, count: u8 },
    /// The image that crosses a bus in this direction in this cycle is lost. It carries this
    /// direction's sequence, and the other direction's acknowledgment.
    TransferLost,
}

/// What the monitor has to act on.
pub(super) enum Sighting {
    Nothing,
    Acknowledgment,
    Synchronised,
    Resynchronising,
}

#[repr(C)]
pub(super) struct Tap {
    /// Since when the oldest unacknowledged sequence has been the oldest.
    waiting_since: Time,
    /// While it is set, `newest` and `unacknowledged` follow from the registers, and are not kept up.
    is_plain: bool,
    sent: Nibble,
    mirror: Nibble,
    /// Whether the direction has been synchronised since the last outage.
    established: bool,
    /// How often it may still resynchronise: until its first acknowledgment after an outage, images
    /// from before can upset the handshake.
    excuses: u8,
    /// The counter of the newest sequence.
    newest: u8,
    /// How far the sequence on the MTU is behind it.
    behind: u8,
    unacknowledged: u8,
    /// Whether there was a resend since then.
    resending: bool,
    resends: u64,
    resent_sequences: u64,
    resyncs: u64,
    recovery: Spread,
}

impl Tap {
    pub fn new(tick: Time) -> Self {
        Self {
            sent: Nibble::default(),
            mirror: Nibble::default(),
            established: false,
            excuses: 0,
            is_plain: false,
            newest: 0,
            behind: 0,
            unacknowledged: 0,
            waiting_since: Time::ZERO,
            resending: false,
            resends: 0,
            resent_sequences: 0,
            resyncs: 0,
            recovery: Spread::new(tick),
        }
    }

    /// Whether it follows a plain sender, by [`Tap::sent_plainly`] and [`Tap::acknowledged_plainly`].
    #[inline(always)]
    pub fn is_plain(&self) -> bool {
        self.is_plain
    }

    /// Begins that, unless there is a resend or an outage to be accounted for.
    pub fn enter_plain(&mut self) {
        let left = self.newest.wrapping_sub(self.mirror.counter()) & 7;
        let is_in_step = self.mirror.sync() && left == self.unacknowledged && self.behind == 0;
        self.is_plain = self.established && is_in_step && !self.resending && self.excuses == 0;
    }

    #[inline(always)]
    pub fn sent_plainly(&mut self, now: Time, sent: Nibble, is_alone: bool) {
        self.sent = sent;
        if is_alone {
            self.waiting_since = now;
        }
    }

    #[inline(always)]
    pub fn acknowledged_plainly(&mut self, now: Time, mirror: Nibble) {
        (self.mirror, self.waiting_since) = (mirror, now);
    }

    /// The sender has read `mirror` and shows `sent`.
    #[inline(always)]
    pub fn observe<'a>(
        &mut self,
        now: Time,
        sent: Nibble,
        mirror: Nibble,
        mtu: impl Fn() -> &'a [u8],
        mut tell: impl FnMut(SequenceEvent<'a>),
    ) -> Sighting {
        self.leave_plain();
        let before =
            (std::mem::replace(&mut self.sent, sent), std::mem::replace(&mut self.mirror, mirror));
        let mut sighting = Sighting::Nothing;
        if !(self.established && sent.sync()) {
            sighting = self.follow_handshake(before, &mut tell);
            if !self.established {
                return sighting;
            }
        }
        let counter = sent.counter();
        if counter != (self.newest.wrapping_sub(self.behind) & 7) {
            let again = sent.ahead_of(self.newest) != 1;
            if again {
                let behind = self.newest.wrapping_sub(counter) & 7;
                self.resends += u64::from(behind > self.behind);
                self.resent_sequences += 1;
                (self.behind, self.resending) = (behind, true);
            } else {
                if self.unacknowledged == 0 {
                    self.waiting_since = now;
                }
                (self.newest, self.behind) = (counter, 0);
                self.unacknowledged = (self.unacknowledged + 1).min(8);
            }
            tell(SequenceEvent::Sent {
                counter,
                bytes: mtu(),
                again,
                unacknowledged: self.unacknowledged,
            });
        }
        let left = self.newest.wrapping_sub(mirror.counter()) & 7;
        if mirror != before.1 && mirror.sync() && left < self.unacknowledged {
            tell(SequenceEvent::Acknowledged {
                counter: mirror.counter(),
                count: self.unacknowledged - left,
            });
            if std::mem::take(&mut self.resending) {
                self.recovery.record(now - self.waiting_since);
            }
            (self.unacknowledged, self.waiting_since, self.excuses) = (left, now, 0);
            if matches!(sighting, Sighting::Nothing) {
                sighting = Sighting::Acknowledgment;
            }
        }
        sighting
    }

    /// An outage has ended the synchronisation, whatever the registers still show.
    pub fn interrupt(&mut self) {
        self.leave_plain();
        self.resyncs += u64::from(std::mem::take(&mut self.established));
        self.excuses = 2;
    }

    /// What the registers say about a message that does not move.
    pub fn obstacle(&self) -> Option<String> {
        let (counter, ack) = (self.sent.counter(), self.mirror.counter());
        if !self.established {
            let sync_bit = u8::from(self.sent.sync());
            Some(format!(
                "the direction is not synchronised; the sender shows counter {counter} and SyncBit {sync_bit}"
            ))
        } else if self.in_flight().1 > 0 {
            let missing = (ack + 1) & 7;
            Some(format!(
                "sequence {missing} is not acknowledged; the sender shows counter {counter} and reads acknowledgment {ack}"
            ))
        } else {
            None
        }
    }

    pub fn report(&self, report: &mut DirectionReport) {
        report.resends = self.resends;
        report.resent_sequences = self.resent_sequences;
        report.resyncs = self.resyncs;
        report.recovery = self.recovery.distribution();
    }

    /// The counter of the newest sequence, and how many are unacknowledged.
    fn in_flight(&self) -> (u8, u8) {
        match self.is_plain {
            true => (self.sent.counter(), self.sent.ahead_of(self.mirror.counter())),
            false => (self.newest, self.unacknowledged),
        }
    }

    pub fn leave_plain(&mut self) {
        (self.newest, self.unacknowledged) = self.in_flight();
        self.is_plain = false;
    }

    #[cold]
    fn follow_handshake<'a>(
        &mut self,
        (sent_before, mirror_before): (Nibble, Nibble),
        tell: &mut impl FnMut(SequenceEvent<'a>),
    ) -> Sighting {
        if self.established {
            self.established = false;
            self.resyncs += 1;
            tell(SequenceEvent::Resynchronising);
            let is_excused = self.excuses > 0;
            self.excuses -= u8::from(is_excused);
            return if is_excused { Sighting::Nothing } else { Sighting::Resynchronising };
        }
        if self.sent.sync() && self.mirror.sync() && !mirror_before.sync() {
            // A sender may have started on its data before it saw SyncAck.
            let newest = if sent_before.sync() { sent_before } else { self.mirror };
            (self.newest, self.unacknowledged) =
                (newest.counter(), newest.ahead_of(self.mirror.counter()));
            (self.established, self.behind, self.resending) = (true, 0, false);
            tell(SequenceEvent::Synchronised);
            return Sighting::Synchronised;
        }
        if self.sent != sent_before {
            tell(SequenceEvent::Handshake {
                counter: self.sent.counter(),
                sync_bit: self.sent.sync(),
            });
        }
        Sighting::Nothing
    }
}

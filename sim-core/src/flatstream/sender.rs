//! The sending side of one direction: synchronisation, Forward, and resending.

use std::hash::{Hash, Hasher};

use super::Nibble;
use super::framing::{Framer, Mode};
use crate::MessageQueue;
use crate::image::Image;

/// How a sender works. Times are counted in its own steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SenderSettings {
    /// The bytes in a sequence, 2 to 27.
    pub mtu: u8,
    /// The most unacknowledged sequences, 1 to 7.
    pub forward: u8,
    /// The framing options.
    pub mode: Mode,
    /// From writing a sequence until its slot is free again, when nothing is lost.
    pub round_trip: u32,
    /// How long each sequence stays on the MTU at least.
    pub pace: u32,
    /// The same for the first sequence of a resend. A receiver that looks at the MTU less often than
    /// `pace` might otherwise miss that one every time.
    pub resend_pace: u32,
}

impl SenderSettings {
    /// For two ends that both run in every bus cycle.
    pub const fn new(mtu: u8, forward: u8, mode: Mode, round_trip: u32) -> Self {
        Self { mtu, forward, mode, round_trip, pace: 1, resend_pace: 1 }
    }
}

/// The three steps of synchronisation, and the end of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Phase {
    Zero,
    One,
    SyncBit,
    Synchronised,
}

/// Sends messages and keeps each until it is confirmed.
#[derive(Clone, Debug)]
pub struct Sender {
    settings: SenderSettings,
    phase: Phase,
    shown: Nibble,
    /// The counter of the last acknowledged sequence.
    acknowledged: u8,
    /// How far it has got beyond that. A late acknowledgment may reach this far.
    unacknowledged: u8,
    /// How many of those it has put on the MTU since it last went back to the oldest.
    repeated: u8,
    /// Steps since it last put a sequence on the MTU, as far as that matters.
    age: u32,
    /// How long the sequence that is there now has to stay.
    hold: u32,
    framer: Framer,
    queue: MessageQueue,
    /// The last sequences, by counter, each at the place of the MTU in an image.
    window: [Image; 8],
    /// The messages that the acknowledgment of each confirms.
    messages_ended: [u8; 8],
}

impl Sender {
    /// A sender that is about to synchronise.
    pub fn new(settings: SenderSettings) -> Self {
        Self {
            settings,
            phase: Phase::Zero,
            shown: Nibble::default(),
            acknowledged: 1,
            unacknowledged: 0,
            repeated: 0,
            age: settings.pace,
            hold: settings.pace,
            framer: Framer::default(),
            queue: MessageQueue::default(),
            window: Default::default(),
            messages_ended: [0; 8],
        }
    }

    /// Queues a message. An empty one is not sent.
    #[inline]
    pub fn send(&mut self, message: &[u8]) {
        self.queue.push(message);
    }

    /// The messages that are not confirmed yet.
    #[inline]
    pub fn unconfirmed(&self) -> &MessageQueue {
        &self.queue
    }

    /// Its settings.
    pub fn settings(&self) -> SenderSettings {
        self.settings
    }

    /// Whether the handshake is over.
    pub fn is_synchronised(&self) -> bool {
        self.phase == Phase::Synchronised
    }

    /// The number of sequences that wait for their acknowledgment.
    pub fn unacknowledged(&self) -> u8 {
        self.unacknowledged
    }

    /// Starts the handshake again; the unconfirmed messages follow it.
    pub fn resynchronise(&mut self) {
        *self = Self { queue: std::mem::take(&mut self.queue), ..Self::new(self.settings) };
    }

    /// Starts as after power-on, without the unconfirmed messages.
    pub fn restart(&mut self) {
        self.queue.clear();
        self.resynchronise();
    }

    /// One step. Takes the receiver's mirror, writes the MTU, and returns counter and SyncBit.
    pub fn step(&mut self, mirror: Nibble, mtu: &mut [u8]) -> Nibble {
        let (shown, image) = self.advance(mirror);
        mtu.copy_from_slice(&image.0[1..=mtu.len()]);
        shown
    }

    /// The same, but it returns an image that has the MTU behind its first byte.
    #[inline(always)]
    pub(super) fn advance(&mut self, mirror: Nibble) -> (Nibble, &Image) {
        let acknowledged = mirror.ahead_of(self.acknowledged);
        if self.phase != Phase::Synchronised || !mirror.sync() || acknowledged > self.unacknowledged
        {
            self.synchronise(mirror);
        } else if self.is_busy(mirror) {
            // Sending comes first: a slot that this mirror frees is used in the next step.
            self.transmit();
            if acknowledged > 0 {
                self.confirm(acknowledged);
            }
        }
        (self.shown, &self.window[usize::from(self.shown.counter())])
    }

    /// Whether another step would do something although the mirror stays as it is.
    #[inline]
    pub(super) fn is_busy(&self, mirror: Nibble) -> bool {
        match self.phase {
            Phase::Synchronised => !self.queue.is_empty() || self.age < self.settings.pace,
            _ => mirror == self.shown,
        }
    }

    /// Whether a sequence from an earlier step has to stay on the MTU.
    #[inline]
    pub(super) fn is_holding(&self) -> bool {
        self.settings.pace > 1 && self.age > 0 && self.age < self.settings.pace
    }

    pub(crate) fn reconfigure(&mut self, settings: SenderSettings) {
        if self.age >= self.settings.pace {
            self.age = self.age.max(settings.pace);
        }
        (self.settings, self.hold) = (settings, settings.pace);
    }

    #[cold]
    fn synchronise(&mut self, mirror: Nibble) {
        (self.phase, self.shown) = match self.phase {
            Phase::Synchronised => return self.resynchronise(),
            Phase::Zero if mirror == self.shown => (Phase::One, Nibble::new(1, false)),
            Phase::One if mirror == self.shown => (Phase::SyncBit, Nibble::new(1, true)),
            Phase::SyncBit if mirror == self.shown => (Phase::Synchronised, self.shown),
            Phase::One if mirror == Nibble::new(0, false) => return,
            Phase::SyncBit if mirror == Nibble::new(1, false) => return,
            _ => (Phase::Zero, Nibble::default()),
        };
    }

    #[inline(always)]
    fn transmit(&mut self) {
        self.age += 1;
        if self.age < self.hold {
            return;
        }
        let mut hold = self.settings.pace;
        if self.unacknowledged == 0 {
            self.age = hold;
        } else if self.age >= self.settings.round_trip {
            (self.repeated, hold) = (0, self.settings.resend_pace);
        }
        let counter = Nibble::new(self.acknowledged + self.repeated + 1, true);
        if self.repeated == self.unacknowledged {
            if self.unacknowledged >= self.settings.forward
                || self.framer.message == self.queue.len()
            {
                return;
            }
            let (slot, SenderSettings { mtu, mode, .. }) =
                (usize::from(counter.counter()), self.settings);
            self.window[slot] = Image::default();
            self.messages_ended[slot] = self.framer.fill(
                &self.queue,
                mode,
                &mut self.window[slot].0[1..][..usize::from(mtu % 32)],
            );
            self.unacknowledged += 1;
        }
        self.repeated += 1;
        (self.shown, self.age, self.hold) = (counter, 0, hold);
    }

    #[inline(always)]
    fn confirm(&mut self, count: u8) {
        let last = (self.acknowledged + count) & 7;
        while self.acknowledged != last {
            self.acknowledged = (self.acknowledged + 1) & 7;
            let ended = self.messages_ended[usize::from(self.acknowledged)];
            if ended > 0 {
                self.drop_messages(ended);
            }
        }
        self.unacknowledged -= count;
        self.repeated = self.repeated.saturating_sub(count);
        if self.unacknowledged == 0 {
            (self.age, self.hold) = (self.age.min(self.settings.pace), self.settings.pace);
        }
    }

    #[inline(never)]
    fn drop_messages(&mut self, count: u8) {
        let before = self.queue.byte_len();
        (0..count).for_each(|_| self.queue.pop());
        self.framer.message -= usize::from(count);
        self.framer.start -= before - self.queue.byte_len();
    }
}

/// Leaves out the sequences that it is done with, so that senders that will act alike hash alike.
impl Hash for Sender {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (
            self.settings,
            self.phase,
            self.shown,
            self.acknowledged,
            self.unacknowledged,
            self.repeated,
        )
            .hash(state);
        (
            self.age,
            self.hold,
            self.framer,
            &self.queue,
            self.window[usize::from(self.shown.counter())],
        )
            .hash(state);
        for slot in
            (1..=self.unacknowledged).map(|place| usize::from((self.acknowledged + place) & 7))
        {
            (self.window[slot], self.messages_ended[slot]).hash(state);
        }
    }
}

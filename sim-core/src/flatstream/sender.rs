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

/// Messages that the receiver has acknowledged in full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Confirmed {
    pub messages: usize,
    pub bytes: usize,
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
    /// How many of those it still has to put on the MTU again.
    to_repeat: u8,
    /// Steps since it last put a sequence on the MTU, as far as that matters.
    age: u32,
    /// How long the sequence that is there now has to stay.
    hold: u32,
    framer: Framer,
    queue: MessageQueue,
    /// The last sequences, by counter, each at the place of the MTU in an image.
    window: [Image; 8],
    /// The messages that the acknowledgment of each confirms; 0 outside the window.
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
            to_repeat: 0,
            age: settings.pace,
            hold: settings.pace,
            framer: Framer::new(settings.mode, settings.mtu),
            queue: MessageQueue::default(),
            window: Default::default(),
            messages_ended: [0; 8],
        }
    }

    /// Queues a message. An empty one is not sent.
    #[inline(always)]
    pub fn send(&mut self, message: &[u8]) {
        self.queue.push(message);
        self.framer.look_ahead(&self.queue);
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
        self.framer.look_ahead(&self.queue);
    }

    /// Starts as after power-on, without the unconfirmed messages.
    pub fn restart(&mut self) {
        self.queue.clear();
        self.resynchronise();
    }

    /// One step. Takes the receiver's mirror, writes the MTU, and returns counter and SyncBit.
    pub fn step(&mut self, mirror: Nibble, mtu: &mut [u8]) -> Nibble {
        self.advance(mirror);
        let (shown, image) = self.shown();
        mtu.copy_from_slice(&image.0[1..=mtu.len()]);
        shown
    }

    /// One step, whose result is in [`Sender::shown`].
    #[inline]
    pub(super) fn advance(&mut self, mirror: Nibble) -> Confirmed {
        let (count, mut confirmed) = (self.newly_acknowledged(mirror), Confirmed::default());
        if self.phase != Phase::Synchronised || !mirror.sync() || count > self.unacknowledged {
            self.synchronise(mirror);
        } else if self.is_busy(mirror) {
            // Sending comes first: a slot that this mirror frees is used in the next step.
            self.transmit();
            for _ in 0..count {
                if self.acknowledge_oldest() {
                    self.drop_confirmed(&mut confirmed);
                }
            }
            self.to_repeat = self.to_repeat.min(self.unacknowledged);
            if count > 0 && self.unacknowledged == 0 {
                (self.age, self.hold) = (self.age.min(self.settings.pace), self.settings.pace);
            }
        }
        confirmed
    }

    #[inline(always)]
    pub(super) fn newly_acknowledged(&self, mirror: Nibble) -> u8 {
        mirror.ahead_of(self.acknowledged)
    }

    /// Whether it is synchronised, shows its newest sequence, and may send in every step.
    pub(super) fn is_plain(&self) -> bool {
        self.shown == Nibble::new(self.acknowledged + self.unacknowledged, true)
            && self.is_synchronised()
            && self.to_repeat == 0
            && (self.unacknowledged > 0 || self.age > 0)
            && (self.settings.pace, self.hold) == (1, 1)
    }

    /// Lets a step pass in that state, unless it has to resend or the acknowledgment is wrong.
    #[inline(always)]
    pub(super) fn ages_plainly(&mut self, is_acknowledged: bool) -> bool {
        if self.unacknowledged == 0 {
            return !is_acknowledged;
        }
        if self.age + 1 >= self.settings.round_trip {
            std::hint::cold_path();
            return false;
        }
        self.age += 1;
        true
    }

    /// Counter and SyncBit, and an image that has the MTU behind its first byte.
    #[inline(always)]
    pub(super) fn shown(&self) -> (Nibble, &Image) {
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

    /// The MTU stays, because the images are laid out for it.
    pub(crate) fn reconfigure(&mut self, settings: SenderSettings) {
        if self.age >= self.settings.pace {
            self.age = self.age.max(settings.pace);
        }
        self.settings = SenderSettings { mtu: self.settings.mtu, ..settings };
        self.hold = settings.pace;
        self.framer.set_mode(settings.mode);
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

    #[inline]
    fn transmit(&mut self) {
        self.age += 1;
        if self.age < self.hold {
            return;
        }
        let mut hold = self.settings.pace;
        if self.unacknowledged == 0 {
            self.age = hold;
        } else if self.age >= self.settings.round_trip {
            (self.to_repeat, hold) = (self.unacknowledged, self.settings.resend_pace);
        }
        if self.to_repeat > 0 {
            self.to_repeat -= 1;
            let counter = self.acknowledged + self.unacknowledged - self.to_repeat;
            (self.shown, self.age, self.hold) = (Nibble::new(counter, true), 0, hold);
        } else if self.can_send() {
            self.show_next();
            self.cut();
            self.hold = hold;
        }
    }

    /// Whether there is a new sequence, and room for it in the window.
    #[inline(always)]
    pub(super) fn can_send(&self) -> bool {
        self.framer.has_more() && self.unacknowledged < self.settings.forward
    }

    /// Shows that sequence, which then has to be cut.
    #[inline(always)]
    pub(super) fn show_next(&mut self) -> Nibble {
        self.unacknowledged += 1;
        (self.shown, self.age) = (Nibble::new(self.acknowledged + self.unacknowledged, true), 0);
        self.shown
    }

    #[inline(always)]
    pub(super) fn cut(&mut self) {
        let slot = usize::from(self.shown.counter());
        self.messages_ended[slot] = self.framer.cut(&self.queue, &mut self.window[slot]);
    }

    /// Whether the sequence to be cut is of the usual kind.
    #[inline(always)]
    pub(super) fn is_usual(&self) -> bool {
        self.framer.is_usual()
    }

    /// Cuts such a sequence, and returns it as the head of an image.
    #[inline(always)]
    pub(super) fn cut_usual(&mut self) -> u64 {
        let slot = usize::from(self.shown.counter());
        let head = self.framer.cut_usual(&self.queue);
        self.window[slot].set_head(head);
        head
    }

    /// The oldest sequence is acknowledged. Returns whether that confirms messages, which then
    /// have to be dropped.
    #[inline(always)]
    pub(super) fn acknowledge_oldest(&mut self) -> bool {
        let counter = (self.acknowledged + 1) & 7;
        (self.acknowledged, self.unacknowledged) = (counter, self.unacknowledged - 1);
        self.messages_ended[usize::from(counter)] > 0
    }

    #[inline(always)]
    pub(super) fn drop_confirmed(&mut self, confirmed: &mut Confirmed) {
        let ended = &mut self.messages_ended[usize::from(self.acknowledged & 7)];
        for _ in 0..std::mem::take(ended) {
            let length = self.queue.pop();
            self.framer.forget(length);
            confirmed.messages += 1;
            confirmed.bytes += length;
        }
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
            self.to_repeat,
        )
            .hash(state);
        (
            if self.unacknowledged == 0 { self.age.min(self.settings.pace) } else { self.age },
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

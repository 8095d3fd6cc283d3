//! The sending side of one direction: synchronisation, Forward, and resending.

use std::hash::{Hash, Hasher};

use super::window::{Confirmed, Window};
use super::{Mode, Nibble};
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

/// What the sender shows at the end of the handshake.
const SYNCHRONISED: Nibble = Nibble::new(1, true);

/// Sends messages and keeps each until it is confirmed.
#[derive(Clone, Debug)]
#[repr(C)]
pub struct Sender {
    phase: Phase,
    shown: Nibble,
    /// The last acknowledged sequence.
    acknowledged: Nibble,
    /// How far it has got beyond that. A late acknowledgment may reach this far.
    unacknowledged: u8,
    /// How many of those it still has to show again.
    to_repeat: u8,
    /// Steps since it last put a sequence on the MTU, as far as that matters.
    age: u32,
    /// How long the sequence that is there now has to stay.
    hold: u32,
    settings: SenderSettings,
    pub(super) window: Window,
}

impl Sender {
    /// A sender that is about to synchronise.
    pub fn new(settings: SenderSettings) -> Self {
        Self::with_queue(settings, MessageQueue::default())
    }

    fn with_queue(settings: SenderSettings, queue: MessageQueue) -> Self {
        Self {
            phase: Phase::Zero,
            shown: Nibble::default(),
            acknowledged: SYNCHRONISED,
            unacknowledged: 0,
            to_repeat: 0,
            age: settings.pace,
            hold: settings.pace,
            settings,
            window: Window::new(settings.mode, settings.mtu, queue),
        }
    }

    /// Queues a message. An empty one is not sent.
    #[inline(always)]
    pub fn send(&mut self, message: &[u8]) {
        self.window.push(message);
    }

    /// The messages that are not confirmed yet.
    #[inline]
    pub fn unconfirmed(&self) -> &MessageQueue {
        self.window.queue()
    }

    /// Starts as after power-on, without the unconfirmed messages.
    pub fn restart(&mut self) {
        let mut queue = self.window.take_queue();
        queue.clear();
        *self = Self::with_queue(self.settings, queue);
    }

    /// One step. Takes the receiver's mirror, writes the MTU, and returns counter and SyncBit.
    pub fn step(&mut self, mirror: Nibble, mtu: &mut [u8]) -> Nibble {
        self.advance(mirror);
        mtu.copy_from_slice(&self.shown_image().0[1..=mtu.len()]);
        self.shown
    }

    /// Starts the handshake again; the unconfirmed messages follow it.
    pub(crate) fn resynchronise(&mut self) {
        *self = Self::with_queue(self.settings, self.window.take_queue());
    }

    /// The MTU stays, because the images are laid out for it.
    pub(crate) fn reconfigure(&mut self, settings: SenderSettings) {
        if self.age >= self.settings.pace {
            self.age = self.age.max(settings.pace);
        }
        self.settings = SenderSettings { mtu: self.settings.mtu, ..settings };
        self.hold = settings.pace;
        self.window.set_mode(settings.mode);
    }

    /// One step, whose result is [`Sender::shown`] and [`Sender::shown_image`].
    #[inline(always)]
    pub(super) fn advance(&mut self, mirror: Nibble) -> Confirmed {
        let (count, mut confirmed) = (self.newly_acknowledged(mirror), Confirmed::default());
        if !self.is_synchronised() || !mirror.sync() || count > self.unacknowledged {
            self.synchronise(mirror);
        } else if self.is_busy(mirror) {
            self.transmit();
            for _ in 0..count {
                self.acknowledge_oldest(self.acknowledged.plus(1));
                self.window.confirm(self.acknowledged, &mut confirmed);
            }
            self.to_repeat = self.to_repeat.min(self.unacknowledged);
            if count > 0 && self.unacknowledged == 0 {
                (self.age, self.hold) = (self.age.min(self.settings.pace), self.settings.pace);
            }
        }
        confirmed
    }

    /// Counter and SyncBit.
    #[inline(always)]
    pub(super) fn shown(&self) -> Nibble {
        self.shown
    }

    /// An image that has the MTU behind its first byte.
    #[inline(always)]
    pub(super) fn shown_image(&self) -> Image {
        self.window.image(self.shown)
    }

    pub(super) fn is_synchronised(&self) -> bool {
        self.phase == Phase::Synchronised
    }

    /// Whether another step would do something although the mirror stays as it is.
    #[inline]
    pub(super) fn is_busy(&self, mirror: Nibble) -> bool {
        match self.phase {
            Phase::Synchronised => !self.unconfirmed().is_empty() || self.age < self.settings.pace,
            _ => mirror == self.shown,
        }
    }

    /// Whether a sequence from an earlier step has to stay on the MTU.
    #[inline]
    pub(super) fn is_holding(&self) -> bool {
        self.age > 0 && self.age < self.settings.pace
    }

    #[cold]
    fn synchronise(&mut self, mirror: Nibble) {
        (self.phase, self.shown) = match self.phase {
            Phase::Synchronised => return self.resynchronise(),
            Phase::Zero if mirror == self.shown => (Phase::One, Nibble::new(1, false)),
            Phase::One if mirror == self.shown => (Phase::SyncBit, SYNCHRONISED),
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
            (self.to_repeat, hold) = (self.unacknowledged, self.settings.resend_pace);
        }
        if self.to_repeat > 0 {
            self.to_repeat -= 1;
            self.shown = self.acknowledged.plus(self.unacknowledged - self.to_repeat);
            (self.age, self.hold) = (0, hold);
        } else if self.can_send(self.unacknowledged) {
            let sequence = self.show_next(self.acknowledged.plus(self.unacknowledged));
            self.window.cut(sequence);
            self.hold = hold;
        }
    }
}

/// The parts that a plain step shares with a full one, or has instead.
impl Sender {
    /// Whether it is synchronised, shows its newest sequence, and may send in every step.
    pub(super) fn is_plain(&self) -> bool {
        self.is_synchronised()
            && self.shown == self.acknowledged.plus(self.unacknowledged)
            && self.to_repeat == 0
            && (self.settings.pace, self.hold) == (1, 1)
            && (self.unacknowledged > 0 || self.age > 0)
    }

    #[inline(always)]
    pub(super) fn newly_acknowledged(&self, mirror: Nibble) -> u8 {
        mirror.ahead_of(self.acknowledged.0)
    }

    /// Lets a step pass in that state, unless it has to resend or the acknowledgment is wrong.
    #[inline(always)]
    pub(super) fn ages_plainly(&mut self, is_acknowledged: bool) -> bool {
        if self.unacknowledged == 0 {
            return !is_acknowledged;
        }
        let is_patient = self.age + 1 < self.settings.round_trip;
        if is_patient {
            self.age += 1;
        } else {
            std::hint::cold_path();
        }
        is_patient
    }

    #[inline(always)]
    pub(super) fn unacknowledged(&self) -> u8 {
        self.unacknowledged
    }

    /// Whether there is a new sequence, and Forward allows it. `in_flight` are those that were
    /// unacknowledged before this step: a slot that a mirror frees is used in the next.
    #[inline(always)]
    pub(super) fn can_send(&self, in_flight: u8) -> bool {
        self.window.has_more() && in_flight < self.settings.forward
    }

    /// Shows the counter after `newest`, whose sequence then has to be cut.
    #[inline(always)]
    pub(super) fn show_next(&mut self, newest: Nibble) -> Nibble {
        (self.shown, self.age) = (newest.plus(1), 0);
        self.unacknowledged += 1;
        self.shown
    }

    /// The oldest sequence is acknowledged, and its messages then have to be confirmed.
    #[inline(always)]
    pub(super) fn acknowledge_oldest(&mut self, mirror: Nibble) {
        (self.acknowledged, self.unacknowledged) = (mirror, self.unacknowledged - 1);
    }
}

/// Leaves out the sequences that it is done with, so that senders that will act alike hash alike.
impl Hash for Sender {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let Self { settings, phase, shown, acknowledged, to_repeat, age, hold, ref window, .. } =
            *self;
        (settings, phase, shown, acknowledged, self.unacknowledged, to_repeat).hash(state);
        (age, hold, window.progress(), self.shown_image()).hash(state);
        for number in (1..=self.unacknowledged).map(|place| acknowledged.plus(place)) {
            (window.image(number), window.messages_ending_in(number)).hash(state);
        }
    }
}

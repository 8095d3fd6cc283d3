//! The two ends of one direction, as the search sees them.

use std::hash::Hash;

use x2xsim_core::flatstream::{Nibble, Receiver, Sender, SenderSettings};

/// A sender and a receiver. Equal values have to behave alike, and there must be few of them.
pub trait Ends: Clone + Hash {
    /// Hands a message to the sender.
    fn send(&mut self, message: &[u8]);

    /// One step of the sender.
    fn step_sender(&mut self, mirror: Nibble, mtu: &mut [u8]) -> Nibble;

    /// One step of the receiver. It returns its mirror, and calls `deliver` with each whole message.
    fn step_receiver(&mut self, sent: Nibble, mtu: &[u8], deliver: &mut dyn FnMut(&[u8]))
    -> Nibble;

    /// The messages that the sender has not had confirmed.
    fn unconfirmed(&self) -> usize;

    /// The sender loses its memory.
    fn restart_sender(&mut self);

    /// The receiver does.
    fn restart_receiver(&mut self);
}

/// The sender and the receiver that every simulated stream uses.
#[derive(Clone, Debug, Hash)]
pub struct BuiltIn(Sender, Receiver);

impl BuiltIn {
    /// Both as after power-on.
    pub fn new(settings: SenderSettings) -> Self {
        Self(Sender::new(settings), Receiver::default())
    }
}

impl Ends for BuiltIn {
    fn send(&mut self, message: &[u8]) {
        self.0.send(message);
    }

    fn step_sender(&mut self, mirror: Nibble, mtu: &mut [u8]) -> Nibble {
        self.0.step(mirror, mtu)
    }

    fn step_receiver(
        &mut self,
        sent: Nibble,
        mtu: &[u8],
        deliver: &mut dyn FnMut(&[u8]),
    ) -> Nibble {
        self.1.step(sent, mtu, usize::MAX);
        while let Some(message) = self.1.inbox().front() {
            deliver(message);
            self.1.pop();
        }
        self.1.mirror()
    }

    fn unconfirmed(&self) -> usize {
        self.0.unconfirmed().len()
    }

    fn restart_sender(&mut self) {
        self.0.restart();
    }

    fn restart_receiver(&mut self) {
        self.1.restart();
    }
}

//! One end of a stream: a sender and a receiver behind one sequence register.

use super::{Nibble, Receiver, Reception, Sender, SenderSettings};
use crate::image::Image;

/// The controller's or the module's end.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Endpoint {
    /// The direction that this end sends in.
    pub sender: Sender,
    /// The direction that it receives in.
    pub receiver: Receiver,
    receive_mtu: u8,
    /// A module writes nothing during ForwardDelay, not even an acknowledgment (9.10.5.2.2).
    delays_acknowledgments: bool,
}

impl Endpoint {
    /// The controller's end.
    pub fn controller(settings: SenderSettings, input_mtu: u8) -> Self {
        Self {
            sender: Sender::new(settings),
            receiver: Receiver::default(),
            receive_mtu: input_mtu,
            delays_acknowledgments: false,
        }
    }

    /// The module's end.
    pub fn module(settings: SenderSettings, output_mtu: u8) -> Self {
        Self { delays_acknowledgments: true, ..Self::controller(settings, output_mtu) }
    }

    /// One step. Both images start with the sequence register and the MTU.
    #[inline]
    pub fn step(&mut self, read: &Image, written: &mut Image, room: usize) -> Reception {
        let (sent_to_us, mirror_of_ours) = Nibble::split(read.0[0]);
        let reception =
            self.receiver.step(sent_to_us, &read.0[1..][..self.receive_mtu.into()], room);
        let mtu = self.sender.settings().mtu.into();
        let ours = self.sender.step(mirror_of_ours, &mut written.0[1..][..mtu]);
        if !(self.delays_acknowledgments && self.sender.is_holding()) {
            written.0[0] = Nibble::join(ours, self.receiver.mirror());
        }
        reception
    }

    /// Whether another step would do something although `read` stays as it is.
    #[inline]
    pub fn is_busy(&self, read: &Image) -> bool {
        self.sender.is_busy(Nibble::split(read.0[0]).1)
    }

    /// The bytes of room that any sequence fits into.
    #[inline]
    pub(crate) fn room_needed(&self) -> usize {
        self.receiver.inbox().byte_len() + usize::from(self.receive_mtu)
    }
}

//! One end of a stream: a sender and a receiver behind one sequence register.

use super::{Nibble, Receiver, Reception, Sender, SenderSettings};
use crate::image::Image;

/// The controller's or the module's end.
#[derive(Clone, Debug)]
pub struct Endpoint {
    /// The direction that this end sends in.
    pub sender: Sender,
    /// The direction that it receives in.
    pub receiver: Receiver,
    receive_mtu: u8,
    /// Where the MTU lies in the image that it writes.
    send_mask: Image,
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
            send_mask: Image::mask(1..1 + usize::from(settings.mtu)),
            delays_acknowledgments: false,
        }
    }

    /// The module's end.
    pub fn module(settings: SenderSettings, output_mtu: u8) -> Self {
        Self { delays_acknowledgments: true, ..Self::controller(settings, output_mtu) }
    }

    /// One step. Both images start with the sequence register and the MTU.
    #[inline(always)]
    pub fn step(&mut self, read: &Image, written: &mut Image, room: usize) -> Reception {
        let (sent_to_us, mirror_of_ours) = Nibble::split(read.0[0]);
        let reception = self.receiver.step(
            sent_to_us,
            &read.0[1..][..usize::from(self.receive_mtu % 32)],
            room,
        );
        let (ours, sequence) = self.sender.advance(mirror_of_ours);
        if ours != Nibble::split(written.0[0]).0 {
            written.blend(sequence, &self.send_mask);
        }
        if !(self.sender.is_holding() && self.delays_acknowledgments) {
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

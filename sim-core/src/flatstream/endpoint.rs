//! One end of a stream: a sender and a receiver behind one sequence register.

use super::control::is_narrow;
use super::{Confirmed, Nibble, Receiver, Reception, Sender, SenderSettings};
use crate::image::Image;

/// The controller's or the module's end.
#[derive(Clone, Debug)]
#[repr(C)]
pub(crate) struct Endpoint {
    /// The direction that it receives in.
    pub receiver: Receiver,
    /// The payload of a full simple sequence in that direction; too much for any if there is none.
    pub(super) full_payload: usize,
    /// The bits in the head of the image that it writes that a new sequence leaves alone.
    pub(super) kept_by_sending: u64,
    /// The direction that it sends in.
    pub sender: Sender,
    pub(super) receive_mtu: u8,
    /// A module writes nothing during ForwardDelay, not even an acknowledgment (9.10.5.2.2).
    delays_acknowledgments: bool,
    /// Where the MTU lies in the image that it writes.
    send_mask: Image,
}

impl Endpoint {
    /// The controller's end.
    pub fn controller(settings: SenderSettings, input_mtu: u8) -> Self {
        let send_mask = Image::mask(1..1 + usize::from(settings.mtu));
        let full_payload = usize::from(input_mtu).checked_sub(1).filter(|_| is_narrow(input_mtu));
        Self {
            receiver: Receiver::default(),
            full_payload: full_payload.unwrap_or(usize::MAX),
            kept_by_sending: !(send_mask.head() | 0x0f),
            sender: Sender::new(settings),
            receive_mtu: input_mtu,
            delays_acknowledgments: false,
            send_mask,
        }
    }

    /// The module's end.
    pub fn module(settings: SenderSettings, output_mtu: u8) -> Self {
        Self { delays_acknowledgments: true, ..Self::controller(settings, output_mtu) }
    }

    /// One full step. Both images start with the sequence register and the MTU.
    #[inline(always)]
    pub fn step(
        &mut self,
        read: &Image,
        written: &mut Image,
        room: usize,
    ) -> (Reception, Confirmed) {
        let reception = self.receiver.advance(read, self.receive_mtu, room);
        let confirmed = self.sender.advance(Nibble::split(read.0[0]).1);
        let shown = self.sender.shown();
        if shown != Nibble::split(written.0[0]).0 {
            self.write_mtu(written);
        }
        if !(self.delays_acknowledgments && self.sender.is_holding()) {
            written.0[0] = Nibble::join(shown, self.receiver.mirror());
        }
        (reception, confirmed)
    }

    /// Whether another step would do something although `read` stays as it is.
    #[inline]
    pub fn is_busy(&self, read: &Image) -> bool {
        self.sender.is_busy(Nibble::split(read.0[0]).1)
    }

    /// The bytes of room that any sequence fits into.
    #[inline]
    pub fn room_needed(&self) -> usize {
        self.receiver.inbox().byte_len() + usize::from(self.receive_mtu)
    }

    #[inline(always)]
    pub(super) fn write_mtu(&self, written: &mut Image) {
        let (sequence, mask) = (self.sender.shown_image(), &self.send_mask);
        if mask.0[Image::HEAD] == 0 {
            written.set_head(written.head() & !mask.head() | sequence.head());
        } else {
            written.blend(&sequence, mask);
        }
    }
}

//! Sequences back to messages.

use super::control::{
    CONTROL_SHIFT, MESSAGE_END, NEXT_CB_POS, PAYLOAD_SHIFT, SEGMENT_LENGTH, is_narrow,
};
use crate::MessageQueue;
use crate::image::Image;

/// How far the receiver is into the current segment. It reads all modes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Deframer {
    /// The control byte of an unfinished segment, with the length that is still to come; else 0.
    control: u8,
}

impl Deframer {
    /// Calls `piece` with each run of payload in `sequence`, and whether it ends a message.
    #[inline]
    pub fn read(&mut self, mut sequence: &[u8], mut piece: impl FnMut(&[u8], bool)) {
        while let [first, rest @ ..] = sequence {
            if self.control == 0 {
                (self.control, sequence) = (*first, rest);
            }
            let left = usize::from(self.control & SEGMENT_LENGTH);
            if left > sequence.len() {
                self.control -= sequence.len() as u8;
                return piece(sequence, false);
            }
            let control = std::mem::take(&mut self.control);
            let (payload, rest) = sequence.split_at(left);
            piece(payload, control & MESSAGE_END != 0);
            sequence = if control & NEXT_CB_POS != 0 { rest } else { &[] };
        }
    }

    /// Adds the sequence on the MTU of `image` to `inbox`, and returns the bytes of its payload.
    #[inline(always)]
    pub(super) fn unpack(&mut self, image: &Image, mtu: u8, inbox: &mut MessageQueue) -> usize {
        // A simple sequence that ends a message.
        let length = image.0[1] ^ MESSAGE_END;
        if length < mtu
            && is_narrow(mtu)
            && self.control == 0
            && inbox.try_extend(image.head() >> PAYLOAD_SHIFT, length.into())
        {
            inbox.finish();
            return length.into();
        }
        self.unpack_any(&image.0[1..=mtu.into()], inbox)
    }

    /// The same, but only for a simple sequence with `length` bytes from the middle of a message.
    /// Returns whether it has done it.
    #[inline(always)]
    pub(super) fn unpack_middle(self, head: u64, length: usize, inbox: &mut MessageQueue) -> bool {
        (head >> CONTROL_SHIFT & u64::from(!NEXT_CB_POS)) as usize == length
            && self.control == 0
            && inbox.try_extend(head >> PAYLOAD_SHIFT, length)
    }

    #[inline(never)]
    fn unpack_any(&mut self, sequence: &[u8], inbox: &mut MessageQueue) -> usize {
        let mut payload = 0;
        self.read(sequence, |piece, ends_message| {
            payload += piece.len();
            inbox.extend(piece);
            if ends_message {
                inbox.finish();
            }
        });
        payload
    }
}

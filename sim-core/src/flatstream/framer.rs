//! Messages to segments and sequences.

use super::control::{
    CONTROL_SHIFT, MESSAGE_END, Mode, NEXT_CB_POS, PAYLOAD_SHIFT, SEGMENT_LENGTH, is_narrow,
};
use crate::image::Image;
use crate::queue::{HEADER, MessageQueue};

/// How far the sender has cut its queue into sequences.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Framer {
    /// The offset in the queue of the rest of the current message, or else of the queue's end.
    offset: usize,
    /// The length of that rest; 0 if all is cut.
    left: usize,
    /// The payload of a full simple sequence; more than any message while it cuts no simple ones.
    full: usize,
    /// Where that payload lies in the head, and the control byte in its place.
    full_mask: u64,
    full_control: u64,
    mode: Mode,
    mtu: u8,
    segment_left: u8,
    /// Whether the control byte of the current segment has nextCBPos set.
    packed: bool,
}

impl Framer {
    pub fn new(mode: Mode, mtu: u8) -> Self {
        let full_mask = Image::mask(2..usize::from(mtu) + 1).head();
        let mut framer = Self { mtu, full_mask, ..Self::default() };
        framer.set_mode(mode);
        framer
    }

    /// A segment that is begun ends in its old mode.
    pub fn set_mode(&mut self, mode: Mode) {
        let length = self.mtu.saturating_sub(1);
        let is_simple = is_narrow(self.mtu) && !mode.large_segments() && self.segment_left == 0;
        let flags = if mode.multi_segment_mtu() { NEXT_CB_POS } else { 0 };
        self.full = if is_simple { length.into() } else { usize::MAX };
        (self.mode, self.full_control) = (mode, u64::from(length | flags) << CONTROL_SHIFT);
    }

    #[inline(always)]
    pub fn has_more(&self) -> bool {
        self.left > 0
    }

    /// Goes on to the next message, if it has finished the last and there is one.
    #[inline(always)]
    pub fn look_ahead(&mut self, queue: &MessageQueue) {
        if self.left == 0 && self.offset < queue.end() {
            (self.left, self.offset) = (queue.length_at(self.offset), self.offset + HEADER);
        }
    }

    /// The oldest message, of this length, has left the queue.
    #[inline(always)]
    pub fn forget(&mut self, length: usize) {
        self.offset -= HEADER + length;
    }

    /// Whether the next sequence is a simple one that ends no message.
    #[inline(always)]
    pub fn is_in_the_middle(&self) -> bool {
        self.left > self.full
    }

    /// That sequence, as the head of an image.
    #[inline(always)]
    pub fn cut_middle(&mut self, queue: &MessageQueue) -> u64 {
        self.take_word(queue, self.full) & self.full_mask | self.full_control
    }

    /// Whether a message's last sequence is a simple one. With MultiSegmentMTU it may be shared.
    #[inline(always)]
    pub fn ends_simply(&self) -> bool {
        self.full != usize::MAX && !self.mode.multi_segment_mtu()
    }

    /// That sequence, as the head of an image.
    #[inline(always)]
    pub fn cut_last(&mut self, queue: &MessageQueue) -> u64 {
        let length = self.left;
        let mask = !(u64::MAX << (8 * length)) << PAYLOAD_SHIFT;
        let payload = self.take_word(queue, length) & mask;
        self.look_ahead(queue);
        payload | u64::from(length as u8 | MESSAGE_END) << CONTROL_SHIFT
    }

    /// Moves on by `length` bytes, and returns a head whose payload starts with them.
    #[inline(always)]
    fn take_word(&mut self, queue: &MessageQueue, length: usize) -> u64 {
        let word = queue.word_at(self.offset) << PAYLOAD_SHIFT;
        (self.offset, self.left) = (self.offset + length, self.left - length);
        word
    }

    /// Puts the next sequence on the MTU of a zeroed image, and returns how many messages end in it.
    #[inline(never)]
    pub fn cut_any(&mut self, queue: &MessageQueue, image: &mut Image) -> u8 {
        let sequence = &mut image.0[1..=self.mtu.into()];
        let (mode, mut position, mut ended) = (self.mode, 0, 0);
        while self.has_more() {
            if self.segment_left == 0 {
                let limit = match mode.large_segments() {
                    true => SEGMENT_LENGTH.into(),
                    false => sequence.len() - position - 1,
                };
                if limit == 0 {
                    break;
                }
                self.segment_left = self.left.min(limit) as u8;
                self.packed = mode.multi_segment_mtu();
                sequence[position] = self.segment_left
                    | if self.packed { NEXT_CB_POS } else { 0 }
                    | if self.left <= limit { MESSAGE_END } else { 0 };
                position += 1;
            }
            let count = usize::from(self.segment_left).min(sequence.len() - position);
            sequence[position..position + count].copy_from_slice(queue.part(self.offset, count));
            position += count;
            self.segment_left -= count as u8;
            (self.offset, self.left) = (self.offset + count, self.left - count);
            ended += u8::from(self.left == 0);
            self.look_ahead(queue);
            if !self.packed || position == sequence.len() {
                break;
            }
        }
        self.set_mode(mode);
        ended
    }
}

//! Messages to segments and sequences, and back (X20CS1020 data sheet, 9.10.4.2.3 and 9.10.4.8).

use crate::image::Image;
use crate::queue::{HEADER, MessageQueue};

const SEGMENT_LENGTH: u8 = 0x3f;
const NEXT_CB_POS: u8 = 0x40;
const MESSAGE_END: u8 = 0x80;

/// The framing options of register FlatstreamMode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Mode(pub u8);

impl Mode {
    const fn multi_segment_mtu(self) -> bool {
        self.0 & 1 != 0
    }

    const fn large_segments(self) -> bool {
        self.0 & 2 != 0
    }
}

/// The bits below the payload in the head of an image: the sequence register and a control byte.
const PAYLOAD_SHIFT: u32 = 16;

/// How far the sender has cut its queue into sequences.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Framer {
    mode: Mode,
    mtu: u8,
    /// The offset in the queue of the rest of the current message, or else of the queue's end.
    offset: usize,
    /// The length of that rest; 0 if all is cut.
    left: usize,
    segment_left: u8,
    /// Whether the control byte of the current segment has nextCBPos set.
    packed: bool,
    /// The usual sequence is one segment from the middle of a message, and fits the head of an
    /// image. These are its length (too much for any message if there is no such sequence), the
    /// place of its payload, and its control byte in place.
    usual_length: usize,
    usual_mask: u64,
    usual_control: u64,
}

impl Framer {
    pub fn new(mode: Mode, mtu: u8) -> Self {
        let mut framer = Self {
            mode,
            mtu,
            offset: 0,
            left: 0,
            segment_left: 0,
            packed: false,
            usual_length: 0,
            usual_mask: Image::mask(2..usize::from(mtu) + 1).head(),
            usual_control: 0,
        };
        framer.set_mode(mode);
        framer
    }

    /// A segment that is begun ends in its old mode.
    pub fn set_mode(&mut self, mode: Mode) {
        let length = self.mtu.saturating_sub(1);
        let is_usual =
            usize::from(self.mtu) < Image::HEAD && !mode.large_segments() && self.segment_left == 0;
        self.mode = mode;
        self.usual_length = if is_usual { length.into() } else { usize::MAX };
        self.usual_control =
            u64::from(length | if mode.multi_segment_mtu() { NEXT_CB_POS } else { 0 }) << 8;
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

    /// Whether the next sequence is of the usual kind.
    #[inline(always)]
    pub fn is_usual(&self) -> bool {
        self.left > self.usual_length
    }

    /// That sequence, as the head of an image.
    #[inline(always)]
    pub fn cut_usual(&mut self, queue: &MessageQueue) -> u64 {
        self.cut_word(queue, self.usual_length) & self.usual_mask | self.usual_control
    }

    /// Puts the next sequence on the MTU of `image`, and returns how many messages end in it.
    #[inline(always)]
    pub fn cut(&mut self, queue: &MessageQueue, image: &mut Image) -> u8 {
        if self.is_usual() {
            image.set_head(self.cut_usual(queue));
            0
        } else if self.usual_length != usize::MAX && !self.mode.multi_segment_mtu() {
            let length = self.left;
            let unused = 8 * (Image::HEAD - length) as u32 - PAYLOAD_SHIFT;
            let payload = self.cut_word(queue, length) & (self.usual_mask & u64::MAX >> unused);
            image.set_head(payload | u64::from(length as u8 | MESSAGE_END) << 8);
            self.look_ahead(queue);
            1
        } else {
            *image = Image::default();
            let ended = self.fill(queue, &mut image.0[1..=self.mtu.into()]);
            self.set_mode(self.mode);
            ended
        }
    }

    #[inline(always)]
    fn cut_word(&mut self, queue: &MessageQueue, length: usize) -> u64 {
        let word = queue.word_at(self.offset) << PAYLOAD_SHIFT;
        (self.offset, self.left) = (self.offset + length, self.left - length);
        word
    }

    /// Fills a zeroed sequence in any mode.
    #[inline(never)]
    fn fill(&mut self, queue: &MessageQueue, sequence: &mut [u8]) -> u8 {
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
        ended
    }
}

/// How far the receiver is into the current segment. It reads all modes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Deframer {
    /// The control byte of an unfinished segment, with the length that is still to come; else 0.
    control: u8,
}

impl Deframer {
    /// Adds the sequence in `head` to `inbox`, if it is of the usual kind and has this length.
    #[inline(always)]
    pub(super) fn unpack_usual(self, head: u64, length: usize, inbox: &mut MessageQueue) -> bool {
        (head >> 8 & u64::from(!NEXT_CB_POS)) as usize == length
            && self.control == 0
            && inbox.try_extend(head >> PAYLOAD_SHIFT, length)
    }

    /// Adds the sequence on the MTU of `image` to `inbox`, and returns the bytes of its payload.
    #[inline(always)]
    pub(super) fn unpack(&mut self, image: &Image, mtu: u8, inbox: &mut MessageQueue) -> usize {
        // The last segment of a message, alone in the head of the image, is moved as one word too.
        let length = usize::from(image.0[1] ^ MESSAGE_END);
        if length < usize::from(mtu).min(Image::HEAD - 1)
            && self.control == 0
            && inbox.try_extend(image.head() >> PAYLOAD_SHIFT, length)
        {
            inbox.finish();
            return length;
        }
        self.unpack_any(&image.0[1..=usize::from(mtu % 32)], inbox)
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
}

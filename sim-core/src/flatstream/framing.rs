//! Messages to segments and sequences, and back (X20CS1020 data sheet, 9.10.4.2.3 and 9.10.4.8).

use crate::MessageQueue;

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

/// How far the sender has cut its queue into sequences.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Framer {
    /// The place in the queue of the message being cut.
    pub message: usize,
    /// The bytes in the queue before it.
    pub start: usize,
    /// Its bytes that are already in sequences; and all of them, once it is begun.
    offset: usize,
    length: usize,
    segment_left: usize,
    /// Whether the control byte of the current segment has nextCBPos set.
    packed: bool,
}

/// For the 4 to 8 bytes of a usual MTU, two overlapping moves are much faster than a call.
#[inline(always)]
fn copy_short(from: &[u8], to: &mut [u8]) {
    let length = to.len();
    if let (4..=8, true) = (length, from.len() == length) {
        to[..4].copy_from_slice(&from[..4]);
        to[length - 4..].copy_from_slice(&from[length - 4..]);
    } else {
        to.copy_from_slice(from);
    }
}

impl Framer {
    /// Fills a zeroed sequence, and returns how many messages end in it.
    #[inline(always)]
    pub fn fill(&mut self, queue: &MessageQueue, mode: Mode, sequence: &mut [u8]) -> u8 {
        // Most sequences hold one whole segment from the middle of a message.
        if let (0, false, [control, payload @ ..]) =
            (self.segment_left, mode.large_segments(), &mut *sequence)
            && self.offset + payload.len() < self.length
        {
            *control = payload.len() as u8 | if mode.multi_segment_mtu() { NEXT_CB_POS } else { 0 };
            copy_short(queue.part(self.start + self.offset, payload.len()), payload);
            self.offset += payload.len();
            return 0;
        }
        self.fill_any(queue, mode, sequence)
    }

    #[inline(never)]
    fn fill_any(&mut self, queue: &MessageQueue, mode: Mode, sequence: &mut [u8]) -> u8 {
        let (mut position, mut ended) = (0, 0);
        while let Some(message) = queue.get(self.message) {
            let rest = &message[self.offset..];
            self.length = message.len();
            if self.segment_left == 0 {
                let limit = if mode.large_segments() {
                    SEGMENT_LENGTH.into()
                } else {
                    sequence.len() - position - 1
                };
                if limit == 0 {
                    break;
                }
                self.segment_left = rest.len().min(limit);
                self.packed = mode.multi_segment_mtu();
                sequence[position] = self.segment_left as u8
                    | if self.packed { NEXT_CB_POS } else { 0 }
                    | if self.segment_left == rest.len() { MESSAGE_END } else { 0 };
                position += 1;
            }
            let count = self.segment_left.min(sequence.len() - position);
            sequence[position..position + count].copy_from_slice(&rest[..count]);
            position += count;
            self.segment_left -= count;
            self.offset += count;
            if count == rest.len() {
                (self.message, self.start, self.offset, self.length) =
                    (self.message + 1, self.start + self.length, 0, 0);
                ended += 1;
            }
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
    /// The payload, if the sequence is the usual kind: one segment that fills it and ends no message.
    #[inline]
    pub(super) fn whole_middle_segment(self, sequence: &[u8]) -> Option<&[u8]> {
        let (control, payload) = sequence.split_first()?;
        (self.control == 0 && usize::from(control & !NEXT_CB_POS) == payload.len())
            .then_some(payload)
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

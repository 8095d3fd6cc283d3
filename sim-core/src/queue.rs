//! A queue of messages that allocates nothing once it has reached its working size.

use std::hash::{Hash, Hasher};
use std::hint::cold_path;

/// To move a whole word is much quicker than to move just the bytes that are needed.
const WORD: usize = size_of::<u64>();

/// The bytes in front of each message, which hold its length.
pub(crate) const HEADER: usize = WORD;

/// Complete messages, oldest first, followed by one open message that is still being written.
///
/// An `offset` counts from the oldest message's header, and includes the headers on the way.
#[derive(Clone, Debug, Default)]
pub struct MessageQueue {
    /// Each message behind its header, and at least a word to spare.
    bytes: Vec<u8>,
    /// Where the headers of the oldest and of the open message are.
    head: usize,
    open: usize,
    /// `open` plus the length of the open message.
    tail: usize,
    len: usize,
}

impl MessageQueue {
    /// The number of complete messages.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there is no complete message.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The bytes of all messages, the open one included.
    #[inline]
    pub fn byte_len(&self) -> usize {
        self.tail - self.head - HEADER * self.len
    }

    /// The oldest complete message.
    #[inline]
    pub fn front(&self) -> Option<&[u8]> {
        self.message_at(0)
    }

    /// The complete messages.
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        let mut offset = 0;
        std::iter::from_fn(move || {
            self.message_at(offset).inspect(|message| offset += HEADER + message.len())
        })
    }

    /// The open message.
    #[inline]
    pub(crate) fn unfinished(&self) -> &[u8] {
        self.bytes.get(self.open + HEADER..self.tail + HEADER).unwrap_or_default()
    }

    /// Its length.
    #[inline]
    pub fn unfinished_len(&self) -> usize {
        self.tail - self.open
    }

    /// Adds to the open message.
    #[inline(always)]
    pub fn extend(&mut self, bytes: &[u8]) {
        let spare = &mut self.bytes[self.tail..];
        if spare.len() < HEADER + bytes.len() + 2 * WORD {
            return self.make_room_and_extend(bytes);
        }
        self.tail += bytes.len();
        spare[HEADER..HEADER + bytes.len()].copy_from_slice(bytes);
    }

    /// Completes the open message, unless it is empty.
    #[inline(always)]
    pub fn finish(&mut self) {
        let (header, length) = (self.open, self.unfinished_len());
        if length > 0 {
            self.tail += HEADER;
            (self.open, self.len) = (self.tail, self.len + 1);
            self.bytes[header..header + HEADER].copy_from_slice(&(length as u64).to_le_bytes());
        }
    }

    /// Drops the open message.
    pub(crate) fn drop_unfinished(&mut self) {
        self.tail = self.open;
    }

    /// Adds to the open message and completes it.
    #[inline(always)]
    pub fn push(&mut self, message: &[u8]) {
        let (spare, length) = (&mut self.bytes[self.tail..], message.len());
        if self.open != self.tail || length == 0 || spare.len() < HEADER + length + WORD {
            return self.extend_and_finish(message);
        }
        self.tail += HEADER + length;
        (self.open, self.len) = (self.tail, self.len + 1);
        spare[..HEADER].copy_from_slice(&(length as u64).to_le_bytes());
        spare[HEADER..HEADER + length].copy_from_slice(message);
    }

    #[cold]
    fn extend_and_finish(&mut self, message: &[u8]) {
        self.extend(message);
        self.finish();
    }

    /// Drops the oldest complete message, and returns its length.
    #[inline(always)]
    pub fn pop(&mut self) -> usize {
        if self.is_empty() {
            return 0;
        }
        let length = self.length_at(0);
        self.drop_front(length);
        length
    }

    /// Shows each complete message to `take`, and drops it.
    #[inline(always)]
    pub fn drain(&mut self, mut take: impl FnMut(&[u8])) {
        while let Some(message) = self.front() {
            take(message);
            self.drop_front(message.len());
        }
    }

    #[inline(always)]
    fn drop_front(&mut self, length: usize) {
        (self.head, self.len) = (self.head + HEADER + length, self.len - 1);
        if self.head == self.tail {
            self.clear();
        }
    }

    /// Drops everything.
    #[inline]
    pub fn clear(&mut self) {
        (self.head, self.open, self.tail, self.len) = (0, 0, 0, 0);
    }

    /// The offset behind the last complete message.
    #[inline]
    pub(crate) fn end(&self) -> usize {
        self.open - self.head
    }

    /// The complete message whose header is at `offset`.
    #[inline(always)]
    pub(crate) fn message_at(&self, offset: usize) -> Option<&[u8]> {
        (offset < self.end()).then(|| {
            let (header, rest) =
                self.bytes[self.head + offset..].split_first_chunk().expect("a header");
            &rest[..u64::from_le_bytes(*header) as usize]
        })
    }

    /// What the header at `offset` says.
    #[inline(always)]
    pub(crate) fn length_at(&self, offset: usize) -> usize {
        self.word_at(offset) as usize
    }

    #[inline(always)]
    pub(crate) fn part(&self, offset: usize, length: usize) -> &[u8] {
        let start = self.head + offset;
        &self.bytes[start..start + length]
    }

    /// The word at `offset`, the first byte lowest. It may reach behind the messages.
    #[inline(always)]
    pub(crate) fn word_at(&self, offset: usize) -> u64 {
        u64::from_le_bytes(
            *self.bytes[self.head + offset..].first_chunk().expect("a word to spare"),
        )
    }

    /// Adds the lowest `length` bytes of `word` to the open message, unless memory is short.
    #[inline(always)]
    pub(crate) fn try_extend(&mut self, word: u64, length: usize) -> bool {
        let spare = &mut self.bytes[self.tail..];
        if spare.len() < HEADER + 2 * WORD {
            cold_path();
            return false;
        }
        spare[HEADER..][..WORD].copy_from_slice(&word.to_le_bytes());
        self.tail += length;
        true
    }

    /// Leaving as much free as is in use keeps the cost per byte low and constant.
    #[cold]
    fn make_room_and_extend(&mut self, bytes: &[u8]) {
        if self.head > 0 {
            self.bytes.copy_within(self.head..self.tail + HEADER, 0);
            (self.head, self.open, self.tail) = (0, self.open - self.head, self.tail - self.head);
        }
        let start = self.tail + HEADER;
        self.bytes.resize(self.bytes.len().max(2 * (start + bytes.len() + WORD)), 0);
        self.bytes[start..][..bytes.len()].copy_from_slice(bytes);
        self.tail += bytes.len();
    }
}

/// Queues are equal when their messages are, wherever these lie in memory.
impl PartialEq for MessageQueue {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter()) && self.unfinished() == other.unfinished()
    }
}

impl Eq for MessageQueue {}

impl Hash for MessageQueue {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.len().hash(state);
        self.iter().for_each(|message| message.hash(state));
        self.unfinished().hash(state);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn messages_survive_the_reuse_of_memory() {
        let mut queue = MessageQueue::default();
        queue.push(&[0]);
        for round in 1..=255u8 {
            queue.extend(&[round; 3]);
            assert_eq!(queue.front().unwrap()[0], round - 1);
            queue.pop();
            assert_eq!(queue.unfinished(), [round; 3]);
            queue.push(&[round]);
            assert_eq!((queue.len(), queue.byte_len()), (1, 4));
        }
        assert!(queue.bytes.capacity() <= 256);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn it_acts_like_a_deque_of_vectors(steps in prop::collection::vec((0..7, prop::collection::vec(any::<u8>(), 0..40)), 0..200)) {
            let (mut queue, mut complete, mut open) = (MessageQueue::default(), VecDeque::new(), Vec::new());
            for (step, bytes) in steps {
                match step {
                    0 => { queue.extend(&bytes); open.extend(bytes); }
                    1 => if queue.try_extend(0x0807_0605_0403_0201, bytes.len() % 9) { open.extend(1..=bytes.len() as u8 % 9) },
                    2 => { queue.push(&bytes); open.extend(bytes); complete.extend(Some(std::mem::take(&mut open)).filter(|open| !open.is_empty())); }
                    3 => { queue.finish(); complete.extend(Some(std::mem::take(&mut open)).filter(|open| !open.is_empty())); }
                    4 | 5 => prop_assert_eq!(queue.pop(), complete.pop_front().map_or(0, |message| message.len())),
                    _ => { queue.drop_unfinished(); open.clear(); }
                }
                prop_assert!(queue.iter().eq(&complete));
                prop_assert_eq!(queue.unfinished(), &open);
                prop_assert_eq!(queue.byte_len(), complete.iter().flatten().count() + open.len());
                if !queue.is_empty() {
                    prop_assert_eq!(queue.word_at(queue.end() - 1) as u8, *complete.back().unwrap().last().unwrap());
                }
            }
        }
    }
}

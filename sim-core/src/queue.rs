//! A queue of messages that allocates nothing once it has reached its working size.

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};

/// Complete messages, oldest first, followed by one open message that is still being written.
#[derive(Clone, Debug, Default)]
pub struct MessageQueue {
    bytes: Vec<u8>,
    /// Where the oldest message starts in `bytes`.
    head: usize,
    /// Where the open message starts.
    open: usize,
    /// Where each complete message ends.
    ends: VecDeque<usize>,
}

impl MessageQueue {
    /// The number of complete messages.
    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there is no complete message.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// The bytes held, those of the open message included.
    #[inline]
    pub fn byte_len(&self) -> usize {
        self.bytes.len() - self.head
    }

    /// The complete message at `index`.
    #[inline]
    pub fn get(&self, index: usize) -> Option<&[u8]> {
        let end = *self.ends.get(index)?;
        let start = if index == 0 { self.head } else { self.ends[index - 1] };
        Some(&self.bytes[start..end])
    }

    /// Some bytes, counted from the start of the oldest message.
    #[inline]
    pub(crate) fn part(&self, start: usize, length: usize) -> &[u8] {
        &self.bytes[self.head + start..][..length]
    }

    /// The oldest complete message.
    #[inline]
    pub fn front(&self) -> Option<&[u8]> {
        self.get(0)
    }

    /// The complete messages.
    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        (0..self.len()).filter_map(|index| self.get(index))
    }

    /// The open message.
    #[inline]
    pub fn unfinished(&self) -> &[u8] {
        &self.bytes[self.open..]
    }

    /// Adds to the open message.
    #[inline]
    pub fn extend(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    /// Completes the open message, unless it is empty.
    #[inline]
    pub fn finish(&mut self) {
        if self.bytes.len() > self.open {
            self.open = self.bytes.len();
            self.ends.push_back(self.open);
        }
    }

    /// Drops the open message.
    pub fn drop_unfinished(&mut self) {
        self.bytes.truncate(self.open);
    }

    /// Adds to the open message and completes it.
    #[inline]
    pub fn push(&mut self, message: &[u8]) {
        self.extend(message);
        self.finish();
    }

    /// Drops the oldest complete message.
    #[inline]
    pub fn pop(&mut self) {
        let Some(end) = self.ends.pop_front() else { return };
        self.head = end;
        if end == self.bytes.len() {
            return self.clear();
        }
        // Moving the rest only when little is left keeps the cost per byte low and constant.
        if self.head >= 2 * self.byte_len() {
            self.bytes.drain(..end);
            self.ends.iter_mut().for_each(|later| *later -= end);
            self.open -= end;
            self.head = 0;
        }
    }

    /// Drops everything.
    #[inline]
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
        (self.head, self.open) = (0, 0);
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
        assert!(queue.bytes.capacity() <= 64);
    }
}

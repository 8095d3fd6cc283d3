//! A device that sends the bytes of a file.

use std::sync::Arc;

use x2xsim_core::Time;
use x2xsim_core::queue::MessageQueue;

use crate::field::serial::{BUFFER_SIZE, Peer};

/// Sends line by line, so that its buffer stays small.
#[derive(Clone, Debug)]
pub struct Replay {
    bytes: Arc<[u8]>,
    line_gap: Time,
    every: Time,
    position: usize,
    /// When the current pass was to start, and when the next piece is due.
    pass_start: Time,
    due: Option<Time>,
}

impl Replay {
    /// Starts at `from`, pauses for `line_gap` after each line feed, and starts again `every` so often.
    pub fn new(bytes: Arc<[u8]>, from: Time, line_gap: Time, every: Time) -> Self {
        let due = if bytes.is_empty() { Time::NEVER } else { from };
        Self { bytes, line_gap, every, position: 0, pass_start: from, due: Some(due) }
    }
}

impl Peer for Replay {
    fn receive(&mut self, _: Time, _: &[u8]) {}

    fn transmit(&mut self, now: Time, buffer: &mut MessageQueue) {
        if !buffer.is_empty() {
            return;
        }
        let due = *self.due.get_or_insert_with(|| {
            let pause =
                if self.bytes[self.position - 1] == b'\n' { self.line_gap } else { Time::ZERO };
            if self.position == self.bytes.len() {
                (self.position, self.pass_start) = (0, self.pass_start + self.every);
            }
            (now + pause).max(self.pass_start)
        });
        if due <= now {
            let rest = &self.bytes[self.position..];
            let piece = rest[..rest.len().min(BUFFER_SIZE)]
                .split_inclusive(|&byte| byte == b'\n')
                .next()
                .unwrap_or_default();
            buffer.push(piece);
            (self.position, self.due) = (self.position + piece.len(), None);
        }
    }

    fn next_work(&self, _: &MessageQueue) -> Time {
        self.due.unwrap_or(Time::NEVER)
    }
}

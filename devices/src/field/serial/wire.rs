//! One data line: the characters that the receiver has not passed yet, and their exact times.

use std::collections::VecDeque;

use x2xsim_core::Time;

use super::{Format, Parity};

/// Characters without a gap. Every instant in it is counted from its start, so none drifts.
#[derive(Clone, Copy, Debug)]
pub(super) struct Burst {
    start: Time,
    pub format: Format,
    /// The characters that the receiver has passed, and all of them.
    passed: u64,
    length: u64,
    /// The start of the first character that is not passed, and the end of the last.
    pub next_start: Time,
    pub end: Time,
}

impl Burst {
    #[inline(always)]
    fn at(start: Time, format: Format) -> Self {
        Self { start, format, passed: 0, length: 0, next_start: start, end: start }
    }

    #[inline(always)]
    fn set_length(&mut self, length: u64) {
        (self.length, self.end) = (length, self.start + self.format.time_of(length));
    }

    /// The end of the first `count` characters that are not passed.
    #[inline(always)]
    pub fn end_of(&self, count: usize) -> Time {
        let count = self.passed + count as u64;
        if count == self.length { self.end } else { self.start + self.format.time_of(count) }
    }

    fn left(&self) -> usize {
        (self.length - self.passed) as usize
    }

    fn bit_at(&self, time: Time) -> u64 {
        (time - self.start).periods(self.format.baud)
    }

    fn start_of_bit(&self, bit: u64) -> Time {
        self.start + Time::of_periods(bit, self.format.baud)
    }

    /// `bytes` are the characters that are not passed.
    fn level(&self, bytes: &[u8], bit: u64) -> bool {
        let character = (bit / self.format.bits()).checked_sub(self.passed);
        character
            .and_then(|place| bytes.get(place as usize))
            .is_none_or(|&data| self.format.level(data, bit % self.format.bits()))
    }
}

#[derive(Debug)]
pub(super) struct Wire {
    /// The bursts before the last that the receiver has not passed. Usually there are none.
    earlier: VecDeque<Burst>,
    /// A character that follows at once continues it, even if it is all passed.
    last: Burst,
    bytes: Vec<u8>,
    /// Where the characters that are not passed start in `bytes`.
    head: usize,
}

impl Default for Wire {
    fn default() -> Self {
        let format = Format { baud: 1, data_bits: 8, parity: Parity::None, stop_bits: 1 };
        let last = Burst::at(Time::ZERO, format);
        Self { earlier: VecDeque::new(), last, bytes: Vec::new(), head: 0 }
    }
}

impl Wire {
    /// Sends characters from `now` on, and returns when they end.
    #[inline(always)]
    pub fn put(&mut self, now: Time, format: Format, bytes: &[u8]) -> Time {
        if self.last.end != now || self.last.format != format {
            if self.last.left() > 0 {
                self.earlier.push_back(self.last);
            }
            self.last = Burst::at(now, format);
        }
        self.last.set_length(self.last.length + bytes.len() as u64);
        self.bytes.extend_from_slice(bytes);
        if format.data_bits < 8 {
            let added = self.bytes.iter_mut().rev().take(bytes.len());
            added.for_each(|byte| *byte &= format.data_mask());
        }
        self.last.end
    }

    /// The characters that start after `now`.
    #[inline(always)]
    pub fn unsent(&self, now: Time) -> usize {
        let last = &self.last;
        if last.end <= now {
            return 0;
        }
        (last.length - 1).saturating_sub(last.bit_at(now) / last.format.bits()) as usize
    }

    /// Takes back the characters that start after `now`, and returns when the wire is free.
    pub fn cut(&mut self, now: Time) -> Time {
        let unsent = self.unsent(now).min(self.last.left());
        self.bytes.truncate(self.bytes.len() - unsent);
        self.last.set_length(self.last.length - unsent as u64);
        self.last.end.max(now)
    }

    /// The first burst, with its characters that are not passed.
    #[inline(always)]
    pub fn front(&self) -> Option<(&Burst, &[u8])> {
        let burst = self.earlier.front().unwrap_or(&self.last);
        (burst.left() > 0).then(|| (burst, &self.bytes[self.head..][..burst.left()]))
    }

    /// Passes characters of the first burst.
    #[inline(always)]
    pub fn pass(&mut self, count: usize) {
        let burst = self.earlier.front_mut().unwrap_or(&mut self.last);
        burst.next_start = burst.end_of(count);
        burst.passed += count as u64;
        if burst.left() == 0 {
            self.earlier.pop_front();
        }
        self.head += count;
        if self.head == self.bytes.len() {
            self.bytes.clear();
            self.head = 0;
        } else if 2 * self.head >= self.bytes.len() {
            self.bytes.drain(..std::mem::take(&mut self.head));
        }
    }

    /// Passes the characters that have reached their stop bits by `time`.
    pub fn pass_until(&mut self, time: Time) {
        while let Some((burst, _)) = self.front().filter(|(burst, _)| burst.next_start < time) {
            let done =
                (burst.bit_at(time) + u64::from(burst.format.stop_bits)) / burst.format.bits();
            let count = (done.saturating_sub(burst.passed) as usize).min(burst.left());
            if count == 0 {
                break;
            }
            self.pass(count);
        }
    }

    /// The logic level just before `time`, which no character that starts then can change.
    pub fn level(&self, time: Time) -> bool {
        let time = time - Time::NANOSECOND;
        let mut under_way =
            self.with_bytes().filter(|(burst, _)| burst.start <= time && time < burst.end);
        under_way.all(|(burst, bytes)| burst.level(bytes, burst.bit_at(time)))
    }

    /// The first change from 1 to 0 at or after `time`, as far as the characters are known.
    pub fn falling_edge(&self, time: Time) -> Option<Time> {
        self.with_bytes().find_map(|(burst, bytes)| {
            let first = if time <= burst.next_start {
                burst.passed * burst.format.bits()
            } else {
                burst.bit_at(time - Time::NANOSECOND) + 1
            };
            let falls =
                |&bit: &u64| !burst.level(bytes, bit) && (bit == 0 || burst.level(bytes, bit - 1));
            (first..burst.length * burst.format.bits())
                .find(falls)
                .map(|bit| burst.start_of_bit(bit))
        })
    }

    /// Each bit of the last character that was put: its start and its level.
    pub fn last_character(&self) -> impl Iterator<Item = (Time, bool)> {
        let burst = self.last;
        self.bytes.last().copied().into_iter().flat_map(move |data| {
            let first = (burst.length - 1) * burst.format.bits();
            (0..burst.format.bits())
                .map(move |bit| (burst.start_of_bit(first + bit), burst.format.level(data, bit)))
        })
    }

    fn with_bytes(&self) -> impl Iterator<Item = (&Burst, &[u8])> {
        let last = Some(&self.last).filter(|last| last.left() > 0);
        self.earlier.iter().chain(last).scan(self.head, |start, burst| {
            let bytes = &self.bytes[*start..][..burst.left()];
            *start += bytes.len();
            Some((burst, bytes))
        })
    }
}

//! The strategy that keeps the last valid value (data sheet, 3.2.1.3).

use x2xsim_core::Time;

/// A value is shown once two whole intervals have passed without an impermissible one.
#[derive(Clone, Copy, Default)]
pub struct Hold {
    /// The last permissible conversion. Each check moves the values on by one of these four.
    latest: i64,
    memory: i64,
    buffer: i64,
    output: i64,
    /// Whether the last conversion was impermissible, and whether any in this interval was.
    is_invalid: bool,
    was_invalid: bool,
    next_check: Time,
}

impl Hold {
    pub fn showing(value: i64) -> Self {
        Self { latest: value, memory: value, buffer: value, output: value, ..Self::default() }
    }

    pub fn output(&self) -> i64 {
        self.output
    }

    /// When a check next changes anything.
    pub fn next_work(&self) -> Time {
        let is_idle = self.was_invalid == self.is_invalid
            && [self.latest, self.memory, self.buffer] == [self.output; 3];
        if is_idle { Time::NEVER } else { self.next_check }
    }

    /// Runs the checks up to and at `time`.
    pub fn advance(&mut self, time: Time, interval: Time) {
        while self.next_work() <= time {
            self.check();
            self.next_check += interval;
        }
    }

    /// Takes a conversion; `None` is an impermissible one.
    pub fn store(&mut self, time: Time, interval: Time, value: Option<i64>) {
        if interval == Time::ZERO {
            *self = Self::showing(value.unwrap_or(self.output));
            return;
        }
        self.advance(time, interval);
        self.next_check = (time + Time::NANOSECOND).ceil_to(interval);
        self.latest = value.unwrap_or(self.latest);
        self.is_invalid = value.is_none();
        self.was_invalid |= self.is_invalid;
    }

    fn check(&mut self) {
        if self.is_invalid {
            self.latest = self.output;
        }
        if self.was_invalid {
            // What is on its way may be from the slope that led to the limit.
            self.buffer = self.output;
        } else {
            (self.output, self.buffer) = (self.buffer, self.memory);
        }
        (self.memory, self.was_invalid) = (self.latest, self.is_invalid);
    }
}

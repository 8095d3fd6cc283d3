//! A grid of cycles, and the next one that has work.

use crate::Time;

/// The cycles of a bus or the task, of which only those that someone asks for are run.
#[derive(Clone, Debug)]
pub(crate) struct Clock {
    pub period: Time,
    /// The cycle after the last one that was run.
    following: Time,
    /// The next cycle that has work.
    pub due: Time,
}

impl Clock {
    pub fn new(period: Time) -> Self {
        Self { period, following: Time::ZERO, due: Time::ZERO }
    }

    /// Begins the cycle at `now`, if it is due.
    #[inline]
    pub fn tick(&mut self, now: Time) -> bool {
        let is_due = self.due == now;
        if is_due {
            self.following = now + self.period;
            self.due = Time::NEVER;
        }
        is_due
    }

    /// Asks for the first cycle at or after `time` that has not been run. `time` is not in the past.
    #[inline]
    pub fn request(&mut self, time: Time) {
        if time <= self.following {
            self.due = self.following;
        } else if time < self.due {
            self.due = time.ceil_to(self.period);
        }
    }
}

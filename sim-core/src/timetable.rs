//! Things that are due at given times.

use std::collections::VecDeque;

use crate::Time;

/// Entries in time order; those of one time in the order of their arrival.
pub(crate) struct Timetable<T>(VecDeque<(Time, T)>);

impl<T> Default for Timetable<T> {
    fn default() -> Self {
        Self(VecDeque::new())
    }
}

impl<T> Timetable<T> {
    pub fn insert(&mut self, time: Time, entry: T) {
        self.0.insert(self.0.partition_point(|(other, _)| *other <= time), (time, entry));
    }

    /// Drops the entries at `time` or later.
    pub fn truncate(&mut self, time: Time) {
        self.0.retain(|(own, _)| *own < time);
    }

    #[inline]
    pub fn next(&self) -> Time {
        self.0.front().map_or(Time::NEVER, |(time, _)| *time)
    }

    #[inline]
    pub fn pop(&mut self, now: Time) -> Option<T> {
        self.0.pop_front_if(|(time, _)| *time <= now).map(|(_, entry)| entry)
    }

    /// The entries up to and at `now`.
    pub fn due(&self, now: Time) -> impl ExactSizeIterator<Item = &T> {
        self.0.range(..self.0.partition_point(|(time, _)| *time <= now)).map(|(_, entry)| entry)
    }
}

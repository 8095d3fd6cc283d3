//! Which stations have work, so that a quiet one costs nothing beside a busy one.

use crate::Time;

/// A set of the at most 253 stations of one link, by index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct StationSet([u64; 4]);

impl StationSet {
    pub fn all(count: usize) -> Self {
        let mut set = Self::default();
        (0..count).for_each(|index| set.insert(index));
        set
    }

    #[inline]
    pub fn insert(&mut self, index: usize) {
        self.0[index / 64 % 4] |= 1 << (index % 64);
    }

    #[inline]
    pub fn add(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(mine, theirs)| *mine |= theirs);
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0[0] | self.0[1] | self.0[2] | self.0[3] == 0
    }

    #[inline]
    pub fn for_each(self, mut visit: impl FnMut(usize)) {
        for (group, mut word) in self.0.into_iter().enumerate() {
            while word != 0 {
                visit(group * 64 + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
    }
}

/// The stations that want the next cycle, and the alarms of the others.
///
/// A cycle in which a station has no work changes nothing, so a needless alarm does no harm.
#[derive(Clone, Debug)]
pub(crate) struct Agenda {
    awake: StationSet,
    alarms: Vec<Time>,
    first_alarm: Time,
}

impl Agenda {
    pub fn new(stations: usize) -> Self {
        Self {
            awake: StationSet::all(stations),
            alarms: vec![Time::NEVER; stations],
            first_alarm: Time::NEVER,
        }
    }

    #[inline]
    pub fn wake(&mut self, index: usize) {
        self.awake.insert(index);
    }

    pub fn wake_all(&mut self) {
        self.awake = StationSet::all(self.alarms.len());
    }

    /// Gives the station the first cycle at or after `time`; `now` is the cycle being run.
    #[inline]
    pub fn wake_at(&mut self, index: usize, time: Time, now: Time) {
        if time <= now {
            self.wake(index);
        } else {
            self.alarms[index] = time;
            self.first_alarm = self.first_alarm.min(time);
        }
    }

    /// Runs the stations that have work at `now`, and those in `also`. Each says when it next has
    /// work, and whether it belongs in the set that is returned.
    #[inline(always)]
    pub fn run(
        &mut self,
        now: Time,
        also: StationSet,
        mut visit: impl FnMut(usize) -> (Time, bool),
    ) -> StationSet {
        let (mut due, mut marked) = (self.take_due(now), StationSet::default());
        due.add(also);
        for (group, mut left) in due.0.into_iter().enumerate().take(self.alarms.len().div_ceil(64))
        {
            let (mut awake, mut marks) = (left, 0);
            while left != 0 {
                let (bit, index) =
                    (left & left.wrapping_neg(), group * 64 + left.trailing_zeros() as usize);
                let (next_work, is_marked) = visit(index);
                if next_work > now {
                    self.wake_at(index, next_work, now);
                    awake ^= bit;
                }
                marks |= if is_marked { bit } else { 0 };
                left ^= bit;
            }
            (self.awake.0[group], marked.0[group]) = (awake, marks);
        }
        marked
    }

    #[inline]
    fn take_due(&mut self, now: Time) -> StationSet {
        if self.first_alarm <= now {
            self.first_alarm = Time::NEVER;
            for (index, alarm) in self.alarms.iter_mut().enumerate() {
                if *alarm <= now {
                    *alarm = Time::NEVER;
                    self.awake.insert(index);
                }
                self.first_alarm = self.first_alarm.min(*alarm);
            }
        }
        std::mem::take(&mut self.awake)
    }

    /// When the next station has work; zero for at once.
    #[inline]
    pub fn next_work(&self) -> Time {
        if self.awake.is_empty() { self.first_alarm } else { Time::ZERO }
    }
}

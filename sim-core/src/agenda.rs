//! Which stations have work, so that a quiet one costs nothing beside a busy one.

use std::hint::cold_path;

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
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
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

/// When each station that rests next has work.
///
/// A cycle in which a station has no work changes nothing, so a needless alarm does no harm.
#[derive(Clone, Debug)]
struct Alarms {
    times: Vec<Time>,
    first: Time,
}

impl Alarms {
    #[inline(always)]
    fn set(&mut self, index: usize, time: Time) {
        self.times[index] = time;
        self.first = self.first.min(time);
    }

    #[inline(never)]
    fn ring(&mut self, now: Time, awake: &mut StationSet) {
        let mut first = Time::NEVER;
        for (index, time) in self.times.iter_mut().enumerate() {
            if *time <= now {
                *time = Time::NEVER;
                awake.insert(index);
            }
            first = first.min(*time);
        }
        self.first = first;
    }
}

/// The stations that want the next cycle, and the alarms of the others.
#[derive(Clone, Debug)]
pub(crate) struct Agenda {
    awake: StationSet,
    alarms: Alarms,
}

impl Agenda {
    pub fn new(stations: usize) -> Self {
        let alarms = Alarms { times: vec![Time::NEVER; stations], first: Time::NEVER };
        Self { awake: StationSet::all(stations), alarms }
    }

    #[inline]
    pub fn wake(&mut self, index: usize) {
        self.awake.insert(index);
    }

    pub fn wake_all(&mut self) {
        self.awake = StationSet::all(self.alarms.times.len());
    }

    /// Gives the station the first cycle at or after `time`; `now` is the cycle being run.
    pub fn wake_at(&mut self, index: usize, time: Time, now: Time) {
        if time <= now { self.wake(index) } else { self.alarms.set(index, time) }
    }

    /// Runs the stations that have work at `now`, and takes those in `changed` too. Those that
    /// change their image in turn are added to `changes`.
    #[inline(always)]
    pub fn run(
        &mut self,
        now: Time,
        changed: &mut StationSet,
        changes: &mut StationSet,
        mut visit: impl FnMut(usize, &mut Turn<'_>),
    ) {
        if self.alarms.first <= now {
            self.alarms.ring(now, &mut self.awake);
        }
        for group in 0..self.alarms.times.len().div_ceil(64).min(4) {
            let due = self.awake.0[group] | std::mem::take(&mut changed.0[group]);
            let mut turn = Turn {
                alarms: &mut self.alarms,
                now,
                first: group * 64,
                left: due,
                awake: due,
                changes: due,
            };
            while turn.left != 0 {
                visit(turn.index(), &mut turn);
                turn.left &= turn.left - 1;
            }
            self.awake.0[group] = turn.awake;
            changes.0[group] |= turn.changes;
        }
    }

    /// When the next station has work; zero for at once.
    #[inline]
    pub fn next_work(&self) -> Time {
        if self.awake.is_empty() { self.alarms.first } else { Time::ZERO }
    }
}

/// A station's turn. Unless it says otherwise, it has changed its image and wants the next cycle:
/// saying nothing is what costs a busy station least.
pub(crate) struct Turn<'a> {
    alarms: &'a mut Alarms,
    now: Time,
    /// The stations go in groups of 64. This is the first of the group, and the rest are sets in it.
    first: usize,
    /// This station, and those after it that are due.
    left: u64,
    awake: u64,
    changes: u64,
}

impl Turn<'_> {
    #[inline(always)]
    fn index(&self) -> usize {
        self.first + self.left.trailing_zeros() as usize
    }

    #[inline(always)]
    fn bit(&self) -> u64 {
        self.left & self.left.wrapping_neg()
    }

    #[inline(always)]
    pub fn changed(&mut self, has_changed: bool) {
        if !has_changed {
            cold_path();
            self.changes &= !self.bit();
        }
    }

    /// The station has no work until something changes.
    #[inline(always)]
    pub fn rests(&mut self) {
        cold_path();
        self.awake &= !self.bit();
    }

    /// The station has no work before `time`.
    #[inline(always)]
    pub fn rests_until(&mut self, time: Time) {
        if time > self.now {
            self.rests();
            self.alarms.set(self.index(), time);
        }
    }
}

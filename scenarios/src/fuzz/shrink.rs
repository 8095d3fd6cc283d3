//! Makes a failing run as small as it can be while it fails in the same way.

use x2xsim_core::{Action, Time};

use super::FEW_FAULTS;
use super::case::Case;
use super::subject::Subject;
use super::trial::{self, Breach};

/// The most replays for one failure; far fewer if each that succeeds costs a driver's timeout.
const REPLAYS: u32 = 1500;
const HANGING_REPLAYS: u32 = 4;

struct Shrinker<'s, 'a> {
    subject: &'s Subject<'a>,
    case: Case,
    breach: Breach,
    replays_left: u32,
    hurry: &'s dyn Fn() -> bool,
}

/// Returns the smallest case, its breach, and whether the failure came again at all.
pub(super) fn shrink(
    subject: &Subject<'_>,
    case: Case,
    breach: Breach,
    hurry: &dyn Fn() -> bool,
) -> (Case, Breach, bool) {
    let replays_left = if breach.is_hang() { HANGING_REPLAYS } else { REPLAYS };
    let mut shrinker = Shrinker { subject, case, breach, replays_left, hurry };
    let is_repeatable = shrinker.breach.is_hang() || shrinker.replay(shrinker.case.clone());
    while is_repeatable
        && (shrinker.fewer_faults()
            | shrinker.shorter_faults()
            | shrinker.plainer_settings()
            | shrinker.less_traffic()
            || shrinker.fewer_faults_elsewhere())
    {}
    let Shrinker { mut case, breach, .. } = shrinker;
    case.hits.sort_by_key(|hit| hit.at);
    if !subject.options.expectations && !breach.needs_the_whole_run() {
        let task_cycle = case.to_scenario(subject).setup.task_cycle;
        let last_start = case.hits.iter().map(|hit| hit.at).max().unwrap_or_default();
        case.duration = (breach.time.max(last_start).max(case.script_end) + task_cycle * 10)
            .floor_to(task_cycle);
    }
    (case, breach, is_repeatable)
}

impl Shrinker<'_, '_> {
    /// Keeps `case` if it fails in the same way.
    fn replay(&mut self, case: Case) -> bool {
        let (breach, duration) = trial::replay(self.subject, &case, &mut ());
        let Some(breach) = breach.filter(|breach| breach.kind == self.breach.kind) else {
            return false;
        };
        (self.case, self.breach) = (Case { duration, ..case }, breach);
        true
    }

    fn attempt(&mut self, change: impl FnOnce(&mut Case)) -> bool {
        let mut case = self.case.clone();
        change(&mut case);
        if case == self.case || self.replays_left == 0 || (self.hurry)() {
            return false;
        }
        self.replays_left -= 1;
        self.replay(case)
    }

    /// Tries `change` at each place of a list, from the back, again while it helps.
    fn at_each(
        &mut self,
        length: impl Fn(&Case) -> usize,
        change: impl Fn(&mut Case, usize),
    ) -> bool {
        let mut progress = false;
        for place in (0..length(&self.case)).rev() {
            while place < length(&self.case) && self.attempt(|case| change(case, place)) {
                progress = true;
            }
        }
        progress
    }

    fn fewer_faults(&mut self) -> bool {
        let hits = |case: &Case| case.hits.len();
        let mut progress = self.attempt(|case| case.hits.clear());
        for run in [4, 2, 1] {
            progress |= self.at_each(hits, |case, place| {
                drop(case.hits.drain(place..case.hits.len().min(place + run)))
            });
        }
        // Faults that follow each other may be one long one.
        let (subject, setup) = (self.subject, &self.case.to_scenario(self.subject).setup);
        progress
            | self.at_each(hits, |case, place| {
                if let Some(&[first, second]) = case.hits.get(place..place + 2) {
                    let end = first.end(subject, setup).max(second.end(subject, setup));
                    let period = first.period(subject, setup);
                    case.hits[place].cycles = (end - first.at).cycles_to_cover(period);
                    case.hits.remove(place + 1);
                }
            })
    }

    /// The last resort, because it takes many replays.
    fn fewer_faults_elsewhere(&mut self) -> bool {
        self.case.hits.len() > FEW_FAULTS
            && (self.case.with_one_fault_less(self.subject).into_iter())
                .any(|smaller| self.attempt(|case| *case = smaller))
    }

    fn shorter_faults(&mut self) -> bool {
        let setup = self.case.to_scenario(self.subject).setup;
        let (subject, mut progress) = (self.subject, false);
        let lengths: [fn(u64) -> u64; 3] =
            [|_| 1, |cycles| cycles.div_ceil(2), |cycles| cycles.max(2) - 1];
        for (shorter, keeps_start) in
            lengths.into_iter().flat_map(|shorter| [(shorter, true), (shorter, false)])
        {
            progress |= self.at_each(
                |case| case.hits.len(),
                |case, place| {
                    let hit = &mut case.hits[place];
                    let cut = hit.cycles - shorter(hit.cycles);
                    hit.cycles -= cut;
                    hit.at += hit.period(subject, &setup) * if keeps_start { 0 } else { cut };
                },
            );
        }
        progress
    }

    fn plainer_settings(&mut self) -> bool {
        self.at_each(|case| case.settings.len(), |case, place| _ = case.settings.remove(place))
    }

    fn less_traffic(&mut self) -> bool {
        if self.subject.options.expectations {
            return false;
        }
        let after_breach = self.breach.time + Time::NANOSECOND;
        let mut progress = self.attempt(|case| case.script_end = case.script_end.min(after_breach));
        let end = self.case.script_end;
        self.case.traffic.iter_mut().for_each(|traffic| *traffic = traffic.before(end));
        let counts: [fn(u64) -> u64; 3] =
            [|_| 0, |count| count / 2, |count| count.saturating_sub(1)];
        for fewer in counts {
            progress |= self.at_each(
                |case| case.traffic.len(),
                |case, place| case.traffic[place].count = fewer(case.traffic[place].count),
            );
            progress |= self.at_each(
                |case| case.traffic.len(),
                |case, place| {
                    let traffic = &mut case.traffic[place];
                    let left = fewer(traffic.count).max(1).min(traffic.count);
                    (traffic.from, traffic.count) =
                        (traffic.from + traffic.every * (traffic.count - left), left);
                },
            );
        }
        let sends = self
            .subject
            .base
            .setup
            .actions
            .iter()
            .filter(|(time, action)| *time < end && matches!(action, Action::Send { .. }));
        for &(time, _) in sends {
            progress |= !self.case.dropped_sends.contains(&time)
                && self.attempt(|case| case.dropped_sends.push(time));
        }
        progress
    }
}

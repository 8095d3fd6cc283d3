//! Searches fault schedules for one that breaks a promise.
//!
//! A run depends only on the campaign's seed and its own number, so the results are the same for any
//! number of threads, and shards together equal the whole.

mod aim;
mod case;
mod coverage;
mod keys;
mod shrink;
mod story;
mod subject;
mod trial;
mod vary;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use case::Case;
pub use coverage::Situation;
pub(crate) use keys::FuzzKeys;
pub use keys::{Options, Vary};
use rayon::prelude::*;
use subject::Subject;
use trial::{Breach, Trial};
use x2xsim_core::{Driver, Time};

use crate::Scenario;
use crate::error::Result;

/// Makes a user's driver for one stream of one run.
pub type MakeDriver<'a> = &'a (dyn Fn() -> Box<dyn Driver> + Sync);

/// The runs between two merges of the threads' results.
const BATCH: u64 = 4096;
/// The failures of a kind that are shrunk; the smallest result is kept.
const CANDIDATES: usize = 4;

/// The most faults that still make a story that is easy to follow.
const FEW_FAULTS: usize = 3;

/// Which runs to make.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    /// Runs are numbered from 0 up to this.
    pub runs: u64,
    /// Only those whose number leaves this remainder.
    pub remainder: u64,
    /// The number of shards.
    pub shards: u64,
}

impl Share {
    /// All of them.
    pub const fn whole(runs: u64) -> Self {
        Self { runs, remainder: 0, shards: 1 }
    }

    /// How many runs that makes.
    pub const fn count(self) -> u64 {
        self.runs.saturating_sub(self.remainder).div_ceil(self.shards)
    }
}

/// What a search has done.
#[derive(Default)]
pub struct Tally {
    /// The runs made.
    pub runs: u64,
    /// The faults that they injected.
    pub faults: u64,
    /// Their task cycles, times the modules.
    pub module_cycles: u64,
    /// The runs that reached each of [`Situation::ALL`].
    pub reached: [u64; Situation::ALL.len()],
    /// Whether it ended early, because each hang of a driver costs its whole timeout.
    pub ended_by_hang: bool,
    groups: BTreeMap<String, Group>,
}

/// The failures of one kind.
#[derive(Default)]
struct Group {
    runs: u64,
    first: Vec<(u64, Case, Breach)>,
}

/// A kind of failure, shrunk.
pub struct Failure {
    /// Such as `output stuck`. Failures are grouped by it.
    pub kind: String,
    /// What the shrunk scenario breaks, in words.
    pub violation: String,
    /// The runs that failed this way.
    pub runs: u64,
    /// The number of the one that was shrunk.
    pub run: u64,
    /// The faults that are left.
    pub faults: usize,
    /// What happens, cycle by cycle.
    pub story: Vec<String>,
    /// Whether it failed again. A driver that depends on more than its input may not.
    pub is_repeatable: bool,
    case: Case,
}

/// A scenario, ready to be fuzzed.
pub struct Campaign<'a> {
    subject: Subject<'a>,
}

impl<'a> Campaign<'a> {
    /// Studies the scenario in one run without faults.
    pub fn new(
        scenario: &'a Scenario,
        options: &Options,
        seed: u64,
        driver: Option<MakeDriver<'a>>,
    ) -> Result<Self> {
        Ok(Self { subject: Subject::new(scenario, options, seed, driver)? })
    }

    /// Faults are injected up to this time.
    pub fn horizon(&self) -> Time {
        self.subject.horizon
    }

    /// Whether any module has a stream to check.
    pub fn has_streams(&self) -> bool {
        !self.subject.streams.is_empty()
    }

    /// Makes the runs on the current rayon pool. `go_on` is asked before each.
    pub fn search(&self, share: Share, go_on: &(dyn Fn() -> bool + Sync)) -> Tally {
        let (mut tally, end) = (Tally::default(), AtomicU64::new(share.count()));
        while tally.runs < end.load(Ordering::Relaxed) {
            let (next, batch_end) = (AtomicU64::new(tally.runs), tally.runs.saturating_add(BATCH));
            // Runs are claimed in order and each is finished, so those made have no gaps.
            let work = |_: rayon::BroadcastContext<'_>| {
                let claim = || {
                    next.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |place| {
                        (place < batch_end.min(end.load(Ordering::Relaxed))).then_some(place + 1)
                    })
                };
                let mut trials = Vec::new();
                while let Ok(place) = claim() {
                    let trial = aim::run(&self.subject, place * share.shards + share.remainder);
                    if trial.breach.as_ref().is_some_and(Breach::is_hang) {
                        end.fetch_min(place + 1, Ordering::Relaxed);
                    }
                    trials.push((place, trial));
                    if !go_on() {
                        end.fetch_min(next.load(Ordering::Relaxed), Ordering::Relaxed);
                    }
                }
                trials
            };
            let mut trials: Vec<_> = rayon::broadcast(work).into_iter().flatten().collect();
            trials.sort_by_key(|(place, _)| *place);
            for (place, trial) in trials {
                if !tally.ended_by_hang {
                    tally.add(place * share.shards + share.remainder, trial);
                }
            }
        }
        tally
    }

    /// Shrinks each kind of failure, earliest first. `hurry` cuts the shrinking short.
    pub fn failures(&self, tally: &Tally, hurry: &(dyn Fn() -> bool + Sync)) -> Vec<Failure> {
        let shrink = |(kind, group): (&String, &Group)| {
            let mut best: Option<Failure> = None;
            for (run, case, breach) in &group.first {
                let (case, breach, is_repeatable) =
                    shrink::shrink(&self.subject, case.clone(), breach.clone(), hurry);
                if best.as_ref().is_none_or(|best| {
                    (!is_repeatable, case.hits.len()) < (!best.is_repeatable, best.faults)
                }) {
                    let story = if breach.is_hang() {
                        Vec::new()
                    } else {
                        story::tell(&self.subject, &case, &breach)
                    };
                    best = Some(Failure {
                        kind: kind.clone(),
                        violation: breach.text,
                        runs: group.runs,
                        run: *run,
                        faults: case.hits.len(),
                        story,
                        is_repeatable,
                        case,
                    });
                }
                if hurry()
                    || best.as_ref().is_some_and(|best| best.is_repeatable && best.faults <= 1)
                {
                    break;
                }
            }
            Some((group.first.first()?.0, best?))
        };
        let mut failures: Vec<_> = tally.groups.par_iter().filter_map(shrink).collect();
        failures.sort_by_key(|(first, _)| *first);
        let (mut simple, involved): (Vec<_>, Vec<_>) = failures
            .into_iter()
            .map(|(_, failure)| failure)
            .partition(|failure| failure.faults <= FEW_FAULTS);
        for failure in involved {
            match self.simpler_form(&failure, &simple, hurry) {
                Some(place) => simple[place].runs += failure.runs,
                None => simple.push(failure),
            }
        }
        simple
    }

    /// One mistake can show in a rare way when many faults meet. Such a failure joins the one that
    /// it turns into without one of its faults.
    fn simpler_form(
        &self,
        failure: &Failure,
        others: &[Failure],
        hurry: &dyn Fn() -> bool,
    ) -> Option<usize> {
        if others.is_empty() || failure.story.is_empty() {
            return None;
        }
        let cases = failure.case.with_one_fault_less(&self.subject);
        cases.iter().take_while(|_| !hurry()).find_map(|case| {
            let breach = trial::replay(&self.subject, case, &mut ()).0?;
            others.iter().position(|other| other.kind == breach.kind)
        })
    }

    /// The failure as an ordinary scenario, for a file in `folder`. `heading` becomes its comment.
    pub fn scenario_text(&self, failure: &Failure, folder: &Path, heading: &str) -> Result<String> {
        let mut draft = failure.case.to_draft(&self.subject, folder)?;
        draft.set_heading(heading);
        Ok(draft.to_string())
    }
}

impl Tally {
    fn add(&mut self, run: u64, trial: Trial) {
        self.runs += 1;
        self.faults += trial.faults;
        self.module_cycles += trial.module_cycles;
        for (count, situation) in self.reached.iter_mut().zip(Situation::ALL) {
            *count += u64::from(trial.reached.contains(situation));
        }
        if let Some((breach, case)) = trial.breach.zip(trial.case) {
            self.ended_by_hang = breach.is_hang();
            let group = self.groups.entry(breach.kind.clone()).or_default();
            group.runs += 1;
            if group.first.len() < CANDIDATES {
                group.first.push((run, *case, breach));
            }
        }
    }
}

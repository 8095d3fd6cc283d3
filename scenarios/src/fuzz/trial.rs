//! The end of a run: the quiet phase in which everything must be delivered, and the verdict.

use x2xsim_core::Time;
use x2xsim_core::monitor::{Promise, Violation};
use x2xsim_core::probe::Observer;

use super::case::Case;
use super::coverage::Reached;
use super::subject::Subject;
use crate::expect::Verdict;
use crate::{Run, Scenario};

/// A stream that keeps moving is given up on after this many times its patience.
const LONGEST_QUIET_PHASE: u64 = 200;

/// What a run has shown.
pub(super) struct Trial {
    pub faults: u64,
    pub module_cycles: u64,
    pub reached: Reached,
    pub breach: Option<Breach>,
    /// Kept only after a breach.
    pub case: Option<Box<Case>>,
}

/// The first thing that went wrong in a run.
#[derive(Clone, Debug)]
pub(super) struct Breach {
    /// Failures are grouped by this, and shrinking keeps it.
    pub kind: String,
    pub text: String,
    pub time: Time,
    pub violation: Option<Violation>,
}

impl Breach {
    pub fn is_hang(&self) -> bool {
        self.kind == "driver hangs"
    }

    /// Whether it shows only when the run has gone on to its end.
    pub fn needs_the_whole_run(&self) -> bool {
        self.kind.starts_with("expectation")
            || self.violation.as_ref().is_some_and(|violation| violation.promise == Promise::Stuck)
    }
}

pub(super) fn start<'s>(subject: &Subject<'_>, scenario: &'s Scenario) -> Run<'s> {
    let mut run = scenario.start();
    subject.driver.into_iter().for_each(|make| run.use_driver(make));
    run
}

/// Runs a case from its start.
pub(super) fn replay(
    subject: &Subject<'_>,
    case: &Case,
    observer: &mut dyn Observer,
) -> (Option<Breach>, Time) {
    let scenario = case.to_scenario(subject);
    finish(subject, case, start(subject, &scenario), observer)
}

/// Runs on to the end, and returns the breach and that end.
pub(super) fn finish(
    subject: &Subject<'_>,
    case: &Case,
    mut run: Run<'_>,
    observer: &mut dyn Observer,
) -> (Option<Breach>, Time) {
    if subject.options.expectations {
        run.advance(case.duration, observer);
    } else {
        let setup = &run.scenario().setup;
        let faults_end = case.hits.iter().map(|hit| hit.end(subject, setup)).max();
        let quiet_from =
            faults_end.unwrap_or_default().max(case.script_end).ceil_to(setup.task_cycle);
        quiet_phase(&mut run, quiet_from, observer);
    }
    let end = run.now();
    (verdict(run), end)
}

fn quiet_phase(run: &mut Run<'_>, from: Time, observer: &mut dyn Observer) {
    let setup = &run.scenario().setup;
    let return_time = setup.longest_start_up();
    let (mut until, mut output_done_at, mut calm_steps) = (from, from, 0);
    while run.advance(until, observer) {
        let backlog = run.simulation().backlog();
        let patience = backlog.patience.max(setup.task_cycle * 30);
        let awaits_module = backlog.is_down && until < from + return_time;
        if backlog.output || awaits_module {
            output_done_at = until;
        }
        // Input may flow for ever. If it is stuck, that shows within its patience.
        let awaits_input = backlog.input && until < output_done_at + patience * 2;
        calm_steps =
            if backlog.output || awaits_module || awaits_input { 0 } else { calm_steps + 1 };
        // A repeat or an answer can still come when all seems done.
        if calm_steps > 2
            || backlog.is_broken
            || until > from + return_time + patience * LONGEST_QUIET_PHASE
        {
            break;
        }
        until += Time::from_nanos(patience.nanos() / 15).ceil_to(setup.task_cycle);
    }
}

fn verdict(mut run: Run<'_>) -> Option<Breach> {
    if let Some(failure) = run.driver_failure() {
        // What follows the first colon or line is the driver's own text.
        let headline = failure.reason.split([':', '\n']).next().unwrap_or_default();
        let how = ["hangs", "crashed", "nonsense"].into_iter().find(|word| headline.contains(word));
        return Some(Breach {
            kind: format!("driver {}", how.unwrap_or("failed")),
            text: failure.to_string(),
            time: failure.time,
            violation: None,
        });
    }
    // A message that merely waits behind another breach is not the news.
    let violations = run.simulation().violations();
    if let Some(violation) = violations
        .into_iter()
        .min_by_key(|violation| (violation.promise == Promise::Stuck, violation.time))
    {
        let kind = format!("{} {}", violation.direction, violation.promise);
        return Some(Breach {
            kind,
            text: violation.to_string(),
            time: violation.time,
            violation: Some(violation),
        });
    }
    let broken = run
        .into_outcomes()
        .into_iter()
        .filter(|outcome| outcome.verdict == Verdict::Broken)
        .min_by_key(|outcome| outcome.time)?;
    Some(Breach {
        kind: format!("expectation in line {}", broken.line),
        text: format!("expected {}, but {}", broken.description, broken.detail),
        time: broken.time,
        violation: None,
    })
}

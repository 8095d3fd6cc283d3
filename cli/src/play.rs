//! Takes a run from its start to its end, for the commands that nothing outside takes part in.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use x2xsim_scenarios::{Run, Scenario};

use crate::console::{self, Result, Stop};
use crate::driver::Pool;
use crate::output::Outputs;

/// The task cycles between two looks at the progress bar, the outputs and Ctrl-C.
const SLICE: u64 = 10_000;

/// Starts a run, with the user's driver if there is one.
pub fn start<'a>(scenario: &'a Scenario, driver: Option<&Pool>) -> Run<'a> {
    let mut run = scenario.start();
    driver.iter().for_each(|pool| run.use_driver(&|| pool.lend()));
    run
}

/// Runs to the scenario's end, or until a driver or an output fails or the user interrupts.
pub fn to_the_end(
    scenario: &Scenario,
    run: &mut Run<'_>,
    outputs: &mut Outputs,
    show_progress: bool,
) -> Result<()> {
    let (end, started, interrupted) =
        (scenario.duration(), Instant::now(), console::interruption());
    let mut bar = None;
    while run.now() < end {
        let until = end.min(run.simulation().next_work() + scenario.setup().task_cycle * SLICE);
        if !run.advance(until, outputs) || outputs.has_failed() {
            break;
        } else if interrupted.load(Ordering::Relaxed) {
            return Err(Stop::Interrupted);
        } else if show_progress && started.elapsed() > Duration::from_millis(500) {
            let bar = bar.get_or_insert_with(|| {
                console::progress_bar(end.micros(), "{bar:40} {percent}% simulated, {eta} to go")
            });
            bar.set_position(until.micros());
        }
    }
    Ok(())
}

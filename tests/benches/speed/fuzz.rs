//! What fuzzing costs beside a plain run, and what a second core brings.

use x2xsim_scenarios::Scenario;
use x2xsim_scenarios::fuzz::{Campaign, Options, Share};

use crate::measure::{Report, Target, best_nanos, example, module_cycle};

/// The nanoseconds that a campaign takes, and the module-cycles in it.
fn campaign(scenario: &Scenario, runs: u64, threads: usize) -> (f64, f64) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads");
    let campaign = Campaign::new(scenario, &Options::default(), 1, None).expect("a campaign");
    let mut module_cycles = 0;
    let nanos = best_nanos(|| {
        module_cycles = pool.install(|| campaign.search(Share::whole(runs), &|| true)).module_cycles
    });
    (nanos, module_cycles as f64)
}

pub fn measure(report: &mut Report) {
    let rack = example("busy-rack");
    let (nanos, module_cycles) = campaign(&rack, 2000, 1);
    report.against(
        "busy-rack: a fuzzed module-cycle to a plain one",
        nanos / module_cycles / module_cycle(&rack),
        "×",
        Target::AtMost(2.0),
    );

    const RUNS: u64 = 20_000;
    let small = example("forward-recovery");
    let [one, two] = [1, 2].map(|threads| campaign(&small, RUNS, threads).0);
    report.figure("forward-recovery: fuzz runs on one core", RUNS as f64 * 1e9 / one, "/s");
    report.against("fuzz runs on two cores to one", one / two, "×", Target::AtLeast(1.7));
}

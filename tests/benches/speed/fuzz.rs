//! What fuzzing costs beside a plain run, and what a second core brings.

use x2xsim_scenarios::Scenario;
use x2xsim_scenarios::fuzz::{Campaign, Options, Share};

use crate::measure::{Report, TURNS, Target, example, in_turns, module_cycles, nanos};

/// Measures a campaign: its nanoseconds, and the module-cycles in it.
fn campaign(scenario: &Scenario, runs: u64, threads: usize) -> impl Fn() -> (f64, f64) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads");
    move || {
        let options = Options::default();
        let campaign = Campaign::new(scenario, &options, 1, None).expect("a campaign");
        let mut module_cycles = 0;
        let nanos = nanos(|| {
            module_cycles =
                pool.install(|| campaign.search(Share::whole(runs), &|| true)).module_cycles
        });
        (nanos, module_cycles as f64)
    }
}

pub fn measure(report: &mut Report) {
    let rack = example("busy-rack");
    let search = campaign(&rack, 100, 1);
    let mut fuzzed = || {
        let (nanos, module_cycles) = search();
        nanos / module_cycles
    };
    let [fuzzed, plain] = in_turns(TURNS, [&mut fuzzed, &mut module_cycles(&rack)]);
    report.against(
        "busy-rack: a fuzzed module-cycle to a plain one",
        fuzzed / plain,
        "×",
        Target::AtMost(2.0),
    );

    const RUNS: u64 = 600;
    let small = example("forward-recovery");
    let [one, two] = [1, 2].map(|threads| campaign(&small, RUNS, threads));
    // Many turns, because two cores are undisturbed together less often than one is.
    let [one, two] = in_turns(4 * TURNS, [&mut || one().0, &mut || two().0]);
    report.figure("forward-recovery: fuzz runs on one core", RUNS as f64 * 1e9 / one, "/s");
    report.against("fuzz runs on two cores to one", one / two, "×", Target::AtLeast(1.7));
}

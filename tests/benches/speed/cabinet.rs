//! A year in the cabinet.

use x2xsim_scenarios::Time;

use crate::measure::{Report, Target, best_nanos, example};

/// The whole year would take too long without skipping.
const COMPARED: Time = Time::from_secs(3600);

pub fn measure(report: &mut Report) {
    let mut year = example("cabinet-year");
    let whole = best_nanos(|| assert!(year.run().passed()));
    report.figure("cabinet-year: 365 days at a 1 ms cycle", whole / 1e9, "s");

    let share = COMPARED.secs_f64() / year.duration().secs_f64();
    year.set_duration(COMPARED);
    let fingerprint = year.run().fingerprint();
    let [skipping, not_skipping] = [true, false].map(|skip| {
        best_nanos(|| {
            let mut run = year.start();
            if !skip {
                run.simulation().never_skip();
            }
            run.advance(COMPARED, &mut ());
            assert_eq!(run.finish().fingerprint(), fingerprint);
        })
    });
    report.against(
        &format!("its first {COMPARED}: `--no-skip` to skipping, with the same fingerprint"),
        not_skipping / skipping,
        "×",
        Target::AtLeast(100.0),
    );
    report.figure("the year with `--no-skip`, at that pace", not_skipping / share / 60e9, "min");
}

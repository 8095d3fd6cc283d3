//! Busy serial modules on an X2X Link, beside an empty ring in SystemC.

use std::process::Command;

use x2xsim_scenarios::Time;
use x2xsim_tests::{Call, bench, repository, scenario, serial_rack};

use crate::measure::{Report, Target, best_nanos, example, module_cycle, nanos};

/// The cost of an empty station-cycle in SystemC and of a busy module-cycle, in nanoseconds.
///
/// They take turns, because the pace of a shared machine changes from second to second.
fn beside_systemc() -> (f64, f64) {
    const CYCLES: u64 = 50_000;
    const TURNS: usize = 150;
    let ring = bench!();
    let (source, program) = (repository("tests/benches/speed/systemc_ring.cpp"), ring.path("ring"));
    Call::of(
        Command::new("g++")
            .args(["-O2", "-std=c++17"])
            .arg(source)
            .args(["-lsystemc", "-o"])
            .arg(&program),
    )
    .exits(0);
    let empty = || -> f64 {
        let output =
            Call::of(Command::new(&program).args(["16", &CYCLES.to_string()])).exits(0).stdout;
        output
            .rsplit_once('=')
            .and_then(|(_, nanos)| nanos.trim().parse().ok())
            .expect("its figure")
    };
    let mut rack = example("busy-rack");
    rack.set_duration(rack.setup().task_cycle * CYCLES);
    let busy = || nanos(|| assert!(rack.run().passed())) / (16 * CYCLES) as f64;
    (0..TURNS)
        .fold((f64::INFINITY, f64::INFINITY), |best, _| (best.0.min(empty()), best.1.min(busy())))
}

pub fn measure(report: &mut Report) {
    let (empty, busy) = beside_systemc();
    report.figure("SystemC: an empty station-cycle, 16 stations", empty, "ns");
    report.figure("busy-rack: a busy module-cycle", busy, "ns");
    report.against(
        "busy module-cycle to SystemC's empty one",
        busy / empty,
        "×",
        Target::AtMost(1.0),
    );

    let rack = |busy, quiet, duration| scenario(&serial_rack(busy, quiet, duration));
    let full = module_cycle(&rack(253, 0, "20s"));
    report.against(
        "a busy module-cycle, 253 stations to 16",
        full / module_cycle(&rack(16, 0, "100s")),
        "×",
        Target::AtMost(1.5),
    );
    let [alone, in_company] =
        [0, 252].map(|quiet| rack(1, quiet, "400s")).map(|rack| best_nanos(|| rack.run()));
    report.figure(
        "a quiet module-cycle, beside one busy module",
        (in_company - alone) / (252.0 * 1e6),
        "ns",
    );

    let bench = bench!();
    let traced = best_nanos(|| {
        bench.call("run example:busy-rack --duration 10s --trace /dev/null").exits(0)
    });
    report.figure(
        "busy-rack with `--trace`: a module-cycle",
        traced / (16.0 * Time::from_secs(10).cycle(Time::from_micros(400)) as f64),
        "ns",
    );

    let [short, long] = ["2s", "20s"].map(|duration| {
        bench.write("rack.toml", serial_rack(253, 0, duration));
        bench.peak_megabytes("run rack.toml --json")
    });
    report.against("peak memory, 253 busy serial modules", long, "MB", Target::AtMost(64.0));
    report.against("peak memory, 20 s to 2 s", long / short, "×", Target::AtMost(1.1));
}

//! Busy serial modules on an X2X Link, beside an empty ring in SystemC.

use std::process::Command;

use x2xsim_scenarios::Time;
use x2xsim_tests::{Call, bench, repository, scenario, serial_rack};

use crate::measure::{
    Report, TURNS, Target, best_nanos, example, in_turns, module_cycles, nanos, slices,
};

/// The cost of an empty station-cycle in SystemC and of a busy module-cycle, in nanoseconds.
fn beside_systemc() -> [f64; 2] {
    const CYCLES: u64 = 50_000;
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
    let mut empty = || -> f64 {
        let output =
            Call::of(Command::new(&program).args(["16", &CYCLES.to_string()])).exits(0).stdout;
        output
            .rsplit_once('=')
            .and_then(|(_, nanos)| nanos.trim().parse().ok())
            .expect("its figure")
    };
    let mut rack = example("busy-rack");
    rack.set_duration(rack.setup().task_cycle * CYCLES);
    let mut busy = || nanos(|| assert!(rack.run().passed())) / (16 * CYCLES) as f64;
    in_turns(3 * TURNS, [&mut empty, &mut busy])
}

pub fn measure(report: &mut Report) {
    let [empty, busy] = beside_systemc();
    report.figure("SystemC: an empty station-cycle, 16 stations", empty, "ns");
    report.figure("busy-rack: a busy module-cycle", busy, "ns");
    report.against(
        "busy module-cycle to SystemC's empty one",
        busy / empty,
        "×",
        Target::AtMost(1.0),
    );

    let [few, many, alone, in_company] = [(16, 0), (253, 0), (1, 0), (1, 252)]
        .map(|(busy, quiet)| scenario(&serial_rack(busy, quiet, "1d")));
    let [few, many] = in_turns(TURNS, [&mut module_cycles(&few), &mut module_cycles(&many)]);
    report.against("a busy module-cycle, 253 stations to 16", many / few, "×", Target::AtMost(1.5));
    let [mut alone, mut in_company] =
        [&alone, &in_company].map(|rack| slices(rack, Time::from_secs(1), 100_000, 252));
    let [alone, in_company] = in_turns(TURNS, [&mut alone, &mut in_company]);
    report.figure("a quiet module-cycle, beside one busy module", in_company - alone, "ns");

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

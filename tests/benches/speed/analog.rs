//! The analog modules at both fidelities.

use std::hint::black_box;

use x2xsim_devices::field::analog::{MODULATOR_RATE, Modulator};
use x2xsim_scenarios::{Scenario, Time};
use x2xsim_tests::scenario;

use crate::measure::{Report, TURNS, Target, example, in_turns, module_cycles, nanos, slices};

/// Input modules whose channels each read a HART transmitter with a moving value, 50 times a second.
fn rack(modules: usize, fidelity: &str) -> Scenario {
    let mut text = format!("format = 1\nduration = '1d'\nfidelity = '{fidelity}'\n");
    text += "x2x = { cycle = '1ms' }\n";
    for number in 1..=modules {
        text += &format!("[[module]]\nname = 'ai{number}'\ntype = 'X20AI2438'\n");
        for channel in 1..=2 {
            text += &format!(
                "[[device]]\nname = 'pt{number}-{channel}'\ntype = 'hart-transmitter'\nport = 'ai{number}.{channel}'\n"
            );
            text += "pv = [50, { sine = 20, frequency = '3Hz' }]\n";
        }
    }
    scenario(&text)
}

/// The cost of one sample in the modulator and the four integrators alone, in nanoseconds.
fn bare_sample() -> f64 {
    const SAMPLES: u32 = 5_000_000;
    let run = || {
        let (mut modulator, input) = (Modulator::default(), black_box(Modulator::FEEDBACK / 11));
        (0..SAMPLES).for_each(|_| modulator.clock(input));
        modulator.integrators
    };
    nanos(run) / f64::from(SAMPLES)
}

pub fn measure(report: &mut Report) {
    let (serial, fast, waveform) = (example("busy-rack"), rack(16, "fast"), rack(1, "waveform"));
    let [serial, fast] = in_turns(TURNS, [&mut module_cycles(&serial), &mut module_cycles(&fast)]);
    report.figure("`fast`: a module-cycle with two live channels and HART", fast, "ns");
    report.against("that to a busy serial module-cycle", fast / serial, "×", Target::AtMost(2.0));

    let mut cycle = slices(&waveform, Time::from_secs(1), 5000, 1);
    let [bare, cycle] = in_turns(TURNS, [&mut bare_sample, &mut cycle]);
    let sample = cycle / (2.0 * f64::from(MODULATOR_RATE) / 1000.0);
    report.figure("a bare loop of the modulator and four integrators: a sample", bare, "ns");
    report.figure("`waveform`: a sample of such a channel", sample, "ns");
    report.against("that to the bare loop", sample / bare, "×", Target::AtMost(5.0));
}

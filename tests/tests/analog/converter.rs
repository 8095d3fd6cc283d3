//! The input's filters against their formulas, and the two fidelities against each other.

use std::f64::consts::{PI, TAU};

use x2xsim_tests::{Recording, scenario};

use crate::*;

/// The step of normalisation 11, in mA.
const LSB: f64 = 25.0 / 65_535.0;

/// The time in seconds and the value in mA of each conversion.
fn conversions(
    fidelity: &str,
    samplerate: u32,
    duration: &str,
    hart: u8,
    rest: &str,
) -> Vec<(f64, f64)> {
    let registers = format!("AnMode_1 = 49, Samplerate_1 = {samplerate}, HartNodeCnt_1 = {hart}");
    let keys = format!("cyclic = ['AnalogInput01_raw', 'AnalogSampletime01']\n{rest}");
    let run = Recording::of(&scenario(&rig("AI", fidelity, duration, &registers, &keys)), true);
    let conversion = |(time, stamp): (Time, &str)| {
        (stamp.parse::<f64>().unwrap() / 1e6, run.value_at("m.AnalogInput01_raw", time) * LSB)
    };
    run.changes("m.AnalogSampletime01").into_iter().skip(1).map(conversion).collect()
}

#[test]
fn gain_phase_and_notches_are_those_of_a_sinc4_behind_a_low_pass() {
    // The pass band, -3 dB, the first notch, mains beside it, the first side lobe, and the low-pass.
    let cases = [
        (96, 3.0),
        (96, 11.375),
        (96, 50.0),
        (96, 60.0),
        (96, 71.5),
        (80, 60.0),
        (480, 50.0),
        (9, 100.0),
    ];
    for (fidelity, (samplerate, frequency)) in
        FIDELITIES.into_iter().flat_map(|own| cases.map(|case| (own, case)))
    {
        let (period, lag) = (f64::from(samplerate) / 4800.0, f64::atan(frequency / 100.0));
        let angle = PI * frequency * period;
        let gain = (angle.sin() / angle).powi(4) * lag.cos();
        let current = source(&format!("['12mA', {{ sine = '8mA', frequency = '{frequency}Hz' }}]"));
        let results = conversions(fidelity, samplerate, "800ms", 0, &current);
        assert!(results.len() >= 4);
        // A stamp is cut to whole µs.
        let tolerance = LSB + 8.0 * gain * TAU * frequency * 1e-6;
        for (time, value) in results.into_iter().filter(|(time, _)| *time > 0.06) {
            let expected =
                12.0 + 8.0 * gain * (TAU * frequency * (time - 2.0 * period) - lag).sin();
            assert!(
                (value - expected).abs() < tolerance,
                "{fidelity} {frequency} Hz: {value} for {expected}"
            );
        }
    }
}

#[test]
fn a_step_settles_as_the_integral_of_the_impulse_response() {
    let (period, time_constant) = (0.02, 1.0 / (TAU * 100.0));
    let sinc4_step = |periods: f64| {
        let terms = [1.0, -4.0, 6.0, -4.0, 1.0].into_iter().zip(0..);
        terms.map(|(factor, k)| factor * (periods - f64::from(k)).max(0.0).powi(4)).sum::<f64>()
            / 24.0
    };
    assert_eq!([1.0, 2.0, 3.0, 4.0].map(sinc4_step), [1.0 / 24.0, 0.5, 23.0 / 24.0, 1.0]);
    let step = source("'4mA'") + &action(203, "set = { 'source.current' = '20mA' }");
    for fidelity in FIDELITIES {
        let results = conversions(fidelity, 96, "400ms", 0, &step);
        assert_eq!(results.iter().filter(|(_, value)| (4.001..19.999).contains(value)).count(), 4);
        for (time, value) in results {
            let slice = |index| {
                let lag = (f64::from(index) + 0.5) / 500.0;
                (-lag).exp() / 500.0 * sinc4_step((time - 0.203 - lag * time_constant) / period)
            };
            let expected = 4.0 + 16.0 * (0..10_000).map(slice).sum::<f64>();
            assert!(
                (value - expected).abs() < 2.0 * LSB,
                "{fidelity} at {time}: {value} for {expected}"
            );
        }
    }
}

#[test]
fn the_fidelities_agree_within_2_lsb_on_steps_ramps_noise_saturation_and_hart() {
    let terms = "pv = [{ points = [['0s', 0], ['900ms', 110], ['900ms', 30]] }, { sine = 9, frequency = '7Hz' }, { noise = 0.1 }]";
    let rest = transmitter(terms)
        + &fault("open-wire", 1501, 40, "port = 'm.1'")
        + &fault("noise", 1700, 99, "port = 'm.1'");
    for samplerate in [48, 96, 481, 1023] {
        let [fast, waveform] =
            FIDELITIES.map(|fidelity| conversions(fidelity, samplerate, "2s", 1, &rest));
        assert!(fast.len() >= 5 && fast.len() == waveform.len());
        for (fast, waveform) in fast.into_iter().zip(waveform) {
            assert!(
                fast.0 == waveform.0 && (fast.1 - waveform.1).abs() < 2.01 * LSB,
                "{fast:?} {waveform:?}"
            );
        }
    }
}

#[test]
fn hart_shows_in_a_fast_reading_and_hardly_in_a_slow_one() {
    for fidelity in FIDELITIES {
        let ripple = |samplerate, hart| {
            let results = conversions(fidelity, samplerate, "2s", hart, &transmitter("pv = 50"));
            results.iter().map(|(_, value)| (value - 12.0).abs()).fold(0.0, f64::max)
        };
        assert!(ripple(9, 0) < LSB && ripple(9, 1) > 20.0 * LSB, "{fidelity}");
        assert!(ripple(480, 1) < ripple(9, 1) / 4.0, "{fidelity}");
    }
}

#[test]
fn conversions_come_at_4800_over_samplerate_whatever_the_bus_does() {
    for (samplerate, millis) in [
        (9, 1.875),
        (48, 10.0),
        (80, 16.667),
        (96, 20.0),
        (160, 33.333),
        (192, 40.0),
        (320, 66.667),
        (480, 100.0),
        (960, 200.0),
    ] {
        let results = conversions("fast", samplerate, "1500ms", 0, &source("'9mA'"));
        assert!(results.len() > 2 && results[0].0 > 4.0 * millis / 1e3);
        assert!(
            results.windows(2).all(|pair| ((pair[1].0 - pair[0].0) * 1e3 - millis).abs() < 0.002)
        );
    }
}

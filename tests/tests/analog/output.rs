//! The X20AO2438's scalings, ramp, filter, status bits and OSP.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use x2xsim_scenarios::Scenario;
use x2xsim_tests::{Recording, example_text};

use crate::*;

fn run(duration: &str, registers: &str, keys: &str, rest: &str) -> Recording {
    let keys = format!("{keys}\n{}{rest}", device("load", "load", "resistance = '500ohm'"));
    on_both_channels(&rig("AO", "fast", duration, &format!("{NO_HART}, {registers}"), &keys))
}

fn output(at: u64, value: i32) -> String {
    write(at, "AnalogOutput01", value)
}

#[test]
fn each_scaling_has_the_data_sheets_step_and_range() {
    let cases = [
        (17, 32_767, 0.0, 610.352),
        (33, 32_767, 4.0, 488.281),
        (65, 24_000, 0.0, 1000.0),
        (129, 65_535, 0.0, 305.176),
    ];
    for (mode, most, zero, nanoamps) in cases {
        for model in ["standard", "osp", "bus-controller"] {
            let start = if model == "osp" { write(0, "OSPValid", 1) } else { String::new() };
            let rest = start + &output(400, most.max(32_767));
            let run = run(
                "800ms",
                &format!("AnalogMode01 = {mode}"),
                &format!("function_model = '{model}'"),
                &rest,
            );
            let [first, full] = values(&run, "load.current", [399, 799]);
            assert!(
                first == zero && (full - zero - f64::from(most) * nanoamps / 1e6).abs() < 2e-5,
                "{mode}: {full}"
            );
        }
    }
}

/// The share of a step that a Butterworth low-pass of second order at 19 Hz lets through.
fn step_response(millis: f64) -> f64 {
    let angle = TAU * 19.0 * FRAC_1_SQRT_2 * millis.max(0.0) / 1e3;
    1.0 - (-angle).exp() * (angle.cos() + angle.sin())
}

#[test]
fn a_channel_that_is_off_drives_nothing_and_a_negative_value_counts_as_0() {
    let rest = output(0, -5000) + &write(400, "AnalogMode01", 33) + &write(800, "AnalogMode01", 32);
    let run = run("1200ms", "AnalogMode01 = 32", "", &rest);
    assert_eq!(values(&run, "load.current", [399, 799, 1199]), [0.0, 4.0, 0.0]);
    assert_eq!(run.changes("m.AnalogStatus01").len(), 1);
}

/// Data sheet, 11.13.
#[test]
fn a_value_that_follows_within_1_ms_waits() {
    let load = device("load", "load", "resistance = '500ohm'");
    let second = output(0, 16_384).replace("0ms", "400.2ms");
    let text = rig("AO", "fast", "450ms", NO_HART, &(load + &output(400, 8192) + &second));
    let run = on_both_channels(&text.replace("'1ms'", "'200us'"));
    // The first value reaches the module two cycles after the task wrote it.
    let expected = 4.0 + 4.0 * step_response(9.6) + 4.0 * step_response(8.6);
    assert!((run.value_at("load.current", ms(410)) - expected).abs() < 2e-6);
}

/// Data sheet, 11.5.2.
#[test]
fn each_step_and_each_clock_of_dacslewrate_gives_its_slope() {
    let clocks = [
        257_730, 198_410, 152_440, 131_580, 115_740, 69_440, 37_590, 25_770, 20_160, 16_030,
        10_290, 8280, 6900, 5530, 4240, 3300,
    ];
    let of_clocks = (0..).zip(clocks).map(|(code, clock)| (code << 8, clock));
    let of_steps =
        (0..).zip([1, 2, 4, 8, 16, 32, 64, 128]).map(|(code, step)| (0xf00 | code, step * 3300));
    for (bits, units_a_second) in of_clocks.chain(of_steps) {
        let registers = format!("AnalogMode01 = 129, DACSlewrate01 = {}", 0x8000 | bits);
        let run = run("300ms", &registers, "", &output(100, 65_535));
        // The filter has settled on the ramp, and the steepest one is not over.
        let [from, to] = values(&run, "load.current", [225, 255]);
        let expected = f64::from(units_a_second) * 0.03 * 305.176e-6;
        assert!(
            ((to - from) / expected - 1.0).abs() < 1e-4,
            "{bits:x}: {} for {expected}",
            to - from
        );
    }
}

#[test]
fn gain_offset_and_drift_are_added_on_request_and_bounded() {
    let errors = "gain_error = '0.02%'\noffset_error = '-0.01%'\ngain_drift = '0.005%'\noffset_drift = '0.002%'\n\
                  temperature = { points = [['1s', '25degC'], ['3s', '45degC']] }";
    // Gain is of the output value, offset of the output range.
    for (mode, value, range) in [(33, 16_384, 16.0), (65, 12_000, 24.0)] {
        let run = run("4s", &format!("AnalogMode01 = {mode}"), errors, &output(0, value));
        for (at, warming) in [(999, 0.0), (2999, 10.0), (3999, 20.0)] {
            let expected = 12.0 * (1.0002 + 5e-5 * warming) + range * (-1e-4 + 2e-5 * warming);
            assert!(
                (run.value_at("load.current", ms(at)) - expected).abs() < 1e-6,
                "{mode} at {at}"
            );
        }
    }
    let error =
        Scenario::parse(&rig("AO", "fast", "1s", NO_HART, "gain_error = '0.03%'")).unwrap_err();
    assert!(error.to_string().contains("0.025"), "{error}");
}

#[test]
fn the_largest_errors_do_not_make_the_largest_load_an_open_line() {
    let keys = "gain_error = '0.025%'\noffset_error = '0.025%'\ngain_drift = '0.0055%'\n\
                offset_drift = '0.0035%'\ntemperature = '60degC'";
    let rest = output(0, 24_000) + &action(0, "set = { 'load.resistance' = '600ohm' }");
    let run = run("400ms", "AnalogMode01 = 65", keys, &rest);
    // 24 mA and 0.05 % + 35 · 0.009 %.
    assert_eq!(values(&run, "load.current", [399]), [24.0876]);
    assert_eq!(last(&run, "AnalogStatus01"), 0.0);
}

#[test]
fn a_step_has_the_response_of_a_second_order_low_pass_at_19_hz() {
    let run = run("600ms", "AnalogMode01 = 33", "", &output(400, 16_384));
    for millis in 0..150 {
        // The value reaches the module two cycles after the task wrote it.
        let expected = 4.0 + 8.0 * step_response(millis as f64);
        assert!(
            (run.value_at("load.current", ms(402 + millis)) - expected).abs() < 2e-6,
            "{millis}"
        );
    }
}

#[test]
fn the_ramp_takes_the_range_over_step_and_clock() {
    for (slewrate, seconds) in
        [(0x8202, 32_767.0 / (4.0 * 152_440.0)), (0x8f04, 32_767.0 / (16.0 * 3300.0))]
    {
        let run = run("1500ms", &format!("DACSlewrate01 = {slewrate}"), "", &output(400, 32_767));
        // The area above the response is half the ramp, and the filter's delay.
        let shortfall = (402..1500)
            .map(|millis| (19.999_512 - run.value_at("load.current", ms(millis))) / 15.999_512);
        let delay = (shortfall.sum::<f64>() - 0.5) / 1e3;
        assert!((delay - seconds / 2.0 - 2f64.sqrt() / (TAU * 19.0)).abs() < 3e-4, "{delay}");
    }
}

#[test]
fn an_open_line_too_high_a_load_and_faults_show_in_the_status() {
    let rest = output(0, 16_384)
        + &faults_in_turn(400, 50, &FIELD_FAULTS)
        + &action(900, "set = { 'load.resistance' = '2kohm' }");
    let instants = [399, 440, 540, 640, 740, 840, 940];
    let checked = run("1s", "AnalogMode01 = 33", "", &rest);
    assert_eq!(
        values(&checked, "m.AnalogStatus01", instants),
        [0, 4, 0, 8, 128, 132, 4].map(f64::from)
    );
    assert_eq!(values(&checked, "load.current", instants), [12.0, 0.0, 0.0, 12.0, 12.0, 0.0, 7.2]);
    let unchecked = run("1s", "AnalogMode01 = 35", "", &rest);
    assert_eq!(
        values(&unchecked, "m.AnalogStatus01", instants),
        [0, 0, 0, 0, 128, 128, 0].map(f64::from)
    );
}

#[test]
fn the_other_function_models_have_the_same_status_bits() {
    let port = "port = 'm.1'";
    let faults = fault("open-wire", 100, 900, port)
        + &fault("converter-error", 100, 900, port)
        + &fault("supply-dip", 100, 900, "module = 'm'");
    for (model, start) in [(1, write(0, "OSPValid", 1)), (254, String::new())] {
        let keys = format!("function_model = {model}");
        let run = run("200ms", "AnalogMode01 = 33", &keys, &(start + &faults));
        assert_eq!(last(&run, "AnalogStatus01"), f64::from(0b1000_1100));
    }
}

#[test]
fn a_lost_link_brings_the_osp_value_the_last_value_or_no_current() {
    let rest = output(0, 16_384) + &fault("lost-cycle", 1000, 500, "");
    let start = write(500, "OSPValid", 1) + &write(2000, "OSPValid", 0);
    let instants = [499, 999, 1499, 1999, 2399];
    for (mode, fallback) in [(0, 8.0), (1, 12.0)] {
        let registers = format!("CfgOSPMode01 = {mode}, CfgOSPValue01 = 8192");
        let run = run("2400ms", &registers, "function_model = 'osp'", &(rest.clone() + &start));
        assert_eq!(values(&run, "load.current", instants), [0.0, 12.0, fallback, 12.0, fallback]);
    }
    let standard = run("2400ms", "AnalogMode01 = 33", "", &rest);
    assert_eq!(values(&standard, "load.current", instants), [12.0, 12.0, 0.0, 12.0, 12.0]);
}

#[test]
fn the_osp_value_is_taken_over_only_while_ospvalid_is_set() {
    let rest = write(100, "OSPValid", 1)
        + &write(200, "OSPValid", 0)
        + &write(300, "CfgOSPValue01", 24_576)
        + &write(700, "OSPValid", 1)
        + &write(800, "OSPValid", 0);
    let run = run("1200ms", "CfgOSPValue01 = 8192", "function_model = 'osp'", &rest);
    assert_eq!(values(&run, "load.current", [699, 1199]), [8.0, 16.0]);
}

/// Data sheet, 11.10.1.
#[test]
fn after_a_restart_of_the_controller_the_osp_value_stays_until_ospvalid_is_set_again() {
    let start = |at| write(at, "OSPValid", 1) + &output(at, 16_384);
    let rest = start(100) + &fault("controller-restart", 500, 100, "") + &start(1200);
    let registers = "AnalogMode01 = 129, CfgOSPValue01 = 49152";
    let run = run("1600ms", registers, "function_model = 'osp'", &rest);
    assert_eq!(values(&run, "load.current", [499, 1199, 1599]), [5.0, 15.0, 5.0]);
    assert_eq!(values(&run, "m.ModuleOk", [499, 590, 1199]), [1.0, 0.0, 1.0]);
}

#[test]
fn an_unramped_step_disturbs_a_frame_and_a_ramped_one_does_not() {
    let steps: String = (0..20)
        .map(|step| output(1000 + 330 * step, if step % 2 == 0 { 32_767 } else { 2048 }))
        .collect();
    let keys = device("valve", "hart-positioner", "") + &steps;
    for fidelity in FIDELITIES {
        let failed = |slewrate: u16| {
            let registers = format!("DACSlewrate01 = {slewrate}, HartPreamble_1 = 5");
            let run = on_both_channels(&rig("AO", fidelity, "8s", &registers, &keys));
            counters(&run).iter().sum::<f64>()
        };
        assert!(failed(0x0202) >= 5.0, "{fidelity}");
        assert_eq!(failed(0x8202), 0.0, "{fidelity}");
    }
}

#[test]
fn a_positioner_reports_its_setpoint_and_follows_it_with_its_lag() {
    let keys = device("valve", "hart-positioner", "lag = '1s'") + &output(20_000, 24_576);
    let run = on_both_channels(&rig("AO", "fast", "40s", "DACSlewrate01 = 0x8202", &keys));
    // Bus, ramp and filter take 2, 20 and 12 ms.
    assert!(
        (run.value_at("valve.position", ms(21_034)) - 75.0 * (1.0 - (-1f64).exp())).abs() < 0.05
    );
    assert_eq!(
        ["PvInput01_01", "PvInput01_02", "PvUnit01_01"].map(|name| last(&run, name)),
        [75.0, 75.0, 57.0]
    );
}

#[test]
fn an_output_wired_to_an_input_reads_the_same_at_both_fidelities() {
    let text = example_text("osp-fallback");
    let [fast, waveform] =
        FIDELITIES.map(|own| Recording::passing(&format!("fidelity = '{own}'\n{text}")));
    let gap = |millis| {
        fast.value_at("ai.AnalogInput01", ms(millis))
            - waveform.value_at("ai.AnalogInput01", ms(millis))
    };
    assert!((0..2000).all(|millis| gap(millis).abs() <= 1.0));
}

#[test]
fn an_output_has_an_open_line_while_the_input_that_it_drives_is_pulled() {
    let text = example_text("osp-fallback");
    let text = text.replace("\"OSPComByte\"]", "\"OSPComByte\", \"AnalogStatus01\"]");
    let run = Recording::passing(&(text + &fault("module-pulled", 500, 20, "module = 'ai'")));
    assert_eq!(values(&run, "ao.AnalogStatus01", [499, 515, 540]), [0.0, 4.0, 0.0]);
}

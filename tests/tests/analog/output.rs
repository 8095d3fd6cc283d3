//! The X20AO2438's scalings, ramp, filter, status bits and OSP.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use x2xsim_tests::Recording;

use crate::*;

fn run(duration: &str, registers: &str, keys: &str, rest: &str) -> Recording {
    let keys = format!("{keys}\n{}{rest}", device("load", "load", "resistance = '500ohm'"));
    Recording::passing(&rig("AO", "fast", duration, &format!("{NO_HART}, {registers}"), &keys))
}

fn output(at: u64, value: i32) -> String {
    action(at, &format!("write = {{ 'm.AnalogOutput01' = {value} }}"))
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
        for model in ["standard", "bus-controller"] {
            let rest = output(400, most.max(32_767));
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

#[test]
fn a_step_has_the_response_of_a_second_order_low_pass_at_19_hz() {
    let run = run("600ms", "AnalogMode01 = 33", "", &output(400, 16_384));
    for millis in 0..150 {
        // The value reaches the module two cycles after the task wrote it.
        let angle = TAU * 19.0 * FRAC_1_SQRT_2 * millis as f64 / 1e3;
        let expected = 12.0 - 8.0 * (-angle).exp() * (angle.cos() + angle.sin());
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
    let port = "port = 'm.1'";
    let faults = [
        ("open-wire", port),
        ("short-circuit", port),
        ("converter-error", port),
        ("supply-dip", "module = 'm'"),
    ];
    let faults: String = (0..)
        .zip(faults)
        .map(|(step, (kind, keys))| fault(kind, 400 + 100 * step, 50, keys))
        .collect();
    let rest = output(0, 16_384) + &faults + &action(800, "set = { 'load.resistance' = '2kohm' }");
    let instants = [399, 440, 540, 640, 740, 840];
    let checked = run("900ms", "AnalogMode01 = 33", "", &rest);
    assert_eq!(values(&checked, "m.AnalogStatus01", instants), [0, 4, 0, 8, 128, 4].map(f64::from));
    assert_eq!(values(&checked, "load.current", instants), [12.0, 0.0, 0.0, 12.0, 12.0, 7.2]);
    let unchecked = run("900ms", "AnalogMode01 = 35", "", &rest);
    assert_eq!(
        values(&unchecked, "m.AnalogStatus01", instants),
        [0, 0, 0, 0, 128, 0].map(f64::from)
    );
}

#[test]
fn a_lost_link_brings_the_osp_value_the_last_value_or_no_current() {
    let rest = output(0, 16_384) + &fault("lost-cycle", 1000, 500, "");
    let start =
        action(500, "write = { 'm.OSPValid' = 1 }") + &action(2000, "write = { 'm.OSPValid' = 0 }");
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
    let write =
        |at, register, value| action(at, &format!("write = {{ 'm.{register}' = {value} }}"));
    let rest = write(100, "OSPValid", 1)
        + &write(200, "OSPValid", 0)
        + &write(300, "CfgOSPValue01", 24_576)
        + &write(700, "OSPValid", 1)
        + &write(800, "OSPValid", 0);
    let run = run("1200ms", "CfgOSPValue01 = 8192", "function_model = 'osp'", &rest);
    assert_eq!(values(&run, "load.current", [699, 1199]), [8.0, 16.0]);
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
            let run = Recording::passing(&rig("AO", fidelity, "8s", &registers, &keys));
            ["Timeout", "RxError", "FrameError"]
                .map(|kind| last(&run, &format!("PvCountHart{kind}01")))
                .iter()
                .sum::<f64>()
        };
        assert!(failed(0x0202) >= 5.0, "{fidelity}");
        assert_eq!(failed(0x8202), 0.0, "{fidelity}");
    }
}

#[test]
fn a_positioner_reports_its_setpoint_and_follows_it_with_its_lag() {
    let keys = device("valve", "hart-positioner", "lag = '1s'") + &output(20_000, 24_576);
    let run = Recording::passing(&rig("AO", "fast", "40s", "DACSlewrate01 = 0x8202", &keys));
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
    let text = x2xsim_scenarios::examples::Example::named("osp-fallback").unwrap().text;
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
    let text = x2xsim_scenarios::examples::Example::named("osp-fallback").unwrap().text;
    let text = text.replace("\"OSPComByte\"]", "\"OSPComByte\", \"AnalogStatus01\"]");
    let run = Recording::passing(&(text + &fault("module-pulled", 500, 20, "module = 'ai'")));
    assert_eq!(values(&run, "ao.AnalogStatus01", [499, 515, 540]), [0.0, 4.0, 0.0]);
}

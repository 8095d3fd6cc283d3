//! The X20AI2438's values, limits and status bits.

use x2xsim_scenarios::Scenario;
use x2xsim_tests::{Recording, scenario};

use crate::*;

fn text(duration: &str, registers: &str, keys: &str) -> String {
    rig("AI", "fast", duration, &format!("{NO_HART}, {registers}"), keys)
}

/// A current that takes the next of these levels every 200 ms.
fn levels(milliamps: &[f64]) -> String {
    let set = |(step, level): (u64, _)| {
        action(200 * step, &format!("set = {{ 'source.current' = '{level}mA' }}"))
    };
    source("'12mA'") + &(0..).zip(milliamps).map(set).collect::<String>()
}

#[test]
fn each_normalisation_gives_the_data_sheets_worked_numbers() {
    let expected = [
        (1, [2621, 4718, 27_524, 32_767]),
        (17, [2000, 3600, 21_000, 25_000]),
        (33, [-4096, -819, 32_767, 32_767]),
        (49, [5243, 9437, 55_049, 65_535]),
    ];
    for (mode, numbers) in expected {
        let keys = "cyclic = ['AnalogInput01_raw']\n".to_owned() + &levels(&[2.0, 3.6, 21.0, 26.0]);
        let run = on_both_channels(&text("800ms", &format!("AnMode_1 = {mode}"), &keys));
        assert_eq!(
            values(&run, "m.AnalogInput01_raw", [199, 399, 599, 799]),
            numbers.map(f64::from)
        );
    }
}

#[test]
fn limits_follow_the_normalisation_and_bring_replacement_values() {
    for (mode, low, high) in
        [(7, 4718, 27_524), (23, 3600, 21_000), (39, -819, 32_767), (55, 9437, 55_049)]
    {
        let run = on_both_channels(&text(
            "1s",
            &format!("AnMode_1 = {mode}"),
            &levels(&[20.9, 3.0, 1.0, 21.1, 12.0]),
        ));
        assert_eq!(
            values(&run, "m.AnalogStatus01", [199, 399, 599, 799, 999]),
            [0.0, 1.0, 5.0, 2.0, 0.0]
        );
        assert_eq!(
            values(&run, "m.AnalogInput01", [399, 599, 799]),
            [low, low, high].map(f64::from)
        );
    }
}

#[test]
fn an_error_clears_only_beyond_the_hysteresis_and_monitoring_can_be_off() {
    let registers = "LowerLimit_1 = 8000, UpperLimit_1 = 15000, Hysteresis_1 = 500, ReplacementLower_1 = -1, ReplacementUpper_1 = -2, OpenLoopLimit_1 = 7995";
    let currents = levels(&[15.0, 15.01, 14.51, 14.5, 7.99, 8.49, 8.5]);
    let run = on_both_channels(&text("1400ms", registers, &currents));
    let instants = [199, 399, 599, 799, 999, 1199, 1399];
    assert_eq!(
        values(&run, "m.AnalogInput01", instants),
        [15_000.0, -2.0, -2.0, 14_500.0, -1.0, -1.0, 8500.0]
    );
    assert_eq!(values(&run, "m.AnalogStatus01", [999]), [5.0]);
    let run = on_both_channels(&text("200ms", "AnMode_1 = 17", ""));
    assert_eq!([last(&run, "AnalogStatus01"), last(&run, "AnalogInput01")], [0.0; 2]);
}

#[test]
fn the_limits_left_out_are_at_2_and_3_6_and_21_ma_with_a_hysteresis_of_about_100_ua() {
    let currents =
        levels(&[3.6, 3.59, 3.67, 3.71, 2.0, 1.99, 2.07, 2.11, 21.0, 21.01, 20.93, 20.89]);
    let instants: [u64; 12] = std::array::from_fn(|step| 200 * step as u64 + 199);
    // The printed defaults of the bus controller model are those of normalisation 00.
    for (model, mode) in [(0, 7), (0, 23), (0, 39), (0, 55), (254, 7)] {
        let expect = |(at, status): (&u64, u8)| {
            format!("[[expect]]\nsignal = 'm.AnalogStatus01'\nequals = {status}\nat = '{at}ms'\n")
        };
        let statuses = instants.iter().zip([0, 1, 1, 0, 1, 5, 5, 1, 0, 2, 2, 0]).map(expect);
        let keys = format!("function_model = {model}\n{currents}{}", String::from_iter(statuses));
        on_both_channels(&text("2400ms", &format!("AnMode_1 = {mode}"), &keys));
    }
}

#[test]
fn open_line_and_underflow_are_monitored_by_a_bit_each() {
    for (mode, expected) in [(19, [4.0, 3600.0]), (21, [1.0, 3600.0]), (17, [0.0, 1000.0])] {
        let run = on_both_channels(&text("200ms", &format!("AnMode_1 = {mode}"), &source("'1mA'")));
        assert_eq!(["AnalogStatus01", "AnalogInput01"].map(|name| last(&run, name)), expected);
    }
}

#[test]
fn a_channel_converts_only_while_it_is_on() {
    let keys = source("'24mA'") + &write(300, "AnMode_1", 23) + &write(600, "AnMode_1", 22);
    let run = on_both_channels(&text("900ms", "AnMode_1 = 22", &keys));
    // The filter takes four conversions to fill.
    let instants = [299, 379, 599, 620];
    assert_eq!(values(&run, "m.AnalogInput01", instants), [0.0, 0.0, 21_000.0, 0.0]);
    assert_eq!(values(&run, "m.AnalogStatus01", instants), [0.0, 0.0, 2.0, 0.0]);
}

#[test]
fn the_two_channels_have_their_own_rates_and_normalisations() {
    let second = device("other", "current-source", "current = '8mA'").replace("m.1", "m.2");
    let keys = format!(
        "cyclic = ['AnalogSampletime01', 'AnalogSampletime02']\n{}{second}{}",
        source("'12mA'"),
        write(100, "AnMode_2", 39),
    );
    let run = on_both_channels(&text("1s", "Samplerate_1 = 48, Samplerate_2 = 480", &keys));
    assert_eq!(["AnalogInput01", "AnalogInput02"].map(|name| last(&run, name)), [12_000.0, 8192.0]);
    let period = |signal| values(&run, signal, [900])[0] - values(&run, signal, [800])[0];
    assert_eq!(["m.AnalogSampletime01", "m.AnalogSampletime02"].map(period), [100_000.0; 2]);
    let count = |signal| run.changes(signal).iter().filter(|row| row.0 >= ms(800)).count();
    assert_eq!(["m.AnalogSampletime01", "m.AnalogSampletime02"].map(count), [20, 2]);
}

#[test]
fn the_error_delay_hides_a_short_break_and_the_composite_error_starts_afresh() {
    let broken = |at, span| fault("open-wire", at, span, "port = 'm.1'");
    let keys = source("'12mA'") + &broken(200, 150) + &broken(600, 3000) + &broken(4000, 5000);
    let run = on_both_channels(&text("8500ms", "ErrorDelay_1 = 10", &keys));
    let changes = run.changes("m.AnalogStatus01");
    assert!(changes[1].0 > ms(600 + 9 * 20), "{changes:?}");
    let sums: Vec<_> = changes.iter().filter(|(_, status)| *status == "21").collect();
    let began = changes.iter().find(|(time, _)| *time > ms(4000)).unwrap().0;
    assert_eq!(sums, [&(began + ms(4000), "21")]);
}

#[test]
fn a_write_to_another_register_leaves_the_composite_error_of_a_channel_that_is_off() {
    let keys = fault("supply-dip", 100, 900, "module = 'm'") + &write(500, "ErrorDelay_2", 3);
    let run = on_both_channels(&text("900ms", "AnMode_1 = 0, SumErrorDelay_1 = 200", &keys));
    let statuses = run.changes("m.AnalogStatus01").into_iter().map(|(_, status)| status);
    assert_eq!(statuses.collect::<Vec<_>>(), ["0", "128", "144"]);
}

#[test]
fn errors_wait_for_their_delays() {
    let shown = |delay| {
        let registers = format!("ErrorDelay_1 = {delay}, SumErrorDelay_1 = 123");
        let run = on_both_channels(&text("800ms", &registers, &levels(&[12.0, 24.0])));
        let [_, (overflow, "2"), (sum, "18")] = run.changes("m.AnalogStatus01")[..] else {
            panic!()
        };
        assert_eq!(sum - overflow, ms(123));
        overflow
    };
    assert_eq!([shown(0), shown(10)], [shown(1), shown(1) + ms(9 * 20)]);
}

#[test]
fn a_held_value_is_two_preparation_intervals_old_and_from_before_the_break() {
    let keys = "cyclic = ['AnalogInput01', 'AnalogInput01_raw']\n".to_owned()
        + &levels(&[12.0, 12.0, 16.0])
        + &fault("open-wire", 800, 300, "port = 'm.1'");
    let run = on_both_channels(&text(
        "1500ms",
        "AnMode_1 = 31, Samplerate_1 = 48, PreparationInterval_1 = 500",
        &keys,
    ));
    let reaches =
        |signal| run.changes(signal).into_iter().find(|(_, value)| *value == "12000").unwrap().0;
    assert!(reaches("m.AnalogInput01") - reaches("m.AnalogInput01_raw") >= ms(100));
    assert!((650..1200).all(|millis| run.value_at("m.AnalogInput01", ms(millis)) == 16_000.0));
    assert_eq!(values(&run, "m.AnalogInput01_raw", [1000]), [0.0]);
}

/// Data sheet, 3.2.1.3: at least two intervals, and at most one conversion more.
#[test]
fn a_held_value_comes_two_intervals_after_its_conversion() {
    let keys = "cyclic = ['AnalogInput01', 'AnalogInput01_raw']\n".to_owned()
        + &source("{ points = [['0s', '5mA'], ['2s', '15mA']] }");
    for interval in [0, 30, 70] {
        let registers = format!("AnMode_1 = 31, PreparationInterval_1 = {}", 10 * interval);
        let run = on_both_channels(&text("2s", &registers, &keys));
        let (raw, held) = (run.changes("m.AnalogInput01_raw"), run.changes("m.AnalogInput01"));
        assert!(held.len() > 20);
        for (shown, value) in &held[1..] {
            let delay = *shown - raw.iter().find(|row| row.1 == *value).unwrap().0;
            assert!((ms(2 * interval)..=ms(2 * interval + 20)).contains(&delay), "{delay}");
        }
    }
}

#[test]
fn a_converter_error_holds_value_and_time_stamp() {
    let keys = "cyclic = ['AnalogInput01', 'AnalogSampletime01']\n".to_owned()
        + &levels(&[12.0, 12.0, 16.0])
        + &fault("converter-error", 300, 400, "port = 'm.1'");
    let run = on_both_channels(&text("800ms", "Samplerate_1 = 96", &keys));
    assert_eq!(values(&run, "m.AnalogInput01", [699, 799]), [12_000.0, 16_000.0]);
    assert!((280_000.0..300_000.0).contains(&run.value_at("m.AnalogSampletime01", ms(699))));
}

#[test]
fn field_faults_set_their_status_bits() {
    let run = on_both_channels(&text(
        "2200ms",
        "Samplerate_1 = 96",
        &(source("'12mA'") + &faults_in_turn(200, 200, &FIELD_FAULTS)),
    ));
    let instants = [399, 799, 1199, 1599, 1999, 2199];
    assert_eq!(
        values(&run, "m.AnalogStatus01", instants),
        [0x05, 0x42, 0x08, 0x80, 0x85, 0].map(f64::from)
    );
    assert_eq!(
        values(&run, "m.AnalogInput01", instants),
        [3600, 21_000, 12_000, 12_000, 3600, 12_000].map(f64::from)
    );
}

#[test]
fn the_short_timestamp_is_the_lower_half_of_the_long_one() {
    let run = on_both_channels(&text("1s", "Samplerate_1 = 80", &source("'5mA'")));
    let long = last(&run, "AnalogSampletime01");
    assert!((980_000.0..1_000_000.0).contains(&long));
    assert_eq!(last(&run, "AnalogSampletime01_16bit"), f64::from(long as i32 as i16));
}

#[test]
fn gain_offset_drift_and_noise_are_added_on_request_and_bounded() {
    let errors = "gain_error = '0.04%'\noffset_error = '-0.004%'\ngain_drift = '0.003%'\noffset_drift = '0.0002%'\ntemperature = '45degC'\n";
    let run =
        on_both_channels(&text("200ms", "AnMode_1 = 23", &(errors.to_owned() + &source("'20mA'"))));
    assert_eq!(last(&run, "AnalogInput01"), 20_000.0 + 8.0 - 1.0 + 12.0 + 1.0);
    let run = Recording::passing(&text(
        "10s",
        "AnMode_1 = 23",
        &("noise = '50uA'\n".to_owned() + &source("'10mA'")),
    ));
    let squares =
        (10..500).map(|step| (run.value_at("m.AnalogInput01", ms(20 * step)) - 10_000.0).powi(2));
    assert!(((squares.sum::<f64>() / 490.0).sqrt() - 50.0).abs() < 6.0);
    let error = Scenario::parse(&text("1s", "AnMode_1 = 23", "gain_error = '0.05%'")).unwrap_err();
    assert!(error.to_string().contains("0.046"), "{error}");
}

#[test]
fn the_printed_defaults_of_the_bus_controller_model_get_a_warning() {
    let text = text(
        "300ms",
        "Samplerate_1 = 96",
        &("function_model = 254\n".to_owned() + &source("'4.5mA'")),
    );
    assert!(scenario(&text).warnings()[0].to_string().contains("LowerLimit_1 = 3600"));
    // 4500 is below the printed 4718, and AnMode 29 holds the last valid value, of which there is none.
    let run = on_both_channels(&text);
    assert_eq!(
        ["AnalogStatus01", "AnalogInput01", "AnalogInput01_raw"].map(|name| last(&run, name)),
        [1.0, 0.0, 4500.0]
    );
}

#[test]
fn a_current_comes_from_a_csv_file() {
    let bench = x2xsim_tests::bench!();
    let keys = source("{ csv = 'log.csv', column = 'flow' }")
        + "[[expect]]\nsignal = 'source.current'\nequals = '8mA'\nat = '250ms'";
    bench
        .write("log.csv", "time [s],flow [mA]\n0,4\n1,20\n")
        .write("a.toml", text("1s", "AnMode_1 = 23", &keys));
    bench.call("run a.toml").exits(0);
}

#[test]
fn wrong_terms_and_devices_say_what_is_wrong() {
    let cases = [
        (source("12"), "with its unit"),
        (source("[]"), "no terms"),
        (source("{ sine = '1mA' }"), "frequency"),
        (source("{ points = [['2s', '4mA'], ['1s', '5mA']] }"), "time order"),
        (source("{ nois = '1mA' }"), "did you mean `noise`"),
        (source("'1A'"), "protected up to"),
        (transmitter("pv = 1\nlimits = [10, 0]"), "the lower one first"),
        (transmitter("pv = 1\nsv_limits = [0, 1]"), "add `sv`"),
        (transmitter("pv = nan"), "plain number"),
        (transmitter("pv = 1\nrange = [1, 1]"), "not a range"),
        (transmitter("pv = 1\ntv = 2"), "add `sv`"),
        (transmitter("pv = 1\ntag = 'much too long'"), "up to 8"),
        (transmitter("pv = 1\nunit = 'barr'"), "did you mean `bar`"),
        (
            device("h", "hart-master", "requests = [{ at = '1s', hex = '02 00 00 01' }]"),
            "byte count",
        ),
        (device("l", "load", "resistance = '1ohm'"), "does not fit"),
    ];
    for (keys, words) in cases {
        let error =
            Scenario::parse(&text("2s", "AnMode_1 = 23", &keys)).expect_err(&keys).to_string();
        assert!(error.contains(words), "{error}");
    }
}

//! From the air to Temperature and RelHumidity.

use x2xsim_scenarios::{Scenario, Time};
use x2xsim_tests::{Recording, bench, example_text, scenario};

use crate::{action, air, cabinet, fault, last, millis};

fn shown(keys: &str) -> [i64; 2] {
    let text = cabinet("2s", "10ms", &air(&format!("thermal_lag = '0s'\n{keys}")));
    last(&Recording::passing(&text).summary, ["Temperature", "RelHumidity"])
}

/// The data sheet's formulas (6.1), for air that is carried from one temperature to another.
fn carried(humidity: f64, from: f64, to: f64) -> f64 {
    let absolute = |t: f64| 611.2 * libm::exp(17.62 * t / (243.12 + t)) / (461.52 * (273.15 + t));
    humidity * absolute(from) / absolute(to)
}

#[test]
fn the_magnus_example_of_the_data_sheet_holds_both_ways() {
    assert_eq!(
        shown("temperature = '35degC'\nhumidity = '25.84%'\nself_heating = '5K'"),
        [400, 20]
    );
    assert_eq!(shown("temperature = '40degC'\nhumidity = '20%'\nself_heating = '-5K'"), [350, 26]);
}

#[test]
fn the_sensor_rounds_saturates_and_keeps_to_its_range() {
    assert_eq!(shown(""), [250, 40]);
    assert_eq!(shown("temperature = '-3.26degC'\nhumidity = '49.4%'"), [-33, 49]);
    assert_eq!(shown("temperature = '-40degC'\nhumidity = '0%'"), [-250, 0]);
    assert_eq!(shown("temperature = '140degC'\nhumidity = '100%'"), [1250, 100]);
    assert_eq!(shown("humidity = '95%'\nself_heating = '-5K'"), [200, 100]);
    assert_eq!(shown("humidity = '95%'\nself_heating = '-5K'\nhumidity_error = '-3%'"), [200, 97]);
}

#[test]
fn an_error_is_an_offset_or_seeded_noise() {
    assert_eq!(shown("temperature_error = '0.3K'\nhumidity_error = '-2%'"), [253, 38]);
    let text = cabinet("2000s", "500ms", &air("temperature_error = { noise = '1K' }"));
    let run = Recording::passing(&text);
    let square =
        |second| (run.value_at("cab.Temperature", Time::from_secs(second)) - 250.0).powi(2);
    let deviation = ((20..2000).map(square).sum::<f64>() / 1980.0).sqrt();
    assert!((deviation - 10.0).abs() < 0.6, "{deviation}");
    let mut other = scenario(&text);
    other.set_seed(1);
    assert_ne!(other.run().fingerprint(), run.summary.fingerprint());
}

#[test]
fn the_module_warms_up_with_power_and_cools_down_without() {
    let rest = air("self_heating = '10K'\nthermal_lag = '100s'")
        + &fault("module-pulled", "1000s", "100s");
    let run = Recording::passing(&cabinet("1300s", "100ms", &rest));
    // 1 - 1/e of 10 K; all of it; and 100 s after it was down to 1/e: 10 - 6.32 / e.
    let values =
        [100_500, 999_500, 1_200_500].map(|at| run.value_at("cab.Temperature", millis(at)));
    assert_eq!(values, [313.0, 350.0, 327.0]);
}

#[test]
fn warm_air_condenses_on_the_cold_sensor() {
    let rest = air("temperature = '10degC'\nhumidity = '80%'")
        + &action("10.5s", "set = { 'air.temperature' = '30degC' }");
    let run = Recording::passing(&cabinet("1h", "100ms", &rest));
    assert_eq!(run.value_at("cab.RelHumidity", millis(10_900)), 80.0);
    assert_eq!(run.value_at("cab.RelHumidity", millis(11_500)), 100.0);
    // The default lag is 300 s: 30 - 20 · e^(-600.5 / 300) = 27.30.
    assert_eq!(run.value_at("cab.Temperature", millis(611_500)), 273.0);
    assert_eq!(run.value_at("cab.RelHumidity", millis(611_500)), carried(80.0, 30.0, 27.3).round());
    assert_eq!(last(&run.summary, ["Temperature", "RelHumidity"]), [300, 80]);
}

#[test]
fn a_sample_is_taken_each_second_and_sees_a_change_at_its_instant() {
    let rest =
        air("thermal_lag = '0s'\ntemperature = { points = [['0s', '20degC'], ['4s', '24degC']] }")
            + &action("3s", "set = { 'air.temperature' = '50degC' }")
            + &action("4.001s", "set = { 'air.temperature' = '60degC' }")
            + &action("4.999s", "set = { 'air.temperature' = '50degC' }");
    let run = Recording::passing(&cabinet("7s", "1ms", &rest));
    // An input reaches the task two cycles after the module has set it.
    let expected = [(millis(1002), "210"), (millis(2002), "220"), (millis(3002), "500")];
    assert_eq!(run.changes("cab.Temperature")[2..], expected);
}

#[test]
fn the_field_values_are_those_of_the_air() {
    let rest = air("temperature = '20degC'\nhumidity = '50%'\nself_heating = '9K'")
        + &action("1.5s", "set = { 'air.humidity' = '100%' }");
    let run = Recording::passing(&cabinet("3s", "10ms", &rest));
    assert_eq!(run.changes("air.temperature"), [(Time::ZERO, "20")]);
    assert_eq!(run.changes("air.humidity"), [(Time::ZERO, "50"), (millis(1500), "100")]);
    // γ = ln 0.5 + 17.62 · 20 / 263.12 = 0.64617, and 243.12 γ / (17.62 - γ) = 9.255.
    assert_eq!(run.changes("air.dew_point"), [(Time::ZERO, "9.26"), (millis(1500), "20")]);
}

#[test]
fn a_daily_cycle_is_damped_and_late_as_a_first_order_lag_has_it() {
    let rest = air("temperature = ['30degC', { sine = '10K', period = '1d' }]\nthermal_lag = '1h'");
    let run = Recording::of(&scenario(&cabinet("2d", "1s", &rest)), true);
    // ωτ = 0.2618, so the gain is 0.9674 and the delay 3521 s.
    let at =
        |seconds: u64| run.value_at("cab.Temperature", Time::from_secs(86_400 + 3521 + seconds));
    assert_eq!([0, 21_600, 43_200, 64_800].map(at), [300.0, 397.0, 300.0, 203.0]);
    assert_eq!(run.value_at("air.temperature", Time::from_secs(21_600)), 40.0);
}

#[test]
fn a_log_gives_both_quantities() {
    let keys = "thermal_lag = '0s'\ntemperature = { csv = 'log.csv', column = 'inside' }\n\
                humidity = { csv = 'log.csv', column = 'rh' }";
    let bench = bench!();
    bench.write("log.csv", "time_s,inside,rh\n0,20,60\n100,30,40\n200,10,70\n");
    bench.write("s.toml", cabinet("150.5s", "10ms", &air(keys)));
    let summary = Scenario::load(bench.path("s.toml")).unwrap().run();
    let names = ["Temperature", "RelHumidity", "TemperatureMax", "RelHumidityMin"];
    assert_eq!(last(&summary, names), [200, 55, 300, 40]);
}

#[test]
fn an_impossible_climate_is_refused_and_a_doubtful_one_warned_of() {
    for (rest, cause) in [
        (air("humidity = '120%'"), "this humidity is out of range"),
        (air("temperature = '-300degC'"), "this temperature is out of range"),
        (air("self_heating = '500K'"), "this self-heating is out of range"),
        (air("thermal_lag = '2d'"), "this thermal lag is too long"),
        (
            air("") + &action("0s", "set = { 'air.humidity' = '-1%' }"),
            "this humidity is out of range",
        ),
    ] {
        let error = Scenario::parse(&cabinet("1s", "1ms", &rest)).unwrap_err();
        assert_eq!(error.message(), cause);
        assert_eq!(error.line(), Some(6 + rest.trim_end().lines().count()));
    }
    let wet = air("humidity = ['90%', { sine = '20%', period = '1d' }]");
    let wet = scenario(&cabinet("6h", "1s", &wet));
    assert!(wet.warnings()[0].message().contains("from 70.0% to 110.0%"));
    assert_eq!(last(&wet.run(), ["RelHumidityMax"]), [100]);
}

#[test]
fn the_examples_pass_in_full_and_the_year_adds_up() {
    let example = |name| scenario(example_text(name));
    assert_eq!(example("cabinet").run().failures(), [""; 0]);
    let year = example("cabinet-year").run();
    assert_eq!(year.failures(), [""; 0]);
    // The sample at the very end is not part of the run.
    let powered = 362 * 86_400 - 1;
    assert_eq!(last(&year, ["OnTimeCombined", "OnTimeConnected"]), [powered, powered - 7200]);
    for (name, areas) in [("Temp", 12), ("RelHum", 10)] {
        let time = |area| last(&year, [&format!("{name}Hist{area:02}Time")])[0];
        // Each of the two starts has its entry delay.
        assert_eq!((1..=areas).map(time).sum::<i64>(), powered - 6);
    }
}

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::field::analog::Sine;

/// Data sheet, 6.1.
#[test]
fn the_magnus_example_of_the_data_sheet() {
    let near = |value: f64, printed: f64, digit: f64| (value - printed).abs() <= digit / 2.0;
    assert!(near(magnus::saturation_pressure(40.0), 7367.5, 0.1));
    assert!(near(magnus::saturation_density(40.0), 50.98, 0.01));
    assert!(near(magnus::saturation_density(40.0) * 0.2, 10.2, 0.1));
    assert!(near(magnus::saturation_pressure(35.0), 5612.8, 0.1));
    assert!(near(magnus::saturation_density(35.0), 39.47, 0.01));
    // The sheet prints 25.84, having rounded 10.196 g/m³ to 10.2 on the way.
    assert!(near(20.0 * magnus::humidity_ratio(40.0, 35.0), 25.84, 0.02));
}

#[test]
fn at_the_dew_point_the_vapour_is_saturated() {
    for (temperature, humidity) in [(20.0, 50.0), (-10.0, 80.0), (60.0, 5.0), (35.0, 100.0)] {
        let at_dew_point = magnus::saturation_pressure(magnus::dew_point(temperature, humidity));
        let vapour = magnus::saturation_pressure(temperature) * humidity / 100.0;
        assert!((at_dew_point / vapour - 1.0).abs() < 1e-12);
    }
    assert!((magnus::dew_point(20.0, 0.0) - TEMPERATURES.0).abs() < 1e-9);
}

/// A constant, a sine and a curve with steps in it, each up to about `size`.
fn quantity(middle: f64, size: f64) -> impl Strategy<Value = Analog> {
    let points = prop::collection::vec((prop_oneof![Just(0), 0..900_000u64], -size..size), 0..6);
    (-size..size, prop::option::of((0.0..size, 1.0..5.0f64)), points).prop_map(
        move |(constant, sine, points)| {
            let (mut sum, mut time) = (Analog::constant(middle + constant), Time::ZERO);
            if let Some((amplitude, decade)) = sine {
                sum.add_sine(Sine { amplitude, frequency: libm::pow(10.0, -decade) });
            }
            let placed = points.into_iter().map(|(millis, value)| {
                time += Time::from_millis(millis);
                (time, value)
            });
            sum.add_points(placed.collect());
            sum
        },
    )
}

fn conditions() -> impl Strategy<Value = Conditions> {
    let air = (quantity(20.0, 40.0), quantity(50.0, 30.0));
    let errors = (quantity(0.0, 0.2), quantity(0.0, 1.0));
    (air, errors, -5.0..15.0, prop_oneof![Just(0), 1..900u64]).prop_map(
        |(air, errors, self_heating, lag)| Conditions {
            temperature: air.0,
            humidity: air.1,
            self_heating,
            thermal_lag: Time::from_secs(lag),
            temperature_error: errors.0,
            humidity_error: errors.1,
        },
    )
}

fn switched_on(conditions: &Conditions) -> Sensor {
    let mut sensor = Sensor::new(conditions.clone());
    sensor.set_power(Time::ZERO, true);
    sensor
}

proptest! {
    #![proptest_config(Config {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn looking_ahead_gives_what_measuring_each_sample_gives(conditions in conditions()) {
        let mut sensor = switched_on(&conditions);
        let mut second = 0;
        while let Some((sample, count)) = sensor.take(Time::from_secs(3000)) {
            for _ in 0..count {
                prop_assert_eq!(sample, sensor.measure(Time::from_secs(second)).0, "{} s", second);
                second += 1;
            }
        }
        prop_assert_eq!(second, 3001);
    }

    #[test]
    fn the_lag_agrees_with_small_steps_of_its_equation(air in quantity(20.0, 40.0), lag in 5..900u64) {
        let (step, heating) = (Time::from_millis(50), 5.0);
        let mut exact = lag::Lag::new(&air, Time::from_secs(lag), heating, Time::ZERO, 10.0);
        let (mut stepped, share) = (10.0, -libm::expm1(-step.secs_f64() / lag as f64));
        for count in 0..20_000 {
            stepped += share * (air.at(step * count + Time::from_millis(25)) + heating - stepped);
        }
        exact.reach(&air, step * 20_000);
        prop_assert!((exact.at(&air, step * 20_000).0 - stepped).abs() < 0.02);
    }
}

#[test]
fn a_constant_climate_is_one_run_of_samples_once_the_sensor_is_warm() {
    let mut sensor = switched_on(&Conditions { self_heating: 5.0, ..Conditions::default() });
    let runs: Vec<_> = std::iter::from_fn(|| sensor.take(Time::from_secs(1 << 30))).collect();
    assert!(runs.len() < 100, "{}", runs.len());
    assert_eq!(runs.last().unwrap().0.temperature, 300);
    assert_eq!(sensor.next_difference(), Time::NEVER);
}

//! A CSV signal is refused, or has finite values at times that rise from zero.

#![no_main]

use x2xsim_scenarios::Time;
use x2xsim_scenarios::input::quantity::CURRENT;
use x2xsim_scenarios::input::series;

libfuzzer_sys::fuzz_target!(|text: &str| {
    for points in [None, Some("I")].iter().flat_map(|&name| series::parse(text, name, &CURRENT)) {
        assert_eq!(points[0].0, Time::ZERO);
        assert!(points.is_sorted_by(|earlier, later| earlier.0 < later.0));
        assert!(points.iter().all(|point| point.1.is_finite()));
    }
});

//! The `KEY=VALUES` of a sweep.

#![no_main]

use x2xsim_scenarios::sweep::{Axis, MAX_POINTS};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(axis) = Axis::parse(text) {
        assert!((1..=MAX_POINTS).contains(&axis.values.len()));
    }
});

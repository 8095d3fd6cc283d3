//! A candump log is refused, or has its frames in order.

#![no_main]

use x2xsim_scenarios::input::candump;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(log) = candump::parse(text, "file") {
        assert!(log.records.is_sorted_by_key(|record| record.time));
        assert!(log.records.iter().all(|record| record.interface < log.interfaces.len()));
    }
});

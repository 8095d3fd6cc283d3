//! A Hardware.hw is refused, or becomes a scenario that can be read.

#![no_main]

use x2xsim_scenarios::Scenario;
use x2xsim_scenarios::import::{Choice, import_text};

libfuzzer_sys::fuzz_target!(|text: &str| {
    match import_text(text, &Choice::default()) {
        Ok(import) => drop(Scenario::parse(&import.scenario).unwrap()),
        Err(error) => assert!(!error.message().contains("cannot be simulated"), "{error}"),
    }
});

//! A scenario is refused with a message that can be shown, or it starts to run.

#![no_main]

use x2xsim_scenarios::{Scenario, Time};

libfuzzer_sys::fuzz_target!(|text: &str| {
    // No input may name a file of the machine that this runs on, not even through an escape.
    if ["file", "csv", "\\u", "\\U", "\\x"].iter().any(|word| text.contains(word)) {
        return;
    }
    match Scenario::parse(text) {
        Ok(mut scenario) => {
            scenario.warnings().iter().for_each(|warning| drop(warning.to_string()));
            scenario.set_duration(scenario.duration().min(Time::from_millis(20)));
            scenario.run().to_json();
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});

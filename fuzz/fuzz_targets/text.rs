//! Any bytes give a message, or text that stays the same when it is saved in UTF-8.

#![no_main]

use x2xsim_scenarios::input::text::decode;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(text) = decode(bytes, "file") {
        assert!(!text.contains(['\r', '\0']));
        assert_eq!(decode(format!("\u{feff}{text}").as_bytes(), "file").unwrap(), text);
    }
});

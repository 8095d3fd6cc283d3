//! Times, numbers, bytes and quantities.

#![no_main]

use x2xsim_scenarios::input::quantity::{Dimension, parse_hex, parse_integer, parse_time};

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(time) = parse_time(text) {
        assert_eq!(parse_time(&time.to_string()).unwrap(), time);
    }
    if let Ok(number) = parse_integer(text) {
        assert_eq!(parse_integer(&number.to_string()).unwrap(), number);
    }
    assert!(parse_hex(text).map_or(0, |bytes| 2 * bytes.len()) <= text.len());
    assert!(Dimension::ALL.iter().flat_map(|dimension| dimension.parse(text)).all(f64::is_finite));
});

//! The parsers give back what was written, and no input makes them panic.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use x2xsim_scenarios::examples::EXAMPLES;
use x2xsim_scenarios::input::quantity::{CURRENT, parse_hex, parse_integer, parse_time};
use x2xsim_scenarios::input::{series, text};
use x2xsim_scenarios::{Scenario, Time, limits};
use x2xsim_tests::seeded;

use crate::saved_forms;

/// What a slip of the hand or of an export leaves in a scenario.
const SLIPS: &[&str] =
    &["", "\"", "=", "\n", "[", "]", "{", "-", "0", "99999999999", ".", ",", "µ", "#"];

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_time_reads_back_in_every_spelling(nanos in 0..=limits::TIME.nanos()) {
        let (seconds, rest) = (nanos / 1_000_000_000, nanos % 1_000_000_000);
        for text in [
            Time::from_nanos(nanos).to_string(),
            format!("{seconds},{rest:09} s"),
            format!("T#{}d{}h_{}M{}s{rest}NS", seconds / 86_400, seconds / 3600 % 24, seconds / 60 % 60, seconds % 60),
        ] {
            prop_assert_eq!(parse_time(&text).unwrap().nanos(), nanos, "{}", text);
        }
    }

    #[test]
    fn numbers_and_bytes_read_back_in_every_base(number: u32, bytes: Vec<u8>) {
        for text in [format!("{number}"), format!("16#{number:X}"), format!("{number:#x}"), format!("2#{number:b}")] {
            prop_assert_eq!(parse_integer(&text).unwrap(), i64::from(number));
        }
        let spaced: String = bytes.iter().map(|byte| format!("16#{byte:02X}, ")).collect();
        prop_assert_eq!(&parse_hex(&spaced).unwrap(), &bytes);
        prop_assert_eq!(parse_hex(&hex::encode(&bytes)).unwrap(), bytes);
    }

    #[test]
    fn a_quantity_reads_back_with_either_decimal_mark(value in -1e6..1e6f64, mark in select(&[".", ","][..])) {
        let text = format!("{value:.4}");
        let read = CURRENT.parse(&format!("{} mA", text.replace('.', mark))).unwrap();
        prop_assert_eq!(read, text.parse::<f64>().unwrap());
    }

    #[test]
    fn any_value_is_read_within_its_limits_or_refused_by_name(text in "[-+0-9.,_ #eTxµmsAhd]{0,14}") {
        match (parse_time(&text), CURRENT.parse(&text)) {
            (Ok(time), _) => prop_assert!(time <= limits::TIME),
            (_, Ok(value)) => prop_assert!(value.abs() <= 1e12),
            (Err(error), _) => prop_assert!(error.message().contains(&text)),
        }
    }

    #[test]
    fn text_reads_back_from_every_encoding(text in "format([a-z =]{1,9}[äß°µ]?\n?){0,9}") {
        for bytes in saved_forms(&text) {
            prop_assert_eq!(&text::decode(&bytes, "f").unwrap(), &text);
        }
    }

    #[test]
    fn any_bytes_become_clean_text_or_a_message(bytes: Vec<u8>) {
        match text::decode(&bytes, "f") {
            Ok(text) => prop_assert!(!text.contains(['\r', '\0'])),
            Err(error) => prop_assert!(error.message().starts_with("f is ")),
        }
    }

    #[test]
    fn a_signal_reads_back_in_every_layout(
        rows in prop::collection::vec((1..100_000u64, -99_999..99_999i32), 1..20),
        (delimiter, mark) in select(&[(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", ".")][..]),
        title in select(&["", "Pump 3\n", "Logger 17, channel 2\n\n"][..]),
        time_form in 0..3,
        between in select(&["", "\n"][..]),
    ) {
        let (mut text, mut expected, mut millis) = (format!("{title}time{delimiter}I [mA]\n"), Vec::new(), 0);
        for (step, hundredths) in rows {
            let clock = format!("{:02}:{:02}{mark}{:03}", millis / 60_000, millis / 1000 % 60, millis % 1000);
            let time = match time_form {
                0 => format!("{}{mark}{:03}", millis / 1000, millis % 1000),
                1 => format!("00:{clock}"),
                _ => format!("31.12.2024 08:{clock}"),
            };
            let value = f64::from(hundredths) / 100.0;
            text += &format!("{time}{delimiter}{}\n{between}", value.to_string().replace('.', mark));
            expected.push((Time::from_millis(millis), value));
            millis += step;
        }
        prop_assert_eq!(series::parse(&text, None, &CURRENT).unwrap(), expected, "{}", text);
    }

    #[test]
    fn any_table_gives_rising_times_or_a_message(text in "([-0-9.:/ \"e]{0,6}[,;\t\n]){0,12}") {
        if let Ok(points) = series::parse(&text, None, &CURRENT) {
            prop_assert_eq!(points[0].0, Time::ZERO);
            prop_assert!(points.is_sorted_by(|earlier, later| earlier.0 < later.0));
        }
    }

    #[test]
    fn an_example_with_a_slip_is_read_or_gets_a_message(
        (example, place) in any::<(Index, Index)>(),
        (lost, added) in (0..8usize, select(SLIPS)),
    ) {
        let mut text = example.get(EXAMPLES).text.to_owned();
        let start = text.floor_char_boundary(place.index(text.len()));
        text.replace_range(start..text.floor_char_boundary(start + lost), added);
        if let Err(error) = Scenario::parse(&text) {
            prop_assert!(error.to_string().starts_with("error: "), "{error}");
            prop_assert!(error.line().is_some(), "{error}");
        }
    }
}

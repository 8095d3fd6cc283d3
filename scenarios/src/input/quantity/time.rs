//! Times, exact to the nanosecond: `400 µs`, `0,2 s`, `T#1m30s`.

use x2xsim_core::Time;

use super::spelling::{plain_spelling, with_decimal_point};
use crate::error::{Error, Result};
use crate::limits;

/// The nanoseconds in a unit of time.
pub fn nanos_in(unit: &str) -> Option<u64> {
    Some(match plain_spelling(unit).to_lowercase().as_str() {
        "ns" | "nsec" | "nanoseconds" => 1,
        "us" | "usec" | "microseconds" | "mikrosekunden" => 1_000,
        "ms" | "msec" | "millis" | "milliseconds" | "millisekunden" => 1_000_000,
        "s" | "sec" | "secs" | "second" | "seconds" | "sek" | "sekunden" => 1_000_000_000,
        "m" | "min" | "mins" | "minute" | "minutes" | "minuten" => 60_000_000_000,
        "h" | "hr" | "hour" | "hours" | "std" | "stunden" => 3_600_000_000_000,
        "d" | "day" | "days" | "tage" => 86_400_000_000_000,
        _ => return None,
    })
}

/// A time, exactly: one or more numbers with falling units, after an optional `T#`.
pub fn parse_time(text: &str) -> Result<Time> {
    let wrong = |what: &str| {
        Error::new(format!("`{text}` {what}")).help(
            r#"write a time such as "400us", "1.5ms" or "1h30min", in ns, us, ms, s, min, h or d"#,
        )
    };
    let plain = plain_spelling(text).to_lowercase();
    let mut rest = ["t#", "time#", "lt#", "ltime#"]
        .iter()
        .find_map(|prefix| plain.strip_prefix(prefix))
        .unwrap_or(&plain);
    if rest == "0" {
        return Ok(Time::ZERO);
    }
    let (mut total, mut last_unit) = (0u128, u64::MAX);
    loop {
        let (number, tail) = rest.split_at(
            rest.find(|character| !matches!(character, '0'..='9' | '.' | ',' | '_'))
                .unwrap_or(rest.len()),
        );
        let (unit, tail) = tail.split_at(
            tail.find(|character: char| !character.is_alphabetic()).unwrap_or(tail.len()),
        );
        let number = with_decimal_point(number, text)?;
        let (whole, fraction) = number.split_once('.').unwrap_or((&number, ""));
        let fraction = fraction.trim_end_matches('0');
        if !number.contains(|character: char| character.is_ascii_digit()) || fraction.contains('.')
        {
            return Err(wrong(if rest.starts_with('-') { "is negative" } else { "is not a time" }));
        }
        let size = nanos_in(unit).ok_or_else(|| {
            wrong(if unit.is_empty() { "has no unit" } else { "has an unknown unit" })
        })?;
        if size >= std::mem::replace(&mut last_unit, size) {
            return Err(wrong("does not go from large units to small ones"));
        }
        let scaled = format!("0{whole}{fraction}")
            .parse::<u128>()
            .ok()
            .and_then(|digits| digits.checked_mul(size.into()));
        let divisor = 10u128.checked_pow(fraction.len() as u32).unwrap_or(u128::MAX);
        let scaled = scaled.ok_or_else(|| wrong("has too many digits"))?;
        if scaled % divisor != 0 {
            return Err(wrong("is finer than a nanosecond"));
        }
        total = total.saturating_add(scaled / divisor);
        rest = tail;
        if total > limits::TIME.nanos().into() {
            return Err(wrong("is beyond the limit of 100 years"));
        } else if rest.is_empty() {
            return Ok(Time::from_nanos(total as u64));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_exactly_however_they_are_typed() {
        let cases = [
            ("400us", 400_000),
            ("400 µs", 400_000),
            ("400\u{a0}μs", 400_000),
            ("0,2 s", 200_000_000),
            ("0,125ms", 125_000),
            (".5ms", 500_000),
            ("T#1m30s", 90_000_000_000),
            ("time#1S_500MS", 1_500_000_000),
            ("30d", 2_592_000_000_000_000),
            ("365.000000001d", 31_536_000_000_086_400),
            ("0", 0),
            ("1 500 µs", 1_500_000),
            ("1 h 30 min", 5_400_000_000_000),
            ("2 Sekunden", 2_000_000_000),
        ];
        for (text, nanos) in cases {
            assert_eq!(parse_time(text).unwrap().nanos(), nanos, "{text}");
        }
    }

    #[test]
    fn a_wrong_time_says_what_is_wrong() {
        let cases = [
            ("5", "no unit"),
            ("-1ms", "negative"),
            ("", "not a time"),
            ("1.2.3s", "not a time"),
            ("3 weeks", "unknown unit"),
            ("1 5 ms", "no unit"),
            ("1,000 ms", "thousands"),
            ("0.5ns", "finer"),
            ("1s2h", "large units"),
            ("99999d", "100 years"),
        ];
        for (text, reason) in cases {
            assert!(parse_time(text).unwrap_err().message().contains(reason), "{text}");
        }
    }
}

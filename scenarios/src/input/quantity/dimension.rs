//! Numbers with units, as engineers type them: `400 µs`, `0,2 s`, `T#1m30s`, `16#FF`, `35 °C`.

use x2xsim_core::Time;

use crate::error::{Error, Result};
use crate::limits;

/// A physical quantity and its units. The first is the one that the simulator works in.
#[derive(Debug)]
pub struct Dimension {
    /// Such as "a current".
    pub name: &'static str,
    /// A value as a user would write it.
    pub example: &'static str,
    /// Each unit's spelling, and the power of ten that turns it into the first.
    pub units: &'static [(&'static str, i32)],
}

/// In mA.
pub const CURRENT: Dimension = Dimension {
    name: "a current",
    example: "12mA",
    units: &[("mA", 0), ("A", 3), ("uA", -3), ("nA", -6)],
};
/// In °C.
pub const TEMPERATURE: Dimension =
    Dimension { name: "a temperature", example: "35degC", units: &[("degC", 0), ("C", 0)] };
/// In K.
pub const TEMPERATURE_DIFFERENCE: Dimension = Dimension {
    name: "a temperature difference",
    example: "5K",
    units: &[("K", 0), ("degC", 0), ("C", 0), ("mK", -3)],
};
/// In %.
pub const PERCENT: Dimension = Dimension {
    name: "a percentage",
    example: "40%",
    units: &[("%", 0), ("ppm", -4), ("%RH", 0), ("%rF", 0), ("%r.H.", 0), ("%r.F.", 0)],
};
/// In Hz.
pub const FREQUENCY: Dimension = Dimension {
    name: "a frequency",
    example: "50Hz",
    units: &[("Hz", 0), ("kHz", 3), ("mHz", -3)],
};
/// In ohm.
pub const RESISTANCE: Dimension = Dimension {
    name: "a resistance",
    example: "250ohm",
    units: &[("ohm", 0), ("kohm", 3), ("ohms", 0)],
};
/// In V.
pub const VOLTAGE: Dimension =
    Dimension { name: "a voltage", example: "24V", units: &[("V", 0), ("mV", -3)] };
/// In m.
pub const LENGTH: Dimension =
    Dimension { name: "a length", example: "10m", units: &[("m", 0), ("km", 3), ("cm", -2)] };

impl Dimension {
    /// Every dimension.
    pub const ALL: [&'static Self; 8] = [
        &CURRENT,
        &TEMPERATURE,
        &TEMPERATURE_DIFFERENCE,
        &PERCENT,
        &FREQUENCY,
        &RESISTANCE,
        &VOLTAGE,
        &LENGTH,
    ];

    /// The dimension that is measured in `unit`.
    pub fn of_unit(unit: &str) -> Option<&'static Self> {
        Self::ALL.into_iter().find(|dimension| dimension.units[0].0 == plain_spelling(unit))
    }

    /// The power of ten that turns `unit` into the first.
    pub fn power_of(&self, unit: &str) -> Option<i32> {
        let unit = plain_spelling(unit);
        // A capital M would mean mega, so it never stands in for milli.
        let fits = |known: &str| {
            known.eq_ignore_ascii_case(&unit)
                && !(known.len() > 2 && known.starts_with('m') && unit.starts_with('M'))
        };
        self.units.iter().find(|(known, _)| fits(known)).map(|(_, power)| *power)
    }

    /// The value of `text` in the first unit.
    pub fn parse(&self, text: &str) -> Result<f64> {
        let plain = plain_spelling(text);
        let wrong = |what: &str| {
            Error::new(format!("`{text}` {what}"))
                .help(format!("write {} such as \"{}\"", self.name, self.example))
        };
        let is_exponent = |place: usize| plain[place..].starts_with(['e', 'E']) && place > 0;
        let unit_start = plain.char_indices().find(|&(place, character)| {
            !matches!(character, '0'..='9' | '.' | ',' | '+' | '-' | '_') && !is_exponent(place)
        });
        let (number, unit) = plain.split_at(unit_start.map_or(plain.len(), |(place, _)| place));
        let number = with_decimal_point(number, text)?;
        let value: f64 = number.parse().map_err(|_| wrong("does not start with a number"))?;
        let power = self.power_of(unit).ok_or_else(|| {
            wrong(&if unit.is_empty() {
                "has no unit".to_owned()
            } else {
                format!("is not {}", self.name)
            })
        })?;
        let scale = f64::from(10u32.pow(power.unsigned_abs()));
        Some(if power < 0 { value / scale } else { value * scale })
            .filter(|value| value.abs() <= 1e12)
            .ok_or_else(|| wrong("is too large"))
    }
}

/// Without needless spaces, and with ASCII for the signs that keyboards differ in.
fn plain_spelling(text: &str) -> String {
    let mut plain = String::new();
    for (place, character) in text.char_indices() {
        match character {
            // `1 000` is a thousand, but `1 5` must not become fifteen.
            _ if character.is_whitespace() => {
                let after = &text.as_bytes()[place + character.len_utf8()..];
                let digits = after.iter().take_while(|byte| byte.is_ascii_digit()).count();
                if plain.ends_with(|last: char| last.is_ascii_digit()) && !matches!(digits, 0 | 3) {
                    plain.push(' ');
                }
            }
            'µ' | 'μ' => plain.push('u'),
            '°' | 'º' => plain.push_str("deg"),
            '℃' => plain.push_str("degC"),
            '\u{3a9}' | '\u{2126}' => plain.push_str("ohm"),
            '−' => plain.push('-'),
            other => plain.push(other),
        }
    }
    plain
}

/// Turns a decimal comma into a point, unless it might group thousands.
fn with_decimal_point(number: &str, text: &str) -> Result<String> {
    let number = number.replace('_', "");
    let Some((whole, fraction)) = number.split_once(',') else { return Ok(number) };
    let digits = whole.trim_start_matches(['+', '-']);
    let might_group =
        fraction.len() == 3 && (1..=3).contains(&digits.len()) && !digits.starts_with('0');
    if might_group || number.contains('.') || fraction.contains(',') {
        let error = Error::new(format!(
            "the comma in `{text}` could be a decimal comma or group thousands"
        ));
        return Err(error.help("use a decimal point, and do not group digits"));
    }
    Ok(format!("{whole}.{fraction}"))
}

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
        Error::new(format!("`{text}` {what}")).help("write a time such as \"400us\", \"1.5ms\" or \"1h30min\", in ns, us, ms, s, min, h or d")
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

/// A whole number: decimal, `0xFF`, `16#FF`, `2#1010_0000`, `USINT#5`, `TRUE` or `FALSE`.
pub fn parse_integer(text: &str) -> Result<i64> {
    let plain = plain_spelling(text).to_lowercase().replace('_', "");
    let types = [
        "bool#", "sint#", "usint#", "int#", "uint#", "dint#", "udint#", "byte#", "word#", "dword#",
    ];
    let plain = types.iter().find_map(|prefix| plain.strip_prefix(prefix)).unwrap_or(&plain);
    let bases = [
        ("16#", 16),
        ("0x", 16),
        ("$", 16),
        ("8#", 8),
        ("0o", 8),
        ("2#", 2),
        ("0b", 2),
        ("10#", 10),
    ];
    let (digits, base) = bases
        .iter()
        .find_map(|&(prefix, base)| Some((plain.strip_prefix(prefix)?, base)))
        .unwrap_or((plain, 10));
    // Only a decimal number has a sign, and only the others come in groups of any size.
    let digits = if base == 10 { digits.to_owned() } else { format!("0{digits}").replace(' ', "") };
    match plain {
        "true" => Ok(1),
        "false" => Ok(0),
        _ => i64::from_str_radix(&digits, base)
            .ok()
            .filter(|_| base == 10 || digits.len() > 1)
            .ok_or_else(|| {
                Error::new(format!("`{text}` is not a whole number"))
                    .help("write it as 255, 0xFF or \"16#FF\"")
            }),
    }
}

/// Bytes in hexadecimal. Spaces, commas, colons and the prefixes `0x` and `16#` may part them.
pub fn parse_hex(text: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for group in text
        .split(|character: char| character.is_whitespace() || matches!(character, ',' | ':' | '-'))
    {
        let digits = ["0x", "0X", "16#", "$"]
            .iter()
            .find_map(|prefix| group.strip_prefix(prefix))
            .unwrap_or(group);
        let decoded = hex::decode(digits.replace('_', "")).map_err(|_| {
            Error::new(format!("`{group}` is not a run of whole bytes in hexadecimal"))
                .help("write two digits for each byte, such as \"01 0A FF\"")
        });
        bytes.extend(decoded?);
    }
    Ok(bytes)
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

    #[test]
    fn quantities_come_in_the_first_unit() {
        let cases = [
            (&CURRENT, "5uA", 0.005),
            (&CURRENT, "0,02 A", 20.0),
            (&CURRENT, "1e1 ma", 10.0),
            (&TEMPERATURE, "35 °C", 35.0),
            (&TEMPERATURE, "−5,5degC", -5.5),
            (&PERCENT, "25.84%", 25.84),
            (&RESISTANCE, "0.25 kΩ", 250.0),
        ];
        for (dimension, text, value) in cases {
            assert_eq!(dimension.parse(text).unwrap(), value, "{text}");
        }
        for (dimension, text) in
            [(&CURRENT, "12"), (&CURRENT, "12V"), (&CURRENT, "1e999mA"), (&FREQUENCY, "1MHz")]
        {
            assert!(dimension.parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn whole_numbers_and_bytes_may_be_written_as_in_structured_text() {
        for text in ["255", "16#FF", "0xff", "2#1111_1111", "8#377", "2#1111 1111", "USINT#16#FF"] {
            assert_eq!(parse_integer(text).unwrap(), 255, "{text}");
        }
        for text in ["010aff", "01 0A FF", "0x01, 0x0A, 0xFF", "16#01 16#0AFF"] {
            assert_eq!(parse_hex(text).unwrap(), [1, 10, 255], "{text}");
        }
        assert!(parse_hex("1 A").is_err());
        for text in ["", "16#", "0x-5", "1 5", "1,5", "1.000", "FF"] {
            assert!(parse_integer(text).is_err(), "{text}");
        }
    }
}

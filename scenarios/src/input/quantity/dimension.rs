//! Physical quantities and their units: `12mA`, `0,02 A`, `35 °C`.

use super::spelling::{plain_spelling, with_decimal_point};
use crate::error::{Error, Result};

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
    pub(crate) fn of_unit(unit: &str) -> Option<&'static Self> {
        Self::ALL.into_iter().find(|dimension| dimension.units[0].0 == plain_spelling(unit))
    }

    /// The power of ten that turns `unit` into the first.
    pub(crate) fn power_of(&self, unit: &str) -> Option<i32> {
        let unit = plain_spelling(unit);
        // `MHZ` may well mean mega, but `MA` and `MV` do not.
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

#[cfg(test)]
mod tests {
    use super::*;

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
}

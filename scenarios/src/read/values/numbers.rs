//! Values without a unit: whole numbers and probabilities.

use schemars::{Schema, json_schema};
use toml::Value as Toml;

use super::{FromToml, by_hand};
use crate::error::{Error, Result};
use crate::input::quantity;

/// A whole number from `MIN` to `MAX`.
#[derive(Clone, Copy, Debug)]
pub struct Whole<const MIN: i64, const MAX: i64>(pub i64);
by_hand!([const MIN: i64, const MAX: i64] Whole<MIN, MAX>);

/// A TOML integer or boolean, or a string in the style of Structured Text.
pub fn integer(value: &Toml) -> Result<i64> {
    match value {
        Toml::Integer(number) => Ok(*number),
        Toml::Boolean(flag) => Ok((*flag).into()),
        Toml::String(text) => quantity::parse_integer(text),
        Toml::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => Ok(*number as i64),
        other => Err(Error::new(format!("expected a whole number, not {other}"))
            .help("write it as 255, 0xFF or \"16#FF\"")),
    }
}

impl<const MIN: i64, const MAX: i64> FromToml for Whole<MIN, MAX> {
    fn from_toml(value: &Toml) -> Result<Self> {
        match integer(value)? {
            number if (MIN..=MAX).contains(&number) => Ok(Self(number)),
            number if MAX == i64::MAX => Err(Error::new(format!("{number} is out of range"))
                .help(format!("it has to be at least {MIN}"))),
            number => Err(Error::new(format!("{number} is out of range"))
                .help(format!("it can be from {MIN} to {MAX}"))),
        }
    }

    fn schema() -> Schema {
        json_schema!({ "type": ["integer", "string"], "minimum": MIN, "maximum": MAX })
    }
}

/// One whole number, or `[min, max]`.
#[derive(Clone, Copy, Debug)]
pub struct Bounds<const MIN: i64, const MAX: i64>(pub i64, pub i64);
by_hand!([const MIN: i64, const MAX: i64] Bounds<MIN, MAX>);

impl<const MIN: i64, const MAX: i64> FromToml for Bounds<MIN, MAX> {
    fn from_toml(value: &Toml) -> Result<Self> {
        let whole = |value| Whole::<MIN, MAX>::from_toml(value).map(|number| number.0);
        match value.as_array().map(Vec::as_slice) {
            None => whole(value).map(|number| Self(number, number)),
            Some([low, high]) if whole(low)? <= whole(high)? => Ok(Self(whole(low)?, whole(high)?)),
            Some(_) => Err(Error::new(format!("{value} is not a range"))
                .help("write one number, or [min, max] with the smaller first")),
        }
    }

    fn schema() -> Schema {
        let whole = Whole::<MIN, MAX>::schema();
        json_schema!({ "anyOf": [whole, { "type": "array", "items": whole, "minItems": 2, "maxItems": 2 }] })
    }
}

/// A probability: a number from 0 to 1, or a percentage.
#[derive(Clone, Copy, Debug)]
pub struct Probability(pub f64);
by_hand!([] Probability);

impl FromToml for Probability {
    fn from_toml(value: &Toml) -> Result<Self> {
        let number = match value {
            Toml::Float(number) => *number,
            Toml::Integer(number) => *number as f64,
            Toml::String(text) => quantity::PERCENT.parse(text)? / 100.0,
            _ => f64::NAN,
        };
        let error = || {
            Error::new(format!("{value} is not a probability"))
                .help("write a number from 0 to 1, or a percentage such as \"2%\"")
        };
        Some(Self(number)).filter(|_| (0.0..=1.0).contains(&number)).ok_or_else(error)
    }

    fn schema() -> Schema {
        json_schema!({ "type": ["number", "string"], "minimum": 0, "maximum": 1 })
    }
}

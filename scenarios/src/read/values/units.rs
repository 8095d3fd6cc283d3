//! Values with a unit: times and other quantities.

use std::marker::PhantomData;

use schemars::{Schema, json_schema};
use toml::Value as Toml;
use x2xsim_core::Time;

use super::{FromToml, by_hand};
use crate::error::{Error, Result};
use crate::input::quantity::{self, Dimension};

fn text_of<'a>(value: &'a Toml, what: &str, example: &str) -> Result<&'a str> {
    value.as_str().ok_or_else(|| {
        Error::new(format!("expected {what} with its unit, in quotes"))
            .help(format!("write for example \"{example}\""))
    })
}

/// A time or a duration.
#[derive(Clone, Copy, Debug)]
pub struct Duration(pub Time);
by_hand!([] Duration);

impl FromToml for Duration {
    fn from_toml(value: &Toml) -> Result<Self> {
        if value.as_integer() == Some(0) {
            Ok(Self(Time::ZERO))
        } else {
            quantity::parse_time(text_of(value, "a time", "10ms")?).map(Self)
        }
    }

    fn schema() -> Schema {
        json_schema!({ "anyOf": [{ "type": "string" }, { "const": 0 }], "examples": ["400us", "10ms", "2s"] })
    }
}

/// A duration that is not zero.
#[derive(Clone, Copy, Debug)]
pub struct Period(pub Time);
by_hand!([] Period);

impl FromToml for Period {
    fn from_toml(value: &Toml) -> Result<Self> {
        match Duration::from_toml(value)? {
            Duration(Time::ZERO) => {
                Err(Error::new("this time cannot be zero").help("write for example \"10ms\""))
            }
            Duration(time) => Ok(Self(time)),
        }
    }

    fn schema() -> Schema {
        json_schema!({ "type": "string", "examples": ["400us", "10ms", "2s"] })
    }
}

/// A duration that is not zero, or `"forever"`.
#[derive(Clone, Copy, Debug)]
pub struct Lasting(pub Time);
by_hand!([] Lasting);

impl FromToml for Lasting {
    fn from_toml(value: &Toml) -> Result<Self> {
        if value.as_str() == Some("forever") {
            Ok(Self(Time::NEVER))
        } else {
            Period::from_toml(value).map(|period| Self(period.0))
        }
    }

    fn schema() -> Schema {
        json_schema!({ "type": "string", "examples": ["10ms", "forever"] })
    }
}

/// Names a [`Dimension`] in a type.
pub trait Unit {
    const DIMENSION: &'static Dimension;
}

/// A number with a unit, in the first unit of its dimension.
#[derive(Debug)]
pub struct Quantity<U>(pub f64, PhantomData<U>);
by_hand!([U: Unit] Quantity<U>);

impl<U: Unit> FromToml for Quantity<U> {
    fn from_toml(value: &Toml) -> Result<Self> {
        Ok(Self(
            U::DIMENSION.parse(text_of(value, U::DIMENSION.name, U::DIMENSION.example)?)?,
            PhantomData,
        ))
    }

    fn schema() -> Schema {
        json_schema!({ "type": "string", "examples": [U::DIMENSION.example] })
    }
}

/// Declares a [`Unit`].
macro_rules! unit {
    ($name:ident, $dimension:ident) => {
        #[derive(Debug)]
        pub struct $name;

        impl $crate::read::values::Unit for $name {
            const DIMENSION: &'static $crate::input::quantity::Dimension =
                &$crate::input::quantity::$dimension;
        }
    };
}
pub(crate) use unit;

unit!(Percent, PERCENT);
unit!(Metres, LENGTH);

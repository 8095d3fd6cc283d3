//! The types of a scenario's values. Each reads itself, and describes itself for the JSON Schema.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use toml::Value as Toml;
use x2xsim_core::Time;

use crate::error::{Error, Result, Span};
use crate::input::quantity::{self, Dimension};
use crate::limits;

/// A value and where it stands.
#[derive(Clone, Debug)]
pub struct At<T> {
    pub value: T,
    pub span: Span,
}

impl<T> At<T> {
    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::at(&self.span, message)
    }
}

impl<T> Deref for At<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.value
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for At<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        toml::Spanned::deserialize(deserializer)
            .map(|spanned| Self { span: spanned.span(), value: spanned.into_inner() })
    }
}

impl<T: JsonSchema> JsonSchema for At<T> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        T::schema_name()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        generator.subschema_for::<T>()
    }
}

/// A value that is read from any TOML value by hand. `by_hand!` does the rest.
pub trait FromToml: Sized {
    fn from_toml(value: &Toml) -> Result<Self>;
    fn schema() -> Schema;
}

/// Gives a [`FromToml`] type its `Deserialize` and `JsonSchema`.
macro_rules! by_hand {
    ([$($generics:tt)*] $type:ty) => {
        impl<'de, $($generics)*> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let value = toml::Value::deserialize(deserializer)?;
                $crate::read::values::FromToml::from_toml(&value).map_err($crate::Error::into_serde)
            }
        }

        impl<$($generics)*> schemars::JsonSchema for $type {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($type).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                <Self as $crate::read::values::FromToml>::schema()
            }
        }
    };
}
pub(crate) use by_hand;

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

/// The name of a module or a device. It goes into signal names, files and pages, so it is plain.
#[derive(Clone, Debug)]
pub struct Name(pub String);
by_hand!([] Name);

impl FromToml for Name {
    fn from_toml(value: &Toml) -> Result<Self> {
        let name = value.as_str().unwrap_or_default();
        let is_plain = name
            .chars()
            .all(|character| character.is_alphanumeric() || matches!(character, '_' | '-'));
        if is_plain
            && !name.starts_with('-')
            && (1..=limits::NAME_LENGTH).contains(&name.chars().count())
        {
            return Ok(Self(name.to_owned()));
        }
        let help = format!(
            "use up to {} letters, digits, `_` and `-` in quotes, and do not start with `-`",
            limits::NAME_LENGTH
        );
        Err(Error::new(format!("{value} cannot be a name")).help(help))
    }

    fn schema() -> Schema {
        json_schema!({ "type": "string", "minLength": 1, "maxLength": limits::NAME_LENGTH })
    }
}

/// Bytes in hexadecimal.
#[derive(Clone, Debug)]
pub struct Hex(pub Vec<u8>);
by_hand!([] Hex);

impl FromToml for Hex {
    fn from_toml(value: &Toml) -> Result<Self> {
        let text = value.as_str().ok_or_else(|| {
            Error::new("expected bytes in hexadecimal, in quotes")
                .help("write for example \"01 0A FF\"")
        })?;
        quantity::parse_hex(text).map(Self)
    }

    fn schema() -> Schema {
        json_schema!({ "type": "string", "examples": ["01 0A FF"] })
    }
}

/// The bytes of a message that is given by one of two keys, `{prefix}text` and `{prefix}hex`.
pub fn message(
    text: Option<At<String>>,
    hex: Option<At<Hex>>,
    prefix: &str,
    entry: &Span,
) -> Result<At<Vec<u8>>> {
    let keys = format!("`{prefix}text` or `{prefix}hex`");
    let message = match (text, hex) {
        (Some(text), None) => At { value: text.value.into_bytes(), span: text.span },
        (None, Some(hex)) => At { value: hex.value.0, span: hex.span },
        (Some(_), Some(hex)) => {
            return Err(hex.error("the message is given twice").help(format!("keep {keys}")));
        }
        (None, None) => {
            return Err(Error::at(entry, "the message is missing").help(format!("add {keys}")));
        }
    };
    match message.len() {
        0 => Err(message.error("the message is empty").help("a message has at least one byte")),
        1..=limits::MESSAGE_BYTES => Ok(message),
        size => Err(message
            .error(format!("the message has {size} bytes"))
            .help(format!("the limit is {}", limits::MESSAGE_BYTES))),
    }
}

/// Any value, which is read when it is known what it is for.
#[derive(Clone, Debug)]
pub struct Any(pub Toml);
by_hand!([] Any);

impl FromToml for Any {
    fn from_toml(value: &Toml) -> Result<Self> {
        Ok(Self(value.clone()))
    }

    fn schema() -> Schema {
        json_schema!({})
    }
}

/// A table of the user's own keys, in the order of the file.
#[derive(Clone, Debug, Default)]
pub struct Pairs(pub Vec<(At<String>, At<Toml>)>);

impl Pairs {
    /// Has `a.b = 1`, which TOML reads as a table, mean the same as `"a.b" = 1`.
    pub fn with_dotted_keys(
        self,
        takes_table: impl Fn(&str) -> bool,
    ) -> Vec<(At<String>, At<Toml>)> {
        let (mut pairs, mut rest) = (Vec::new(), self.0);
        rest.reverse();
        while let Some((key, At { value, span })) = rest.pop() {
            match value {
                Toml::Table(table) if !table.is_empty() && !takes_table(&key) => {
                    rest.extend(table.into_iter().rev().map(|(inner, value)| {
                        (
                            At { value: format!("{}.{inner}", *key), span: key.span.clone() },
                            At { value, span: span.clone() },
                        )
                    }));
                }
                value => pairs.push((key, At { value, span })),
            }
        }
        pairs
    }
}

impl<'de> Deserialize<'de> for Pairs {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Pairs {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a table such as { name = value }")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(pair) = map.next_entry()? {
            self.0.push(pair);
        }
        Ok(self)
    }
}

impl JsonSchema for Pairs {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Pairs".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "object" })
    }
}

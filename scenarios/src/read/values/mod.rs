//! The types of a scenario's values. Each reads itself, and describes itself for the JSON Schema.

mod deferred;
mod numbers;
mod strings;
mod units;

use std::borrow::Cow;
use std::ops::Deref;

pub use deferred::{Any, Pairs};
pub use numbers::{Bounds, Probability, Whole, integer};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::{Deserialize, Deserializer};
pub use strings::{Hex, Name, message};
use toml::Value as Toml;
pub(crate) use units::unit;
pub use units::{Duration, Lasting, Metres, Percent, Period, Quantity, Unit};

use crate::error::{Error, Result, Span};

/// A value and where it stands.
#[derive(Clone, Debug)]
pub struct At<T> {
    pub value: T,
    pub span: Span,
}

impl<T> At<T> {
    /// For a value that comes from a program, not from the text.
    pub fn unplaced(value: T) -> Self {
        Self { value, span: 0..0 }
    }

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

/// A string without its quotes, and any other value as TOML writes it.
pub fn unquoted(value: &Toml) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

//! Values that are kept as they are written, until it is known what they are for.

use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use toml::Value as Toml;

use super::{At, FromToml, by_hand};
use crate::error::Result;

/// Any value.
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

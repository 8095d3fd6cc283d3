//! One table of a scenario, from which each reader takes its own keys. What is left is an error.
//!
//! A `#[serde(tag = "type")]` enum would be shorter, but it loses the places of the values.

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::{DeserializeOwned, Deserializer, Visitor};
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use crate::error::{Error, Result, Span, nearest};

/// A set of keys of a table: a struct that derives `Deserialize` and `JsonSchema`, or [`Both`].
pub trait Keys: Sized {
    fn take_from(entry: &mut Entry<'_>) -> Result<Self>;

    /// The schema of each struct in the set.
    fn schemas(generator: &mut SchemaGenerator) -> Vec<Schema>;
}

impl<T: DeserializeOwned + JsonSchema> Keys for T {
    fn take_from(entry: &mut Entry<'_>) -> Result<Self> {
        entry.take_struct()
    }

    fn schemas(generator: &mut SchemaGenerator) -> Vec<Schema> {
        vec![T::json_schema(generator)]
    }
}

/// Two sets of keys in one table.
pub struct Both<A, B>(pub A, pub B);

impl<A: Keys, B: Keys> Keys for Both<A, B> {
    fn take_from(entry: &mut Entry<'_>) -> Result<Self> {
        Ok(Self(entry.take()?, entry.take()?))
    }

    fn schemas(generator: &mut SchemaGenerator) -> Vec<Schema> {
        [A::schemas(generator), B::schemas(generator)].concat()
    }
}

/// No keys.
#[derive(serde::Deserialize, JsonSchema)]
pub struct NoKeys {}

pub struct Entry<'i> {
    table: DeTable<'i>,
    pub span: Span,
    /// The keys that readers have asked for.
    known: Vec<&'static str>,
}

impl<'i> Entry<'i> {
    pub fn parse(text: &'i str) -> Result<Self> {
        let table = DeTable::parse(text).map_err(|error| syntax_error(&error, text))?.into_inner();
        Ok(Self { table, span: 0..0, known: Vec::new() })
    }

    pub fn take<K: Keys>(&mut self) -> Result<K> {
        K::take_from(self)
    }

    /// Takes the last keys, and refuses any others.
    pub fn take_last<K: Keys>(mut self) -> Result<K> {
        let keys = self.take()?;
        self.finish().map(|()| keys)
    }

    /// The table `[key]`.
    pub fn table(&mut self, key: &'static str) -> Result<Option<Self>> {
        self.known.push(key);
        let wrong = |span| {
            Error::at(&span, format!("`{key}` has to be one table"))
                .help(format!("start it with a line `[{key}]`"))
        };
        self.table.remove(key).map(|value| Self::from_value(value).map_err(wrong)).transpose()
    }

    /// The tables `[[key]]`, of which there may be `limit`.
    pub fn tables(&mut self, key: &'static str, limit: usize) -> Result<Vec<Self>> {
        self.known.push(key);
        let wrong = |span| {
            Error::at(&span, format!("`{key}` has to be a list of tables"))
                .help(format!("start each with a line `[[{key}]]`"))
        };
        let Some(value) = self.table.remove(key) else { return Ok(Vec::new()) };
        let span = value.span();
        let DeValue::Array(array) = value.into_inner() else { return Err(wrong(span)) };
        if let Some(extra) = array.get(limit) {
            return Err(Error::at(
                &extra.span(),
                format!("there are {} entries of `[[{key}]]`", array.len()),
            )
            .help(format!("the limit is {limit}")));
        }
        array.into_iter().map(|value| Self::from_value(value).map_err(wrong)).collect()
    }

    /// Refuses the keys that nobody has taken.
    pub fn finish(self) -> Result<()> {
        match self.table.keys().min_by_key(|key| key.span().start) {
            Some(key) => Err(unknown_key(key).suggest(key.get_ref(), &self.known)),
            None => Ok(()),
        }
    }

    fn from_value(value: Spanned<DeValue<'i>>) -> Result<Self, Span> {
        let span = value.span();
        match value.into_inner() {
            DeValue::Table(table) => Ok(Self { table, span, known: Vec::new() }),
            _ => Err(span),
        }
    }

    fn take_struct<T: DeserializeOwned>(&mut self) -> Result<T> {
        let fields = field_names::<T>();
        self.known.extend(fields);
        let own: DeTable<'i> =
            fields.iter().filter_map(|field| self.table.remove_entry(*field)).collect();
        T::deserialize(ValueDeserializer::from(Spanned::new(
            self.span.clone(),
            DeValue::Table(own),
        )))
        .map_err(|error| {
            // A key is mostly missing because it is misspelt.
            let missing = error
                .message()
                .strip_prefix("missing field `")
                .map(|rest| [rest.trim_end_matches('`')]);
            let misspelt = missing.and_then(|missing| {
                Some((
                    self.table.keys().find(|key| nearest(key.get_ref(), &missing).is_some())?,
                    missing,
                ))
            });
            match misspelt {
                Some((key, missing)) => unknown_key(key).suggest(key.get_ref(), missing),
                None => Error::from_toml(&error).or_at(&self.span),
            }
        })
    }
}

fn unknown_key(key: &Spanned<std::borrow::Cow<'_, str>>) -> Error {
    Error::at(&key.span(), format!("unknown key `{}`", key.get_ref()))
}

/// Adds a suggestion for the slips that are usual in a scenario.
fn syntax_error(error: &toml::de::Error, text: &str) -> Error {
    let start = text.floor_char_boundary(error.span().map_or(0, |span| span.start));
    let line = text[text[..start].rfind('\n').map_or(0, |place| place + 1)..]
        .lines()
        .next()
        .unwrap_or_default();
    let own = Error::from_toml(error).or_at(&(0..0));
    if text.trim_start().starts_with('<') {
        own.help("this looks like XML; `x2xsim import` turns a Hardware.hw into a scenario")
    } else if line.contains(['“', '”', '„', '‘', '’']) {
        own.help("use straight quotes: \"")
    } else if line.contains('\\') && error.message().contains("escape") {
        own.help("write a Windows path with / or in single quotes")
    } else if line.contains("16#")
        || line.contains("T#")
        || error.message().contains("must be quoted")
    {
        own.help("put the value in quotes, as in \"400us\" or \"16#FF\"")
    } else if error.message().contains("duplicate key") {
        own.help("keep one of the two")
    } else {
        own
    }
}

/// The keys of a struct, which serde tells any deserializer that it asks.
fn field_names<T: DeserializeOwned>() -> &'static [&'static str] {
    struct Asking<'a>(&'a mut &'static [&'static str]);

    impl<'de> Deserializer<'de> for Asking<'_> {
        type Error = serde::de::value::Error;

        fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Self::Error> {
            Err(serde::de::Error::custom("only asking"))
        }

        fn deserialize_struct<V: Visitor<'de>>(
            self,
            _: &'static str,
            fields: &'static [&'static str],
            visitor: V,
        ) -> Result<V::Value, Self::Error> {
            *self.0 = fields;
            self.deserialize_any(visitor)
        }

        serde::forward_to_deserialize_any! {
            bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
            unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
        }
    }

    let mut fields: &[&str] = &[];
    let _ = T::deserialize(Asking(&mut fields));
    fields
}

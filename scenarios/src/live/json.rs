//! A lock-step line as it is written, and its parts as TOML, which the scenario's readers take.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error as _, MapAccess, Visitor};
use serde_json::Value as Json;
use toml_edit::{Array, InlineTable, Value};

use crate::error::{Error, Result};

/// The levels of lists and objects in a value.
const DEPTH: usize = 16;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Line<'a> {
    #[serde(borrow, default)]
    pub write: Pairs<'a>,
    #[serde(borrow, default)]
    pub set: Pairs<'a>,
    pub send: Option<Json>,
    pub text: Option<Json>,
    pub hex: Option<Json>,
    pub fetch: Option<Json>,
    pub nmt: Option<Json>,
    pub sdo: Option<Json>,
    pub fault: Option<Json>,
    pub step: Option<Json>,
    #[serde(borrow, default)]
    pub read: Vec<Name<'a>>,
    #[serde(default)]
    pub quit: bool,
}

impl<'a> Line<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        const EXAMPLE: &str = r#"write one object a line, such as {"step": 1}"#;
        // PowerShell starts its output with a byte-order mark.
        let text = std::str::from_utf8(bytes)
            .map_err(|_| Error::new("this line is not UTF-8").help(EXAMPLE))?
            .trim_start_matches('\u{feff}');
        if !text.trim_start().starts_with('{') {
            return Err(Error::new("this line is not a JSON object").help(EXAMPLE));
        }
        serde_json::from_str(text).map_err(|cause| {
            let (words, column) = (cause.to_string(), cause.column());
            let words = words.rsplit_once(" at line ").map_or(&*words, |(words, _)| words);
            if words.starts_with("unknown field") {
                Error::from_toml(&toml::de::Error::custom(words))
            } else if cause.is_data() {
                Error::new(format!("{words}, at column {column}"))
            } else {
                Error::new(format!("this line is not JSON: {words} at column {column}"))
                    .help(EXAMPLE)
            }
        })
    }
}

#[derive(Deserialize)]
pub struct Name<'a>(#[serde(borrow)] pub Cow<'a, str>);

/// An object, in the order of the line.
#[derive(Default)]
pub struct Pairs<'a>(pub Vec<(Name<'a>, Json)>);

impl Pairs<'_> {
    pub fn to_toml(&self) -> Result<Value> {
        table(self.0.iter().map(|(name, value)| (&*name.0, value)), DEPTH)
    }
}

impl<'de: 'a, 'a> Deserialize<'de> for Pairs<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Pairs::default())
    }
}

impl<'de> Visitor<'de> for Pairs<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(r#"an object such as {"name.key": 1}"#)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(pair) = map.next_entry()? {
            self.0.push(pair);
        }
        if self.0.len() > 1 {
            let mut names: Vec<&str> = self.0.iter().map(|(name, _)| &*name.0).collect();
            names.sort_unstable();
            if let Some(twins) = names.windows(2).find(|pair| pair[0] == pair[1]) {
                return Err(A::Error::custom(format!("`{}` is given twice", twins[0])));
            }
        }
        Ok(self)
    }
}

pub fn to_toml(value: &Json) -> Result<Value> {
    convert(value, DEPTH)
}

fn convert(value: &Json, depth: usize) -> Result<Value> {
    let inner = depth.checked_sub(1).ok_or_else(|| {
        Error::new("a value is nested too deeply").help(format!("the limit is {DEPTH} levels"))
    })?;
    Ok(match value {
        Json::Null => return Err(Error::new("null is not a value").help("leave its key out")),
        Json::Bool(flag) => (*flag).into(),
        Json::Number(number) => {
            number.as_i64().map_or_else(|| number.as_f64().unwrap_or(f64::NAN).into(), Value::from)
        }
        Json::String(text) => text.into(),
        Json::Array(values) => {
            values.iter().map(|value| convert(value, inner)).collect::<Result<Array>>()?.into()
        }
        Json::Object(pairs) => table(pairs.iter().map(|(key, value)| (&**key, value)), inner)?,
    })
}

fn table<'a>(pairs: impl Iterator<Item = (&'a str, &'a Json)>, depth: usize) -> Result<Value> {
    let pairs = pairs.map(|(key, value)| Ok((key, convert(value, depth)?)));
    pairs.collect::<Result<InlineTable>>().map(Value::from)
}

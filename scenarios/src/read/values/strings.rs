//! Names and messages.

use schemars::{Schema, json_schema};
use toml::Value as Toml;

use super::{At, FromToml, by_hand};
use crate::error::{Error, Result, Span};
use crate::input::quantity;
use crate::limits;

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

//! Users' files and values, as they are really written.

pub mod candump;
pub mod quantity;
pub mod series;
pub mod text;

use crate::error::Error;

/// Puts the place into the message: the file may be huge, so an error does not hold on to its text.
fn prefixed(place: &str, error: &Error) -> Error {
    // `brief` is the message, a semicolon and the suggestion.
    let help = error.brief()[error.message().len()..].trim_start_matches("; ").to_owned();
    Error::new(format!("{place}: {}", error.message())).help(help)
}

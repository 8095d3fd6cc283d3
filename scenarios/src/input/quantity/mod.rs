//! Values as engineers type them: `400 µs`, `0,2 s`, `T#1m30s`, `16#FF`, `35 °C`.

mod dimension;
mod spelling;
mod time;
mod whole;

pub use dimension::*;
pub(super) use time::nanos_in;
pub use time::parse_time;
pub use whole::{parse_hex, parse_integer};

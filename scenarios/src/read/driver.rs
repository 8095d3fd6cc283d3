//! A module's `driver`: the controller's end of its stream.

use schemars::{JsonSchema, Schema, json_schema};
use serde::Deserialize;
use toml::Value as Toml;
use x2xsim_core::setup::DriverSetup;

use super::values::{Duration, FromToml, Period, Whole, by_hand};
use crate::error::{Error, Result};

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct DriverKeys {
    /// Forward in the output direction. Default: the module's.
    #[serde(alias = "Forward")]
    forward: Option<Whole<1, 7>>,
    /// The framing of the output direction. Default: the module's FlatstreamMode.
    #[serde(alias = "Mode", alias = "FlatstreamMode")]
    mode: Option<Whole<0, 3>>,
    /// The task cycles after which it resends. Default: the real round trip.
    round_trip: Option<Whole<1, 100_000>>,
    /// The task cycles from the end of a message until the program has it. Default: 0, and 3 in the stream function models.
    delay: Option<Whole<0, 100_000>>,
    /// The program fetches at most one message in this time, which holds the module back.
    read_every: Option<Duration>,
    /// Seeded traffic waits while this many bytes are undelivered. Default: 16384.
    queue: Option<Whole<1, { 1 << 24 }>>,
    /// A message that does not move for this long without a fault is stuck. Default: 30 round trips.
    patience: Option<Period>,
}

/// Those keys, or `"none"`.
pub struct DriverChoice(pub DriverSetup);
by_hand!([] DriverChoice);

impl FromToml for DriverChoice {
    fn from_toml(value: &Toml) -> Result<Self> {
        let usual = DriverSetup::default();
        if value.as_str() == Some("none") {
            return Ok(Self(DriverSetup { enabled: false, ..usual }));
        } else if !value.is_table() {
            return Err(Error::new(format!("{value} is not a driver")).help(
                "write \"none\", or settings such as { forward = 1 }; \
                 a driver of your own goes in with --driver",
            ));
        }
        let keys: DriverKeys =
            value.clone().try_into().map_err(|error| Error::from_toml(&error))?;
        Ok(Self(DriverSetup {
            enabled: true,
            forward: keys.forward.map(|forward| forward.0 as u8),
            mode: keys.mode.map(|mode| mode.0 as u8),
            round_trip: keys.round_trip.map(|cycles| cycles.0 as u32),
            delay: keys.delay.map(|cycles| cycles.0 as u32),
            read_every: keys.read_every.map_or(usual.read_every, |time| time.0),
            queue: keys.queue.map_or(usual.queue, |bytes| bytes.0 as usize),
            patience: keys.patience.map(|time| time.0),
        }))
    }

    fn schema() -> Schema {
        let keys = DriverKeys::json_schema(&mut Default::default());
        json_schema!({ "anyOf": [{ "const": "none" }, keys] })
    }
}

//! The units of process variables, and their HART codes.

use schemars::{Schema, json_schema};
use toml::Value as Toml;

use crate::error::{Error, Result};
use crate::input::quantity::Dimension;
use crate::read::values::{FromToml, Unit, Whole, by_hand};

const CODES: [(&str, u8); 32] = [
    ("inH2O", 1),
    ("mmH2O", 4),
    ("psi", 6),
    ("bar", 7),
    ("mbar", 8),
    ("Pa", 11),
    ("kPa", 12),
    ("MPa", 237),
    ("l/min", 17),
    ("m3/h", 19),
    ("l/s", 24),
    ("l/h", 138),
    ("m/s", 21),
    ("degC", 32),
    ("degF", 33),
    ("K", 35),
    ("mV", 36),
    ("V", 58),
    ("ohm", 37),
    ("Hz", 38),
    ("mA", 39),
    ("l", 41),
    ("m3", 43),
    ("m", 45),
    ("mm", 49),
    ("s", 51),
    ("%", PERCENT),
    ("pH", 59),
    ("kg", 61),
    ("kg/s", 73),
    ("kg/h", 75),
    ("kg/m3", 92),
];
pub const PERCENT: u8 = 57;
/// The code for a variable without a unit.
pub const NONE: u8 = 251;

/// A unit by its name, or any HART unit code.
#[derive(Clone, Copy)]
pub struct UnitCode(pub u8);
by_hand!([] UnitCode);

impl FromToml for UnitCode {
    fn from_toml(value: &Toml) -> Result<Self> {
        let Some(name) = value.as_str() else {
            return Whole::<0, 255>::from_toml(value).map(|code| Self(code.0 as u8));
        };
        let plain = name.trim().replace('°', "deg").replace('³', "3").replace('L', "l");
        let unknown = || {
            Error::new(format!(
                "`{name}` is not a known unit; any other can be given by its HART code"
            ))
            .suggest(name, CODES.map(|(known, _)| known))
        };
        CODES.iter().find(|(known, _)| *known == plain).map(|own| Self(own.1)).ok_or_else(unknown)
    }

    fn schema() -> Schema {
        json_schema!({ "type": ["string", "integer"], "examples": CODES.map(|(name, _)| name).to_vec() })
    }
}

/// A plain number, in the unit that stands beside it.
pub struct Process;

impl Unit for Process {
    const DIMENSION: &'static Dimension =
        &Dimension { name: "a process value", example: "5.0", units: &[] };
}

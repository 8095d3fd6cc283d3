//! `[[device]]`: the types, and what they have in common. Each file reads one family's keys.

pub(crate) mod analog;
pub(crate) mod bridges;
pub(crate) mod cabinet;
pub(crate) mod can;
pub(crate) mod generic;
pub(crate) mod serial;
mod site;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;
pub(crate) use site::Site;

use crate::Scenario;
use crate::error::Result;
use crate::read::entry::{Entry, Keys};
use crate::read::values::{At, Name};

const FAMILIES: &[&[DeviceKind]] =
    &[serial::DEVICES, can::DEVICES, analog::DEVICES, cabinet::DEVICES, bridges::DEVICES];

/// A `type` of device.
pub(crate) trait DeviceType {
    const NAME: &'static str;
    /// The kinds of line that it can be attached to.
    const LINE_KINDS: &'static [&'static str];
    /// Whether other devices may be on its port.
    const SHARES_PORT: bool = false;
    type Keys: Keys;

    fn install(keys: Self::Keys, site: &mut Site<'_>) -> Result<()>;
}

/// A [`DeviceType`] in a list.
pub(crate) struct DeviceKind {
    pub name: &'static str,
    pub schemas: fn(&mut SchemaGenerator) -> Vec<Schema>,
    line_kinds: &'static [&'static str],
    shares_port: bool,
    install: fn(Entry<'_>, &mut Site<'_>) -> Result<()>,
}

impl DeviceKind {
    pub const fn of<T: DeviceType>() -> Self {
        Self {
            name: T::NAME,
            schemas: T::Keys::schemas,
            line_kinds: T::LINE_KINDS,
            shares_port: T::SHARES_PORT,
            install: |entry, site| T::install(entry.take_last()?, site),
        }
    }

    pub fn all() -> impl Iterator<Item = &'static Self> {
        FAMILIES.iter().copied().flatten()
    }
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct DeviceKeys {
    /// What the rest of the scenario calls it.
    name: At<Name>,
    /// What it is.
    #[serde(rename = "type")]
    kind: At<String>,
    /// Where it is attached: a module, or "module.1" for a channel or hub port.
    port: At<String>,
}

pub(crate) fn read(mut entry: Entry<'_>, scenario: &mut Scenario) -> Result<()> {
    let DeviceKeys { name, kind, port } = entry.take()?;
    scenario.claim_name(&name)?;
    let unknown = || {
        kind.error(format!("unknown device type `{}`", *kind))
            .suggest(&kind, DeviceKind::all().map(|known| known.name))
    };
    let kind = DeviceKind::all()
        .find(|known| known.name.eq_ignore_ascii_case(&kind))
        .ok_or_else(unknown)?;
    let span = entry.span.clone();
    (kind.install)(entry, &mut Site::of_device(&name.0, kind, &port, &span, scenario)?)
}

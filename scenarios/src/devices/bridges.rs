//! The devices whose program is outside the simulation. `x2xsim serve` connects them to it.

use std::net::SocketAddr;

use schemars::{JsonSchema, Schema, json_schema};
use serde::Deserialize;
use x2xsim_devices::field::{can, serial};

use super::analog::MasterKeys;
use super::can::BusKeys;
use super::serial::{EACH_BYTE, LineKeys};
use super::{DeviceKind, DeviceType, Site};
use crate::error::Result;
use crate::live::bridge::{Bridge, Door, exposure, loopback, parse_address};
use crate::live::lines::{CanPeer, SerialPeer};
use crate::read::entry::Both;
use crate::read::values::{At, FromToml, by_hand, unquoted};

pub const DEVICES: &[DeviceKind] = &[
    DeviceKind::of::<PtyKeys>(),
    DeviceKind::of::<SerialTcp>(),
    DeviceKind::of::<Socketcand>(),
    DeviceKind::of::<HartIp>(),
];

struct Address(SocketAddr);
by_hand!([] Address);

impl FromToml for Address {
    fn from_toml(value: &toml::Value) -> Result<Self> {
        parse_address(&unquoted(value)).map(Self)
    }

    fn schema() -> Schema {
        json_schema!({ "type": ["integer", "string"], "examples": [5000, "127.0.0.1:5000"] })
    }
}

#[derive(Deserialize, JsonSchema)]
struct ListenKey {
    /// A port on loopback, or "IP:port"; 0 takes a free port. Default: the protocol's usual port.
    listen: Option<At<Address>>,
}

impl ListenKey {
    fn address(self, usual_port: u16, site: &mut Site<'_>) -> Result<SocketAddr> {
        let address = self.listen.as_ref().map_or(loopback(usual_port), |listen| listen.0);
        let span = self.listen.as_ref().map_or(site.span, |listen| &listen.span);
        let is_there = |other: &&Bridge| address.port() != 0 && other.address() == Some(address);
        if let Some(other) = site.scenario.bridges.iter().find(is_there) {
            let message = format!("`{}` listens on {address} already", other.name);
            return Err(crate::Error::at(span, message).help("give `listen` another port"));
        }
        exposure(address).into_iter().for_each(|warning| site.scenario.warn(warning.or_at(span)));
        Ok(address)
    }
}

/// Returns its place among the bridges.
fn add(door: Door, site: &mut Site<'_>) -> usize {
    let (name, terminal, span) = (site.name.to_owned(), site.terminal, site.span.clone());
    site.scenario.bridges.push(Bridge { name, door, terminal, span });
    site.scenario.bridges.len() - 1
}

fn add_serial(door: Door, line: LineKeys, site: &mut Site<'_>) {
    add(door, site);
    let terminal = site.terminal;
    line.install(site, |_| EACH_BYTE, move |field| Box::new(SerialPeer(field.line(terminal))));
}

#[derive(Deserialize, JsonSchema)]
struct PtyKeys {
    /// A symbolic link to the terminal, which exists while the run lasts.
    link: Option<At<String>>,
}

impl DeviceType for PtyKeys {
    const NAME: &'static str = "serial-pty";
    const LINE_KINDS: &'static [&'static str] = &[serial::LINE_KIND];
    type Keys = Both<Self, LineKeys>;

    fn install(Both(keys, line): Self::Keys, site: &mut Site<'_>) -> Result<()> {
        let link = keys.link.map(|link| site.scenario.resolve(&link));
        add_serial(Door::SerialPty { link }, line, site);
        Ok(())
    }
}

struct SerialTcp;

impl DeviceType for SerialTcp {
    const NAME: &'static str = "serial-tcp";
    const LINE_KINDS: &'static [&'static str] = &[serial::LINE_KIND];
    type Keys = Both<ListenKey, LineKeys>;

    fn install(Both(listen, line): Self::Keys, site: &mut Site<'_>) -> Result<()> {
        add_serial(Door::SerialTcp(listen.address(0, site)?), line, site);
        Ok(())
    }
}

struct Socketcand;

impl DeviceType for Socketcand {
    const NAME: &'static str = "socketcand";
    const LINE_KINDS: &'static [&'static str] = &[can::LINE_KIND];
    const SHARES_PORT: bool = true;
    type Keys = Both<ListenKey, BusKeys>;

    fn install(Both(listen, bus): Self::Keys, site: &mut Site<'_>) -> Result<()> {
        let bridge = add(Door::Socketcand(listen.address(29_536, site)?), site);
        let terminal = site.terminal;
        bus.install(site, move |field| Box::new(CanPeer(bridge, field.line(terminal)))).map(drop)
    }
}

struct HartIp;

impl DeviceType for HartIp {
    const NAME: &'static str = "hart-ip";
    const LINE_KINDS: &'static [&'static str] = MasterKeys::LINE_KINDS;
    const SHARES_PORT: bool = true;
    type Keys = Both<ListenKey, MasterKeys>;

    fn install(Both(listen, master): Self::Keys, site: &mut Site<'_>) -> Result<()> {
        add(Door::HartIp(listen.address(5094, site)?), site);
        MasterKeys::install(master, site)
    }
}

//! The outer halves of the bridges: terminals, sockets, and the protocols that tools speak on them.

mod hart_ip;
mod outlet;
#[cfg(unix)]
mod pty;
mod serial_tcp;
mod socketcand;

use std::time::Duration;

use x2xsim_core::probe::Observer;
use x2xsim_scenarios::live::Live;
use x2xsim_scenarios::live::bridge::Door;
use x2xsim_scenarios::{Error, Scenario};

use super::network::Network;

/// The most bytes that a serial bridge takes at a time.
const SERIAL_CHUNK: usize = 1024;
/// How long a client of socketcand or HART-IP has to open its session.
const HANDSHAKE: Duration = Duration::from_secs(10);

/// An open bridge.
pub trait Link {
    /// Passes on what the line has heard, and gives it what it has room for. It never waits.
    fn exchange(&mut self, live: &mut Live<'_>, observer: &mut dyn Observer);
}

pub type Links = Vec<Box<dyn Link>>;

/// A bridge, and the address or path at which programs find it.
type Opened = Result<(Box<dyn Link>, String), Error>;

/// Opens all bridges, and says where each is.
pub fn open(scenario: &Scenario, network: &Network) -> Result<(Links, Vec<String>), Error> {
    let opened = scenario.bridges().iter().enumerate().map(|(index, bridge)| {
        let name = bridge.name.as_str();
        let (link, place) = match &bridge.door {
            #[cfg(unix)]
            Door::SerialPty { link } => pty::open(index, name, link.as_deref()),
            #[cfg(not(unix))]
            Door::SerialPty { .. } => {
                Err(Error::new(format!("this system has no pty for `{name}`"))
                    .help("use `type = \"serial-tcp\"`"))
            }
            Door::SerialTcp(address) => serial_tcp::open(index, name, *address, network),
            Door::Socketcand(address) => socketcand::open(index, name, *address, network),
            Door::HartIp(address) => hart_ip::open(index, name, *address, network),
        }?;
        Ok((link, format!("{name} is at {place}")))
    });
    opened.collect()
}

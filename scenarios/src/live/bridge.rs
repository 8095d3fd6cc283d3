//! What a scenario says about its bridges.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use x2xsim_core::field::Terminal;

use crate::Scenario;
use crate::error::{Error, Result, Span};

/// A device whose program is outside the simulation.
#[derive(Clone, Debug)]
pub struct Bridge {
    /// Its name in the scenario.
    pub name: String,
    /// How the program reaches it.
    pub door: Door,
    pub(crate) terminal: Terminal,
    pub(crate) span: Span,
}

/// How a program reaches a bridge.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub enum Door {
    SerialPty { link: Option<PathBuf> },
    SerialTcp(SocketAddr),
    Socketcand(SocketAddr),
    HartIp(SocketAddr),
}

impl Bridge {
    pub(crate) fn address(&self) -> Option<SocketAddr> {
        match self.door {
            Door::SerialPty { .. } => None,
            Door::SerialTcp(address) | Door::Socketcand(address) | Door::HartIp(address) => {
                Some(address)
            }
        }
    }
}

/// A port on loopback.
pub(crate) const fn loopback(port: u16) -> SocketAddr {
    SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), port)
}

/// Reads `PORT`, `:PORT`, `localhost:PORT` or `IP:PORT`. No name is looked up.
pub fn parse_address(text: &str) -> Result<SocketAddr> {
    let text = text.trim();
    let port = match text.rsplit_once(':') {
        Some((host, port)) if host.is_empty() || host.eq_ignore_ascii_case("localhost") => port,
        _ => text,
    };
    port.parse().map(loopback).or_else(|_| text.parse()).map_err(|_| {
        Error::new(format!("`{text}` is not an address to listen on")).help(
            "write a port up to 65535, or an IP address and a port as in \"127.0.0.1:5000\"; \
             port 0 takes a free one",
        )
    })
}

/// The warning for an address that other machines can reach.
pub fn exposure(address: SocketAddr) -> Option<Error> {
    (!address.ip().to_canonical().is_loopback()).then(|| {
        Error::new(format!("other machines can reach {address}, and there is no authentication"))
            .help("give only the port, unless you trust everyone on that network")
            .into_warning()
    })
}

#[doc(hidden)]
impl Scenario {
    /// Its bridges, in the order of the file.
    pub fn bridges(&self) -> &[Bridge] {
        &self.bridges
    }

    /// For the commands whose results depend on the scenario alone.
    pub fn refuse_bridges(&self) -> Result<()> {
        self.bridges.first().map_or(Ok(()), |Bridge { name, span, .. }| {
            let message =
                format!("`{name}` is a bridge to a real program, so this scenario only runs live");
            Err(Error::at(span, message)
                .help("use `x2xsim serve`; its `--record` writes a scenario without bridges")
                .in_source(&self.source))
        })
    }
}

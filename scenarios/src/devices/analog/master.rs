//! `hart-master`: a secondary master, such as a handheld.

use std::sync::Arc;

use schemars::{JsonSchema, Schema};
use serde::Deserialize;
use x2xsim_core::field::Reading;
use x2xsim_core::{Time, Value};
use x2xsim_devices::field::current_loop::{CurrentLoop, INPUT_KIND, MasterDevice, OUTPUT_KIND};
use x2xsim_devices::field::hart::{Frame, Master, MasterSettings, Role, Scripted};

use super::with_loop;
use crate::devices::{DeviceType, Site};
use crate::error::{Error, Result};
use crate::read::values::{At, Duration, FromToml, Hex, Period, Whole, by_hand};

#[derive(Deserialize, JsonSchema)]
pub struct MasterKeys {
    /// What it sends.
    requests: Option<Vec<RequestKeys>>,
    /// The preambles of a request. Default: 20.
    preambles: Option<Whole<2, 20>>,
    /// The repeats of a request that fails. Default: 3.
    retries: Option<Whole<0, 0xffff>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct RequestKeys {
    /// From when it waits for its turn.
    at: At<Duration>,
    /// How often. Default: once.
    every: Option<Period>,
    /// The frame, without preambles and checksum.
    hex: Request,
}

struct Request(Frame);
by_hand!([] Request);

impl FromToml for Request {
    fn from_toml(value: &toml::Value) -> Result<Self> {
        Frame::request(&Hex::from_toml(value)?.0).map(Self).ok_or_else(|| {
            Error::new("this is not a HART request whose byte count fits").help(
                "write delimiter, address, command, byte count and data, without preambles and checksum, such as \"02 00 00 00\"",
            )
        })
    }

    fn schema() -> Schema {
        Hex::schema()
    }
}

impl DeviceType for MasterKeys {
    const NAME: &'static str = "hart-master";
    const LINE_KINDS: &'static [&'static str] = &[INPUT_KIND, OUTPUT_KIND];
    const SHARES_PORT: bool = true;
    type Keys = Self;

    fn install(keys: Self, site: &mut Site<'_>) -> Result<()> {
        let settings = MasterSettings {
            preambles: keys.preambles.map_or(20, |count| count.0 as u8),
            timeout: MasterSettings::USUAL_TIMEOUT,
            retries: keys.retries.map_or(3, |count| count.0 as u16),
        };
        let scripted = |RequestKeys { at, every, hex }| {
            site.scenario.warn_if_late(&at);
            Scripted { at: at.0, every: every.map_or(Time::NEVER, |every| every.0), frame: hex.0 }
        };
        let script: Arc<[Scripted]> = keys.requests.into_iter().flatten().map(scripted).collect();
        let (terminal, name) = (site.terminal, site.name.to_owned());
        site.wire(move |field| {
            let mut master = Master::new(Role::Secondary, false);
            master.configure(Time::ZERO, Some(settings));
            script.iter().for_each(|&scripted| master.add_to_script(scripted));
            field.line::<CurrentLoop>(terminal).borrow_mut().attach_secondary_master(&name, master);
        });
        type Read = fn(&MasterDevice) -> u64;
        let meters: [(_, Read); 3] = [
            ("replies", |device| device.replies),
            ("failures", |device| device.failures),
            ("status", |device| device.status.into()),
        ];
        for (key, read) in meters {
            site.meter(key, "", move |field, now, probe| {
                with_loop(terminal, field, now, probe, |line| Reading {
                    value: Value::Integer(line.secondary_master.as_ref().map_or(0, read) as i64),
                    until: line.next_event(),
                })
            });
        }
        site.setting("request", move |request: &Request, field, now, probe| {
            with_loop(terminal, field, now, probe, |line| line.request(now, request.0));
        });
        Ok(())
    }
}

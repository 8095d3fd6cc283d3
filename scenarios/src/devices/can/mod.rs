//! The devices on a CAN port, and what they have in common.

mod cable;
mod hub;
mod node;
mod replay;

pub use hub::modules;
use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::field::{Field, Line, Reading, Terminal};
use x2xsim_core::probe::Probe;
use x2xsim_core::{Registers, Time, Value};
use x2xsim_devices::field::can::{BitTiming, CanBus, Peer, Status};
use x2xsim_devices::modules::x67bc8780;

use super::{DeviceKind, Site};
use crate::Scenario;
use crate::error::{Error, Result, Span};
use crate::read::values::{At, Duration, Metres, Percent, Quantity, Whole};

pub const DEVICES: &[DeviceKind] = &[
    DeviceKind::of::<node::NodeKeys>(),
    DeviceKind::of::<replay::ReplayKeys>(),
    DeviceKind::of::<cable::CableKeys>(),
];

/// A device's bit rate if the module has none to follow.
const USUAL_BAUD: u32 = 250_000;
/// A device's synchronization jump width, in time quanta.
const USUAL_JUMP_WIDTH: u64 = 2;

/// All ports of a hub lead to the bus at the first.
fn first_port(module: usize) -> Terminal {
    Terminal { module, channel: 1 }
}

/// The bus of a module, as it is at `now`.
pub fn bus_at(module: usize, field: &mut Field, now: Time, probe: &mut Probe<'_>) -> Line<CanBus> {
    let bus = field.line::<CanBus>(first_port(module));
    bus.borrow_mut().advance(now, probe);
    bus
}

fn start_up_values(scenario: &Scenario, module: usize) -> Registers {
    scenario.setup.modules[module].configured_registers()
}

type Figure = (&'static str, fn(Status) -> u64);

/// The field values that every node has.
const FIGURES: [Figure; 5] = [
    ("frames_sent", |status| status.frames_sent),
    ("frames_received", |status| status.frames_received),
    ("errors", |status| status.errors),
    ("tec", |status| status.tec.into()),
    ("rec", |status| status.rec.into()),
];

fn meter(site: &mut Site<'_>, (key, read): Figure) {
    let (module, name) = (site.terminal.module, site.name.to_owned());
    site.meter(key, "", move |field, now, probe| {
        let bus = bus_at(module, field, now, probe);
        let bus = bus.borrow();
        let figure = bus.node(&name).map_or(0, |node| read(bus.status(node)));
        Reading { value: Value::Integer(figure as i64), until: bus.next_work() }
    });
}

/// How a device takes part in the bus. What is left out is as in the module's start-up values.
#[derive(Deserialize, JsonSchema)]
pub struct BusKeys {
    /// In bit/s.
    baud: Option<At<Whole<1000, 1_000_000>>>,
    /// Where in a bit it samples, such as "87.5%".
    sample_point: Option<At<Quantity<Percent>>>,
    /// The cable from the hub to it, for `check`.
    length: Option<At<Quantity<Metres>>>,
}

impl BusKeys {
    /// Attaches the peer that `build` makes, and gives it the values that every CAN device has.
    pub fn install(
        self,
        site: &mut Site<'_>,
        build: impl Fn(&mut Field) -> Box<dyn Peer> + Send + Sync + 'static,
    ) -> Result<BitTiming> {
        let (port, name) = (site.terminal, site.name.to_owned());
        let registers = start_up_values(site.scenario, port.module);
        let (module_baud, hub_point) =
            (x67bc8780::baud(&registers), x67bc8780::sample_point(&registers));
        let baud =
            self.baud.as_ref().map_or(module_baud.unwrap_or(USUAL_BAUD), |baud| baud.0 as u32);
        if let (Some(given), Some(module_baud)) = (&self.baud, module_baud) {
            warn_of_mismatch(site.scenario, &given.span, module_baud, baud);
        }
        if let Some(point) = &self.sample_point {
            check_sample_point(point, hub_point, site.scenario)?;
        }
        check_length(self.length, baud, site.scenario)?;
        let timing = BitTiming::new(
            baud,
            self.sample_point.map_or(hub_point, |point| point.0),
            USUAL_JUMP_WIDTH,
        );
        site.wire(move |field| {
            let peer = build(field);
            field
                .line::<CanBus>(first_port(port.module))
                .borrow_mut()
                .attach_peer(&name, port, timing, peer);
        });
        FIGURES.into_iter().for_each(|figure| meter(site, figure));
        Ok(timing)
    }
}

fn warn_of_mismatch(scenario: &mut Scenario, span: &Span, own: u32, other: u32) {
    if own != other {
        let message = format!(
            "the module uses {own} bit/s and the other end {other}, so frames will be destroyed"
        );
        scenario.warn(
            Error::at(span, message)
                .help("give both the same bit rate, unless this is what you test"),
        );
    }
}

fn check_sample_point(
    point: &At<Quantity<Percent>>,
    hub_point: f64,
    scenario: &mut Scenario,
) -> Result<()> {
    if !(25.0..=99.0).contains(&point.0) {
        let error = point.error("no CAN node samples there");
        return Err(error.help("it can be from 25% to 99%; 87.5% is usual"));
    } else if point.0 < hub_point {
        let message = format!(
            "the hub samples at {hub_point} %, and the data sheet permits no node that samples \
             before it"
        );
        let help = "raise the module's ConfigSJW or ConfigSPO: each step is 6.25 % earlier";
        scenario.warn(point.error(message).help(help));
    }
    Ok(())
}

fn check_length(
    length: Option<At<Quantity<Metres>>>,
    baud: u32,
    scenario: &mut Scenario,
) -> Result<()> {
    let Some(length) = length else { return Ok(()) };
    let (metres, longest) = (length.0, x67bc8780::longest_branch(baud));
    if metres < 0.0 {
        return Err(length.error("a length cannot be negative").help("write for example \"10m\""));
    } else if metres > longest {
        let reaches = |&(_, rate): &(i64, u32)| metres <= x67bc8780::longest_branch(rate);
        let help = match x67bc8780::bit_rates().filter(reaches).last() {
            Some((code, rate)) => {
                format!("shorten it, or use {} kbit/s: `ConfigBaudrate = {code}`", rate / 1000)
            }
            None => "shorten it: no bit rate reaches this far".to_owned(),
        };
        let message = format!(
            "at {baud} bit/s the data sheet allows a branch of {longest} m, not {metres} m"
        );
        scenario.warn(length.error(message).help(help));
    }
    Ok(())
}

/// When a device starts to send: by default, when the module is running.
fn start(from: Option<&At<Duration>>, site: &mut Site<'_>) -> Time {
    from.iter().for_each(|from| site.scenario.warn_if_late(from));
    from.map_or(site.scenario.setup.start_up_time(site.terminal.module), |from| from.0)
}

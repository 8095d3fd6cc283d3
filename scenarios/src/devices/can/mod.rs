//! The X67BC8780.L12, and the devices on its CAN ports.

mod cable;
mod node;
mod replay;

use std::sync::{Arc, LazyLock};

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::field::{Field, Line, Reading, Terminal};
use x2xsim_core::probe::Probe;
use x2xsim_core::{Action, ModuleType, Registers, Time, Value};
use x2xsim_devices::field::can::{BitTiming, CanBus, Peer, Status};
use x2xsim_devices::modules::x67bc8780::{self, Options, X67BC8780};

use super::{DeviceKind, Site};
use crate::Scenario;
use crate::catalogue::{Listed, ModuleOptions};
use crate::error::{Error, Result, Span};
use crate::read::values::{At, Duration, Percent, Quantity, Whole, unit};

pub const DEVICES: &[DeviceKind] = &[
    DeviceKind::of::<node::NodeKeys>(),
    DeviceKind::of::<replay::ReplayKeys>(),
    DeviceKind::of::<cable::CableKeys>(),
];

/// A device's bit rate if the module has none to follow.
const USUAL_BAUD: u32 = 250_000;
/// A device's synchronization jump width, in time quanta.
const USUAL_JUMP_WIDTH: u64 = 2;

unit!(Metres, LENGTH);

pub fn modules() -> Vec<Listed> {
    vec![Listed::with_options::<HubKeys>(X67BC8780)]
}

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

#[derive(Deserialize, JsonSchema)]
struct HubKeys {
    /// The CAN objects that its receive buffer holds. Default: 64, which is an assumption.
    receive_buffer: Option<Whole<1, 65_535>>,
}

impl ModuleOptions for HubKeys {
    fn configure(self, site: &mut Site<'_>) -> Result<Arc<dyn ModuleType>> {
        // One for all, so that the modules share their register tables.
        static KIND: LazyLock<Arc<dyn ModuleType>> = LazyLock::new(|| Arc::new(X67BC8780));
        let (module, name) = (site.terminal.module, site.name.to_owned());
        site.wire(move |field| {
            field.line::<CanBus>(first_port(module)).borrow_mut().attach_module(&name, module);
        });
        FIGURES.into_iter().for_each(|figure| meter(site, figure));
        meter(site, ("overruns", |status| status.overruns));
        let mut options = Options::default();
        options.receive_buffer =
            self.receive_buffer.map_or(options.receive_buffer, |size| size.0 as usize);
        let span = site.span.clone();
        site.scenario.late_checks.push(Arc::new(move |scenario| {
            warn_of_stray_bits(module, &span, scenario);
            complete(module, options, scenario);
            Ok(())
        }));
        Ok(Arc::clone(&KIND))
    }
}

/// A standard identifier that is not shifted far enough would go out as another one.
fn warn_of_stray_bits(module: usize, span: &Span, scenario: &mut Scenario) {
    let tx_ident = scenario.setup.modules[module].table.with_key(x67bc8780::TX_IDENT);
    let stray = scenario.setup.actions.iter().find_map(|(time, action)| {
        let identifier = match action {
            Action::Send { module: to, message } if *to == module => {
                u32::from_le_bytes(*message.first_chunk()?)
            }
            Action::Write { module: to, register, raw, .. }
                if *to == module && Some(*register) == tx_ident =>
            {
                *raw
            }
            _ => return None,
        };
        x67bc8780::has_reserved_bits(identifier).then_some((*time, identifier))
    });
    if let Some((time, identifier)) = stray {
        let message = format!(
            "the identifier 0x{identifier:08X} that this module gets at {time} has reserved bits set, which it ignores"
        );
        let help = "a standard identifier stands in bits 21 to 31: 123 is 0x24600000, or \"00 00 60 24\" in a message";
        scenario.warn(Error::at(span, message).help(help));
    }
}

/// What has to wait until the module's mapping and all cables are known.
fn complete(module: usize, mut options: Options, scenario: &mut Scenario) {
    let own = &scenario.setup.modules[module];
    options.follow_mapping(&own.cyclic.iter().map(|&id| own.table[id].key()).collect::<Vec<_>>());
    let registers = own.configured_registers();
    if let Some(baud) = x67bc8780::baud(&registers) {
        scenario.notes.push(format!(
            "{}: CAN at {} kbit/s, sample point {} %, branches of up to {} m",
            own.name,
            baud / 1000,
            x67bc8780::sample_point(&registers),
            x67bc8780::longest_branch(baud)
        ));
    }
    let first =
        cable::joined_modules(&scenario.devices, module).into_iter().fold(module, usize::min);
    // Lines are joined before anything is attached to them.
    scenario.setup.wiring.insert(
        0,
        Arc::new(move |field| {
            *field.line(first_port(module)).borrow_mut() = options;
            if first != module {
                field.join::<CanBus>(first_port(first), first_port(module));
            }
        }),
    );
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
        match &self.sample_point {
            Some(point) if !(25.0..=99.0).contains(&point.0) => {
                return Err(point.error("no CAN node samples there").help("it can be from 25% to 99%; 87.5% is usual"));
            }
            Some(point) if point.0 < hub_point => site.scenario.warn(
                point
                    .error(format!("the hub samples at {hub_point} %, and the data sheet permits no node that samples before it"))
                    .help("raise the module's ConfigSJW or ConfigSPO: each step is 6.25 % earlier"),
            ),
            _ => {}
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

fn check_length(
    length: Option<At<Quantity<Metres>>>,
    baud: u32,
    scenario: &mut Scenario,
) -> Result<()> {
    let longest = x67bc8780::longest_branch(baud);
    match length {
        Some(length) if length.0 < 0.0 => {
            return Err(length
                .error("a length cannot be negative")
                .help("write for example \"10m\""));
        }
        Some(length) if length.0 > longest => {
            let fitting = [(6, 250_000), (3, 50_000), (2, 20_000)]
                .into_iter()
                .find(|&(_, rate)| length.0 <= x67bc8780::longest_branch(rate));
            let help = fitting.map_or_else(
                || "shorten it: no bit rate reaches this far".to_owned(),
                |(value, rate)| {
                    format!("shorten it, or use {} kbit/s: `ConfigBaudrate = {value}`", rate / 1000)
                },
            );
            let message = format!(
                "at {baud} bit/s the data sheet allows a branch of {longest} m, not {} m",
                length.0
            );
            scenario.warn(length.error(message).help(help));
        }
        _ => {}
    }
    Ok(())
}

/// When a device starts to send: by default, when the module is running.
fn start(from: Option<&At<Duration>>, site: &mut Site<'_>) -> Time {
    from.iter().for_each(|from| site.scenario.warn_if_late(from));
    from.map_or(site.scenario.setup.start_up_time(site.terminal.module), |from| from.0)
}

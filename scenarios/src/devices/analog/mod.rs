//! The analog modules, and the devices on their current loops.

mod master;
mod modules;
mod slave;
mod units;
mod wiring;

pub use master::MasterKeys;
use x2xsim_core::field::{Field, Line, Reading, Terminal};
use x2xsim_core::probe::Probe;
use x2xsim_core::{Time, Value};
use x2xsim_devices::field::current_loop::{CurrentLoop, End, INPUT_KIND, OUTPUT_KIND};
use x2xsim_devices::field::hart;
use x2xsim_devices::modules::x20ai2438::X20AI2438;
use x2xsim_devices::modules::x20ao2438::X20AO2438;

use super::{DeviceKind, DeviceType, Site};
use crate::Scenario;
use crate::catalogue::Listed;
use crate::error::Result;
use crate::read::values::{At, Quantity, Unit, unit};
use crate::scenario::Device;

unit!(Current, CURRENT);
unit!(Resistance, RESISTANCE);

pub const DEVICES: &[DeviceKind] = &[
    DeviceKind::of::<wiring::SourceKeys>(),
    DeviceKind::of::<wiring::LoadKeys>(),
    DeviceKind::of::<wiring::WireKeys>(),
    DeviceKind::of::<slave::TransmitterKeys>(),
    DeviceKind::of::<slave::PositionerKeys>(),
    DeviceKind::of::<master::MasterKeys>(),
];

/// The types of device that are HART slaves.
pub const SLAVES: [&str; 2] = [slave::TransmitterKeys::NAME, slave::PositionerKeys::NAME];

pub fn modules() -> Vec<Listed> {
    vec![
        Listed::with_options::<modules::InputKeys>(X20AI2438::default()),
        Listed::with_options::<modules::OutputKeys>(X20AO2438::default()),
    ]
}

/// Which end of a current loop a module is, if any.
pub fn end_of(scenario: &Scenario, module: usize) -> Option<End> {
    match scenario.setup.modules[module].sheet.line_kind {
        INPUT_KIND => Some(End::Input),
        OUTPUT_KIND => Some(End::Output),
        _ => None,
    }
}

/// The devices of these types on a terminal, in the order in which they are attached.
pub fn devices_on<'a>(
    scenario: &'a Scenario,
    terminal: Terminal,
    kinds: &'a [&str],
) -> impl Iterator<Item = &'a Device> {
    let devices = scenario.devices.iter();
    devices
        .filter(move |device| device.terminals.contains(&terminal) && kinds.contains(&device.kind))
}

/// The HartNodeCnt that a channel starts with.
fn node_count(scenario: &Scenario, terminal: Terminal) -> usize {
    let registers = scenario.setup.modules[terminal.module].configured_registers();
    hart::node_count(&registers, usize::from(terminal.channel) - 1)
}

/// The place of the site's own device among those of these types on its port.
fn place_among(site: &Site<'_>, kinds: &[&str]) -> usize {
    devices_on(site.scenario, site.terminal, kinds).count() - 1
}

/// The loop at a terminal, as it is at `now`.
pub fn loop_at(
    terminal: Terminal,
    field: &mut Field,
    now: Time,
    probe: &mut Probe<'_>,
) -> Line<CurrentLoop> {
    let line = field.line::<CurrentLoop>(terminal);
    line.borrow_mut().advance(now, probe);
    line
}

/// Does something with the loop at a terminal, once that has been advanced to `now`.
fn with_loop<T>(
    terminal: Terminal,
    field: &mut Field,
    now: Time,
    probe: &mut Probe<'_>,
    act: impl FnOnce(&mut CurrentLoop) -> T,
) -> T {
    act(&mut loop_at(terminal, field, now, probe).borrow_mut())
}

/// Adds a field value that `read` gives with the time until which it stays. It shows six decimals,
/// which is 1 nA of a current.
fn meter(
    site: &mut Site<'_>,
    key: &str,
    unit: &'static str,
    read: impl Fn(&CurrentLoop, Time) -> (f64, Time) + Send + Sync + 'static,
) {
    let terminal = site.terminal;
    site.meter(key, unit, move |field, now, probe| {
        let (value, until) = with_loop(terminal, field, now, probe, |line| read(line, now));
        Reading { value: Value::Number((value * 1e6).round() / 1e6 + 0.0), until }
    });
}

/// A quantity that has to lie between two values in its first unit.
fn within<U: Unit>(quantity: &At<Quantity<U>>, low: f64, high: f64) -> Result<f64> {
    let (value, unit) = (quantity.0, U::DIMENSION.units[0].0);
    let error = || {
        quantity
            .error(format!("{value} {unit} is out of range"))
            .help(format!("it can be from {low} to {high} {unit}"))
    };
    Some(value).filter(|_| (low..=high).contains(&value)).ok_or_else(error)
}

/// The same for a key that has a default.
pub fn within_or<U: Unit>(
    key: &Option<At<Quantity<U>>>,
    low: f64,
    high: f64,
    default: f64,
) -> Result<f64> {
    key.as_ref().map_or(Ok(default), |quantity| within(quantity, low, high))
}

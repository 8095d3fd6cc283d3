//! From the text of a scenario to a checked [`Scenario`].

pub mod action;
pub mod analog;
pub mod bus;
mod driver;
pub mod entry;
pub mod expectation;
pub mod module;
pub mod powerlink;
mod registers;
mod review;
pub mod values;

use std::path::PathBuf;
use std::sync::Arc;

use entry::Entry;
use schemars::JsonSchema;
use serde::Deserialize;
use values::{At, Period, Whole};
use x2xsim_core::setup::Setup;
use x2xsim_core::{Fidelity, Time};

use crate::catalogue::Catalogue;
use crate::error::{Error, Result, SourceText};
use crate::fuzz::FuzzKeys;
use crate::{Scenario, devices, faults, limits};

/// The version of the scenario format.
const FORMAT: i64 = 1;

#[derive(Deserialize, JsonSchema)]
pub struct FormatKey {
    /// The version of the scenario format: 1.
    format: At<i64>,
}

#[derive(Deserialize, JsonSchema)]
pub struct TopKeys {
    /// Seeds all randomness. Default: 0.
    seed: Option<Whole<0, { i64::MAX }>>,
    /// The simulated time.
    duration: Period,
    /// How closely analog signals are simulated. Default: fast.
    fidelity: Option<FidelityName>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum FidelityName {
    Fast,
    Waveform,
}

/// Paths in the scenario are relative to `folder`.
pub fn scenario(
    source: &Arc<SourceText>,
    folder: PathBuf,
    catalogue: &Catalogue,
) -> Result<Scenario> {
    let mut top = Entry::parse(&source.text)?;
    // First of all, so that a newer file is not blamed for its new keys.
    let FormatKey { format } = top.take().map_err(|error: Error| {
        error.help(format!("a scenario starts with `format = {FORMAT}`"))
    })?;
    if *format != FORMAT {
        let help = if *format > FORMAT { "a newer x2xsim is needed" } else { "write `format = 1`" };
        return Err(format
            .error(format!("this x2xsim reads format {FORMAT}, not {}", *format))
            .help(help));
    }
    let keys: TopKeys = top.take()?;
    let (x2x, powerlink, controller) =
        (top.table("x2x")?, top.table("powerlink")?, top.table("controller")?);
    let (modules, devices) =
        (top.tables("module", limits::PARTS)?, top.tables("device", limits::PARTS)?);
    let (actions, traffic) =
        (top.tables("action", limits::EVENTS)?, top.tables("traffic", limits::PARTS)?);
    let (faults, expectations) =
        (top.tables("fault", limits::EVENTS)?, top.tables("expect", limits::PARTS)?);
    let fuzz = top.table("fuzz")?;
    top.finish()?;

    let setup = Setup {
        seed: keys.seed.map_or(0, |seed| seed.0 as u64),
        fidelity: if matches!(keys.fidelity, Some(FidelityName::Waveform)) {
            Fidelity::Waveform
        } else {
            Fidelity::Fast
        },
        task_cycle: Time::NEVER,
        net_time_start: 0,
        links: Vec::new(),
        powerlink: None,
        modules: Vec::new(),
        wiring: Vec::new(),
        actions: Vec::new(),
        traffic: Vec::new(),
        faults: Vec::new(),
    };
    let mut scenario = Scenario::new(Arc::clone(source), folder, setup, keys.duration.0);
    let controller = bus::ControllerKeys::read(controller)?;
    bus::read_x2x(x2x, &mut scenario)?;
    let mut network = powerlink::Network::read(powerlink, &mut scenario)?;
    let pending =
        module::read_all(modules, catalogue, controller.supervises(), &mut network, &mut scenario)?;
    controller.apply(&mut scenario)?;
    for (index, pending) in pending.into_iter().enumerate() {
        registers::complete(index, pending, &mut scenario)?;
    }
    network.check(&mut scenario)?;
    for entry in devices {
        devices::read(entry, &mut scenario)?;
    }
    for entry in actions {
        action::read_scripted(entry, &mut scenario)?;
    }
    for entry in traffic {
        action::read_traffic(entry, &mut scenario)?;
    }
    for entry in faults {
        faults::read_scripted(entry, &mut scenario)?;
    }
    for entry in expectations {
        let expectation = expectation::read(entry, &scenario)?;
        scenario.expectations.push(expectation);
    }
    if let Some(entry) = fuzz {
        scenario.fuzz = entry.take_last::<FuzzKeys>()?.into_options(&scenario)?;
    }
    for check in std::mem::take(&mut scenario.late_checks) {
        check(&mut scenario)?;
    }
    Ok(scenario)
}

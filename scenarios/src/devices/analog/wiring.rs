//! `current-source`, `load` and `current-wire`, and whether the devices on a loop fit together.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::field::{Field, FieldAction, Terminal};
use x2xsim_devices::field::analog::Analog;
use x2xsim_devices::field::current_loop::{CurrentLoop, INPUT_KIND, OUTPUT_KIND, UNLIMITED};
use x2xsim_devices::modules::x20ao2438::{MAX_LOAD, MIN_HART_LOAD};

use super::master::MasterKeys;
use super::slave::{PositionerKeys, TransmitterKeys};
use super::{
    Current, Resistance, devices_on, meter, node_count, place_among, with_loop, within, within_or,
};
use crate::Scenario;
use crate::devices::{DeviceType, Site};
use crate::error::{Error, Result, Span};
use crate::read::analog::Terms;
use crate::read::values::{At, FromToml, Quantity};

/// The types of device that drive a current, and those that take one.
pub const SOURCES: [&str; 2] = [SourceKeys::NAME, TransmitterKeys::NAME];
const LOADS: [&str; 2] = [LoadKeys::NAME, PositionerKeys::NAME];
/// What an input's protection takes, in mA (X20AI2438 data sheet, 2.1).
const HIGHEST_CURRENT: f64 = 100.0;
const HIGHEST_RESISTANCE: f64 = 1e9;

#[derive(Deserialize, JsonSchema)]
pub struct SourceKeys {
    /// A constant, or a list of terms that add up.
    current: At<Terms<Current>>,
}

fn check_current(current: &Analog) -> Result<()> {
    let (low, high) = current.bounds();
    match low.abs().max(high) + current.noise() {
        peak if peak > HIGHEST_CURRENT => {
            Err(Error::new(format!("this current reaches {peak} mA"))
                .help(format!("the input is protected up to {HIGHEST_CURRENT} mA either way")))
        }
        _ => Ok(()),
    }
}

impl DeviceType for SourceKeys {
    const NAME: &'static str = "current-source";
    const LINE_KINDS: &'static [&'static str] = &[INPUT_KIND];
    const SHARES_PORT: bool = true;
    type Keys = Self;

    fn install(keys: Self, site: &mut Site<'_>) -> Result<()> {
        let (terminal, place) = (site.terminal, place_among(site, &SOURCES));
        let (current, identity) =
            (keys.current.value.build(site)?, format!("{}.current", site.name));
        check_current(&current).map_err(|error| error.or_at(&keys.current.span))?;
        site.wire(move |field| {
            let source = (current.seeded(field.random(&identity)), UNLIMITED);
            field.line::<CurrentLoop>(terminal).borrow_mut().circuit.sources.push(source);
        });
        meter(site, "current", "mA", move |line, now| line.circuit.source_current(place, now));
        Terms::<Current>::setting(
            site,
            "current",
            check_current,
            move |current, field, now, probe| {
                with_loop(terminal, field, now, probe, |line| {
                    line.change(now, |circuit, _| circuit.sources[place].0 = current);
                });
            },
        );
        Ok(())
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct LoadKeys {
    /// The data sheet allows up to 600 ohm, and HART needs at least 230.
    resistance: At<Quantity<Resistance>>,
}

impl DeviceType for LoadKeys {
    const NAME: &'static str = "load";
    const LINE_KINDS: &'static [&'static str] = &[OUTPUT_KIND];
    const SHARES_PORT: bool = true;
    type Keys = Self;

    fn install(keys: Self, site: &mut Site<'_>) -> Result<()> {
        install_load(site, &Some(keys.resistance), false).map(drop)
    }
}

/// Puts a resistance into an output's loop, and returns its place there.
pub fn install_load(
    site: &mut Site<'_>,
    key: &Option<At<Quantity<Resistance>>>,
    needs_hart: bool,
) -> Result<usize> {
    let (terminal, place) = (site.terminal, place_among(site, &LOADS));
    let ohms = within_or(key, 0.0, HIGHEST_RESISTANCE, 250.0)?;
    let span = key.as_ref().map_or(site.span, |key| &key.span).clone();
    site.scenario.late_checks.push(Arc::new(move |scenario| {
        let is_alone =
            devices_on(scenario, terminal, &[LOADS[0], LOADS[1], WireKeys::NAME]).count() == 1;
        if ohms > MAX_LOAD {
            let warning =
                Error::at(&span, format!("the output is made for at most {MAX_LOAD} ohm"));
            scenario
                .warn(warning.help("it may not reach its current, and then reports an open line"));
        } else if needs_hart && is_alone && ohms < MIN_HART_LOAD {
            let warning = Error::at(&span, format!("HART needs at least {MIN_HART_LOAD} ohm"));
            scenario.warn(warning.help("add a `load` on the same port"));
        }
        Ok(())
    }));
    site.wire(move |field| {
        field.line::<CurrentLoop>(terminal).borrow_mut().circuit.loads.push(ohms)
    });
    meter(site, "current", "mA", |line, now| line.circuit.output(now));
    let setting = move |value: &At<toml::Value>, _: &Scenario| -> Result<FieldAction> {
        let quantity = Quantity::<Resistance>::from_toml(value)?;
        let ohms =
            within(&At { value: quantity, span: value.span.clone() }, 0.0, HIGHEST_RESISTANCE)?;
        Ok(Arc::new(move |field, now, probe| {
            with_loop(terminal, field, now, probe, |line| {
                line.change(now, |circuit, _| circuit.loads[place] = ohms);
            });
        }))
    };
    site.checked_setting("resistance", Arc::new(setting));
    Ok(place)
}

#[derive(Deserialize, JsonSchema)]
pub struct WireKeys {
    /// The input that the output drives, such as "ai.1".
    to: At<String>,
}

impl DeviceType for WireKeys {
    const NAME: &'static str = "current-wire";
    const LINE_KINDS: &'static [&'static str] = &[OUTPUT_KIND];
    const SHARES_PORT: bool = true;
    type Keys = Self;

    fn install(keys: Self, site: &mut Site<'_>) -> Result<()> {
        let is_input =
            |own: Terminal| site.scenario.setup.modules[own.module].sheet.line_kind == INPUT_KIND;
        if site.scenario.terminal(&keys.to).is_ok_and(|terminal| !is_input(terminal)) {
            let error = keys.to.error(format!("`{}` is not a current input", *keys.to));
            return Err(error.help("a current-wire leads from the output in `port` to an input"));
        }
        let (output, input) = (site.terminal, site.attach_to(&keys.to, &[INPUT_KIND])?);
        for terminal in [output, input] {
            if let [other, _] =
                devices_on(site.scenario, terminal, &[Self::NAME]).collect::<Vec<_>>()[..]
            {
                let message = format!(
                    "`{}` is on `{}` already",
                    other.name,
                    site.scenario.port_name(terminal)
                );
                return Err(
                    Error::at(site.span, message).help("a loop has one output and one input")
                );
            }
        }
        // Before anything is attached to either end.
        let join = move |field: &mut Field| drop(field.join::<CurrentLoop>(output, input));
        site.scenario.setup.wiring.insert(0, Arc::new(join));
        meter(site, "current", "mA", |line, now| line.circuit.output(now));
        Ok(())
    }
}

/// Looks at the loops of a module, once all devices are known.
pub fn review(module: usize, span: &Span, scenario: &mut Scenario) -> Result<()> {
    for terminal in [1, 2].map(|channel| Terminal { module, channel }) {
        let wire = devices_on(scenario, terminal, &[WireKeys::NAME]).next();
        let ends = wire.map_or(vec![terminal], |wire| wire.terminals.clone());
        let port = scenario.port_name(terminal);
        let on_loop = |kinds: &[&str]| -> Vec<String> {
            let devices = ends.iter().flat_map(|&end| devices_on(scenario, end, kinds));
            devices.map(|device| device.name.clone()).collect()
        };
        if let [first, second, ..] = &on_loop(&[MasterKeys::NAME, "hart-ip"])[..] {
            let error = Error::at(
                span,
                format!("`{first}` and `{second}` are both on the loop of `{port}`"),
            );
            return Err(error.help("a HART loop has at most one secondary master"));
        }
        if ends.last() != Some(&terminal) || wire.is_none() {
            continue;
        } else if let Some(source) = on_loop(&SOURCES).first() {
            let error = Error::at(span, format!("both an output and `{source}` drive `{port}`"));
            return Err(error.help("move one of them to another input"));
        }
        if ends.iter().all(|&end| node_count(scenario, end) > 0) {
            let warning =
                Error::at(span, format!("the loop of `{port}` has two primary HART masters"));
            scenario.warn(warning.help("set HartNodeCnt to 0 for the output, the input or both"));
        }
    }
    Ok(())
}

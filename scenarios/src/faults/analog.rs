//! Faults of current loops and of the HART networks on them.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::Time;
use x2xsim_core::fault::Effect;
use x2xsim_core::field::{Field, Terminal};
use x2xsim_core::probe::Probe;
use x2xsim_devices::field::analog::Analog;
use x2xsim_devices::field::current_loop::{Circuit, End, Trouble};
use x2xsim_devices::field::hart::{Damage, Network};

use super::{FaultKind, FaultType, Severity, Target, naming};
use crate::devices::analog::{Current, SLAVES, devices_on, end_of, loop_at, within_or};
use crate::error::Result;
use crate::read::values::{At, Quantity};
use crate::{Device, Scenario};

pub const FAULTS: &[FaultKind] = &[
    FaultKind::of::<OpenWire>(),
    FaultKind::of::<ShortCircuit>(),
    FaultKind::of::<ConverterError>(),
    FaultKind::of::<SupplyDip>(),
    FaultKind::of::<SilentSlave>(),
    FaultKind::of::<DamagedCharacter>(),
    FaultKind::of::<Noise>(),
];

/// A fault that changes the loops at some channels of one module as it begins and ends.
fn on_loops(
    subject: &str,
    terminals: Vec<Terminal>,
    change: impl Fn(&mut Circuit, &mut Network, bool, Time, &Field) + Send + Sync + 'static,
) -> Target {
    let module = terminals[0].module;
    let apply = move |field: &mut Field, active, now, probe: &mut Probe<'_>| {
        for &terminal in &terminals {
            let line = loop_at(terminal, field, now, probe);
            let line = &mut *line.borrow_mut();
            line.change(now, |circuit, hart| change(circuit, hart, active, now, field));
        }
    };
    Target::new(subject, Effect::Field { module, apply: Arc::new(apply) })
}

fn end(name: &At<String>, module: usize, scenario: &Scenario) -> Result<End> {
    end_of(scenario, module).ok_or_else(|| {
        name.error(format!("`{}` has no current loop", **name))
            .help("this fault is for the X20AI2438 and the X20AO2438")
    })
}

/// The terminal of a port, its name as the scenario spells it, and which end of its loop it is.
fn find_port(port: &At<String>, scenario: &Scenario) -> Result<(Terminal, String, End)> {
    let terminal = scenario.terminal(port).map_err(|error| error.or_at(&port.span))?;
    Ok((terminal, scenario.port_name(terminal), end(port, terminal.module, scenario)?))
}

/// The line `port = ".."` for each loop that has a device, or one of these types.
fn ports(scenario: &Scenario, kinds: Option<&[&str]>) -> Vec<String> {
    let devices =
        scenario.devices.iter().filter(|own| kinds.is_none_or(|kinds| kinds.contains(&own.kind)));
    let terminals = devices.flat_map(|device| &device.terminals);
    let mut lines: Vec<_> = terminals
        .filter(|terminal| end_of(scenario, terminal.module).is_some())
        .map(|&terminal| naming("port", &scenario.port_name(terminal)))
        .collect();
    lines.sort();
    lines.dedup();
    lines
}

/// Declares a fault type whose only key is `port`.
macro_rules! port_fault {
    ($type:ident, $name:literal, $trouble:expr) => {
        #[derive(Deserialize, JsonSchema)]
        struct $type {
            /// The channel that it hits, such as "ai.1".
            port: At<String>,
        }

        impl FaultType for $type {
            const NAME: &'static str = $name;
            const SEVERITY: Severity = Severity::Field;

            fn target(self, scenario: &Scenario) -> Result<Target> {
                let (terminal, name, end) = find_port(&self.port, scenario)?;
                Ok(disturbing(&name, vec![terminal], $trouble(end)))
            }

            fn candidates(scenario: &Scenario) -> Vec<String> {
                ports(scenario, None)
            }
        }
    };
}

fn disturbing(subject: &str, terminals: Vec<Terminal>, trouble: Trouble) -> Target {
    on_loops(subject, terminals, move |circuit, _, active, _, _| circuit.disturb(trouble, active))
}

port_fault!(OpenWire, "open-wire", |_| Trouble::OpenWire);
port_fault!(ShortCircuit, "short-circuit", |_| Trouble::ShortCircuit);
port_fault!(ConverterError, "converter-error", Trouble::ConverterError);

#[derive(Deserialize, JsonSchema)]
struct SupplyDip {
    /// The module whose I/O supply falls below 20 V.
    module: At<String>,
}

impl FaultType for SupplyDip {
    const NAME: &'static str = "supply-dip";
    const SEVERITY: Severity = Severity::Field;

    fn target(self, scenario: &Scenario) -> Result<Target> {
        let module =
            scenario.module(&self.module).map_err(|error| error.or_at(&self.module.span))?;
        let trouble = Trouble::SupplyDip(end(&self.module, module, scenario)?);
        let terminals = [1, 2].map(|channel| Terminal { module, channel });
        Ok(disturbing(&scenario.setup.modules[module].name, terminals.into(), trouble))
    }

    fn candidates(scenario: &Scenario) -> Vec<String> {
        let modules = scenario.setup.modules.iter().enumerate();
        let analog = modules.filter(|(index, _)| end_of(scenario, *index).is_some());
        analog.map(|(_, module)| naming("module", &module.name)).collect()
    }
}

#[derive(Deserialize, JsonSchema)]
struct SilentSlave {
    /// The transmitter or positioner that neither hears nor sends. Its current goes on.
    device: At<String>,
}

fn slaves(scenario: &Scenario) -> impl Iterator<Item = &Device> {
    scenario.devices.iter().filter(|device| SLAVES.contains(&device.kind))
}

impl FaultType for SilentSlave {
    const NAME: &'static str = "silent-slave";
    const SEVERITY: Severity = Severity::Field;

    fn target(self, scenario: &Scenario) -> Result<Target> {
        let unknown = || {
            (self.device.error(format!("there is no HART slave `{}`", *self.device)))
                .suggest(&self.device, slaves(scenario).map(|device| &device.name))
        };
        let found = slaves(scenario).find(|device| device.name.eq_ignore_ascii_case(&self.device));
        let Device { name, terminals, .. } = found.ok_or_else(unknown)?;
        let on_loop = devices_on(scenario, terminals[0], &SLAVES);
        let slave = on_loop.take_while(|other| other.name != *name).count();
        Ok(on_loops(name, terminals.clone(), move |_, hart, active, now, _| {
            hart.silence(now, slave, active)
        }))
    }

    fn candidates(scenario: &Scenario) -> Vec<String> {
        slaves(scenario).map(|device| naming("device", &device.name)).collect()
    }
}

#[derive(Deserialize, JsonSchema)]
struct DamagedCharacter {
    /// The channel, such as "ai.1". Each frame that starts meanwhile is hit, and at least one.
    port: At<String>,
    /// Whose frames. Default: reply, which includes burst frames.
    frame: Option<FrameName>,
    /// What the receiver finds. Default: parity.
    error: Option<ErrorName>,
}

#[derive(Deserialize, JsonSchema, PartialEq)]
#[serde(rename_all = "lowercase")]
enum FrameName {
    Request,
    Reply,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum ErrorName {
    Parity,
    Checksum,
    Framing,
}

impl FaultType for DamagedCharacter {
    const NAME: &'static str = "damaged-character";
    const SEVERITY: Severity = Severity::Field;

    fn target(self, scenario: &Scenario) -> Result<Target> {
        let (terminal, name, _) = find_port(&self.port, scenario)?;
        let of_slaves = self.frame != Some(FrameName::Request);
        let damage = match self.error {
            None | Some(ErrorName::Parity) => Damage::Parity,
            Some(ErrorName::Checksum) => Damage::Checksum,
            Some(ErrorName::Framing) => Damage::Framing,
        };
        Ok(on_loops(&name, vec![terminal], move |_, hart, active, _, _| {
            hart.damage(of_slaves, damage, active)
        }))
    }

    fn candidates(scenario: &Scenario) -> Vec<String> {
        let variants = |port: String| {
            [("reply", "parity"), ("reply", "checksum"), ("request", "parity")].map(
                |(frame, error)| port.clone() + &naming("frame", frame) + &naming("error", error),
            )
        };
        ports(scenario, Some(&SLAVES)).into_iter().flat_map(variants).collect()
    }
}

#[derive(Deserialize, JsonSchema)]
struct Noise {
    /// The channel, such as "ai.1".
    port: At<String>,
    /// The RMS value of the white noise that is added to the loop current. Default: 0.5 mA.
    level: Option<At<Quantity<Current>>>,
}

impl FaultType for Noise {
    const NAME: &'static str = "noise";
    const SEVERITY: Severity = Severity::Field;

    fn target(self, scenario: &Scenario) -> Result<Target> {
        let (terminal, name, _) = find_port(&self.port, scenario)?;
        let level = within_or(&self.level, 0.0, 10.0, 0.5)?;
        let (mut noise, identity) =
            (Analog::default(), format!("noise {name} {}", level.to_bits()));
        noise.add_noise(level);
        Ok(on_loops(&name, vec![terminal], move |circuit, _, active, _, field| {
            circuit.couple_in(noise.seeded(field.random(&identity)), active);
        }))
    }

    fn candidates(scenario: &Scenario) -> Vec<String> {
        ports(scenario, None)
    }
}

//! Faults of the buses, the modules and the controller.

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::fault::Effect;
use x2xsim_core::powerlink::NodeTrouble;
use x2xsim_core::setup::ModuleSetup;

use super::powerlink::{at_node, from_node};
use super::{FaultKind, FaultType, Severity, Target, naming};
use crate::Scenario;
use crate::error::{Error, Result};
use crate::names::is_same_name;
use crate::read::values::At;

pub const FAULTS: &[FaultKind] = &[
    FaultKind::of::<LostCycle>(),
    FaultKind::of::<Checksum>(),
    FaultKind::of::<CableBreak>(),
    FaultKind::of::<Pulled>(),
    FaultKind::of::<Restart>(),
    FaultKind::of::<IoSupplyLoss>(),
    FaultKind::of::<ControllerRestart>(),
];

fn on_module(
    name: &At<String>,
    scenario: &Scenario,
    effect: impl FnOnce(usize) -> Effect,
) -> Result<Target> {
    let module = scenario.module(name).map_err(|error| error.or_at(&name.span))?;
    Ok(Target::new(&scenario.setup.modules[module].name, effect(module)))
}

fn each_module(scenario: &Scenario) -> Vec<String> {
    scenario.setup.modules.iter().map(|module| naming("module", &module.name)).collect()
}

#[derive(Deserialize, JsonSchema)]
struct LostCycle {
    /// "x2x", "powerlink" or a bus controller's name. It can be left out if there is only one bus.
    link: Option<At<String>>,
}

impl FaultType for LostCycle {
    const NAME: &'static str = "lost-cycle";
    const SEVERITY: Severity = Severity::Loss;

    fn target(self, scenario: &Scenario) -> Result<Target> {
        let buses = buses(scenario);
        let names = || buses.iter().map(|(name, _)| name);
        let (name, effect) = match (&self.link, buses.as_slice()) {
            (None, [only]) => only,
            (None, _) => return Err(Error::new("the key `link` is missing").suggest("", names())),
            (Some(link), _) => {
                buses.iter().find(|(name, _)| is_same_name(name, link)).ok_or_else(|| {
                    link.error(format!("there is no link `{}`", **link)).suggest(link, names())
                })?
            }
        };
        Ok(Target::new(name, effect.clone()))
    }

    fn candidates(scenario: &Scenario) -> Vec<String> {
        buses(scenario).iter().map(|(name, _)| naming("link", name)).collect()
    }
}

/// Each bus, and what a lost cycle is there.
fn buses(scenario: &Scenario) -> Vec<(&str, Effect)> {
    let links = scenario
        .setup
        .links
        .iter()
        .enumerate()
        .map(|(link, own)| (own.name.as_str(), Effect::LostCycle { link }));
    let network = scenario
        .setup
        .powerlink
        .iter()
        .map(|_| ("powerlink", from_node(0, NodeTrouble::CutOff, scenario)));
    network.chain(links).collect()
}

#[derive(Deserialize, JsonSchema)]
struct Checksum {
    /// The module whose transfers are dropped.
    module: At<String>,
    /// Which of them. Default: both.
    direction: Option<Directions>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum Directions {
    Input,
    Output,
    Both,
}

impl FaultType for Checksum {
    const NAME: &'static str = "checksum";
    const SEVERITY: Severity = Severity::Loss;

    fn target(self, scenario: &Scenario) -> Result<Target> {
        let (input, output, detail) = match self.direction {
            Some(Directions::Input) => (true, false, "-input"),
            Some(Directions::Output) => (false, true, "-output"),
            Some(Directions::Both) | None => (true, true, ""),
        };
        Ok(Target {
            detail,
            ..on_module(&self.module, scenario, |module| Effect::Checksum {
                module,
                input,
                output,
            })?
        })
    }

    fn candidates(scenario: &Scenario) -> Vec<String> {
        let directions = |module: String| {
            ["input", "output", "both"]
                .map(|direction| module.clone() + &naming("direction", direction))
        };
        each_module(scenario).into_iter().flat_map(directions).collect()
    }
}

#[derive(Deserialize, JsonSchema)]
struct CableBreak {
    /// The last module or node that is still connected.
    after: Option<At<String>>,
    /// Or the first that is cut off.
    before: Option<At<String>>,
}

impl FaultType for CableBreak {
    const NAME: &'static str = "cable-break";
    const SEVERITY: Severity = Severity::Loss;

    /// At a node it is the POWERLINK cable that breaks.
    fn target(self, scenario: &Scenario) -> Result<Target> {
        let (name, skipped, detail) = match (&self.after, &self.before) {
            (Some(name), None) => (name, 1, "-after"),
            (None, Some(name)) => (name, 0, "-before"),
            _ => {
                return Err(Error::new("a cable breaks in one place")
                    .help("give either `after` or `before`"));
            }
        };
        let (modules, module) = (
            &scenario.setup.modules,
            scenario.module(name).map_err(|error| error.or_at(&name.span))?,
        );
        let effect = match scenario.node(name) {
            Ok(node) => scenario
                .node_names()
                .nth(node + skipped)
                .map(|_| from_node(node + skipped, NodeTrouble::CutOff, scenario)),
            Err(_) => (module + skipped..modules.len())
                .find(|&other| modules[other].link == modules[module].link)
                .map(|before| Effect::CableBreak { before }),
        };
        let nothing = || {
            name.error("nothing comes after this on its bus, so a break here cuts nothing off")
                .help("use `before` with the first module or node to cut off")
        };
        Ok(Target { detail, ..Target::new(&modules[module].name, effect.ok_or_else(nothing)?) })
    }

    fn candidates(scenario: &Scenario) -> Vec<String> {
        // A break before the first of a bus is the same as its lost cycles.
        let modules = &scenario.setup.modules;
        let follows = |&(place, module): &(usize, &ModuleSetup)| {
            modules[..place].iter().any(|other| {
                other.link == module.link || (other.sheet.is_node && module.sheet.is_node)
            })
        };
        modules
            .iter()
            .enumerate()
            .filter(follows)
            .map(|(_, module)| naming("before", &module.name))
            .collect()
    }
}

/// Declares a fault type whose only key is `module`. Some take a whole node down, if that is one.
macro_rules! module_fault {
    ($type:ident, $name:literal, $effect:ident, $hits_node:literal) => {
        #[derive(Deserialize, JsonSchema)]
        struct $type {
            /// The module that it hits.
            module: At<String>,
        }

        impl FaultType for $type {
            const NAME: &'static str = $name;
            const SEVERITY: Severity = Severity::Outage;

            fn target(self, scenario: &Scenario) -> Result<Target> {
                on_module(&self.module, scenario, |module| match scenario.node(&self.module) {
                    Ok(node) if $hits_node => at_node(node, NodeTrouble::PowerLoss),
                    _ => Effect::$effect { module },
                })
            }

            fn candidates(scenario: &Scenario) -> Vec<String> {
                each_module(scenario)
            }
        }
    };
}

module_fault!(Pulled, "module-pulled", Pulled, true);
module_fault!(Restart, "module-restart", Restart, true);
module_fault!(IoSupplyLoss, "io-supply-loss", NoIoSupply, false);

#[derive(Deserialize, JsonSchema)]
struct ControllerRestart {}

impl FaultType for ControllerRestart {
    const NAME: &'static str = "controller-restart";
    const SEVERITY: Severity = Severity::Outage;

    fn target(self, _: &Scenario) -> Result<Target> {
        Ok(Target::new("controller", Effect::ControllerRestart))
    }

    fn candidates(_: &Scenario) -> Vec<String> {
        vec![String::new()]
    }
}

//! Faults of the buses, the modules and the controller.

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::fault::Effect;

use super::{FaultKind, FaultType, Severity, Target, naming};
use crate::Scenario;
use crate::error::{Error, Result};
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
                buses.iter().find(|(name, _)| name.eq_ignore_ascii_case(link)).ok_or_else(|| {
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
    scenario
        .setup
        .links
        .iter()
        .enumerate()
        .map(|(link, own)| (own.name.as_str(), Effect::LostCycle { link }))
        .collect()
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
    /// The last module that is still connected.
    after: At<String>,
}

fn has_follower(scenario: &Scenario, module: usize) -> bool {
    let modules = &scenario.setup.modules;
    modules[module + 1..].iter().any(|later| later.link == modules[module].link)
}

impl FaultType for CableBreak {
    const NAME: &'static str = "cable-break";
    const SEVERITY: Severity = Severity::Loss;

    fn target(self, scenario: &Scenario) -> Result<Target> {
        match on_module(&self.after, scenario, |after| Effect::CableBreak { after })? {
            Target { effect: Effect::CableBreak { after }, .. }
                if !has_follower(scenario, after) =>
            {
                Err(self
                    .after
                    .error("no module comes after this one, so a break here cuts nothing off")
                    .help("to cut off a whole link, use `lost-cycle` with `for`"))
            }
            target => Ok(target),
        }
    }

    fn candidates(scenario: &Scenario) -> Vec<String> {
        let modules = scenario.setup.modules.iter().enumerate();
        modules
            .filter(|(index, _)| has_follower(scenario, *index))
            .map(|(_, module)| naming("after", &module.name))
            .collect()
    }
}

/// Declares a fault type whose only key is `module`.
macro_rules! module_fault {
    ($type:ident, $name:literal, $effect:ident) => {
        #[derive(Deserialize, JsonSchema)]
        struct $type {
            /// The module that it hits.
            module: At<String>,
        }

        impl FaultType for $type {
            const NAME: &'static str = $name;
            const SEVERITY: Severity = Severity::Outage;

            fn target(self, scenario: &Scenario) -> Result<Target> {
                on_module(&self.module, scenario, |module| Effect::$effect { module })
            }

            fn candidates(scenario: &Scenario) -> Vec<String> {
                each_module(scenario)
            }
        }
    };
}

module_fault!(Pulled, "module-pulled", Pulled);
module_fault!(Restart, "module-restart", Restart);
module_fault!(IoSupplyLoss, "io-supply-loss", NoIoSupply);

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

//! Faults of single POWERLINK frames and nodes.

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::fault::Effect;
use x2xsim_core::powerlink::{FrameKind, NodeTrouble};

use super::{FaultKind, FaultType, Severity, Target, naming};
use crate::Scenario;
use crate::error::{Error, Result};
use crate::read::values::At;

pub const FAULTS: &[FaultKind] = &[
    FaultKind::of::<OneFrame<false>>(),
    FaultKind::of::<OneFrame<true>>(),
    FaultKind::of::<PowerLoss>(),
];

/// A trouble at the node at this place of the network.
pub fn at_node(node: usize, trouble: NodeTrouble) -> Effect {
    Effect::Powerlink { nodes: node..node + 1, trouble }
}

/// A trouble at that node and all that follow it.
pub fn from_node(first: usize, trouble: NodeTrouble, scenario: &Scenario) -> Effect {
    Effect::Powerlink { nodes: first..scenario.node_names().count(), trouble }
}

fn on_node(name: &At<String>, trouble: NodeTrouble, scenario: &Scenario) -> Result<Target> {
    let node = scenario.node(name).map_err(|error| error.or_at(&name.span))?;
    Ok(Target::new(scenario.node_names().nth(node).unwrap_or_default(), at_node(node, trouble)))
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
enum FrameName {
    #[serde(alias = "soc")]
    SoC,
    #[serde(alias = "preq")]
    PReq,
    #[serde(alias = "pres")]
    PRes,
    #[serde(alias = "soa")]
    SoA,
    #[serde(alias = "asnd")]
    ASnd,
}

#[derive(Deserialize, JsonSchema)]
struct OneFrame<const DAMAGED: bool> {
    /// The type of frame.
    frame: FrameName,
    /// The node that it is for or from. Default: all.
    #[serde(alias = "module")]
    node: Option<At<String>>,
}

impl<const DAMAGED: bool> FaultType for OneFrame<DAMAGED> {
    const NAME: &'static str = if DAMAGED { "damaged-frame" } else { "lost-frame" };
    const SEVERITY: Severity = Severity::Loss;

    fn target(self, scenario: &Scenario) -> Result<Target> {
        let (kind, detail) = match self.frame {
            FrameName::SoC => (FrameKind::SoC, "-SoC"),
            FrameName::PReq => (FrameKind::PReq, "-PReq"),
            FrameName::PRes => (FrameKind::PRes, "-PRes"),
            FrameName::SoA => (FrameKind::SoA, "-SoA"),
            FrameName::ASnd => (FrameKind::ASnd, "-ASnd"),
        };
        let trouble = if DAMAGED { NodeTrouble::Damaged(kind) } else { NodeTrouble::Lost(kind) };
        let target = match &self.node {
            Some(name) => on_node(name, trouble, scenario)?,
            None if scenario.setup.powerlink.is_some() => {
                Target::new("powerlink", from_node(0, trouble, scenario))
            }
            None => {
                return Err(Error::new("this scenario has no POWERLINK")
                    .help("on X2X Link, use `checksum`"));
            }
        };
        Ok(Target { detail, ..target })
    }

    fn candidates(scenario: &Scenario) -> Vec<String> {
        let frames = |node| {
            ["SoC", "PReq", "PRes", "SoA", "ASnd"]
                .map(|frame| naming("node", node) + &naming("frame", frame))
        };
        scenario.node_names().flat_map(frames).collect()
    }
}

#[derive(Deserialize, JsonSchema)]
struct PowerLoss {
    /// The node that loses its power, and with it its X2X Link.
    #[serde(alias = "module")]
    node: At<String>,
}

impl FaultType for PowerLoss {
    const NAME: &'static str = "node-power-loss";
    const SEVERITY: Severity = Severity::Outage;

    fn target(self, scenario: &Scenario) -> Result<Target> {
        on_node(&self.node, NodeTrouble::PowerLoss, scenario)
    }

    fn candidates(scenario: &Scenario) -> Vec<String> {
        scenario.node_names().map(|node| naming("node", node)).collect()
    }
}

//! Faults on the branch at a port of a CAN hub.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::fault::Effect;
use x2xsim_core::field::FieldFault;
use x2xsim_devices::field::can::{LINE_KIND, Trouble};

use super::{FaultKind, FaultType, Severity, Target, naming};
use crate::Scenario;
use crate::devices::can::bus_at;
use crate::error::Result;
use crate::read::values::At;

pub const FAULTS: &[FaultKind] = &[
    FaultKind::of::<BranchFault<0>>(),
    FaultKind::of::<BranchFault<1>>(),
    FaultKind::of::<BranchFault<2>>(),
    FaultKind::of::<BranchFault<3>>(),
];

const TROUBLES: [(&str, Trouble); 4] = [
    ("can-noise", Trouble::Noise),
    ("can-break", Trouble::Break),
    ("can-short", Trouble::Short),
    ("can-stuck-dominant", Trouble::StuckDominant),
];

#[derive(Deserialize, JsonSchema)]
struct BranchFault<const KIND: usize> {
    /// The hub port whose branch it hits, such as "can.1".
    port: At<String>,
}

impl<const KIND: usize> FaultType for BranchFault<KIND> {
    const NAME: &'static str = TROUBLES[KIND].0;
    const SEVERITY: Severity = Severity::Field;

    fn target(self, scenario: &Scenario) -> Result<Target> {
        let port = scenario.terminal(&self.port).map_err(|error| error.or_at(&self.port.span))?;
        let sheet = &scenario.setup.modules[port.module].sheet;
        if sheet.line_kind != LINE_KIND {
            let error = self.port.error(format!("the {} has no CAN port", sheet.order_number));
            return Err(error.help("name a port of an X67BC8780.L12"));
        }
        let apply: FieldFault = Arc::new(move |field, active, now, probe| {
            bus_at(port.module, field, now, probe).borrow_mut().disturb(
                port,
                TROUBLES[KIND].1,
                active,
                probe,
            );
        });
        Ok(Target::new(&scenario.port_name(port), Effect::Field { module: port.module, apply }))
    }

    /// The ports that are in use.
    fn candidates(scenario: &Scenario) -> Vec<String> {
        let ports = scenario.devices.iter().flat_map(|device| &device.terminals);
        let mut lines: Vec<_> = ports
            .filter(|port| scenario.setup.modules[port.module].sheet.line_kind == LINE_KIND)
            .map(|&port| naming("port", &scenario.port_name(port)))
            .collect();
        lines.sort();
        lines.dedup();
        lines
    }
}

//! `can-cable`.

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::field::Terminal;
use x2xsim_devices::field::can::{CanBus, LINE_KIND};
use x2xsim_devices::modules::x67bc8780;

use super::{Metres, USUAL_BAUD, check_length, first_port, start_up_values, warn_of_mismatch};
use crate::devices::{DeviceType, Site};
use crate::error::Result;
use crate::read::values::{At, Quantity};
use crate::scenario::Device;

#[derive(Deserialize, JsonSchema)]
pub struct CableKeys {
    /// The port at the other end, such as "other.1".
    to: At<String>,
    /// Its length, for `check`.
    length: Option<At<Quantity<Metres>>>,
}

impl DeviceType for CableKeys {
    const NAME: &'static str = "can-cable";
    const LINE_KINDS: &'static [&'static str] = &[LINE_KIND];
    type Keys = Self;

    fn install(keys: Self, site: &mut Site<'_>) -> Result<()> {
        let joined = joined_modules(&site.scenario.devices, site.terminal.module);
        let ends = [site.terminal, site.attach_to(&keys.to, Self::LINE_KINDS)?];
        if joined.contains(&ends[1].module) {
            return Err(keys
                .to
                .error("this cable closes a loop: its two ends are on one bus already")
                .help("hubs can only form a tree"));
        }
        let [own, other] =
            ends.map(|end| x67bc8780::baud(&start_up_values(site.scenario, end.module)));
        if let (Some(own), Some(other)) = (own, other) {
            warn_of_mismatch(site.scenario, &keys.to.span, own, other);
        }
        check_length(keys.length, own.max(other).unwrap_or(USUAL_BAUD), site.scenario)?;
        site.wire(move |field| {
            field.line::<CanBus>(first_port(ends[0].module)).borrow_mut().lay_cable(ends)
        });
        Ok(())
    }
}

/// The modules on one bus with `module`, itself included.
pub fn joined_modules(devices: &[Device], module: usize) -> Vec<usize> {
    let cables = devices.iter().filter(|device| device.kind == CableKeys::NAME);
    let cables: Vec<[Terminal; 2]> =
        cables.filter_map(|cable| cable.terminals[..].try_into().ok()).collect();
    let (mut joined, mut done) = (vec![module], 0);
    while let Some(&next) = joined.get(done) {
        for (near, far) in cables.iter().flat_map(|&[one, other]| [(one, other), (other, one)]) {
            if near.module == next && !joined.contains(&far.module) {
                joined.push(far.module);
            }
        }
        done += 1;
    }
    joined
}

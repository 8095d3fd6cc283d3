//! The X20CMR010's own keys, and the climate around it.

mod climate;
mod state_file;
mod state_format;

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::{ModuleType, Time};
use x2xsim_devices::modules::x20cmr010::{Interior, Timing, X20CMR010};

use super::{DeviceKind, Site};
use crate::catalogue::{Listed, ModuleOptions};
use crate::error::{Error, Result};
use crate::read::values::{At, Duration};

pub const DEVICES: &[DeviceKind] = &[DeviceKind::of::<climate::ClimateKeys>()];

pub fn modules() -> Vec<Listed> {
    vec![Listed::with_options::<CabinetKeys>(X20CMR010)]
}

#[derive(Deserialize, JsonSchema)]
struct CabinetKeys {
    /// Keeps flash and statistics from one run to the next. It is made if it is missing.
    state_file: Option<At<String>>,
    /// Whether a run writes the state file, or only reads it. Default: true.
    save_state: Option<bool>,
    /// Whether it runs on when it loses the link. Default: true.
    blackout: Option<bool>,
    /// How long a write keeps the flash busy. Default (assumed): 700us.
    flash_write_time: Option<At<Duration>>,
    /// How long an erase keeps the flash busy. Default (assumed): 150ms.
    flash_erase_time: Option<At<Duration>>,
    /// A write or an erase that takes longer gets the status 0x8006. Default (assumed): 3s.
    flash_timeout: Option<At<Duration>>,
}

impl ModuleOptions for CabinetKeys {
    fn configure(self, site: &mut Site<'_>) -> Result<Arc<dyn ModuleType>> {
        type Figure = fn(&mut Timing) -> &mut Time;
        let figures: [(_, _, Figure); 3] = [
            ("flash_write_time", self.flash_write_time, |timing| &mut timing.write),
            ("flash_erase_time", self.flash_erase_time, |timing| &mut timing.erase),
            ("flash_timeout", self.flash_timeout, |timing| &mut timing.timeout),
        ];
        let (terminal, mut timing) = (site.terminal, Timing::default());
        for (key, given, figure) in figures {
            if let Some(given) = given {
                *figure(&mut timing) = given.0;
                warn_without_stream(site, given);
            }
            site.setting(key, move |time: &Duration, field, _, _| {
                *figure(field.line::<Interior>(terminal).borrow_mut().timing()) = time.0;
            });
        }
        let blackout = self.blackout.unwrap_or(true);
        site.wire(move |field| {
            let interior = field.line::<Interior>(terminal);
            let interior = &mut *interior.borrow_mut();
            (interior.blackout, *interior.timing()) = (blackout, timing);
        });
        if let Some(path) = &self.state_file {
            state_file::install(path, self.save_state.unwrap_or(true), site)?;
        }
        Ok(Arc::new(X20CMR010))
    }
}

fn warn_without_stream(site: &mut Site<'_>, key: At<Duration>) {
    let module = site.terminal.module;
    site.scenario.late_checks.push(Arc::new(move |scenario| {
        if scenario.setup.stream_plan(module).is_none() {
            scenario.warn(
                Error::at(&key.span, "this has no effect, because nothing reaches the flash")
                    .help("set InputMTU and OutputMTU, in the function model standard"),
            );
        }
        Ok(())
    }));
}

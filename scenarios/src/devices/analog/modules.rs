//! The keys of `[[module]]` that the X20AI2438 and the X20AO2438 have.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::{Action, ModuleType};
use x2xsim_devices::field::analog::{Accuracy, Analog};
use x2xsim_devices::field::hart::{self, HartOptions};
use x2xsim_devices::modules::x20ai2438::X20AI2438;
use x2xsim_devices::modules::x20ao2438::X20AO2438;

use super::{Current, wiring, within, within_or};
use crate::Scenario;
use crate::catalogue::ModuleOptions;
use crate::devices::Site;
use crate::error::{Error, Result, Span};
use crate::read::analog::{Celsius, Frequency, Terms};
use crate::read::entry::Both;
use crate::read::values::{At, Lasting, Percent, Quantity, unit};

unit!(Voltage, VOLTAGE);

pub type InputKeys = Both<Both<AccuracyKeys, NoiseKeys>, HartKeys>;
pub type OutputKeys = Both<Both<AccuracyKeys, DriveKeys>, HartKeys>;

#[derive(Deserialize, JsonSchema)]
pub struct HartKeys {
    /// The corner frequency of the HART receivers' high-pass. Assumed: 220 Hz.
    hart_coupling: Option<At<Quantity<Frequency>>>,
    /// Without polling, how long a node may go unheard before it is asked for its status; or
    /// "forever". Assumed: 10 s.
    hart_status_interval: Option<Lasting>,
}

impl HartKeys {
    fn options(self, site: &mut Site<'_>) -> Result<HartOptions> {
        let (usual, module, span) =
            (HartOptions::default(), site.terminal.module, site.span.clone());
        site.scenario.late_checks.push(Arc::new(move |scenario| {
            review_messages(module, &span, scenario);
            wiring::review(module, &span, scenario)
        }));
        Ok(HartOptions {
            number: module + 1,
            coupling: within_or(&self.hart_coupling, 1.0, 1000.0, usual.coupling)?,
            status_interval: self.hart_status_interval.map_or(usual.status_interval, |time| time.0),
        })
    }
}

/// Warns of the first scripted message that the module will not put on a loop.
fn review_messages(module: usize, span: &Span, scenario: &mut Scenario) {
    let registers = scenario.setup.modules[module].configured_registers();
    let doubt = scenario.setup.actions.iter().find_map(|(time, action)| {
        let Action::Send { module: to, message } = action else { return None };
        let problem = match hart::split_message(message) {
            _ if *to != module => return None,
            (None, _) => "does not start with the channel, 01 or 02, and is dropped",
            (_, None) => "is not a HART request whose byte count fits, and is dropped",
            (Some(channel), _) if hart::node_count(&registers, channel) == 0 => {
                "is for a channel whose HartNodeCnt is 0, and will time out"
            }
            _ => return None,
        };
        Some(format!("the message sent to this module at {time} {problem}"))
    });
    if let Some(message) = doubt {
        let help = "a message is the channel and a frame without preambles and checksum, such as \"01 02 80 00 00\"";
        scenario.warn(Error::at(span, message).help(help));
    }
}

/// The bounds are those of the data sheets' technical data, for the range that has the widest.
#[derive(Deserialize, JsonSchema)]
pub struct AccuracyKeys {
    /// Of the current. Up to 0.046% either way for an input, 0.025% for an output. Default: 0.
    gain_error: Option<At<Quantity<Percent>>>,
    /// Of an input's 25 mA, up to 0.013% either way; of an output's range, up to 0.025%. Default: 0.
    offset_error: Option<At<Quantity<Percent>>>,
    /// For each K above 25 °C. Up to 0.003% either way for an input, 0.0055% for an output. Default: 0.
    gain_drift: Option<At<Quantity<Percent>>>,
    /// For each K above 25 °C. Up to 0.0007% either way for an input, 0.0035% for an output. Default: 0.
    offset_drift: Option<At<Quantity<Percent>>>,
    /// The ambient temperature, for the drifts. Default: 25 °C.
    temperature: Option<At<Terms<Celsius>>>,
}

impl AccuracyKeys {
    /// `bounds` are in %, in the order of the keys. `None` is ideal.
    fn accuracy(self, bounds: [f64; 4], site: &mut Site<'_>) -> Result<Option<Accuracy>> {
        let fraction = |key, bound: f64| within_or(key, -bound, bound, 0.0).map(|own| own / 100.0);
        let mut accuracy = Accuracy {
            gain: fraction(&self.gain_error, bounds[0])?,
            offset: fraction(&self.offset_error, bounds[1])?,
            gain_drift: fraction(&self.gain_drift, bounds[2])?,
            offset_drift: fraction(&self.offset_drift, bounds[3])?,
            temperature: Analog::constant(Accuracy::CALIBRATED_AT),
        };
        let drifts = accuracy.gain_drift != 0.0 || accuracy.offset_drift != 0.0;
        if let Some(At { value, span }) = self.temperature {
            accuracy.temperature = value.build(site)?;
            let (low, high) = accuracy.temperature.bounds();
            if low < -25.0 || high > 60.0 {
                let warning = Error::at(&span, "this leaves the module's operating range");
                site.scenario.warn(warning.help("the data sheet's drifts hold from -25 to 60 °C"));
            } else if !drifts {
                let warning = Error::at(&span, "the temperature has no effect without a drift");
                site.scenario.warn(warning.help("add `gain_drift` or `offset_drift`"));
            }
        }
        Ok((drifts || accuracy.gain != 0.0 || accuracy.offset != 0.0).then_some(accuracy))
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct NoiseKeys {
    /// The RMS noise of a conversion, up to 0.1 mA. Default: 0.
    noise: Option<At<Quantity<Current>>>,
}

impl ModuleOptions for InputKeys {
    fn configure(self, site: &mut Site<'_>) -> Result<Arc<dyn ModuleType>> {
        let Both(Both(accuracy, NoiseKeys { noise }), hart) = self;
        Ok(Arc::new(X20AI2438 {
            accuracy: accuracy.accuracy([0.046, 0.013, 0.003, 0.0007], site)?,
            noise: within_or(&noise, 0.0, 0.1, 0.0)?,
            hart: hart.options(site)?,
        }))
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct DriveKeys {
    /// The most voltage that an output can drive. Assumed: 14.4 V, which is 24 mA through 600 ohm;
    /// 14.5 V if the outputs have errors.
    compliance: Option<At<Quantity<Voltage>>>,
}

impl ModuleOptions for OutputKeys {
    fn configure(self, site: &mut Site<'_>) -> Result<Arc<dyn ModuleType>> {
        let Both(Both(accuracy, DriveKeys { compliance }), hart) = self;
        Ok(Arc::new(X20AO2438 {
            accuracy: accuracy.accuracy([0.025, 0.025, 0.0055, 0.0035], site)?,
            compliance: compliance.map(|key| within(&key, 1.0, 30.0)).transpose()?,
            hart: hart.options(site)?,
        }))
    }
}

//! How far a converter is from ideal (the technical data of the X20AI2438 and the X20AO2438).

use x2xsim_core::{Random, Time};

use super::quantity::Analog;

/// Gains are fractions of the current, offsets of the range.
#[derive(Clone, Debug)]
pub struct Accuracy {
    pub gain: f64,
    pub offset: f64,
    /// For each K above [`Accuracy::CALIBRATED_AT`].
    pub gain_drift: f64,
    pub offset_drift: f64,
    /// In °C.
    pub temperature: Analog,
}

impl Accuracy {
    /// In °C.
    pub const CALIBRATED_AT: f64 = 25.0;

    /// The same, with the temperature's noise from `random`.
    pub(crate) fn seeded(&self, random: Random) -> Self {
        Self { temperature: self.temperature.seeded(random), ..*self }
    }

    /// What becomes of a current at `time`. It and the width of its range are in mA.
    pub(crate) fn apply(&self, time: Time, current: f64, range: f64) -> f64 {
        let warming = self.temperature.at(time) - Self::CALIBRATED_AT;
        let gain = 1.0 + self.gain + self.gain_drift * warming;
        current * gain + self.offset * range + self.offset_drift * range * warming
    }
}

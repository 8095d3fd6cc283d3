//! The air in a cabinet, and what a sensor inside a module makes of it.

mod lag;
pub mod magnus;
mod sensor;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

pub use sensor::SAMPLE_PERIOD;
pub(crate) use sensor::Sample;
use x2xsim_core::Time;

use self::sensor::Sensor;
use super::analog::Analog;

/// What a module with a climate sensor has in place of terminals.
pub const LINE_KIND: &str = "climate";

/// The temperatures in °C that the model covers. Others count as the nearest of these.
pub const TEMPERATURES: (f64, f64) = (-100.0, 200.0);
/// The same for the relative humidity, in %.
pub const HUMIDITIES: (f64, f64) = (0.0, 100.0);

/// All that decides what the sensor shows.
#[derive(Clone, Debug)]
pub struct Conditions {
    /// Of the air, in °C.
    pub temperature: Analog,
    /// Of the air, in %.
    pub humidity: Analog,
    /// How much warmer than the air the sensor gets while the module has power, in K.
    pub self_heating: f64,
    /// The time constant with which the sensor follows.
    pub thermal_lag: Time,
    /// Added to the measured temperature, in K.
    pub temperature_error: Analog,
    /// Added to the measured humidity, in percentage points.
    pub humidity_error: Analog,
}

impl Default for Conditions {
    fn default() -> Self {
        Self {
            temperature: Analog::constant(25.0),
            humidity: Analog::constant(40.0),
            self_heating: 0.0,
            thermal_lag: Time::from_secs(300),
            temperature_error: Analog::default(),
            humidity_error: Analog::default(),
        }
    }
}

impl Conditions {
    /// The air's temperature and relative humidity.
    fn air(&self, time: Time) -> (f64, f64) {
        (
            self.temperature.at(time).clamp(TEMPERATURES.0, TEMPERATURES.1),
            self.humidity.at(time).clamp(HUMIDITIES.0, HUMIDITIES.1),
        )
    }
}

/// The air around one module, and the module's sensor.
#[derive(Clone, Debug, Default)]
pub struct Climate {
    sensor: Sensor,
    /// Changes that wait until the module has taken the samples before them.
    changes: VecDeque<(Time, Conditions)>,
    /// The air that was last asked for, and its time. Several meters read the same.
    air: Option<(Time, (f64, f64))>,
}

impl Climate {
    /// The conditions from the latest change on.
    pub fn conditions(&self) -> &Conditions {
        self.changes.back().map_or(self.sensor.conditions(), |(_, conditions)| conditions)
    }

    /// The air's temperature and relative humidity under those conditions.
    pub fn air(&mut self, time: Time) -> (f64, f64) {
        let known = self.air.filter(|(known, _)| *known == time);
        let known = known.unwrap_or_else(|| (time, self.conditions().air(time)));
        self.air.insert(known).1
    }

    /// Changes the conditions. Until the run starts, the sensor is as warm as the air.
    pub fn change(&mut self, now: Time, change: impl FnOnce(&mut Conditions)) {
        let mut conditions = self.conditions().clone();
        change(&mut conditions);
        self.air = None;
        if now == Time::ZERO {
            self.sensor = Sensor::new(conditions);
        } else {
            self.changes.push_back((now, conditions));
        }
    }

    /// Switches the module on or off. The first sample is taken at once.
    pub(crate) fn set_power(&mut self, now: Time, has_power: bool) {
        self.sensor.set_power(now, has_power);
    }

    /// The next samples up to `now`, as far as they are equal, and their number.
    #[inline]
    pub(crate) fn take_samples(&mut self, now: Time) -> Option<(Sample, u64)> {
        let next = self.sensor.next_sample().min(now);
        while let Some((time, conditions)) = self.changes.pop_front_if(|(time, _)| *time <= next) {
            self.sensor.change(time, conditions);
        }
        let before_change = self.changes.front().map(|(time, _)| *time - Time::NANOSECOND);
        self.sensor.take(before_change.map_or(now, |last| last.min(now)))
    }

    /// When the next sample is due.
    pub(crate) fn next_sample(&self) -> Time {
        self.sensor.next_sample()
    }

    /// When the first sample is due that may differ from the last one taken.
    pub(crate) fn next_difference(&self) -> Time {
        self.sensor.next_difference()
    }
}

//! A body that follows the air with one time constant: τ dT/dt = air + heating - T.
//!
//! The equation is solved exactly for lines and sines, so it takes no step for each sample.

use std::f64::consts::TAU;

use x2xsim_core::Time;

use crate::field::analog::{Analog, NOISE_RATE};

/// After this many time constants, what is left of a transient is below the precision of an `f64`.
const SETTLED: f64 = 40.0;

/// The solution from `since` to `until`, where the air's constants and curves are one straight line.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lag {
    /// In seconds.
    time_constant: f64,
    heating: f64,
    since: Time,
    pub until: Time,
    level: f64,
    slope: f64,
    /// How far the body is from the settled solution at `since`.
    transient: f64,
}

/// The fastest that a quantity's sines can change together, per second.
pub(super) fn rate_of_sines(quantity: &Analog) -> f64 {
    quantity.sines().iter().map(|sine| (sine.amplitude * TAU * sine.frequency).abs()).sum()
}

impl Lag {
    /// A body that has `temperature` at `since`.
    pub fn new(
        air: &Analog,
        time_constant: Time,
        heating: f64,
        since: Time,
        temperature: f64,
    ) -> Self {
        Self::settled(air, time_constant.secs_f64(), heating, since).through(air, temperature)
    }

    /// Moves on to the line that holds at `time`.
    pub fn reach(&mut self, air: &Analog, time: Time) {
        while self.until <= time {
            let temperature = self.at(air, self.until).0;
            *self = Self::settled(air, self.time_constant, self.heating, self.until)
                .through(air, temperature);
        }
    }

    /// The temperature without the air's noise, and the fastest that it changes from then to `until`.
    pub fn at(&self, air: &Analog, time: Time) -> (f64, f64) {
        let (elapsed, lag) = ((time - self.since).secs_f64(), self.time_constant);
        let mut temperature = self.level + self.heating + self.slope * (elapsed - lag);
        for sine in air.sines() {
            let ((sin, cos), delay) = (libm::sincos(sine.phase(time)), TAU * sine.frequency * lag);
            temperature += sine.amplitude * (sin - delay * cos) / (1.0 + delay * delay);
        }
        let mut rate = self.slope.abs();
        if self.transient != 0.0 && elapsed < SETTLED * lag {
            let left = self.transient * libm::exp(-elapsed / lag);
            temperature += left;
            rate = rate.max((self.slope - left / lag).abs());
        }
        (temperature, rate + rate_of_sines(air))
    }

    /// The share of the air's white noise that gets through.
    pub fn noise(&self, air: &Analog, time: Time) -> f64 {
        if air.noise() == 0.0 {
            return 0.0;
        }
        let share = libm::sqrt(libm::tanh(0.5 / (f64::from(NOISE_RATE) * self.time_constant)));
        share * air.noise_sample(time.periods(NOISE_RATE))
    }

    fn settled(air: &Analog, time_constant: f64, heating: f64, since: Time) -> Self {
        let (level, slope, until) = air.line_at(since);
        Self { time_constant, heating, since, until, level, slope, transient: 0.0 }
    }

    fn through(self, air: &Analog, temperature: f64) -> Self {
        Self { transient: temperature - self.at(air, self.since).0, ..self }
    }
}

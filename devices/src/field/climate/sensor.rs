//! The sensor: one sample a second, and how many of them are sure to be equal.

use x2xsim_core::Time;

use super::lag::{Lag, rate_of_sines};
use super::{Conditions, HUMIDITIES, TEMPERATURES, magnus};
use crate::field::analog::Analog;

pub const SAMPLE_PERIOD: Time = Time::from_secs(1);

/// The measuring range, in 0.1 °C.
const RANGE: (f64, f64) = (-250.0, 1250.0);
/// How many samples are worked out ahead at most, which a short run would do in vain.
const LOOKS_AHEAD: usize = 32;
/// The bound on the humidity's rate holds while air and sensor together move by this many K.
const SMALL_MOVE: f64 = 0.5;
/// What such a move multiplies the humidity by at most: e^(0.22 · 0.5), at the lowest temperature.
const SMALL_GROWTH: f64 = 1.12;

/// What the sensor shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sample {
    /// In 0.1 °C.
    pub temperature: i16,
    /// In %.
    pub humidity: i16,
}

#[derive(Clone, Debug)]
pub(super) struct Sensor {
    conditions: Conditions,
    body: Lag,
    /// Never, without power.
    next_sample: Time,
    /// All samples before `same_until` are this one.
    sample: Sample,
    same_until: Time,
}

impl Default for Sensor {
    fn default() -> Self {
        Self::new(Conditions::default())
    }
}

impl Sensor {
    /// Without power, and as warm as the air.
    pub fn new(conditions: Conditions) -> Self {
        let (air, start) = (&conditions.temperature, Time::ZERO);
        let temperature = air.at(start) - air.noise_sample(0);
        Self {
            body: Lag::new(air, conditions.thermal_lag, 0.0, start, temperature),
            conditions,
            next_sample: Time::NEVER,
            sample: Sample::default(),
            same_until: Time::ZERO,
        }
    }

    pub fn conditions(&self) -> &Conditions {
        &self.conditions
    }

    pub fn next_sample(&self) -> Time {
        self.next_sample
    }

    pub fn next_difference(&self) -> Time {
        self.same_until.max(self.next_sample)
    }

    /// All samples before `now` have been taken.
    pub fn change(&mut self, now: Time, conditions: Conditions) {
        let temperature = self.temperature(now);
        self.conditions = conditions;
        self.go_on_from(now, temperature);
    }

    pub fn set_power(&mut self, now: Time, has_power: bool) {
        let temperature = self.temperature(now);
        self.next_sample = if has_power { now } else { Time::NEVER };
        self.go_on_from(now, temperature);
    }

    /// The next samples up to `last`, as far as they are equal, and their number.
    #[inline]
    pub fn take(&mut self, last: Time) -> Option<(Sample, u64)> {
        if self.next_sample > last {
            return None;
        } else if self.next_sample >= self.same_until {
            self.look_ahead();
        }
        let last = last.min(self.same_until - Time::NANOSECOND);
        let count = (last - self.next_sample).cycle(SAMPLE_PERIOD) + 1;
        self.next_sample += SAMPLE_PERIOD * count;
        Some((self.sample, count))
    }

    fn temperature(&mut self, now: Time) -> f64 {
        self.body.reach(&self.conditions.temperature, now);
        self.body.at(&self.conditions.temperature, now).0
    }

    fn go_on_from(&mut self, now: Time, temperature: f64) {
        let Conditions { temperature: air, self_heating, thermal_lag, .. } = &self.conditions;
        let heating = if self.next_sample == Time::NEVER { 0.0 } else { *self_heating };
        self.body = Lag::new(air, *thermal_lag, heating, now, temperature);
        self.same_until = Time::ZERO;
    }

    fn look_ahead(&mut self) {
        self.body.reach(&self.conditions.temperature, self.next_sample);
        (self.sample, self.same_until) = self.measure(self.next_sample);
        for _ in 0..LOOKS_AHEAD {
            if self.same_until >= self.body.until {
                break;
            }
            match self.measure(self.same_until) {
                (sample, same_until) if sample == self.sample => self.same_until = same_until,
                _ => break,
            }
        }
    }

    /// The sample at `time`, and the time of the first one after it that may differ.
    ///
    /// A value keeps its digits for at least its distance from the next rounding step, divided by
    /// the fastest that it can change.
    pub(super) fn measure(&self, time: Time) -> (Sample, Time) {
        let conditions = &self.conditions;
        let (air, air_humidity) = conditions.air(time);
        let (body, body_rate) = self.body.at(&conditions.temperature, time);
        let body = (body + self.body.noise(&conditions.temperature, time))
            .clamp(TEMPERATURES.0, TEMPERATURES.1);
        let ratio = magnus::humidity_ratio(air, body);
        let tenths = 10.0 * (body + conditions.temperature_error.at(time));
        let percent = (air_humidity * ratio).min(HUMIDITIES.1) + conditions.humidity_error.at(time);
        let sample = Sample {
            temperature: libm::round(tenths).clamp(RANGE.0, RANGE.1) as i16,
            humidity: libm::round(percent).clamp(HUMIDITIES.0, HUMIDITIES.1) as i16,
        };

        let mut corner = Time::NEVER;
        let mut rate = |quantity: &Analog| {
            let (_, slope, end) = quantity.line_at(time);
            corner = corner.min(if quantity.noise() == 0.0 { end } else { time });
            slope.abs() + rate_of_sines(quantity)
        };
        let warming = rate(&conditions.temperature) + body_rate;
        let steepness = magnus::steepness(air.min(body) - SMALL_MOVE);
        let humidity_rate = SMALL_GROWTH
            * ratio
            * (rate(&conditions.humidity) + air_humidity * steepness * warming);
        let seconds =
            keeps_digits(tenths, 10.0 * (body_rate + rate(&conditions.temperature_error)))
                .min(keeps_digits(percent, humidity_rate + rate(&conditions.humidity_error)))
                .min(SMALL_MOVE / warming);
        let span = Time::from_secs(seconds as u64).min(corner - time).max(SAMPLE_PERIOD);
        (sample, time + span.ceil_to(SAMPLE_PERIOD))
    }
}

/// For how many seconds `value` surely rounds to the same whole number.
fn keeps_digits(value: f64, rate: f64) -> f64 {
    // The margin covers the rounding errors of the value itself.
    let distance = 0.5 - (value - libm::round(value)).abs() - 1e-6;
    if rate == 0.0 { f64::INFINITY } else { distance / rate }
}

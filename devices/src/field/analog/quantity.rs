//! A quantity that is a sum of constants, sines, noise and curves through points.

use std::f64::consts::TAU;
use std::sync::Arc;

use x2xsim_core::{Random, Time};

use super::piece::{Shape, Signal};

/// Noise takes this many independent values a second, and holds each until the next.
pub const NOISE_RATE: u32 = 9600;

#[derive(Clone, Copy, Debug)]
pub struct Sine {
    /// The peak value.
    pub amplitude: f64,
    /// In Hz. The sine rises through zero at the start of the run.
    pub frequency: f64,
}

impl Sine {
    /// In radians. Whole seconds are reduced first, so it is as exact after a year as at the start.
    pub(crate) fn phase(self, time: Time) -> f64 {
        let (seconds, nanos) = (time.nanos() / 1_000_000_000, time.nanos() % 1_000_000_000);
        let turns = (self.frequency.fract() * seconds as f64).fract();
        TAU * (turns + self.frequency * nanos as f64 / 1e9).fract()
    }
}

/// White Gaussian noise.
#[derive(Clone, Copy, Debug, Default)]
pub struct Noise {
    deviation: f64,
    key: u64,
}

impl Noise {
    /// Its value in period number `index` of [`NOISE_RATE`].
    pub fn sample(self, index: u64) -> f64 {
        if self.deviation == 0.0 {
            return 0.0;
        }
        // SplitMix64 can be read at any place, which a stream cannot.
        let unit = |place: u64| {
            let mut word = self.key.wrapping_add(place.wrapping_mul(0x9e37_79b9_7f4a_7c15));
            word = (word ^ (word >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            word = (word ^ (word >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
            (((word ^ (word >> 31)) >> 11) + 1) as f64 / (1u64 << 53) as f64
        };
        let radius = libm::sqrt(-2.0 * libm::log(unit(2 * index)));
        self.deviation * radius * libm::cos(TAU * unit(2 * index + 1))
    }

    /// What one value in 500 million exceeds.
    pub fn peak(self) -> f64 {
        6.0 * self.deviation.abs()
    }
}

/// A pure function of time: it does not matter when or how often it is looked at.
#[derive(Clone, Debug, Default)]
pub struct Analog {
    constant: f64,
    sines: Vec<Sine>,
    curves: Vec<Arc<[(Time, f64)]>>,
    noise: Noise,
}

impl Analog {
    pub fn constant(value: f64) -> Self {
        Self { constant: value, ..Self::default() }
    }

    pub fn add_constant(&mut self, value: f64) {
        self.constant += value;
    }

    pub fn add_sine(&mut self, sine: Sine) {
        if sine.amplitude != 0.0 {
            self.sines.push(sine);
        }
    }

    /// Gaussian noise with this standard deviation.
    pub fn add_noise(&mut self, deviation: f64) {
        self.noise.deviation = libm::hypot(self.noise.deviation, deviation);
    }

    /// Straight lines between points in time order, and level before the first and after the last.
    /// Two points at one time make a step.
    pub fn add_points(&mut self, points: Arc<[(Time, f64)]>) {
        if !points.is_empty() {
            self.curves.push(points);
        }
    }

    /// The same quantity, with its noise from `random`.
    pub fn seeded(&self, mut random: Random) -> Self {
        Self { noise: Noise { key: random.word(), ..self.noise }, ..self.clone() }
    }

    /// `gain` times this, plus `offset`.
    pub(crate) fn scaled(&self, gain: f64, offset: f64) -> Self {
        let scale = |sine: &Sine| Sine { amplitude: sine.amplitude * gain, ..*sine };
        Self {
            constant: self.constant * gain + offset,
            sines: self.sines.iter().map(scale).collect(),
            curves: (self.curves.iter())
                .map(|points| points.iter().map(|&(time, value)| (time, value * gain)).collect())
                .collect(),
            noise: Noise { deviation: self.noise.deviation * gain, ..self.noise },
        }
    }

    pub(crate) fn at(&self, time: Time) -> f64 {
        let sines = self.sines.iter().map(|sine| sine.amplitude * libm::sin(sine.phase(time)));
        self.line_at(time).0 + sines.sum::<f64>() + self.noise.sample(time.periods(NOISE_RATE))
    }

    /// The value stays what it is at `time` before this instant, which is later than `time`.
    pub fn steady_until(&self, time: Time) -> Time {
        let (_, slope, end) = self.line_at(time);
        if slope != 0.0 || !self.sines.is_empty() {
            time + Time::NANOSECOND
        } else if self.noise() != 0.0 {
            end.min(Time::of_periods(time.periods(NOISE_RATE) + 1, NOISE_RATE))
        } else {
            end
        }
    }

    /// The constants and curves at `time`: their value, their slope per second, and when it ends.
    pub(crate) fn line_at(&self, time: Time) -> (f64, f64, Time) {
        let (mut value, mut slope, mut end) = (self.constant, 0.0, Time::NEVER);
        for points in &self.curves {
            let next = points.partition_point(|point| point.0 <= time);
            let (from, first) = points[next.saturating_sub(1)];
            value += first;
            let Some(&(to, last)) = points.get(next) else { continue };
            end = end.min(to);
            if next > 0 {
                let own = (last - first) / (to - from).secs_f64();
                value += own * (time - from).secs_f64();
                slope += own;
            }
        }
        (value, slope, end)
    }

    pub(crate) fn sines(&self) -> &[Sine] {
        &self.sines
    }

    /// The standard deviation of the noise.
    pub fn noise(&self) -> f64 {
        self.noise.deviation.abs()
    }

    /// The noise in period number `index` of [`NOISE_RATE`].
    pub(crate) fn noise_sample(&self, index: u64) -> f64 {
        self.noise.sample(index)
    }

    /// It stays between these two, apart from its noise.
    pub fn bounds(&self) -> (f64, f64) {
        let swing = self.peak_of_sines();
        let extreme = |pick: fn(f64, f64) -> f64| {
            let of_curves = self.curves.iter().map(|points| points.iter().map(|point| point.1));
            self.constant + of_curves.filter_map(|values| values.reduce(pick)).sum::<f64>()
        };
        (extreme(f64::min) - swing, extreme(f64::max) + swing)
    }

    fn peak_of_sines(&self) -> f64 {
        self.sines.iter().map(|sine| sine.amplitude.abs()).sum()
    }
}

impl Signal for Analog {
    fn value(&self, time: Time) -> f64 {
        self.at(time)
    }

    fn line(&self, time: Time) -> (f64, f64, Time) {
        self.line_at(time)
    }

    fn ripples(&self, time: Time, sink: &mut dyn FnMut(Shape)) {
        for sine in &self.sines {
            sink(Shape::sine(sine.amplitude, sine.frequency, sine.phase(time)));
        }
        if self.noise() != 0.0 {
            sink(Shape::Noise(self.noise));
        }
    }

    fn swing(&self, _: Time) -> f64 {
        self.peak_of_sines() + self.noise.peak()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn points_are_joined_by_lines_and_level_outside() {
        let mut quantity = Analog::constant(1.0);
        let points = [(1, 4.0), (3, 20.0), (3, 8.0), (5, 8.0)];
        quantity.add_points(points.map(|(secs, value)| (Time::from_secs(secs), value)).into());
        let values = [0, 1, 2, 3, 9].map(|secs| quantity.at(Time::from_secs(secs)));
        assert_eq!(values, [5.0, 5.0, 13.0, 9.0, 9.0]);
        assert_eq!(quantity.steady_until(Time::ZERO), Time::from_secs(1));
        assert_eq!(quantity.steady_until(Time::from_secs(2)).nanos(), 2_000_000_001);
        assert_eq!(quantity.steady_until(Time::from_secs(5)), Time::NEVER);
        assert_eq!(quantity.bounds(), (5.0, 21.0));
    }

    #[test]
    fn a_sine_keeps_its_phase_for_a_year() {
        let mut quantity = Analog::default();
        quantity.add_sine(Sine { amplitude: 2.0, frequency: 50.0 });
        let peak = Time::from_secs(365 * 86_400) + Time::from_millis(5);
        assert!((quantity.at(peak) - 2.0).abs() < 1e-12);
    }

    #[test]
    fn noise_is_white_and_has_its_deviation() {
        let mut quantity = Analog::default();
        quantity.add_noise(3.0);
        quantity.add_noise(4.0);
        let quantity = quantity.seeded(Random::new(1, "noise"));
        let mean_product = |lag| {
            let product = |index| quantity.noise.sample(index) * quantity.noise.sample(index + lag);
            (0..100_000).map(product).sum::<f64>() / 1e5
        };
        // The standard errors are 0.11 and 0.08.
        assert!((mean_product(0) - 25.0).abs() < 0.5);
        assert!(mean_product(1).abs() < 0.4);
    }
}

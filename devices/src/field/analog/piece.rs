//! A signal as a sum of pieces that have closed forms. Both fidelities work from the same pieces:
//! one integrates them, the other samples them.

use std::f64::consts::TAU;

use x2xsim_core::Time;

use super::complex::Complex;
use super::quantity::{NOISE_RATE, Noise};

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// `value + slope * t`, with t in seconds since the piece began.
    Line {
        value: f64,
        slope: f64,
    },
    /// The real part of `amplitude * exp(rate * t)`.
    Wave {
        amplitude: Complex,
        rate: Complex,
    },
    Noise(Noise),
}

impl Shape {
    pub const fn level(value: f64) -> Self {
        Self::Line { value, slope: 0.0 }
    }

    /// `amplitude * sin(phase + 2 pi frequency t)`.
    pub fn sine(amplitude: f64, frequency: f64, phase: f64) -> Self {
        let (sin, cos) = libm::sincos(phase);
        let amplitude = Complex::new(sin, -cos) * amplitude;
        Self::Wave { amplitude, rate: Complex::new(0.0, TAU * frequency) }
    }

    /// The value after `seconds`. Noise counts as its mean.
    pub fn at(self, seconds: f64) -> f64 {
        match self {
            Self::Line { value, slope } => value + slope * seconds,
            Self::Wave { amplitude, rate } => (amplitude * (rate * seconds).exp()).re,
            Self::Noise(_) => 0.0,
        }
    }

    /// What a first-order low-pass that starts from 0 puts out after `seconds` of it.
    pub fn lagged(self, seconds: f64, time_constant: f64) -> f64 {
        let follower = match self {
            Self::Line { value, slope } => {
                Self::Line { value: value - slope * time_constant, slope }
            }
            Self::Wave { amplitude, rate } => {
                Self::Wave { amplitude: amplitude / (Complex::ONE + rate * time_constant), rate }
            }
            Self::Noise(_) => return 0.0,
        };
        follower.at(seconds) - follower.initial() * libm::exp(-seconds / time_constant)
    }

    pub fn initial(self) -> f64 {
        match self {
            Self::Wave { amplitude, .. } => amplitude.re,
            other => other.at(0.0),
        }
    }

    /// The most that it gets through a first-order high-pass, apart from its ends.
    pub fn leak(self, time_constant: f64) -> f64 {
        match self {
            Self::Line { slope, .. } => slope.abs() * time_constant,
            Self::Wave { amplitude, rate } => {
                amplitude.abs() * (rate.abs() * time_constant).min(1.0)
            }
            Self::Noise(noise) => noise.peak(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub from: Time,
    pub to: Time,
    pub shape: Shape,
}

impl Piece {
    pub fn seconds(&self) -> f64 {
        (self.to - self.from).secs_f64()
    }

    /// Passes it on; noise as the levels that it holds.
    #[inline]
    pub fn spell_out(self, mut sink: impl FnMut(Self)) {
        let Shape::Noise(noise) = self.shape else { return sink(self) };
        let (mut from, mut index) = (self.from, self.from.periods(NOISE_RATE));
        while from < self.to {
            let to = Time::of_periods(index + 1, NOISE_RATE).min(self.to);
            sink(Self { from, to, shape: Shape::level(noise.sample(index)) });
            (from, index) = (to, index + 1);
        }
    }
}

/// A function of time that can be taken apart into pieces.
pub trait Signal {
    fn value(&self, time: Time) -> f64;

    /// The straight line under it from `time` on: its value, its slope per second, and its end.
    fn line(&self, time: Time) -> (f64, f64, Time);

    /// What lies on that line from `time` on.
    fn ripples(&self, time: Time, sink: &mut dyn FnMut(Shape));

    /// How far those can take it from the line.
    fn swing(&self, time: Time) -> f64;

    /// Its pieces between two instants, cut off at the limits `(low, high)`.
    fn pieces(&self, mut from: Time, to: Time, limits: (f64, f64), sink: &mut dyn FnMut(Piece)) {
        let (low, high) = limits;
        while from < to {
            let (value, slope, end) = self.line(from);
            let (end, swing) = (end.min(to), self.swing(from));
            let last = value + slope * (end - from).secs_f64();
            let (least, most) = (value.min(last) - swing, value.max(last) + swing);
            let mut emit = |shape| sink(Piece { from, to: end, shape });
            if least >= low && most <= high {
                emit(Shape::Line { value, slope });
                self.ripples(from, &mut emit);
            } else if most <= low || least >= high {
                emit(Shape::level(value.clamp(low, high)));
            } else {
                // A limit may be reached somewhere: close in on it, down to one period of noise.
                let instants = [from, end - Time::NANOSECOND];
                let [first, last] = instants.map(|time| time.periods(NOISE_RATE));
                if first == last {
                    let [value, last] = instants.map(|time| self.value(time).clamp(low, high));
                    emit(Shape::Line { value, slope: (last - value) / (end - from).secs_f64() });
                } else {
                    let middle = Time::of_periods(first.midpoint(last) + 1, NOISE_RATE);
                    self.pieces(from, middle, limits, sink);
                    self.pieces(middle, end, limits, sink);
                }
            }
            from = end;
        }
    }
}

/// A span of time that is divided into cells.
#[derive(Clone, Copy, Debug, Default)]
pub struct Window {
    pub from: Time,
    pub to: Time,
    pub cells: f64,
}

impl Window {
    /// Where an instant lies, in cells. The ends fit exactly, although instants are rounded.
    pub fn place(&self, time: Time) -> f64 {
        (time - self.from).nanos() as f64 / (self.to - self.from).nanos() as f64 * self.cells
    }

    /// Adds to each of `samples` the mean of the piece in its cell.
    pub fn sample(&self, piece: Piece, samples: &mut [f64]) {
        let step = (self.to - self.from).secs_f64() / self.cells;
        piece.spell_out(|Piece { from, to, shape }| {
            let (from, to) = (self.place(from), self.place(to));
            let (first, last) = (from.ceil().min(to), to.floor().max(from.ceil().min(to)));
            for (start, end) in [(from, first), (last, to)] {
                if start < end {
                    let middle = (start.midpoint(end) - from) * step;
                    samples[start as usize] += (end - start) * shape.at(middle);
                }
            }
            let whole = &mut samples[first as usize..last as usize];
            add_evenly(shape, (first + 0.5 - from) * step, step, whole);
        });
    }
}

/// Adds the shape at `start`, `start + step` and so on.
fn add_evenly(shape: Shape, start: f64, step: f64, samples: &mut [f64]) {
    // Recurrences that run side by side do not wait for each other.
    const LANES: usize = 8;
    match shape {
        Shape::Line { value, slope: 0.0 } => samples.iter_mut().for_each(|sample| *sample += value),
        Shape::Line { slope, .. } => {
            let (first, rise) = (shape.at(start), slope * step);
            (0..)
                .zip(samples)
                .for_each(|(index, sample)| *sample += first + rise * f64::from(index));
        }
        Shape::Wave { amplitude, rate } => {
            let turn = (rate * step).exp();
            let (mut next, mut stride) = (amplitude * (rate * start).exp(), Complex::ONE);
            let (mut lanes, mut following) = ([0.0; LANES], [0.0; LANES]);
            for lane in lanes.iter_mut().chain(&mut following) {
                (*lane, next) = (next.re, next * turn);
            }
            (0..LANES).for_each(|_| stride = stride * turn);
            // Any two values of a damped sine give the next one.
            let (sum, product) = (2.0 * stride.re, stride.re * stride.re + stride.im * stride.im);
            let (groups, rest) = samples.as_chunks_mut::<LANES>();
            for group in groups {
                for index in 0..LANES {
                    group[index] += lanes[index];
                    let after = sum * following[index] - product * lanes[index];
                    (lanes[index], following[index]) = (following[index], after);
                }
            }
            rest.iter_mut().zip(lanes).for_each(|(sample, lane)| *sample += lane);
        }
        Shape::Noise(_) => {}
    }
}

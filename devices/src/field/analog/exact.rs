//! The converter at fidelity `fast`: the low-pass and the sinc4 as exact integrals.
//!
//! The impulse response of a sinc4 is a cubic polynomial in each of four conversion periods. So a
//! result needs only the first four moments of the input in each, and these have closed forms.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::LazyLock;

use super::complex::Complex;
use super::converter::{Filter, TICK_RATE, TIME_CONSTANT};
use super::piece::{Piece, Shape, Window};
use crate::field::hart::{TICKS_PER_BIT, Tone};

const TICK: f64 = 1.0 / TICK_RATE as f64;
/// Six times the polynomials, from the newest period to the oldest.
const SINC4: [[f64; 4]; 4] =
    [[1.0, -3.0, 3.0, -1.0], [4.0, 0.0, -6.0, 3.0], [1.0, 3.0, 3.0, -3.0], [0.0, 0.0, 0.0, 1.0]];

/// All that the filters need to know about a stretch of input.
#[derive(Clone, Copy, Default)]
struct Digest {
    /// The integrals of the input times 1, t, t² and t³, with t in ticks since its start.
    moments: [f64; 4],
    /// What it leaves in the low-pass at its end.
    lagged: f64,
}

impl Digest {
    fn of(shape: Shape, ticks: f64) -> Self {
        let seconds = ticks * TICK;
        let unit_moments: [f64; 4] = match shape {
            Shape::Wave { amplitude, rate } => {
                exponential_moments(rate * seconds).map(|moment| (amplitude * moment).re)
            }
            Shape::Line { value, slope } => {
                const INVERSE: [f64; 5] = [1.0, 1.0 / 2.0, 1.0 / 3.0, 1.0 / 4.0, 1.0 / 5.0];
                from_fn(|power| value * INVERSE[power] + slope * seconds * INVERSE[power + 1])
            }
            Shape::Noise(_) => [0.0; 4],
        };
        let mut scale = 1.0;
        let moments = unit_moments.map(|moment| {
            scale *= ticks;
            moment * scale
        });
        Self { moments, lagged: shape.lagged(seconds, TIME_CONSTANT) }
    }

    /// Adds the moments of a stretch that starts `at` ticks after this one.
    #[inline]
    fn add_moments(&mut self, other: &Self, at: f64) {
        let [zeroth, first, second, third] = other.moments;
        let shifted_first = first + at * zeroth;
        let shifted_second = second + at * (first + shifted_first);
        self.moments[0] += zeroth;
        self.moments[1] += shifted_first;
        self.moments[2] += shifted_second;
        self.moments[3] += third + at * (2.0 * second + at * first + shifted_second);
    }
}

/// The integrals of `t^n exp(rate t)` from 0 to 1.
fn exponential_moments(rate: Complex) -> [Complex; 4] {
    if rate.abs() < 0.25 {
        // The recurrence below would cancel.
        let (mut sums, mut term) = ([Complex::default(); 4], Complex::ONE);
        for order in 1..=10 {
            for (power, sum) in (0..).zip(&mut sums) {
                *sum = *sum + term * f64::from(order + power).recip();
            }
            term = term * rate * f64::from(order).recip();
        }
        return sums;
    }
    let (end, inverse, mut before) = (rate.exp(), Complex::ONE / rate, Complex::ONE);
    [1.0, 1.0, 2.0, 3.0].map(|factor| {
        before = (end - before * factor) * inverse;
        before
    })
}

/// What is left in the low-pass after some ticks.
fn decay(ticks: f64) -> f64 {
    if ticks == 0.0 { 1.0 } else { libm::exp(-ticks * TICK / TIME_CONSTANT) }
}

/// A HART tone of one length, by [`Tone::state`].
struct ToneTable {
    decay: f64,
    digests: [Digest; Tone::STATES],
}

/// For one tick, and for one bit.
static TONES: LazyLock<[ToneTable; 2]> = LazyLock::new(|| {
    [1.0, TICKS_PER_BIT as f64].map(|ticks| ToneTable {
        decay: decay(ticks),
        digests: from_fn(|state| {
            let (frequency, turns) = Tone::describe(state);
            Digest::of(Shape::sine(Tone::AMPLITUDE, frequency, TAU * turns), ticks)
        }),
    })
});

pub struct Exact {
    samplerate: f64,
    decay: f64,
    /// Of the conversion period so far, with the low-pass as it will be at the period's end.
    input: Digest,
    low_pass: f64,
    /// What the past periods add to this result and the next three.
    sums: [f64; 4],
}

impl Exact {
    pub fn new(samplerate: u64, low_pass: f64) -> Self {
        let (samplerate, input) = (samplerate as f64, Digest::default());
        Self { samplerate, decay: decay(samplerate), input, low_pass, sums: [0.0; 4] }
    }
}

impl Filter for Exact {
    fn block_size(&self) -> u64 {
        self.samplerate as u64
    }

    fn add(&mut self, block: &Window, piece: Piece) {
        piece.spell_out(|piece| {
            let (from, to) = (block.place(piece.from), block.place(piece.to));
            let digest = Digest::of(piece.shape, to - from);
            self.input.add_moments(&digest, from);
            self.input.lagged += digest.lagged * decay(block.cells - to);
        });
    }

    fn add_tone(&mut self, block: &Range<u64>, tone: Tone<'_>, ticks: Range<u64>) {
        let (tables, mut sum, mut tick) = (&*TONES, Digest::default(), ticks.start);
        while tick < ticks.end {
            let is_bit = tick.is_multiple_of(TICKS_PER_BIT) && tick + TICKS_PER_BIT <= ticks.end;
            let table = &tables[usize::from(is_bit)];
            let digest = &table.digests[tone.state(tick)];
            sum.add_moments(digest, f64::from((tick - block.start) as u32));
            sum.lagged = sum.lagged * table.decay + digest.lagged;
            tick += if is_bit { TICKS_PER_BIT } else { 1 };
        }
        self.input.add_moments(&sum, 0.0);
        self.input.lagged += sum.lagged * decay((block.end - ticks.end) as f64);
    }

    fn end_block(&mut self, _: u64) {
        let input = std::mem::take(&mut self.input);
        let (inverse, mut before) = (self.samplerate.recip(), self.low_pass);
        self.low_pass = self.low_pass * self.decay + input.lagged;
        // The moments behind the low-pass follow from its equation, integrated by parts.
        let (lag, mut scale) = (TIME_CONSTANT / TICK * inverse, 1.0);
        for (power, moment) in input.moments.into_iter().enumerate() {
            scale *= inverse;
            before = moment * scale - lag * (self.low_pass - before * power.max(1) as f64);
            for (sum, polynomial) in self.sums.iter_mut().zip(SINC4) {
                *sum += before * polynomial[power];
            }
        }
    }

    fn result(&mut self) -> f64 {
        let [now, second, third, fourth] = self.sums;
        self.sums = [second, third, fourth, 0.0];
        now / 6.0
    }
}

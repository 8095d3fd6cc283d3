//! The converter at fidelity `waveform`: a one-bit stream through an integer sinc4.

use std::ops::Range;

use super::converter::{Filter, TICK_RATE, TIME_CONSTANT};
use super::piece::{Piece, Window};
use crate::field::hart::Tone;

/// In Hz.
pub const MODULATOR_RATE: u32 = 307_200;
const SAMPLES_PER_TICK: usize = (MODULATOR_RATE / TICK_RATE) as usize;
/// Small enough for the first-level cache.
const BLOCK_TICKS: usize = 32;
/// A stream of all ones stands for this many mA, and one of all zeros for minus that. The modulator
/// is stable well beyond the current of a short circuit.
const FULL_SCALE: f64 = 128.0;
const OVERLOAD: i64 = Modulator::FEEDBACK / 4 * 3;

/// A second-order modulator, and the four integrators of the sinc4. These wrap around, which the
/// combs undo.
#[derive(Clone, Copy, Debug, Default)]
pub struct Modulator {
    stages: [i64; 2],
    pub integrators: [u64; 4],
}

impl Modulator {
    /// The input that stands for full scale.
    pub const FEEDBACK: i64 = 1 << 40;

    #[inline(always)]
    pub fn clock(&mut self, input: i64) {
        let [first, second] = self.stages;
        let bit = second >= 0;
        let feedback = (second >> 63 | 1) * Self::FEEDBACK;
        self.stages = [first + input - feedback, second + first - 2 * feedback];
        let mut sum = u64::from(bit);
        for integrator in &mut self.integrators {
            *integrator = integrator.wrapping_add(sum);
            sum = *integrator;
        }
    }
}

pub struct SigmaDelta {
    samples: Vec<f64>,
    /// In the modulator's units.
    low_pass: f64,
    decay: f64,
    modulator: Modulator,
    combs: [u64; 4],
    gain: f64,
}

impl SigmaDelta {
    const UNITS_PER_MILLIAMP: f64 = Modulator::FEEDBACK as f64 / FULL_SCALE;

    pub fn new(samplerate: u64, current: f64) -> Self {
        Self {
            samples: vec![0.0; BLOCK_TICKS * SAMPLES_PER_TICK],
            low_pass: current * Self::UNITS_PER_MILLIAMP,
            decay: libm::exp(-1.0 / (TIME_CONSTANT * f64::from(MODULATOR_RATE))),
            modulator: Modulator::default(),
            combs: [0; 4],
            gain: (samplerate * SAMPLES_PER_TICK as u64).pow(4) as f64,
        }
    }
}

impl Filter for SigmaDelta {
    fn block_size(&self) -> u64 {
        BLOCK_TICKS as u64
    }

    fn add(&mut self, block: &Window, piece: Piece) {
        let cells = block.cells * SAMPLES_PER_TICK as f64;
        Window { cells, ..*block }.sample(piece, &mut self.samples);
    }

    fn add_tone(&mut self, block: &Range<u64>, tone: Tone<'_>, ticks: Range<u64>) {
        let first = (ticks.start - block.start) as usize * SAMPLES_PER_TICK;
        tone.sample(ticks, SAMPLES_PER_TICK, &mut self.samples[first..]);
    }

    /// The modulator's delay of two samples makes up for the sampled filters, which are two samples
    /// quicker than the continuous ones.
    fn end_block(&mut self, ticks: u64) {
        let (mut low_pass, mut modulator, decay) = (self.low_pass, self.modulator, self.decay);
        let gain = (1.0 - decay) * Self::UNITS_PER_MILLIAMP;
        for sample in &mut self.samples[..ticks as usize * SAMPLES_PER_TICK] {
            low_pass = low_pass * decay + std::mem::take(sample) * gain;
            modulator.clock((low_pass as i64).clamp(-OVERLOAD, OVERLOAD));
        }
        // On an open loop it would decay into subnormal numbers, which are slow.
        (self.low_pass, self.modulator) =
            (if low_pass.abs() < 1.0 { 0.0 } else { low_pass }, modulator);
    }

    fn result(&mut self) -> f64 {
        let mut sum = self.modulator.integrators[3];
        for comb in &mut self.combs {
            sum = sum.wrapping_sub(std::mem::replace(comb, sum));
        }
        (2.0 * sum as f64 / self.gain - 1.0) * FULL_SCALE
    }
}

//! Phase-continuous FSK: 1200 Hz for a one, 2200 Hz for a zero.

use std::array::from_fn;
use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::LazyLock;

use super::character::Character;
use super::{BIT_RATE, CHARACTER};
use crate::field::analog::{MODULATOR_RATE, TICK_RATE};

/// In ticks of the converter's clock.
pub const TICKS_PER_BIT: u64 = (TICK_RATE / BIT_RATE) as u64;
/// The samples of the demodulator, and of the audio, in a second.
pub const SAMPLE_RATE: u32 = 19_200;
pub const SAMPLES_PER_TICK: usize = (SAMPLE_RATE / TICK_RATE) as usize;
const SAMPLES_PER_BIT: usize = (SAMPLE_RATE / BIT_RATE) as usize;
/// The bits of carrier before the first character and after the last.
const IDLE_BITS: usize = 2;

/// At each tick the phase is a whole number of these parts of a turn.
const PHASES: usize = 24;
/// How many of them a zero and a one advance in a tick.
const ADVANCE: [usize; 2] = [11, 6];
/// A turn, fine enough for the middle of each of the modulator's samples.
const TURN: usize = 2 * PHASES * (MODULATOR_RATE / TICK_RATE) as usize;
/// Two turns, so that a tick needs no wrapping.
static SINE: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let sine = |place| Tone::AMPLITUDE * libm::sin(TAU * place as f64 / TURN as f64);
    (0..2 * TURN).map(sine).collect()
});

/// Turns characters into the [`Tone::state`] at the start of each bit.
pub fn modulate(characters: &[Character], states: &mut Vec<u8>) {
    // A one takes a whole turn, and a zero a sixth less than two.
    const SLIP: u8 = (2 * PHASES - ADVANCE[0] * TICKS_PER_BIT as usize) as u8;
    let mut phase = 0;
    let mut state_of = |bit: u8| {
        let state = phase << 1 | bit;
        phase = (if phase == 0 && bit == 0 { PHASES as u8 } else { phase }) - SLIP * (1 - bit);
        state
    };
    states.clear();
    states.extend([1; IDLE_BITS].map(&mut state_of));
    for character in characters {
        states.extend((0..CHARACTER).map(|place| state_of((character.0 >> place) as u8 & 1)));
    }
    states.extend([1; IDLE_BITS].map(state_of));
}

/// The signal of one transmission.
#[derive(Clone, Copy)]
pub struct Tone<'a> {
    pub(super) first_tick: u64,
    /// Where it ends, or is cut off.
    pub(super) last_tick: u64,
    pub(super) states: &'a [u8],
}

impl Tone<'_> {
    /// The peak value in mA: 1 mA from peak to peak.
    pub const AMPLITUDE: f64 = 0.5;
    pub const STATES: usize = 2 * PHASES;

    /// The frequency in Hz and the phase in turns that a state stands for.
    pub fn describe(state: usize) -> (f64, f64) {
        let frequency = ADVANCE[state & 1] * TICK_RATE as usize / PHASES;
        (frequency as f64, (state >> 1) as f64 / PHASES as f64)
    }

    pub fn ticks_within(&self, ticks: Range<u64>) -> Range<u64> {
        ticks.start.max(self.first_tick)..ticks.end.min(self.last_tick)
    }

    /// Twice the phase at the start of a tick, plus the bit.
    #[inline]
    pub fn state(&self, tick: u64) -> usize {
        let (bit, rest) = ((tick - self.first_tick) / TICKS_PER_BIT, tick % TICKS_PER_BIT);
        let state = usize::from(self.states[bit as usize]);
        match rest {
            0 => state,
            _ => (state + 2 * ADVANCE[state & 1] * rest as usize) % Self::STATES,
        }
    }

    /// Adds these ticks of it to the start of `samples`.
    pub fn sample(&self, ticks: Range<u64>, per_tick: usize, samples: &mut [f64]) {
        let (sine, unit) = (&*SINE, TURN / PHASES / per_tick);
        for (tick, samples) in ticks.zip(samples.chunks_exact_mut(per_tick)) {
            let state = self.state(tick);
            let step = ADVANCE[state & 1] * unit;
            let sine = &sine[(state >> 1) * (TURN / PHASES) + step / 2..];
            samples
                .iter_mut()
                .enumerate()
                .for_each(|(index, sample)| *sample += sine[index * step]);
        }
    }
}

/// The receiver's coupling capacitor: a first-order high-pass that has settled on `level`.
pub fn couple(samples: &mut [f64], mut level: f64, time_constant: f64) {
    let gain = 1.0 - libm::exp(-1.0 / (time_constant * f64::from(SAMPLE_RATE)));
    for sample in samples {
        *sample -= level;
        level += gain * *sample;
    }
}

/// A comparator, a correlator over one bit for each of the two tones, and a UART.
pub fn demodulate(samples: &[f64], characters: &mut Vec<Character>) {
    const PERIOD: usize = PHASES * SAMPLES_PER_TICK;
    static REFERENCES: LazyLock<[[i32; 4]; PERIOD]> = LazyLock::new(|| {
        from_fn(|index| {
            let [(a, b), (c, d)] =
                ADVANCE.map(|advance| libm::sincos(TAU * (advance * index) as f64 / PERIOD as f64));
            [a, b, c, d].map(|value| libm::round(value * 1000.0) as i32)
        })
    });
    let (mut window, mut sums) = ([[0; 4]; SAMPLES_PER_BIT], [0; 4]);
    let levels = samples.iter().zip(REFERENCES.iter().cycle()).enumerate();
    let mut levels = levels.map(|(index, (&sample, reference))| {
        let products = reference.map(|value| if sample > 0.0 { value } else { -value });
        let oldest = std::mem::replace(&mut window[index % SAMPLES_PER_BIT], products);
        sums = from_fn(|lane| sums[lane] + products[lane] - oldest[lane]);
        let [a, b, c, d] = sums.map(|sum| sum * sum);
        index < SAMPLES_PER_BIT || c + d > a + b
    });
    characters.clear();
    // A start bit shows half a bit late, so half a bit further the window covers just that bit.
    while levels.any(|level| level) && levels.any(|level| !level) {
        if levels.nth(SAMPLES_PER_BIT / 2 - 1) == Some(false) {
            let bits = (1..CHARACTER).try_fold(0, |bits, place| {
                Some(bits | u16::from(levels.nth(SAMPLES_PER_BIT - 1)?) << place)
            });
            characters.extend(bits.map(Character));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_comes_through_and_the_phase_never_jumps() {
        let sent: Vec<_> = (0..=255).map(Character::new).collect();
        let (mut states, mut received) = (Vec::new(), Vec::new());
        modulate(&sent, &mut states);
        let last_tick = states.len() as u64 * TICKS_PER_BIT;
        let mut samples = vec![0.0; last_tick as usize * SAMPLES_PER_TICK];
        let tone = Tone { first_tick: 0, last_tick, states: &states };
        tone.sample(0..last_tick, SAMPLES_PER_TICK, &mut samples);
        let steepest = Tone::AMPLITUDE * TAU * 2200.0 / f64::from(SAMPLE_RATE);
        assert!(samples.windows(2).all(|pair| (pair[1] - pair[0]).abs() <= steepest));
        demodulate(&samples, &mut received);
        assert_eq!(received, sent);
    }
}

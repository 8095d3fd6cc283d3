//! A current input: a first-order low-pass, a sigma-delta modulator and a sinc4 decimator
//! (X20AI2438 data sheet, 2.1 and 3.1.1).

use std::collections::VecDeque;
use std::f64::consts::TAU;
use std::ops::Range;

use x2xsim_core::{Fidelity, Time};

use super::exact::Exact;
use super::piece::{Piece, Window};
use super::sigma_delta::SigmaDelta;
use crate::field::hart::Tone;

/// A conversion takes Samplerate ticks of this clock, in Hz.
pub const TICK_RATE: u32 = 4800;
/// That of the low-pass at 100 Hz, in seconds.
pub(super) const TIME_CONSTANT: f64 = 1.0 / (TAU * 100.0);
/// The conversions that fill the filter, and are not put out.
const FILLING: u8 = 3;

/// The current at the terminals.
pub trait Input {
    fn pieces(&self, from: Time, to: Time, sink: &mut dyn FnMut(Piece));

    /// The HART tones on it.
    fn tones(&self, sink: &mut dyn FnMut(Tone<'_>));
}

#[derive(Clone, Copy, Debug)]
pub struct Conversion {
    pub time: Time,
    /// In mA; `None` if the converter has failed.
    pub current: Option<f64>,
}

/// Works through a conversion in blocks of whole ticks.
pub(super) trait Filter {
    /// The most ticks in a block.
    fn block_size(&self) -> u64;

    fn add(&mut self, block: &Window, piece: Piece);

    /// Adds some ticks of a tone to the block, which has the ticks `block`.
    fn add_tone(&mut self, block: &Range<u64>, tone: Tone<'_>, ticks: Range<u64>);

    fn end_block(&mut self, ticks: u64);

    /// The result of the conversion that has just ended, in mA.
    fn result(&mut self) -> f64;
}

pub struct Converter {
    filter: Box<dyn Filter>,
    samplerate: u64,
    /// The tick at which the conversion ends.
    last_tick: u64,
    due: Time,
    ticks: Range<u64>,
    block: Window,
    /// The input up to here has been taken in.
    fed: Time,
    filling: u8,
    pub(crate) results: VecDeque<Conversion>,
}

impl Converter {
    /// Starts on the next tick of its own clock. The low-pass has settled on `current`.
    pub fn start(now: Time, samplerate: u16, fidelity: Fidelity, current: f64) -> Self {
        let (first, samplerate) = (now.periods(TICK_RATE) + 1, u64::from(samplerate.max(1)));
        let mut converter = Self {
            filter: match fidelity {
                Fidelity::Waveform => Box::new(SigmaDelta::new(samplerate, current)),
                _ => Box::new(Exact::new(samplerate, current)),
            },
            samplerate,
            last_tick: first,
            due: Time::NEVER,
            ticks: first..first,
            block: Window::default(),
            fed: Time::of_periods(first, TICK_RATE),
            filling: FILLING,
            results: VecDeque::new(),
        };
        converter.begin_block();
        converter
    }

    /// When the next conversion ends.
    pub fn due(&self) -> Time {
        self.due
    }

    /// Takes in the input up to `to`. Rounding depends on where the input is cut, so this is called
    /// only when a conversion ends or the input is about to change, never because someone looks.
    pub fn feed(&mut self, to: Time, input: &impl Input, has_failed: bool) {
        while self.fed < to {
            let (from, end) = (self.fed, to.min(self.block.to));
            input.pieces(from, end, &mut |piece| self.filter.add(&self.block, piece));
            input.tones(&mut |tone| {
                let ticks = tone.ticks_within(from.periods(TICK_RATE)..end.periods(TICK_RATE));
                if !ticks.is_empty() {
                    self.filter.add_tone(&self.ticks, tone, ticks);
                }
            });
            self.fed = end;
            if end == self.block.to {
                self.end_block(has_failed);
                self.begin_block();
            }
        }
    }

    fn end_block(&mut self, has_failed: bool) {
        self.filter.end_block(self.ticks.end - self.ticks.start);
        if self.ticks.end == self.last_tick {
            let current = Some(self.filter.result()).filter(|_| !has_failed);
            match self.filling {
                0 => self.results.push_back(Conversion { time: self.due, current }),
                _ => self.filling -= 1,
            }
        }
    }

    fn begin_block(&mut self) {
        let first = self.ticks.end;
        if first == self.last_tick {
            self.last_tick += self.samplerate;
            self.due = Time::of_periods(self.last_tick, TICK_RATE);
        }
        self.ticks = first..self.last_tick.min(first + self.filter.block_size());
        let to = Time::of_periods(self.ticks.end, TICK_RATE);
        self.block = Window { from: self.fed, to, cells: (self.ticks.end - first) as f64 };
    }
}

//! The direct current in a loop: its sources and loads, and what can be wrong with the wiring.

use x2xsim_core::Time;

use crate::field::analog::{Analog, Dac, Piece, Shape, Signal};

/// What an input's sensor supply drives into a short circuit, in mA (X20AI2438 data sheet, 2.1).
const SHORT_CIRCUIT_CURRENT: f64 = 50.0;
/// Below this many ohm, 1 mA makes less than the 120 mV that a receiver needs.
const LEAST_HART_LOAD: f64 = 120.0;
/// An input's load at 4 mA and more, at its worst, in ohm.
const INPUT_RESISTANCE: f64 = 510.0;
pub const UNLIMITED: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// The two kinds of module on a loop. A loop has at most one of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    Input,
    Output,
}

/// What a fault can do to a loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    OpenWire,
    /// Across the devices.
    ShortCircuit,
    ConverterError(End),
    SupplyDip(End),
}

impl Trouble {
    fn place(self) -> usize {
        match self {
            Self::OpenWire => 0,
            Self::ShortCircuit => 1,
            Self::ConverterError(end) => 2 + end as usize,
            Self::SupplyDip(end) => 4 + end as usize,
        }
    }
}

/// Currents are in mA. A method that gives one also gives the time until which it stays.
#[derive(Default)]
pub struct Circuit {
    /// Each current, and its limits. They add up.
    pub sources: Vec<(Analog, (f64, f64))>,
    /// In ohm. They are in series.
    pub loads: Vec<f64>,
    /// What faults couple in, each with the number of faults that do.
    noises: Vec<(Analog, u32)>,
    pub(crate) dac: Dac,
    /// The most that the output can drive, in V.
    pub(crate) compliance: f64,
    /// For each [`End`] that is there: whether it has its I/O supply.
    pub(crate) supplies: [Option<bool>; 2],
    /// When the input's supply last changed, and whether it was missing before that instant.
    input_change: (Time, bool),
    troubles: [u32; 6],
}

impl Circuit {
    pub fn disturb(&mut self, trouble: Trouble, active: bool) {
        let count = &mut self.troubles[trouble.place()];
        *count = count.saturating_add_signed(if active { 1 } else { -1 });
    }

    /// Begins or ends a fault's noise. Noises of one level are the same noise.
    pub fn couple_in(&mut self, noise: Analog, active: bool) {
        match self.noises.iter_mut().find(|(known, _)| known.noise() == noise.noise()) {
            Some((_, count)) => *count = count.saturating_add_signed(if active { 1 } else { -1 }),
            None => self.noises.push((noise, active.into())),
        }
    }

    pub(crate) fn has(&self, trouble: Trouble) -> bool {
        self.troubles[trouble.place()] > 0
    }

    pub(super) fn set_supply(&mut self, now: Time, end: End, is_supplied: bool) {
        if end == End::Input && self.input_change.0 != now {
            self.input_change = (now, self.lacks_supply(End::Input));
        }
        self.supplies[end as usize] = Some(is_supplied);
    }

    pub(super) fn lacks_supply(&self, end: End) -> bool {
        self.supplies[end as usize] == Some(false)
    }

    fn has_output(&self) -> bool {
        self.supplies[End::Output as usize].is_some()
    }

    fn is_open(&self) -> bool {
        self.is_open_apart_from_input() || self.lacks_supply(End::Input)
    }

    /// Leaves out whether a wired input has its supply.
    fn is_open_apart_from_input(&self) -> bool {
        let has_input = self.supplies[End::Input as usize].is_some();
        self.has(Trouble::OpenWire)
            || self.lacks_supply(End::Output)
            || (self.loads.is_empty() && !has_input)
    }

    /// Whether current flows through the devices.
    pub(crate) fn is_closed(&self) -> bool {
        !self.is_open() && !self.has(Trouble::ShortCircuit)
    }

    fn resistance(&self) -> f64 {
        let input = self.supplies[End::Input as usize].map_or(0.0, |_| INPUT_RESISTANCE);
        self.loads.iter().sum::<f64>() + input
    }

    pub(crate) fn carries_hart(&self) -> bool {
        self.is_closed() && self.resistance() >= LEAST_HART_LOAD
    }

    fn output_limits(&self) -> (f64, f64) {
        (0.0, 1000.0 * self.compliance / self.resistance())
    }

    /// Whether the output cannot drive the current that it is asked for.
    ///
    /// What a wired input does at `now` shows only later, whichever module runs first.
    pub(crate) fn starves_output(&self, now: Time) -> bool {
        let (changed_at, was_dead) = self.input_change;
        let is_dead = if changed_at == now { was_dead } else { self.lacks_supply(End::Input) };
        let most = match self.has(Trouble::ShortCircuit) {
            true => f64::INFINITY,
            false if is_dead || self.is_open_apart_from_input() => 0.0,
            false => self.output_limits().1,
        };
        self.dac.target() > most + 1e-9
    }

    /// What the output drives through the devices.
    pub fn output(&self, now: Time) -> (f64, Time) {
        if !self.has_output() || !self.is_closed() {
            return (0.0, Time::NEVER);
        }
        let (low, high) = self.output_limits();
        (
            self.dac.value(now).clamp(low, high),
            if self.dac.is_settled(now) { Time::NEVER } else { now },
        )
    }

    /// What one source drives.
    pub fn source_current(&self, place: usize, now: Time) -> (f64, Time) {
        let (current, (low, high)) = &self.sources[place];
        match self.is_closed() {
            true => (current.at(now).clamp(*low, *high), current.steady_until(now)),
            false => (0.0, Time::NEVER),
        }
    }

    pub(crate) fn output_pieces(&self, from: Time, to: Time, sink: &mut dyn FnMut(Piece)) {
        if self.has_output() && self.is_closed() {
            self.dac.pieces(from, to, self.output_limits(), sink);
        }
    }

    /// The current through an input, and through the HART receivers.
    pub(crate) fn pieces(&self, from: Time, to: Time, sink: &mut dyn FnMut(Piece)) {
        if self.is_closed() {
            self.output_pieces(from, to, sink);
            self.sources
                .iter()
                .for_each(|(current, limits)| current.pieces(from, to, *limits, sink));
            for (noise, _) in self.noises.iter().filter(|(_, faults)| *faults > 0) {
                noise.pieces(from, to, UNLIMITED, sink);
            }
        } else if !self.is_open() && !self.has_output() && from < to {
            sink(Piece { from, to, shape: Shape::level(SHORT_CIRCUIT_CURRENT) });
        }
    }
}

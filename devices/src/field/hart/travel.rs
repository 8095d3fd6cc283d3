//! How a positioner moves.

use x2xsim_core::Time;

use crate::field::analog::{Piece, Shape};
use crate::field::current_loop::Circuit;

/// Its position, in mA, follows the output's current with a first-order lag.
#[derive(Clone, Copy, Debug)]
pub struct Travel {
    /// In seconds.
    time_constant: f64,
    since: Time,
    value: f64,
}

impl Travel {
    pub fn new(time_constant: Time) -> Self {
        Self { time_constant: time_constant.secs_f64(), since: Time::ZERO, value: 0.0 }
    }

    /// The position, and until when it stays. A `fixed` current takes the place of the output's.
    pub(super) fn at(&self, now: Time, circuit: &Circuit, fixed: Option<f64>) -> (f64, Time) {
        let (input, until) =
            fixed.map_or_else(|| circuit.output(now), |fixed| (fixed, Time::NEVER));
        if self.time_constant == 0.0 {
            return (input, until);
        }
        let decay = |since: Time| libm::exp(-(now - since).secs_f64() / self.time_constant);
        let mut value = self.value * decay(self.since);
        let mut add = |piece: Piece| {
            value += piece.shape.lagged(piece.seconds(), self.time_constant) * decay(piece.to);
        };
        match fixed {
            Some(fixed) => add(Piece { from: self.since, to: now, shape: Shape::level(fixed) }),
            None => circuit.output_pieces(self.since, now, &mut add),
        }
        if until == Time::NEVER && (value - input).abs() < 1e-6 {
            (input, until)
        } else {
            (value, now)
        }
    }

    pub(super) fn settle(&mut self, now: Time, circuit: &Circuit, fixed: Option<f64>) {
        if self.time_constant != 0.0 {
            (self.value, self.since) = (self.at(now, circuit, fixed).0, now);
        }
    }
}

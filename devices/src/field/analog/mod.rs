//! Analog quantities over time, and the converters between them and numbers.

mod accuracy;
mod complex;
mod converter;
mod dac;
mod exact;
mod piece;
mod quantity;
mod sigma_delta;

pub use accuracy::Accuracy;
pub(crate) use converter::{Conversion, Converter, Input, TICK_RATE};
pub(crate) use dac::{Dac, Slew};
pub(crate) use piece::{Piece, Shape, Signal, Window};
pub(crate) use quantity::NOISE_RATE;
pub use quantity::{Analog, Sine};
pub use sigma_delta::{MODULATOR_RATE, Modulator};

//! Analog quantities over time, and the converters between them and numbers.

mod complex;
mod converter;
mod dac;
mod exact;
mod piece;
mod quantity;
mod sigma_delta;

pub use converter::{Conversion, Converter, Input, TICK_RATE};
pub use dac::{Dac, Slew};
pub use piece::{Piece, Shape, Signal, Window};
pub use quantity::{Analog, NOISE_RATE, Sine};
pub use sigma_delta::{MODULATOR_RATE, Modulator};

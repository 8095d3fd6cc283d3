//! Analog quantities over time.

mod quantity;

pub use quantity::{Analog, NOISE_RATE, Sine};

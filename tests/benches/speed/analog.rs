//! The analog modules at both fidelities.

use crate::measure::Report;

pub fn measure(_: &mut Report) {}

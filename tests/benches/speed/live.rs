//! Lock-step control.

use crate::measure::Report;

pub fn measure(_: &mut Report) {}

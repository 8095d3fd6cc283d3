//! A year in the cabinet.

use crate::measure::Report;

pub fn measure(_: &mut Report) {}

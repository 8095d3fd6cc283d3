//! can.

use super::FaultKind;

pub const FAULTS: &[FaultKind] = &[];

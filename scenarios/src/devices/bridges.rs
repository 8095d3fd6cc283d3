//! Bridges.

use super::DeviceKind;

pub const DEVICES: &[DeviceKind] = &[];

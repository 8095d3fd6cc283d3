//! analog.

use super::DeviceKind;
use crate::catalogue::Listed;

pub const DEVICES: &[DeviceKind] = &[];

pub fn modules() -> Vec<Listed> {
    Vec::new()
}

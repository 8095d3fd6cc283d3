//! generic.

use crate::catalogue::Listed;

pub fn modules() -> Vec<Listed> {
    Vec::new()
}

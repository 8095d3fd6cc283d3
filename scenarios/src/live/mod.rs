//! Live runs.

pub mod bridge;

//! Live runs.

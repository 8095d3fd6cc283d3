//! candump.

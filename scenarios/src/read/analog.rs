//! Analog quantities.

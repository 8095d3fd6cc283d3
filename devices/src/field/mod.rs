//! The lines at the modules' terminals, each with its peers.

pub mod serial;

//! The lines at the modules' terminals, each with its peers.

pub mod analog;
pub mod can;
pub mod climate;
pub mod current_loop;
pub mod hart;
pub mod serial;

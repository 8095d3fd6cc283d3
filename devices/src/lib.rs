//! The I/O modules of x2xsim, and the lines and devices at their terminals.
//!
//! Scenarios reach all of this by name, through `x2xsim-scenarios`. The crate has no interface of
//! its own: its items only connect x2xsim's crates, which depend on each other's exact version.

#[doc(hidden)]
pub mod field;
#[doc(hidden)]
pub mod modules;

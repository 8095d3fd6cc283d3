//! The heart of x2xsim: time, registers, the buses, Flatstream, the controller and faults.
//!
//! The documented items are what a module type of your own needs: implement [`ModuleType`] and
//! [`Module`], and hand the type to `x2xsim-scenarios`. They keep working in later releases.
//!
//! Items that are hidden from this documentation only connect x2xsim's own crates, which depend
//! on each other's exact version. They are not part of the interface.

mod agenda;
mod buses;
mod clock;
mod controller;
mod fingerprint;
mod module;
mod random;
mod system;
mod time;
mod timetable;
mod value;
mod x2x;

#[doc(hidden)]
pub mod fault;
#[doc(hidden)]
pub mod field;
#[doc(hidden)]
pub mod flatstream;
#[doc(hidden)]
pub mod image;
#[doc(hidden)]
pub mod monitor;
#[doc(hidden)]
pub mod powerlink;
#[doc(hidden)]
pub mod probe;
#[doc(hidden)]
pub mod queue;
#[doc(hidden)]
pub mod register;
#[doc(hidden)]
pub mod setup;
#[doc(hidden)]
pub mod signal;
#[doc(hidden)]
pub mod simulation;

#[doc(hidden)]
pub use controller::{Action, Driver, DriverCycle, DriverFailure, Traffic};
#[doc(inline)]
pub use flatstream::FlatstreamRegisters;
#[doc(hidden)]
pub use module::Transport;
pub use module::{
    Change, Context, DataSheet, Fidelity, Finding, FunctionModel, Module, ModuleType, Site, State,
};
pub(crate) use queue::MessageQueue;
pub use random::Random;
#[doc(inline)]
pub use register::{Access, BitField, DataType, Key, Register, Registers};
pub use time::Time;
pub use value::Value;

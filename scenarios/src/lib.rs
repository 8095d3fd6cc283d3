//! Reads, checks and runs x2xsim scenarios.
//!
//! ```
//! let scenario = x2xsim_scenarios::Scenario::parse(
//!     r#"
//!     format = 1
//!     duration = "100ms"
//!     x2x = { cycle = "1ms" }
//!     module = [{ name = "com", type = "X20CS1020", registers = { phyMode = 2 } }]
//!     expect = [{ signal = "com.ModuleOk", equals = 1, by = "50ms" }]
//!     "#,
//! )?;
//! assert!(scenario.run().passed());
//! # Ok::<(), x2xsim_scenarios::Error>(())
//! ```
//!
//! The documented items keep working in later releases. Items that are hidden from this
//! documentation only connect x2xsim's own crates, and are not part of the interface.

mod devices;
mod error;
mod faults;
mod loader;
mod names;
mod read;
mod run;
mod scenario;
mod signals;
mod summary;

#[doc(hidden)]
pub mod catalogue;
#[doc(hidden)]
pub mod edit;
#[doc(hidden)]
pub mod examples;
#[doc(hidden)]
pub mod expect;
#[doc(hidden)]
pub mod fuzz;
#[doc(hidden)]
pub mod import;
#[doc(hidden)]
pub mod input;
#[doc(hidden)]
pub mod limits;
#[doc(hidden)]
pub mod live;
#[doc(hidden)]
pub mod schema;
#[doc(hidden)]
pub mod sweep;
#[doc(hidden)]
pub mod verify;

pub use error::Error;
#[doc(hidden)]
pub use error::{did_you_mean, printable};
pub use loader::Loader;
pub use run::Run;
#[doc(hidden)]
pub use scenario::Device;
pub use scenario::Scenario;
pub use summary::Summary;
pub use x2xsim_core::{Time, Value};

//! The limits on users' input. All lie well above real use; `docs/input.md` states them.

use x2xsim_core::Time;

/// The bytes of a scenario or a project file.
pub const SCENARIO_BYTES: u64 = 16 << 20;
/// The bytes of a file with recorded data.
pub const DATA_BYTES: u64 = 256 << 20;
/// Any time or duration.
pub const TIME: Time = Time::from_secs(100 * 366 * 86_400);
/// A bus or task cycle.
pub const CYCLE: Time = Time::from_secs(10);
/// The characters of a name.
pub const NAME_LENGTH: usize = 64;
/// The bytes of a message.
pub const MESSAGE_BYTES: usize = 65_536;
/// The entries of `[[module]]`, and of `[[device]]`, `[[traffic]]` and `[[expect]]` each.
pub const PARTS: usize = 10_000;
/// The entries of `[[action]]`, and of `[[fault]]`.
pub const EVENTS: usize = 200_000;
/// The levels of elements in a Hardware.hw.
pub const NESTING: usize = 64;
/// The attributes of one of its elements.
pub const ATTRIBUTES: usize = 64;
/// Its modules, accessories included.
pub const PROJECT_MODULES: usize = 50_000;

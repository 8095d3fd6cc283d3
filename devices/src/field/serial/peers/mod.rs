//! The devices that talk to a serial module.

mod modbus;
mod replay;
mod script;

pub use modbus::{ModbusMemory, ModbusSlave, ModbusTable};
pub use replay::Replay;
pub use script::{Announcement, Rule, Script};

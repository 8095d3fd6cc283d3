//! Classic CAN: frames, the nodes' protocol controllers, and the bus behind one or more hubs.
//!
//! While nothing is wrong, the bus works frame by frame. Otherwise every node's controller runs bit
//! by bit on its own clock, and error frames, counters and bus-off follow from that.

mod bit_level;
mod bus;
mod capture;
mod controller;
mod frame;
mod frame_level;
mod hub;
mod node;
pub mod peers;

pub use bus::{CanBus, NodeId};
pub use frame::Frame;
pub use hub::Trouble;
pub(crate) use node::{Alarms, Received};
pub use node::{BitTiming, Peer, Status};

/// The `line_kind` of a module with CAN ports.
pub const LINE_KIND: &str = "CAN";

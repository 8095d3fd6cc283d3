//! RS232: two UARTs with their buffers and handshakes, and the cable between them.

mod format;
mod line;
pub mod peers;
mod receiver;
mod settings;
#[cfg(test)]
mod tests;
mod transmitter;
mod wire;

pub use format::{Format, Parity};
pub use line::{End, Peer, SerialLine};
pub use settings::{Errors, FrameEnd, PortSettings, Rts, XonXoff};

/// The `line_kind` of a module with a serial port.
pub const LINE_KIND: &str = "RS232";

/// The size of the receive and of the transmit buffer (X20CS1020 data sheet, 9.7.3 and 9.7.4).
pub const BUFFER_SIZE: usize = 4096;

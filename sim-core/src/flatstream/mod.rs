//! Flatstream: messages over cyclic registers (X20CS1020 data sheet, 9.10).
//!
//! The sender and the receiver are pure step functions over bytes. Both ends of every stream use
//! them, through an `Endpoint`.

mod control;
mod deframer;
mod endpoint;
mod framer;
mod plain;
mod receiver;
mod registers;
mod sender;
#[cfg(test)]
mod tests;
mod window;

pub use control::Mode;
pub use deframer::Deframer;
pub(crate) use endpoint::Endpoint;
pub(crate) use plain::{Rest, Witness};
pub use receiver::{Receiver, Reception};
pub use registers::FlatstreamRegisters;
pub use sender::{Sender, SenderSettings};
pub(crate) use window::Confirmed;

/// The most Tx or Rx bytes of any module.
pub const MAX_MTU: usize = 27;

/// Half of a sequence register: a counter and a SyncBit, or their mirror.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Nibble(u8);

impl Nibble {
    /// `counter` is taken modulo 8.
    #[inline]
    pub const fn new(counter: u8, sync: bool) -> Self {
        Self(counter & 7 | (sync as u8) << 3)
    }

    /// Splits a sequence register into what its writer sends and what it acknowledges.
    #[inline]
    pub const fn split(register: u8) -> (Self, Self) {
        (Self(register & 15), Self(register >> 4))
    }

    /// The sequence register for these two halves.
    #[inline]
    pub const fn join(sent: Self, mirror: Self) -> u8 {
        sent.0 | mirror.0 << 4
    }

    /// SequenceCounter or SequenceAck.
    #[inline]
    pub const fn counter(self) -> u8 {
        self.0 & 7
    }

    /// SyncBit or SyncAck.
    #[inline]
    pub const fn sync(self) -> bool {
        self.0 & 8 != 0
    }

    /// The synchronised sequence that is `count` later.
    #[inline]
    const fn plus(self, count: u8) -> Self {
        Self::new(self.0.wrapping_add(count), true)
    }

    #[inline]
    const fn both_sync(self, other: Self) -> bool {
        self.0 & other.0 & 8 != 0
    }

    /// How far the counter is ahead of `earlier`, modulo 8.
    #[inline]
    pub const fn ahead_of(self, earlier: u8) -> u8 {
        self.0.wrapping_sub(earlier) & 7
    }
}

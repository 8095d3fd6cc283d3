//! The receiving side of one direction.

use super::{Deframer, Nibble};
use crate::MessageQueue;
use crate::image::Image;

/// What a step of the receiver did with the MTU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reception {
    /// The MTU did not hold the next sequence.
    Nothing,
    /// It held the next sequence, but there is no room for it.
    NoRoom,
    /// The next sequence was taken.
    Taken {
        /// Its bytes, without control bytes and padding.
        payload: usize,
    },
}

/// Takes sequences in order and puts the messages together again.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Receiver {
    mirror: Nibble,
    /// Whether it has seen SyncBit at 0. Without this it could join in mid-message after a restart,
    /// and deliver the tail as a whole message.
    armed: bool,
    deframer: Deframer,
    inbox: MessageQueue,
}

impl Receiver {
    /// SequenceAck and SyncAck.
    #[inline]
    pub fn mirror(&self) -> Nibble {
        self.mirror
    }

    /// The messages that have arrived, and the one that is arriving.
    #[inline]
    pub fn inbox(&self) -> &MessageQueue {
        &self.inbox
    }

    /// Drops the oldest complete message.
    #[inline]
    pub fn pop(&mut self) {
        self.inbox.pop();
    }

    /// Starts as after power-on. Complete messages stay in the inbox.
    pub fn restart(&mut self) {
        (self.mirror, self.armed, self.deframer) = Default::default();
        self.inbox.drop_unfinished();
    }

    /// One step on what the sender shows. The inbox may grow to `room` bytes.
    pub fn step(&mut self, sent: Nibble, mtu: &[u8], room: usize) -> Reception {
        let mut image = Image::default();
        image.0[0] = Nibble::join(sent, Nibble::default());
        image.0[1..=mtu.len()].copy_from_slice(mtu);
        self.advance(&image, mtu.len() as u8, room)
    }

    /// The same on an image that starts with the sequence register and `mtu` bytes.
    #[inline(always)]
    pub(super) fn advance(&mut self, image: &Image, mtu: u8, room: usize) -> Reception {
        let (sent, _) = Nibble::split(image.0[0]);
        let is_synchronised = Nibble::both_sync(sent, self.mirror) || self.synchronise(sent);
        if !is_synchronised || sent.ahead_of(self.mirror.0) != 1 {
            return Reception::Nothing;
        }
        if self.inbox.byte_len() + usize::from(mtu) > room && !self.fits(image, mtu, room) {
            return Reception::NoRoom;
        }
        self.accept(sent);
        Reception::Taken { payload: self.unpack(image, mtu) }
    }

    /// Acknowledges the next sequence, which then has to be unpacked.
    #[inline(always)]
    pub(super) fn accept(&mut self, sent: Nibble) {
        self.mirror = sent;
    }

    /// Returns the bytes of its payload.
    #[inline(always)]
    pub(super) fn unpack(&mut self, image: &Image, mtu: u8) -> usize {
        self.deframer.unpack(image, mtu, &mut self.inbox)
    }

    /// Unpacks only a simple sequence with `length` bytes from the middle of a message, and returns whether it was one.
    #[inline(always)]
    pub(super) fn unpack_middle(&mut self, head: u64, length: usize) -> bool {
        self.deframer.unpack_middle(head, length, &mut self.inbox)
    }

    /// Returns whether it is synchronised now.
    #[cold]
    fn synchronise(&mut self, sent: Nibble) -> bool {
        if !sent.sync() {
            self.restart();
            (self.mirror, self.armed) = (sent, true);
        } else if self.armed {
            // The data sheet lets a sender raise the counter to 2 before it has seen SyncAck.
            let last = if self.mirror.counter() == 1 { 1 } else { sent.counter() };
            self.mirror = Nibble::new(last, true);
        }
        self.mirror.sync()
    }

    #[cold]
    fn fits(&self, image: &Image, mtu: u8, room: usize) -> bool {
        let (mut deframer, mut needed) = (self.deframer, self.inbox.byte_len());
        deframer.read(&image.0[1..=mtu.into()], |piece, _| needed += piece.len());
        needed <= room
    }
}

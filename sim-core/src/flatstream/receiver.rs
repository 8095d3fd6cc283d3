//! The receiving side of one direction.

use super::Nibble;
use super::framing::Deframer;
use crate::MessageQueue;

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
    #[inline(always)]
    pub fn step(&mut self, sent: Nibble, mtu: &[u8], room: usize) -> Reception {
        let is_synchronised = (sent.sync() & self.mirror.sync()) || self.synchronise(sent);
        if !is_synchronised || sent.ahead_of(self.mirror.counter()) != 1 {
            return Reception::Nothing;
        }
        if self.inbox.byte_len() + mtu.len() > room && !self.fits(mtu, room) {
            return Reception::NoRoom;
        }
        self.mirror = sent;
        match self.deframer.whole_middle_segment(mtu) {
            Some(payload) => {
                self.inbox.extend(payload);
                Reception::Taken { payload: payload.len() }
            }
            None => self.take(mtu),
        }
    }

    #[inline(never)]
    fn take(&mut self, mtu: &[u8]) -> Reception {
        let mut payload = 0;
        self.deframer.read(mtu, |piece, ends_message| {
            payload += piece.len();
            self.inbox.extend(piece);
            if ends_message {
                self.inbox.finish();
            }
        });
        Reception::Taken { payload }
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
    fn fits(&self, mtu: &[u8], room: usize) -> bool {
        let (mut deframer, mut needed) = (self.deframer, self.inbox.byte_len());
        deframer.read(mtu, |piece, _| needed += piece.len());
        needed <= room
    }
}

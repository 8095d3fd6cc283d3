//! A sender's unconfirmed messages, and the last sequences that it has cut from them.

use std::hint::cold_path;

use super::control::is_narrow;
use super::framer::Framer;
use super::{Mode, Nibble};
use crate::image::Image;
use crate::queue::MessageQueue;

/// The messages that the receiver has acknowledged in full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Confirmed {
    pub messages: usize,
    pub bytes: usize,
}

/// A sequence is kept by its counter.
#[derive(Clone, Debug)]
#[repr(C)]
pub(super) struct Window {
    framer: Framer,
    queue: MessageQueue,
    /// The heads of the sequences' images.
    heads: [u64; 8],
    /// The messages that the acknowledgment of each confirms; 0 once it has come.
    messages_ended: [u8; 8],
    /// The whole images, if the MTU is not narrow.
    images: Vec<Image>,
}

impl Window {
    pub fn new(mode: Mode, mtu: u8, queue: MessageQueue) -> Self {
        let mut framer = Framer::new(mode, mtu);
        framer.look_ahead(&queue);
        let images = vec![Image::default(); if is_narrow(mtu) { 0 } else { 8 }];
        Self { framer, queue, heads: [0; 8], messages_ended: [0; 8], images }
    }

    #[inline(always)]
    pub fn queue(&self) -> &MessageQueue {
        &self.queue
    }

    pub fn take_queue(&mut self) -> MessageQueue {
        std::mem::take(&mut self.queue)
    }

    pub fn set_mode(&mut self, mode: Mode) {
        self.framer.set_mode(mode);
    }

    #[inline(always)]
    pub fn push(&mut self, message: &[u8]) {
        self.queue.push(message);
        self.framer.look_ahead(&self.queue);
    }

    /// Whether there are bytes that are in no sequence yet.
    #[inline(always)]
    pub fn has_more(&self) -> bool {
        self.framer.has_more()
    }

    /// Cuts the next sequence from them.
    #[inline(always)]
    pub fn cut(&mut self, sequence: Nibble) {
        if !self.cut_simple(sequence, |_| {}) {
            self.cut_any(sequence);
        }
    }

    /// The same, without trying the quick way.
    #[inline(always)]
    pub fn cut_any(&mut self, sequence: Nibble) {
        let (slot, mut image) = (slot(sequence), Image::default());
        self.messages_ended[slot] = self.framer.cut_any(&self.queue, &mut image);
        self.heads[slot] = image.head();
        if let Some(whole) = self.images.get_mut(slot) {
            *whole = image;
        }
    }

    /// The same, but only if it is a simple one. Then it calls `show` with the head of its image.
    #[inline(always)]
    pub fn cut_simple(&mut self, sequence: Nibble, mut show: impl FnMut(u64)) -> bool {
        let head = if self.framer.is_in_the_middle() {
            self.framer.cut_middle(&self.queue)
        } else {
            cold_path();
            if !self.framer.ends_simply() {
                return false;
            }
            self.messages_ended[slot(sequence)] = 1;
            self.framer.cut_last(&self.queue)
        };
        self.heads[slot(sequence)] = head;
        show(head);
        true
    }

    /// An image that has the sequence behind its first byte.
    #[inline(always)]
    pub fn image(&self, sequence: Nibble) -> Image {
        let mut image = self.images.get(slot(sequence)).copied().unwrap_or_default();
        image.set_head(self.heads[slot(sequence)]);
        image
    }

    #[inline(always)]
    pub fn messages_ending_in(&self, sequence: Nibble) -> u8 {
        self.messages_ended[slot(sequence)]
    }

    /// The sequence is acknowledged: drops the messages that end in it.
    #[inline(always)]
    pub fn confirm(&mut self, sequence: Nibble, confirmed: &mut Confirmed) {
        for _ in 0..std::mem::take(&mut self.messages_ended[slot(sequence)]) {
            let length = self.queue.pop();
            self.framer.forget(length);
            confirmed.messages += 1;
            confirmed.bytes += length;
        }
    }

    /// All but the sequences, for a hash.
    pub fn progress(&self) -> impl std::hash::Hash {
        (self.framer, &self.queue)
    }
}

#[inline(always)]
fn slot(sequence: Nibble) -> usize {
    sequence.counter().into()
}

//! One end of a stream: a sender and a receiver behind one sequence register.

use std::hint::cold_path;

use super::{Confirmed, Nibble, Receiver, Reception, Sender, SenderSettings};
use crate::image::Image;

/// SyncBit and SyncAck in a sequence register.
const BOTH_SYNC_BITS: u8 = 0x88;

bitflags::bitflags! {
    /// What a plain step has left for [`Endpoint::finish`], so that its usual course calls nothing.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Rest: u32 {
        const UNPACK = 1;
        const CUT = 1 << 1;
        const CONFIRM = 1 << 2;
    }
}

/// Is told what a plain step does.
pub(crate) trait Witness {
    /// A usual sequence is taken.
    fn taken(&mut self);
    /// A new sequence is shown.
    fn sent(&mut self, shown: Nibble);
    /// The oldest sequence is acknowledged.
    fn acknowledged(&mut self, mirror: Nibble);
}

/// The controller's or the module's end.
#[derive(Clone, Debug)]
pub(crate) struct Endpoint {
    /// The direction that this end sends in.
    pub sender: Sender,
    /// The direction that it receives in.
    pub receiver: Receiver,
    receive_mtu: u8,
    /// The payload of a usual sequence that it receives; too much for any if there is none.
    usual_length: usize,
    /// Where the MTU lies in the image that it writes.
    send_mask: Image,
    /// The bits in the head of that image that a new sequence leaves alone.
    kept_by_sending: u64,
    /// A module writes nothing during ForwardDelay, not even an acknowledgment (9.10.5.2.2).
    delays_acknowledgments: bool,
}

impl Endpoint {
    /// The controller's end.
    pub fn controller(settings: SenderSettings, input_mtu: u8) -> Self {
        let send_mask = Image::mask(1..1 + usize::from(settings.mtu));
        Self {
            sender: Sender::new(settings),
            receiver: Receiver::default(),
            receive_mtu: input_mtu,
            usual_length: if usize::from(input_mtu) < Image::HEAD {
                usize::from(input_mtu).wrapping_sub(1)
            } else {
                usize::MAX
            },
            send_mask,
            kept_by_sending: !(send_mask.head() | 0x0f),
            delays_acknowledgments: false,
        }
    }

    /// The module's end.
    pub fn module(settings: SenderSettings, output_mtu: u8) -> Self {
        Self { delays_acknowledgments: true, ..Self::controller(settings, output_mtu) }
    }

    /// One step. Both images start with the sequence register and the MTU.
    #[inline]
    pub fn step(
        &mut self,
        read: &Image,
        written: &mut Image,
        room: usize,
    ) -> (Reception, Confirmed) {
        let reception = self.receiver.advance(read, self.receive_mtu, room);
        let confirmed = self.sender.advance(Nibble::split(read.0[0]).1);
        let (ours, sequence) = self.sender.shown();
        if ours != Nibble::split(written.0[0]).0 {
            written.blend(sequence, &self.send_mask);
        }
        if !(self.sender.is_holding() && self.delays_acknowledgments) {
            written.0[0] = Nibble::join(ours, self.receiver.mirror());
        }
        (reception, confirmed)
    }

    /// Whether [`Endpoint::step_plainly`] may follow a step: both directions are synchronised, and
    /// the sender neither resends nor waits between sequences.
    pub fn is_plain(&self) -> bool {
        self.sender.is_plain() && self.receiver.mirror().sync()
    }

    /// A step of a plain end that has room for any sequence, at a fraction of the cost. It does
    /// nothing and returns false unless each counter in `read` has stayed or gone on by one, and no
    /// resend is due.
    #[inline(always)]
    pub fn step_plainly(
        &mut self,
        read: &Image,
        written: &mut Image,
        room: usize,
        mut witness: impl Witness,
    ) -> Option<Rest> {
        let (_, mirror) = Nibble::split(read.0[0]);
        let acknowledged = self.sender.newly_acknowledged(mirror);
        if !read.0[0] & BOTH_SYNC_BITS != 0
            || acknowledged > 1
            || !self.sender.ages_plainly(acknowledged > 0)
        {
            cold_path();
            return None;
        }
        let mut rest = Rest::empty();
        let sends = self.sender.can_send();
        if sends {
            let ours = self.sender.show_next();
            witness.sent(ours);
            let mut head = u64::from(ours.0);
            if self.sender.is_usual() {
                head |= self.sender.cut_usual();
            } else {
                cold_path();
                rest = Rest::CUT;
            }
            written.set_head(written.head() & self.kept_by_sending | head);
        }
        if acknowledged > 0 {
            witness.acknowledged(mirror);
            if self.sender.acknowledge_oldest() {
                cold_path();
                rest |= Rest::CONFIRM;
            }
        }
        let (theirs, _) = Nibble::split(read.0[0]);
        if theirs.ahead_of(self.receiver.mirror().0) == 1 {
            self.receiver.accept(theirs);
            written.set_head(written.head() & !0xf0 | u64::from(theirs.0) << 4);
            let leaves_room = self.receiver.inbox().unfinished_len() + 2 * Image::HEAD <= room;
            if leaves_room && self.receiver.unpack_usual(read.head(), self.usual_length) {
                witness.taken();
            } else {
                cold_path();
                rest |= Rest::UNPACK;
            }
        }
        Some(rest)
    }

    /// Does the rest of a plain step.
    #[inline(always)]
    pub fn finish(
        &mut self,
        rest: Rest,
        read: &Image,
        written: &mut Image,
    ) -> (Reception, Confirmed) {
        let (mut reception, mut confirmed) = (Reception::Nothing, Confirmed::default());
        if rest.contains(Rest::UNPACK) {
            reception = Reception::Taken { payload: self.receiver.unpack(read, self.receive_mtu) };
        }
        if rest.contains(Rest::CUT) {
            self.sender.cut();
            let (_, sequence) = self.sender.shown();
            if self.send_mask.0[Image::HEAD] == 0 {
                written.set_head(written.head() | sequence.head());
            } else {
                written.blend(sequence, &self.send_mask);
            }
        }
        if rest.contains(Rest::CONFIRM) {
            self.sender.drop_confirmed(&mut confirmed);
        }
        (reception, confirmed)
    }

    /// Whether another step would do something although `read` stays as it is.
    #[inline]
    pub fn is_busy(&self, read: &Image) -> bool {
        self.sender.is_busy(Nibble::split(read.0[0]).1)
    }

    /// The bytes of room that any sequence fits into.
    #[inline]
    pub(crate) fn room_needed(&self) -> usize {
        self.receiver.inbox().byte_len() + usize::from(self.receive_mtu)
    }
}

//! The step of an end whose stream simply goes on. It does what a full step would do, on whole words
//! and without the questions that do not arise.

use std::hint::cold_path;

use super::{Confirmed, Endpoint, Nibble, Reception};
use crate::image::Image;

/// In a sequence register: SyncBit and SyncAck, and the half that acknowledges.
const BOTH_SYNC_BITS: u64 = 0x88;
const MIRROR: u64 = 0xf0;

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
    /// The oldest sequence is acknowledged.
    fn acknowledged(&mut self, mirror: Nibble);
    /// A new sequence is shown; it `is_alone` if all before it were acknowledged.
    fn sent(&mut self, shown: Nibble, is_alone: bool);
    /// A sequence is taken and unpacked.
    fn taken(&mut self);
}

impl Endpoint {
    /// Whether plain steps may follow a full one: both directions are synchronised, and the sender
    /// neither resends nor waits between sequences.
    pub fn is_plain(&self) -> bool {
        self.sender.is_plain() && self.receiver.mirror().sync()
    }

    /// A step of a plain end that has room for any sequence. It does nothing and returns `None` if a
    /// sync bit has fallen, more than the oldest sequence is acknowledged, or a resend is due.
    #[inline(always)]
    pub fn step_plainly(
        &mut self,
        read: &Image,
        written: &mut Image,
        room: usize,
        mut witness: impl Witness,
    ) -> Option<Rest> {
        let Self { sender, receiver, .. } = self;
        let (theirs, mut ours, mut rest) = (read.head(), written.head(), Rest::empty());
        let (their_sequence, mirror) = Nibble::split(theirs as u8);
        let (acknowledged, in_flight) =
            (sender.newly_acknowledged(mirror), sender.unacknowledged());
        if !theirs & BOTH_SYNC_BITS != 0
            || acknowledged > 1
            || !sender.ages_plainly(acknowledged > 0)
        {
            cold_path();
            return None;
        }
        if acknowledged > 0 {
            witness.acknowledged(mirror);
            sender.acknowledge_oldest(mirror);
            if sender.window.messages_ending_in(mirror) > 0 {
                cold_path();
                rest = Rest::CONFIRM;
            }
        }
        if sender.can_send(in_flight) {
            let shown = sender.show_next(Nibble::split(ours as u8).0);
            witness.sent(shown, in_flight == 0);
            ours = ours & self.kept_by_sending | u64::from(shown.0);
            if !sender.window.cut_simple(shown, |head| ours |= head) {
                rest |= Rest::CUT;
            }
        }
        if their_sequence.ahead_of(ours as u8 >> 4) == 1 {
            ours = ours & !MIRROR | theirs << 4 & MIRROR;
            receiver.accept(their_sequence);
            // Whoever limits the room has to learn when the next sequence might not fit.
            let leaves_room = receiver.inbox().unfinished_len() + 2 * Image::HEAD <= room;
            if leaves_room && receiver.unpack_middle(theirs, self.full_payload) {
                witness.taken();
            } else {
                cold_path();
                rest |= Rest::UNPACK;
            }
        }
        written.set_head(ours);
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
            self.sender.window.cut_any(self.sender.shown());
            self.write_mtu(written);
        }
        if rest.contains(Rest::CONFIRM) {
            self.sender.window.confirm(Nibble::split(read.0[0]).1, &mut confirmed);
        }
        (reception, confirmed)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::flatstream::{Mode, SenderSettings};

    impl Witness for () {
        fn acknowledged(&mut self, _: Nibble) {}
        fn sent(&mut self, _: Nibble, _: bool) {}
        fn taken(&mut self) {}
    }

    /// For each end: a message to send, and whether the image for it is lost.
    type Cycle = [(Option<Vec<u8>>, bool); 2];

    /// All that two ends write, receive and confirm; and how many of their steps were plain.
    fn play(settings: SenderSettings, cycles: &[Cycle], plainly: bool) -> (Vec<String>, usize) {
        let mut ends = [(); 2].map(|()| Endpoint::controller(settings, settings.mtu));
        let mut lines = [(); 2].map(|()| VecDeque::from([Image::default(); 2]));
        let ([mut read, mut written], mut is_plain) = ([[Image::default(); 2]; 2], [false; 2]);
        let (mut story, mut plain_steps) = (Vec::new(), 0);
        for (side, (message, is_lost)) in cycles.iter().flat_map(|cycle| cycle.iter().enumerate()) {
            let (end, read, written) = (&mut ends[side], &mut read[side], &mut written[side]);
            *read = lines[side].pop_front().filter(|_| !is_lost).unwrap_or(*read);
            message.iter().for_each(|message| end.sender.send(message));
            let rest = is_plain[side].then(|| end.step_plainly(read, written, usize::MAX, ()));
            let (_, confirmed) = match rest.flatten() {
                Some(rest) => {
                    plain_steps += 1;
                    end.finish(rest, read, written)
                }
                None => {
                    let outcome = end.step(read, written, usize::MAX);
                    is_plain[side] = plainly && end.is_plain();
                    outcome
                }
            };
            let inbox = end.receiver.inbox();
            let (last, open) = (inbox.iter().last(), inbox.unfinished());
            story
                .push(format!("{written:?} {confirmed:?} {} {last:?} {open:?}", end.is_busy(read)));
            lines[1 - side].push_back(*written);
        }
        (story, plain_steps)
    }

    fn half_cycle() -> impl Strategy<Value = (Option<Vec<u8>>, bool)> {
        let message = prop::collection::vec(any::<u8>(), 1..40);
        (prop::option::weighted(0.1, message), prop::bool::weighted(0.05))
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn plain_steps_do_what_full_steps_do(
            mtu in prop_oneof![2..=8u8, 2..=27u8],
            (forward, mode, round_trip) in (1..=7u8, 0..=3u8, 3..=7u32),
            cycles in prop::collection::vec([half_cycle(), half_cycle()], 150),
        ) {
            let settings = SenderSettings::new(mtu, forward, Mode(mode), round_trip);
            let (story, plain_steps) = play(settings, &cycles, true);
            prop_assert!(plain_steps > 50, "{plain_steps}");
            prop_assert_eq!(story, play(settings, &cycles, false).0);
        }
    }
}

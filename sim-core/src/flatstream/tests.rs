//! One sender and one receiver on a pair of delay lines, so that a test reads as a story.

use std::collections::VecDeque;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

struct Link {
    sender: Sender,
    receiver: Receiver,
    mtu: Vec<u8>,
    down: VecDeque<(Nibble, Vec<u8>)>,
    up: VecDeque<Nibble>,
    seen: (Nibble, Vec<u8>),
    mirror: Nibble,
    room: usize,
}

impl Link {
    fn new(mtu: u8, forward: u8, mode: u8, round_trip: u32) -> Self {
        let delay = round_trip as usize / 2;
        let seen = (Nibble::default(), vec![0; mtu.into()]);
        let mut link = Self {
            sender: Sender::new(SenderSettings::new(mtu, forward, Mode(mode), round_trip)),
            receiver: Receiver::default(),
            mtu: seen.1.clone(),
            down: vec![seen.clone(); delay].into(),
            up: vec![Nibble::default(); delay].into(),
            seen,
            mirror: Nibble::default(),
            room: usize::MAX,
        };
        link.run(30);
        assert!(link.sender.is_synchronised());
        link
    }

    fn lossy_step(&mut self, lose_data: bool, lose_mirror: bool) -> Nibble {
        let (data, mirror) = (self.down.pop_front().unwrap(), self.up.pop_front().unwrap());
        if !lose_data {
            self.seen = data;
        }
        if !lose_mirror {
            self.mirror = mirror;
        }
        let sent = self.sender.step(self.mirror, &mut self.mtu);
        self.receiver.step(self.seen.0, &self.seen.1, self.room);
        self.down.push_back((sent, self.mtu.clone()));
        self.up.push_back(self.receiver.mirror());
        sent
    }

    fn step(&mut self) -> Nibble {
        self.lossy_step(false, false)
    }

    fn run(&mut self, steps: usize) {
        for _ in 0..steps {
            self.step();
        }
    }

    fn received(&self) -> Vec<Vec<u8>> {
        self.receiver.inbox().iter().map(<[u8]>::to_vec).collect()
    }
}

#[test]
fn the_four_modes_frame_the_data_sheets_example() {
    let vectors = [
        "06414243444546 81470000000000 82616200000000 06313233343536 83373839000000",
        "46414243444546 c147c261624131 46323334353637 c2383900000000",
        "87414243444546 47000000000000 82616200000000 89313233343536 37383900000000",
        "c7414243444546 47c26162c93132 33343536373839",
    ];
    let messages = [&b"ABCDEFG"[..], b"ab", b"123456789"];
    for (mode, vector) in (0..).zip(vectors) {
        let mut link = Link::new(7, 7, mode, 5);
        messages.iter().for_each(|message| link.sender.send(message));
        for (counter, sequence) in (2..).zip(vector.split(' ')) {
            assert_eq!(link.step(), Nibble::new(counter, true));
            assert_eq!(hex::encode(&link.mtu), sequence, "mode {mode}");
        }
        link.run(5);
        assert_eq!(link.received(), messages);
        assert!(link.sender.unconfirmed().is_empty());
    }
}

#[test]
fn a_last_free_byte_stays_zero_unless_segments_are_large() {
    for (mode, sequence) in [(1, "c5313233343500"), (3, "c53132333435c1")] {
        let mut link = Link::new(7, 7, mode, 5);
        link.sender.send(b"12345");
        link.sender.send(b"x");
        link.step();
        assert_eq!(hex::encode(&link.mtu), sequence);
        link.run(5);
        assert_eq!(link.received(), [&b"12345"[..], b"x"]);
    }
}

#[test]
fn forward_and_round_trip_set_the_cycles_for_140_sequences() {
    for (round_trip, expected) in
        [(5, [700, 350, 232, 175, 140, 140, 140]), (7, [980, 490, 324, 245, 196, 163, 140])]
    {
        for (forward, cycles) in (1..).zip(expected) {
            let mut link = Link::new(7, forward, 0, round_trip);
            link.sender.send(&[1; 6 * 141]);
            let counters: Vec<_> = (0..1100).map(|_| link.step()).collect();
            let last_change = counters.windows(2).rposition(|pair| pair[0] != pair[1]).unwrap() + 1;
            assert_eq!(last_change, cycles, "Forward {forward}, round trip {round_trip}");
        }
    }
}

#[test]
fn the_handshake_shows_zero_then_one_then_the_sync_bit() {
    let mut link = Link::new(7, 1, 0, 5);
    link.sender.resynchronise();
    let mut shown: Vec<_> = (0..30).map(|_| Nibble::join(link.step(), Nibble::default())).collect();
    shown.dedup();
    assert_eq!(shown, [0, 1, 9]);
}

#[test]
fn a_handshake_starts_over_when_the_mirror_falls_back() {
    let mut sender = Sender::new(SenderSettings::new(7, 1, Mode(0), 5));
    let shown = [0, 1, 0].map(|mirror| sender.step(Nibble::new(mirror, false), &mut [0; 7]));
    assert_eq!(shown, [Nibble::new(1, false), Nibble::new(1, true), Nibble::new(0, false)]);
}

#[test]
fn a_receiver_restarted_in_mid_message_never_delivers_the_tail() {
    for restart_after in 3..12 {
        let mut link = Link::new(7, 5, 0, 5);
        let message: Vec<u8> = (0..60).collect();
        link.sender.send(&message);
        link.run(restart_after);
        link.receiver.restart();
        link.run(60);
        assert_eq!(link.received(), [message]);
    }
}

#[test]
fn an_acknowledgment_of_something_never_sent_resynchronises() {
    let mut link = Link::new(7, 5, 0, 5);
    link.sender.send(b"again");
    link.step();
    assert_eq!(link.sender.step(Nibble::new(5, true), &mut link.mtu), Nibble::default());
    assert_eq!(link.sender.unconfirmed().front(), Some(&b"again"[..]));
}

#[test]
fn a_full_receiver_holds_the_sender_back_and_loses_nothing() {
    let mut link = Link::new(7, 5, 0, 5);
    link.room = 20;
    link.sender.send(&[1; 20]);
    link.sender.send(&[2; 20]);
    link.run(100);
    assert_eq!(link.received(), [[1; 20]]);
    link.receiver.pop();
    link.run(30);
    assert_eq!(link.received(), [[2; 20]]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_messages_arrive_once_and_in_order_under_any_loss(
        (mtu, forward, mode) in (2..=27u8, 1..=7u8, 0..=3u8),
        round_trip in prop::sample::select(vec![5, 7]),
        messages in prop::collection::vec(prop::collection::vec(any::<u8>(), 1..150), 1..6),
        losses in prop::collection::vec(any::<(bool, bool)>(), 0..300),
    ) {
        let mut link = Link::new(mtu, forward, mode, round_trip);
        messages.iter().for_each(|message| link.sender.send(message));
        for (lose_data, lose_mirror) in losses {
            prop_assert!(link.lossy_step(lose_data, lose_mirror).sync());
        }
        link.run(20 + 7 * messages.concat().len());
        prop_assert_eq!(link.received(), messages);
        prop_assert!(link.sender.unconfirmed().is_empty());
    }

    #[test]
    fn a_receiver_takes_any_bytes_without_inventing_payload(sequences in prop::collection::vec(any::<[u8; 7]>(), 0..40)) {
        let mut receiver = Link::new(7, 1, 0, 5).receiver;
        for (counter, sequence) in (2..).zip(&sequences) {
            let reception = receiver.step(Nibble::new(counter, true), sequence, usize::MAX);
            prop_assert!(matches!(reception, Reception::Taken { payload: 0..=7 }), "{reception:?}");
        }
    }
}

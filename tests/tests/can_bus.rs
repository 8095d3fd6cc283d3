//! The CAN bus by itself. Expected values follow from the frame layout and the rules for the counters.

use std::cell::RefCell;
use std::rc::Rc;

use proptest::prelude::*;
use x2xsim_core::Time;
use x2xsim_core::field::Terminal;
use x2xsim_core::probe::{Event, Observer, Probe, Topics};
use x2xsim_devices::field::can::{BitTiming, CanBus, Frame, NodeId, Peer, Status, Trouble};
use x2xsim_scenarios::input::candump;
use x2xsim_tests::{corpus, seeded};

/// At 250 kbit/s.
const BIT: Time = Time::from_micros(4);

fn frame(text: &str) -> Frame {
    candump::parse_frame(text).unwrap()
}

fn port(channel: usize) -> Terminal {
    Terminal { module: 0, channel: channel as u8 }
}

type Heard = Rc<RefCell<Vec<(Time, Frame)>>>;

struct Listener(Heard);

impl Peer for Listener {
    fn receive(&mut self, now: Time, frame: &Frame) {
        self.0.borrow_mut().push((now, *frame));
    }

    fn transmit(&mut self, _: Time) -> Option<Frame> {
        None
    }

    fn next_work(&self) -> Time {
        Time::NEVER
    }
}

#[derive(Debug, Default, PartialEq)]
struct Analyser {
    edges: Vec<(Time, bool)>,
    frames: Vec<(Time, Vec<u8>)>,
}

impl Observer for Analyser {
    fn topics(&self) -> Topics {
        Topics::WIRES | Topics::FRAMES
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        match *event {
            Event::Wire { level, .. } => self.edges.push((time, level)),
            Event::Frame { bytes, .. } => self.frames.push((time, bytes.to_vec())),
            _ => {}
        }
    }
}

/// Node N is on port N + 1.
#[derive(Default)]
struct Rig {
    bus: CanBus,
    nodes: Vec<(NodeId, Heard)>,
    analyser: Analyser,
}

impl Rig {
    fn new(rates: &[u32]) -> Self {
        let mut rig = Self::default();
        for (index, &rate) in rates.iter().enumerate() {
            let (heard, timing) = (Heard::default(), BitTiming::new(rate, 81.25, 3));
            let listener = Box::new(Listener(heard.clone()));
            rig.nodes.push((rig.bus.attach_peer("node", port(index + 1), timing, listener), heard));
        }
        rig
    }

    fn of(count: usize) -> Self {
        Self::new(&vec![250_000; count])
    }

    fn until(&mut self, time: Time) -> &mut Self {
        self.bus.advance(time, &mut Probe::new(&mut self.analyser));
        self
    }

    /// Includes what happens at the end of this many bits.
    fn through(&mut self, bits: u64) -> &mut Self {
        self.until(BIT * bits + Time::NANOSECOND)
    }

    fn send(&mut self, node: usize, text: &str) -> &mut Self {
        self.bus.transmit(self.nodes[node].0, frame(text));
        self
    }

    fn fault(&mut self, node: usize, trouble: Trouble, active: bool) -> &mut Self {
        self.bus.disturb(port(node + 1), trouble, active, &mut Probe::new(&mut self.analyser));
        self
    }

    fn status(&self, node: usize) -> Status {
        self.bus.status(self.nodes[node].0)
    }

    fn heard(&self, node: usize) -> Vec<String> {
        self.nodes[node].1.borrow().iter().map(|(_, frame)| frame.to_string()).collect()
    }

    /// The bits at whose end a node had a frame.
    fn arrivals(&self, node: usize) -> Vec<u64> {
        self.nodes[node].1.borrow().iter().map(|(time, _)| time.cycle(BIT)).collect()
    }
}

#[test]
fn recorded_frames_have_their_crc_and_length() {
    for (text, crc, bits) in [
        ("110#0011", 0x4c12, 67),
        ("222#0011223344", 0x66da, 90),
        ("550#AABBCCDDEEFF0A0B", 0x4fbc, 115),
        ("14611234#00010203", 0x3fbf, 107),
        ("11223344#00112233445566", 0x0d30, 126),
    ] {
        assert_eq!((frame(text).crc(), frame(text).length()), (crc, bits), "{text}");
    }
}

#[test]
#[ignore = "needs the public test data"]
fn all_lengths_are_those_of_can_utils_and_the_bus_takes_that_long() {
    let table = std::fs::read_to_string(corpus("can/can-frame-bits.txt")).unwrap();
    assert_eq!(table.lines().count(), 1530);
    for (text, bits) in table.lines().map(|line| line.split_once(' ').unwrap()) {
        let bits: u64 = bits.parse().unwrap();
        assert_eq!(u64::from(frame(text).length()), bits, "{text}");
        // A fault on a free port has the controllers go through the bits themselves.
        let mut rig = Rig::of(2);
        rig.fault(7, Trouble::Break, true).send(0, text).send(0, text).through(400);
        assert_eq!(rig.arrivals(1), [bits - 3, 2 * bits - 3], "{text}");
    }
}

#[test]
fn the_lowest_bit_string_wins_arbitration_not_the_lowest_number() {
    // 048C0000 starts with the 11 bits of 123.
    let order = ["00000700#", "122#", "123#01", "123#R", "048C0000#", "048C0000#R", "124#"];
    let mut rig = Rig::of(8);
    for (node, text) in order.iter().rev().enumerate() {
        rig.send(node, text);
    }
    assert_eq!(rig.through(1000).heard(7), order);
    assert!((0..8).all(|node| rig.status(node).errors == 0));
}

#[test]
fn a_frame_that_has_started_is_not_overtaken() {
    let mut rig = Rig::of(3);
    rig.send(0, "222#0011223344").through(1).send(1, "110#0011").through(500);
    assert_eq!(rig.arrivals(2), [90 - 3, 90 + 67 - 3]);
}

#[test]
fn equal_identifiers_with_different_data_collide_until_one_sender_is_passive() {
    let mut rig = Rig::of(3);
    rig.send(0, "123#00").send(1, "123#80").through(3000);
    assert_eq!(rig.heard(2), ["123#00", "123#80"]);
    // 16 tries make both passive. The 17th error of the one that sends recessive stays unseen.
    assert_eq!([0, 1, 2].map(|node| rig.status(node).errors), [16, 17, 16]);
}

#[test]
fn a_lone_node_goes_passive_after_16_tries_and_never_bus_off() {
    let mut rig = Rig::of(1);
    // Up to its acknowledgment slot the frame has 67 - 11 bits; flag, delimiter and intermission add 17.
    assert_eq!(rig.send(0, "110#0011").through(14 * 73 + 56).status(0).tec, 120);
    assert_eq!(rig.through(15 * 73 + 56).status(0).tec, 128);
    // From now on it waits 8 bits more.
    let status = rig.through(15 * 73 + 56 + 1000 * 81).status(0);
    assert_eq!((status.tec, status.errors, status.frames_sent), (128, 1016, 0));
}

#[test]
fn a_destroyed_frame_gets_an_error_frame_and_is_sent_again() {
    let mut rig = Rig::of(2);
    rig.send(0, "110#0011").through(20).fault(1, Trouble::Noise, true).through(60);
    assert_eq!((rig.status(0).tec, rig.status(1).rec), (8, 1));
    rig.fault(1, Trouble::Noise, false).through(300);
    // The CRC delimiter is bit 54. It and the flags are dominant; 11 recessive bits follow.
    let edges = &rig.analyser.edges;
    assert!(
        edges.windows(2).any(|pair| pair == [(BIT * 61, true), (BIT * 72, false)]),
        "{edges:?}"
    );
    assert_eq!(rig.arrivals(1), [72 + 64]);
    assert_eq!((rig.status(0).tec, rig.status(1).rec), (7, 0));
}

#[test]
fn the_32nd_error_is_bus_off_and_recovery_takes_128_times_11_bits() {
    let mut rig = Rig::of(2);
    rig.fault(1, Trouble::Noise, true).send(0, "110#0011");
    let last_error = 31 * 72 + 16 * 8 + 55;
    assert_eq!(rig.through(last_error - 1).status(0).tec, 248);
    let status = rig.through(last_error).status(0);
    assert_eq!((status.tec, status.errors, rig.status(1).rec), (256, 32, 32));
    // The receiver's flag has to pass first.
    let recovered = last_error + 6 + 128 * 11;
    assert_eq!(rig.fault(1, Trouble::Noise, false).through(recovered - 1).status(0).tec, 256);
    assert_eq!(rig.through(recovered).status(0).tec, 0);
    assert_eq!(rig.through(recovered + 100).arrivals(1), [recovered + 64]);
}

#[test]
fn a_dominant_last_bit_has_the_frame_received_twice() {
    let mut rig = Rig::of(2);
    rig.send(0, "110#0011").until(BIT * 63).fault(0, Trouble::StuckDominant, true);
    rig.until(BIT * 64).fault(0, Trouble::StuckDominant, false).through(300);
    assert_eq!((rig.heard(1).len(), rig.status(0).frames_sent, rig.status(1).errors), (2, 1, 0));
}

#[test]
fn a_stuck_bus_raises_the_receive_counter_by_8_for_each_8_bits() {
    let mut rig = Rig::of(2);
    // The sixth bit is a stuff error, six more are the flag, and the next one costs 8.
    rig.fault(0, Trouble::StuckDominant, true);
    assert_eq!(
        [6, 12, 13, 19, 20, 28, 999].map(|bits| rig.through(bits).status(1).rec),
        [1, 1, 9, 9, 17, 25, 255]
    );
    rig.fault(0, Trouble::StuckDominant, false).send(0, "110#0011").through(1200);
    assert_eq!((rig.heard(1).len(), rig.status(1).rec), (1, 127));
}

#[test]
fn a_receiver_that_misses_bits_objects_and_the_frame_comes_again() {
    let mut rig = Rig::of(3);
    rig.send(0, "555#5555555555555555").until(BIT * 40).fault(2, Trouble::Break, true);
    rig.until(BIT * 42).fault(2, Trouble::Break, false).through(400);
    assert_eq!((rig.heard(1).len(), rig.heard(2).len(), rig.status(0).errors), (1, 1, 1));
    // Its CRC was wrong, and it was the first to object: 1 + 8, less 1 for the good frame.
    assert_eq!((rig.status(1).rec, rig.status(2).rec), (0, 8));
}

#[test]
fn a_short_takes_only_its_own_branch_off_the_bus() {
    let mut rig = Rig::of(3);
    rig.fault(0, Trouble::Short, true).send(0, "001#").send(1, "110#0011").through(1000);
    assert_eq!((rig.status(0).tec, rig.arrivals(2), rig.status(2).errors), (256, vec![64], 0));
}

#[test]
fn a_node_at_the_wrong_rate_destroys_frames_and_goes_passive() {
    for rate in [125_000, 500_000] {
        let mut rig = Rig::new(&[250_000, 250_000, rate]);
        for number in 0..20 {
            rig.send(0, &format!("000#00{number:02}"));
        }
        rig.through(50_000);
        assert!(rig.status(0).errors > 0 && rig.status(2).rec > 127, "{rate}");
        assert_eq!(rig.heard(2), [""; 0]);
        // A faster one takes recessive bits for a delimiter, and still answers with overload flags.
        assert_eq!(rig.heard(1).len() == 20, rate == 125_000);
    }
}

#[test]
fn resynchronisation_makes_up_for_a_clock_that_is_slightly_off() {
    // Without it, 0.4 % would add up to half a bit.
    for rate in [249_000, 251_000] {
        let mut rig = Rig::new(&[250_000, rate]);
        rig.send(0, "00000000#0000000000000000").send(1, "7FF#FFFFFFFFFFFFFFFF").through(400);
        assert_eq!(
            [0, 1].map(|node| (rig.heard(node).len(), rig.status(node).errors)),
            [(1, 0); 2]
        );
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    /// A fault on a free port changes nothing, except that the bus runs bit by bit while it lasts.
    #[test]
    fn whole_frames_and_single_bits_give_the_same(
        steps in prop::collection::vec((0..400_000u64, 0..3usize, any::<(u32, bool, u8, [u8; 8])>()), 1..20),
    ) {
        let results = [0, 1, 2].map(|variant| {
            let (mut rig, mut now) = (Rig::of(3), Time::ZERO);
            rig.fault(7, Trouble::Break, variant == 1);
            for (number, &(gap, node, (id, extended, size, data))) in steps.iter().enumerate() {
                now += Time::from_nanos(gap.saturating_sub(100_000));
                let frame = Frame::new(id, extended, &data[..usize::from(size % 9)]);
                rig.until(now).send(node, &if size > 200 { frame.request() } else { frame }.to_string());
                if variant == 2 {
                    rig.fault(7, Trouble::Break, number % 2 == 0);
                }
            }
            rig.through(10_000);
            ([0, 1, 2].map(|node| (rig.status(node), rig.nodes[node].1.take())), rig.analyser)
        });
        prop_assert_eq!(results[0].1.frames.len(), steps.len());
        prop_assert_eq!(&results[0], &results[1]);
        prop_assert_eq!(&results[0], &results[2]);
    }
}

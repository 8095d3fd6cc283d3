//! Two ports on one cable.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use x2xsim_core::Time;
use x2xsim_core::probe::{Event, Observer, Probe, Topics};

use super::*;

const BASE: Format = Format { baud: 9600, data_bits: 8, parity: Parity::None, stop_bits: 1 };

fn port(format: Format) -> PortSettings {
    let receive_end = FrameEnd { silence: format.time_of(4), ..FrameEnd::NEVER };
    PortSettings { receive_end, rts: Rts::Active, ..PortSettings::new(format) }
}

struct Cable {
    line: SerialLine,
    a: End,
    b: End,
}

impl Cable {
    fn new(at_a: PortSettings, at_b: PortSettings) -> Self {
        let mut line = SerialLine::default();
        let (a, b) = (line.attach("a"), line.attach("b"));
        line.configure(a, Some(at_a));
        line.configure(b, Some(at_b));
        Self { line, a, b }
    }

    fn frames_at_b(&mut self, until: Time) -> Vec<Vec<u8>> {
        self.line.advance(until, &mut Probe::new(&mut ()));
        let mut frames = Vec::new();
        self.line.fetch_frames(self.b, |frame| frames.push(frame.to_vec()));
        frames
    }

    fn cross(&mut self, message: &[u8]) -> (Vec<u8>, u8) {
        self.line.transmit(self.a, message);
        (self.frames_at_b(Time::from_secs(60)).concat(), self.line.fetch_errors(self.b).0.0)
    }
}

#[test]
fn a_frame_ends_exactly_after_its_characters_and_the_silence() {
    let format = Format { baud: 115_200, parity: Parity::Even, stop_bits: 2, ..BASE };
    let mut cable = Cable::new(port(format), port(format));
    cable.line.transmit(cable.a, &[7; 3996]);
    // 3996 and 4 characters of 12 bits, each rounded up to a nanosecond.
    let end = Time::from_nanos(416_250_000 + 416_667);
    assert!(cable.frames_at_b(end - Time::NANOSECOND).is_empty());
    assert_eq!(cable.frames_at_b(end), [[7; 3996]]);
}

#[test]
fn seven_data_bits_drop_the_top_bit() {
    let format = Format { data_bits: 7, ..BASE };
    assert_eq!(Cable::new(port(format), port(format)).cross(&[0xc1]), (vec![0x41], 0));
}

#[test]
fn the_wrong_parity_keeps_the_data_and_reports_it() {
    let [even, odd] = [Parity::Even, Parity::Odd].map(|parity| port(Format { parity, ..BASE }));
    assert_eq!(Cable::new(even, odd).cross(b"AB"), (b"AB".to_vec(), Errors::PARITY));
}

#[test]
fn an_unexpected_parity_bit_of_zero_is_a_stop_bit_error() {
    let even = port(Format { parity: Parity::Even, ..BASE });
    assert_eq!(Cable::new(even, port(BASE)).cross(&[0x41]), (vec![0x41], Errors::STOP_BIT));
    assert_eq!(Cable::new(even, port(BASE)).cross(&[0x43]), (vec![0x43], 0));
}

#[test]
fn a_receiver_for_eight_bits_takes_the_parity_of_seven_as_data() {
    let seven_even = port(Format { data_bits: 7, parity: Parity::Even, ..BASE });
    assert_eq!(Cable::new(seven_even, port(BASE)).cross(b"AC"), (vec![0x41, 0xc3], 0));
}

#[test]
fn a_second_stop_bit_does_no_harm() {
    let two = port(Format { stop_bits: 2, ..BASE });
    assert_eq!(Cable::new(two, port(BASE)).cross(b"abc"), (b"abc".to_vec(), 0));
    assert_eq!(Cable::new(port(BASE), two).cross(b"abc"), (b"abc".to_vec(), 0));
}

#[test]
fn a_receiver_at_twice_the_rate_sees_each_bit_twice() {
    // 0x0D is 0 1011 0000 1 on the wire. Doubled: 0 0110 0111 1, then 0 0000 0001 1.
    let fast = port(Format { baud: 19_200, ..BASE });
    assert_eq!(Cable::new(port(BASE), fast).cross(&[0x0d]), (vec![0xe6, 0x80], 0));
}

#[test]
fn a_start_bit_shorter_than_half_of_the_receivers_is_an_error() {
    let fast = port(Format { baud: 115_200, ..BASE });
    assert_eq!(Cable::new(fast, port(BASE)).cross(&[0xff]), (vec![], Errors::START_BIT));
}

#[test]
fn a_full_buffer_loses_what_follows() {
    let mut cable = Cable::new(port(BASE), port(BASE));
    cable.line.transmit(cable.a, &[1; 4000]);
    assert_eq!(cable.cross(&[2; 200]), ([&[1; 4000][..], &[2; 96]].concat(), Errors::OVERRUN));
}

#[test]
fn both_handshakes_stop_the_sender_above_lock_and_resume_below_unlock() {
    // At this rate no time is rounded, so XOFF ends exactly with a character of the sender.
    let plain = port(Format { baud: 10_000, ..BASE });
    let xon_xoff = Some(XonXoff { on: 17, off: 19, period: Time::NEVER });
    let small = PortSettings { lock: 100, unlock: 50, ..plain };
    let by_rts =
        (PortSettings { obeys_cts: true, ..plain }, PortSettings { rts: Rts::FillLevel, ..small });
    let by_xoff = (PortSettings { xon_xoff, ..plain }, PortSettings { xon_xoff, ..small });
    // One more character starts while XOFF is on its way.
    for ((sender, receiver), taken) in [(by_rts, 101), (by_xoff, 102)] {
        let mut cable = Cable::new(sender, receiver);
        assert_eq!(cable.cross(&[1; 150]), (vec![1; taken], 0));
        cable.line.release(cable.b, 50);
        assert!(cable.frames_at_b(Time::from_secs(70)).is_empty());
        cable.line.release(cable.b, 49);
        assert_eq!(cable.frames_at_b(Time::from_secs(80)), [vec![1; 150 - taken]]);
    }
}

#[test]
fn a_sender_that_is_reset_completes_only_its_current_character() {
    let mut cable = Cable::new(port(BASE), port(BASE));
    cable.line.transmit(cable.a, b"abcdef");
    cable.frames_at_b(BASE.time_of(2) + Time::NANOSECOND);
    cable.line.configure(cable.a, None);
    assert_eq!(cable.frames_at_b(Time::from_secs(1)), [b"abc"]);
}

struct WantsWires;

impl Observer for WantsWires {
    fn topics(&self) -> Topics {
        Topics::WIRES
    }

    fn observe(&mut self, _: Time, _: &Event<'_>) {}
}

fn any_format() -> impl Strategy<Value = Format> {
    let parity = prop::sample::select(vec![Parity::None, Parity::Even, Parity::High]);
    (prop::sample::select(vec![9600, 19_200, 115_200]), 7..=8u8, parity, 1..=2u8).prop_map(
        |(baud, data_bits, parity, stop_bits)| Format { baud, data_bits, parity, stop_bits },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn whole_frames_and_single_characters_give_the_same(
        (sender, other, same) in (any_format(), any_format(), any::<bool>()),
        messages in prop::collection::vec((prop::collection::vec(any::<u8>(), 1..40), 0..30_000u64), 1..6),
    ) {
        let run = |observer: &mut dyn Observer| {
            let mut cable = Cable::new(port(sender), port(if same { sender } else { other }));
            let (mut now, mut seen) = (Time::ZERO, Vec::new());
            for (message, pause) in &messages {
                cable.line.transmit(cable.a, message);
                now += Time::from_micros(*pause);
                cable.line.advance(now, &mut Probe::new(observer));
                seen.push((cable.frames_at_b(now), cable.line.fetch_errors(cable.b), cable.line.transmit_room(cable.a)));
            }
            seen
        };
        prop_assert_eq!(run(&mut ()), run(&mut WantsWires));
    }
}

//! The bridge between Flatstream and the loops.

use x2xsim_tests::{Recording, scenario};

use crate::*;

const STREAM: &str = "InputMTU = 7, OutputMTU = 7";

/// Both modules, each with a slave of revision 5 on channel 2 that is asked for its identity.
fn identify(registers: &str) -> [Recording; 2] {
    [("AI", "hart-transmitter", "pv = 5"), ("AO", "hart-positioner", "")].map(
        |(kind, slave, keys)| {
            let slave = device("pt", slave, &format!("revision = 5\ndevice_id = 0x123456\n{keys}"));
            let keys = slave + &action(2000, "send = 'm'\nhex = '02 02 80 00 00'");
            let text = rig(kind, "fast", "3s", &format!("HartMode_1 = 1, {registers}"), &keys);
            Recording::passing(&channels::swap(&text))
        },
    )
}

#[test]
fn channel_2_is_reached_with_any_mtu() {
    for mtu in [3, 15] {
        for run in identify(&format!("InputMTU = {mtu}, OutputMTU = {mtu}")) {
            let replies: Vec<_> = run.messages("m").iter().map(hex::encode).collect();
            assert_eq!(replies, ["020680000e0000fe0001050501010800123456"]);
            assert!(run.changes(&format!("m.RxByte{mtu}")).len() > 1);
            assert_eq!(run.changes(&format!("m.RxByte{}", mtu + 1)), []);
        }
    }
}

/// The reply has 19 bytes.
#[test]
fn flatstreammode_chooses_the_control_bytes() {
    for (mode, first) in [(0, 6), (1, 0x40 | 6), (2, 0x80 | 19), (3, 0xc0 | 19)] {
        for run in identify(&format!("{STREAM}, FlatstreamMode = {mode}")) {
            assert_eq!(run.changes("m.RxByte1")[1].1, first.to_string());
        }
    }
}

#[test]
fn forward_and_forwarddelay_pace_the_sequences() {
    for (registers, cycles) in
        [("Forward = 1", 5), ("Forward = 5", 1), ("Forward = 5, ForwardDelay = 2500", 3)]
    {
        for run in identify(&format!("{STREAM}, {registers}")) {
            let changes = run.changes("m.InputSequence");
            let [.., (third, _), (fourth, _)] = changes[..] else { panic!() };
            assert_eq!(fourth - third, ms(cycles), "{registers}");
        }
    }
}

#[test]
fn the_bridge_answers_every_request_and_counts_what_is_none() {
    let send = |hex: &str| action(2000, &format!("send = 'm'\nhex = '{hex}'"));
    let keys = transmitter("pv = 5")
        + &send("01 02 85 00 00")
        + &send("01 02 80 00 07")
        + &send("02 02 80 00 00");
    let text = rig("AI", "fast", "6s", STREAM, &keys);
    assert!(scenario(&text).warnings()[0].message().contains("byte count"));
    let run = Recording::passing(&text);
    assert_eq!(run.messages("m"), [[2, 6, 0x80, 0, 2, 0xff, 0], [1, 6, 0x85, 0, 2, 0xff, 0]]);
    assert_eq!(counters(&run), [4.0, 0.0, 1.0]);
}

#[test]
fn seeded_traffic_is_answered_even_if_it_comes_faster_than_the_loop_runs() {
    for (kind, slave) in
        [("AI", transmitter("pv = 5")), ("AO", device("valve", "hart-positioner", ""))]
    {
        let keys = slave + "[[traffic]]\nmodule = 'm'\nsize = [5, 260]\nevery = '10ms'\ncount = 12";
        let replies = Recording::passing(&rig(kind, "fast", "50s", STREAM, &keys)).messages("m");
        assert_eq!(
            replies.iter().map(|reply| (reply[1], reply[5], reply[7])).collect::<Vec<_>>(),
            [(6, 0, 254); 12]
        );
    }
}

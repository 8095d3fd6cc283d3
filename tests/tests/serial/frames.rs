//! What ends a received and a transmitted frame (data sheet, 9.7).

use super::*;

fn echoes(registers: &str) -> Vec<String> {
    port(registers, ECHO, &(send(100, "ab;cd.ef") + &send(200, "gh"))).texts()
}

#[test]
fn each_terminator_ends_a_frame_in_its_direction() {
    assert_eq!(echoes(""), ["ab;cd.ef", "gh"]);
    for direction in ["rx", "tx"] {
        for index in 0..4 {
            let registers = format!("{direction}EomChar{index} = 59");
            assert_eq!(echoes(&registers), ["ab;", "cd.ef", "gh"], "{registers}");
        }
        let all = (0..).zip(*b"a;.g").map(|(at, end)| format!("{direction}EomChar{at} = {end},"));
        assert_eq!(echoes(&all.collect::<String>()), ["a", "b;", "cd.", "ef", "g", "h"]);
    }
}

#[test]
fn only_the_transmit_registers_put_silence_on_the_wire() {
    for (registers, silence) in
        [("rxEomChar0 = 0", 0), ("rxEomSize = 1", 0), ("txEomChar0 = 0", 5), ("txEomSize = 1", 5)]
    {
        assert_eq!(silence_between_two_zeros(registers, &send(100, "\\u0000\\u0000")), silence);
    }
}

/// In characters, at 1200 bit/s.
fn silence_between_two_zeros(registers: &str, script: &str) -> usize {
    let port = port(&format!("phyBaud = 1200, {registers}"), LISTENER, script);
    let ones = port.in_each(MODELS, |text| bits(text, 1200)).matches('1').count();
    assert_eq!(ones % 11, 1, "a stop bit, and whole characters");
    ones / 11
}

#[test]
fn tx_cto_is_the_silence_after_a_frame() {
    for (registers, silence) in [("", 5), ("txCto = 0", 0), ("txCto = 1", 1), ("txCto = 300", 300)]
    {
        assert_eq!(silence_between_two_zeros(registers, &send(100, "\\u0000").repeat(2)), silence);
    }
}

#[test]
fn a_silence_of_rx_cto_characters_ends_a_received_frame() {
    let frames = |registers: &str, silence: u32| {
        let registers = format!("phyBaud = 1200, txCto = {silence}, rxEomChar0 = 98, {registers}");
        port(&registers, ECHO, &(send(100, "a") + &send(100, "b"))).texts()
    };
    for (registers, timeout) in [("", 4), ("rxCto = 1", 1), ("rxCto = 300", 300)] {
        assert_eq!(frames(registers, timeout - 1), ["ab"], "{registers}");
        assert_eq!(frames(registers, timeout), ["a", "b"], "{registers}");
    }
    assert_eq!(frames("rxCto = 0", 500), ["ab"]);
}

#[test]
fn a_frame_ends_at_its_size_and_0_turns_that_off() {
    let cases: [(_, _, &[usize]); 7] = [
        ("", 600, &[256, 256, 88]),
        ("rxEomSize = 1", 3, &[1, 1, 1]),
        ("rxEomSize = 0", 4096, &[4096]),
        ("rxEomSize = 4096, rxCto = 0", 4096, &[4096]),
        ("rxEomSize = 0, txEomSize = 0", 4096, &[4096]),
        ("rxEomSize = 0, txEomSize = 4095", 4096, &[4095, 1]),
        ("txEomSize = 5", 12, &[5, 5, 2]),
    ];
    for (registers, size, frames) in cases {
        let port = port(registers, ECHO, &send(100, &"x".repeat(size)));
        assert_eq!(port.messages().iter().map(Vec::len).collect::<Vec<_>>(), frames, "{registers}");
    }
}

#[test]
fn check_warns_if_nothing_ends_a_received_frame() {
    let port = port("rxCto = 0, rxEomSize = 0", ECHO, &send(100, "a"));
    let warning = port.in_each(MODELS, |text| scenario(text).warnings()[0].message().to_owned());
    assert!(warning.starts_with("nothing ends a received frame"), "{warning}");
    assert_eq!(port.texts(), [""; 0]);
}

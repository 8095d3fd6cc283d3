//! phyMode, phyBaud, phyData, phyStop and phyParity (data sheet, 9.5).

use super::*;

/// `A` and a zero byte on the wire, up to the last 0.
fn on_the_wire(registers: &str, baud: u32) -> String {
    port(registers, LISTENER, &send(100, "A\\u0000")).in_each(MODELS, |text| bits(text, baud))
}

#[test]
fn the_default_is_57600_bit_per_second_with_8_data_bits_even_parity_and_one_stop_bit() {
    assert_eq!(on_the_wire("", 57_600), "0 10000010 0 1  0 00000000 0".replace(' ', ""));
}

#[test]
fn each_baud_rate_sets_the_length_of_a_bit() {
    for baud in [1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200] {
        let registers = format!("phyBaud = {baud}, phyParity = 78");
        assert_eq!(on_the_wire(&registers, baud), "0 10000010 1  0 00000000".replace(' ', ""));
    }
}

#[test]
fn data_bits_and_stop_bits_shape_the_character() {
    for (registers, expected) in [
        ("phyData = 7", "0 1000001 0 1  0 0000000 0"),
        ("phyStop = 4", "0 10000010 0 11  0 00000000 0"),
        ("phyData = 7, phyStop = 4, phyParity = 78", "0 1000001 11  0 0000000"),
    ] {
        assert_eq!(on_the_wire(registers, 57_600), expected.replace(' ', ""), "{registers}");
    }
}

#[test]
fn each_letter_of_phy_parity_gives_its_parity_bit() {
    // `A` has two ones and `C` three. Without parity, the stop bit has that place.
    for (letter, after_a, after_c) in [
        (b'0', "01", "01"),
        (b'1', "11", "11"),
        (b'E', "01", "11"),
        (b'O', "11", "01"),
        (b'N', "1", "1"),
    ] {
        let port = port(&format!("phyParity = {letter}"), LISTENER, &send(100, "ACA"));
        let wire = port.in_each(MODELS, |text| bits(text, 57_600));
        assert!(wire.starts_with(&format!("010000010{after_a}011000010{after_c}0")), "{wire}");
    }
}

#[test]
fn an_echo_takes_two_cycles_each_way_its_characters_and_the_silence() {
    for (registers, baud, bits) in [
        ("", 57_600, 11),
        ("phyBaud = 1200", 1200, 11),
        ("phyBaud = 1200, phyData = 7", 1200, 10),
        ("phyBaud = 4800, phyStop = 4, phyParity = 49", 4800, 12),
    ] {
        let cycle = 104 + ((6 + 4) * bits * 1000u64).div_ceil(baud);
        let arrivals = port(registers, ECHO, &send(100, "abcdef")).arrivals();
        assert_eq!(arrivals, [(cycle, "abcdef".into())], "{registers}");
    }
}

#[test]
fn a_setting_takes_effect_when_the_interface_is_enabled_again() {
    let script = [
        write(100, "phyBaud = 1200"),
        send(200, "a"),
        write(300, "phyMode = 0"),
        send(400, "b"),
        write(500, "phyMode = 2"),
        send(600, "c"),
    ];
    assert_eq!(port("", ECHO, &script.concat()).arrivals(), [(205, "a".into()), (650, "c".into())]);
}

#[test]
fn the_interface_is_disabled_by_default_and_check_warns() {
    let port = port("", &talker("", "in"), &send(100, "out"));
    port.in_each(FLATSTREAM_MODELS, |text| {
        let text = text.replace("phyMode = 2,", "").replace("phyMode_CANIO = 2,", "");
        assert!(scenario(&text).warnings()[0].message().contains("disabled"));
        assert_eq!(edges(&text, "com.TxD"), []);
        assert_eq!(Recording::passing(&text).received("com"), []);
    });
}

#[test]
fn a_wrong_baud_rate_garbles_the_bytes_and_check_warns() {
    let device = talker("baud = 115200", "The quick brown fox jumps over the lazy dog");
    let port = port("phyBaud = 9600, phyParity = 78", &device, "");
    let warning = port.in_each(MODELS, |text| scenario(text).warnings()[0].message().to_owned());
    assert!(warning.contains("9600 8N1 and the other end 115200 8N1"), "{warning}");
    // A character of the module lasts for twelve of the peer's.
    assert!((1..=4).contains(&port.messages().concat().len()));
}

//! The devices on the port.

use x2xsim_scenarios::Value;
use x2xsim_tests::{bench, corpus};

use super::*;

/// With the largest MTUs, each message here crosses the bus in one cycle.
fn run(registers: &str, device: &str, rest: &str) -> Recording {
    let text = port(registers, device, rest).text("flatstream");
    Recording::passing(&text.replace("MTU = 7", "MTU = 27").replace("'6s'", "'3s'"))
}

#[test]
fn a_scripted_device_answers_after_its_delay() {
    let device = "type = 'serial-script'\nreplies = [{ on_text = 'ID?', text = 'scale', after = '50ms' }, { on_hex = '05', hex = '06' }]";
    let script = send(100, "noise ID?") + &send(300, "\\u0005") + &send(400, "what?");
    let received = run("", device, &script).received("com");
    assert_eq!(received, [(MS * 158, b"scale".to_vec()), (MS * 306, vec![6])]);
}

#[test]
fn a_modbus_slave_answers_the_specifications_examples() {
    let device = "type = 'modbus-slave'\nunit = 17\nholding_registers = { 1 = 0, 107 = [0xAE41, 0x5652, 0x4340] }";
    let request = |at, hex| action(at, &format!("send = 'com'\nhex = '{hex}'"));
    let recording = run(
        "",
        device,
        &(request(100, "11 03 006B 0003 7687") + &request(200, "11 06 0001 0003 9A9B")),
    );
    assert_eq!(
        recording.messages("com").iter().map(hex::encode).collect::<Vec<_>>(),
        ["110306ae415652434049ad", "1106000100039a9b"]
    );
    assert_eq!(recording.summary.signal("peer.holding_registers.1"), Some(Value::Integer(3)));
}

#[test]
fn a_modbus_address_that_is_given_twice_is_one_signal_with_the_later_value() {
    let recording = run("", "type = 'modbus-slave'\ncoils = { 0 = [0, 0], 1 = 1 }", "");
    assert_eq!(recording.changes("peer.coils.1"), [(Time::ZERO, "1")]);
}

#[test]
fn two_modules_talk_over_a_null_modem_cable() {
    let other = "[[module]]\nname = 'other'\ntype = 'X20CS1020'\nregisters = { phyMode = 2, InputMTU = 7, OutputMTU = 7 }\n";
    let script = send(100, "ping") + &action(100, "send = 'other'\ntext = 'pong'");
    let recording = run("", "type = 'null-modem'\nto = 'other'", &format!("{other}{script}"));
    assert_eq!(
        [recording.received("com"), recording.received("other")],
        [[(MS * 106, b"pong".to_vec())], [(MS * 106, b"ping".to_vec())]]
    );
}

#[test]
fn a_port_that_is_disabled_as_a_message_arrives_completes_its_first_character() {
    let other = "[[module]]\nname = 'other'\ntype = 'X20CS1020'\nregisters = { phyMode = 2, InputMTU = 7, OutputMTU = 7 }\n";
    // The message and the acyclic write both reach the module in cycle 102.
    let script = send(100, "ping") + &write(100, "phyMode = 0");
    let recording = run("", "type = 'null-modem'\nto = 'other'", &format!("{other}{script}"));
    assert_eq!(recording.messages("other"), [b"p"]);
}

fn replayed(file: &std::path::Path, keys: &str) -> Vec<(Time, Vec<u8>)> {
    let device = format!("type = 'serial-replay'\nfile = '{}'\n{keys}", file.display());
    run("phyBaud = 9600, phyParity = 78, rxEomChar0 = 10", &device, "").received("com")
}

#[test]
fn a_file_is_replayed_line_by_line_and_again() {
    let bench = bench!();
    let received = replayed(
        &bench.write("log", "one\ntwo\n").path("log"),
        "line_gap = '100ms'\nevery = '2s'\nline_end = \"\\r\\n\"",
    );
    let expected = [(108, "one\r\n"), (213, "two\r\n"), (2108, "one\r\n"), (2213, "two\r\n")];
    assert_eq!(received, expected.map(|(cycle, text)| (MS * cycle, text.into())));
}

#[test]
#[ignore = "needs the public test data"]
fn a_gps_recording_arrives_sentence_by_sentence() {
    let path = corpus("serial/mtk3339.nmea");
    let sentences: Vec<_> = replayed(&path, "").into_iter().map(|(_, bytes)| bytes).collect();
    assert_eq!(
        sentences,
        std::fs::read(path).unwrap().split_inclusive(|&byte| byte == b'\n').collect::<Vec<_>>()
    );
}

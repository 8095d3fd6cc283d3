//! The X20CS1020, register by register, and its peers.

use x2xsim_scenarios::{Time, Value};
use x2xsim_tests::{Recording, bench, corpus, scenario};

const MS: Time = Time::from_millis(1);
const ECHO: &str = "type = 'serial-echo'";

fn port(registers: &str, device: &str, rest: &str) -> String {
    format!(
        "format = 1\nduration = '3s'\nx2x = {{ cycle = '1ms' }}\n[[module]]\nname = 'com'\ntype = 'X20CS1020'\n\
         registers = {{ phyMode = 2, InputMTU = 27, OutputMTU = 27, Forward = 5, {registers} }}\n\
         [[device]]\nname = 'peer'\nport = 'com'\n{device}\n{rest}"
    )
}

fn action(at: u64, keys: &str) -> String {
    format!("[[action]]\nat = '{at}ms'\n{keys}\n")
}

fn send(at: u64, text: &str) -> String {
    action(at, &format!("send = 'com'\ntext = \"{text}\""))
}

fn talker(keys: &str, text: &str) -> String {
    format!("type = 'serial-script'\nsends = [{{ at = '100ms', text = \"{text}\" }}]\n{keys}")
}

fn texts(text: &str) -> Vec<String> {
    Recording::passing(text)
        .messages("com")
        .into_iter()
        .map(|bytes| String::from_utf8(bytes).unwrap())
        .collect()
}

#[test]
fn baud_rate_data_bits_parity_and_stop_bits_set_the_time_of_an_echo() {
    let cases = [
        ("", 57_600, 11),
        ("phyBaud = 1200", 1200, 11),
        ("phyBaud = 1200, phyData = 7", 1200, 10),
        ("phyBaud = 2400, phyParity = 78", 2400, 10),
        ("phyBaud = 4800, phyStop = 4, phyParity = 49", 4800, 12),
    ];
    for (registers, baud, bits) in cases {
        let received =
            Recording::passing(&port(registers, ECHO, &send(100, "twenty characters...")))
                .received("com");
        // Two cycles each way, the characters, and four of silence.
        assert_eq!(received[0].0, MS * (104 + (24 * bits * 1000u64).div_ceil(baud)), "{registers}");
    }
}

#[test]
fn each_frame_ending_cuts_where_it_should() {
    let cases: [(_, &[_]); 7] = [
        ("", &["ab;cd.ef", "gh"]),
        ("rxEomSize = 3", &["ab;", "cd.", "ef", "gh"]),
        ("rxEomChar0 = 59, rxEomChar3 = 46", &["ab;", "cd.", "ef", "gh"]),
        ("rxCto = 0, rxEomChar1 = 104", &["ab;cd.efgh"]),
        ("txEomSize = 5", &["ab;cd", ".ef", "gh"]),
        ("txEomChar1 = 59, txEomChar2 = 99", &["ab;", "c", "d.ef", "gh"]),
        ("txCto = 3", &["ab;cd.efgh"]),
    ];
    for (registers, frames) in cases {
        assert_eq!(
            texts(&port(registers, ECHO, &(send(100, "ab;cd.ef") + &send(100, "gh")))),
            frames,
            "{registers}"
        );
    }
}

#[test]
fn an_error_is_shown_if_forwarded_and_stays_until_it_is_acknowledged() {
    let odd = talker("parity = 'odd'", "abc");
    let quit = action(500, "write = { com.QuitParityError = 1 }");
    let error_byte = |registers| {
        Recording::passing(&port(registers, &odd, &quit))
            .changes("com.ErrorByte")
            .iter()
            .map(|(time, value)| (time.cycle(MS), value.parse().unwrap()))
            .collect::<Vec<(u64, u8)>>()
    };
    assert_eq!(error_byte("CfO_ErrorID0007 = 15"), [(0, 0), (103, 4), (504, 0)]);
    assert_eq!(error_byte("CfO_ErrorID0007 = 11"), [(0, 0)]);
    assert_eq!(error_byte("CfO_ErrorID0007 = 15, CfO_RxStateIgnoreMask = 0x40"), [(0, 0)]);
}

#[test]
fn a_detected_error_can_end_the_frame() {
    let odd = talker("parity = 'odd'", "abc");
    assert_eq!(texts(&port("CfO_RxStateIgnoreMask = 0x4000", &odd, "")), ["a", "b", "c"]);
    assert_eq!(texts(&port("CfO_RxStateIgnoreMask = 0x4040", &odd, "")), ["abc"]);
}

#[test]
fn a_wrong_baud_rate_garbles_the_bytes_and_check_warns() {
    let text = port(
        "phyBaud = 9600, phyParity = 78, CfO_ErrorID0007 = 15",
        &talker("baud = 115200", "The quick brown fox jumps over the lazy dog"),
        "",
    );
    assert!(
        scenario(&text).warnings()[0].message().contains("9600 8N1 and the other end 115200 8N1")
    );
    let recording = Recording::passing(&text);
    assert_ne!(recording.summary.signal("com.ErrorByte"), Some(Value::Integer(0)));
    // A character of the module lasts for twelve of the peer's.
    assert!((1..=4).contains(&recording.messages("com").concat().len()));
}

#[test]
fn a_program_that_reads_too_slowly_overruns_the_buffer_unless_a_handshake_stops_the_peer() {
    let flood = talker("", &"x".repeat(6000));
    let run = |registers: &str| {
        let text = port(&format!("phyBaud = 115200, CfO_ErrorID0007 = 8, {registers}"), &flood, "")
            .replace("registers =", "driver = { read_every = '100ms' }\nregisters =");
        let recording = Recording::passing(&text.replace("'3s'", "'6s'"));
        (
            recording.messages("com").concat().len(),
            recording.summary.signal("com.ErrorByte").unwrap(),
        )
    };
    let (bytes, error_byte) = run("");
    assert!((4096..6000).contains(&bytes) && error_byte == Value::Integer(8), "{bytes}");
    assert_eq!(run("hshRxF = 16, rxlLock = 600, rxlUnlock = 300"), (6000, Value::Integer(0)));
    assert_eq!(run("hssXOn = 17, hssXOff = 19"), (6000, Value::Integer(0)));
}

#[test]
fn cts_and_xoff_hold_the_transmitter() {
    let script = action(50, "set = { peer.ready = false }")
        + &send(100, "held")
        + &action(700, "set = { peer.ready = true }");
    let first_byte = |registers| {
        Recording::passing(&port(registers, "type = 'serial-script'", &script))
            .changes("peer.bytes_received")[1]
            .0
            .cycle(MS)
    };
    assert_eq!(first_byte(""), 103);
    assert_eq!(first_byte("hshTxF = 1"), 701);
    assert_eq!(first_byte("hshTxF = 1, hshInv = 1"), 103);
    assert_eq!(first_byte("hssXOn = 17, hssXOff = 19"), 701);
}

#[test]
fn rts_follows_the_register_that_drives_it() {
    let levels = |registers: &str, rest: &str| {
        let text = port(
            &format!("phyBaud = 1200, {registers}"),
            "type = 'serial-script'",
            &(send(100, "123456") + rest),
        );
        Recording::passing(&text)
            .changes("peer.cts")
            .iter()
            .skip(1)
            .map(|(time, _)| time.cycle(MS))
            .collect::<Vec<_>>()
    };
    assert_eq!(levels("hshClr = 16", ""), [0u64; 0]);
    assert_eq!(levels("hshClr = 16, hshInv = 16", ""), [12]);
    assert_eq!(
        levels("hshSet = 16", &action(500, "write = { com.hshSet = 0, com.hshClr = 16 }")),
        [12, 502]
    );
    // Six characters of 11 bits take 55 ms.
    assert_eq!(levels("hshFrm = 16", ""), [102, 157]);
}

#[test]
fn tx_framing_can_suppress_the_echo() {
    assert_eq!(texts(&port("hshFrm = 16", ECHO, &send(100, "hello"))), ["hello"]);
    assert_eq!(texts(&port("hshFrm = 80", ECHO, &send(100, "hello"))), [""; 0]);
}

#[test]
fn the_software_handshake_repeats_its_state() {
    let heard = |period| {
        let text = port(
            &format!("hssXOn = 17, hssXOff = 19, hssPeriod = {period}"),
            "type = 'serial-script'\nflow_control = 'none'",
            "",
        );
        Recording::passing(&text).summary.signal("peer.bytes_received").unwrap()
    };
    assert_eq!([heard(0), heard(500), heard(2000)], [0, 5, 1].map(Value::Integer));
}

#[test]
fn a_setting_takes_effect_when_the_interface_is_enabled_again() {
    let script = [
        action(100, "write = { com.phyBaud = 1200 }"),
        send(200, "a"),
        action(300, "write = { com.phyMode = 0 }"),
        send(400, "b"),
        action(500, "write = { com.phyMode = 2 }"),
        send(600, "c"),
    ];
    let received = Recording::passing(&port("", ECHO, &script.concat())).received("com");
    assert_eq!(received, [(MS * 205, b"a".to_vec()), (MS * 650, b"c".to_vec())]);
}

#[test]
fn the_canio_registers_act_like_their_namesakes() {
    let cases = [
        "phyData_CANIO = 7, phyStop_CANIO = 4, phyBaud_CANIO = 1200",
        "rxCto_CANIO = 200",
        "rxEomSize_CANIO = 3",
        "txEomSize_CANIO = 2, txCto_CANIO = 100",
        "hshTxF_CANIO = 1",
        "hshTxF_CANIO = 1, hshSet_CANIO = 16",
        "hshTxF_CANIO = 1, hshSet_CANIO = 16, hshInv_CANIO = 1",
        "hshTxF_CANIO = 1, hshRxF_CANIO = 16",
        "hshTxF_CANIO = 1, hshFrm_CANIO = 16",
        "hssXOn_CANIO = 97, hssXOff_CANIO = 122",
    ];
    let received = |model: &str, registers: &str| {
        let text = port(registers, ECHO, &send(100, "abcdefgh"))
            .replace("MTU = 27", "MTU = 7")
            .replace("registers =", &format!("function_model = '{model}'\nregisters ="));
        Recording::of(&scenario(&text), true).received("com")
    };
    let results = cases.map(|registers| {
        let plain = received("flatstream", &registers.replace("_CANIO", ""));
        assert_eq!(received("bus-controller", registers), plain, "{registers}");
        plain
    });
    assert!(results.windows(2).filter(|pair| pair[0] != pair[1]).count() >= 7, "{results:?}");
}

#[test]
fn the_bus_controller_model_has_other_addresses_and_at_most_seven_bytes() {
    let model = |text: String| {
        text.replace("registers =", "function_model = 'Bus controller'\nregisters =")
    };
    let text = model(port("268 = 1200, phyParity_CANIO = 78", ECHO, &send(100, "a")));
    assert!(x2xsim_scenarios::Scenario::parse(&text).unwrap_err().brief().contains("2 to 7"));
    let recording = Recording::passing(&text.replace("MTU = 27", "MTU = 7"));
    assert_eq!(recording.received("com")[0].0, MS * 146);
    assert!(
        recording.changes("com.ErrorByte").is_empty()
            && recording.summary.signal("com.ErrorByte").is_some()
    );
}

#[test]
fn a_scripted_device_answers_after_its_delay() {
    let device = "type = 'serial-script'\nreplies = [{ on_text = 'ID?', text = 'scale', after = '50ms' }, { on_hex = '05', hex = '06' }]";
    let script = send(100, "noise ID?") + &send(300, "\\u0005") + &send(400, "what?");
    let received = Recording::passing(&port("", device, &script)).received("com");
    assert_eq!(received, [(MS * 158, b"scale".to_vec()), (MS * 306, vec![6])]);
}

#[test]
fn a_modbus_slave_answers_the_specifications_examples() {
    let device = "type = 'modbus-slave'\nunit = 17\nholding_registers = { 1 = 0, 107 = [0xAE41, 0x5652, 0x4340] }";
    let request = |at, hex| action(at, &format!("send = 'com'\nhex = '{hex}'"));
    let recording = Recording::passing(&port(
        "",
        device,
        &(request(100, "11 03 006B 0003 7687") + &request(200, "11 06 0001 0003 9A9B")),
    ));
    assert_eq!(
        recording.messages("com").iter().map(hex::encode).collect::<Vec<_>>(),
        ["110306ae415652434049ad", "1106000100039a9b"]
    );
    assert_eq!(recording.summary.signal("peer.holding_registers.1"), Some(Value::Integer(3)));
}

#[test]
fn two_modules_talk_over_a_null_modem_cable() {
    let other = "[[module]]\nname = 'other'\ntype = 'X20CS1020'\nregisters = { phyMode = 2, InputMTU = 7, OutputMTU = 7 }\n";
    let script = send(100, "ping") + &action(100, "send = 'other'\ntext = 'pong'");
    let recording = Recording::passing(&port(
        "",
        "type = 'null-modem'\nto = 'other'",
        &format!("{other}{script}"),
    ));
    assert_eq!(
        [recording.received("com"), recording.received("other")],
        [[(MS * 106, b"pong".to_vec())], [(MS * 106, b"ping".to_vec())]]
    );
}

fn replayed(file: &std::path::Path, keys: &str) -> Vec<(Time, Vec<u8>)> {
    let device = format!("type = 'serial-replay'\nfile = '{}'\n{keys}", file.display());
    Recording::passing(&port("phyBaud = 9600, phyParity = 78, rxEomChar0 = 10", &device, ""))
        .received("com")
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

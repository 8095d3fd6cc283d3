//! CAN recordings that come in, and captures that go out.

use proptest::prelude::*;
use x2xsim_devices::field::can::Frame;
use x2xsim_scenarios::input::candump;
use x2xsim_scenarios::{Scenario, Time};
use x2xsim_tests::{Bench, Recording, bench, corpus, seeded};

const FRAMES: [&str; 5] =
    ["123#DEADBEEF", "18FEF100#0102030405060708", "001#", "700#R", "00010000#00000000"];

/// Replays `bus.log` from 1 s on, to a module in Flatstream at 250 kbit/s.
fn replay(duration: &str, rest: &str) -> String {
    format!(
        "format = 1\nduration = '{duration}'\npowerlink = {{ cycle = '1ms' }}\n\
         [[module]]\nname = 'can'\ntype = 'X67BC8780.L12'\nnode = 1\nfunction_model = 'flatstream'\n\
         registers = {{ ConfigBaudrate = 6, InputMTU = 27, OutputMTU = 27, FlatstreamMode = 3, Forward = 7 }}\n\
         [[device]]\nname = 'log'\ntype = 'can-replay'\nport = 'can.1'\nfile = 'bus.log'\nfrom = '1s'\n{rest}"
    )
}

fn replayed(log: impl AsRef<[u8]>, duration: &str, rest: &str) -> Recording {
    let bench = bench!();
    bench.write("bus.log", log);
    Recording::passing(
        &replay(duration, rest).replace("bus.log", bench.path("bus.log").to_str().unwrap()),
    )
}

/// Each frame, after its time in µs.
fn read(text: &str) -> Vec<String> {
    let log = candump::parse(text, "f").unwrap_or_else(|error| panic!("{error}"));
    log.records.iter().map(|record| format!("{} {}", record.time.micros(), record.frame)).collect()
}

#[test]
fn every_form_that_candump_writes_is_read() {
    for (text, expected) in [
        ("  \x1b[1;31mcan0\x1b[0m  123   [1]  01\x1b[0m\ncan0 124 [0]", ["0 123#01", "0 124#"]),
        (
            "(10.5) can0 123#01\n\n# note\n(10.500250) can0 00000123#R3 T",
            ["0 123#01", "250 00000123#R3"],
        ),
        (
            "(1,0) a 123#01.02\n(2) a 7ff#0102030405060708_F R",
            ["0 123#0102", "1000000 7FF#0102030405060708_F"],
        ),
        ("  can0  123   [2]  41 20   'A '\n  can0  18EEFF00   [0] ", ["0 123#4120", "0 18EEFF00#"]),
        (
            " (000.000000)  can0  RX - -  123   [1]  01\n (000.000100)  can0  TX - -  123   [2]  remote request",
            ["0 123#01", "100 123#R2"],
        ),
        (
            " (2024-02-29 23:59:59.999999)  can0  123   [0]\n (2024-03-01 00:00:00.000001)  can0  124   [0]",
            ["0 123#", "2 124#"],
        ),
        (
            "can0 123 [0]\ncan0 20000004 [8] 00 04 00 00 00 00 00 00   ERRORFRAME\n\tcontroller-problem{rx-error-warning}\ncan0 124 [0]",
            ["0 123#", "0 124#"],
        ),
    ] {
        assert_eq!(read(text), expected);
    }
}

#[test]
fn times_that_go_back_are_gaps_on_the_screen_and_keep_their_order_in_a_log() {
    for (text, expected) in [
        (
            "(0.0) c 001 [0]\n(0.005) c 002 [0]\n(0.001) c 003 [0]",
            ["0 001#", "5000 002#", "6000 003#"],
        ),
        ("(7.0) c 001#\n(7.005) c 002#\n(7.001) c 003#", ["0 001#", "5000 002#", "5000 003#"]),
    ] {
        assert_eq!(read(text), expected);
        assert!(
            candump::parse(text, "f").unwrap().remarks[0]
                .message()
                .starts_with("f, line 3: the time goes back")
        );
    }
}

#[test]
fn a_bad_line_is_refused_with_file_line_and_cause() {
    for (line, cause) in [
        ("(2.0) can0 123#0", "whole bytes"),
        ("(2.0) can0 1234#00", "`1234` is not a CAN identifier"),
        ("(2.0) can0 123#000000000000000000", "at most 8 bytes"),
        ("(2.0) can0 123##100", "CAN FD"),
        ("(2.0) can0 123 [12] 00", "CAN FD"),
        ("(2.0) can0 123 [2] 00", "not the data of a frame of length [2]"),
        ("(-2.0) can0 123#00", "`-2.0` is not a time"),
        ("can0 123#00", "some lines have a time"),
        ("(2.0) can0", "not a line of candump"),
    ] {
        let error = candump::parse(&format!("(1.0) can0 123#00\n{line}"), "bus.log").unwrap_err();
        assert!(
            error.message().starts_with("bus.log, line 2: ") && error.message().contains(cause),
            "{error}"
        );
        assert!(error.to_string().contains("help: "), "{error}");
    }
    assert_eq!(candump::parse("\n", "f").unwrap_err().message(), "f has no CAN frames");
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn both_formats_give_the_frame_back_and_no_damage_panics(
        (id, extended, micros) in any::<(u32, bool, u32)>(),
        data in prop::collection::vec(any::<u8>(), 0..=8),
        (place, removed, inserted) in (0..120usize, 0..4usize, "[]()#_'R{. \n\t0-9A-F+µ\\[]{0,4}"),
    ) {
        let frame = Frame::new(id, extended, &data);
        let (text, time) = (frame.to_string(), format!("({}.{:06})", micros / 1_000_000, micros % 1_000_000));
        let bytes: String = data.iter().map(|byte| format!(" {byte:02X}")).collect();
        let id = text.split('#').next().unwrap();
        let mut log = format!("(0.0) can0 {text}\n {time}  can0  {id}   [{}] {bytes}\n", data.len());
        prop_assert_eq!(read(&log), [format!("0 {text}"), format!("{micros} {text}")]);
        log.replace_range(place.min(log.len())..(place + removed).min(log.len()), &inserted);
        match candump::parse(&log, "f") {
            Ok(log) => prop_assert!(log.records.is_sorted_by_key(|record| record.time)),
            Err(error) => prop_assert!(error.message().starts_with('f')),
        }
    }
}

#[test]
fn a_log_keeps_its_times_and_can_be_repeated() {
    let run = replayed("(5.000) can0 001#\r\n(5.020) can0 002#\r\n", "1090ms", "every = '50ms'");
    let times: Vec<_> = run.received("can").iter().map(|(time, _)| time.micros() / 1000).collect();
    assert_eq!(times.iter().map(|time| time - times[0]).collect::<Vec<_>>(), [0, 20, 50, 70]);
}

#[test]
fn screen_output_goes_back_to_back() {
    let run = replayed("  can0  550   [8]  AA BB CC DD EE FF 0A 0B\n".repeat(100), "1100ms", "");
    // 100 frames of 115 bits take 46 ms.
    assert_eq!(
        [1023, 1045, 1046].map(|millis| run.value_at("log.frames_sent", Time::from_millis(millis))),
        [50.0, 97.0, 100.0]
    );
    assert_eq!(run.messages("can").len(), 100);
}

#[test]
fn a_log_of_several_buses_needs_an_interface() {
    let (bench, log) = (bench!(), "(1.0) can0 001#\n(1.0) can1 002#\n");
    bench.write("bus.log", log).write("s.toml", replay("2s", ""));
    assert!(
        Scenario::load(bench.path("s.toml"))
            .unwrap_err()
            .to_string()
            .contains("add `interface = \"can0\"`")
    );
    assert_eq!(replayed(log, "1100ms", "interface = 'can1'").messages("can"), [[0, 0, 0x40, 0]]);
}

#[test]
#[ignore = "needs the public test data"]
fn the_nmea_2000_log_reaches_the_controller_whole() {
    let log = std::fs::read_to_string(corpus("can/nmea2000-autopilot.log")).unwrap();
    let object = |line: &str| {
        let (id, data) = line.rsplit(' ').next().unwrap().split_once('#').unwrap();
        [
            &(u32::from_str_radix(id, 16).unwrap() << 3 | 1).to_le_bytes()[..],
            &hex::decode(data).unwrap(),
        ]
        .concat()
    };
    let objects: Vec<_> = log.lines().map(object).collect();
    assert_eq!(objects.len(), 2368);
    let lost_cycles =
        "[[fault]]\ntype = 'lost-cycle'\nlink = 'powerlink'\nat = '1s'\nprobability = 0.002";
    for rest in ["", lost_cycles] {
        assert!(replayed(&log, "19s", rest).messages("can") == objects);
    }
}

fn captured(rest: &str, option: &str) -> Bench {
    let bench = bench!();
    bench.write("bus.log", FRAMES.join("\n")).write("s.toml", replay("1010ms", rest));
    bench.call(&format!("run s.toml {option}")).exits(0);
    bench
}

#[test]
#[ignore = "needs tshark"]
fn tshark_shows_the_frames_and_the_errors() {
    let bench =
        captured("[[fault]]\ntype = 'can-noise'\nport = 'can.1'\nat = '1s'", "--pcap c.pcapng");
    let frames = bench.tool("tshark -r c.pcapng -Y can.id -T fields -E separator=, -e frame.interface_name -e can.id -e can.flags.xtd -e can.flags.rtr -e can.len -e data.data",
    );
    let expected = [
        "291,0,0,4,deadbeef",
        "419361024,1,0,8,0102030405060708",
        "1,0,0,0,",
        "1792,0,1,0,",
        "65536,1,0,4,00000000",
    ];
    assert_eq!(
        frames.lines().collect::<Vec<_>>(),
        expected.map(|fields| format!("can.CAN,{fields}"))
    );
    // A try takes 86 bits or a few more, so the CRC delimiters of three lie within the cycle.
    assert_eq!(bench.tool("tshark -r c.pcapng -Y can.err.prot.type.form==1").lines().count(), 3);
    assert_eq!(bench.tool("tshark -r c.pcapng -Y _ws.malformed"), "");
}

#[test]
#[ignore = "needs sigrok-cli"]
fn sigrok_decodes_the_wire_to_the_frames_sent() {
    // With a fault on a free port, the levels come from the controllers, bit by bit.
    for rest in ["", "[[fault]]\ntype = 'can-break'\nport = 'can.8'\nfor = 'forever'"] {
        let bench = captured(rest, "--wires w.vcd");
        let decoded = bench.tool("sigrok-cli -I vcd:downsample=250 -i w.vcd -P can:can_rx=can.CAN:nominal_bitrate=250000 -A can=fields:warnings",
        );
        let frames: Vec<_> = decoded.split("Start of frame").skip(1).collect();
        assert_eq!(frames.len(), FRAMES.len(), "{decoded}");
        for (fields, frame) in
            frames.into_iter().zip(FRAMES.map(|text| candump::parse_frame(text).unwrap()))
        {
            let data = frame
                .data()
                .iter()
                .enumerate()
                .map(|(place, byte)| format!("Data byte {place}: 0x{byte:02x}"));
            let others = [
                format!("Identifier: {} ", frame.id()),
                format!("CRC-15 sequence: 0x{:04x}", frame.crc()),
                "ACK slot: ACK".to_owned(),
                "End of frame".to_owned(),
            ];
            data.chain(others)
                .for_each(|field| assert!(fields.contains(&field), "no {field} in {fields}"));
            assert!(!fields.contains("must"), "{fields}");
        }
    }
}

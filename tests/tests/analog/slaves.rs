//! The slaves' commands, through the bridge.

use x2xsim_tests::Recording;

use crate::*;

const RECORDING_A: &str = "revision = 5\nmanufacturer = 0x15\ndevice_type = 2\ndevice_id = 0x0D9143\n\
                           device_revision = 3\nsoftware_revision = 0x0F\nhardware_revision = 2\n";
const PROCESS: &str = "unit = 'bar'\nrange = [0, 10]\nlimits = [-1, 40]\npv = 5\nsv = 32.5\nsv_unit = 'degC'\ntag = '@ABCDEFG'\n";

/// Sends each command with its data to the long address, and compares the two status bytes and the data.
fn converse(keys: &str, address: &str, dialogue: &[(&str, &str)]) -> Recording {
    let bytes = |digits: &str| hex::decode(digits.replace(' ', "")).unwrap();
    let send = |(request, _): &(&str, &str)| {
        let (command, data) = request.split_at(2);
        action(
            2000,
            &format!(
                "send = 'm'\nhex = '01 82 {address} {command} {:02x} {data}'",
                bytes(data).len()
            ),
        )
    };
    let keys = "hart_status_interval = 'forever'\n".to_owned()
        + &transmitter(keys)
        + &dialogue.iter().map(send).collect::<String>();
    let run = Recording::passing(&rig(
        "AI",
        "fast",
        "30s",
        "HartMode_1 = 1, InputMTU = 7, OutputMTU = 7",
        &keys,
    ));
    let replies = run.messages("m");
    assert_eq!(replies.len(), dialogue.len());
    for (reply, (request, expected)) in replies.iter().zip(dialogue) {
        // `..` stands for a time stamp.
        let (expected, stamp) =
            expected.strip_suffix("..").map_or((*expected, 0), |rest| (rest, 4));
        assert_eq!(
            hex::encode(&reply[9..reply.len() - stamp]),
            hex::encode(bytes(expected)),
            "{request}"
        );
    }
    run
}

#[test]
fn a_slave_with_the_identity_of_a_recorded_transmitter_answers_with_its_bytes() {
    let keys = transmitter(&format!("{RECORDING_A}pv = 5"))
        + &action(2000, "send = 'm'\nhex = '01 02 80 00 00'");
    for fidelity in FIDELITIES {
        let frames = master::frames(&rig(
            "AI",
            fidelity,
            "3s",
            "HartMode_1 = 1, InputMTU = 7, OutputMTU = 7",
            &keys,
        ));
        assert_eq!(hex::encode(&frames[2].1), "0280000082");
        assert_eq!(hex::encode(&frames[3].1), "0680000e0000fe15020505030f10000d9143a2");
    }
}

#[test]
fn revision_5_reads() {
    let spaces = |groups| "820820".repeat(groups);
    converse(
        &format!("{RECORDING_A}{PROCESS}"),
        "95020D9143",
        &[
            ("01", "0000 07 40A00000"),
            ("02", "0000 41400000 42480000"),
            ("03", "0000 41400000 07 40A00000 20 42020000"),
            ("09 00", "4000"),
            ("0B 001083105187", "0000 FE15020505030F10000D9143"),
            ("0B 001083105188", "FF00"),
            ("0C", &format!("0000 {}", spaces(8))),
            ("0D", &format!("0000 001083105187 {} 010164", spaces(4))),
            ("0F", "0000 FA 00 07 41200000 00000000 00000000 00 15"),
            ("10", "0000 0D9143"),
            ("21 01 F5 07", "0000 01 20 42020000 F5 27 41400000 07 FA 7FA00000"),
            ("21", "0500"),
            ("C8", "4000"),
        ],
    );
}

#[test]
fn revision_5_writes_change_the_current_and_the_status() {
    let (message, labels) = ("041041".repeat(8), "0C30C3".repeat(7));
    let run = converse(
        &format!("{RECORDING_A}{PROCESS}"),
        "95020D9143",
        &[
            (&format!("11 {message}"), &format!("0040 {message}")),
            ("0C", &format!("0040 {message}")),
            ("12 00", "0540"),
            (&format!("12 {labels}"), &format!("0040 {labels}")),
            ("26", "0000"),
            ("23 07 42C80000 00000000", "0B00"),
            ("23 06 41A00000 00000000", "1200"),
            ("23 07 40800000 00000000", "0044 07 40800000 00000000"),
            ("30", "0044 0000000000000000 01 0000000000"),
            ("28 41F00000", "0344"),
            ("28 40C00000", "0048 40C00000"),
            ("28 00000000", "0044 00000000"),
            ("06 10", "0244"),
            ("06 03", "0048 03"),
            ("28 40C00000", "0B48"),
            ("6B 01", "0048 01"),
            ("6C 09", "0248"),
        ],
    );
    let currents: Vec<_> = run.changes("pt.current").into_iter().map(|(_, value)| value).collect();
    assert_eq!(currents, ["12", "20.5", "6", "20.5", "4"]);
}

#[test]
fn revision_7_has_the_longer_layouts() {
    converse(
        &format!("manufacturer = 0x26\ndevice_type = 0x264E\ndevice_id = 0xD2\n{PROCESS}"),
        "A64E0000D2",
        &[
            ("00", "0000 FE264E 05 07 01 01 08 00 0000D2 05 01 0000 00 0026 0026 01"),
            ("09 00 F7 03", "0000 00 00000740A00000C0 F7002042020000C0 0300FA7FA0000030 .."),
            ("0F", "0000 FA 00 07 41200000 00000000 00000000 00 FA 00"),
            ("6C 0009 00", "0040 0009 00"),
            ("6D 00 00", "0040 00 00"),
            ("06 20 01", "0040 20 01"),
            ("26 0001", "0940"),
            ("26 0003", "0000 0003"),
        ],
    );
    converse(
        "pv = 50\nlimits = [0, 10]\nwrite_protected = true",
        "8001000001",
        &[("06 01", "0701")],
    );
}

#[test]
fn a_restart_and_a_malfunction_reach_the_status_word() {
    let expect = |status, by| {
        format!("[[expect]]\nsignal = 'm.PvNodeComStatus01'\nequals = {status}\nby = '{by}s'\n")
    };
    let keys = transmitter("pv = 5")
        + &action(3000, "set = { 'pt.malfunction' = true }")
        + &fault("open-wire", 5000, 10, "port = 'm.1'")
        + &expect(0x20, 1)
        + &expect(0x90, 5)
        + &expect(0xb0, 8);
    assert_eq!(
        last(
            &Recording::passing(&rig("AI", "fast", "9s", "AnMode_1 = 23", &keys)),
            "PvNodeComStatus01_01"
        ),
        144.0
    );
}

/// The bits are HART's. The data sheets have bits 0 and 1 the other way round.
#[test]
fn limits_saturation_and_commands_reach_the_status_word() {
    let status = |keys: &str| {
        let text = rig("AI", "fast", "6s", "InputMTU = 7, OutputMTU = 7", keys);
        last(&Recording::passing(&text), "PvNodeComStatus01_01")
    };
    let others = "pv = 5\nsv = 2\ntv = 3\nqv = 4\n";
    for (keys, expected) in [
        ("limits = [0, 5]\nsv_limits = [0, 2]\ntv_limits = [3, 9]\nqv_limits = [0, 9]", 0.0),
        ("limits = [0, 4]", 1.0),
        ("sv_limits = [0, 1]", 2.0),
        ("tv_limits = [4, 9]", 2.0),
        ("qv_limits = [0, 3]", 2.0),
        ("range = [0, 4]", 4.0),
    ] {
        assert_eq!(status(&transmitter(&format!("{others}{keys}"))), expected, "{keys}");
    }
    // Command 40 fixes the current, and command 108 changes the configuration.
    for (command, expected) in [("28 04 40C00000", 0x08), ("6C 01 03", 0x40)] {
        let send = action(2000, &format!("send = 'm'\nhex = '01 82 8001000001 {command}'"));
        assert_eq!(status(&(transmitter(others) + &send)), f64::from(expected));
    }
}

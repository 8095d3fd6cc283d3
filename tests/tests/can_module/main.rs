//! The X67BC8780.L12 in its function models, as the controller's program sees it.

mod flat;
mod interface;

use proptest::prelude::*;
use x2xsim_scenarios::{Scenario, Time, Value};
use x2xsim_tests::{Recording, bench, scenario, seeded};

const FLATSTREAM: &str = "InputMTU = 27, OutputMTU = 27, FlatstreamMode = 3, Forward = 7";

/// A module `can` at 250 kbit/s, which runs well before 1 s. `rest` goes on in its table.
fn hub(model: &str, registers: &str, rest: &str) -> String {
    format!(
        "format = 1\nduration = '1300ms'\npowerlink = {{ cycle = '1ms' }}\n\
         [[module]]\nname = 'can'\ntype = 'X67BC8780.L12'\nnode = 1\nfunction_model = '{model}'\n\
         registers = {{ ConfigBaudrate = 6, {registers} }}\n{rest}"
    )
}

fn node(keys: &str) -> String {
    format!("[[device]]\nname = 'peer'\ntype = 'can-node'\nport = 'can.1'\n{keys}\n")
}

/// Sends frames with the numbers from 1 as their data, all at 1 s.
fn burst(count: u8) -> String {
    let frames: String = (1..=count)
        .map(|number| format!("{{ frame = '123#{number:02X}00000000000000', at = '1s' }},"))
        .collect();
    node(&format!("frames = [{frames}]"))
}

/// Times count in ms from 1 s.
fn at(millis: u64) -> Time {
    Time::from_millis(1000 + millis)
}

fn write(millis: u64, pairs: &str) -> String {
    format!("[[action]]\nat = '{}'\nwrite = {{ can = {{ {pairs} }} }}\n", at(millis))
}

fn send(millis: u64, hex: &str) -> String {
    format!("[[action]]\nat = '{}'\nsend = 'can'\nhex = '{hex}'\n", at(millis))
}

fn fault(kind: &str, target: &str, millis: u64, span: &str) -> String {
    format!("[[fault]]\ntype = '{kind}'\n{target}\nat = '{}'\nfor = '{span}'\n", at(millis))
}

/// Hands over one object in each cycle.
fn objects(count: u64) -> String {
    (1..=count)
        .map(|number| {
            write(number, &format!("TXCount = {number}, TXDataSize = 1, TXDataByte0 = {number}"))
        })
        .collect()
}

fn values(run: &Recording, signal: &str) -> Vec<i64> {
    run.changes(signal).iter().map(|(_, value)| value.parse().unwrap()).collect()
}

fn value(run: &Recording, signal: &str, millis: u64) -> i64 {
    run.value_at(signal, at(millis)) as i64
}

#[test]
fn every_stream_carries_objects_of_each_kind_both_ways() {
    let peer = node(
        "replies = [{ on = '123#DEAD', frame = '1FFFFFFF#0102030405060708' }, { on = '001#R2', frame = '7FF#R3', after = '2ms' }]",
    );
    let rest = peer
        + &send(0, "00 00 60 24 DE AD BE EF")
        + &send(0, "02 00 20 00 00 00")
        + &send(0, "00 00 60 24 DE");
    for (model, registers) in [
        ("flatstream", FLATSTREAM),
        ("flatstream", "InputMTU = 2, OutputMTU = 2"),
        ("stream", "AsynSize = 8"),
        ("cyclic-stream", ""),
    ] {
        let run = Recording::passing(&hub(model, registers, &rest).replace("1300ms", "1600ms"));
        let messages: Vec<_> = run.messages("can").iter().map(hex::encode).collect();
        assert_eq!(messages, ["f9ffffff0102030405060708", "0200e0ff000000"], "{model}");
    }
}

#[test]
fn a_stream_holds_the_controller_back_instead_of_losing_objects() {
    let traffic =
        "[[traffic]]\nmodule = 'can'\nsize = [4, 12]\nevery = '1ms'\nfrom = '1s'\ncount = 100\n";
    let rest = node("") + traffic + &fault("can-break", "port = 'can.1'", 0, "100ms");
    for (model, registers) in [("flatstream", FLATSTREAM), ("cyclic-stream", "")] {
        let run = Recording::passing(&hub(model, registers, &rest).replace("1300ms", "3s"));
        assert_eq!(
            [99, 1999].map(|millis| value(&run, "peer.frames_received", millis)),
            [0, 100],
            "{model}"
        );
    }
}

#[test]
fn a_stream_that_is_too_slow_overruns_and_says_so() {
    let run = Recording::passing(&hub(
        "flatstream",
        "InputMTU = 15, OutputMTU = 7, CfO_ErrorID0007 = 8",
        &format!("receive_buffer = 10\n{}", burst(40)),
    ));
    assert_eq!(run.messages("can").len() as i64 + value(&run, "can.overruns", 299), 40);
    assert_eq!(values(&run, "can.CANErrorState"), [0, 8]);
}

#[test]
fn errors_show_if_enabled_and_stay_until_acknowledged_and_gone() {
    let rest = [
        node(""),
        send(0, "00000000"),
        fault("can-noise", "port = 'can.1'", 0, "16ms"),
        write(50, "QuitCANwarning = 1, QuitCANbusoff = 1"),
        write(70, "'CAN error acknowledgment' = 2"),
        write(90, "CANErrorAcknowledgment = 0"),
        fault("can-break", "port = 'can.1'", 100, "100ms"),
        send(100, "00000000"),
        write(150, "QuitCANpassive = 1"),
    ];
    for (enabled, states) in [(15, &[0, 1, 3, 7, 2, 0, 1, 3, 1][..]), (4, &[0, 4, 0]), (0, &[0])] {
        let run = Recording::passing(&hub(
            "flatstream",
            &format!("{FLATSTREAM}, CfO_ErrorID0007 = {enabled}"),
            &rest.concat(),
        ));
        assert_eq!(values(&run, "can.CANErrorState"), states);
        assert_eq!(value(&run, "can.CANErrorState", 199), enabled & 3);
        assert_eq!(value(&run, "peer.frames_received", 299), 2);
    }
}

#[test]
fn the_bit_rate_can_change_at_run_time() {
    let peer = node("baud = 125000\nframes = [{ frame = '123#01', at = '1s' }]");
    let run = Recording::passing(&hub("stream", "", &(peer + &write(100, "ConfigBaudrate = 5"))));
    assert!(value(&run, "can.errors", 100) > 0);
    assert!(matches!(run.received("can")[..], [(time, _)] if time > at(100)));
}

#[test]
fn a_disabled_interface_neither_acknowledges_nor_sends() {
    let text = hub("flat", "", &(burst(1) + &objects(2))).replace("ConfigBaudrate = 6, ", "");
    assert!(scenario(&text).warnings()[0].message().contains("disabled"));
    let run = Recording::passing(&text);
    assert_eq!(
        ["can.RXCount", "peer.frames_received", "peer.tec"].map(|signal| value(&run, signal, 99)),
        [0, 0, 128]
    );
}

#[test]
fn a_reset_empties_the_buffers_and_the_module_comes_back() {
    let rest = node("frames = [{ frame = '123#01', at = '1010ms' }]")
        + &send(0, "00000000")
        + &fault("module-restart", "module = 'can'", 8, "10ms");
    let run = Recording::passing(&hub(
        "flatstream",
        &format!("{FLATSTREAM}, ConfigTXtrigger = 2"),
        &rest,
    ));
    assert_eq!((run.messages("can").len(), value(&run, "peer.frames_received", 299)), (1, 0));
    assert!(value(&run, "peer.errors", 299) > 16);
}

#[test]
fn a_hub_without_power_connects_nothing_even_from_the_start() {
    let listener = node("").replace("peer", "listener").replace("can.1", "can.2");
    let devices = node("frames = [{ frame = '123#01', at = '100ms' }]") + &listener;
    for from in [0, 50] {
        let span = 1000 - from;
        let pulled = format!(
            "[[fault]]\ntype = 'module-pulled'\nmodule = 'can'\nat = '{from}ms'\nfor = '{span}ms'"
        );
        let run = Recording::passing(&hub("flat", "", &format!("{devices}{pulled}")));
        assert_eq!([0, 10].map(|millis| value(&run, "listener.frames_received", millis)), [0, 1]);
    }
}

fn further_hub(name: &str, number: u8) -> String {
    format!(
        "[[module]]\nname = '{name}'\ntype = 'X67BC8780.L12'\nnode = {number}\nfunction_model = 'flatstream'\nregisters = {{ ConfigBaudrate = 6, {FLATSTREAM} }}\n"
    )
}

fn cable(from: &str, to: &str) -> String {
    format!(
        "[[device]]\nname = '{}'\ntype = 'can-cable'\nport = '{from}'\nto = '{to}'\n",
        from.replace('.', "-")
    )
}

#[test]
fn cables_join_hubs_in_any_order_and_a_break_parts_them() {
    let hubs = further_hub("b", 2)
        + &further_hub("c", 3)
        + &node("").replace("can.1", "c.5")
        + &cable("c.1", "b.1")
        + &cable("b.2", "can.2");
    let rest = send(0, "0000602401")
        + &fault("can-break", "port = 'c.1'", 50, "50ms")
        + &send(60, "0000602402");
    let run = Recording::passing(&hub("flatstream", FLATSTREAM, &(hubs + &rest)));
    assert_eq!(
        [
            run.messages("b").len(),
            run.messages("c").len(),
            value(&run, "peer.frames_received", 99) as usize
        ],
        [2, 1, 1]
    );
}

#[test]
fn check_knows_the_limits_and_the_usual_slips() {
    let remarks = |registers: &str, rest: &str| match Scenario::parse(&hub("flat", registers, rest))
    {
        Ok(scenario) => scenario.warnings().iter().map(ToString::to_string).collect(),
        Err(error) => error.to_string(),
    };
    assert_eq!(
        remarks("ConfigSJW = 4, ConfigSPO = 1", &node("length = '100m'\nsample_point = '68.75%'")),
        ""
    );
    for (registers, rest, expected) in [
        ("", node("length = '101m'"), "allows a branch of 100 m, not 101 m"),
        ("", node("length = '0.7km'"), "`ConfigBaudrate = 3`"),
        ("", node("length = '1001m'"), "no bit rate reaches this far"),
        ("", node("length = '26m'\nbaud = 500000"), "allows a branch of 25 m"),
        ("", node("sample_point = '75%'"), "the hub samples at 81.25 %"),
        ("ConfigSJW = 1", node("sample_point = '87.5%'"), "the hub samples at 93.75 %"),
        ("", node("sample_point = '100%'"), "error: no CAN node samples there"),
        ("", node("baud = 125000"), "250000 bit/s and the other end 125000"),
        ("", node("frames = [{ frame = '110#0011', every = '134us' }]"), "need 200 % of the bus"),
        ("", node("frames = [{ frame = '800#00' }]"), "`800` is not a CAN identifier"),
        ("", node("frames = [{ frame = '123#', count = 2 }]"), "add `every`"),
        ("", node("frames = [{ frame = '123#', at = '1s', every = '1s' }]"), "`from` and `every`"),
        (
            "",
            write(0, "TXIdent = 0x918"),
            "0x00000918 that this module gets at 1s has reserved bits",
        ),
        ("Cfo_FIFOTXlimit = 2, ConfigTXtrigger = 3", String::new(), "nothing is ever transmitted"),
        (
            "",
            further_hub("b", 2) + &cable("can.1", "b.1") + &cable("b.2", "can.2"),
            "closes a loop",
        ),
        ("", fault("can-noise", "port = 'can.9'", 0, "1ms"), "\"can.1\" to \"can.8\""),
    ] {
        let said: String = remarks(registers, &rest);
        assert!(said.contains(expected), "no {expected:?} in {said}");
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn no_mix_of_faults_breaks_a_promise_or_depends_on_skipping(
        model in prop::sample::select(&["flat", "flatstream", "stream", "cyclic-stream"]),
        baud in prop::sample::select(&[250_000, 250_000, 251_000, 125_000]),
        faults in prop::collection::vec((0..7usize, 0..3usize, 0..100u64, 1..30u64), 0..6),
    ) {
        let mut rest = further_hub("b", 2) + &cable("can.2", "b.1");
        rest += &node(&format!("baud = {baud}\nframes = [{{ frame = '123#01', from = '990ms', every = '1300us', count = 90 }}]"));
        rest += "[[traffic]]\nmodule = 'b'\nsize = [4, 12]\nevery = '3ms'\nfrom = '1s'\ncount = 30\n";
        rest += &if model == "flat" { objects(30) } else { send(5, "0000602402") };
        for (kind, place, millis, span) in faults {
            let kind = ["can-noise", "can-break", "can-short", "can-stuck-dominant", "module-pulled", "module-restart", "checksum"][kind];
            let target = match kind.starts_with("can-") {
                true => format!("port = '{}'", ["can.1", "can.2", "b.1"][place]),
                false => format!("module = '{}'", ["can", "b"][place % 2]),
            };
            rest += &fault(kind, &target, millis, &format!("{span}ms"));
        }
        let stream = if model == "flatstream" { FLATSTREAM } else if model == "flat" { "Cfo_TXRXinfoFlags = 3" } else { "" };
        let run = Recording::passing(&hub(model, &format!("CfO_ErrorID0007 = 15, {stream}"), &rest));
        prop_assert_eq!(value(&run, "can.ModuleOk", 299), 1);
    }
}

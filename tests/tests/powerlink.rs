//! POWERLINK: boot, faults, SDO, multiplexing and the time of a cycle.

use x2xsim_scenarios::{Scenario, Time, Value};
use x2xsim_tests::{Recording, bench, bus_controllers, scenario};

const MS: Time = Time::from_millis(1);

/// Two bus controllers, `rack1` and `rack2`, with `com1` and `com2` behind them.
fn network(keys: &str, rest: &str) -> String {
    bus_controllers(2, "1ms", "3s").replace("[powerlink]\n", &format!("[powerlink]\n{keys}\n"))
        + rest
}

fn entry(list: &str, keys: &str) -> String {
    format!("[[{list}]]\n{}\n", keys.replace("; ", "\n"))
}

fn states<'a>(recording: &'a Recording, subject: &str, from: u64) -> Vec<&'a str> {
    recording
        .changes(&format!("{subject}.nmt"))
        .into_iter()
        .filter(|(time, _)| *time >= MS * from)
        .map(|(_, state)| state)
        .collect()
}

fn outages(recording: &Recording) -> [usize; 2] {
    ["com1.ModuleOk", "com2.ModuleOk"].map(|signal| {
        assert_eq!(
            recording.summary.signal(signal),
            Some(Value::Integer(1)),
            "{signal} has not come back"
        );
        recording.changes(signal).len() / 2 - 1
    })
}

const TO_OPERATIONAL: [&str; 4] =
    ["PRE_OPERATIONAL_1", "PRE_OPERATIONAL_2", "READY_TO_OPERATE", "OPERATIONAL"];

#[test]
fn both_sides_boot_through_the_states_in_order() {
    let recording = Recording::passing(&network("", ""));
    assert_eq!(states(&recording, "powerlink", 0), [&["NOT_ACTIVE"][..], &TO_OPERATIONAL].concat());
    // It is reset once for all nodes, and once when it has been configured.
    let resets = [
        "INITIALISING",
        "NOT_ACTIVE",
        "PRE_OPERATIONAL_1",
        "NOT_ACTIVE",
        "PRE_OPERATIONAL_1",
        "NOT_ACTIVE",
    ];
    assert_eq!(states(&recording, "rack2", 0), [&resets[..], &TO_OPERATIONAL].concat());
}

#[test]
fn a_few_nodes_are_synchronised_within_two_seconds_at_any_usual_cycle() {
    for cycle in ["200us", "400us", "2ms", "10ms", "20ms"] {
        let summary = scenario(&bus_controllers(5, cycle, "2s")).run();
        assert_eq!(summary.signal("com5.InputSequence"), Some(Value::Integer(0x99)), "{cycle}");
    }
}

#[test]
fn all_239_nodes_boot_and_carry_messages() {
    let traffic: String = (1..=239)
        .map(|node| {
            entry("traffic", &format!("module = 'com{node}'; size = 20; every = '1s'; count = 3"))
        })
        .collect();
    let summary = scenario(&(bus_controllers(239, "10ms", "15s") + &traffic)).run();
    assert!(summary.passed());
    assert_eq!(
        summary.streams.iter().map(|stream| stream.input.messages).collect::<Vec<_>>(),
        [3; 239]
    );
}

#[test]
fn a_node_that_hears_nothing_goes_to_basic_ethernet_and_still_joins() {
    let recording = Recording::passing(&network(
        "basic_ethernet_timeout = '1s'",
        &entry("fault", "type = 'cable-break'; after = 'rack1'; for = '2s'"),
    ));
    assert_eq!(
        recording.changes("rack2.nmt")[2..4],
        [(MS * 1050, "BASIC_ETHERNET"), (MS * 2000, "PRE_OPERATIONAL_1")]
    );
    assert_eq!(outages(&recording), [0, 0]);
}

#[test]
fn two_lost_cycles_drop_the_nodes_unless_two_clean_ones_part_them() {
    let lose = |keys, second| {
        let faults = [1000, second].map(|at| {
            entry("fault", &format!("type = 'lost-cycle'; link = 'powerlink'; at = '{at}ms'"))
        });
        Recording::passing(&network(keys, &faults.concat()))
    };
    assert_eq!(outages(&lose("", 1001)), [1, 1]);
    assert_eq!(outages(&lose("", 1002)), [1, 1]);
    assert_eq!(outages(&lose("error_threshold = 0", 1001)), [0, 0]);
    assert_eq!(outages(&lose("error_threshold = 17", 1001)), [0, 0]);
    let survived = lose("", 1003);
    assert_eq!(outages(&survived), [0, 0]);
    assert_eq!(
        ["rack1.LossSoC", "rack1.LossPRes", "rack1.LossPReq"]
            .map(|name| survived.summary.signal(name).unwrap()),
        [2, 2, 0].map(Value::Integer)
    );
    assert_eq!(lose("", 1001).changes("com1.ModuleOk")[2], (MS * 1002, "0"));
}

#[test]
fn each_lost_or_damaged_frame_is_counted_where_it_is_missed() {
    let counters = ["LossSoC", "LossPReq", "LossPRes", "LossSoA", "CrcErrors"];
    let cases = [
        ("lost", "SoC", [1, 0, 0, 0, 0]),
        ("lost", "PReq", [0, 1, 1, 0, 0]),
        ("lost", "PRes", [0, 0, 1, 0, 0]),
        ("lost", "SoA", [0, 0, 0, 1, 0]),
        ("damaged", "PReq", [0, 1, 1, 0, 1]),
        ("damaged", "SoC", [1, 0, 0, 0, 1]),
    ];
    for (how, frame, expected) in cases {
        let hit = |cycles| {
            Recording::passing(&network(
                "",
                &entry(
                    "fault",
                    &format!(
                        "type = '{how}-frame'; frame = '{frame}'; node = 'rack2'; at = '1s'; for = '{cycles}ms'"
                    ),
                ),
            ))
        };
        let once = hit(1);
        assert_eq!(
            counters.map(|counter| once.summary.signal(&format!("rack2.{counter}")).unwrap()),
            expected.map(Value::Integer),
            "{how} {frame}"
        );
        assert_eq!([outages(&once), outages(&hit(2))], [[0, 0], [0, 1]], "{how} {frame}");
    }
}

#[test]
fn damaged_responses_restart_the_whole_network() {
    let recording = Recording::passing(&network(
        "",
        &entry(
            "fault",
            "type = 'damaged-frame'; frame = 'PRes'; node = 'rack2'; at = '1s'; for = '2ms'",
        ),
    ));
    assert_eq!(
        (states(&recording, "powerlink", 1000), outages(&recording)),
        (TO_OPERATIONAL.to_vec(), [1, 1])
    );
}

#[test]
fn a_node_without_power_takes_its_modules_along_and_boots_again_without_a_download() {
    let recording = Recording::passing(&network(
        "",
        &entry("fault", "type = 'node-power-loss'; node = 'rack1'; at = '1s'; for = '500ms'"),
    ));
    assert_eq!(
        states(&recording, "rack1", 1000),
        [&["OFF", "INITIALISING", "NOT_ACTIVE"][..], &TO_OPERATIONAL].concat()
    );
    assert_eq!(recording.changes("com1.state")[3], (MS * 1001, "OFF"));
    assert_eq!(outages(&recording), [1, 0]);
}

#[test]
fn a_controller_restart_boots_the_network_again() {
    let recording = Recording::passing(&network(
        "",
        &entry("fault", "type = 'controller-restart'; at = '1s'; for = '100ms'"),
    ));
    assert_eq!(
        states(&recording, "powerlink", 1000),
        [&["OFF", "NOT_ACTIVE"][..], &TO_OPERATIONAL].concat()
    );
    assert_eq!(outages(&recording), [1, 1]);
}

#[test]
fn a_node_can_be_stopped_and_started() {
    let script = [
        stop_then("StartNode"),
        entry(
            "expect",
            "signal = 'rack1.NmtState'; equals = 'STOPPED'; from = '1002ms'; until = '2s'",
        ),
    ];
    let recording = Recording::passing(&network("", &script.concat()));
    assert_eq!(
        states(&recording, "rack1", 1000),
        [&["STOPPED"][..], &TO_OPERATIONAL[1..]].concat()
    );
    assert_eq!(outages(&recording), [1, 0]);
}

fn stop_then(command: &str) -> String {
    entry("action", "at = '1s'; nmt = { rack1 = 'StopNode' }")
        + &entry("action", &format!("at = '2s'; nmt = {{ rack1 = '{command}' }}"))
}

fn sdo(at: &str, keys: &str) -> String {
    entry("action", &format!("at = '{at}'; sdo = {{ node = 'rack1', {keys} }}"))
}

#[test]
fn a_stopped_node_starts_although_the_command_is_lost() {
    let lost = entry("fault", "type = 'lost-frame'; frame = 'ASnd'; at = '2s'; for = '3ms'");
    for keys in ["", "error_threshold = 0"] {
        let recording = Recording::passing(&network(keys, &(stop_then("StartNode") + &lost)));
        assert_eq!(outages(&recording), [1, 0], "{keys}");
    }
}

#[test]
fn sdo_still_works_after_a_stopped_node_has_restarted_unnoticed() {
    let rest = [
        sdo("900ms", "index = 0x1000"),
        stop_then("StartNode"),
        entry("fault", "type = 'node-power-loss'; node = 'rack1'; at = '1200ms'; for = '5ms'"),
        sdo("2500ms", "index = 0x1f93, subindex = 1"),
    ];
    let recording = Recording::passing(&network("", &rest.concat()));
    assert!(matches!(recording.changes("rack1.sdo.1f93.01")[..], [(_, "0x01")]));
}

#[test]
fn a_configured_node_refuses_other_start_up_values_in_any_state() {
    let rest = [
        stop_then("ResetNode"),
        entry("fault", "type = 'lost-cycle'; link = 'powerlink'; at = '1200ms'; for = '5ms'"),
        entry("expect", "signal = 'rack1.NmtState'; equals = 'PRE_OPERATIONAL_2'; at = '1500ms'"),
        // phyBaud = 0.
        sdo("1500ms", "index = 0x2101, subindex = 0x64, hex = '0c000405 00000000'"),
        entry("expect", "signal = 'com1.phyBaud'; equals = 115200"),
    ];
    let recording = Recording::passing(&network("", &rest.concat()));
    assert_eq!(recording.changes("rack1.sdo.2101.64")[0].1, "abort 0x08000022");
}

#[test]
fn sdo_reads_and_writes_objects_and_aborts_with_the_standards_codes() {
    let all_ids = format!("0x1e1fcf1f{}", "0000".repeat(251));
    let cases = [
        (0x1018, 1, "", "0x6c000001"),
        (0x1006, 0, "", "0xe8030000"),
        (0x21ff, 7, "", &all_ids),
        (0x1c0b, 3, "28000000", "written"),
        (0x5555, 0, "", "abort 0x06020000"),
        (0x1018, 9, "", "abort 0x06090011"),
        (0x1000, 0, "00000000", "abort 0x06010002"),
        (0x1c0b, 3, "28", "abort 0x06070013"),
        (0x1c0b, 3, "2800000000", "abort 0x06070012"),
        (0x1a00, 1, "0010000000002000", "abort 0x06040041"),
        (0x1006, 0, "d0070000", "abort 0x08000022"),
        (0x2101, 0x22, "0c000405d2040000", "abort 0x06090030"),
    ];
    for (index, subindex, value, expected) in cases {
        let value = if value.is_empty() { String::new() } else { format!(", hex = '{value}'") };
        let action = sdo("0s", &format!("index = {index}, subindex = {subindex}{value}"));
        let recording = Recording::passing(&network("", &action));
        assert_eq!(
            recording.changes(&format!("rack1.sdo.{index:04x}.{subindex:02x}"))[0].1,
            expected
        );
    }
}

#[test]
fn registers_are_configured_and_reached_by_sdo_although_half_of_its_frames_are_lost() {
    let rest = [
        entry("fault", "type = 'lost-frame'; frame = 'ASnd'; at = '1s'; probability = 0.5"),
        entry(
            "action",
            "at = '2s'; write = { com2.rxCto = 77, 'com2.CfO_ErrorID0007.ParityError' = 1 }",
        ),
        entry("action", "at = '2s'; read = ['com2.ModuleID', 'com2.InputSequence']"),
    ];
    let expected =
        [("phyBaud", 115_200), ("rxCto", 77), ("CfO_ErrorID0007", 4)].map(|(register, value)| {
            entry("expect", &format!("signal = 'com2.{register}'; equals = {value}"))
        });
    let recording = Recording::passing(
        &network("", &(rest.concat() + &expected.concat())).replace("'3s'", "'5s'"),
    );
    assert_eq!(
        [
            recording.changes("com2.read.ModuleID")[0].1,
            recording.changes("com2.read.InputSequence")[0].1
        ],
        ["8143", "153"]
    );
}

#[test]
fn a_multiplexed_node_or_a_slower_x2x_link_delivers_later_but_without_resends() {
    let traffic =
        entry("traffic", "module = 'com1'; size = 60; every = '500ms'; from = '1s'; count = 3");
    let latency = |keys: &str, delay: u32| {
        let text = network("multiplex = 4", &traffic)
            .replacen("node = 1\n", &format!("node = 1\n{keys}\n"), 1)
            .replacen("Forward = 7", &format!("Forward = 5, ForwardDelay = {delay}"), 1);
        let stream = Recording::passing(&text).summary.streams.remove(0);
        assert_eq!(
            (stream.input.messages, stream.input.resends, stream.output.resends),
            (3, 0, 0),
            "{keys}"
        );
        stream.output.latency.max
    };
    assert!(latency("multiplexed = true", 3000) >= MS * 36);
    assert!(latency("x2x = { cycle = '2ms' }", 0) >= MS * 18);
    assert!(latency("x2x = { cycle = '400us' }", 800) < MS * 18);
}

#[test]
fn check_adds_up_the_cycle() {
    // Frames of 5.76 µs, pauses of 1.96, responses of 2.1 and 4.2, and 26.08 + 0.96 for the ASnd.
    let shortest = 5760 + 1960 + 2 * (2 * 5760 + 1960) + 2100 + 4200 + 5760 + 4200 + 26_080 + 960;
    bench!()
        .write("s.toml", network("", ""))
        .call("check s.toml")
        .exits(0)
        .says(&format!("the shortest cycle is {}", Time::from_nanos(shortest)))
        .says("node 2 (rack2)");
}

#[test]
fn a_cycle_or_a_response_timeout_that_cannot_hold_is_explained() {
    let error = Scenario::parse(&bus_controllers(20, "400us", "1s")).unwrap_err();
    assert!(
        error.brief().contains("the POWERLINK cycle of 400us cannot hold")
            && error.line() == Some(4),
        "{error}"
    );
    let advice = error.brief().split('"').nth(1).unwrap().to_owned();
    assert!(
        scenario(&bus_controllers(20, &advice, "1s")).warnings()[0]
            .message()
            .contains("waiting out every response timeout")
    );
    let multiplexed =
        bus_controllers(20, "400us", "1s").replace("node = ", "multiplexed = true\nnode = ");
    assert!(Scenario::parse(&multiplexed).is_ok());

    let far = network("", "").replace("node = 2\n", "node = 2\nhubs = 12\ncable = '300m'\n");
    assert!(Scenario::parse(&far).unwrap_err().brief().contains(
        "answers after 29us, which is its latency of 2us, 24us in 12 hubs and 3us in the cables"
    ));
}

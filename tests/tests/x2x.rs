//! X2X Link and the controller: start-up, losses, acyclic access, NetTime and supervision.

use x2xsim_scenarios::{Time, Value};
use x2xsim_tests::{Recording, scenario, serial_rack};

const MS: Time = Time::from_millis(1);

/// Three modules, `a`, `b` and `c`.
fn rack(x2x: &str, rest: &str) -> String {
    let module = |name| {
        format!(
            "[[module]]\nname = '{name}'\ntype = 'X20CS1020'\nregisters = {{ phyMode = 2, InputMTU = 7, OutputMTU = 7 }}\n"
        )
    };
    format!(
        "format = 1\nduration = '1s'\n[x2x]\ncycle = '1ms'\n{x2x}\n{}{rest}",
        ["a", "b", "c"].map(module).concat()
    )
}

fn fault(keys: &str) -> String {
    format!("[[fault]]\n{}\n", keys.replace(", ", "\n"))
}

/// The cycles in which ModuleOk changed after start-up.
fn outage(recording: &Recording, module: &str) -> Vec<u64> {
    recording
        .changes(&format!("{module}.ModuleOk"))
        .iter()
        .skip(2)
        .map(|(time, _)| time.cycle(MS))
        .collect()
}

#[test]
fn all_253_stations_are_synchronised_within_100_cycles() {
    let summary = scenario(&serial_rack(0, 253, "40ms")).run();
    for station in 1..=253 {
        assert_eq!(
            summary.signal(&format!("com{station}.InputSequence")),
            Some(Value::Integer(0x99))
        );
    }
}

#[test]
fn a_module_survives_exactly_its_tolerance() {
    for tolerance in [0, 3, 10] {
        for direction in ["input", "output", "both"] {
            let lose = |cycles: u64| {
                let fault = fault(&format!(
                    "type = 'checksum', module = 'b', direction = '{direction}', at = '500ms', for = '{cycles}ms'"
                ));
                Recording::passing(&rack(
                    &format!("tolerance = {tolerance}"),
                    if cycles == 0 { "" } else { &fault },
                ))
            };
            assert_eq!(outage(&lose(tolerance), "b"), [0u64; 0]);
            let recording = lose(tolerance + 1);
            assert_eq!(outage(&recording, "b").len(), 2, "{direction}, tolerance {tolerance}");
            assert_eq!(
                recording.changes("b.state").iter().filter(|(_, state)| *state == "RESET").count(),
                2
            );
            assert_eq!(outage(&recording, "a"), [0u64; 0]);
        }
    }
}

#[test]
fn module_ok_falls_when_the_first_cycle_too_many_has_ended() {
    let recording =
        Recording::passing(&rack("", &fault("type = 'lost-cycle', at = '500ms', for = '100ms'")));
    let [fell, rose] = outage(&recording, "a")[..] else { panic!() };
    assert_eq!(fell, 504);
    assert!((601..610).contains(&rose), "{rose}");
    // The task keeps the last good image meanwhile.
    assert_eq!(recording.value_at("a.InputSequence", MS * 599), f64::from(0x99));
}

#[test]
fn each_fault_takes_down_what_it_should() {
    let cases = [
        ("type = 'cable-break', after = 'a'", [false, true, true]),
        ("type = 'cable-break', before = 'c'", [false, false, true]),
        ("type = 'module-pulled', module = 'b'", [false, true, false]),
        ("type = 'module-restart', module = 'b'", [false, true, false]),
        ("type = 'io-supply-loss', module = 'a'", [true, false, false]),
        ("type = 'controller-restart'", [true, true, true]),
    ];
    for (keys, expected) in cases {
        let recording =
            Recording::passing(&rack("", &fault(&format!("{keys}, at = '300ms', for = '50ms'"))));
        assert_eq!(
            ["a", "b", "c"].map(|module| outage(&recording, module).len()),
            expected.map(|hit| if hit { 2 } else { 0 }),
            "{keys}"
        );
    }
}

#[test]
fn a_year_without_the_link_is_skipped() {
    let text = rack("", &fault("type = 'cable-break', after = 'a', at = '1s', for = '365d'"))
        .replace("duration = '1s'", "duration = '366d'");
    assert_eq!(outage(&Recording::of(&scenario(&text), true), "c").len(), 2);
}

#[test]
fn acyclic_access_has_latency_and_shares_the_asynchronous_part() {
    let reads = format!("[[action]]\nat = '100ms'\nread = [{}]\n", "'a.ModuleID', ".repeat(5));
    let answered = |x2x| {
        Recording::passing(&rack(x2x, &reads))
            .changes("a.read.ModuleID")
            .iter()
            .map(|(time, _)| time.cycle(MS))
            .collect::<Vec<_>>()
    };
    assert_eq!(answered(""), [104; 5]);
    assert_eq!(answered("async_size = 20"), [104, 104, 105, 105, 106]);
    assert_eq!(answered("acyclic_latency = 10"), [120; 5]);
}

#[test]
fn an_acyclic_access_outlasts_a_lost_cycle_and_fails_on_a_missing_module() {
    let read = "[[action]]\nat = '100ms'\nread = ['b.ModuleID']\n".to_owned();
    for (lost, answered) in [("101ms", 105), ("103ms", 105)] {
        let recording = Recording::passing(&rack(
            "",
            &(read.clone() + &fault(&format!("type = 'lost-cycle', at = '{lost}'"))),
        ));
        assert_eq!(recording.changes("b.read.ModuleID"), [(MS * answered, "8143")]);
    }
    let recording = Recording::passing(&rack(
        "",
        &(read + &fault("type = 'module-pulled', module = 'b', for = 'forever'")),
    ));
    assert_eq!(recording.changes("b.read.ModuleID"), [(MS * 101, "missing")]);
}

#[test]
fn an_early_write_waits_for_the_module_and_a_reset_undoes_it() {
    let rest = "[[action]]\nat = '0s'\nwrite = { a.rxCto = 9 }\n[[expect]]\nsignal = 'a.rxCto'\nequals = 9\nat = '100ms'\n";
    let restart = fault("type = 'module-restart', module = 'a', at = '200ms'")
        + "[[expect]]\nsignal = 'a.rxCto'\nequals = 4\nfrom = '200ms'\n";
    assert!(Recording::passing(&rack("", &format!("{rest}{restart}"))).summary.passed());
}

#[test]
fn the_general_data_points_identify_a_module() {
    let keys =
        "type = 'x20ccs1020'\nserial_number = 168421\nhardware_variant = 4\nfirmware_version = 345";
    let summary = scenario(&rack("", "").replacen("type = 'X20CS1020'", keys, 1)).run();
    let values =
        ["a.ModuleID", "a.SerialNumber", "a.HardwareVariant", "a.FirmwareVersion", "b.ModuleID"]
            .map(|name| summary.signal(name).unwrap());
    assert_eq!(values, [0xe7f2, 168_421, 4, 345, 0x1fcf].map(Value::Integer));
}

fn expect(signal: &str, value: i64, at: &str) -> String {
    format!("[[expect]]\nsignal = '{signal}'\nequals = {value}\nat = '{at}'\n")
}

#[test]
fn net_time_has_the_reference_points_of_the_data_sheets_example() {
    let rest = [
        "[powerlink]\ncycle = '2ms'\n[controller]\nnet_time_start = 1000\n".to_owned(),
        expect("controller.SystemTime", 25_000, "24ms"),
        expect("x2x.NetTime", 24_000, "24ms"),
        expect("powerlink.NetTime", 23_020, "24ms"),
    ];
    assert!(
        Recording::passing(&rack("", &rest.concat()).replace("cycle = '1ms'", "cycle = '2ms'"))
            .summary
            .passed()
    );
}

#[test]
fn net_time_wraps_and_a_module_clock_drifts_only_while_it_is_cut_off() {
    let rest = [
        "[controller]\nnet_time_start = 2147383648\n".to_owned(),
        fault("type = 'cable-break', before = 'a', at = '201ms', for = '500ms'"),
        expect("a.NetTime", 2_147_482_648, "99ms"),
        expect("a.NetTime", -2_147_483_648, "100ms"),
        // 100 ppm of the 400 ms since the last correction.
        expect("a.NetTime", -2_147_483_648 + 500_000 + 40, "600ms"),
        expect("a.NetTime", -2_147_483_648 + 700_000, "800ms"),
    ];
    let text =
        rack("", &rest.concat()).replacen("name = 'a'", "name = 'a'\nclock_drift = '100ppm'", 1);
    assert!(Recording::passing(&text).summary.passed());
}

#[test]
fn supervision_stops_the_controller_until_it_restarts() {
    let rest = ["[controller]\nsupervision = true\n[[action]]\nat = '0s'\nwrite = { a.ErrorQuitByte = 1 }\n".to_owned(), fault("type = 'module-pulled', module = 'b', at = '200ms'"), fault("type = 'controller-restart', at = '600ms', for = '100ms'")];
    let recording = Recording::passing(&rack("", &rest.concat()));
    assert_eq!(
        recording.changes("controller.state"),
        [(MS * 204, "SERVICE"), (MS * 600, "RESTART"), (MS * 700, "RUN")]
    );
    assert_eq!(recording.changes("a.ErrorQuitByte"), [(Time::ZERO, "1"), (MS * 205, "0")]);
    assert_eq!(recording.summary.signal("a.InputSequence"), Some(Value::Integer(0x99)));
}

#[test]
fn a_busy_rack_allocates_nothing_once_it_has_warmed_up() {
    let scenario = scenario(&serial_rack(4, 0, "1h"));
    let mut run = scenario.start();
    run.advance(Time::from_secs(100), &mut ());
    let allocations =
        allocation_counter::measure(|| assert!(run.advance(Time::from_secs(120), &mut ())));
    assert_eq!(allocations.count_total, 0);
}

#[test]
fn memory_is_bounded_even_when_traffic_outruns_the_link() {
    let peak = |duration| {
        let scenario = scenario(&serial_rack(1, 0, duration).replace("'7ms'", "'400us'"));
        allocation_counter::measure(|| assert!(scenario.run().passed())).bytes_max
    };
    assert!(peak("200s") < peak("20s") * 11 / 10);
}

#[test]
fn an_outage_counts_as_a_resynchronisation_once_the_task_has_read_sync_ack() {
    let system = "format = 1\nduration = '400ms'\n\
        powerlink = { cycle = '1ms', not_active_wait = '1ms', boot_wait = '1ms' }\n\
        [[module]]\nname = 'rack'\ntype = 'X20BC0083'\nnode = 1\nx2x = { cycle = '1ms', tolerance = 1 }\n\
        [[module]]\nname = 'a'\ntype = 'X20CS1020'\nbehind = 'rack'\nregisters = { InputMTU = 7, OutputMTU = 7 }\n";
    let counts = (138..148).map(|at| {
        let outage_at = fault(&format!("type = 'io-supply-loss', module = 'a', at = '{at}ms'"));
        let recording = Recording::passing(&format!("{system}{outage_at}"));
        let last_good_cycle = MS * (outage(&recording, "a")[0] - 1);
        let had_sync_ack = recording.value_at("a.InputSequence", last_good_cycle) >= 128.0;
        let resyncs = recording.summary.streams[0].output.resyncs;
        assert_eq!(resyncs, u64::from(had_sync_ack), "at {at} ms");
        resyncs
    });
    assert!((1..10).contains(&counts.sum::<u64>()), "the faults miss the end of the handshake");
}

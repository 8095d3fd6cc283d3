//! The modules' HART master.

use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_tests::{Recording, example_text, scenario};

use crate::*;

/// A character and the bits of carrier around a frame, in ms.
const CHARACTER: f64 = 11.0 / 1.2;
const CARRIER: f64 = 4.0 / 1.2;

struct Capture(Vec<(Time, Vec<u8>)>);

impl Observer for Capture {
    fn topics(&self) -> Topics {
        Topics::FRAMES | Topics::AUDIO | Topics::WIRES
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        if let Event::Frame { bytes, .. } = event {
            // Behind the headers of Ethernet, IP, UDP and HART-IP.
            self.0.push((time, bytes[50..].to_vec()));
        }
    }
}

/// The frames on the loops, with their start. Listening to them must not change the result.
pub fn frames(text: &str) -> Vec<(Time, Vec<u8>)> {
    let (scenario, mut capture) = (scenario(text), Capture(Vec::new()));
    let mut run = scenario.start();
    run.advance(scenario.duration(), &mut capture);
    assert_eq!(run.finish().to_json(), scenario.run().to_json());
    capture.0
}

fn millis_between(first: Time, second: Time) -> f64 {
    (second - first).secs_f64() * 1e3
}

#[test]
fn the_examples_pass_at_both_fidelities_with_the_same_frames() {
    for name in ["hart-loop", "hart-multidrop"] {
        let texts = FIDELITIES.map(|own| format!("fidelity = '{own}'\n{}", example_text(name)));
        texts.iter().for_each(|text| drop(Recording::passing(text)));
        assert!(frames(&texts[0]).len() > 20);
        assert_eq!(frames(&texts[0]), frames(&texts[1]));
    }
}

#[test]
fn a_node_is_found_with_command_0_and_polled_with_3_or_9() {
    for (revision, command, request, reply) in [(5, 3, 14.0, 35.0), (7, 9, 18.0, 53.0)] {
        let keys = transmitter(&format!(
            "revision = {revision}\nunit = 'bar'\npv = 5\nsv = -2.5\nsv_unit = 'degC'\ntv = 7"
        ));
        let text = rig("AI", "fast", "4s", "HartPreamble_1 = 5", &keys);
        let (run, frames) = (on_both_channels(&text), frames(&text));
        assert_eq!(frames[0].1, [0x02, 0x80, 0, 0, 0x82]);
        assert_eq!((frames[2].1[0], frames[2].1[6]), (0x82, command));
        // A reply follows after 20 ms, and the next request after the link grant time of 8 characters.
        assert!(
            (millis_between(frames[2].0, frames[3].0) - request * CHARACTER - CARRIER - 20.0).abs()
                < 0.01
        );
        assert!(
            (millis_between(frames[3].0, frames[4].0) - (reply + 8.0) * CHARACTER - CARRIER).abs()
                < 0.01
        );
        let names = [
            "PvInput01_01",
            "PvUnit01_01",
            "PvInput01_02",
            "PvUnit01_02",
            "PvInput01_03",
            "PvNodeFound01",
            "PvNodeComStatus01_01",
        ];
        assert_eq!(names.map(|name| last(&run, name)), [5.0, 7.0, -2.5, 32.0, 7.0, 1.0, 0.0]);
        let missing = run.summary.signal("m.PvInput01_04").unwrap();
        assert_eq!(missing, x2xsim_scenarios::Value::Real(f32::from_bits(0x7fa0_0000)));
        let (last_reply, stamp) = (
            frames.iter().rfind(|own| own.1[0] == 0x86).unwrap().0,
            last(&run, "PvSampleTime01_01"),
        );
        assert!(
            (stamp / 1e3 - last_reply.secs_f64() * 1e3 - reply * CHARACTER - CARRIER).abs() < 0.01
        );
        assert_eq!(last(&run, "PvSampleTime01_01_16bit"), f64::from(stamp as i32 as i16));
    }
}

#[test]
fn fifteen_nodes_are_polled_in_multidrop_unless_they_are_disabled() {
    let node = |address| {
        device(
            &format!("n{address}"),
            "hart-transmitter",
            &format!("address = {address}\npv = {address}\nmultidrop_current = '1mA'"),
        )
    };
    let keys: String = (1..=15).map(node).collect();
    let run = on_both_channels(&rig(
        "AI",
        "fast",
        "25s",
        "HartNodeCnt_1 = 15, HartNodeDisable_1 = 4",
        &keys,
    ));
    assert_eq!(
        [last(&run, "PvNodeFound01"), last(&run, "PvNodeError01")],
        [f64::from(0x7ffb), 0.0]
    );
    for address in 1..=15 {
        let value = last(&run, &format!("PvInput01_{address:02}"));
        assert!(if address == 3 { value.is_nan() } else { value == f64::from(address) });
    }
    // Each holds its current, and says so.
    assert_eq!(last(&run, "PvNodeComStatus01_15"), 8.0);
    assert!((last(&run, "AnalogInput01") - 15_000.0).abs() < 20.0);
}

/// The function models of both modules, each with a slave whose first variable is 5 bar.
fn models() -> impl Iterator<Item = (&'static str, u8, String)> {
    [("AI", 0), ("AI", 254), ("AO", 0), ("AO", 1), ("AO", 254)].into_iter().map(|(kind, model)| {
        let slave = match kind {
            "AI" => transmitter("unit = 'bar'\npv = 5"),
            _ => device("pt", "hart-positioner", "unit = 'bar'\nrange = [5, 10]"),
        };
        let start = if model == 1 { write(0, "OSPValid", 1) } else { String::new() };
        (kind, model, format!("function_model = {model}\n{slave}{start}"))
    })
}

#[test]
fn every_function_model_of_both_modules_polls_and_counts() {
    let damage =
        |at, error| fault("damaged-character", at, 1, &format!("port = 'm.1'\nerror = '{error}'"));
    let names =
        ["PvInput01_01", "PvUnit01_01", "PvNodeFound01", "PvNodeError01", "PvNodeComStatus01_01"];
    for (kind, model, keys) in models() {
        let keys =
            keys + &damage(2000, "parity") + &damage(4000, "checksum") + &damage(6000, "checksum");
        let text = rig(kind, "fast", "9s", "HartPreamble_1 = 20", &keys);
        let run = on_both_channels(&text);
        assert_eq!(names.map(|name| last(&run, name)), [5.0, 7.0, 1.0, 0.0, 0.0], "{kind} {model}");
        assert_eq!(counters(&run), [0.0, 1.0, 2.0], "{kind} {model}");
        // The last request may still be on the line.
        let sent = frames(&text).iter().filter(|own| own.1[0] & 7 == 2).count() as f64;
        assert!(
            (sent..=sent + 1.0).contains(&last(&run, "PvCountHartRequest01")),
            "{kind} {model}"
        );

        let keys = keys + &fault("silent-slave", 8000, 9000, "device = 'pt'");
        let run = on_both_channels(&rig(kind, "fast", "13s", "HartPreamble_1 = 20", &keys));
        let [value, rest @ ..] = names.map(|name| last(&run, name));
        assert!(value.is_nan() && counters(&run)[0] >= 4.0, "{kind} {model}");
        assert_eq!(rest, [0.0, 0.0, 1.0, f64::from(0xff00)], "{kind} {model}");
    }
}

#[test]
fn hartnodecnt_0_keeps_the_loop_quiet() {
    for (kind, _, keys) in models() {
        let text = rig(kind, "fast", "3s", NO_HART, &keys);
        let run = on_both_channels(&text);
        assert!(frames(&text).is_empty() && last(&run, "PvInput01_01").is_nan());
        assert_eq!([last(&run, "PvCountHartRequest01"), last(&run, "PvNodeFound01")], [0.0; 2]);
    }
}

#[test]
fn point_to_point_fills_four_variables_and_leaves_the_reserved_ones() {
    for revision in [5, 7] {
        let keys = format!(
            "revision = {revision}\npv = 1\nsv = 2\ntv = 3\nqv = 4\nunit = 11\nsv_unit = 12\ntv_unit = 13\nqv_unit = 14"
        );
        let run =
            on_both_channels(&rig("AI", "fast", "3s", "HartNodeCnt_1 = 1", &transmitter(&keys)));
        for n in 1..=15 {
            let [value, unit] =
                ["PvInput", "PvUnit"].map(|name| last(&run, &format!("{name}01_{n:02}")));
            let expected = (n <= 4).then(|| (f64::from(n), f64::from(10 + n)));
            assert_eq!((!value.is_nan()).then_some((value, unit)), expected);
        }
    }
}

/// Fifteen positioners in series. At 4 mA each shows its address, which is also its unit code.
fn positioners() -> String {
    let node = |n| {
        let keys = format!("address = {n}\nunit = {n}\nrange = [{n}, 100]\nresistance = '30ohm'");
        device(&format!("n{n}"), "hart-positioner", &keys)
    };
    (1..=15).map(node).collect()
}

#[test]
fn each_node_in_multidrop_has_its_own_registers_and_error_bit() {
    let keys = positioners()
        + &action(0, "set = { 'n7.malfunction' = true }")
        + &fault("silent-slave", 25_000, 60_000, "device = 'n15'");
    let run = on_both_channels(&rig("AO", "fast", "40s", "HartNodeCnt_1 = 15", &keys));
    let of_node = |n, name: &str| last(&run, &name.replace('#', &format!("01_{n:02}")));
    let mut stamps = Vec::new();
    for n in 1..=14 {
        let expected = [n, n, if n == 7 { 0x90 } else { 0 }].map(f64::from);
        assert_eq!(
            ["PvInput#", "PvUnit#", "PvNodeComStatus#"].map(|name| of_node(n, name)),
            expected
        );
        let stamp = of_node(n, "PvSampleTime#");
        assert_eq!(of_node(n, "PvSampleTime#_16bit"), f64::from(stamp as i32 as i16));
        stamps.push(stamp);
    }
    // They are polled in turn, so the time stamps rise but for one place.
    assert_eq!((0..14).filter(|&n| stamps[n] >= stamps[(n + 1) % 14]).count(), 1, "{stamps:?}");
    assert_eq!(of_node(15, "PvNodeComStatus#"), f64::from(0xff00));
    assert_eq!(
        ["PvNodeFound01", "PvNodeError01"].map(|name| last(&run, name)),
        [0x3fff, 0x4000].map(f64::from)
    );
}

#[test]
fn the_bus_controller_model_enables_only_the_first_node_by_default() {
    let keys = "function_model = 254\n".to_owned() + &positioners();
    for (disable, found) in [("", 1), (", HartNodeDisable_1 = 0", 0x7fff)] {
        let text = rig("AO", "fast", "15s", &format!("HartNodeCnt_1 = 15{disable}"), &keys);
        assert_eq!(last(&on_both_channels(&text), "PvNodeFound01"), f64::from(found));
        assert_eq!(scenario(&text).warnings().len(), usize::from(found == 1));
    }
}

/// Data sheet, 5.7.3.1.
#[test]
fn disabling_a_node_for_maintenance_suppresses_its_errors() {
    let keys = "cyclic = ['PvNodeError01', 'PvNodeFound01', 'PvCountHartTimeout01']\n".to_owned()
        + &transmitter("pv = 5")
        + &fault("silent-slave", 2000, 8000, "device = 'pt'")
        + &write(6000, "HartNodeDisable_1", 1)
        + &write(10_000, "HartNodeDisable_1", 0);
    let run = on_both_channels(&rig("AI", "fast", "12s", "HartNodeCnt_1 = 1", &keys));
    assert_eq!(values(&run, "m.PvNodeError01", [5999, 6100, 11_999]), [1.0, 0.0, 0.0]);
    assert_eq!(values(&run, "m.PvNodeFound01", [9999, 11_999]), [0.0, 1.0]);
    assert!(run.changes("m.PvCountHartTimeout01").last().unwrap().0 < ms(7000));
}

#[test]
fn a_request_has_hartpreamble_preambles_or_what_the_slave_asks_for() {
    for (setting, asked, expected) in [(5, 5, 5.0), (13, 5, 13.0), (20, 5, 20.0), (5, 9, 9.0)] {
        let keys = transmitter(&format!("revision = 5\npv = 1\npreambles = {asked}"));
        let frames =
            frames(&rig("AI", "fast", "3s", &format!("HartPreamble_1 = {setting}"), &keys));
        // Command 3 has 9 characters, and the slave takes 20 ms.
        let characters = (millis_between(frames[2].0, frames[3].0) - CARRIER - 20.0) / CHARACTER;
        assert!((characters - 9.0 - expected).abs() < 0.001, "{characters}");
    }
}

#[test]
fn the_counters_wrap_after_65535() {
    let keys = "cyclic = ['PvCountHartRequest01']";
    let text = rig("AI", "fast", "8h", "AnMode_1 = 0, HartPreamble_1 = 5", keys);
    let run = Recording::of(&scenario(&text), true);
    let counts = run.changes("m.PvCountHartRequest01");
    assert_eq!([65_535, 65_536, 65_537].map(|request| counts[request].1), ["65535", "0", "1"]);
}

#[test]
fn a_silent_node_is_an_error_after_the_retries_and_loses_its_value() {
    let keys =
        "cyclic = ['PvNodeError01', 'PvNodeFound01', 'PvCountHartTimeout01', 'PvInput01_01']\n"
            .to_owned()
            + &transmitter("pv = 5")
            + &fault("silent-slave", 3000, 5000, "device = 'pt'");
    for retries in [0, 3] {
        let run = on_both_channels(&rig(
            "AI",
            "fast",
            "10s",
            &format!("HartProtRetry_1 = {retries}"),
            &keys,
        ));
        let [_, (failed, "1"), (_, "0")] = run.changes("m.PvNodeError01")[..] else { panic!() };
        // A reply that is cut off counts as a try too.
        let cut = counters(&run)[1] + counters(&run)[2];
        assert_eq!(run.value_at("m.PvCountHartTimeout01", failed) + cut, f64::from(retries + 1));
        assert!(
            run.value_at("m.PvInput01_01", failed).is_nan()
                && run.value_at("m.PvNodeFound01", failed) == 0.0
        );
        assert_eq!(last(&run, "PvInput01_01"), 5.0);
    }
}

#[test]
fn a_slow_slave_needs_a_longer_timeout() {
    let run = |timeout| {
        let keys = transmitter("pv = 5\nresponse_time = '280ms'");
        on_both_channels(&rig("AI", "fast", "3s", &format!("HartProtTimeOut_1 = {timeout}"), &keys))
    };
    let names = ["PvNodeFound01", "PvNodeError01", "PvNodeComStatus01_01"];
    assert_eq!(names.map(|name| last(&run(256), name)), [0.0, 0.0, f64::from(0xff00)]);
    assert_eq!(names.map(|name| last(&run(280), name)), [1.0, 0.0, 0.0]);
}

#[test]
fn a_damaged_character_is_counted_and_the_request_repeated() {
    let cases = [
        ("error = 'parity'", [0.0, 1.0, 0.0], "49152"),
        ("error = 'framing'", [0.0, 1.0, 0.0], "36864"),
        ("error = 'checksum'", [0.0, 0.0, 1.0], "34816"),
        ("error = 'checksum'\nframe = 'request'", [0.0, 0.0, 1.0], "34816"),
    ];
    for (fidelity, (keys, expected, status)) in
        FIDELITIES.into_iter().flat_map(|own| cases.map(|case| (own, case)))
    {
        let keys = transmitter("pv = 5")
            + &fault("damaged-character", 1500, 1, &format!("port = 'm.1'\n{keys}"))
            + &format!("[[expect]]\nsignal = 'm.PvNodeComStatus01'\nequals = {status}\nby = '4s'");
        let run = on_both_channels(&rig("AI", fidelity, "5s", "AnMode_1 = 0", &keys));
        assert_eq!(
            (counters(&run), last(&run, "PvNodeComStatus01_01")),
            (expected, 0.0),
            "{fidelity} {keys}"
        );
        assert!(last(&run, "PvCountHartRequest01") >= 5.0);
    }
}

#[test]
fn a_short_fault_within_a_long_one_leaves_the_long_one_its_own_damage() {
    let damage = |at, span, error| {
        fault("damaged-character", at, span, &format!("port = 'm.1'\nerror = '{error}'"))
    };
    let keys = transmitter("pv = 5") + &damage(0, 9000, "parity") + &damage(2000, 1, "checksum");
    let run = on_both_channels(&rig("AI", "fast", "8s", "AnMode_1 = 0", &keys));
    assert_eq!((counters(&run)[2], last(&run, "PvNodeComStatus01_01")), (1.0, f64::from(0xc000)));
}

#[test]
fn noise_causes_parity_and_checksum_errors_and_a_little_causes_none() {
    let run = |fidelity, level: &str| {
        let keys = transmitter("pv = 50")
            + &fault("noise", 0, 120_000, &format!("port = 'm.1'\nlevel = '{level}'"));
        counters(&Recording::of(
            &scenario(&rig("AI", fidelity, "120s", "AnMode_1 = 0", &keys)),
            true,
        ))
    };
    let [fast, waveform] = FIDELITIES.map(|fidelity| run(fidelity, "0.17mA"));
    assert!(fast == waveform && fast[1] > 0.0 && fast[2] > 0.0, "{fast:?} {waveform:?}");
    assert_eq!(run("waveform", "0.05mA"), [0.0; 3]);
}

#[test]
fn burst_mode_is_started_and_stopped_by_hartmode() {
    let keys = transmitter(
        "revision = 5\npv = { points = [['5s', 1], ['5s', 2]] }\nsv = 0\ntv = 0\nqv = 0",
    ) + &action(8000, "write = { 'm.HartMode_1' = 5 }");
    let text = rig("AI", "fast", "11s", "HartMode_1 = 3", &keys);
    assert_eq!(values(&on_both_channels(&text), "m.PvInput01_01", [4900, 6000]), [1.0, 2.0]);
    let frames = frames(&text);
    let commands: Vec<_> =
        frames.iter().filter(|own| own.1[0] == 0x82).map(|own| (own.1[6], own.1[8])).collect();
    assert_eq!(commands, [(108, 3), (109, 1), (109, 0)]);
    let bursts: Vec<_> = frames.iter().filter(|own| own.1[0] == 0x81).collect();
    // 40 characters and the link grant time, for the two masters in turn.
    assert!((millis_between(bursts[1].0, bursts[2].0) - 48.0 * CHARACTER - CARRIER).abs() < 0.01);
    assert_eq!(bursts[1].1[1] ^ bursts[2].1[1], 0x80);
    assert!(frames.last().unwrap().0 < ms(9700));
}

#[test]
fn a_burst_of_the_primary_variable_leaves_the_polled_secondary_one() {
    let keys = "cyclic = ['PvInput01_02']\n".to_owned() + &transmitter("pv = 1\nsv = 2\nburst = 1");
    let run = on_both_channels(&rig("AI", "fast", "10s", "HartMode_1 = 2", &keys));
    let changes = run.changes("m.PvInput01_02");
    assert_eq!(changes.iter().skip_while(|row| row.1 != "2").count(), 1, "{changes:?}");
}

#[test]
fn a_burst_of_other_device_variables_is_not_taken_for_the_primary_one() {
    // Command 107 has it burst the loop current and then the secondary variable.
    let keys = "cyclic = ['PvInput01_01', 'PvInput01_02']\n".to_owned()
        + &transmitter("pv = 1\nsv = { points = [['7s', 2], ['7s', 3]] }\nburst = 9")
        + &action(4000, "send = 'm'\nhex = '01 82 8001000001 6B 02 F5 F7'");
    let run = Recording::passing(&rig(
        "AI",
        "fast",
        "9s",
        "HartMode_1 = 3, InputMTU = 7, OutputMTU = 7",
        &keys,
    ));
    assert_eq!(run.messages("m")[0][9], 0);
    assert_eq!(["PvInput01_01", "PvInput01_02"].map(|name| last(&run, name)), [1.0, 3.0]);
}

#[test]
fn hartburstnode_chooses_the_node_that_bursts() {
    let node = |address| {
        let keys = format!("address = {address}\ndevice_id = {address}\npv = 1");
        device(&format!("n{address}"), "hart-transmitter", &keys)
    };
    for chosen in [1, 2] {
        let registers = format!("HartNodeCnt_1 = 2, HartMode_1 = 3, HartBurstNode_1 = {chosen}");
        let frames = frames(&rig("AI", "fast", "8s", &registers, &(node(1) + &node(2))));
        // The long address of a burst frame ends with the device's number.
        let senders: Vec<_> =
            frames.iter().filter(|own| own.1[0] == 0x81).map(|own| own.1[5]).collect();
        assert!(senders.len() > 2 && senders.iter().all(|&own| own == chosen), "{senders:?}");
    }
}

#[test]
fn without_polling_a_node_is_only_asked_for_its_status() {
    let frames = frames(&rig("AI", "fast", "25s", "HartMode_1 = 1", &transmitter("pv = 1")));
    assert_eq!(
        frames.iter().map(|own| (own.1[0], own.1[2])).collect::<Vec<_>>(),
        [(2, 0), (6, 0)].repeat(3)
    );
}

#[test]
fn two_masters_take_turns_with_and_without_a_bursting_slave() {
    for burst in ["", "burst = 1"] {
        let keys = transmitter(&format!("pv = 5\n{burst}"))
            + &device(
                "hh",
                "hart-master",
                "requests = [{ at = 0, every = '1ms', hex = '02 00 00 00' }]",
            );
        let text = rig("AI", "fast", "15s", "HartMode_1 = 0", &keys);
        let requests = frames(&text).into_iter().filter(|own| own.1[0] & 7 == 2);
        let masters: Vec<_> = requests.map(|own| own.1[1] >> 7).collect();
        assert!(
            masters.len() > 10 && masters.windows(2).all(|pair| pair[0] != pair[1]),
            "{masters:?}"
        );
        let run = on_both_channels(&text);
        assert_eq!((counters(&run), run.value_at("hh.failures", ms(15_000))), ([0.0; 3], 0.0));
    }
}

//! The register overviews of the data sheet (7.3 and 7.4), and the settings of the stream.

use x2xsim_core::Access::{Config, Input, Output, Status};
use x2xsim_scenarios::Scenario;
use x2xsim_tests::{Recording, scenario};

use crate::{MODELS, cabinet, last, millis, read, send};

#[test]
fn both_function_models_have_the_registers_of_their_overviews() {
    for (model, control, recorded) in [(MODELS[0], Output, Input), (MODELS[1], Config, Status)] {
        let mut expected = Vec::new();
        let mut add = |access, data_type: &str, entries: &str| {
            let row = |entry: &str| format!("{} {data_type} {access:?}", entry.trim());
            expected.extend(entries.split(',').map(row));
        };
        add(control, "UINT", "134 ClrStatistics");
        add(Input, "INT", "2 RelHumidity, 6 Temperature");
        add(recorded, "UDINT", "4100 OnTimeConnected, 4108 OnTimeDisconnected");
        add(recorded, "UDINT", "4116 OnTimeCombined, 4124 PowerCycles");
        add(recorded, "INT", "4134 RelHumidityMin, 4138 RelHumidityMax");
        add(recorded, "INT", "4150 TemperatureMin, 4154 TemperatureMax");
        for (name, entry, time, areas) in [("RelHum", 4244, 4252, 10), ("Temp", 4404, 4412, 12)] {
            for n in 1..=areas {
                add(recorded, "UDINT", &format!("{} {name}Hist{n:02}Entry", entry + n * 16));
                add(recorded, "UDINT", &format!("{} {name}Hist{n:02}Time", time + n * 16));
            }
        }
        if model == MODELS[0] {
            add(Config, "USINT", "513 OutputMTU, 515 InputMTU, 517 FlatstreamMode, 519 Forward");
            add(Config, "UINT", "522 ForwardDelay");
            add(Input, "USINT", "577 InputSequence");
            add(Output, "USINT", "641 OutputSequence");
            (1..=27).for_each(|n| add(Input, "USINT", &format!("{} RxByte{n}", 577 + n * 2)));
            (1..=15).for_each(|n| add(Output, "USINT", &format!("{} TxByte{n}", 641 + n * 2)));
        }
        let scenario = scenario(&cabinet("1s", "1ms", model));
        let rows = scenario.setup().modules[0].table.iter().filter_map(|(_, own)| {
            Some(format!("{} {} {} {:?}", own.address?, own.name, own.data_type, own.access))
        });
        let mut rows: Vec<_> = rows.collect();
        rows.sort();
        expected.sort();
        assert_eq!(rows, expected);
        assert_eq!(last(&scenario.run(), ["ModuleID"]), [0xf1ac]);
    }
}

#[test]
fn what_the_data_sheet_rules_out_is_refused() {
    let refusal = |cycle, keys: &str| Scenario::parse(&cabinet("1s", cycle, keys)).unwrap_err();
    let wide = refusal("1ms", "registers = { InputMTU = 27, OutputMTU = 16 }");
    assert_eq!(wide.message(), "OutputMTU cannot be 16");
    assert!(refusal("100us", "").message().contains("minimum cycle time of 200us"));
    let mapped = refusal("1ms", &format!("{}cyclic = ['PowerCycles']", MODELS[1]));
    assert_eq!(mapped.message(), "PowerCycles is acyclic in function model bus-controller");
    assert_eq!(
        refusal("1ms", "registers = { InputMTU = 28, OutputMTU = 15 }").message(),
        "InputMTU cannot be 28"
    );
    let reserved = refusal("1ms", &format!("{}registers = {{ ClrStatistics = 8 }}", MODELS[1]));
    assert_eq!(reserved.message(), "ClrStatistics cannot be 8");
}

/// A response of 16 + 64 bytes is three sequences of 26 bytes and a fourth, or a large segment of 63
/// bytes and another.
#[test]
fn the_settings_of_the_stream_shape_and_pace_a_response() {
    for (registers, control_byte, cycles) in [
        ("Forward = 1", 26, 5),
        ("Forward = 5, FlatstreamMode = 1", 0x40 | 26, 1),
        ("Forward = 5, FlatstreamMode = 2, ForwardDelay = 2500", 63, 3),
    ] {
        let keys = format!("registers = {{ InputMTU = 27, OutputMTU = 15, {registers} }}\n");
        let run =
            Recording::passing(&cabinet("300ms", "1ms", &(keys + &send("200ms", &read(0, 64)))));
        assert_eq!(run.changes("cab.RxByte1")[1].1, control_byte.to_string());
        assert_eq!(run.changes("cab.RxByte27")[1].1, "255");
        let [.., (before, _), (end, _)] = run.changes("cab.InputSequence")[..] else { panic!() };
        assert_eq!(end - before, millis(cycles), "{registers}");
    }
}

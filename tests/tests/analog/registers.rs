//! The register overviews of both data sheets, and the defaults and ranges of their descriptions.

use x2xsim_core::Access::{Config, Input, Output, Status};
use x2xsim_core::{Access, Register};
use x2xsim_scenarios::Scenario;
use x2xsim_tests::scenario;

/// Address, name, data type and access.
type Row = (u16, String, String, Access);

fn text(order_number: &str, cycle: &str, keys: &str) -> String {
    format!(
        "format = 1\nduration = '1s'\nx2x = {{ cycle = '{cycle}' }}\n\
         [[module]]\nname = 'm'\ntype = '{order_number}'\n{keys}\n"
    )
}

fn model(order_number: &str, number: u8) -> Scenario {
    scenario(&text(order_number, "1ms", &format!("function_model = {number}")))
}

fn registers(scenario: &Scenario) -> impl Iterator<Item = &Register> {
    scenario.setup().modules[0].table.iter().map(|(_, register)| register)
}

#[track_caller]
fn assert_overview(scenario: &Scenario, mut expected: Vec<Row>) {
    let row = |own: &Register| {
        Some((own.address?, own.name.clone(), own.data_type.to_string(), own.access))
    };
    let mut rows: Vec<Row> = registers(scenario).filter_map(row).collect();
    rows.sort_by_key(|row| row.0);
    expected.sort_by_key(|row| row.0);
    assert_eq!(rows.iter().zip(&expected).find(|(a, b)| a != b), None);
    assert_eq!(rows.len(), expected.len());
}

/// Each entry has the addresses of both channels, a name with `#` for the channel, and a type.
fn pairs(access: Access, entries: &str) -> Vec<Row> {
    let rows = |entry: &str| {
        let [first, second, name, data_type] = entry.split_whitespace().collect::<Vec<_>>()[..]
        else {
            panic!("{entry}")
        };
        [(first, "1"), (second, "2")].map(|(address, channel)| {
            (address.parse().unwrap(), name.replace('#', channel), data_type.to_owned(), access)
        })
    };
    entries.split(',').flat_map(rows).collect()
}

fn hart(is_bus_controller: bool, forward_delay: u16) -> Vec<Row> {
    let cyclic = if is_bus_controller { Status } else { Input };
    let mut rows = pairs(
        Config,
        "1537 1665 HartNodeCnt_# USINT, 1539 1667 HartMode_# USINT, 1541 1669 HartBurstNode_# USINT,
         1558 1686 HartNodeDisable_# UINT, 1546 1674 HartProtTimeOut_# UINT,
         1550 1678 HartProtRetry_# UINT, 1554 1682 HartPreamble_# UINT",
    );
    rows.extend(pairs(
        cyclic,
        "522 1034 PvCountHartRequest0# UINT, 530 1042 PvCountHartTimeout0# UINT,
         538 1050 PvCountHartRxError0# UINT, 546 1058 PvCountHartFrameError0# UINT,
         554 1066 PvNodeFound0# UINT, 558 1070 PvNodeError0# UINT",
    ));
    for n in 1..=15 {
        let mut family = |access, [first, second, stride]: [u16; 3], name: &str, rest: &str| {
            let (first, second) = (first + n * stride, second + n * stride);
            rows.extend(pairs(access, &format!("{first} {second} {name}0#_{n:02}{rest}")));
        };
        let value = if n == 1 { Input } else { cyclic };
        family(value, [612, 1124, 24], "PvInput", " REAL");
        family(value, [617, 1129, 24], "PvUnit", " USINT");
        family(Status, [562, 1074, 4], "PvNodeComStatus", " UINT");
        if !is_bus_controller {
            family(Input, [604, 1116, 24], "PvSampleTime", " DINT");
            family(Input, [602, 1114, 24], "PvSampleTime", "_16bit INT");
        }
    }
    if !is_bus_controller {
        let byte = |address, name: &str, access| (address, name.into(), "USINT".into(), access);
        rows.extend([
            byte(1793, "OutputMTU", Config),
            byte(1795, "InputMTU", Config),
            byte(1797, "FlatstreamMode", Config),
            byte(1799, "Forward", Config),
            (forward_delay, "ForwardDelay".into(), "UINT".into(), Config),
            byte(1857, "InputSequence", Input),
            byte(1889, "OutputSequence", Output),
        ]);
        rows.extend((1..=15).map(|n| byte(1857 + n * 2, &format!("RxByte{n}"), Input)));
        rows.extend((1..=15).map(|n| byte(1889 + n * 2, &format!("TxByte{n}"), Output)));
    }
    rows
}

/// Data sheet, 5.2 and 5.3.
#[test]
fn the_x20ai2438_has_the_registers_of_its_overviews() {
    for (number, cyclic) in [(0, Input), (254, Status)] {
        let mut rows = pairs(
            Config,
            "386 426 AnMode_# UINT, 390 430 Samplerate_# UINT, 394 434 OpenLoopLimit_# INT,
             398 438 LowerLimit_# INT, 402 442 UpperLimit_# INT, 406 446 Hysteres_# INT,
             410 450 ReplacementLower_# INT, 414 454 ReplacementUpper_# INT, 418 458 ErrorDelay_# UINT,
             422 462 SumErrorDelay_# UINT, 466 482 PreparationInterval_# UINT",
        );
        rows.extend(pairs(Input, "266 270 AnalogInput0# INT"));
        rows.extend(pairs(cyclic, "258 262 AnalogInput0#_raw INT, 30 31 AnalogStatus0# USINT"));
        if number == 0 {
            let stamps = "282 290 AnalogSampletime0#_16bit INT, 284 292 AnalogSampletime0# DINT";
            rows.extend(pairs(Input, stamps));
        }
        rows.extend(hart(number == 254, 1801));
        assert_overview(&model("X20AI2438", number), rows);
    }
}

/// Data sheet, 11.2 to 11.4.
#[test]
fn the_x20ao2438_has_the_registers_of_its_overviews() {
    for (number, cyclic) in [(0, Input), (1, Input), (254, Status)] {
        let mut rows = pairs(Config, "386 394 AnalogMode0# UINT, 390 398 DACSlewrate0# UINT");
        rows.extend(pairs(Output, "0 2 AnalogOutput0# INT"));
        rows.extend(pairs(cyclic, "30 31 AnalogStatus0# USINT"));
        if number == 1 {
            rows.push((32, "OSPComByte".into(), "USINT".into(), Output));
            rows.extend(pairs(Config, "401 403 CfgOSPMode0# USINT, 34 36 CfgOSPValue0# INT"));
        }
        rows.extend(hart(number == 254, 1802));
        assert_overview(&model("X20AO2438", number), rows);
    }
}

#[test]
fn the_other_names_of_the_data_sheet_are_accepted() {
    let input = model("X20AI2438", 0);
    for (other, name) in [
        ("Hysteresis_2", "Hysteres_2"),
        ("PreparationInterval02", "PreparationInterval_2"),
        ("PvSampleTime02", "PvSampleTime02_01"),
        ("PvSampleTime01_16bit", "PvSampleTime01_01_16bit"),
        ("PvNodeComStatus02", "PvNodeComStatus02_01"),
        ("1802", "ForwardDelay"),
    ] {
        assert_eq!(input.signal(&format!("m.{other}")).unwrap().name, format!("m.{name}"));
    }
}

#[test]
fn the_status_bits_have_their_names() {
    let input = "0 Underflow 1 Overflow 2 OpenLine 3 ConversionError 4 SumError 6 SensorError 7 IoSuppError";
    let output = "2 OpenLine 3 ConversionError 7 IoSuppError";
    for (kind, suffix, expected) in [("X20AI2438", "Input", input), ("X20AO2438", "Output", output)]
    {
        let scenario = model(kind, 0);
        for channel in ["01", "02"] {
            let name = format!("AnalogStatus{channel}");
            let status = registers(&scenario).find(|own| own.name == name).unwrap();
            let suffix = format!("Analog{suffix}{channel}");
            let bits = (status.bits.iter())
                .map(|bit| format!("{} {}", bit.shift, bit.name.strip_suffix(&suffix).unwrap()));
            assert_eq!(bits.collect::<Vec<_>>().join(" "), expected);
        }
    }
}

/// HartNodeDisable is that of its bit table, not the printed 0x3FFF.
#[test]
fn the_bus_controller_model_has_the_printed_defaults() {
    let hart = "HartNodeCnt_ 1, HartMode_ 0, HartBurstNode_ 0, HartNodeDisable_ 32766, \
                HartProtTimeOut_ 256, HartProtRetry_ 3, HartPreamble_ 20";
    let input = "AnMode_ 29, Samplerate_ 96, OpenLoopLimit_ 2621, LowerLimit_ 4718, UpperLimit_ 27524, \
                 Hysteres_ 131, ReplacementLower_ 4718, ReplacementUpper_ 27524, ErrorDelay_ 2, \
                 SumErrorDelay_ 4000, PreparationInterval_ 0";
    for (kind, own) in [("X20AI2438", input), ("X20AO2438", "AnalogMode0 33, DACSlewrate0 514")] {
        let scenario = model(kind, 254);
        for channel in ['1', '2'] {
            let defaults =
                registers(&scenario).filter(|own| own.access == Config).filter_map(|own| {
                    Some(format!("{} {}", own.name.strip_suffix(channel)?, own.default_value()))
                });
            assert_eq!(defaults.collect::<Vec<_>>().join(", "), format!("{own}, {hart}"));
        }
    }
}

#[test]
fn values_out_of_range_and_reserved_bits_are_refused() {
    let cases: [(_, _, &[i32], &[i32]); 15] = [
        ("AI", "AnMode_#", &[0, 63], &[64, 0x8001]),
        ("AI", "Samplerate_#", &[4, 1023], &[3, 1024]),
        ("AI", "ErrorDelay_#", &[0, 10], &[11]),
        ("AI", "SumErrorDelay_#", &[0, 65_535], &[-1]),
        ("AI", "LowerLimit_#", &[-32_767, 32_767], &[32_768]),
        ("AI", "AnMode_# = 49, UpperLimit_#", &[0, 65_535], &[-1]),
        ("AI", "HartNodeCnt_#", &[0, 15], &[16]),
        ("AI", "HartMode_#", &[0, 7], &[8]),
        ("AO", "HartBurstNode_#", &[0, 15], &[16]),
        ("AO", "HartNodeDisable_#", &[0x7fff], &[0x8000]),
        ("AO", "HartPreamble_#", &[5, 20], &[4, 21]),
        // An enabled channel needs one scaling, no more and no less.
        ("AO", "AnalogMode0#", &[0, 0x83], &[0x25, 0x29, 0x121, 0x01, 0x31]),
        ("AO", "DACSlewrate0#", &[0x8f07], &[0x08, 0x80, 0x1000, 0x4000]),
        ("AO", "CfgOSPMode0#", &[0, 1], &[2]),
        ("AO", "AnalogMode0# = 129, CfgOSPValue0#", &[65_535], &[-1]),
    ];
    for (kind, name, allowed, refused) in cases {
        let model = u8::from(kind == "AO");
        for name in ["1", "2"].map(|channel| name.replace('#', channel)) {
            for value in allowed.iter().chain(refused) {
                let keys = format!("function_model = {model}\nregisters = {{ {name} = {value} }}");
                let loads = Scenario::parse(&text(&format!("X20{kind}2438"), "1ms", &keys)).is_ok();
                assert_eq!(loads, allowed.contains(value), "{keys}");
            }
        }
    }
}

#[test]
fn the_modules_have_their_id_codes_and_minimum_cycle_time() {
    for (kind, id_code) in [
        ("X20AI2438", 0xb3a9),
        ("X20cAI2438", 0xe1ee),
        ("X20AO2438", 0xb3aa),
        ("X20cAO2438", 0xe211),
    ] {
        let summary = scenario(&text(kind, "200us", "")).run();
        assert_eq!(summary.signal("m.ModuleID").unwrap().as_f64(), f64::from(id_code));
        let error = Scenario::parse(&text(kind, "190us", "")).unwrap_err();
        assert!(error.message().contains("minimum cycle time of 200us"), "{error}");
    }
}

//! Each form of a file or a value gives the result of the clean one.

use x2xsim_tests::{Bench, bench, scenario};

use crate::saved_forms;

const START: &str = "format = 1\nduration = '1s'\n";

/// Asserts that `call` prints the same for every form of the file, and returns that.
fn same_for_all_forms(bench: &Bench, file: &str, text: &str, call: &str) -> String {
    let clean = bench.write(file, text).call(call).exits(0).stdout;
    for bytes in saved_forms(text) {
        assert_eq!(bench.write(file, &bytes).call(call).exits(0).stdout, clean, "{bytes:?}");
    }
    clean
}

#[test]
fn a_scenario_is_read_in_any_encoding() {
    let text =
        format!("{START}[x2x]\ncycle = '400 µs'\n[[module]]\nname = 'Kühler'\ntype = 'generic'\n");
    let summary = same_for_all_forms(&bench!(), "s.toml", &text, "run s.toml --json");
    assert!(summary.contains("\"Kühler.ModuleOk\":1"), "{summary}");
}

#[test]
fn a_hardware_file_is_read_in_any_encoding_whatever_it_declares() {
    let text = "<?xml version='1.0' encoding='utf-8'?>\n<Hardware>\n<Module Name='cpu' Type='X20CP1586'/>
        <Module Name='Kühler' Type='X67DM1321'>
        <Connection Connector='X2X1' TargetModule='cpu' TargetConnector='IF6'/></Module></Hardware>";
    let imported = same_for_all_forms(&bench!(), "p.hw", text, "import p.hw");
    assert!(imported.contains("name = \"Kühler\""), "{imported}");
}

#[test]
fn a_csv_signal_is_read_in_any_encoding_and_as_a_german_spreadsheet_saves_it() {
    let bench = bench!();
    bench.write(
        "s.toml",
        "format = 1\nduration = '10s'\nmodule = [{ name = 'c', type = 'X20CMR010' }]
        device = [{ name = 'air', type = 'climate', port = 'c', temperature = { csv = 'air.csv', column = 'Air' } }]",
    );
    let clean =
        same_for_all_forms(&bench, "air.csv", "t,Air [°C]\n0,20\n2,35.5\n", "run s.toml --json");
    let german =
        "Schrank 3;;\n;;\nZeit;Air [°C];\n01.03.2024 08:00:00;20;\n;;\n01.03.2024 08:00:02;35,5;\n";
    assert_eq!(same_for_all_forms(&bench, "air.csv", german, "run s.toml --json"), clean);
    assert!(clean.contains("\"air.temperature\":35.5"), "{clean}");
    bench.write("air.csv", "t,Air\n0,20\n1,warm\n");
    bench.call("run s.toml").exits(2).says("air.csv: line 3: `warm` is not a number");
}

#[test]
fn a_candump_log_is_read_in_any_encoding() {
    let bench = bench!();
    bench.write("s.toml", format!(
        "{START}module = [{{ name = 'can', type = 'X67BC8780.L12', node = 1, function_model = 'flatstream', registers = {{ ConfigBaudrate = 6, InputMTU = 7, OutputMTU = 7 }} }}]
        device = [{{ name = 'd', type = 'can-replay', port = 'can.1', file = 'bus.log' }}]"
    ));
    let log = "(10.000000) can0 123#DEADBEEF\n(10.020000) can0 124#01\n";
    let summary = same_for_all_forms(&bench, "bus.log", log, "run s.toml --json");
    assert!(summary.contains("\"input\":{\"messages\":2,"), "{summary}");
}

#[test]
fn a_serial_replay_of_text_is_read_in_any_encoding() {
    let bench = bench!();
    bench.write("s.toml", format!(
        "{START}module = [{{ name = 'com', type = 'X20CS1020', registers = {{ phyMode = 2, InputMTU = 7, OutputMTU = 7 }} }}]
        device = [{{ name = 'd', type = 'serial-replay', port = 'com', file = 'r.txt', line_end = \"\\r\\n\" }}]
        expect = [{{ received = 'com', text = \"35 °C\\r\\nok\\r\\n\", by = '900ms' }}]"
    ));
    same_for_all_forms(&bench, "r.txt", "35 °C\nok\n", "run s.toml --json");
}

#[test]
fn values_may_be_typed_as_engineers_do() {
    let summary = |[duration, cycle, at, serial, cabinet, air, number]: [&str; 7]| {
        let text = format!(
            "format = 1\nduration = '{duration}'\nx2x.cycle = '{cycle}'
            module = [{{ name = 'com', type = '{serial}', serial_number = '{number}' }},
                      {{ name = 'c', type = '{cabinet}' }}]
            device = [{{ name = 'air', type = 'climate', port = 'c', temperature = '{air}' }}]
            fault = [{{ type = 'module-restart', module = 'com', at = '{at}' }}]"
        );
        scenario(&text).run().to_json()
    };
    let clean = summary(["90s", "400us", "200ms", "X20CS1020", "X20CMR010", "35degC", "255"]);
    let typed = summary(["T#1m30s", "400 µs", "0,2 s", "x20cs1020", "X20cmr010", "35 °C", "16#FF"]);
    assert_eq!(typed, clean);
}

#[test]
fn a_coated_variant_is_the_same_module_with_its_own_id_code() {
    for (order_number, id_code) in
        [("X20CS1020", 0x1fcf), ("X20cCS1020", 0xe7f2), ("x20ccs1020", 0xe7f2)]
    {
        let text = format!("{START}module = [{{ name = 'com', type = '{order_number}' }}]");
        assert_eq!(
            scenario(&text).run().signal("com.ModuleID").unwrap().as_f64(),
            f64::from(id_code)
        );
    }
}

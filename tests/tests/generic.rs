//! The generic station and node.

use x2xsim_scenarios::{Scenario, Time};
use x2xsim_tests::{Recording, scenario};

const START: &str = "format = 1\nduration = '1500ms'\nx2x = { cycle = '1ms' }\n";

fn values<'a>(recording: &'a Recording, signal: &str) -> Vec<&'a str> {
    recording.changes(signal).into_iter().map(|(_, value)| value).collect()
}

#[test]
fn inputs_follow_the_field_and_keep_their_value_through_a_restart() {
    let recording = Recording::passing(&format!(
        "{START}module = [{{ name = 'di', type = 'generic', order_number = 'X20DI9371', input_bytes = 2, output_bytes = 0 }}]
        action = [{{ at = '200ms', set = {{ 'di.InputByte2' = '16#0F' }} }}]
        fault = [{{ type = 'module-pulled', module = 'di', at = '500ms', for = '100ms' }}]"
    ));
    assert_eq!(values(&recording, "di.ModuleOk"), ["0", "1", "0", "1"]);
    assert_eq!(values(&recording, "di.InputByte1"), ["0"]);
    let seen =
        [199, 205, 1400].map(|at| recording.value_at("di.InputByte2", Time::from_millis(at)));
    assert_eq!(seen, [0.0, 15.0, 15.0]);
}

#[test]
fn a_loopback_returns_the_outputs_later_from_behind_a_node() {
    let recording = Recording::passing(&format!(
        "{START}module = [
            {{ name = 'near', type = 'generic', loopback = true }},
            {{ name = 'box', type = 'generic-node', node = 3, loopback = true }},
            {{ name = 'far', type = 'generic', behind = 'box', loopback = true }},
        ]
        action = [{{ at = '1200ms', write = {{ near.OutputByte1 = 7, box.OutputByte1 = 8, far.OutputByte1 = 9 }} }}]"
    ));
    let back = |name: &str| *recording.changes(&format!("{name}.InputByte1")).last().unwrap();
    let [near, node, far] = ["near", "box", "far"].map(back);
    assert_eq!([near.1, node.1, far.1], ["7", "8", "9"]);
    assert!(Time::from_millis(1200) < near.0 && near.0 < far.0, "{near:?} {far:?}");
}

#[test]
fn its_bytes_load_the_powerlink_cycle() {
    let text = format!(
        "{START}module = [
            {{ name = 'drive', type = 'generic-node', node = 1, input_bytes = 30, output_bytes = 20 }},
            {{ name = 'ai', type = 'generic', behind = 'drive', input_bytes = 9, output_bytes = 0 }},
        ]"
    );
    let poll = scenario(&text).setup().cycle_budget().unwrap().polls.remove(0);
    // Each station adds a status byte to its inputs.
    assert_eq!((poll.input_bytes, poll.output_bytes), (30 + 9 + 2, 20));
}

#[test]
fn wrong_keys_are_refused() {
    for (keys, reason) in [
        ("input_bytes = 31", "31 is out of range"),
        ("order_number = ''", "cannot be an order number"),
        ("order_number = \"a\\nb\"", "cannot be an order number"),
        ("registers = { OutputByte2 = 1 }", "no register `OutputByte2`"),
    ] {
        let text = format!("{START}module = [{{ name = 'm', type = 'generic', {keys} }}]");
        let error = Scenario::parse(&text).unwrap_err();
        assert!(error.message().contains(reason), "{error}");
    }
}

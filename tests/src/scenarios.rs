//! Scenarios that many tests use.

use x2xsim_scenarios::Scenario;
use x2xsim_scenarios::examples::Example;

/// Reads a scenario, or fails the test with its error.
#[track_caller]
pub fn scenario(text: &str) -> Scenario {
    Scenario::parse(text).unwrap_or_else(|error| panic!("{error}"))
}

/// The text of a built-in scenario.
#[track_caller]
pub fn example_text(name: &str) -> &'static str {
    Example::named(name).expect(name).text
}

/// The scenario `busy-rack`, with any number of busy modules and of quiet ones behind them.
pub fn serial_rack(busy: usize, quiet: usize, duration: &str) -> String {
    let mut text = format!(
        "format = 1\nseed = 1\nduration = '{duration}'\nx2x = {{ cycle = '400us', tolerance = 10 }}\n"
    );
    text += "fault = [{ type = 'lost-cycle', probability = 0.005 }]\n";
    for number in 1..=busy + quiet {
        text += &echoing_module(number, "", 5);
        if number <= busy {
            text += &format!("[[traffic]]\nmodule = 'com{number}'\nsize = 60\nevery = '7ms'\n");
        }
    }
    text
}

/// A POWERLINK network of bus controllers `rack1`..., each with a serial module `com1`... on an echo plug.
pub fn bus_controllers(nodes: usize, cycle: &str, duration: &str) -> String {
    let mut text = format!("format = 1\nduration = '{duration}'\n[powerlink]\ncycle = '{cycle}'\n");
    for node in 1..=nodes {
        text += &format!("[[module]]\nname = 'rack{node}'\ntype = 'X20BC0083'\nnode = {node}\n");
        text += &echoing_module(node, &format!("behind = 'rack{node}'"), 7);
    }
    text
}

fn echoing_module(number: usize, place: &str, forward: u8) -> String {
    format!(
        "[[module]]\nname = 'com{number}'\ntype = 'X20CS1020'\n{place}\n\
         registers = {{ phyMode = 2, phyBaud = 115200, phyParity = 78, InputMTU = 7, OutputMTU = 7, Forward = {forward} }}\n\
         [[device]]\nname = 'plug{number}'\ntype = 'serial-echo'\nport = 'com{number}'\n"
    )
}

//! Busy POWERLINK nodes: bus controllers with a serial module, and CAN hubs.

use x2xsim_scenarios::{Scenario, Time};
use x2xsim_tests::{bus_controllers, scenario};

use crate::measure::{Report, TURNS, Target, in_turns, slices};

/// By then every node has booted, and the traffic starts.
const BOOT_SECONDS: u64 = 100;

fn serial_nodes(nodes: usize) -> Scenario {
    let traffic = |node| {
        format!(
            "[[traffic]]\nmodule = 'com{node}'\nsize = 60\nevery = '160ms'\nfrom = '{BOOT_SECONDS}s'\n"
        )
    };
    scenario(
        &(bus_controllers(nodes, "10ms", "1d") + &(1..=nodes).map(traffic).collect::<String>()),
    )
}

/// Each hub gets a frame in every cycle, and passes it on over Flatstream.
fn can_nodes(nodes: usize) -> Scenario {
    let hub = |node| {
        format!(
            "[[module]]\nname = 'can{node}'\ntype = 'X67BC8780.L12'\nnode = {node}\nfunction_model = 'flatstream'\n\
             registers = {{ ConfigBaudrate = 6, InputMTU = 27, OutputMTU = 27, Forward = 7 }}\n\
             [[device]]\nname = 'sensor{node}'\ntype = 'can-node'\nport = 'can{node}.1'\n\
             frames = [{{ frame = '123#0011223344556677', from = '{BOOT_SECONDS}s', every = '1ms' }}]\n"
        )
    };
    let hubs: String = (1..=nodes).map(hub).collect();
    scenario(&format!("format = 1\nduration = '1d'\n[powerlink]\ncycle = '1ms'\n{hubs}"))
}

/// Measures a node in one cycle of traffic, without the boot.
fn node_cycles(network: &Scenario, nodes: usize) -> impl FnMut() -> f64 {
    slices(network, Time::from_secs(BOOT_SECONDS + 1), 160_000 / nodes as u64, nodes)
}

pub fn measure(report: &mut Report) {
    let (few, many, hubs) = (serial_nodes(16), serial_nodes(239), can_nodes(16));
    let [few, many, hub] = in_turns(
        TURNS,
        [&mut node_cycles(&few, 16), &mut node_cycles(&many, 239), &mut node_cycles(&hubs, 16)],
    );
    report.figure(
        "POWERLINK: a node-cycle of a bus controller with a busy serial module",
        few,
        "ns",
    );
    report.against("a node-cycle, 239 nodes to 16", many / few, "×", Target::AtMost(1.5));
    report.figure("POWERLINK with CAN: a node-cycle with one CAN frame, 16 nodes", hub, "ns");
}

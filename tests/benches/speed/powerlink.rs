//! Busy POWERLINK nodes: bus controllers with a serial module, and CAN hubs.

use x2xsim_scenarios::Scenario;
use x2xsim_tests::{bus_controllers, scenario};

use crate::measure::{Report, Target, best_nanos};

/// By then every node has booted, and the traffic starts.
const BOOT_SECONDS: u64 = 100;

fn serial_nodes(nodes: usize, duration: &str) -> Scenario {
    let traffic = |node| {
        format!(
            "[[traffic]]\nmodule = 'com{node}'\nsize = 60\nevery = '160ms'\nfrom = '{BOOT_SECONDS}s'\n"
        )
    };
    scenario(
        &(bus_controllers(nodes, "10ms", duration) + &(1..=nodes).map(traffic).collect::<String>()),
    )
}

/// Each hub gets a frame in every cycle, and passes it on over Flatstream.
fn can_nodes(nodes: usize, duration: &str) -> Scenario {
    let hub = |node| {
        format!(
            "[[module]]\nname = 'can{node}'\ntype = 'X67BC8780.L12'\nnode = {node}\nfunction_model = 'flatstream'\n\
             registers = {{ ConfigBaudrate = 6, InputMTU = 27, OutputMTU = 27, Forward = 7 }}\n\
             [[device]]\nname = 'sensor{node}'\ntype = 'can-node'\nport = 'can{node}.1'\n\
             frames = [{{ frame = '123#0011223344556677', from = '{BOOT_SECONDS}s', every = '1ms' }}]\n"
        )
    };
    let hubs: String = (1..=nodes).map(hub).collect();
    scenario(&format!("format = 1\nduration = '{duration}'\n[powerlink]\ncycle = '1ms'\n{hubs}"))
}

/// The cost of a node in one cycle of `seconds` of traffic, without the boot.
fn node_cycle(network: fn(usize, &str) -> Scenario, nodes: usize, seconds: u64) -> f64 {
    let [boot, whole] =
        [0, seconds].map(|busy| network(nodes, &format!("{}s", BOOT_SECONDS + busy)));
    let cycles = (whole.duration() - boot.duration()).cycle(whole.setup().task_cycle);
    let nanos = |scenario: &Scenario| best_nanos(|| assert!(scenario.run().passed()));
    (nanos(&whole) - nanos(&boot)) / (cycles * nodes as u64) as f64
}

pub fn measure(report: &mut Report) {
    let (few, many) = (node_cycle(serial_nodes, 16, 1500), node_cycle(serial_nodes, 239, 100));
    report.figure(
        "POWERLINK: a node-cycle of a bus controller with a busy serial module",
        few,
        "ns",
    );
    report.against("a node-cycle, 239 nodes to 16", many / few, "×", Target::AtMost(1.5));
    report.figure(
        "POWERLINK with CAN: a node-cycle with one CAN frame, 16 nodes",
        node_cycle(can_nodes, 16, 50),
        "ns",
    );
}

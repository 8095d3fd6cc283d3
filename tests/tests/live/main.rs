//! `x2xsim serve`.

mod bridges;
mod lock_step;
mod recording;
mod server;
mod tcp;
mod tools;

/// A serial module, for a device `pc` or `plug` to be added to.
const SERIAL: &str = "format = 1\nseed = 3\nduration = '1h'\nx2x = { cycle = '1ms' }\n\
    [[module]]\nname = 'com'\ntype = 'X20CS1020'\n\
    registers = { phyMode = 2, phyBaud = 9600, phyParity = 78, InputMTU = 7, OutputMTU = 7 }\n";

fn echoing() -> String {
    format!("{SERIAL}[[device]]\nname = 'plug'\ntype = 'serial-echo'\nport = 'com'\n")
}

fn bridged(kind: &str) -> String {
    format!("{SERIAL}[[device]]\nname = 'pc'\ntype = '{kind}'\nport = 'com'\n")
}

/// A scenario of live-examples, on a free port.
fn example(name: &str) -> String {
    let path = x2xsim_tests::repository(&format!("live-examples/{name}.toml"));
    let text = std::fs::read_to_string(path).unwrap();
    let free = |line| if str::starts_with(line, "listen") { "listen = 0" } else { line };
    text.lines().map(free).collect::<Vec<_>>().join("\n") + "\n"
}

//! The X20CS1020, register by register and in each function model, and its peers.

mod errors;
mod format;
mod frames;
mod handshake;
mod peers;

use std::fmt::Debug;

use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_scenarios::Time;
use x2xsim_tests::{Recording, scenario};

const MS: Time = Time::from_millis(1);
const ECHO: &str = "type = 'serial-echo'";
const LISTENER: &str = "type = 'serial-script'";

const MODELS: &[&str] = &["flatstream", "bus-controller", "stream", "cyclic-stream"];
/// Those in which the data sheet says when a message arrives.
const FLATSTREAM_MODELS: &[&str] = MODELS.split_at(2).0;

/// The module `com`, with the device `peer` on its port.
struct Port {
    registers: String,
    /// Further keys of the module.
    keys: &'static str,
    device: String,
    rest: String,
}

fn port(registers: &str, device: &str, rest: &str) -> Port {
    Port { registers: registers.into(), device: device.into(), rest: rest.into(), keys: "" }
}

impl Port {
    fn text(&self, model: &str) -> String {
        let Self { registers, keys, device, rest } = self;
        let stream = match FLATSTREAM_MODELS.contains(&model) {
            true => "InputMTU = 7, OutputMTU = 7, Forward = 5,",
            false => "",
        };
        let text = format!(
            "format = 1\nduration = '6s'\nx2x = {{ cycle = '1ms' }}\n\
             [[module]]\nname = 'com'\ntype = 'X20CS1020'\nfunction_model = '{model}'\n{keys}\n\
             registers = {{ phyMode = 2, {stream} {registers} }}\n\
             [[device]]\nname = 'peer'\nport = 'com'\n{device}\n{rest}"
        );
        if model == "bus-controller" { with_canio_names(&text) } else { text }
    }

    /// What `measure` finds in the scenario's text, which has to be the same in all `models`.
    #[track_caller]
    fn in_each<T: Debug + PartialEq>(&self, models: &[&str], measure: impl Fn(&str) -> T) -> T {
        let first = measure(&self.text(models[0]));
        for model in &models[1..] {
            assert_eq!(measure(&self.text(model)), first, "in\n{}", self.text(model));
        }
        first
    }

    /// The messages that the program gets.
    #[track_caller]
    fn messages(&self) -> Vec<Vec<u8>> {
        self.in_each(MODELS, |text| Recording::passing(text).messages("com"))
    }

    #[track_caller]
    fn texts(&self) -> Vec<String> {
        self.messages().into_iter().map(|bytes| String::from_utf8(bytes).unwrap()).collect()
    }

    /// The messages, each with the task cycle in which it arrives.
    #[track_caller]
    fn arrivals(&self) -> Vec<(u64, String)> {
        let plain = |(time, bytes): (Time, _)| (time.cycle(MS), String::from_utf8(bytes).unwrap());
        let received =
            self.in_each(FLATSTREAM_MODELS, |text| Recording::passing(text).received("com"));
        received.into_iter().map(plain).collect()
    }
}

fn with_canio_names(text: &str) -> String {
    let starts = ["phy", "rx", "tx", "hss", "hsh", "CfO_RxState"];
    let renamed = |word: &str| match word.trim_start_matches("com.") {
        name if starts.iter().any(|start| name.starts_with(start)) => format!("{word}_CANIO"),
        _ => word.to_owned(),
    };
    text.split(' ').map(renamed).collect::<Vec<_>>().join(" ")
}

fn action(at: u64, keys: &str) -> String {
    format!("[[action]]\nat = '{at}ms'\n{keys}\n")
}

fn send(at: u64, text: &str) -> String {
    action(at, &format!("send = 'com'\ntext = \"{text}\""))
}

fn write(at: u64, pair: &str) -> String {
    action(at, &format!("write = {{ com.{pair} }}"))
}

/// A device that sends `text` at 100 ms.
fn talker(keys: &str, text: &str) -> String {
    format!("{LISTENER}\nsends = [{{ at = '100ms', text = \"{text}\" }}]\n{keys}")
}

struct Analyser<'a> {
    wire: &'a str,
    levels: Vec<Time>,
}

impl Observer for Analyser<'_> {
    fn topics(&self) -> Topics {
        Topics::WIRES
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        if matches!(event, Event::Wire { name, .. } if *name == self.wire) {
            self.levels.push(time);
        }
    }
}

/// When a wire such as `com.TxD` changes its level. TxD starts at 1, and RTS passive.
fn edges(text: &str, wire: &str) -> Vec<Time> {
    let (scenario, mut analyser) = (scenario(text), Analyser { wire, levels: Vec::new() });
    scenario.start().advance(scenario.duration(), &mut analyser);
    analyser.levels.split_off(1)
}

/// The module's TxD from the first start bit to the last edge, with a digit for each bit.
fn bits(text: &str, baud: u32) -> String {
    let edges = edges(text, "com.TxD");
    let run = |(pair, level): (&[Time], &str)| {
        let bits = (pair[1] - pair[0]).secs_f64() * f64::from(baud);
        assert!((bits - bits.round()).abs() < 1e-3, "a level lasts {bits} bits in\n{text}");
        level.repeat(bits.round() as usize)
    };
    edges.windows(2).zip(["0", "1"].into_iter().cycle()).map(run).collect()
}

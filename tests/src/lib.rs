//! What the end-to-end tests share.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use proptest::test_runner::{Config, RngSeed};
use serde_json::Value as Json;
use tempfile::TempDir;
use x2xsim_core::monitor::Direction;
use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_scenarios::{Scenario, Summary, Time};

/// A [`Bench`] with the program that cargo has built for the calling test.
#[macro_export]
macro_rules! bench {
    () => {
        $crate::Bench::new(env!("CARGO_BIN_EXE_x2xsim-under-test"))
    };
}

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// A file of the public test data, for tests that are `#[ignore]`d unless it is there.
pub fn corpus(path: &str) -> PathBuf {
    PathBuf::from(
        std::env::var_os("X2XSIM_CORPUS")
            .expect("X2XSIM_CORPUS names the folder with the public test data"),
    )
    .join(path)
}

/// Property tests with a fixed seed.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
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

/// A scratch folder in which the program is called as a user would.
pub struct Bench {
    program: PathBuf,
    folder: TempDir,
}

/// How a call of the program ended.
#[derive(Debug)]
#[allow(missing_docs)]
pub struct Call {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Call {
    /// Waits for a command.
    pub fn of(command: &mut Command) -> Self {
        let output =
            command.output().unwrap_or_else(|cause| panic!("cannot start {command:?}: {cause}"));
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// Asserts the exit status.
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "\n{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that standard output or standard error has this text.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stdout.contains(text) || self.stderr.contains(text),
            "no {text:?} in\n{}{}",
            self.stdout,
            self.stderr
        );
        self
    }

    /// Standard output, as one JSON value.
    #[track_caller]
    pub fn json(&self) -> Json {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|cause| panic!("{cause} in\n{}{}", self.stdout, self.stderr))
    }
}

impl Bench {
    /// Use [`bench!`].
    pub fn new(program: &str) -> Self {
        Self { program: program.into(), folder: TempDir::new().expect("a scratch folder") }
    }

    /// A path in the folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file, and its folders.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        path.parent().map(std::fs::create_dir_all);
        std::fs::write(path, content).expect("a scratch file");
        self
    }

    /// Reads a text file.
    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).expect(name)
    }

    /// The program with these arguments, not started yet.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(&self.program);
        command.args(arguments).current_dir(self.folder.path()).stdin(Stdio::null());
        command
    }

    /// The peak resident memory of a call that passes. It needs GNU time.
    pub fn peak_megabytes(&self, arguments: &str) -> f64 {
        let mut command = Command::new("/usr/bin/time");
        command
            .args(["-f", "%M"])
            .arg(&self.program)
            .args(arguments.split(' '))
            .current_dir(self.folder.path());
        let kilobytes = Call::of(&mut command)
            .exits(0)
            .stderr
            .lines()
            .last()
            .and_then(|line| line.parse::<f64>().ok());
        kilobytes.expect("the figure of GNU time") / 1024.0
    }

    /// Calls the program with arguments that are parted by spaces.
    pub fn call(&self, arguments: &str) -> Call {
        Call::of(&mut self.command(&arguments.split(' ').collect::<Vec<_>>()))
    }
}

/// A run inside the test, with all that its task saw.
pub struct Recording {
    /// Its summary.
    pub summary: Summary,
    /// Each change: time, signal and value, named and written as in a trace.
    pub rows: Vec<(Time, String, String)>,
}

struct Recorder<'a>(&'a Scenario, Vec<(Time, String, String)>);

impl Observer for Recorder<'_> {
    fn topics(&self) -> Topics {
        Topics::SIGNALS | Topics::DELIVERED | Topics::STATES
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        let name = |module: usize| &self.0.setup().modules[module].name;
        let (signal, value) = match *event {
            Event::Signal { signal, value } => (signal.name.clone(), value.to_string()),
            Event::Delivered { module, direction: Direction::Input, bytes } => {
                (format!("{}.received", name(module)), hex::encode(bytes))
            }
            Event::Reply { module, register, value } => (
                format!("{}.read.{register}", name(module)),
                value.map_or_else(|| "missing".to_owned(), |value| value.to_string()),
            ),
            Event::State { subject, key, state } => (format!("{subject}.{key}"), state.to_owned()),
            _ => return,
        };
        self.1.push((time, signal, value));
    }
}

/// Reads a scenario, or fails the test with its error.
#[track_caller]
pub fn scenario(text: &str) -> Scenario {
    Scenario::parse(text).unwrap_or_else(|error| panic!("{error}"))
}

impl Recording {
    /// Runs a scenario, with or without skipping quiet time.
    pub fn of(scenario: &Scenario, skip: bool) -> Self {
        let (mut run, mut recorder) = (scenario.start(), Recorder(scenario, Vec::new()));
        if !skip {
            run.simulation().never_skip();
        }
        run.watch_traced_signals();
        run.advance(scenario.duration(), &mut recorder);
        Self { summary: run.finish(), rows: recorder.1 }
    }

    /// Runs a scenario with and without skipping, and asserts that both give the same and pass.
    #[track_caller]
    pub fn passing(text: &str) -> Self {
        let scenario = scenario(text);
        let (skipping, not_skipping) = (Self::of(&scenario, true), Self::of(&scenario, false));
        assert_eq!(skipping.summary.failures(), [""; 0], "in\n{text}");
        let difference = skipping.rows.iter().zip(&not_skipping.rows).find(|(a, b)| a != b);
        assert_eq!(difference, None, "skipping changes the trace of\n{text}");
        assert_eq!(skipping.summary.to_json(), not_skipping.summary.to_json(), "in\n{text}");
        assert_eq!(
            skipping.summary.to_json(),
            scenario.run().to_json(),
            "watching changes the result of\n{text}"
        );
        skipping
    }

    /// The changes of one signal.
    pub fn changes(&self, signal: &str) -> Vec<(Time, &str)> {
        self.rows
            .iter()
            .filter(|(_, name, _)| name == signal)
            .map(|(time, _, value)| (*time, value.as_str()))
            .collect()
    }

    /// A numeric signal's value at an instant.
    #[track_caller]
    pub fn value_at(&self, signal: &str, time: Time) -> f64 {
        let (_, value) =
            self.changes(signal).into_iter().rfind(|(since, _)| *since <= time).expect(signal);
        value.parse().expect("a number")
    }

    /// The messages that the program got from a module, and when.
    pub fn received(&self, module: &str) -> Vec<(Time, Vec<u8>)> {
        let changes = self.changes(&format!("{module}.received")).into_iter();
        changes.map(|(time, digits)| (time, hex::decode(digits).expect("hex digits"))).collect()
    }

    /// The messages alone.
    pub fn messages(&self, module: &str) -> Vec<Vec<u8>> {
        self.received(module).into_iter().map(|(_, message)| message).collect()
    }
}

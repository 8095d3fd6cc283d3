//! A running `x2xsim serve`, and its clients.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStderr, Stdio};
use std::time::Duration;

use serde_json::{Value as Json, json};
use x2xsim_tests::{Bench, Call, bench};

/// Far longer than anything takes.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// A lock-step client.
pub struct Controller {
    pub input: Box<dyn Write>,
    pub output: Box<dyn BufRead>,
}

impl Controller {
    pub fn over(stream: TcpStream) -> Self {
        let input = Box::new(stream.try_clone().unwrap());
        Self { input, output: Box::new(BufReader::new(stream)) }
    }

    pub fn line(&mut self) -> String {
        let mut line = String::new();
        self.output.read_line(&mut line).unwrap();
        line
    }

    pub fn ask_text(&mut self, line: impl AsRef<[u8]>) -> Json {
        self.input.write_all(&[line.as_ref(), b"\n"].concat()).unwrap();
        serde_json::from_str(&self.line()).unwrap()
    }

    /// The answer to a line that is accepted.
    #[track_caller]
    pub fn ask(&mut self, line: Json) -> Json {
        let answer = self.ask_text(line.to_string());
        assert_eq!(answer.get("error"), None, "for {line}");
        answer
    }

    /// Steps until a module has received this many bytes.
    pub fn receive(&mut self, module: &str, size: usize) -> Vec<u8> {
        let (mut bytes, started) = (Vec::new(), std::time::Instant::now());
        while bytes.len() < size && started.elapsed() < PATIENCE {
            let answer = self.ask(json!({ "step": 50 }));
            let messages = answer["received"][module].as_array().into_iter().flatten();
            bytes.extend(messages.flat_map(|own| hex::decode(own.as_str().unwrap()).unwrap()));
        }
        bytes
    }
}

pub struct Server {
    pub bench: Bench,
    child: Child,
    log: BufReader<ChildStderr>,
    pub places: BTreeMap<String, String>,
    /// Its standard input and output.
    pub stdio: Controller,
}

impl Server {
    pub fn start(scenario: &str, flags: &str) -> Self {
        Self::start_in(bench!(), scenario, flags)
    }

    /// It also records and traces the run.
    pub fn start_in(bench: Bench, scenario: &str, flags: &str) -> Self {
        bench.write("live.toml", scenario);
        let call = format!("serve live.toml --json --record rec.toml --trace live.csv {flags}");
        let mut command = bench.command(&call.split_whitespace().collect::<Vec<_>>());
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = piped.spawn().unwrap();
        let log = BufReader::new(child.stderr.take().unwrap());
        let stdio = Controller {
            input: Box::new(child.stdin.take().unwrap()),
            output: Box::new(BufReader::new(child.stdout.take().unwrap())),
        };
        let mut server = Self { bench, child, log, places: BTreeMap::new(), stdio };
        if !flags.contains("--stdio") || scenario.contains("pc") {
            let said = server.read_log_until("ready\n");
            let pairs = said.lines().filter_map(|line| line.split_once(" is at "));
            server.places.extend(pairs.map(|(name, place)| (name.to_owned(), place.to_owned())));
        }
        server
    }

    pub fn read_log_until(&mut self, end: &str) -> String {
        let mut said = String::new();
        while !said.ends_with(end) {
            assert_ne!(self.log.read_line(&mut said).unwrap(), 0, "{said}");
        }
        said
    }

    #[track_caller]
    pub fn ask(&mut self, line: Json) -> Json {
        self.stdio.ask(line)
    }

    pub fn connect(&self, name: &str) -> TcpStream {
        let stream = TcpStream::connect(&self.places[name]).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_nodelay(true).unwrap();
        stream
    }

    pub fn controller(&self) -> Controller {
        Controller::over(self.connect("controller"))
    }

    #[cfg(unix)]
    pub fn signal(&mut self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        Call::of(std::process::Command::new("sh").args(["-c", &kill])).exits(0);
    }

    /// Waits for its end, with its input still open.
    pub fn wait(&mut self) -> Call {
        let (mut stdout, mut stderr) = (String::new(), String::new());
        self.stdio.output.read_to_string(&mut stdout).unwrap();
        self.log.read_to_string(&mut stderr).unwrap();
        Call { status: self.child.wait().unwrap().code().unwrap_or(-1), stdout, stderr }
    }

    /// Ends its input, and waits.
    pub fn finish(&mut self) -> Call {
        self.stdio.input = Box::new(std::io::sink());
        self.wait()
    }

    /// Asserts that it passes, and that the recording gives the same summary and trace.
    #[track_caller]
    pub fn finish_and_replay(&mut self) -> Call {
        let live = self.finish().exits(0);
        for flags in ["", " --no-skip"] {
            let replay = self.bench.call(&format!("run rec.toml --json --trace replay.csv{flags}"));
            assert_eq!(replay.exits(0).json(), live.json());
            let (first, second) = (self.bench.read("live.csv"), self.bench.read("replay.csv"));
            assert_eq!(first.lines().zip(second.lines()).find(|(a, b)| a != b), None);
            assert_eq!(first.len(), second.len());
        }
        live
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

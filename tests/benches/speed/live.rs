//! A lock-step exchange, beside the same line echoed by `cat`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use x2xsim_tests::{Call, bench, repository};

use crate::measure::{Report, Target, best_nanos, in_turns};

const EXCHANGES: u32 = 2000;

struct Partner(Child, BufReader<ChildStdout>);

impl Partner {
    fn start(command: &mut Command) -> Self {
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = piped.spawn().expect("a program");
        let output = BufReader::new(child.stdout.take().expect("a pipe"));
        Self(child, output)
    }

    /// The time of one exchange, in nanoseconds. The output changes with each.
    fn exchange(&mut self, lines: &[String]) -> f64 {
        let (input, mut answer) = (self.0.stdin.as_mut().expect("a pipe"), String::new());
        let all = best_nanos(|| {
            for line in lines {
                answer.clear();
                input.write_all(line.as_bytes()).expect("a reader");
                self.1.read_line(&mut answer).expect("an answer");
            }
            assert!(answer.contains("ai.AnalogInput01") && !answer.contains("error"), "{answer}");
        });
        all / f64::from(EXCHANGES)
    }
}

impl Drop for Partner {
    fn drop(&mut self) {
        let _ = self.0.wait();
    }
}

pub fn measure(report: &mut Report) {
    let line = |value| {
        let write = format!(r#""write": {{"ao.AnalogOutput01": {value}}}"#);
        format!(r#"{{{write}, "step": 1, "read": ["ai.AnalogInput01"]}}"#) + "\n"
    };
    let (lines, bench): (Vec<_>, _) = ((0..EXCHANGES).map(line).collect(), bench!());
    let mut serve = bench.command(&["serve", "--stdio"]);
    serve.arg(repository("live-examples/plant.toml"));
    let mut partners = [Partner::start(&mut Command::new("cat")), Partner::start(&mut serve)];
    // Waking another core costs far more than the work, so both must be placed alike.
    pin(std::process::id(), "0");
    for (core, place) in [("0", "on one core"), ("1", "on two cores")] {
        partners.iter().for_each(|partner| pin(partner.0.id(), core));
        let [cat, serve] = &mut partners;
        let [bare, lock_step] =
            in_turns(3, [&mut || cat.exchange(&lines), &mut || serve.exchange(&lines)]);
        report.figure(
            &format!("a lock-step exchange (write, step, read) {place}"),
            lock_step / 1000.0,
            "µs",
        );
        report.against(
            "that to a line echoed through a pipe",
            lock_step / bare,
            "×",
            Target::AtMost(2.0),
        );
    }
}

/// The benchmark stays on its core afterwards, so this group comes last.
fn pin(process: u32, core: &str) {
    Call::of(Command::new("taskset").args(["-pc", core, &process.to_string()])).exits(0);
}

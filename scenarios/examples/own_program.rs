//! A controller program of your own: it asks a serial device a question, and asks again when the
//! answer is lost with the module's power.
//!
//! Run it with `cargo run -p x2xsim-scenarios --example own_program`.

use x2xsim_scenarios::{Error, Run, Scenario, Time, Value};

const SCENARIO: &str = r#"
format = 1
duration = "1s"
x2x = { cycle = "1ms" }
device = [{ name = "plug", type = "serial-echo", port = "com" }]
fault = [{ type = "module-pulled", module = "com", at = "300ms", for = "100ms" }]

[[module]]
name = "com"
type = "X20CS1020"
registers = { phyMode = 2, phyBaud = 19200, InputMTU = 7, OutputMTU = 7 }
"#;

const TIMEOUT: Time = Time::from_millis(100);

/// The variables of the task.
#[derive(Default)]
struct Program {
    /// When the open question is given up.
    deadline: Option<Time>,
    answers: u32,
    timeouts: u32,
}

impl Program {
    /// One task cycle.
    fn cycle(&mut self, run: &mut Run<'_>) -> Result<(), Error> {
        let question = format!("WEIGHT? {}", self.answers);
        while let Some(answer) = run.receive("com")? {
            if answer == question.as_bytes() {
                (self.answers, self.deadline) = (self.answers + 1, None);
                return Ok(());
            }
        }
        match self.deadline {
            Some(deadline) if run.now() >= deadline => {
                (self.timeouts, self.deadline) = (self.timeouts + 1, None);
            }
            None if run.read("com.ModuleOk")? == Value::Integer(1) => {
                run.send("com", question.as_bytes())?;
                self.deadline = Some(run.now() + TIMEOUT);
            }
            _ => {}
        }
        Ok(())
    }
}

/// Runs the program once in each task cycle.
pub fn main() -> Result<(), Error> {
    let scenario = Scenario::parse(SCENARIO)?;
    let (mut run, mut program) = (scenario.start(), Program::default());
    while run.now() < scenario.duration() {
        program.cycle(&mut run)?;
        run.step(1);
    }
    let summary = run.finish();
    println!("{} answers, {} timeouts", program.answers, program.timeouts);
    assert!(summary.passed(), "{:?}", summary.failures());
    assert_eq!(program.timeouts, 1, "the outage costs one question");
    assert!(program.answers > 15, "the others are answered");
    Ok(())
}

//! `--driver CMD`: a user's Flatstream driver, in a process of its own. One JSON line goes each way
//! in every task cycle.

mod process;

use std::fmt::Write;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use process::Process;
use serde::Deserialize;
use x2xsim_core::setup::StreamPlan;
use x2xsim_core::{Driver, DriverCycle};
use x2xsim_scenarios::{Error, Scenario, Time};

use crate::flags;

#[derive(clap::Args)]
pub struct DriverArgs {
    /// Replace the built-in Flatstream driver by this command
    #[arg(long, value_name = "CMD")]
    driver: Option<String>,
    /// How long it may take to answer
    #[arg(long, value_name = "D", default_value = "5s", value_parser = flags::duration)]
    driver_timeout: Time,
}

impl DriverArgs {
    pub fn command(&self) -> Option<&str> {
        self.driver.as_deref()
    }

    /// The user's driver, if there is one.
    pub fn pool(&self, scenario: &Scenario) -> Result<Option<Pool>, Error> {
        let Some(command) = self.driver.clone() else { return Ok(None) };
        if scenario.flatstream_modules().is_empty() {
            let error =
                Error::new(format!("{} has no Flatstream for --driver to drive", scenario.name()));
            return Err(error.help(
                "set InputMTU and OutputMTU of a module, and leave out `driver = \"none\"`",
            ));
        }
        let timeout = Duration::from_nanos(self.driver_timeout.nanos());
        Ok(Some(Pool(Arc::new(Shared {
            command,
            timeout,
            idle: Mutex::default(),
            cannot_start: Mutex::default(),
        }))))
    }
}

/// What these locks guard stays valid if a thread panics.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Shared {
    command: String,
    timeout: Duration,
    idle: Mutex<Vec<Process>>,
    cannot_start: Mutex<Option<String>>,
}

/// Lends out the driver's processes, so that one serves many runs.
pub struct Pool(Arc<Shared>);

impl Pool {
    pub fn lend(&self) -> Box<dyn Driver> {
        Box::new(Loan { pool: Arc::clone(&self.0), process: None, line: String::new() })
    }

    /// A command that cannot be started at all is a wrong call, not a fault of the driver.
    pub fn check_command(&self) -> Result<(), Error> {
        match &*lock(&self.0.cannot_start) {
            Some(reason) => {
                Err(Error::new(format!("cannot start the driver `{}`", self.0.command))
                    .help(reason))
            }
            None => Ok(()),
        }
    }
}

struct Loan {
    pool: Arc<Shared>,
    /// A process that has failed is ended, and not given back.
    process: Option<Process>,
    line: String,
}

#[derive(Deserialize)]
struct Answer<'a> {
    output: &'a str,
    #[serde(default)]
    received: Vec<&'a str>,
}

impl Loan {
    /// Sends `self.line`, and has `read` make sense of the answer.
    fn exchange(&mut self, read: impl FnOnce(&[u8]) -> Result<(), String>) -> Result<(), String> {
        let Shared { command, timeout, idle, cannot_start } = &*self.pool;
        let refuse = |reason: String| lock(cannot_start).insert(reason).clone();
        let reused = self.process.take().or_else(|| lock(idle).pop());
        let mut process = reused.map_or_else(
            || Process::start(command, *timeout).map_err(|cause| refuse(cause.to_string())),
            Ok,
        )?;
        let nonsense = match process.exchange(&self.line).map(read) {
            Some(Ok(())) => {
                self.process = Some(process);
                return Ok(());
            }
            Some(Err(nonsense)) => Some(nonsense),
            None => None,
        };
        let end = process.end(nonsense);
        Err(match end.never_started {
            true => refuse(end.last_errors.join(" ")),
            false => end.describe(self.line.trim_end()),
        })
    }
}

impl Driver for Loan {
    fn start(&mut self, plan: &StreamPlan) -> Result<(), String> {
        let own = plan.controller;
        let pace = if own.pace > 1 { format!(", \"pace\": {}", own.pace) } else { String::new() };
        self.line = format!(
            "{{\"start\": {{\"input_mtu\": {}, \"output_mtu\": {}, \"forward\": {}, \"mode\": {}, \"round_trip\": {}{pace}}}}}\n",
            plan.module.mtu, own.mtu, own.forward, own.mode.0, own.round_trip
        );
        self.exchange(|answer| {
            serde_json::from_slice::<serde_json::Map<_, _>>(answer)
                .map(drop)
                .map_err(|cause| format!("not a JSON object: {cause}"))
        })
    }

    fn cycle(&mut self, cycle: DriverCycle<'_>) -> Result<(), String> {
        let send: Vec<_> =
            cycle.send.iter().map(|message| format!("\"{}\"", hex::encode(message))).collect();
        self.line.clear();
        let _ = writeln!(
            self.line,
            "{{\"input\": \"{}\", \"module_ok\": {}, \"send\": [{}]}}",
            hex::encode(cycle.input),
            cycle.module_ok,
            send.join(", ")
        );
        self.exchange(|answer| {
            let answer: Answer<'_> = serde_json::from_slice(answer).map_err(|cause| {
                format!("not an object with \"output\" and \"received\": {cause}")
            })?;
            let size = cycle.output.len();
            hex::decode_to_slice(answer.output, cycle.output)
                .map_err(|_| format!("\"output\" is not {size} bytes in hexadecimal"))?;
            for message in answer.received {
                let message = hex::decode(message).ok().filter(|bytes| !bytes.is_empty());
                cycle
                    .received
                    .push(&message.ok_or("a message in \"received\" is empty or not hexadecimal")?);
            }
            Ok(())
        })
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        lock(&self.pool.idle).extend(self.process.take());
    }
}

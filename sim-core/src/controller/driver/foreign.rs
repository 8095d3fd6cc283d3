//! A user's own driver in the controller's task.

use std::fmt;

use crate::controller::TaskCycle;
use crate::image::Image;
use crate::monitor::{Direction, StreamMonitor};
use crate::setup::StreamPlan;
use crate::{MessageQueue, Time};

/// A Flatstream driver that replaces the built-in one. An error ends the run.
pub trait Driver {
    /// Begins a run, or follows a restart of the controller: forget everything.
    fn start(&mut self, plan: &StreamPlan) -> Result<(), String>;

    /// One task cycle.
    fn cycle(&mut self, cycle: DriverCycle<'_>) -> Result<(), String>;
}

/// What a [`Driver`] reads and writes in a task cycle.
pub struct DriverCycle<'a> {
    /// InputSequence and the Rx bytes.
    pub input: &'a [u8],
    /// ModuleOk.
    pub module_ok: bool,
    /// The messages that the program hands over in this cycle.
    pub send: &'a MessageQueue,
    /// OutputSequence and the Tx bytes, as the last cycle left them.
    pub output: &'a mut [u8],
    /// For the messages that are complete in this cycle.
    pub received: &'a mut MessageQueue,
}

/// A [`Driver`] has crashed, hung or answered nonsense.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DriverFailure {
    /// The module whose stream it drives.
    pub module: String,
    /// The task cycle.
    pub time: Time,
    /// What it did.
    pub reason: String,
}

impl fmt::Display for DriverFailure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} driver failed at {}: {}", self.module, self.time, self.reason)
    }
}

pub(crate) struct Foreign {
    driver: Box<dyn Driver>,
    started: bool,
    send: MessageQueue,
    received: MessageQueue,
    plan: StreamPlan,
}

impl Foreign {
    pub fn new(driver: Box<dyn Driver>, plan: StreamPlan) -> Self {
        let (send, received) = Default::default();
        Self { driver, started: false, send, received, plan }
    }

    pub fn send(&mut self, message: &[u8]) {
        self.send.push(message);
    }

    pub fn restart(&mut self) {
        self.started = false;
        self.send.clear();
    }

    pub fn run(
        &mut self,
        input: &Image,
        module_ok: bool,
        output: &mut Image,
        monitor: &mut StreamMonitor,
        cycle: &mut TaskCycle<'_, '_>,
    ) -> Result<(), String> {
        if !std::mem::replace(&mut self.started, true) {
            self.driver.start(&self.plan)?;
        }
        self.driver.cycle(DriverCycle {
            input: &input.0[..=self.plan.module.mtu.into()],
            module_ok,
            send: &self.send,
            output: &mut output.0[..=self.plan.controller.mtu.into()],
            received: &mut self.received,
        })?;
        for message in self.received.iter() {
            monitor.delivered(Direction::Input, cycle.now, message, cycle.probe);
        }
        self.send.clear();
        self.received.clear();
        Ok(())
    }
}

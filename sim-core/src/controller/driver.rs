//! The controller's end of a stream: the built-in driver, or a user's own.

use std::collections::VecDeque;
use std::fmt;

use super::TaskCycle;
use crate::flatstream::{Endpoint, Reception, Rest};
use crate::image::Image;
use crate::monitor::{Direction, StreamMonitor};
use crate::setup::{DriverSetup, StreamPlan};
use crate::x2x::Port;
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

pub(super) struct BuiltIn {
    pub endpoint: Endpoint,
    read_every: Time,
    next_read: Time,
    /// When each complete message gets through to the program, if the driver has a delay.
    ready_at: VecDeque<Time>,
    plan: StreamPlan,
}

pub(super) struct Foreign {
    driver: Box<dyn Driver>,
    started: bool,
    send: MessageQueue,
    received: MessageQueue,
    plan: StreamPlan,
}

#[expect(clippy::large_enum_variant, reason = "the large variant is the usual one, and hot")]
pub(super) enum DriverEnd {
    None,
    BuiltIn(BuiltIn),
    Foreign(Box<Foreign>),
}

impl DriverEnd {
    pub fn new(plan: Option<StreamPlan>, setup: DriverSetup) -> Self {
        match plan {
            Some(plan) if setup.enabled => Self::BuiltIn(BuiltIn {
                endpoint: Endpoint::controller(plan.controller, plan.module.mtu),
                read_every: setup.read_every,
                next_read: Time::ZERO,
                ready_at: VecDeque::new(),
                plan,
            }),
            _ => Self::None,
        }
    }

    pub fn replace(&mut self, driver: Box<dyn Driver>) {
        if let Self::BuiltIn(BuiltIn { plan, .. }) = *self {
            let (send, received) = Default::default();
            *self =
                Self::Foreign(Box::new(Foreign { driver, started: false, send, received, plan }));
        }
    }

    /// Returns whether there is a driver to take the message.
    #[inline]
    pub fn send(&mut self, message: &[u8]) -> bool {
        match self {
            _ if message.is_empty() => return false,
            Self::None => return false,
            Self::BuiltIn(own) => own.endpoint.sender.send(message),
            Self::Foreign(foreign) => foreign.send.push(message),
        }
        true
    }

    /// One task cycle. Returns when it has work even if the input stays as it is.
    #[inline]
    pub fn run(
        &mut self,
        input: &Image,
        module_ok: bool,
        output: &mut Image,
        monitor: &mut StreamMonitor,
        cycle: &mut TaskCycle<'_, '_>,
    ) -> Result<Time, String> {
        match self {
            Self::BuiltIn(own) if module_ok => Ok(own.run(input, output, monitor, cycle)),
            Self::Foreign(foreign) => {
                foreign.run(input, module_ok, output, monitor, cycle).map(|()| Time::ZERO)
            }
            _ => Ok(Time::NEVER),
        }
    }

    /// The module has gone or is back: the built-in driver starts its handshake afresh.
    pub fn interrupt(
        &mut self,
        output: &mut Image,
        monitor: &mut StreamMonitor,
        cycle: &mut TaskCycle<'_, '_>,
    ) {
        let Self::BuiltIn(own) = self else { return };
        while own.fetch(monitor, cycle) {}
        own.endpoint.sender.resynchronise();
        own.endpoint.receiver.restart();
        output.0[..=own.plan.controller.mtu.into()].fill(0);
    }

    pub fn restart(&mut self) {
        match self {
            Self::None => {}
            Self::BuiltIn(own) => {
                own.endpoint = Endpoint::controller(own.plan.controller, own.plan.module.mtu);
                own.ready_at.clear();
            }
            Self::Foreign(foreign) => {
                foreign.started = false;
                foreign.send.clear();
            }
        }
    }

    pub fn holds_a_message(&self) -> bool {
        matches!(self, Self::BuiltIn(own) if !own.endpoint.receiver.inbox().is_empty())
    }
}

impl BuiltIn {
    /// Ends a task cycle that began with a plain step. Returns when it has work even if the input
    /// stays as it is.
    #[inline(always)]
    pub fn finish(
        &mut self,
        rest: Rest,
        port: &mut Port,
        monitor: &mut StreamMonitor,
        cycle: &mut TaskCycle<'_, '_>,
    ) -> Time {
        self.endpoint.finish(rest, &port.input, &mut port.output);
        let next_fetch = self.fetch_due(monitor, cycle);
        if self.endpoint.sender.unconfirmed().is_empty() { next_fetch } else { Time::ZERO }
    }

    fn run(
        &mut self,
        input: &Image,
        output: &mut Image,
        monitor: &mut StreamMonitor,
        cycle: &mut TaskCycle<'_, '_>,
    ) -> Time {
        // Like a driver with one buffer, it takes nothing while the program is late to fetch a message.
        let is_blocked = self.read_every > Time::ZERO && !self.endpoint.receiver.inbox().is_empty();
        let before = output.0[0];
        let (reception, _) =
            self.endpoint.step(input, output, if is_blocked { 0 } else { usize::MAX });
        let next_fetch = self.fetch_due(monitor, cycle);
        monitor.follow(Direction::Output, cycle.now, input, before, output, cycle.probe);
        if cycle.skip && next_fetch == Time::NEVER && self.endpoint.is_plain() {
            monitor.enter_plain(Direction::Output, cycle.probe);
        }
        if reception == Reception::NoRoom || self.endpoint.is_busy(input) {
            Time::ZERO
        } else {
            next_fetch
        }
    }

    /// Gives the program what is due, and returns when more is.
    #[inline(always)]
    fn fetch_due(&mut self, monitor: &mut StreamMonitor, cycle: &mut TaskCycle<'_, '_>) -> Time {
        if self.endpoint.receiver.inbox().is_empty() {
            return Time::NEVER;
        } else if self.plan.delay > Time::ZERO {
            self.ready_at.resize(self.endpoint.receiver.inbox().len(), cycle.now + self.plan.delay);
        }
        while !self.endpoint.receiver.inbox().is_empty() {
            let due = self.next_read.max(self.ready_at.front().copied().unwrap_or_default());
            if due > cycle.now {
                monitor.leave_plain(Direction::Output);
                return due;
            }
            self.fetch(monitor, cycle);
            self.next_read = cycle.now + self.read_every;
        }
        Time::NEVER
    }

    #[inline(always)]
    fn fetch(&mut self, monitor: &mut StreamMonitor, cycle: &mut TaskCycle<'_, '_>) -> bool {
        let Some(message) = self.endpoint.receiver.inbox().front() else { return false };
        monitor.delivered(Direction::Input, cycle.now, message, cycle.probe);
        self.endpoint.receiver.pop();
        self.ready_at.pop_front();
        true
    }
}

impl Foreign {
    fn run(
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

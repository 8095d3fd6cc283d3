//! The driver that a stream has unless the user brings one.

use std::collections::VecDeque;

use crate::Time;
use crate::controller::TaskCycle;
use crate::flatstream::{Endpoint, Reception, Rest};
use crate::image::Image;
use crate::monitor::{Direction, StreamMonitor};
use crate::setup::StreamPlan;
use crate::x2x::Port;

#[repr(C)]
pub(crate) struct BuiltIn {
    pub endpoint: Endpoint,
    read_every: Time,
    next_read: Time,
    /// When each complete message gets through to the program, if the driver has a delay.
    ready_at: VecDeque<Time>,
    pub plan: StreamPlan,
}

impl BuiltIn {
    pub fn new(plan: StreamPlan, read_every: Time) -> Self {
        let endpoint = Endpoint::controller(plan.controller, plan.module.mtu);
        Self { endpoint, read_every, next_read: Time::ZERO, ready_at: VecDeque::new(), plan }
    }

    pub fn restart(&mut self) {
        *self = Self { next_read: self.next_read, ..Self::new(self.plan, self.read_every) };
    }

    /// The module has gone or is back: it passes on what it holds, and starts its handshake afresh.
    pub fn interrupt(
        &mut self,
        output: &mut Image,
        monitor: &mut StreamMonitor,
        cycle: &mut TaskCycle<'_, '_>,
    ) {
        while self.holds_a_message() {
            self.fetch(monitor, cycle);
        }
        self.endpoint.sender.resynchronise();
        self.endpoint.receiver.restart();
        output.0[..=self.plan.controller.mtu.into()].fill(0);
    }

    /// Whether the program has yet to fetch a complete message.
    #[inline(always)]
    pub fn holds_a_message(&self) -> bool {
        !self.endpoint.receiver.inbox().is_empty()
    }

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

    /// A task cycle with a full step. It returns the same.
    #[inline(always)]
    pub fn run(
        &mut self,
        input: &Image,
        output: &mut Image,
        monitor: &mut StreamMonitor,
        cycle: &mut TaskCycle<'_, '_>,
    ) -> Time {
        // Like a driver with one buffer, it takes nothing while the program is late to fetch a message.
        let is_blocked = self.read_every > Time::ZERO && self.holds_a_message();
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
        if !self.holds_a_message() {
            return Time::NEVER;
        } else if self.plan.delay > Time::ZERO {
            self.ready_at.resize(self.endpoint.receiver.inbox().len(), cycle.now + self.plan.delay);
        }
        while self.holds_a_message() {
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
    fn fetch(&mut self, monitor: &mut StreamMonitor, cycle: &mut TaskCycle<'_, '_>) {
        let Some(message) = self.endpoint.receiver.inbox().front() else { return };
        monitor.delivered(Direction::Input, cycle.now, message, cycle.probe);
        self.endpoint.receiver.pop();
        self.ready_at.pop_front();
    }
}

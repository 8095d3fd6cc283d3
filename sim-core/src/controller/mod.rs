//! The controller: one task that runs the script and the stream drivers.

mod driver;
mod rack;
mod script;
mod slot;
mod watches;

pub use driver::{Driver, DriverCycle, DriverFailure};
pub(crate) use rack::Rack;
use script::Script;
pub use script::{Action, Traffic};

use crate::Time;
use crate::buses::Buses;
use crate::clock::Clock;
use crate::fingerprint::Moment;
use crate::probe::Probe;
use crate::setup::Setup;

/// What the controller is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operation {
    Run,
    /// Supervision has stopped the program. The buses go on, with all outputs at 0.
    Service,
    Restarting,
}

/// What a slot needs to know about the task cycle being run.
pub(crate) struct TaskCycle<'a, 'p> {
    pub now: Time,
    /// For the fingerprint of a module that is there.
    pub moment: Moment,
    pub operation: Operation,
    pub skip: bool,
    pub probe: &'a mut Probe<'p>,
    /// Set when a supervised module has gone.
    pub lost_supervised: bool,
    /// Set when there is something to send to a node.
    pub needs_powerlink: bool,
    pub failure: Option<Box<DriverFailure>>,
}

pub(crate) struct Controller {
    pub clock: Clock,
    pub operation: Operation,
    pub script: Script,
    /// The faults that keep it restarting.
    restarts: u32,
}

impl Controller {
    pub fn new(setup: &Setup) -> Self {
        Self {
            clock: Clock::new(setup.task_cycle),
            operation: Operation::Run,
            script: Script::new(setup),
            restarts: 0,
        }
    }

    /// Runs the task cycle that starts at `now`: first the script, then each module's driver.
    #[inline]
    pub fn run(
        &mut self,
        now: Time,
        buses: &mut Buses,
        skip: bool,
        probe: &mut Probe<'_>,
    ) -> Result<(), Box<DriverFailure>> {
        let mut next = if skip { Time::NEVER } else { now };
        if self.operation == Operation::Run {
            next = next.min(self.script.run(now, buses, probe));
        }
        let mut cycle = TaskCycle {
            now,
            moment: Moment::new(now.nanos() << 1 | 1),
            operation: self.operation,
            skip,
            probe,
            lost_supervised: false,
            needs_powerlink: false,
            failure: None,
        };
        for rack in &mut buses.racks {
            next = next.min(rack.run_task(&mut cycle));
        }
        let TaskCycle { lost_supervised, needs_powerlink, failure, .. } = cycle;
        if let Some(network) = buses.network.as_mut().filter(|_| needs_powerlink) {
            network.clock.request(now + Time::NANOSECOND);
        }
        if lost_supervised && self.operation == Operation::Run {
            self.enter(Operation::Service, now, &mut buses.racks, probe);
            buses.wake_all(now + Time::NANOSECOND);
            next = now;
        }
        self.clock.request(next.max(now));
        failure.map_or(Ok(()), Err)
    }

    /// A fault that holds the controller down begins or ends.
    pub fn restart(&mut self, active: bool, now: Time, racks: &mut [Rack], probe: &mut Probe<'_>) {
        self.restarts = if active { self.restarts + 1 } else { self.restarts - 1 };
        let operation = if self.restarts > 0 { Operation::Restarting } else { Operation::Run };
        if operation != self.operation {
            self.enter(operation, now, racks, probe);
            self.clock.request(now);
        }
    }

    fn enter(
        &mut self,
        operation: Operation,
        now: Time,
        racks: &mut [Rack],
        probe: &mut Probe<'_>,
    ) {
        self.operation = operation;
        racks.iter_mut().for_each(|rack| rack.enter(operation, now));
        let name = match operation {
            Operation::Run => "RUN",
            Operation::Service => "SERVICE",
            Operation::Restarting => "RESTART",
        };
        probe.state(now, "controller", "state", name);
    }
}

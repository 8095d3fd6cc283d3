//! The controller's end of a stream: the built-in driver, a user's own, or none.

mod built_in;
mod foreign;

use built_in::BuiltIn;
use foreign::Foreign;
pub use foreign::{Driver, DriverCycle, DriverFailure};

use super::TaskCycle;
use crate::Time;
use crate::image::Image;
use crate::monitor::{Direction, StreamMonitor};
use crate::setup::{DriverSetup, StreamPlan};

#[expect(clippy::large_enum_variant, reason = "the large variant is the usual one, and hot")]
pub(super) enum DriverEnd {
    /// The module has no stream.
    NoStream,
    /// The program writes the Flatstream registers itself.
    None,
    BuiltIn(BuiltIn),
    Foreign(Box<Foreign>),
}

impl DriverEnd {
    pub fn new(plan: Option<StreamPlan>, setup: DriverSetup) -> Self {
        match plan {
            Some(plan) if setup.enabled => Self::BuiltIn(BuiltIn::new(plan, setup.read_every)),
            Some(_) => Self::None,
            None => Self::NoStream,
        }
    }

    pub fn replace(&mut self, driver: Box<dyn Driver>) {
        if let Self::BuiltIn(own) = self {
            *self = Self::Foreign(Box::new(Foreign::new(driver, own.plan)));
        }
    }

    /// Returns whether there is a driver to take the message.
    #[inline(always)]
    pub fn send(&mut self, message: &[u8]) -> bool {
        match self {
            _ if message.is_empty() => return false,
            Self::BuiltIn(own) => own.endpoint.sender.send(message),
            Self::Foreign(foreign) => foreign.send(message),
            Self::NoStream | Self::None => return false,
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
        let before = output.0[0];
        let next_work = match self {
            Self::BuiltIn(own) if module_ok => return Ok(own.run(input, output, monitor, cycle)),
            Self::NoStream | Self::BuiltIn(_) => return Ok(Time::NEVER),
            Self::None => Ok(Time::NEVER),
            Self::Foreign(foreign) => {
                foreign.run(input, module_ok, output, monitor, cycle).map(|()| Time::ZERO)
            }
        };
        if module_ok {
            monitor.follow(Direction::Output, cycle.now, input, before, output, cycle.probe);
        }
        next_work
    }

    pub fn restart(&mut self) {
        match self {
            Self::BuiltIn(own) => own.restart(),
            Self::Foreign(foreign) => foreign.restart(),
            Self::NoStream | Self::None => {}
        }
    }

    pub fn holds_a_message(&self) -> bool {
        matches!(self, Self::BuiltIn(own) if own.holds_a_message())
    }
}

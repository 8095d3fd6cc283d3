//! Logs faults and changes of state while a run goes on.

use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_scenarios::{Summary, Time};

use super::{Output, OutputFile};
use crate::console::Result;

pub struct Log;

impl Observer for Log {
    fn topics(&self) -> Topics {
        Topics::STATES
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        match event {
            Event::State { subject, key, state } => {
                tracing::debug!("{time}: {subject}.{key} is {state}")
            }
            Event::Fault { subject, kind, active } => tracing::debug!(
                "{time}: {kind} at {subject} {}",
                if *active { "begins" } else { "ends" }
            ),
            Event::Violation(violation) => tracing::debug!("{time}: {violation}"),
            _ => {}
        }
    }
}

impl Output for Log {
    fn finish(self: Box<Self>, _: &mut Summary) -> Result<Option<OutputFile>> {
        Ok(None)
    }
}

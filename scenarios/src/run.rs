//! One run of a scenario.

use std::collections::VecDeque;

use x2xsim_core::monitor::Direction;
use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_core::signal::Signal;
use x2xsim_core::simulation::Simulation;
use x2xsim_core::{Action, Driver, DriverFailure, Time, Value};

use crate::error::Result;
use crate::expect::{Judge, Outcome, Subject, Window};
use crate::read::action;
use crate::read::values::At;
use crate::{Scenario, Summary};

/// The ids of the expectations' own signals start here.
const JUDGED: usize = usize::MAX / 2;

/// A scenario in motion. The caller is the controller's program: it reads what the last task cycle
/// saw, writes and sends for the next one, and steps.
pub struct Run<'a> {
    scenario: &'a Scenario,
    simulation: Simulation,
    judges: Vec<Judge>,
    /// The messages that the caller has not taken yet, by module.
    inbox: Inbox,
    failure: Option<DriverFailure>,
}

struct Inbox(Vec<VecDeque<Vec<u8>>>);

impl Observer for Inbox {
    fn topics(&self) -> Topics {
        Topics::DELIVERED
    }

    fn observe(&mut self, _: Time, event: &Event<'_>) {
        if let Event::Delivered { module, direction: Direction::Input, bytes } = event {
            self.0[*module].push_back(bytes.to_vec());
        }
    }
}

/// Gives the judges their events, and the caller's observer all others.
struct Court<'a> {
    judges: &'a mut [Judge],
    observer: &'a mut dyn Observer,
}

impl Observer for Court<'_> {
    fn topics(&self) -> Topics {
        let topic = |judge: &Judge| {
            if matches!(judge.expectation.subject, Subject::Signal { .. }) {
                Topics::SIGNALS
            } else {
                Topics::DELIVERED
            }
        };
        self.judges.iter().map(topic).fold(self.observer.topics(), Topics::union)
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        match event {
            Event::Signal { signal, value } if signal.id >= JUDGED => {
                return self.judges[signal.id - JUDGED].signal_changed(time, *value);
            }
            Event::Delivered { .. } => {
                self.judges.iter_mut().for_each(|judge| judge.observe(time, event))
            }
            _ => {}
        }
        self.observer.observe(time, event);
    }

    fn pauses(&self) -> bool {
        self.observer.pauses()
    }
}

impl<'a> Run<'a> {
    pub(crate) fn new(scenario: &'a Scenario) -> Self {
        let mut simulation = Simulation::new(&scenario.setup);
        let mut judges = Vec::new();
        for expectation in &scenario.expectations {
            if let Subject::Signal { signal, .. } = &expectation.subject {
                let last_instant = scenario.own_duration - Time::NANOSECOND;
                let (first, last) = match expectation.window {
                    Window::Always(first, last) => (first.min(last_instant), last),
                    // A failure says since when the signal had its last value.
                    Window::Once(_, last) => (Time::ZERO, last),
                    Window::AtTheEnd => (last_instant, Time::NEVER),
                };
                simulation.watch_during(
                    Signal { id: JUDGED + judges.len(), ..signal.clone() },
                    first.floor_to(scenario.setup.task_cycle)..=last,
                );
            }
            judges.push(Judge::new(expectation.clone(), scenario.setup.task_cycle));
        }
        Self {
            scenario,
            simulation,
            judges,
            inbox: Inbox(vec![VecDeque::new(); scenario.setup.modules.len()]),
            failure: None,
        }
    }

    /// The start of the next task cycle.
    pub fn now(&self) -> Time {
        self.simulation.now()
    }

    /// Runs this many task cycles. It may go past the scenario's duration.
    pub fn step(&mut self, task_cycles: u64) {
        let end =
            (self.now() + self.scenario.setup.task_cycle * task_cycles).min(crate::limits::TIME);
        let mut inbox = Inbox(std::mem::take(&mut self.inbox.0));
        self.advance(end, &mut inbox);
        self.inbox = inbox;
    }

    /// A signal's value, as an expectation would see it: `com.ErrorByte`, `valve.current`.
    pub fn read(&mut self, signal: &str) -> Result<Value> {
        Ok(self.simulation.read(&self.scenario.signal(signal)?.source, &mut ()))
    }

    /// Writes a register such as `com.ErrorQuitByte` in the next task cycle.
    pub fn write(&mut self, register: &str, value: impl Into<Value>) -> Result<()> {
        let value = match value.into() {
            Value::Integer(number) => toml::Value::Integer(number),
            other => toml::Value::Float(other.as_f64()),
        };
        let (register, value) = (At::unplaced(register.to_owned()), At::unplaced(value));
        self.act(action::writing(&register, &value, self.scenario)?);
        Ok(())
    }

    /// Hands a message to a module's driver in the next task cycle.
    pub fn send(&mut self, module: &str, message: &[u8]) -> Result<()> {
        let (module, message) = (At::unplaced(module.to_owned()), At::unplaced(message.to_vec()));
        self.act(action::sending(&module, &message, self.scenario)?);
        Ok(())
    }

    /// The oldest message from a module that has not been taken yet. They are kept until they are.
    pub fn receive(&mut self, module: &str) -> Result<Option<Vec<u8>>> {
        Ok(self.inbox.0[self.scenario.driven_module(module)?].pop_front())
    }

    /// Ends the run, and judges it.
    pub fn finish(self) -> Summary {
        self.finish_observed(&mut ())
    }

    /// Runs all instants before `end`. Returns false once a user's driver has failed.
    #[doc(hidden)]
    pub fn advance(&mut self, end: Time, observer: &mut dyn Observer) -> bool {
        if self.failure.is_none() {
            self.failure = self
                .simulation
                .run_until(end, &mut Court { judges: &mut self.judges, observer })
                .err();
        }
        self.failure.is_none()
    }

    #[doc(hidden)]
    pub fn simulation(&mut self) -> &mut Simulation {
        &mut self.simulation
    }

    /// Replaces the built-in driver of every Flatstream. Call it before the first step.
    #[doc(hidden)]
    pub fn use_driver(&mut self, make: &dyn Fn() -> Box<dyn Driver>) {
        self.scenario
            .flatstream_modules()
            .into_iter()
            .for_each(|module| self.simulation.set_driver(module, make()));
    }

    /// Has [`Scenario::traced_signals`] reported to observers.
    #[doc(hidden)]
    pub fn watch_traced_signals(&mut self) {
        self.scenario.traced_signals().into_iter().for_each(|signal| self.simulation.watch(signal));
    }

    /// Writes the scenario's state files.
    #[doc(hidden)]
    pub fn save_state(&mut self) -> Result<()> {
        let now = self.now();
        self.scenario.keepers.iter().try_for_each(|keep| keep(self.simulation.field(), now))
    }

    /// Reading the last field values can still move a line, which `observer` then hears.
    #[doc(hidden)]
    pub fn finish_observed(mut self, observer: &mut dyn Observer) -> Summary {
        let signals = self.scenario.summary_signals().into_iter();
        let signals = signals
            .map(|signal| (signal.name, self.simulation.read(&signal.source, observer)))
            .collect();
        Summary {
            seed: self.scenario.setup.seed,
            simulated: self.now(),
            task_cycle: self.scenario.setup.task_cycle,
            fingerprint: self.simulation.fingerprint(),
            signals,
            streams: self.simulation.streams(),
            driver_failure: self.failure.take(),
            golden_mismatch: None,
            expectations: self.into_outcomes(),
        }
    }

    pub(crate) fn scenario(&self) -> &'a Scenario {
        self.scenario
    }

    pub(crate) fn driver_failure(&self) -> Option<&DriverFailure> {
        self.failure.as_ref()
    }

    pub(crate) fn into_outcomes(self) -> Vec<Outcome> {
        let end = self.now();
        let cut_short = end < self.scenario.own_duration;
        self.judges.into_iter().map(|judge| judge.finish(end, cut_short)).collect()
    }

    fn act(&mut self, action: Action) {
        self.simulation.schedule(self.simulation.now(), action);
    }
}

//! Puts the events of several lines, each of which is simulated at its own pace, in time order.

use std::collections::BTreeSet;
use std::rc::Rc;

use x2xsim_core::probe::MAX_LINE_DELAY;
use x2xsim_scenarios::{Scenario, Time};

/// How far a line may tell of its future, such as the rest of a frame that has begun.
const MAX_LINE_LEAD: Time = Time::from_secs(1);
/// The time between two sortings.
const BATCH: Time = Time::from_millis(500);

/// An event of the line with this name.
pub type Entry<T> = (Time, Rc<str>, T);

/// Holds events back until no earlier one can come. Those of one instant are ordered by name.
pub struct InOrder<T> {
    names: BTreeSet<Rc<str>>,
    held: Vec<Entry<T>>,
    delay: Time,
    /// All events before this instant have been passed on.
    passed: Time,
}

impl<T> InOrder<T> {
    pub fn new(scenario: &Scenario) -> Self {
        let cycle = scenario.setup().links.iter().map(|link| link.cycle).max();
        Self {
            names: BTreeSet::new(),
            held: Vec::new(),
            delay: MAX_LINE_DELAY + MAX_LINE_LEAD + cycle.unwrap_or(Time::ZERO),
            passed: Time::ZERO,
        }
    }

    /// Takes an event, and returns those whose turn has come.
    pub fn push(&mut self, time: Time, name: &str, event: T) -> std::vec::Drain<'_, Entry<T>> {
        let name = self.names.get(name).cloned().unwrap_or_else(|| {
            let name = Rc::<str>::from(name);
            self.names.insert(Rc::clone(&name));
            name
        });
        self.held.push((time, name, event));
        if time < self.passed + self.delay + BATCH {
            return self.held.drain(..0);
        }
        self.until(time - self.delay)
    }

    /// Returns all that is left.
    pub fn rest(&mut self) -> std::vec::Drain<'_, Entry<T>> {
        self.until(Time::NEVER)
    }

    fn until(&mut self, end: Time) -> std::vec::Drain<'_, Entry<T>> {
        self.passed = end;
        self.held.sort_by(|a, b| a.0.cmp(&b.0).then_with(|| a.1.cmp(&b.1)));
        let due = self.held.partition_point(|(time, ..)| *time < end);
        self.held.drain(..due)
    }
}

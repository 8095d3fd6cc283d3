//! Runs that are watched from inside a test.

use x2xsim_core::monitor::Direction;
use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_scenarios::{Scenario, Summary, Time};

use crate::scenario;

/// A run inside the test, with all that its task saw.
pub struct Recording {
    /// Its summary.
    pub summary: Summary,
    /// Each change: time, signal and value, as in a trace; a message has no `0x`.
    pub rows: Vec<(Time, String, String)>,
}

struct Recorder<'a>(&'a Scenario, Vec<(Time, String, String)>);

impl Observer for Recorder<'_> {
    fn topics(&self) -> Topics {
        Topics::SIGNALS | Topics::DELIVERED | Topics::STATES
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        let name = |module: usize| &self.0.setup().modules[module].name;
        let (signal, value) = match *event {
            Event::Signal { signal, value } => (signal.name.clone(), value.to_string()),
            Event::Delivered { module, direction: Direction::Input, bytes } => {
                (format!("{}.received", name(module)), hex::encode(bytes))
            }
            Event::Reply { module, register, value } => (
                format!("{}.read.{register}", name(module)),
                value.map_or_else(|| "missing".to_owned(), |value| value.to_string()),
            ),
            Event::State { subject, key, state } => (format!("{subject}.{key}"), state.to_owned()),
            _ => return,
        };
        self.1.push((time, signal, value));
    }
}

impl Recording {
    /// Runs a scenario, with or without skipping quiet time.
    pub fn of(scenario: &Scenario, skip: bool) -> Self {
        let (mut run, mut recorder) = (scenario.start(), Recorder(scenario, Vec::new()));
        if !skip {
            run.simulation().never_skip();
        }
        run.watch_traced_signals();
        run.advance(scenario.duration(), &mut recorder);
        Self { summary: run.finish(), rows: recorder.1 }
    }

    /// Runs a scenario with and without skipping, and asserts that both give the same and pass.
    #[track_caller]
    pub fn passing(text: &str) -> Self {
        let scenario = scenario(text);
        let (skipping, not_skipping) = (Self::of(&scenario, true), Self::of(&scenario, false));
        assert_eq!(skipping.summary.failures(), [""; 0], "in\n{text}");
        let difference = skipping.rows.iter().zip(&not_skipping.rows).find(|(a, b)| a != b);
        assert_eq!(difference, None, "skipping changes the trace of\n{text}");
        assert_eq!(skipping.rows.len(), not_skipping.rows.len(), "rows in the trace of\n{text}");
        assert_eq!(skipping.summary.to_json(), not_skipping.summary.to_json(), "in\n{text}");
        assert_eq!(
            skipping.summary.to_json(),
            scenario.run().to_json(),
            "watching changes the result of\n{text}"
        );
        skipping
    }

    /// The changes of one signal.
    pub fn changes(&self, signal: &str) -> Vec<(Time, &str)> {
        self.rows
            .iter()
            .filter(|(_, name, _)| name == signal)
            .map(|(time, _, value)| (*time, value.as_str()))
            .collect()
    }

    /// A numeric signal's value at an instant.
    #[track_caller]
    pub fn value_at(&self, signal: &str, time: Time) -> f64 {
        let (_, value) =
            self.changes(signal).into_iter().rfind(|(since, _)| *since <= time).expect(signal);
        value.parse().expect("a number")
    }

    /// The messages that the program got from a module, and when.
    pub fn received(&self, module: &str) -> Vec<(Time, Vec<u8>)> {
        let changes = self.changes(&format!("{module}.received")).into_iter();
        changes.map(|(time, digits)| (time, hex::decode(digits).expect("hex digits"))).collect()
    }

    /// The messages alone.
    pub fn messages(&self, module: &str) -> Vec<Vec<u8>> {
        self.received(module).into_iter().map(|(_, message)| message).collect()
    }
}

//! A run that takes input from outside, between its task cycles: lock-step lines, and the traffic
//! of bridges. All of it can be recorded as an ordinary scenario.

pub mod bridge;
mod control;
mod json;
pub(crate) mod lines;
mod news;
mod record;

pub use control::{Step, refusal};
pub use news::Client;
pub use record::Recorder;
use x2xsim_core::Time;
use x2xsim_core::probe::Observer;

use crate::{Run, Scenario};

/// A live run.
pub struct Live<'a> {
    scenario: &'a Scenario,
    run: Run<'a>,
    control: control::Control,
    news: news::News,
    recorder: Option<Recorder>,
}

impl<'a> Live<'a> {
    /// `run` has not begun.
    pub fn new(run: Run<'a>, is_recorded: bool) -> Self {
        let scenario = run.scenario();
        Self {
            scenario,
            run,
            control: control::Control::default(),
            news: news::News::default(),
            recorder: is_recorded.then(|| Recorder::new(scenario)),
        }
    }

    /// The instant at which input enters.
    pub fn now(&self) -> Time {
        self.run.now()
    }

    /// Runs towards `end`: over any quiet time, and then for at most this many task cycles.
    pub fn advance(&mut self, end: Time, task_cycles: u64, observer: &mut dyn Observer) {
        let cycle = self.scenario.setup.task_cycle;
        let busy_from = self.run.simulation().next_work().max(self.now());
        let until = end.min(busy_from.floor_to(cycle) + cycle * task_cycles);
        self.run.advance(until, &mut self.news.beside(observer));
    }

    /// When the recording has become as large as a scenario may be.
    pub fn recording_full_at(&self) -> Option<Time> {
        self.recorder.as_ref()?.end()
    }

    /// Takes no more input.
    pub fn end(mut self) -> (Run<'a>, Option<Recorder>) {
        self.recorder.iter_mut().for_each(|recorder| recorder.close(self.run.simulation()));
        (self.run, self.recorder)
    }
}

#[doc(hidden)]
impl Scenario {
    /// Keeps runs from writing its state files. Returns whether it has any.
    pub fn spare_state_files(&mut self) -> bool {
        !std::mem::take(&mut self.keepers).is_empty()
    }
}

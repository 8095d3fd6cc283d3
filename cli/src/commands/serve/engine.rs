//! Moves a live run on in slices, between which the bridges and the clock have their turn.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use x2xsim_scenarios::live::{Client, Live, Recorder, Step};
use x2xsim_scenarios::{Error, Summary, Time};

use super::bridges::Links;
use super::network::Network;
use super::pace::Pace;
use crate::console::{self, Result};
use crate::output::Outputs;

/// The busy task cycles in a slice, without and with bridges.
const SLICE: u64 = 1000;
const BRIDGED_SLICE: u64 = 10;

/// Ctrl-C, and the signal with which a test runner or a service manager stops a program.
pub struct Ending {
    interrupted: &'static AtomicBool,
    terminated: Arc<AtomicBool>,
}

impl Ending {
    pub fn watch() -> Self {
        use signal_hook::{consts::SIGTERM, flag};
        let terminated = Arc::default();
        // A second signal ends it at once, and without a handler so does the first.
        let _ = flag::register_conditional_default(SIGTERM, Arc::clone(&terminated));
        let _ = flag::register(SIGTERM, Arc::clone(&terminated));
        Self { interrupted: console::interruption(), terminated }
    }
}

pub struct Engine<'a> {
    live: Live<'a>,
    outputs: Outputs,
    pub network: Network,
    links: Links,
    pace: Option<Pace>,
    ending: Ending,
    has_warned_of_recording: bool,
}

impl<'a> Engine<'a> {
    pub fn new(
        live: Live<'a>,
        outputs: Outputs,
        network: Network,
        links: Links,
        pace: Option<Pace>,
        ending: Ending,
    ) -> Self {
        Self { live, outputs, network, links, pace, ending, has_warned_of_recording: false }
    }

    pub fn now(&self) -> Time {
        self.live.now()
    }

    pub fn has_bridges(&self) -> bool {
        !self.links.is_empty()
    }

    pub fn is_over(&self) -> bool {
        self.ending.interrupted.load(Ordering::Relaxed)
            || self.ending.terminated.load(Ordering::Relaxed)
            || self.outputs.has_failed()
    }

    /// What has reached a bridge before the line enters at the same instant.
    pub fn accept(&mut self, line: &[u8], client: &mut Client) -> std::result::Result<Step, Error> {
        self.exchange();
        self.live.accept(line, client)
    }

    pub fn answer(&mut self, step: &Step, client: &mut Client, answer: &mut Vec<u8>) {
        self.live.answer(step, client, &mut self.outputs, answer);
    }

    /// Runs until `end`, unless it is over before.
    pub fn run_to(&mut self, end: Time) {
        while self.now() < end && !self.is_over() {
            self.run_slice(end);
        }
    }

    /// Runs or waits for a short while, and not beyond `end`.
    pub fn run_slice(&mut self, end: Time) {
        let now = self.now();
        let until = self.pace.as_mut().map_or(end, |pace| pace.wait(now, end, &self.network));
        let slice = if self.has_bridges() { BRIDGED_SLICE } else { SLICE };
        self.live.advance(until, slice, &mut self.outputs);
        self.exchange();
        self.pace.iter_mut().for_each(Pace::note_activity);
    }

    /// Lets the bridges hand over what they have, in both directions.
    pub fn exchange(&mut self) {
        if self.has_bridges() {
            self.network.settle();
            self.links.iter_mut().for_each(|link| link.exchange(&mut self.live, &mut self.outputs));
            self.network.settle();
        }
        if let Some(end) = self.live.recording_full_at()
            && !std::mem::replace(&mut self.has_warned_of_recording, true)
        {
            console::note(format!(
                "warning: the recording ends at {end}, as it is as large as a scenario may be; \
                 the run goes on"
            ));
        }
    }

    /// Closes the bridges and completes the outputs. Even the shortest run has one task cycle.
    pub fn finish(mut self, task_cycle: Time) -> (Result<Summary>, Option<Recorder>) {
        if self.now() == Time::ZERO {
            self.live.advance(task_cycle, 1, &mut self.outputs);
        }
        self.exchange();
        self.network.settle();
        self.pace.iter().for_each(Pace::report);
        drop((self.links, self.network));
        let (run, recorder) = self.live.end();
        (self.outputs.finish(run), recorder)
    }
}

//! The recording: the scenario's own text, with all that came from outside written into it.

use std::path::Path;

use toml_edit::{Array, DocumentMut, Table, TableLike, Value};
use x2xsim_core::Time;
use x2xsim_core::simulation::Simulation;

use super::Live;
use super::bridge::Door;
use crate::edit::Draft;
use crate::error::{Error, Result};
use crate::expect::{Verdict, Window};
use crate::{Scenario, Summary, limits};

/// What an entry needs besides its keys, and what the heading and rewritten paths may need.
const ENTRY_BYTES: u64 = 16;
const SPARE_BYTES: u64 = 64 << 10;

/// Where in the scenario an entry goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Action,
    Fault,
    /// Among what the device sends that stands in for this bridge.
    Bridge(usize),
}

/// Collects the input of a live run, as long as it fits into a scenario.
pub struct Recorder {
    /// The TOML lines of each entry, with the time from which it matters.
    entries: Vec<(Time, Place, String)>,
    bytes: u64,
    actions: usize,
    faults: usize,
    /// When it ends, and the fingerprint then.
    end: Option<(Time, u64)>,
}

impl Live<'_> {
    pub(super) fn record(&mut self, time: Time, place: Place, keys: impl FnOnce() -> String) {
        let Some(recorder) = self.recorder.as_mut().filter(|own| own.end.is_none()) else { return };
        let keys = keys();
        recorder.bytes += keys.len() as u64 + ENTRY_BYTES;
        recorder.actions += usize::from(place == Place::Action);
        recorder.faults += usize::from(place == Place::Fault);
        if recorder.bytes > limits::SCENARIO_BYTES
            || recorder.actions.max(recorder.faults) > limits::EVENTS
        {
            recorder.close(self.run.simulation());
        } else {
            recorder.entries.push((time, place, keys));
        }
    }
}

impl Recorder {
    pub(super) fn new(scenario: &Scenario) -> Self {
        Self {
            entries: Vec::new(),
            bytes: scenario.source.text.len() as u64 + SPARE_BYTES,
            actions: scenario.setup.actions.len(),
            faults: scenario.setup.faults.len(),
            end: None,
        }
    }

    pub(super) fn end(&self) -> Option<Time> {
        self.end.map(|(time, _)| time)
    }

    pub(super) fn close(&mut self, simulation: &Simulation) {
        self.end.get_or_insert_with(|| (simulation.now(), simulation.fingerprint()));
    }

    /// The text of a file in `folder`. It keeps the expectations that `summary` has decided.
    pub fn text(
        &self,
        scenario: &Scenario,
        summary: Option<&Summary>,
        folder: &Path,
    ) -> Result<String> {
        let (end, fingerprint) =
            self.end.filter(|(end, _)| *end > Time::ZERO).ok_or_else(|| {
                Error::new("the input of the first task cycle is too large for a recording")
            })?;
        let mut draft = scenario.draft(Some(folder))?;
        draft.set("seed", scenario.setup.seed as i64)?;
        draft.set("duration", end.to_string())?;
        let left_out = keep_decided(&mut draft, scenario, summary, end);
        for (list, place) in [("action", Place::Action), ("fault", Place::Fault)] {
            self.tables(place, end).try_for_each(|table| table.map(|own| draft.push(list, own)))?;
        }
        let mut devices = draft.entries("device");
        for (index, bridge) in scenario.bridges.iter().enumerate() {
            let place = scenario.devices.iter().position(|device| device.name == bridge.name);
            if let Some(device) = place.and_then(|place| devices.get_mut(place)) {
                let sent = self.tables(Place::Bridge(index), end).collect::<Result<_>>()?;
                stand_in(*device, &bridge.door, sent);
            }
        }
        let mut heading = format!(
            "A live run of {}, recorded by `x2xsim serve`.\nIts fingerprint is {fingerprint:016x}.",
            scenario.name()
        );
        if left_out > 0 {
            heading +=
                &format!("\nExpectations that were still open, and are left out: {left_out}.");
        }
        draft.set_heading(&heading);
        Ok(draft.to_string())
    }

    fn tables(&self, place: Place, end: Time) -> impl Iterator<Item = Result<Table>> {
        let entries =
            self.entries.iter().filter(move |(time, own, _)| *own == place && *time < end);
        entries.map(|(.., keys)| {
            let document = keys.parse::<DocumentMut>();
            document.map(DocumentMut::into_table).map_err(|error| Error::new(error.message()))
        })
    }
}

/// With the new duration an open expectation would count as broken. Returns how many are removed.
fn keep_decided(
    draft: &mut Draft<'_>,
    scenario: &Scenario,
    summary: Option<&Summary>,
    end: Time,
) -> usize {
    let is_decided = |place: usize| {
        let has_begun = match scenario.expectations[place].window {
            Window::Always(first, _) | Window::Once(first, _) => first <= end,
            Window::AtTheEnd => true,
        };
        let outcome = summary.map(|summary| &summary.expectations[place]);
        has_begun
            && outcome.is_some_and(|own| own.verdict != Verdict::NotReached && own.time <= end)
    };
    draft.retain("expect", is_decided);
    (0..scenario.expectations.len()).filter(|&place| !is_decided(place)).count()
}

/// Turns a bridge into the scripted device that does on the line what it did.
fn stand_in(device: &mut dyn TableLike, door: &Door, sent: Vec<Table>) {
    let (kind, list) = match door {
        Door::SerialPty { .. } | Door::SerialTcp(_) => ("serial-script", "sends"),
        Door::Socketcand(_) => ("can-node", "frames"),
        // Its requests are actions.
        Door::HartIp(_) => ("hart-master", ""),
    };
    device.remove("listen");
    device.remove("link");
    device.insert("type", kind.into());
    if !sent.is_empty() {
        let mut entries = Array::new();
        for entry in sent {
            entries.push_formatted(Value::from(entry.into_inline_table()).decorated("\n  ", ""));
        }
        entries.set_trailing_comma(true);
        entries.set_trailing("\n");
        device.insert(list, entries.into());
    }
}

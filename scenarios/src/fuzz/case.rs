//! One run, spelt out: it can be replayed, made smaller, and written as a scenario.

use std::path::Path;

use toml_edit::{Array, DocumentMut, Item, Table, value};
use x2xsim_core::fault::{Fault, Schedule};
use x2xsim_core::setup::Setup;
use x2xsim_core::{Action, Time, Traffic};

use super::subject::Subject;
use super::vary::Setting;
use crate::Scenario;
use crate::edit::Draft;
use crate::error::{Error, Result};
use crate::input::quantity::parse_time;

/// One fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Hit {
    pub target: usize,
    pub at: Time,
    pub cycles: u64,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Case {
    pub seed: u64,
    pub settings: Vec<Setting>,
    pub hits: Vec<Hit>,
    /// All of it, the scenario's own included.
    pub traffic: Vec<Traffic>,
    /// The times of the scripted messages that are left out.
    pub dropped_sends: Vec<Time>,
    /// Actions and traffic from here on are left out, so that the run ends quietly.
    pub script_end: Time,
    pub duration: Time,
}

impl Hit {
    /// The cycle that it is counted in.
    pub fn period(self, subject: &Subject<'_>, setup: &Setup) -> Time {
        setup.fault_cycle(&subject.targets[self.target].fault.effect)
    }

    pub fn end(self, subject: &Subject<'_>, setup: &Setup) -> Time {
        self.at + self.period(subject, setup) * self.cycles
    }

    pub fn to_fault(self, subject: &Subject<'_>, setup: &Setup) -> Fault {
        let schedule = Schedule::window(self.at, self.period(subject, setup) * self.cycles);
        Fault { schedule, ..subject.targets[self.target].fault.clone() }
    }
}

impl Case {
    pub fn to_scenario(&self, subject: &Subject<'_>) -> Scenario {
        let mut scenario = subject.base.clone();
        let setup = &mut scenario.setup;
        setup.seed = self.seed;
        self.settings.iter().for_each(|setting| setting.apply(setup));
        setup.traffic =
            self.traffic.iter().map(|traffic| traffic.before(self.script_end)).collect();
        setup
            .actions
            .retain(|(time, action)| self.keeps(*time, matches!(action, Action::Send { .. })));
        setup.faults = self.hits.iter().map(|hit| hit.to_fault(subject, setup)).collect();
        scenario
    }

    pub fn to_draft<'a>(&self, subject: &Subject<'a>, folder: &Path) -> Result<Draft<'a>> {
        let (mut draft, scenario) =
            (subject.original.draft(Some(folder))?, self.to_scenario(subject));
        draft.set("seed", self.seed as i64)?;
        draft.set("duration", self.duration.to_string())?;
        for setting in &self.settings {
            setting.write(&scenario.setup, &mut draft)?;
        }
        // A finding has to fail again on every run, and must not spoil the user's state.
        for module in draft.entries("module") {
            if module.contains_key("state_file") {
                module.insert("save_state", value(false));
            }
        }
        let time_of =
            |item: &Item| item.as_str().and_then(|text| parse_time(text).ok()).unwrap_or_default();
        let actions = draft.entries("action");
        let kept: Vec<bool> = actions
            .iter()
            .map(|entry| {
                self.keeps(entry.get("at").map_or(Time::ZERO, time_of), entry.contains_key("send"))
            })
            .collect();
        draft.retain("action", |place| kept[place]);
        ["traffic", "fault", "fuzz"]
            .into_iter()
            .chain((!subject.options.expectations).then_some("expect"))
            .for_each(|key| draft.remove(key));
        // An entry without messages stays if a later one's random stream depends on its place.
        let traffic = &scenario.setup.traffic;
        for (place, own) in traffic.iter().enumerate() {
            if traffic[place..].iter().any(|later| later.module == own.module && later.count > 0) {
                draft.push("traffic", traffic_entry(own, &scenario));
            }
        }
        for (hit, fault) in self.hits.iter().zip(&scenario.setup.faults) {
            let target = &subject.targets[hit.target];
            let mut keys =
                format!("type = \"{}\"\n{}at = \"{}\"\n", target.kind.name, target.keys, hit.at);
            if hit.cycles > 1 {
                keys += &format!("for = \"{}\"\n", fault.schedule.span);
            }
            let entry: DocumentMut =
                keys.parse().map_err(|error: toml_edit::TomlError| Error::new(error.message()))?;
            draft.push(
                "fault",
                entry.as_table().iter().map(|(key, item)| (key, item.clone())).collect(),
            );
        }
        Ok(draft)
    }

    /// The cases with one fault less. A fault that is left out no longer delays the traffic, so
    /// the later ones are also tried a few cycles earlier and later.
    pub fn with_one_fault_less(&self, subject: &Subject<'_>) -> Vec<Self> {
        const CYCLES: u64 = 16;
        let cycle = self.to_scenario(subject).setup.task_cycle;
        let mut cases = Vec::new();
        for step in 0..=2 * CYCLES {
            let shift = cycle * step.div_ceil(2);
            for place in 0..self.hits.len() {
                let mut case = self.clone();
                let removed = case.hits.remove(place);
                for hit in case.hits.iter_mut().filter(|hit| hit.at > removed.at) {
                    hit.at =
                        if step % 2 == 0 { hit.at + shift } else { hit.at - shift.min(hit.at) };
                }
                cases.push(case);
            }
        }
        cases
    }

    fn keeps(&self, time: Time, is_send: bool) -> bool {
        time < self.script_end && !(is_send && self.dropped_sends.contains(&time))
    }
}

fn traffic_entry(traffic: &Traffic, scenario: &Scenario) -> Table {
    let (smallest, largest) = (traffic.size.0 as i64, traffic.size.1 as i64);
    let mut entry = Table::new();
    entry["module"] = value(&*scenario.setup.modules[traffic.module].name);
    entry["size"] = if smallest == largest {
        value(smallest)
    } else {
        value(Array::from_iter([smallest, largest]))
    };
    entry["every"] = value(traffic.every.to_string());
    entry["from"] = value(traffic.from.to_string());
    if let Ok(count) = i64::try_from(traffic.count) {
        entry["count"] = value(count);
    }
    entry
}

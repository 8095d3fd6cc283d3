//! Lock-step control: a line is checked as a whole, then carried out, and later answered.

use std::collections::BTreeMap;
use std::io::Write;
use std::rc::Rc;

use serde_json::Value as Json;
use x2xsim_core::fault::Fault;
use x2xsim_core::probe::Observer;
use x2xsim_core::register::RegisterId;
use x2xsim_core::signal::Source;
use x2xsim_core::{Action, Time, Value};

use super::json::{Line, Name, to_toml};
use super::record::Place;
use super::{Client, Live};
use crate::error::{Error, Result, printable};
use crate::read::action::{self, ActionKeys};
use crate::read::entry::Entry;
use crate::read::values::At;
use crate::summary::value_json;
use crate::{Scenario, faults, limits};

/// The names that are remembered. Each spelling counts.
const KNOWN_NAMES: usize = 65_536;
/// The actions and acyclic accesses that may wait.
const WAITING_REQUESTS: usize = 16_384;
/// The bytes that may wait for one module.
const WAITING_BYTES: usize = 1 << 20;
/// The text of all faults, NMT commands and SDO transfers of a run.
const LASTING_BYTES: usize = limits::SCENARIO_BYTES as usize;

/// What the names that clients have used stand for, so that a usual line looks nothing up.
#[derive(Default)]
pub(super) struct Control {
    readers: BTreeMap<String, Rc<Reader>>,
    registers: BTreeMap<String, (usize, RegisterId)>,
    lasting_bytes: usize,
}

struct Reader {
    /// The name as the client spells it, as a key in JSON.
    key: String,
    source: Source,
}

/// What is left to do of a line that was accepted.
pub struct Step {
    /// When it is answered.
    pub until: Time,
    /// Whether the run ends then.
    pub quits: bool,
    readers: Vec<Rc<Reader>>,
}

/// What a line does.
#[derive(Default)]
struct Plan {
    actions: Vec<Action>,
    /// With the cycle that each is counted in.
    faults: Vec<(Fault, Time)>,
    /// The same as entries of a scenario, with the time from which each matters.
    entries: Vec<(Time, Place, String)>,
    lasting_bytes: usize,
}

impl Plan {
    /// Reads the keys of an `[[action]]`, and returns the size of their text.
    fn add_action(&mut self, keys: String, now: Time, scenario: &Scenario) -> Result<usize> {
        let actions = Entry::parse(&keys)?.take_last::<ActionKeys>()?;
        self.actions.extend(actions.into_actions(&(0..0), scenario)?);
        self.note_action(&keys, now);
        Ok(keys.len())
    }

    fn note_action(&mut self, keys: &str, now: Time) {
        self.entries.push((now, Place::Action, format!("at = \"{now}\"\n{keys}")));
    }

    fn add_fault(&mut self, keys: &Json, now: Time, scenario: &Scenario) -> Result<()> {
        let toml_edit::Value::InlineTable(keys) = to_toml(keys)? else {
            return Err(Error::new("a fault is an object")
                .help(r#"write for example {"type": "lost-cycle", "for": "3ms"}"#));
        };
        let mut keys = keys.into_table();
        keys.entry("at").or_insert(now.to_string().into());
        let text = |keys: &toml_edit::Table| -> String {
            let values = keys.get_values().into_iter();
            values.map(|(key, value)| format!("{} = {value}\n", key[0])).collect()
        };
        let (mut fault, _) = faults::read(Entry::parse(&text(&keys))?, scenario)?;
        let (at, period) = (&mut fault.schedule.at, scenario.setup.fault_cycle(&fault.effect));
        if *at < now {
            return Err(Error::new(format!("{at} has passed: it is {now}"))
                .help("leave out `at` for a fault that starts now"));
        } else if at.floor_to(period) < now {
            // That cycle has begun, and a replay would hit it.
            *at = now.ceil_to(period);
            keys.insert("at", at.to_string().into());
        }
        let text = text(&keys);
        self.lasting_bytes += text.len();
        self.entries.push((at.floor_to(period), Place::Fault, text));
        self.faults.push((fault, period));
        Ok(())
    }
}

/// The TOML lines of those keys that are given.
fn toml_lines(keys: &[(&str, &Option<Json>)]) -> Result<String> {
    let given = keys.iter().filter_map(|(key, value)| Some((key, value.as_ref()?)));
    given.map(|(key, value)| Ok(format!("{key} = {}\n", to_toml(value)?))).collect()
}

fn within(key: &'static str) -> impl Fn(Error) -> Error {
    move |error| Error::new(format!("{key}: {}", error.brief()))
}

fn remember<T>(known: &mut BTreeMap<String, T>, name: &str, meaning: T) {
    if known.len() < KNOWN_NAMES && name.len() <= 4 * limits::NAME_LENGTH {
        known.insert(name.to_owned(), meaning);
    }
}

impl Control {
    fn reader(&mut self, name: &str, scenario: &Scenario) -> Result<Rc<Reader>> {
        if let Some(reader) = self.readers.get(name) {
            return Ok(Rc::clone(reader));
        }
        let source = scenario.signal(name)?.source;
        let reader = Rc::new(Reader { key: format!("{}: ", Json::from(name)), source });
        remember(&mut self.readers, name, Rc::clone(&reader));
        Ok(reader)
    }

    fn writing(&mut self, name: &str, value: &Json, scenario: &Scenario) -> Result<Action> {
        if let (Some(&(module, register)), Some(number)) =
            (self.registers.get(name), value.as_i64())
            && let Some(raw) = scenario.setup.modules[module].table[register].encode(number.into())
        {
            return Ok(Action::Write { module, register, mask: u32::MAX, raw });
        }
        let value = toml::Value::try_from(value).map_err(|_| {
            Error::new(format!("{name} cannot be {value}")).help("give it a number")
        })?;
        let action =
            action::writing(&At::unplaced(name.to_owned()), &At::unplaced(value), scenario)?;
        if let Action::Write { module, register, mask: u32::MAX, .. } = action {
            remember(&mut self.registers, name, (module, register));
        }
        Ok(action)
    }
}

impl Live<'_> {
    /// Carries out a client's line, up to its step. A bad line changes nothing.
    pub fn accept(&mut self, line: &[u8], client: &mut Client) -> Result<Step> {
        let line = Line::parse(line)?;
        let until = self.end_of_step(line.step.as_ref()).map_err(within("step"))?;
        let reader = |name: &Name<'_>| self.control.reader(&name.0, self.scenario);
        let readers =
            line.read.iter().map(reader).collect::<Result<_>>().map_err(within("read"))?;
        let plan = self.plan(&line)?;
        self.check_room(&plan)?;

        self.news.subscribe(client);
        self.control.lasting_bytes += plan.lasting_bytes;
        let (now, simulation) = (self.now(), self.run.simulation());
        plan.actions.into_iter().for_each(|action| simulation.schedule(now, action));
        plan.faults.into_iter().for_each(|(fault, period)| simulation.add_fault(fault, period));
        for (time, place, text) in plan.entries {
            self.record(time, place, || text);
        }
        Ok(Step { until, quits: line.quit, readers })
    }

    /// Adds the answer, with its line feed, once the step has been run.
    pub fn answer(
        &mut self,
        step: &Step,
        client: &mut Client,
        observer: &mut dyn Observer,
        answer: &mut Vec<u8>,
    ) {
        // Writing to memory cannot fail.
        answer.extend(b"{\"time_ns\": ");
        let _ = serde_json::to_writer(&mut *answer, &self.now().nanos());
        answer.extend(b", \"values\": {");
        for (place, reader) in step.readers.iter().enumerate() {
            answer.extend(if place == 0 { &b""[..] } else { b", " });
            answer.extend(reader.key.as_bytes());
            let _ = match self.run.simulation().read(&reader.source, observer) {
                Value::Integer(number) => serde_json::to_writer(&mut *answer, &number),
                other => serde_json::to_writer(&mut *answer, &value_json(other)),
            };
        }
        answer.push(b'}');
        for (key, value) in self.news.since(client, self.scenario) {
            let _ = write!(answer, ", \"{key}\": {value}");
        }
        answer.extend(b"}\n");
    }

    fn end_of_step(&self, step: Option<&Json>) -> Result<Time> {
        let Some(step) = step else { return Ok(self.now()) };
        let whole = || step.as_f64().filter(|number| *number >= 0.0 && number.fract() == 0.0);
        let cycles =
            step.as_u64().or_else(|| whole().map(|number| number as u64)).ok_or_else(|| {
                Error::new(format!("{step} is not a number of task cycles"))
                    .help("write a whole number from 0")
            })?;
        let until = self.now() + self.scenario.setup.task_cycle * cycles;
        Some(until).filter(|&until| until <= limits::TIME).ok_or_else(|| {
            Error::new(format!("{step} task cycles lead too far"))
                .help(format!("a run ends at {} at the latest", limits::TIME))
        })
    }

    fn plan(&mut self, line: &Line<'_>) -> Result<Plan> {
        let (mut plan, now, scenario) = (Plan::default(), self.now(), self.scenario);
        for (name, value) in &line.write.0 {
            let writing = self.control.writing(&name.0, value, scenario);
            plan.actions.push(writing.map_err(within("write"))?);
        }
        if self.recorder.is_some() && !line.write.0.is_empty() {
            plan.note_action(&format!("write = {}\n", line.write.to_toml()?), now);
        }
        if !line.set.0.is_empty() {
            let keys = line.set.to_toml().map(|pairs| format!("set = {pairs}\n"));
            keys.and_then(|keys| plan.add_action(keys, now, scenario)).map_err(within("set"))?;
        }
        let mut add = |name, keys: &[(&str, &Option<Json>)]| -> Result<usize> {
            if keys.iter().all(|(_, value)| value.is_none()) {
                return Ok(0);
            }
            toml_lines(keys)
                .and_then(|keys| plan.add_action(keys, now, scenario))
                .map_err(within(name))
        };
        add("fetch", &[("read", &line.fetch)])?;
        add("send", &[("send", &line.send), ("text", &line.text), ("hex", &line.hex)])?;
        let lasting = add("nmt", &[("nmt", &line.nmt)])? + add("sdo", &[("sdo", &line.sdo)])?;
        plan.lasting_bytes += lasting;
        let faults = match &line.fault {
            Some(Json::Array(faults)) => faults,
            fault => fault.as_slice(),
        };
        for fault in faults {
            plan.add_fault(fault, now, scenario).map_err(within("fault"))?;
        }
        Ok(plan)
    }

    fn check_room(&mut self, plan: &Plan) -> Result<()> {
        const STEP: &str = "step until the modules have taken them";
        let simulation = self.run.simulation();
        if self.control.lasting_bytes + plan.lasting_bytes > LASTING_BYTES {
            return Err(Error::new(
                "this run has had too many faults, NMT commands and SDO transfers",
            )
            .help("start another; one fault with a `probability` can stand for many"));
        } else if !plan.actions.is_empty()
            && simulation.waiting_requests() + plan.actions.len() > WAITING_REQUESTS
        {
            let message = format!("more than {WAITING_REQUESTS} accesses would be waiting");
            return Err(Error::new(message).help(STEP));
        }
        for action in &plan.actions {
            if let Action::Send { module, message } = action
                && simulation.waiting_bytes(*module) + message.len() > WAITING_BYTES
            {
                let name = &self.scenario.setup.modules[*module].name;
                let message = format!("more than {WAITING_BYTES} bytes would wait for `{name}`");
                return Err(Error::new(message).help(STEP));
            }
        }
        Ok(())
    }
}

/// The answer to a bad line, with its line feed.
pub fn refusal(error: &Error) -> Vec<u8> {
    format!("{{\"error\": {}}}\n", Json::from(printable(&error.brief()))).into_bytes()
}

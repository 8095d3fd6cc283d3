//! `[x2x]` and `[controller]`.

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::Time;
use x2xsim_core::setup::LinkSetup;

use super::entry::Entry;
use super::values::{At, Duration, Period, Whole};
use crate::error::Result;
use crate::{Scenario, limits};

/// The name of the controller's own X2X Link.
const LOCAL_LINK: &str = "x2x";
/// Automation Studio's default.
pub const USUAL_CYCLE: Time = Time::from_millis(2);
const SHORTEST_X2X_CYCLE: Time = Time::from_micros(100);

#[derive(Default, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct LinkKeys {
    /// The bus cycle, from 100us. Default: 2ms, and behind a bus controller the POWERLINK cycle.
    cycle: Option<At<Period>>,
    /// The lost cycles in a row that a module survives. Assumed: 3.
    tolerance: Option<Whole<0, 1_000_000>>,
    /// The bytes of the asynchronous part of a cycle. Default: 80.
    async_size: Option<Whole<20, 800>>,
    /// The bytes of it that one acyclic access takes. Assumed: 8.
    access_size: Option<Whole<1, 20>>,
    /// The cycles from an acyclic request to its effect, and again to its answer. Assumed: 2.
    acyclic_latency: Option<Whole<1, 1000>>,
    /// How long a module boots. Assumed: 10 cycles.
    boot_time: Option<Duration>,
    /// The start-up values that each module receives in a cycle. Assumed: 4.
    config_per_cycle: Option<Whole<1, 1000>>,
}

impl LinkKeys {
    pub fn into_link(self, name: &str, default_cycle: Time) -> Result<LinkSetup> {
        let cycle = self
            .cycle
            .map(|cycle| checked_cycle(&cycle, SHORTEST_X2X_CYCLE, "an X2X Link"))
            .transpose()?;
        let mut link = LinkSetup::new(name, cycle.unwrap_or(default_cycle));
        link.tolerance = self.tolerance.map_or(link.tolerance, |cycles| cycles.0 as u32);
        link.async_size = self.async_size.map_or(link.async_size, |bytes| bytes.0 as u32);
        link.access_size = self.access_size.map_or(link.access_size, |bytes| bytes.0 as u32);
        link.acyclic_latency =
            self.acyclic_latency.map_or(link.acyclic_latency, |cycles| cycles.0 as u32);
        link.boot_time = self.boot_time.map_or(link.boot_time, |time| time.0);
        link.config_per_cycle =
            self.config_per_cycle.map_or(link.config_per_cycle, |count| count.0 as u32);
        Ok(link)
    }
}

pub fn checked_cycle(cycle: &At<Period>, shortest: Time, of_what: &str) -> Result<Time> {
    if (shortest..=limits::CYCLE).contains(&cycle.0) && cycle.0.nanos().is_multiple_of(1000) {
        return Ok(cycle.0);
    }
    let help = format!("it can be from {shortest} to {}, in whole microseconds", limits::CYCLE);
    Err(cycle.error(format!("{} cannot be the cycle of {of_what}", cycle.0)).help(help))
}

pub fn read_x2x(entry: Option<Entry<'_>>, scenario: &mut Scenario) -> Result<()> {
    if let Some(entry) = entry {
        scenario
            .setup
            .links
            .push(entry.take_last::<LinkKeys>()?.into_link(LOCAL_LINK, USUAL_CYCLE)?);
    }
    Ok(())
}

/// The controller's own link. It exists if it has a table or a module.
pub fn local_link(scenario: &mut Scenario) -> usize {
    let links = &mut scenario.setup.links;
    links.iter().position(|link| link.name == LOCAL_LINK).unwrap_or_else(|| {
        links.push(LinkSetup::new(LOCAL_LINK, USUAL_CYCLE));
        links.len() - 1
    })
}

#[derive(Default, Deserialize, JsonSchema)]
pub struct ControllerKeys {
    /// The cycle of the task. Default: the shortest bus cycle.
    task_cycle: Option<At<Period>>,
    /// Whether losing a module stops the controller in SERVICE mode. Default: false.
    supervision: Option<bool>,
    /// The NetTime at time zero, in microseconds. Default: 0.
    net_time_start: Option<Whole<{ i32::MIN as i64 }, { u32::MAX as i64 }>>,
}

impl ControllerKeys {
    pub fn read(entry: Option<Entry<'_>>) -> Result<Self> {
        entry.map_or_else(|| Ok(Self::default()), Entry::take_last)
    }

    pub fn supervises(&self) -> bool {
        self.supervision == Some(true)
    }

    /// Comes when all buses are known.
    pub fn apply(self, scenario: &mut Scenario) -> Result<()> {
        let network = scenario.setup.powerlink.iter().map(|network| network.cycle);
        let cycles: Vec<Time> =
            scenario.setup.links.iter().map(|link| link.cycle).chain(network).collect();
        let shortest = cycles.iter().copied().min().unwrap_or(USUAL_CYCLE);
        scenario.setup.net_time_start = self.net_time_start.map_or(0, |start| start.0 as i32);
        scenario.setup.task_cycle = shortest;
        let Some(task) = self.task_cycle else { return Ok(()) };
        scenario.setup.task_cycle = checked_cycle(&task, shortest, "a task on these buses")?;
        if let Some(&bus) =
            cycles.iter().find(|&&bus| bus < task.0 && task.0.floor_to(bus) != task.0)
        {
            let warning = task.error(format!(
                "the task cycle is not a multiple of the bus cycle of {bus}, \
                 so the age of its inputs varies"
            ));
            let (shorter, longer) = (task.0.floor_to(bus), task.0.ceil_to(bus));
            scenario.warn(warning.help(format!("use {shorter} or {longer}")));
        }
        Ok(())
    }
}

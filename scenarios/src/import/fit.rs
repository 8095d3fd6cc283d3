//! Changes what would keep the scenario from running, and says so. The scenario reader is the judge.

use x2xsim_core::Time;

use super::model::{Model, Settings};
use super::plan::{Link, Module, Plan, Setting};
use super::write;
use crate::error::{Error, Result};
use crate::read::powerlink::USUAL_RESPONSE_TIMEOUT;
use crate::{Scenario, limits};

pub fn make_runnable(plan: &mut Plan) -> Result<()> {
    let count = plan.modules().count();
    if count > limits::PARTS {
        let message = format!("the buses have {count} modules, and the limit is {}", limits::PARTS);
        return Err(Error::new(message).help("disable some in a copy of the project"));
    }
    (plan.started, plan.duration) = (Time::from_secs(1), Time::from_secs(2));
    let mut warnings = Vec::new();
    if let Some(link) = &mut plan.x2x {
        fit_link(link, None, &mut warnings);
    }
    for node in plan.powerlink.iter_mut().flat_map(|network| &mut network.nodes) {
        keep_valid_settings(&mut node.module);
        if let Some(link) = &mut node.link {
            fit_link(link, Some(&node.module), &mut warnings);
        }
    }
    fit_powerlink(plan, &mut warnings)?;
    fit_task(plan, &mut warnings);
    plan.warnings.append(&mut warnings);

    let scenario = read(plan)?;
    let setup = scenario.setup();
    plan.started =
        (setup.longest_start_up() * 2 + setup.task_cycle * 2).ceil_to(Time::from_secs(1));
    plan.duration = plan.started + Time::from_secs(1).max(setup.task_cycle * 2);
    Ok(())
}

fn read(plan: &Plan) -> Result<Scenario> {
    Scenario::parse(&write::scenario(plan)).map_err(|error| {
        Error::new(format!("the project cannot be simulated: {}", error.message()))
            .help("disable some of its modules in a copy of the project")
    })
}

impl Setting<Time> {
    /// Lengthens it, unless it is long enough, and tells the old value.
    fn lengthen(&mut self, needed: Time, reason: &str) -> Option<String> {
        let before = self.value;
        (before < needed).then(|| {
            *self = Self { value: needed, remark: format!("changed from {before}: {reason}") };
            format!("from {before} to {needed}: {reason}")
        })
    }
}

fn min_cycle(module: &Module) -> Time {
    match &module.model {
        Model::Own(settings) => settings.min_cycle,
        Model::Generic { .. } => Time::ZERO,
    }
}

fn fit_link(link: &mut Link, node: Option<&Module>, warnings: &mut Vec<String>) {
    link.modules.iter_mut().for_each(keep_valid_settings);
    if let Some(slowest) = link.modules.iter().chain(node).max_by_key(|module| min_cycle(module)) {
        let reason = format!("the minimum of the {}", slowest.order_number);
        let change = link.cycle.lengthen(min_cycle(slowest), &reason);
        warnings
            .extend(change.map(|change| format!("the cycle of {} went {change}", link.interface)));
    }
}

/// Each value fits its register, but together they may break a rule of the data sheet.
fn keep_valid_settings(module: &mut Module) {
    let Model::Own(settings) = &module.model else { return };
    if settings.registers.is_empty() {
        return;
    }
    let place = if module.is_node { "node = 1\n" } else { "" };
    let alone = format!("format = 1\nduration = '1s'\n{}", write::module(module, place));
    if let Err(error) = Scenario::parse(&alone) {
        let names: Vec<_> = settings.registers.iter().map(|(name, _)| name.as_str()).collect();
        let notes = vec![format!("Skipped: {}, because {}.", names.join(", "), error.message())];
        module.model = Model::Own(Settings { registers: Vec::new(), notes, ..settings.clone() });
    }
}

fn fit_powerlink(plan: &mut Plan, warnings: &mut Vec<String>) -> Result<()> {
    let Some(network) = &mut plan.powerlink else { return Ok(()) };
    // With all the time in the world the scenario loads, and tells what it needs.
    let ample = || Setting { value: limits::CYCLE, remark: String::new() };
    let task_cycle = std::mem::replace(&mut plan.task_cycle, ample());
    let mut cycle = std::mem::replace(&mut network.cycle, ample());
    let timeouts: Vec<_> =
        network.nodes.iter_mut().map(|node| node.response_timeout.replace(ample())).collect();
    let budget = read(plan)?.setup().cycle_budget();
    plan.task_cycle = task_cycle;
    let (Some(network), Some(budget)) = (&mut plan.powerlink, budget) else { return Ok(()) };

    for ((node, given), poll) in network.nodes.iter_mut().zip(timeouts).zip(&budget.polls) {
        let usual = Setting { value: USUAL_RESPONSE_TIMEOUT, remark: String::new() };
        let mut timeout = given.unwrap_or(usual);
        let needed = poll.response.ceil_to(Time::from_micros(1));
        timeout.lengthen(needed, "too short for the assumed delays of the hubs and cables");
        node.response_timeout =
            Some(timeout).filter(|timeout| timeout.value != USUAL_RESPONSE_TIMEOUT);
    }
    if cycle.value < budget.shortest_cycle() {
        let needed = budget.shortest_cycle().ceil_to(Time::from_micros(200));
        let reason = "polling each node in turn, with the guessed sizes, takes that long";
        let change = cycle.lengthen(needed, reason);
        warnings.extend(change.map(|change| format!("the POWERLINK cycle went {change}")));
    }
    network.cycle = cycle;
    Ok(())
}

/// A task is no faster than the fastest bus, and our own choices keep it in step with the buses.
fn fit_task(plan: &mut Plan, warnings: &mut Vec<String>) {
    let network = plan.powerlink.iter().map(|network| &network.cycle);
    let cycles: Vec<_> = plan.links().map(|link| &link.cycle).chain(network).collect();
    let task = &plan.task_cycle;
    let fastest = cycles.iter().map(|cycle| cycle.value).min().unwrap_or(Time::from_millis(2));
    let is_ours = |cycle: &&Setting<Time>| {
        cycle.value < task.value && (!task.remark.is_empty() || cycle.remark.starts_with("changed"))
    };
    let step = cycles.iter().copied().filter(is_ours).map(|cycle| cycle.value).max();
    let needed =
        step.map_or(task.value, |step| task.value.ceil_to(step)).max(fastest).min(limits::CYCLE);
    let change = plan.task_cycle.lengthen(needed, "a task takes a whole number of bus cycles");
    warnings.extend(change.map(|change| format!("the task cycle went {change}")));
}

//! Chooses the buses of a project, and lays out the scenario's modules on them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use x2xsim_core::Time;

use super::Choice;
use super::model::{self, Model, whole_number};
use super::plan::{Link, Module, Node, Plan, Powerlink, Setting};
use super::powerlink::{self, Network};
use super::project::{Part, PartId, Project, Scope, shortened};
use super::x2x::{self, Chain};
use crate::catalogue::Catalogue;
use crate::error::{Error, Result};
use crate::limits;
use crate::scenario::RESERVED;

const LONGEST_CYCLE: i64 = (limits::CYCLE.nanos() / 1000) as i64;
/// Parts without a function of their own on a bus.
const ACCESSORIES: [&str; 8] =
    ["X20TB", "X20BM", "X20BB", "X20ZF", "X20MK", "X67PS1300", "X20PS96", "8TB"];

pub fn plan(project: &Project, choice: &Choice) -> Result<Plan> {
    let networks = powerlink::networks(project);
    let nodes = networks.iter().flat_map(|network| &network.nodes);
    let nodes: BTreeSet<_> = nodes.map(|node| node.part).collect();
    let (remote, local): (Vec<_>, Vec<_>) = x2x::chains(project, |part| nodes.contains(&part))
        .into_iter()
        .partition(|chain| nodes.contains(&chain.owner));
    let is_own = |chain: &Chain| !is_bus_controller(&project[chain.owner]);
    let has_own_bus = !networks.is_empty() || local.iter().any(is_own);
    if !has_own_bus {
        refuse_fragment(project)?;
    }

    let mut builder = Builder {
        project,
        catalogue: Catalogue::default(),
        plan: Plan { files: project.files.clone(), ..Plan::default() },
        names: RESERVED.map(|name| (name.into(), 1)).into(),
        fates: BTreeMap::new(),
    };
    let buses = local.iter().map(|chain| Bus {
        name: project.name_of(&chain.master),
        parts: chain.stations.iter().map(|&(_, part)| part).chain(chain.supply).collect(),
        is_default: is_own(chain) || !has_own_bus,
    });
    if let Some(place) = builder.choose("x2x", choice.x2x.as_deref(), buses.collect())? {
        let chain = &local[place];
        builder.plan.x2x = Some(builder.link(chain, true));
        if !is_own(chain) {
            builder.plan.warnings.push(format!(
                "the stations behind {} are on the controller's own link here, as the bus that leads to them is not simulated",
                project[chain.owner].label()
            ));
        }
    }
    let remote: BTreeMap<_, _> = remote.iter().rev().map(|chain| (chain.owner, chain)).collect();
    let buses = networks.iter().map(|network| {
        let nodes = network.nodes.iter().map(|node| node.part);
        let chains = nodes.clone().filter_map(|node| remote.get(&node));
        let stations = chains.flat_map(|chain| chain.stations.iter().map(|&(_, part)| part));
        let parts = nodes.chain(stations).collect();
        Bus { name: project.name_of(&network.master), parts, is_default: true }
    });
    if let Some(place) =
        builder.choose("powerlink", choice.powerlink.as_deref(), buses.collect())?
    {
        builder.plan.powerlink = Some(builder.network(&networks[place], &remote));
    }
    Ok(builder.finish())
}

/// One for another fieldbus, or one that no cable leads to.
fn is_bus_controller(part: &Part) -> bool {
    part.is(&["X20BC", "X67BC", "X20BR7", "X20BB8", "X20SL8"])
}

/// A file without a controller, whose cables lead out of it, only adds to another.
fn refuse_fragment(project: &Project) -> Result<()> {
    let has_controller = project.parts.iter().any(|part| {
        let mut ids = part.parameters.iter().map(|parameter| &parameter.id);
        part.is(&["X20CP", "X20EM", "X90CP", "4P", "5P", "5APC", "5MP", "PC_ANY"])
            || ids.any(|id| id == "ConfigurationID" || id.starts_with("Cyclic1"))
    });
    let files = project.files.join(", ");
    match project.loose_ends().next().filter(|_| !has_controller) {
        Some((part, connection)) => Err(Error::new(format!(
            "{files} is a fragment of a configuration: `{}` is connected to `{}`, which is in another file",
            part.name, connection.target
        ))
        .help("name the configuration's Hardware.hw too, or its folder")),
        None if project.parts.is_empty() => Err(Error::new(format!("{files} has no modules"))
            .help("import the Hardware.hw of a configuration with a controller")),
        None => Ok(()),
    }
}

/// A bus that could be imported.
struct Bus {
    name: String,
    parts: Vec<PartId>,
    /// Whether it is taken without being asked for.
    is_default: bool,
}

struct Builder<'a> {
    project: &'a Project,
    catalogue: Catalogue,
    plan: Plan,
    /// In lower case, with how often each was wanted.
    names: BTreeMap<String, usize>,
    /// Why a part is left out; nothing if it is in the scenario.
    fates: BTreeMap<PartId, Option<String>>,
}

impl Builder<'_> {
    /// The place of the bus that the flag `--kind` asks for, or else of the largest.
    fn choose(
        &mut self,
        kind: &str,
        wanted: Option<&str>,
        buses: Vec<Bus>,
    ) -> Result<Option<usize>> {
        let size =
            |bus: &Bus| bus.parts.iter().filter(|&&id| !self.project[id].is_disabled).count();
        let places = || (0..buses.len()).rev();
        let what = if kind == "x2x" { "X2X Link" } else { "POWERLINK network" };
        let chosen = match wanted {
            None => places()
                .filter(|&place| buses[place].is_default && size(&buses[place]) > 0)
                .max_by_key(|&place| size(&buses[place])),
            Some(wanted) => {
                let is_called = |&place: &usize| {
                    let name = buses[place].name.as_str();
                    let (module, connector) = name.rsplit_once('.').unwrap_or_default();
                    [name, module, connector].iter().any(|own| own.eq_ignore_ascii_case(wanted))
                };
                let [only] = places().filter(is_called).collect::<Vec<_>>()[..] else {
                    let message = format!("`{wanted}` does not name one {what} of the project");
                    return Err(Error::new(message).suggest("", buses.iter().map(|bus| &bus.name)));
                };
                Some(only)
            }
        };
        let others = buses.iter().enumerate().filter(|(place, _)| Some(*place) != chosen);
        for (_, bus) in others.filter(|(_, bus)| size(bus) > 0).collect::<Vec<_>>() {
            let name = &bus.name;
            let warning =
                format!("the {what} at {name} is left out; --{kind} \"{name}\" chooses it");
            self.plan.warnings.push(warning);
            let reason = format!("on the {what} at {name}");
            self.fates.extend(bus.parts.iter().map(|&part| (part, Some(reason.clone()))));
        }
        Ok(chosen)
    }

    fn link(&mut self, chain: &Chain, is_local: bool) -> Link {
        let project = self.project;
        let base = &project[chain.master.part];
        let usual = if base.is(&["X20BB5"]) { 4000 } else { 2000 };
        // Behind a node, the node's own module stands for the supply.
        let supply = chain.supply.filter(|_| is_local).map(|supply| (1, supply));
        let stations = supply.iter().chain(&chain.stations);
        self.plan.guessed.extend(chain.notes.iter().cloned());
        Link {
            interface: project.name_of(&chain.master),
            cycle: self.cycle(chain.master.scope(), "CycleTime", 100, usual),
            async_size: self.number(chain.master.scope(), "AsyncPayload", 20..=800),
            modules: stations.filter_map(|&(at, id)| self.module(id, at.into(), false)).collect(),
        }
    }

    fn network(&mut self, network: &Network, chains: &BTreeMap<PartId, &Chain>) -> Powerlink {
        let (project, master) = (self.project, &network.master);
        self.plan.guessed.extend(network.notes.iter().cloned());
        let reason = "hubs, which count in `hubs` of the nodes behind them";
        self.fates.extend(network.hubs.iter().map(|&hub| (hub, Some(reason.to_owned()))));
        let mut nodes = Vec::new();
        for node in &network.nodes {
            let Some(mut module) = self.module(node.part, node.number, true) else { continue };
            let chain = chains.get(&node.part);
            if let Some(supply) = chain.and_then(|chain| chain.supply) {
                module.comments.push(format!("Station 1 is {}.", project[supply].label()));
                self.fates.insert(supply, None);
            }
            let timeout = self.number((node.part, ""), "ResponseTimeout", 1..=LONGEST_CYCLE);
            let multiplexed = project[node.part].parameter("", "Multiplexed");
            nodes.push(Node {
                module,
                hubs: node.hubs.min(1000),
                metres: node.metres.min(1e6),
                response_timeout: timeout.map(|micros| Setting::micros(micros, "")),
                is_multiplexed: multiplexed.and_then(whole_number) == Some(1),
                link: chain.map(|chain| self.link(chain, false)),
            });
        }
        Powerlink {
            interface: project.name_of(master),
            cycle: self.cycle(master.scope(), "CycleTime", 200, 2000),
            async_mtu: self.number(master.scope(), "MtuSize", 300..=1500),
            multiplex: self.number(master.scope(), "MuxPrescaler", 1..=255),
            nodes,
        }
    }

    fn module(&mut self, id: PartId, number: i64, is_node: bool) -> Option<Module> {
        let part = Some(&self.project[id]).filter(|part| !part.is_disabled)?;
        self.fates.insert(id, None);
        // A drive with a POWERLINK card goes by its own name.
        let host = self.project.host_of(id).filter(|_| is_node);
        let called = &self.project[host.unwrap_or(id)];
        let (name, model) = (self.name(&called.name), Model::of(part, is_node, &self.catalogue));
        let mut comments = Vec::new();
        if let Some(host) = host {
            self.fates.insert(host, None);
            comments.push(format!("{}, with the card {}.", called.label(), part.label()));
        } else if name != part.name {
            comments.push(format!("Called {} in the project.", shortened(&part.name)));
        }
        let unused = model::further_parameters(part).filter(|_| !model.is_modelled());
        comments.extend(model::skipped(unused.chain(host.iter().flat_map(|_| &called.parameters))));
        let is_supervised = part.parameter("", "Supervision").and_then(whole_number) != Some(0);
        let order_number = part.order_number.clone();
        Some(Module { name, order_number, is_node, number, model, is_supervised, comments })
    }

    /// A name that a scenario allows, and that is still free.
    fn name(&mut self, given: &str) -> String {
        let plain = |(place, character): (usize, char)| match character {
            '-' if place > 0 => '-',
            _ if character.is_alphanumeric() => character,
            _ => '_',
        };
        let stem: String = shortened(given).chars().enumerate().map(plain).collect();
        let mut name = if stem.is_empty() { "_".to_owned() } else { stem.clone() };
        while self.names.contains_key(&name.to_lowercase()) {
            let stem: String = stem.chars().take(limits::NAME_LENGTH - 8).collect();
            let count = self.names.entry(stem.to_lowercase()).or_insert(1);
            *count += 1;
            name = format!("{stem}_{count}");
        }
        self.names.insert(name.to_lowercase(), 1);
        name
    }

    /// A parameter, brought into the range that a scenario allows.
    fn number(
        &mut self,
        (part, connector): Scope<'_>,
        id: &str,
        range: RangeInclusive<i64>,
    ) -> Option<i64> {
        let part = &self.project[part];
        let given = whole_number(part.parameter(connector, id)?);
        let number = given.map(|number| number.clamp(*range.start(), *range.end()));
        let what = format!("{id} of {}", part.label());
        match given.zip(number) {
            Some((given, number)) if given == number => {}
            Some((given, number)) => self
                .plan
                .warnings
                .push(format!("{what} is {given}, which cannot be simulated, and became {number}")),
            None => self.plan.warnings.push(format!("{what} is no number, and is left out")),
        }
        number
    }

    /// `shortest` and `usual` are in microseconds.
    fn cycle(&mut self, of: Scope<'_>, id: &str, shortest: i64, usual: i64) -> Setting<Time> {
        match self.number(of, id, shortest..=LONGEST_CYCLE) {
            Some(micros) => Setting::micros(micros, ""),
            None => Setting::micros(usual, "not in the project: Automation Studio's usual value"),
        }
    }

    /// Adds the task, and accounts for every part.
    fn finish(mut self) -> Plan {
        let parts = &self.project.parts;
        let has_task = |part: &Part| part.parameter("", "Cyclic1Duration").is_some();
        let controller = parts.iter().position(has_task).unwrap_or(0);
        self.plan.task_cycle = self.cycle((controller, ""), "Cyclic1Duration", 100, 10_000);

        let mut accessories = BTreeMap::new();
        for (id, part) in parts.iter().enumerate() {
            let reason = match self.fates.remove(&id) {
                Some(None) => continue,
                _ if part.is(&ACCESSORIES) => {
                    *accessories.entry(&part.order_number).or_insert(0) += 1;
                    continue;
                }
                _ if part.is_disabled => "disabled".to_owned(),
                Some(Some(reason)) => reason,
                None => "neither a station nor a node".to_owned(),
            };
            self.plan.skipped.entry(reason).or_default().push(part.label());
        }
        let mut skip = |reason: &str, list: Vec<String>| {
            self.plan
                .skipped
                .extend(Some((reason.to_owned(), list)).filter(|(_, list)| !list.is_empty()));
        };
        let counted = accessories.iter().map(|(kind, count)| format!("{kind}({count})"));
        skip("accessories, and how many", counted.collect());
        let missing: BTreeSet<_> =
            self.project.loose_ends().map(|(_, end)| shortened(&end.target)).collect();
        skip("connected, but in a file that was not read", missing.into_iter().collect());
        if self.plan.modules().next().is_none() {
            let warning =
                "the scenario has no modules: none is on the controller's X2X Link or POWERLINK";
            self.plan.warnings.push(warning.to_owned());
        }
        self.plan
    }
}

impl Setting<Time> {
    fn micros(micros: i64, remark: &str) -> Self {
        Self { value: Time::from_micros(micros as u64), remark: remark.to_owned() }
    }
}

//! What a campaign knows about its scenario: what can be hit, and when traffic flows.

use std::ops::Range;

use x2xsim_core::fault::{Effect, Fault, Schedule};
use x2xsim_core::flatstream::MAX_MTU;
use x2xsim_core::monitor::SequenceEvent;
use x2xsim_core::powerlink::{MAX_PAYLOAD, frame_time};
use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_core::setup::Setup;
use x2xsim_core::simulation::Simulation;
use x2xsim_core::{Action, Time, Traffic};

use super::{MakeDriver, Options, keys};
use crate::Scenario;
use crate::error::{Error, Result};
use crate::faults::{FaultKind, Severity};
use crate::read::entry::Entry;

/// The study ends after this many instants with traffic, or with any work.
const BUSY_INSTANTS: usize = 1000;
const WORKING_INSTANTS: usize = 50_000;

/// Something that a fault can hit.
pub(super) struct Target {
    pub kind: &'static FaultKind,
    /// Its keys, as TOML.
    pub keys: String,
    pub fault: Fault,
}

impl Target {
    pub fn only_loses_transfers(&self) -> bool {
        self.kind.severity == Severity::Loss
    }
}

/// A module with a stream.
pub(super) struct Stream {
    pub module: usize,
    /// The instants at which it moved without faults.
    pub busy: Vec<Time>,
    /// The smallest and the largest message that the scenario sends to it.
    pub sizes: (usize, usize),
    /// The targets that reach it.
    pub targets: Vec<usize>,
}

pub(super) struct Subject<'a> {
    pub original: &'a Scenario,
    /// The scenario without its own faults, and without all that a run does not need.
    pub base: Scenario,
    pub options: Options,
    pub seed: u64,
    pub driver: Option<MakeDriver<'a>>,
    pub targets: Vec<Target>,
    pub streams: Vec<Stream>,
    pub horizon: Time,
    /// Whether the POWERLINK cycle holds with any MTU.
    pub has_cycle_to_spare: bool,
}

impl<'a> Subject<'a> {
    pub fn new(
        original: &'a Scenario,
        options: &Options,
        seed: u64,
        driver: Option<MakeDriver<'a>>,
    ) -> Result<Self> {
        let mut base = Scenario::new(
            original.source.clone(),
            original.folder.clone(),
            original.setup.clone(),
            original.duration,
        );
        base.setup.faults.clear();
        if options.expectations {
            base.expectations.clone_from(&original.expectations);
        }
        let targets = targets(original, options)?;
        let mut streams: Vec<_> = original
            .driven_modules()
            .into_iter()
            .map(|module| stream(module, &mut base.setup, &targets, options))
            .collect();
        let studied = study(&base, options.horizon, &mut streams);
        // Without traffic to aim at, faults are spread over all that was studied.
        let last_traffic = streams
            .iter()
            .filter_map(|stream| stream.busy.last())
            .max()
            .filter(|_| !options.expectations);
        let horizon = options
            .horizon
            .or(last_traffic.map(|&time| time + Time::NANOSECOND))
            .unwrap_or(studied)
            .min(original.duration);
        let network = base.setup.powerlink.as_ref().zip(base.setup.cycle_budget());
        let has_cycle_to_spare = network.is_some_and(|(network, budget)| {
            let has_room = budget
                .polls
                .iter()
                .all(|poll| poll.input_bytes.max(poll.output_bytes) + MAX_MTU <= MAX_PAYLOAD);
            has_room && budget.shortest_cycle() + frame_time(2 * MAX_MTU) <= network.cycle
        });
        Ok(Self {
            has_cycle_to_spare,
            original,
            base,
            options: options.clone(),
            seed,
            driver,
            targets,
            streams,
            horizon,
        })
    }
}

fn targets(scenario: &Scenario, options: &Options) -> Result<Vec<Target>> {
    let named = options
        .faults
        .iter()
        .map(|name| keys::applicable(name, scenario))
        .collect::<Result<Vec<_>>>()?;
    let mut targets = Vec::new();
    for kind in FaultKind::all()
        .filter(|kind| named.is_empty() || named.iter().any(|own| own.name == kind.name))
    {
        for keys in (kind.candidates)(scenario) {
            let fault = kind.read_fault(
                Entry::parse(&keys)?,
                Schedule::window(Time::ZERO, Time::ZERO),
                scenario,
            )?;
            targets.push(Target { kind, keys, fault });
        }
    }
    if scenario.setup.modules.is_empty() {
        return Err(Error::new(format!("{} has no module for a fault to hit", scenario.name()))
            .help("add a `[[module]]`"));
    }
    Ok(targets)
}

/// A stream that the scenario sends nothing on gets traffic of the fuzzer's.
fn stream(module: usize, setup: &mut Setup, targets: &[Target], options: &Options) -> Stream {
    let sent = setup.actions.iter().filter_map(|(_, action)| match action {
        Action::Send { module: own, message } if *own == module => {
            Some((message.len(), message.len()))
        }
        _ => None,
    });
    let seeded =
        setup.traffic.iter().filter(|traffic| traffic.module == module).map(|traffic| traffic.size);
    let sizes =
        sent.chain(seeded).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_else(|| {
            let allowed = &setup.modules[module].sheet.message_sizes;
            let size = (*allowed.start(), (*allowed.end()).min(allowed.start() + 63));
            let every = setup.stream_plan(module).map_or(Time::NEVER, |plan| plan.round_trip * 8);
            if !options.expectations {
                setup.traffic.push(Traffic {
                    module,
                    size,
                    every,
                    from: setup.start_up_time(module),
                    count: 10,
                });
            }
            size
        });
    let targets =
        (0..targets.len()).filter(|&target| reaches(&targets[target], module, setup)).collect();
    Stream { module, busy: Vec::new(), sizes, targets }
}

fn reaches(target: &Target, module: usize, setup: &Setup) -> bool {
    let link = setup.modules[module].link;
    let holds_node =
        |nodes: &Range<usize>| setup.links[link].node.is_some_and(|node| nodes.contains(&node));
    match &target.fault.effect {
        Effect::LostCycle { link: own } => *own == link,
        Effect::CableBreak { before } => *before <= module && setup.modules[*before].link == link,
        Effect::Powerlink { nodes, .. } => holds_node(nodes),
        Effect::ControllerRestart => true,
        Effect::Checksum { module: own, .. }
        | Effect::Pulled { module: own }
        | Effect::Restart { module: own }
        | Effect::NoIoSupply { module: own }
        | Effect::Field { module: own, .. } => *own == module,
    }
}

struct Study<'s> {
    streams: &'s mut [Stream],
    instants: usize,
    last: Time,
}

impl Observer for Study<'_> {
    fn topics(&self) -> Topics {
        Topics::SEQUENCES
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        let Event::Sequence { module, step: SequenceEvent::Sent { .. }, .. } = event else {
            return;
        };
        if let Ok(place) = self.streams.binary_search_by_key(module, |stream| stream.module) {
            self.instants += usize::from(std::mem::replace(&mut self.last, time) != time);
            self.streams[place].busy.push(time);
        }
    }
}

/// Notes when each stream is busy, and returns how far it has looked.
fn study(base: &Scenario, horizon: Option<Time>, streams: &mut [Stream]) -> Time {
    let mut simulation = Simulation::new(&base.setup);
    let mut study = Study { streams, instants: 0, last: Time::NEVER };
    let end = horizon.unwrap_or(Time::NEVER).min(base.duration);
    // Start-up is no part of the budget.
    let started = base.setup.longest_start_up();
    let mut working = 0;
    while simulation.now() < end
        && (horizon.is_some() || (study.instants < BUSY_INSTANTS && working < WORKING_INSTANTS))
    {
        let next = end.min(simulation.next_work() + Time::NANOSECOND);
        // Only a user's driver can fail, and this run has none.
        let _ = simulation.run_until(next, &mut study);
        working += usize::from(next > started);
    }
    simulation.now()
}

//! The settings and the traffic that differ from run to run.

use x2xsim_core::image::MAX_CYCLIC_BYTES;
use x2xsim_core::register::Role;
use x2xsim_core::setup::Setup;
use x2xsim_core::{Random, Time, Traffic, Value};

use super::Vary;
use super::case::Case;
use super::subject::{Stream, Subject};
use crate::edit::Draft;
use crate::error::Result;

/// A change to the scenario.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Setting {
    Register { module: usize, role: Role, value: u32 },
    TaskCycle(Time),
    Tolerance { link: usize, cycles: u32 },
}

impl Setting {
    pub fn apply(self, setup: &mut Setup) {
        match self {
            Self::Register { module, role, value } => {
                let module = &mut setup.modules[module];
                let Some(register) = module.table.with_role(role) else { return };
                match module.startup.iter_mut().find(|(own, _)| *own == register) {
                    Some((_, old)) => *old = value,
                    None => module.startup.push((register, value)),
                }
            }
            Self::TaskCycle(cycle) => setup.task_cycle = cycle,
            Self::Tolerance { link, cycles } => setup.links[link].tolerance = cycles,
        }
    }

    pub fn write(self, setup: &Setup, draft: &mut Draft<'_>) -> Result<()> {
        match self {
            Self::Register { module, role, value } => {
                let module = &setup.modules[module];
                let name = module
                    .table
                    .with_role(role)
                    .map_or("", |register| &module.table[register].name);
                draft.set(&format!("{}.{name}", module.name), i64::from(value))
            }
            Self::TaskCycle(cycle) => draft.set("controller.task_cycle", cycle.to_string()),
            Self::Tolerance { link, cycles } => {
                let link = &setup.links[link];
                draft.set(
                    &format!(
                        "{}{}.tolerance",
                        link.name,
                        if link.node.is_some() { ".x2x" } else { "" }
                    ),
                    i64::from(cycles),
                )
            }
        }
    }
}

/// A run's settings and traffic, before any fault. `stream` is the one that it aims at.
pub(super) fn draw(
    subject: &Subject<'_>,
    stream: Option<&Stream>,
    busy_at: Time,
    random: &mut Random,
) -> Case {
    let (setup, keeps_script) = (&subject.base.setup, subject.options.expectations);
    let mut case = Case {
        seed: if keeps_script { setup.seed } else { random.word() >> 33 },
        settings: Vec::new(),
        hits: Vec::new(),
        traffic: setup.traffic.clone(),
        dropped_sends: Vec::new(),
        script_end: Time::NEVER,
        duration: subject.base.duration,
    };
    if subject.options.varies(Vary::TaskCycle) && random.chance(0.5) {
        case.settings.push(Setting::TaskCycle(
            (setup.task_cycle * random.between(2, 4)).min(crate::limits::CYCLE),
        ));
    }
    let Some(stream) = stream else { return case };
    let module = stream.module;
    if subject.options.varies(Vary::Tolerance) {
        case.settings.push(Setting::Tolerance {
            link: setup.modules[module].link,
            cycles: random.between(0, 30) as u32,
        });
    }
    if setup.modules[module].table.with_role(Role::Forward).is_some() {
        draw_registers(subject, module, &mut case.settings, random);
    }
    let mut sizes = stream.sizes;
    if subject.options.varies(Vary::Size) {
        // Around the sizes at which framing changes: one sequence, a few, and a large segment.
        let (smallest, largest) = [(1, 8), (1, 30), (55, 70), (1, 200)][random.below(4) as usize];
        let allowed = &setup.modules[module].sheet.message_sizes;
        let allow = |size: usize| size.clamp(*allowed.start(), *allowed.end());
        sizes = (allow(smallest), allow(largest));
        case.traffic
            .iter_mut()
            .filter(|traffic| traffic.module == module)
            .for_each(|traffic| traffic.size = sizes);
    }
    // Messages back to back reach what messages with pauses between them never do.
    if !keeps_script && random.chance(0.5) {
        let every = setup.task_cycle * random.between(1, 8);
        case.traffic.push(Traffic {
            module,
            size: sizes,
            every,
            from: busy_at.floor_to(setup.task_cycle),
            count: random.between(2, 6),
        });
    }
    case
}

fn draw_registers(
    subject: &Subject<'_>,
    module: usize,
    settings: &mut Vec<Setting>,
    random: &mut Random,
) {
    let (setup, options) = (&subject.base.setup, &subject.options);
    let mut set =
        |role, value: u64| settings.push(Setting::Register { module, role, value: value as u32 });
    if options.varies(Vary::Mode) {
        set(Role::Mode, random.below(4));
    }
    if options.varies(Vary::Forward) {
        set(Role::Forward, random.between(1, 7));
    }
    if options.varies(Vary::ForwardDelay) && random.chance(0.5) {
        set(
            Role::ForwardDelay,
            random.between(0, setup.bus_cycle(module).micros() * 4).min(u16::MAX.into()),
        );
    }
    if !options.varies(Vary::Mtu) {
        return;
    }
    let (images, table) = (setup.images(module), &setup.modules[module].table);
    // A POWERLINK cycle with little to spare might not hold with longer frames.
    let may_grow =
        setup.links[setup.modules[module].link].node.is_none() || subject.has_cycle_to_spare;
    for (role, layout) in [(Role::InputMtu, images.input), (Role::OutputMtu, images.output)] {
        let room =
            layout.stream_bytes - 1 + if may_grow { MAX_CYCLIC_BYTES - layout.size() } else { 0 };
        let takes = |mtu: &usize| {
            table
                .with_role(role)
                .is_some_and(|id| table[id].encode(Value::Integer(*mtu as i64)).is_some())
        };
        let largest = (2..=room).rfind(takes).unwrap_or(2) as u64;
        let limit = if random.chance(0.5) { largest.min(8) } else { largest };
        set(role, random.between(2, limit));
    }
}

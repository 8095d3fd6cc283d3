//! The controller's program: scripted actions and seeded traffic.

use std::sync::Arc;

use crate::buses::Buses;
use crate::field::FieldAction;
use crate::powerlink::{NmtCommand, Transfer};
use crate::probe::Probe;
use crate::register::RegisterId;
use crate::setup::Setup;
use crate::timetable::Timetable;
use crate::x2x::Request;
use crate::{ModuleType, Random, Registers, Time};

/// One step of a script. A `module` is a place in the setup.
#[derive(Clone)]
#[allow(missing_docs)]
pub enum Action {
    /// Hands a message to the module's driver.
    Send { module: usize, message: Arc<[u8]> },
    /// Writes the bits of `mask`: into the image if the register is mapped, else acyclically.
    Write { module: usize, register: RegisterId, mask: u32, raw: u32 },
    /// Reads acyclically.
    Read { module: usize, register: RegisterId },
    /// Gives the node at this place of the network a command.
    Nmt { node: usize, command: NmtCommand },
    /// Reads or writes one of its objects.
    Sdo { node: usize, transfer: Transfer },
    /// Changes the field, at exactly its time. The others wait for the next task cycle.
    Field(FieldAction),
}

/// Seeded messages for one module.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Traffic {
    /// The module's place in the setup.
    pub module: usize,
    /// The smallest and the largest size.
    pub size: (usize, usize),
    /// From one message to the next.
    pub every: Time,
    /// The first message.
    pub from: Time,
    /// How many.
    pub count: u64,
}

impl Traffic {
    /// Without the messages that are due at `end` or later.
    pub fn before(self, end: Time) -> Self {
        let due = if end == Time::NEVER {
            u64::MAX
        } else {
            (end - self.from).cycles_to_cover(self.every)
        };
        Self { count: self.count.min(due), ..self }
    }
}

struct Generator {
    traffic: Traffic,
    /// The module's type and start-up values, unless it takes any bytes.
    composer: Option<(Arc<dyn ModuleType>, Registers)>,
    random: Random,
    queue_limit: usize,
}

impl Generator {
    fn compose(&mut self, message: &mut Vec<u8>) {
        let (smallest, largest) = self.traffic.size;
        message.resize(self.random.between(smallest as u64, largest as u64) as usize, 0);
        self.random.fill(message);
        if let Some((kind, registers)) = &self.composer {
            kind.compose(registers, &mut self.random, message);
        }
        self.traffic.count -= 1;
    }
}

pub(crate) struct Script {
    pub actions: Timetable<Action>,
    generators: Vec<Generator>,
    /// When each generator's next message is due. Apart from them, so that looking through is quick.
    due: Vec<Time>,
    first_due: Time,
    message: Vec<u8>,
}

impl Script {
    pub fn new(setup: &Setup) -> Self {
        let generator = |(place, &traffic): (usize, &Traffic)| {
            let module = &setup.modules[traffic.module];
            let earlier = setup.traffic[..place]
                .iter()
                .filter(|other| other.module == traffic.module)
                .count();
            Generator {
                traffic,
                composer: Some((Arc::clone(&module.kind), module.configured_registers()))
                    .filter(|(kind, registers)| !kind.takes_any_bytes(registers)),
                random: Random::new(setup.seed, &format!("traffic {} {earlier}", module.name)),
                queue_limit: module.driver.queue,
            }
        };
        Self {
            actions: Timetable::default(),
            generators: setup.traffic.iter().enumerate().map(generator).collect(),
            due: setup
                .traffic
                .iter()
                .map(|traffic| if traffic.count > 0 { traffic.from } else { Time::NEVER })
                .collect(),
            first_due: Time::ZERO,
            message: Vec::new(),
        }
    }

    /// Drops all that is due at `time` or later.
    pub fn end_at(&mut self, time: Time) {
        self.actions.truncate(time);
        for (due, Generator { traffic, .. }) in self.due.iter_mut().zip(&mut self.generators) {
            *traffic = Traffic { from: *due, ..*traffic }.before(time);
            *due = if traffic.count > 0 { *due } else { Time::NEVER };
        }
    }

    /// Does all that is due, and returns when more is.
    #[inline]
    pub fn run(&mut self, now: Time, buses: &mut Buses, probe: &mut Probe<'_>) -> Time {
        while let Some(action) = self.actions.pop(now) {
            perform(action, now, buses, probe);
        }
        if self.first_due <= now {
            self.generate(now, buses, probe);
        }
        self.first_due.min(self.actions.next())
    }

    #[inline(never)]
    fn generate(&mut self, now: Time, buses: &mut Buses, probe: &mut Probe<'_>) {
        self.first_due = Time::NEVER;
        for (due, generator) in self.due.iter_mut().zip(&mut self.generators) {
            while *due <= now {
                let (rack, station) = buses.locate(generator.traffic.module);
                // Traffic that outruns the link waits, so that memory stays bounded.
                if rack.undelivered_bytes(station) >= generator.queue_limit {
                    break;
                }
                generator.compose(&mut self.message);
                rack.send(station, now, &self.message, probe);
                *due = if generator.traffic.count > 0 {
                    *due + generator.traffic.every
                } else {
                    Time::NEVER
                };
            }
            self.first_due = self.first_due.min(*due);
        }
    }
}

fn perform(action: Action, now: Time, buses: &mut Buses, probe: &mut Probe<'_>) {
    let mut access = |module, register, mask, raw| {
        let (rack, station) = buses.locate(module);
        rack.access(Request { station, register, mask, raw });
    };
    match action {
        Action::Write { module, register, mask, raw } => access(module, register, mask, raw),
        Action::Read { module, register } => access(module, register, 0, 0),
        Action::Send { module, message } => {
            let (rack, station) = buses.locate(module);
            rack.send(station, now, &message, probe);
        }
        Action::Nmt { node, command } => {
            buses.network.iter_mut().for_each(|network| network.command(node, command, now))
        }
        Action::Sdo { node, transfer } => buses
            .network
            .iter_mut()
            .for_each(|network| network.transfer(node, transfer.clone(), now)),
        Action::Field(_) => {}
    }
}

//! The description of a whole system, from which any number of simulations can be built.
//!
//! It is plain data that has been checked already: `x2xsim-scenarios` makes it.

mod stream;

use std::sync::Arc;

pub(crate) use stream::Path;
pub use stream::{DriverSetup, StreamPlan};

use crate::fault::{Effect, Fault};
use crate::field::Wiring;
use crate::image::{Layout, Place};
use crate::powerlink::PowerlinkSetup;
use crate::register::{RegisterId, RegisterTable, Role};
use crate::{
    Access, Action, DataSheet, Fidelity, FunctionModel, ModuleType, Registers, Time, Traffic,
};

/// The most stations on one X2X Link.
pub const MAX_STATIONS: usize = 253;

/// A system, and what happens to it.
#[derive(Clone)]
pub struct Setup {
    /// Seeds every random stream.
    pub seed: u64,
    /// How closely analog signals are simulated.
    pub fidelity: Fidelity,
    /// The cycle of the controller's task.
    pub task_cycle: Time,
    /// The NetTime at time zero, in µs.
    pub net_time_start: i32,
    /// The X2X Links.
    pub links: Vec<LinkSetup>,
    /// The POWERLINK network.
    pub powerlink: Option<PowerlinkSetup>,
    /// The modules; those of one link in the order of their stations.
    pub modules: Vec<ModuleSetup>,
    /// The devices in the field.
    pub wiring: Vec<Wiring>,
    /// Scripted actions. Those at the same time keep their order.
    pub actions: Vec<(Time, Action)>,
    /// Seeded messages.
    pub traffic: Vec<Traffic>,
    /// The faults.
    pub faults: Vec<Fault>,
}

impl Setup {
    /// The cycle of the module's X2X Link.
    pub fn bus_cycle(&self, module: usize) -> Time {
        self.links[self.modules[module].link].cycle
    }

    /// By when the module is running and synchronised, with the default assumptions.
    pub fn start_up_time(&self, module: usize) -> Time {
        let is_remote = self.links[self.modules[module].link].node.is_some();
        let network = self.powerlink.as_ref().filter(|_| is_remote).map_or(Time::ZERO, |network| {
            network.not_active_wait
                + network.boot_wait
                + network.cycle * (20 + 2 * network.nodes.len() as u64)
        });
        network + self.bus_cycle(module) * 100
    }

    /// How long it takes until all modules run.
    pub fn longest_start_up(&self) -> Time {
        (0..self.modules.len()).map(|module| self.start_up_time(module)).max().unwrap_or_default()
    }

    /// The cycle in which a fault with this effect is counted.
    pub fn fault_cycle(&self, effect: &Effect) -> Time {
        match *effect {
            Effect::LostCycle { link } => self.links[link].cycle,
            Effect::Powerlink { .. } => {
                self.powerlink.as_ref().map_or(self.task_cycle, |network| network.cycle)
            }
            Effect::ControllerRestart => self.task_cycle,
            Effect::Checksum { module, .. }
            | Effect::CableBreak { before: module }
            | Effect::Pulled { module }
            | Effect::Restart { module }
            | Effect::NoIoSupply { module }
            | Effect::Field { module, .. } => self.bus_cycle(module),
        }
    }

    /// The layouts of the module's input and output image.
    pub fn images(&self, module: usize) -> Images {
        let (setup, plan) = (&self.modules[module], self.stream_plan(module));
        let layout = |access, mtu: Option<u8>| {
            let mut layout = Layout {
                stream_bytes: mtu.map_or(0, |mtu| usize::from(mtu) + 1),
                registers: Vec::new(),
            };
            for &id in &setup.cyclic {
                let register = &setup.table[id];
                if register.access == access && register.role() == Role::Plain {
                    layout.append(id, register.data_type.size());
                }
            }
            layout
        };
        Images {
            input: layout(Access::Input, plan.map(|plan| plan.module.mtu)),
            output: layout(Access::Output, plan.map(|plan| plan.controller.mtu)),
        }
    }
}

/// The layouts of a module's two cyclic images.
#[derive(Clone, Debug)]
pub struct Images {
    /// From the module.
    pub input: Layout,
    /// To the module.
    pub output: Layout,
}

impl Images {
    /// Where a register lies in the image of its direction, if it is mapped.
    pub fn place(&self, table: &RegisterTable, id: RegisterId) -> Option<Place> {
        let layout = if table[id].access.is_readable() { &self.input } else { &self.output };
        match table[id].role() {
            Role::RxByte(index) | Role::TxByte(index) => {
                Some(Place { offset: index.into(), size: 1 })
                    .filter(|place| place.offset < layout.stream_bytes)
            }
            _ => layout.registers.iter().find(|(mapped, _)| *mapped == id).map(|(_, place)| *place),
        }
    }
}

/// One X2X Link. All but the cycle and the asynchronous size are assumptions.
#[derive(Clone, Debug)]
pub struct LinkSetup {
    /// `x2x` for the controller's own.
    pub name: String,
    /// The place in the network of the node that is its master, unless the controller is.
    pub node: Option<usize>,
    /// The bus cycle.
    pub cycle: Time,
    /// The lost cycles in a row that a module survives.
    pub tolerance: u32,
    /// The bytes of the asynchronous part in each cycle.
    pub async_size: u32,
    /// The bytes of it that modules in function model Stream have reserved.
    pub reserved_async: u32,
    /// The bytes of it that one acyclic access takes.
    pub access_size: u32,
    /// The cycles from an acyclic request to its effect, and again to its answer.
    pub acyclic_latency: u32,
    /// How long a module boots.
    pub boot_time: Time,
    /// The start-up values that each station receives in a cycle.
    pub config_per_cycle: u32,
}

impl LinkSetup {
    /// A link with the defaults.
    pub fn new(name: impl Into<String>, cycle: Time) -> Self {
        Self {
            name: name.into(),
            node: None,
            reserved_async: 0,
            cycle,
            tolerance: 3,
            async_size: 80,
            access_size: 8,
            acyclic_latency: 2,
            boot_time: cycle * 10,
            config_per_cycle: 4,
        }
    }
}

/// One module, and how the controller treats it.
#[derive(Clone)]
pub struct ModuleSetup {
    /// Its name in the scenario.
    pub name: Arc<str>,
    /// Its type.
    pub kind: Arc<dyn ModuleType>,
    /// The type's facts.
    pub sheet: Arc<DataSheet>,
    /// Its function model.
    pub model: FunctionModel,
    /// The registers of that model.
    pub table: Arc<RegisterTable>,
    /// Its X2X Link.
    pub link: usize,
    /// Its station number there.
    pub station: u8,
    /// The values that the controller writes at start-up.
    pub startup: Vec<(RegisterId, u32)>,
    /// The mapped registers, besides those of the stream.
    pub cyclic: Vec<RegisterId>,
    /// The controller's end of the stream.
    pub driver: DriverSetup,
    /// Whether losing the module stops the controller.
    pub supervision: bool,
    /// ModuleID, SerialNumber, HardwareVariant and FirmwareVersion.
    pub identity: [u32; 4],
    /// How fast its clock runs, in parts per billion.
    pub clock_drift: i64,
}

impl ModuleSetup {
    /// The registers as they are after a reset.
    pub(crate) fn fresh_registers(&self) -> Registers {
        let mut registers = Registers::new(Arc::clone(&self.table));
        let identity = self.table.iter().filter(|(_, register)| register.role() == Role::Identity);
        identity.zip(self.identity).for_each(|((id, _), value)| registers.set_raw(id, value));
        registers
    }

    /// The registers as they are after start-up.
    pub fn configured_registers(&self) -> Registers {
        let mut registers = self.fresh_registers();
        self.startup.iter().for_each(|&(id, raw)| registers.configure(id, raw));
        registers
    }

    /// The start-up values in a valid order: what switches a function on comes last.
    pub(crate) fn startup_sequence(&self) -> Vec<(RegisterId, u32)> {
        let mut sequence = self.startup.clone();
        sequence.sort_by_key(|&(id, _)| self.table[id].role() == Role::Enable);
        sequence
    }

    /// The size of its frames in the stream function models.
    pub fn asyn_size(&self) -> Option<u32> {
        let register = &self.table[self.table.with_role(Role::AsynSize)?];
        Some(self.startup_value(Role::AsynSize).unwrap_or(register.default))
    }

    /// The start-up value of the register with this role, if the scenario gives one.
    pub fn startup_value(&self, role: Role) -> Option<u32> {
        self.startup.iter().rfind(|&&(id, _)| self.table[id].role() == role).map(|&(_, raw)| raw)
    }
}

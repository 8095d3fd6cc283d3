//! The settings of both ends of a stream, worked out from the registers and the cycles on its way.

use super::Setup;
use crate::flatstream::{Mode, SenderSettings};
use crate::register::Role;
use crate::{Time, Transport};

/// The controller's end of a stream. What is `None` mirrors the module or follows from the cycles.
#[derive(Clone, Copy, Debug)]
pub struct DriverSetup {
    /// If not, the registers are left to the user and nothing is checked.
    pub enabled: bool,
    /// Forward in the output direction.
    pub forward: Option<u8>,
    /// The framing of the output direction.
    pub mode: Option<u8>,
    /// The task cycles after which it resends.
    pub round_trip: Option<u32>,
    /// The task cycles from the end of a message until the program has it.
    pub delay: Option<u32>,
    /// The program fetches at most one message in this time.
    pub read_every: Time,
    /// Seeded traffic waits while this many bytes are undelivered.
    pub queue: usize,
    /// A message that does not move for this long without a fault is stuck.
    pub patience: Option<Time>,
}

impl Default for DriverSetup {
    fn default() -> Self {
        Self {
            enabled: true,
            forward: None,
            mode: None,
            round_trip: None,
            delay: None,
            read_every: Time::ZERO,
            queue: 16 * 1024,
            patience: None,
        }
    }
}

/// Both ends of one stream.
#[derive(Clone, Copy, Debug)]
pub struct StreamPlan {
    /// The module's sender, in bus cycles.
    pub module: SenderSettings,
    /// The controller's sender, in task cycles.
    pub controller: SenderSettings,
    /// The task cycles of the controller's round trip, whatever its driver believes.
    pub real_round_trip: u32,
    /// The longer of the two round trips.
    pub round_trip: Time,
    /// From the end of a message until the program has it.
    pub delay: Time,
    /// How long the module has to show a sequence for the task to be sure to see it.
    pub hold_for_task: Time,
    /// A message that does not move for this long without a fault is stuck.
    pub patience: Time,
}

/// The stream function models' transport is not public. It is modelled as a Flatstream that moves a
/// frame of AsynSize in this many cycles, and a driver that takes `STREAM_DELAY` task cycles; both
/// are calibrated to round trips measured on hardware.
const CYCLES_PER_STREAM_FRAME: u32 = 3;
const STREAM_DELAY: u32 = 3;

/// The cycles between the task and a module.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Path {
    task: Time,
    /// The POWERLINK cycle, and the time from one poll of the node to the next.
    powerlink: Option<(Time, Time)>,
    x2x: Time,
}

impl Path {
    /// When what is ready at `time` has crossed POWERLINK at the latest.
    fn across_powerlink(self, time: Time) -> Time {
        self.powerlink.map_or(time, |(cycle, polls)| time.ceil_to(cycle) + polls)
    }

    /// When the module reads what the task wrote at `time`.
    fn down(self, time: Time) -> Time {
        self.across_powerlink(time + Time::NANOSECOND).ceil_to(self.x2x) + self.x2x
    }

    /// When the task reads what the module wrote at `time`.
    fn up(self, time: Time) -> Time {
        self.across_powerlink(time + self.x2x * 2).ceil_to(self.task)
    }

    /// How long the module has to show an image for the task to be sure to see it.
    fn hold_for_task(self) -> Time {
        self.powerlink.map_or(self.task, |(_, polls)| self.task.ceil_to(polls)).ceil_to(self.x2x)
    }

    /// The same for the task's images.
    fn hold_for_module(self) -> Time {
        self.powerlink.map_or(self.x2x, |(_, polls)| self.x2x.ceil_to(polls))
    }

    /// The steps from writing to the next write after the answer, at the worst phase of the cycles.
    fn round_trip(self, step: Time, answered: impl Fn(Time) -> Time) -> u32 {
        let cycles = [self.task, self.x2x, self.powerlink.map_or(self.x2x, |(cycle, _)| cycle)];
        let later = (1..1024)
            .map(|phase| step * phase)
            .take_while(|&start| cycles.iter().any(|&cycle| start.floor_to(cycle) != start));
        let steps = later.chain([Time::ZERO]).map(|start| (answered(start) - start).cycle(step));
        u32::try_from(steps.max().unwrap_or(0) + 1).unwrap_or(u32::MAX)
    }

    /// The module's sender, with the given values of its Flatstream registers.
    pub(crate) fn module_sender(self, value: impl Fn(Role) -> u32) -> SenderSettings {
        // After ForwardDelay the module waits for the next bus cycle.
        let pace = 1 + Time::from_micros(value(Role::ForwardDelay).into()).cycle(self.x2x);
        SenderSettings {
            mtu: value(Role::InputMtu) as u8,
            forward: value(Role::Forward).clamp(1, 7) as u8,
            mode: Mode(value(Role::Mode) as u8),
            round_trip: self.round_trip(self.x2x, |start| self.down(self.up(start))),
            pace: pace as u32,
            resend_pace: pace.max(self.hold_for_task().cycle(self.x2x)) as u32,
        }
    }
}

impl Setup {
    pub(crate) fn path(&self, module: usize) -> Path {
        let link = &self.links[self.modules[module].link];
        let powerlink = self.powerlink.as_ref().zip(link.node).map(|(network, node)| {
            let cycles = network.nodes[node].slot.map_or(1, |_| network.multiplex);
            (network.cycle, network.cycle * cycles.into())
        });
        Path { task: self.task_cycle, powerlink, x2x: link.cycle }
    }

    /// How long an image is on the buses between the task and the module.
    pub fn crossing_time(&self, module: usize) -> Time {
        let Path { x2x, powerlink, .. } = self.path(module);
        x2x + powerlink.map_or(Time::ZERO, |(_, polls)| polls)
    }

    /// The module's stream, if it has one.
    pub fn stream_plan(&self, module: usize) -> Option<StreamPlan> {
        let (setup, path) = (&self.modules[module], self.path(module));
        let (driver, link) = (setup.driver, &self.links[setup.link]);
        // Streams that reserve more than the asynchronous part has take turns.
        let is_acyclic = setup.model.transport == Transport::Stream;
        let turns =
            if is_acyclic { link.reserved_async.div_ceil(link.async_size).max(1) } else { 1 };
        let (module, output_mtu, delay) = match setup.asyn_size() {
            Some(size) => {
                let (mtu, pace) = (
                    size.div_ceil(CYCLES_PER_STREAM_FRAME),
                    path.hold_for_task().max(path.x2x * turns.into()),
                );
                let value = |role| match role {
                    Role::InputMtu => mtu,
                    Role::Forward => 7,
                    Role::Mode => 3,
                    _ => (pace - path.x2x).micros() as u32,
                };
                (path.module_sender(value), mtu, STREAM_DELAY)
            }
            None => {
                let (output_mtu, _) = setup
                    .startup_value(Role::OutputMtu)
                    .zip(setup.startup_value(Role::InputMtu))?;
                (path.module_sender(|role| setup.startup_value(role).unwrap_or(0)), output_mtu, 0)
            }
        };
        let delay = path.task * driver.delay.unwrap_or(delay).into();
        let held_back = path.x2x * u64::from(module.pace - 1);
        let real_round_trip =
            path.round_trip(path.task, |start| path.up(path.down(start) + held_back));
        let pace =
            path.hold_for_module().max(path.x2x * turns.into()).cycles_to_cover(path.task) as u32;
        let controller = SenderSettings {
            mtu: output_mtu as u8,
            forward: driver.forward.unwrap_or(module.forward),
            mode: driver.mode.map_or(module.mode, Mode),
            round_trip: driver.round_trip.unwrap_or(real_round_trip),
            pace,
            resend_pace: pace,
        };
        let round_trip = (path.task * controller.round_trip.max(real_round_trip).into())
            .max(path.x2x * module.round_trip.into());
        let patience = round_trip * 30 + driver.read_every + delay;
        Some(StreamPlan {
            module,
            controller,
            real_round_trip,
            round_trip,
            delay,
            hold_for_task: path.hold_for_task(),
            patience: driver.patience.unwrap_or(patience),
        })
    }
}

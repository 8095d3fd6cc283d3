//! The settings of both ends of a stream, worked out from the registers and the cycles on its way.

use super::Setup;
use crate::Time;
use crate::flatstream::{Mode, SenderSettings};
use crate::register::Role;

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
    /// The slowest cycle on the way: how often the controller sees a new image.
    pub slowest_cycle: Time,
    /// A message that does not move for this long without a fault is stuck.
    pub patience: Time,
}

/// The cycles between the task and a module.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Path {
    task: Time,
    x2x: Time,
}

impl Path {
    /// When the module reads what the task wrote at `time`.
    fn down(self, time: Time) -> Time {
        (time + Time::NANOSECOND).ceil_to(self.x2x) + self.x2x
    }

    /// When the task reads what the module wrote at `time`.
    fn up(self, time: Time) -> Time {
        (time + self.x2x * 2).ceil_to(self.task)
    }

    fn slowest_bus(self) -> Time {
        self.x2x
    }

    /// The steps from writing to the next write after the answer, at the worst phase of the cycles.
    fn round_trip(self, step: Time, answered: impl Fn(Time) -> Time) -> u32 {
        let phases = if self.task == self.x2x && self.x2x == self.slowest_bus() { 1 } else { 256 };
        let steps = (0..phases)
            .map(|phase| step * phase)
            .map(|start| (answered(start) - start).cycle(step));
        u32::try_from(steps.max().unwrap_or(0) + 1).unwrap_or(u32::MAX)
    }

    /// The module's sender, with the given values of its Flatstream registers.
    pub(crate) fn module_sender(self, value: impl Fn(Role) -> u32) -> SenderSettings {
        // After ForwardDelay the module waits for the next bus cycle.
        let pace = 1 + Time::from_micros(value(Role::ForwardDelay).into()).cycle(self.x2x);
        let look = self.task.max(self.slowest_bus());
        let ratio = look.cycles_to_cover(self.x2x);
        let pattern = look.cycle(look.common_divisor(self.x2x));
        let receiver_period = match pace >= ratio {
            true => 1,
            false if pattern <= 4 * ratio => pattern,
            false => ratio,
        };
        SenderSettings {
            mtu: value(Role::InputMtu) as u8,
            forward: value(Role::Forward).clamp(1, 7) as u8,
            mode: Mode(value(Role::Mode) as u8),
            round_trip: self.round_trip(self.x2x, |start| self.down(self.up(start))),
            pace: pace as u32,
            receiver_period: receiver_period as u32,
        }
    }
}

impl Setup {
    pub(crate) fn path(&self, module: usize) -> Path {
        Path { task: self.task_cycle, x2x: self.bus_cycle(module) }
    }

    /// The module's stream, if it has one.
    pub fn stream_plan(&self, module: usize) -> Option<StreamPlan> {
        let (setup, path) = (&self.modules[module], self.path(module));
        let driver = setup.driver;
        let output_mtu = setup.startup_value(Role::OutputMtu)?;
        setup.startup_value(Role::InputMtu)?;
        let module = path.module_sender(|role| setup.startup_value(role).unwrap_or(0));
        let held_back = path.x2x * u64::from(module.pace - 1);
        let real_round_trip =
            path.round_trip(path.task, |start| path.up(path.down(start) + held_back));
        let controller = SenderSettings {
            mtu: output_mtu as u8,
            forward: driver.forward.unwrap_or(module.forward),
            mode: driver.mode.map_or(module.mode, Mode),
            round_trip: driver.round_trip.unwrap_or(real_round_trip),
            pace: path.slowest_bus().cycles_to_cover(path.task) as u32,
            receiver_period: 1,
        };
        let round_trip = (path.task * controller.round_trip.max(real_round_trip).into())
            .max(path.x2x * module.round_trip.into());
        // A receiver that misses sequences may need a resend at each phase of its period.
        let patience =
            round_trip * (30 + 8 * u64::from(module.receiver_period - 1)) + driver.read_every;
        Some(StreamPlan {
            module,
            controller,
            real_round_trip,
            round_trip,
            slowest_cycle: path.task.max(path.slowest_bus()),
            patience: driver.patience.unwrap_or(patience),
        })
    }
}

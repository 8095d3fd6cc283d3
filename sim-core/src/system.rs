//! The parts of a system together: what a fault does to them, and what a signal reads from them.

use crate::buses::Buses;
use crate::controller::{Controller, Operation};
use crate::fault::Effect;
use crate::field::{Field, Reading};
use crate::powerlink::SOC_DELAY;
use crate::probe::Probe;
use crate::signal::{Source, select};
use crate::x2x::net_time;
use crate::{Time, Value};

/// The controller, the buses and the field.
pub(crate) struct System {
    pub controller: Controller,
    pub buses: Buses,
    pub field: Field,
    pub net_time_start: i32,
}

impl System {
    /// A fault begins or ends.
    pub fn apply(&mut self, effect: &Effect, active: bool, now: Time, probe: &mut Probe<'_>) {
        match effect {
            Effect::ControllerRestart => {
                self.controller.restart(active, now, &mut self.buses.racks, probe);
                self.buses.follow_controller(
                    active,
                    self.controller.operation == Operation::Restarting,
                    now,
                    probe,
                );
            }
            Effect::Field { apply, .. } => {
                apply(&mut self.field, active, now, probe);
                self.buses.call_all_modules(now);
            }
            _ => self.buses.disturb(effect, active, now),
        }
    }

    /// A signal's value, and until when it stays.
    pub fn read(&mut self, source: &Source, now: Time, probe: &mut Probe<'_>) -> Reading {
        let steady = |value| Reading { value, until: Time::NEVER };
        let ticking =
            |net_time: i32| Reading { value: Value::Integer(net_time.into()), until: now };
        let Buses { racks, network, addresses } = &self.buses;
        let locate = |module: usize| (&racks[addresses[module].rack], addresses[module].station);
        match source {
            Source::Register { module, register, bits } => {
                let (rack, station) = self.buses.locate(*module);
                let until = rack.catch_up(station, *register, now);
                let data_type =
                    rack.link.stations[station].shell.registers.table()[*register].data_type;
                Reading {
                    value: select(rack.read(station, *register), data_type, bits.as_ref()),
                    until,
                }
            }
            Source::ModuleOk { module } => {
                let (rack, station) = locate(*module);
                steady(rack.module_ok(station).into())
            }
            Source::ModuleNetTime { module } => {
                let (rack, station) = locate(*module);
                ticking(rack.link.stations[station].shell.clock.net_time(now))
            }
            Source::LinkNetTime { link } => {
                // The reference point is the middle of the last whole cycle (X20AI2438, 3.4.1.2).
                let cycle = racks[*link].link.setup.cycle;
                ticking(net_time(
                    self.net_time_start,
                    now.floor_to(cycle).nanos() as i64 - cycle.nanos() as i64 / 2,
                ))
            }
            Source::PowerlinkNetTime => {
                // The reference point is the SoC of the last whole cycle (3.4.1.3).
                let cycle =
                    network.as_ref().map_or(Time::NANOSECOND, |network| network.clock.period);
                ticking(net_time(
                    self.net_time_start,
                    (now.floor_to(cycle) + SOC_DELAY).nanos() as i64 - cycle.nanos() as i64,
                ))
            }
            Source::ManagerState => {
                steady(network.as_ref().map_or(0, |network| network.state() as i64).into())
            }
            Source::Node { node, value } => {
                steady(network.as_ref().map_or(0, |network| network.value(*node, *value)).into())
            }
            Source::SystemTime => ticking(net_time(self.net_time_start, now.nanos() as i64)),
            Source::Service => steady((self.controller.operation == Operation::Service).into()),
            Source::Field(meter) => meter(&mut self.field, now, probe),
        }
    }
}

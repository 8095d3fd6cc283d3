//! The module's end of a stream.

use std::hint::cold_path;

use super::{Session, Station};
use crate::Time;
use crate::flatstream::{Confirmed, Reception, Rest};
use crate::module::Shell;
use crate::monitor::{Direction, Obstacle};
use crate::register::Role;
use crate::x2x::Cycle;

impl Station {
    /// What the module's end knows about a direction that does not move.
    pub fn obstacle(&self, direction: Direction) -> Obstacle {
        let Some(endpoint) = &self.shell.endpoint else { return Obstacle::Unknown };
        let (unfinished, room) = (endpoint.receiver.inbox().unfinished_len(), self.shell.room);
        match direction {
            _ if self.life.session != Session::Cyclic => Obstacle::Excused("the module is down"),
            Direction::Output if self.refusing && self.module.held_messages() > 0 => {
                Obstacle::Excused("the module has no room for it yet")
            }
            Direction::Output if self.refusing => Obstacle::Blocked(format!(
                "it is longer than the {room} bytes that the module takes"
            )),
            Direction::Output if unfinished > 0 => Obstacle::Suspect(format!(
                "the module has {unfinished} bytes of it and waits for the rest, or for MessageEndBit"
            )),
            Direction::Input if endpoint.sender.unconfirmed().is_empty() => Obstacle::Suspect(
                "the driver has acknowledged all of it, but not passed it on".to_owned(),
            ),
            _ => Obstacle::Unknown,
        }
    }

    /// Has the module's sender follow the Flatstream registers.
    pub(super) fn configure_stream(&mut self) {
        let Shell { registers, endpoint: Some(endpoint), .. } = &mut self.shell else { return };
        if registers.table().with_role(Role::Forward).is_some() {
            let value = |role| registers.table().with_role(role).map_or(0, |id| registers.raw(id));
            endpoint.sender.reconfigure(self.path.module_sender(value));
            self.shell.monitor.leave_plain(Direction::Input);
        }
    }

    /// Forgets the stream and the images.
    pub(super) fn stop_stream(&mut self, now: Time) {
        if let Some(endpoint) = &mut self.shell.endpoint {
            endpoint.sender.restart();
            endpoint.receiver.restart();
        }
        (self.outputs, self.inputs) = Default::default();
        (self.refusing, self.shell.registers.changed) = (false, true);
        self.shell.monitor.outage(now);
        self.shell.monitor.sender_restarted(Direction::Input);
    }

    /// [`Station::run_stream`] on the image that has just arrived, if that is a plain step.
    #[inline(always)]
    pub(super) fn run_stream_plainly(&mut self, cycle: &mut Cycle<'_, '_>) -> Option<bool> {
        let Shell { endpoint: Some(endpoint), monitor, room, .. } = &mut self.shell else {
            return Some(false);
        };
        if !monitor.is_plain(Direction::Input) {
            return None;
        }
        let witness = monitor.witness(Direction::Input, cycle.now);
        let rest = endpoint.step_plainly(&self.down, &mut self.inputs, *room, witness)?;
        if rest.is_empty() {
            return Some(!endpoint.sender.unconfirmed().is_empty());
        }
        cold_path();
        Some(self.finish_stream(rest, cycle))
    }

    /// The rest of a plain step.
    #[inline(never)]
    fn finish_stream(&mut self, rest: Rest, cycle: &mut Cycle<'_, '_>) -> bool {
        let Shell { endpoint: Some(endpoint), monitor, .. } = &mut self.shell else { return false };
        let (reception, confirmed) = endpoint.finish(rest, &self.down, &mut self.inputs);
        monitor.module_received(cycle.now, reception);
        let is_busy = !endpoint.sender.unconfirmed().is_empty();
        self.tell_of_messages(confirmed, cycle);
        is_busy
    }

    /// A full step. Returns whether the stream needs the next cycle even if no image changes.
    #[cold]
    #[inline(never)]
    pub(super) fn run_stream(&mut self, cycle: &mut Cycle<'_, '_>) -> bool {
        let Shell { endpoint: Some(endpoint), monitor, room, .. } = &mut self.shell else {
            return false;
        };
        let before = self.inputs.0[0];
        let (reception, confirmed) = endpoint.step(&self.outputs, &mut self.inputs, *room);
        self.refusing = reception == Reception::NoRoom;
        if !self.refusing || self.module.held_messages() > 0 {
            monitor.module_received(cycle.now, reception);
        }
        monitor.follow(
            Direction::Input,
            cycle.now,
            &self.outputs,
            before,
            &self.inputs,
            cycle.probe,
        );
        if cycle.skip && !self.refusing && endpoint.is_plain() {
            monitor.enter_plain(Direction::Input, cycle.probe);
        }
        let is_busy = self.refusing || endpoint.is_busy(&self.outputs);
        self.tell_of_messages(confirmed, cycle);
        is_busy
    }

    /// Lets the module know what a step of its stream has confirmed and completed.
    #[inline(always)]
    fn tell_of_messages(&mut self, confirmed: Confirmed, cycle: &mut Cycle<'_, '_>) {
        if confirmed.messages > 0 {
            self.shell.confirmed = (cycle.now, confirmed);
            self.call_module_at(Time::ZERO);
        }
        while let Some(endpoint) = &mut self.shell.endpoint
            && let Some(bytes) = endpoint.receiver.inbox().front()
        {
            bytes.clone_into(&mut self.message);
            endpoint.receiver.pop();
            self.pass_on_message(cycle);
        }
        self.mind_the_room();
    }

    /// A calm cycle would not ask the module for more room, and a plain step would refuse nothing.
    #[inline(always)]
    pub(super) fn mind_the_room(&mut self) {
        if self.is_short_of_room() {
            cold_path();
            self.alert();
            self.shell.monitor.leave_plain(Direction::Input);
        }
    }

    #[inline(always)]
    pub(super) fn is_short_of_room(&self) -> bool {
        let Shell { endpoint, room, .. } = &self.shell;
        endpoint.as_ref().is_some_and(|endpoint| endpoint.room_needed() > *room)
    }
}

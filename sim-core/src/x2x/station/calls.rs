//! The calls of a station's module, and the way of its registers to and from the bus.

use super::{Session, Station};
use crate::monitor::Direction;
use crate::register::{RegisterId, Role};
use crate::x2x::{Cycle, Request};
use crate::{Context, Module, State, Time};

impl Station {
    /// Has the module called in the first cycle from `time` on.
    #[inline]
    pub fn call_module_at(&mut self, time: Time) {
        self.module_due = self.module_due.min(time);
    }

    /// Carries out an acyclic access, and returns the register's value if the module is running.
    pub fn access(&mut self, request: Request, cycle: &mut Cycle<'_, '_>) -> Option<u32> {
        if self.shell.state != State::Run {
            return None;
        }
        self.alert();
        self.cycle_module(cycle);
        let Request { register, mask, raw, .. } = request;
        if mask != 0 {
            self.write(register, self.shell.registers.raw(register) & !mask | raw & mask, cycle);
            if matches!(
                self.shell.registers.table()[register].role(),
                Role::Mode | Role::Forward | Role::ForwardDelay
            ) {
                self.configure_stream();
            }
        }
        Some(self.peek(register))
    }

    /// The module's own value of a register.
    pub fn peek(&self, register: RegisterId) -> u32 {
        let table = self.shell.registers.table();
        match (table[register].role(), self.images.place(table, register)) {
            (Role::RxByte(_), Some(place)) => self.inputs.read(place),
            _ => self.shell.registers.raw(register),
        }
    }

    /// Calls the module outside `cycle`, which then follows in the next bus cycle.
    #[inline]
    pub(super) fn tell(
        &mut self,
        cycle: &mut Cycle<'_, '_>,
        call: impl FnOnce(&mut dyn Module, &mut Context<'_>),
    ) {
        self.cycle_module(cycle);
        call(
            &mut *self.module,
            &mut Context { now: cycle.now, shell: &mut self.shell, probe: cycle.probe.reborrow() },
        );
        self.call_module_at(Time::ZERO);
    }

    pub(super) fn write(&mut self, register: RegisterId, raw: u32, cycle: &mut Cycle<'_, '_>) {
        self.cycle_module(cycle);
        self.shell.registers.configure(register, raw);
        let key = self.shell.registers.table()[register].key();
        self.tell(cycle, |module, context| module.written(context, key));
    }

    /// Calls [`Module::cycle`], once at any instant.
    #[inline(always)]
    pub(super) fn cycle_module(&mut self, cycle: &mut Cycle<'_, '_>) {
        if self.module_ran_at != cycle.now {
            self.module_ran_at = cycle.now;
            self.module_due = self.module.cycle_and_plan(&mut Context {
                now: cycle.now,
                shell: &mut self.shell,
                probe: cycle.probe.reborrow(),
            });
        }
    }

    /// The module's part of a calm cycle.
    #[inline(never)]
    pub(super) fn run_due_module(&mut self, cycle: &mut Cycle<'_, '_>) {
        self.cycle_module(cycle);
        self.pack_changed_inputs();
        self.mind_the_room();
    }

    /// Gives the module its outputs, and its cycle if it may have work.
    #[inline(never)]
    pub(super) fn run_module(&mut self, cycle: &mut Cycle<'_, '_>) {
        let has_new_outputs = self.life.session == Session::Cyclic
            && self.images.output.unpack(&self.outputs, &mut self.shell.registers);
        if has_new_outputs || self.module_due <= cycle.now || !cycle.skip || self.is_short_of_room()
        {
            self.cycle_module(cycle);
        }
    }

    #[inline(always)]
    pub(super) fn pack_changed_inputs(&mut self) {
        if self.shell.registers.changed {
            self.pack_inputs();
        }
    }

    #[inline(never)]
    pub(super) fn pack_inputs(&mut self) {
        self.shell.registers.changed = false;
        self.images.input.pack(&self.shell.registers, &mut self.inputs);
    }

    #[inline(never)]
    pub(super) fn pass_on_message(&mut self, cycle: &mut Cycle<'_, '_>) {
        self.shell.monitor.delivered(Direction::Output, cycle.now, &self.message, cycle.probe);
        let has_cycled = std::mem::replace(&mut self.module_ran_at, cycle.now) == cycle.now;
        let context =
            &mut Context { now: cycle.now, shell: &mut self.shell, probe: cycle.probe.reborrow() };
        let due = self.module.receive_and_plan(context, &self.message, has_cycled);
        self.call_module_at(due);
        self.pack_changed_inputs();
    }
}

//! One station's cyclic work: the transfers, the module, and its end of the stream.

use super::lifecycle::{Lifecycle, Master, Session};
use super::{Cycle, ModuleClock, Port, Request};
use crate::agenda::Turn;
use crate::field::Field;
use crate::flatstream::{Confirmed, Endpoint, Reception, Rest};
use crate::image::Image;
use crate::module::Shell;
use crate::monitor::{Direction, Obstacle, StreamMonitor};
use crate::register::{RegisterId, Role};
use crate::setup::{Images, Path, Setup};
use crate::{Context, Module, Site, State, Time};

/// What the master gets back in a cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Answer {
    Nothing,
    /// The module is there but does not exchange cyclic data.
    Idle,
    /// It has been started, and waits for its first outputs.
    Starting,
    Inputs,
}

pub(crate) struct Station {
    pub module: Box<dyn Module>,
    pub shell: Shell,
    pub(super) life: Lifecycle,
    pub(super) images: Images,
    /// The images that are crossing the bus.
    down: Image,
    up: Image,
    down_arrives: bool,
    answer: Answer,
    /// The images in the module.
    pub(super) outputs: Image,
    pub(super) inputs: Image,
    /// Where the module's own registers lie in the output image.
    register_mask: Image,
    module_due: Time,
    /// Whether a cycle only has to move the images, and run the module when it is due and the stream.
    is_calm: bool,
    module_ran_at: Time,
    /// Whether the module's receiver has refused the sequence on the MTU.
    refusing: bool,
    message: Vec<u8>,
    path: Path,
}

impl Station {
    pub fn new(setup: &Setup, index: usize, field: &mut Field) -> Self {
        let (module, cycle) = (&setup.modules[index], setup.bus_cycle(index));
        let images = setup.images(index);
        let shell = Shell {
            registers: module.fresh_registers(),
            state: State::Off,
            clock: ModuleClock {
                start: setup.net_time_start,
                cycle,
                drift: module.clock_drift,
                cut_off_at: Time::NEVER,
            },
            endpoint: setup
                .stream_plan(index)
                .map(|plan| Endpoint::module(plan.module, plan.controller.mtu)),
            room: 0,
            confirmed: (Time::NEVER, Confirmed::default()),
            monitor: StreamMonitor::new(setup, index),
        };
        Self {
            module: module.kind.build(&mut Site { index, setup: module, cycle, field }),
            shell,
            life: Lifecycle::new(module),
            register_mask: Image::mask(images.output.stream_bytes..images.output.size()),
            images,
            down: Image::default(),
            up: Image::default(),
            down_arrives: false,
            answer: Answer::Nothing,
            outputs: Image::default(),
            inputs: Image::default(),
            module_due: Time::ZERO,
            is_calm: false,
            module_ran_at: Time::NEVER,
            refusing: false,
            message: Vec::new(),
            path: setup.path(index),
        }
    }

    /// Ends the last cycle and runs the one that starts now.
    #[inline(always)]
    pub(super) fn run(&mut self, port: &mut Port, cycle: &mut Cycle<'_, '_>, turn: &mut Turn<'_>) {
        if !self.is_calm {
            std::hint::cold_path();
            let (next_work, has_news) = self.run_in_any_state(port, cycle);
            turn.rests_until(next_work);
            return turn.changed(has_news);
        }
        turn.changed(port.input.differs(&self.up));
        port.input = self.up;
        self.up = self.inputs;
        if self.module_due <= cycle.now {
            std::hint::cold_path();
            self.run_due_module(cycle);
        }
        let is_busy = self.run_stream_plainly(cycle).unwrap_or_else(|| {
            self.outputs = self.down;
            self.run_stream(cycle)
        });
        if !is_busy && !self.has_images_to_move(port) {
            turn.rests_until(self.module_due);
        }
        self.down = port.output;
    }

    #[inline(always)]
    fn has_images_to_move(&self, port: &Port) -> bool {
        port.output.differs(&self.down)
            || self.inputs.differs(&self.up)
            || self.up.differs(&port.input)
    }

    #[inline(never)]
    fn run_due_module(&mut self, cycle: &mut Cycle<'_, '_>) {
        self.cycle_module(cycle);
        self.pack_changed_inputs();
        self.mind_the_room();
    }

    /// Returns when the station next has work, and whether `port` has news.
    #[inline(never)]
    fn run_in_any_state(&mut self, port: &mut Port, cycle: &mut Cycle<'_, '_>) -> (Time, bool) {
        let has_news;
        if self.life.is_steady {
            has_news = port.input != self.up;
            (self.outputs, port.input) = (self.down, self.up);
            self.run_module(cycle);
        } else {
            has_news = self.run_unsteady(port, cycle);
        }
        self.up = self.inputs;
        self.is_calm = self.life.is_steady
            && cycle.skip
            && !port.output.differs_in(&self.outputs, &self.register_mask);
        self.mind_the_room();
        let mut is_busy = false;
        if self.life.session == Session::Cyclic {
            is_busy = self.run_stream(cycle);
            self.pack_changed_inputs();
        }
        let next_work = if is_busy { Time::ZERO } else { self.next_work_besides_the_stream(port) };
        self.down = port.output;
        (next_work, has_news)
    }

    /// Only full steps ask the module for more room, and refuse a sequence.
    #[inline(always)]
    fn mind_the_room(&mut self) {
        if self.is_short_of_room() {
            std::hint::cold_path();
            self.alert();
            self.shell.monitor.leave_plain(Direction::Input);
        }
    }

    #[inline(always)]
    fn pack_changed_inputs(&mut self) {
        if self.shell.registers.changed {
            self.pack_inputs();
        }
    }

    /// The next cycle has to look at more than the stream: at the registers in the output image, or
    /// at the station's troubles.
    #[inline]
    pub fn alert(&mut self) {
        self.is_calm = false;
    }

    #[inline]
    pub(super) fn alert_if_registers_differ(&mut self, output: &Image, other: &Image) {
        if output.differs_in(other, &self.register_mask) {
            self.alert();
        }
    }

    #[inline(never)]
    pub(super) fn pack_inputs(&mut self) {
        self.shell.registers.changed = false;
        self.images.input.pack(&self.shell.registers, &mut self.inputs);
    }

    /// When the station next has work; zero for the next cycle.
    #[inline(always)]
    pub(super) fn next_work_besides_the_stream(&self, port: &Port) -> Time {
        if !self.life.is_steady {
            self.life.next_work(self.shell.state).min(self.module_due)
        } else if self.has_images_to_move(port) {
            Time::ZERO
        } else {
            self.module_due
        }
    }

    #[inline]
    pub(super) fn call_module_at(&mut self, time: Time) {
        self.module_due = self.module_due.min(time);
    }

    /// Carries out an acyclic access, and returns the register's value if the module is running.
    pub(super) fn access(&mut self, request: Request, cycle: &mut Cycle<'_, '_>) -> Option<u32> {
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

    pub(super) fn loses_output(&self) -> bool {
        !self.down_arrives
    }

    pub(super) fn lost_last_input(&self) -> bool {
        self.life.missed_inputs > 0
    }

    /// What the module's end knows about a direction that does not move.
    pub fn obstacle(&self, direction: Direction) -> Obstacle {
        let Some(endpoint) = &self.shell.endpoint else { return Obstacle::Unknown };
        let (unfinished, room) = (endpoint.receiver.inbox().unfinished().len(), self.shell.room);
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

    #[inline(always)]
    fn needs_module(&self, cycle: &Cycle<'_, '_>) -> bool {
        self.module_due <= cycle.now || !cycle.skip || self.is_short_of_room()
    }

    #[inline(always)]
    fn is_short_of_room(&self) -> bool {
        let Shell { endpoint, room, .. } = &self.shell;
        endpoint.as_ref().is_some_and(|endpoint| endpoint.room_needed() > *room)
    }

    #[inline(never)]
    fn run_module(&mut self, cycle: &mut Cycle<'_, '_>) {
        let has_new_outputs = self.life.session == Session::Cyclic
            && self.images.output.unpack(&self.outputs, &mut self.shell.registers);
        if has_new_outputs || self.needs_module(cycle) {
            self.cycle_module(cycle);
        }
    }

    /// The first half of a cycle while something is lost, starting or down.
    #[inline(never)]
    fn run_unsteady(&mut self, port: &mut Port, cycle: &mut Cycle<'_, '_>) -> bool {
        let before = port.clone();
        if self.life.output_ended(self.down_arrives) {
            self.outputs = self.down;
        }
        if self.life.master == Master::Cyclic && self.answer == Answer::Inputs {
            port.input = self.up;
        }
        self.run_module(cycle);
        self.advance_life(self.answer, port, cycle);
        (self.down_arrives, self.answer) = self.life.launch(self.shell.state);
        if self.life.master == Master::Cyclic {
            if !self.down_arrives {
                self.shell.monitor.transfer_lost(Direction::Output, cycle.now, cycle.probe);
            }
            if self.answer == Answer::Nothing {
                self.shell.monitor.transfer_lost(Direction::Input, cycle.now, cycle.probe);
            }
        }
        self.life.is_steady = self.down_arrives
            && self.answer == Answer::Inputs
            && port.module_ok
            && self.life.is_undisturbed();
        *port != before
    }

    /// [`Station::run_stream`] on the image that has just arrived, if that is a plain step.
    #[inline(always)]
    fn run_stream_plainly(&mut self, cycle: &mut Cycle<'_, '_>) -> Option<bool> {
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
        std::hint::cold_path();
        Some(self.finish_stream(rest, cycle))
    }

    #[inline(never)]
    fn finish_stream(&mut self, rest: Rest, cycle: &mut Cycle<'_, '_>) -> bool {
        let Shell { endpoint: Some(endpoint), monitor, .. } = &mut self.shell else { return false };
        let (reception, confirmed) = endpoint.finish(rest, &self.down, &mut self.inputs);
        monitor.module_received(cycle.now, reception);
        let is_busy = !endpoint.sender.unconfirmed().is_empty();
        self.tell_of_messages(confirmed, cycle);
        is_busy
    }

    /// Returns whether the stream needs the next cycle even if no image changes.
    #[cold]
    #[inline(never)]
    fn run_stream(&mut self, cycle: &mut Cycle<'_, '_>) -> bool {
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

    #[inline(never)]
    fn pass_on_message(&mut self, cycle: &mut Cycle<'_, '_>) {
        self.shell.monitor.delivered(Direction::Output, cycle.now, &self.message, cycle.probe);
        self.cycle_module(cycle);
        let context =
            &mut Context { now: cycle.now, shell: &mut self.shell, probe: cycle.probe.reborrow() };
        self.module.receive(context, &self.message);
        self.call_module_at(Time::ZERO);
        self.pack_changed_inputs();
    }
}

//! An X2X Link together with the controller's slots for its modules.

use super::slot::Slot;
use super::{Operation, TaskCycle};
use crate::agenda::Agenda;
use crate::field::Field;
use crate::monitor::{Backlog, Direction, Obstacle, StreamReport, Violation};
use crate::probe::Probe;
use crate::register::RegisterId;
use crate::setup::Setup;
use crate::signal::Signal;
use crate::x2x::{Port, Ports, Request, Station, X2xLink};
use crate::{Driver, State, Time};

pub(crate) struct Rack {
    pub link: X2xLink,
    /// The task's side, if the link is behind a POWERLINK node; else the task uses the link's own.
    remote_ports: Option<Ports>,
    slots: Vec<Slot>,
    agenda: Agenda,
}

impl Rack {
    /// `modules` are the places in the setup of the link's modules.
    pub fn new(setup: &Setup, link: usize, modules: &[usize], field: &mut Field) -> Self {
        let stations = modules.iter().map(|&module| Station::new(setup, module, field)).collect();
        Self {
            link: X2xLink::new(setup.links[link].clone(), stations),
            remote_ports: setup.links[link].node.map(|_| Ports::new(modules.len())),
            slots: modules.iter().map(|&module| Slot::new(setup, module)).collect(),
            agenda: Agenda::new(modules.len()),
        }
    }

    /// Whether the task has something new to see.
    #[inline]
    pub fn has_news(&self) -> bool {
        self.remote_ports.as_ref().unwrap_or(&self.link.ports).has_news_for_the_master()
    }

    #[inline]
    pub fn is_remote(&self) -> bool {
        self.remote_ports.is_some()
    }

    #[inline]
    pub fn task_ports(&mut self) -> &mut Ports {
        self.remote_ports.as_mut().unwrap_or(&mut self.link.ports)
    }

    /// Gives the task what POWERLINK has brought from a station.
    #[inline]
    pub fn set_inputs(&mut self, station: usize, inputs: &Port) {
        let ports = self.remote_ports.as_mut().unwrap_or(&mut self.link.ports);
        let port = &mut ports.stations[station];
        if (port.module_ok, port.starts) != (inputs.module_ok, inputs.starts) {
            self.link.stations[station].shell.monitor.leave_plain(Direction::Output);
        }
        port.copy_inputs(inputs);
        ports.changed_inputs.insert(station);
    }

    /// Whether an image has changed since it last crossed POWERLINK.
    #[inline]
    pub fn has_unsent_images(&self) -> bool {
        self.remote_ports.as_ref().is_some_and(|ports| {
            !ports.changed_outputs.is_empty() || !self.link.ports.changed_inputs.is_empty()
        })
    }

    /// Runs the slots that have work, and returns when the next one has.
    #[inline(never)]
    pub(super) fn run_task(&mut self, cycle: &mut TaskCycle<'_, '_>) -> Time {
        let (now, ports) = (cycle.now, self.remote_ports.as_mut().unwrap_or(&mut self.link.ports));
        if !cycle.skip {
            self.agenda.wake_all();
        }
        let slots = &mut self.slots[..];
        let (stations, own_ports) =
            (&mut self.link.stations[..slots.len()], &mut ports.stations[..slots.len()]);
        self.agenda.run(
            now,
            &mut ports.changed_inputs,
            &mut ports.changed_outputs,
            |index, turn| {
                slots[index].run(
                    &mut own_ports[index],
                    &mut stations[index].shell.monitor,
                    cycle,
                    turn,
                )
            },
        );
        while let Some(reply) = ports.replies.pop_front() {
            self.slots[reply.request.station].take_reply(reply, now, cycle.probe);
        }
        let has_outputs = !ports.changed_outputs.is_empty() || ports.has_servable_request();
        if has_outputs && self.is_remote() {
            cycle.needs_powerlink = true;
        } else if has_outputs {
            self.link.clock.request(now + Time::NANOSECOND);
        }
        self.agenda.next_work()
    }

    pub(super) fn send(
        &mut self,
        station: usize,
        now: Time,
        message: &[u8],
        probe: &mut Probe<'_>,
    ) {
        if self.slots[station].driver.send(message) {
            self.link.stations[station].shell.monitor.handed_over(
                Direction::Output,
                now,
                message,
                probe,
            );
            self.agenda.wake(station);
        }
    }

    pub fn waiting_requests(&self) -> usize {
        self.link.ports.requests.len()
            + self.remote_ports.as_ref().map_or(0, |ports| ports.requests.len())
    }

    pub fn undelivered_bytes(&self, station: usize) -> usize {
        self.link.stations[station].shell.monitor.undelivered_bytes(Direction::Output)
    }

    /// Writes a mapped register into the image, or else starts an acyclic access.
    pub(super) fn access(&mut self, request: Request) {
        let Request { station, register, mask, raw } = request;
        let ports = self.remote_ports.as_mut().unwrap_or(&mut self.link.ports);
        match self.slots[station].place(register).filter(|_| mask != 0) {
            Some(place) => {
                let image = &mut ports.stations[station].output;
                image.write(place, image.read(place) & !mask | raw & mask);
                ports.changed_outputs.insert(station);
                self.link.stations[station].alert();
                self.agenda.wake(station);
            }
            None => ports.requests.push_back(request),
        }
    }

    pub(super) fn enter(&mut self, operation: Operation, now: Time) {
        self.agenda.wake_all();
        if operation == Operation::Run {
            return;
        }
        let ports = self.remote_ports.as_mut().unwrap_or(&mut self.link.ports);
        for (index, (slot, station)) in
            self.slots.iter_mut().zip(&mut self.link.stations).enumerate()
        {
            ports.stations[index].output = Default::default();
            ports.changed_outputs.insert(index);
            station.alert();
            station.shell.monitor.outage(now);
            if operation == Operation::Restarting {
                slot.restart(now, &mut station.shell.monitor);
            }
        }
    }

    pub fn set_driver(&mut self, station: usize, driver: Box<dyn Driver>) {
        self.slots[station].driver.replace(driver);
    }

    /// Watches a signal in the task's own images; gives any other back.
    pub fn watch(&mut self, station: usize, signal: Signal) -> Option<Signal> {
        self.agenda.wake(station);
        self.slots[station].watch(signal)
    }

    pub fn module_ok(&self, station: usize) -> bool {
        self.slots[station].module_ok
    }

    /// A mapped register as the task last saw it, or else the module's own value.
    pub fn read(&self, station: usize, register: RegisterId) -> u32 {
        let ports = self.remote_ports.as_ref().unwrap_or(&self.link.ports);
        let seen = self.slots[station].read(register, &ports.stations[station]);
        seen.unwrap_or_else(|| self.link.stations[station].peek(register))
    }

    /// Brings the module's own value up to `now`, and returns when it next changes unannounced.
    pub fn catch_up(&mut self, station: usize, register: RegisterId, now: Time) -> Time {
        let (cycle, station) = (self.link.setup.cycle, &mut self.link.stations[station]);
        let registers = &mut station.shell.registers;
        let key = registers.table()[register].key();
        station.module.catch_up(registers, key, now.floor_to(cycle)).ceil_to(cycle)
    }

    pub fn fingerprint(&self, station: usize) -> u64 {
        self.slots[station].fingerprint.value()
    }

    pub fn stream_report(
        &self,
        station: usize,
        end: Time,
        operation: Operation,
    ) -> Option<StreamReport> {
        let shell = &self.link.stations[station].shell;
        shell.endpoint.as_ref().map(|_| {
            shell.monitor.report(end, |direction| self.obstacle(station, direction, operation))
        })
    }

    pub fn violations(
        &self,
        station: usize,
        end: Time,
        operation: Operation,
    ) -> impl Iterator<Item = Violation> {
        let monitor = &self.link.stations[station].shell.monitor;
        Direction::BOTH.into_iter().filter_map(move |direction| {
            monitor.verdict(direction, end, || self.obstacle(station, direction, operation)).0
        })
    }

    pub fn add_backlog(&self, station: usize, now: Time, backlog: &mut Backlog) {
        let own = &self.link.stations[station];
        backlog.is_down |= !self.slots[station].module_ok || own.shell.state != State::Run;
        own.shell.monitor.add_backlog(now, backlog);
    }

    fn obstacle(&self, station: usize, direction: Direction, operation: Operation) -> Obstacle {
        let slot = &self.slots[station];
        match operation {
            Operation::Service => Obstacle::Excused("the controller is in SERVICE mode"),
            Operation::Restarting => Obstacle::Excused("the controller is restarting"),
            Operation::Run if !slot.module_ok => Obstacle::Excused("the module is down"),
            Operation::Run if direction == Direction::Input && slot.driver.holds_a_message() => {
                Obstacle::Excused("the program has not fetched it yet")
            }
            Operation::Run => self.link.stations[station].obstacle(direction),
        }
    }
}

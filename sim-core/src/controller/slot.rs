//! The task's work for one module.

use std::hint::cold_path;
use std::sync::Arc;

use super::driver::{DriverEnd, DriverFailure};
use super::watches::{Spot, Watches};
use super::{Operation, TaskCycle};
use crate::Time;
use crate::agenda::Turn;
use crate::fingerprint::Fingerprint;
use crate::flatstream::Rest;
use crate::image::{Image, Place};
use crate::monitor::{Direction, StreamMonitor};
use crate::probe::{Event, Probe, Topics};
use crate::register::{RegisterId, RegisterTable};
use crate::setup::{Images, Setup};
use crate::signal::{Signal, Source};
use crate::x2x::{Port, Reply};

#[repr(C)]
pub(super) struct Slot {
    /// The input image as the task last froze it.
    input: Image,
    pub fingerprint: Fingerprint,
    watches: Watches,
    pub driver: DriverEnd,
    pub module_ok: bool,
    starts: u32,
    supervision: bool,
    module: usize,
    name: Arc<str>,
    table: Arc<RegisterTable>,
    images: Images,
}

impl Slot {
    pub fn new(setup: &Setup, module: usize) -> Self {
        let own = &setup.modules[module];
        Self {
            input: Image::default(),
            module_ok: false,
            starts: 0,
            fingerprint: Fingerprint::default(),
            driver: DriverEnd::new(setup.stream_plan(module), own.driver),
            watches: Watches::default(),
            supervision: own.supervision,
            module,
            name: Arc::clone(&own.name),
            table: Arc::clone(&own.table),
            images: setup.images(module),
        }
    }

    /// One task cycle.
    #[inline(always)]
    pub fn run(
        &mut self,
        port: &mut Port,
        monitor: &mut StreamMonitor,
        cycle: &mut TaskCycle<'_, '_>,
        turn: &mut Turn<'_>,
    ) {
        if monitor.is_plain(Direction::Output)
            && let DriverEnd::BuiltIn(driver) = &mut self.driver
        {
            // Whatever changes these has ended the plain steps.
            debug_assert!(port.module_ok && self.module_ok && port.starts == self.starts);
            debug_assert_eq!(cycle.operation, Operation::Run);
            if port.input.differs(&self.input) {
                self.input = port.input;
                self.fingerprint.absorb_at(&cycle.moment, port.input.words());
            }
            let (before, witness) =
                (port.output.head(), monitor.witness(Direction::Output, cycle.now));
            if let Some(rest) =
                driver.endpoint.step_plainly(&port.input, &mut port.output, usize::MAX, witness)
            {
                // The built-in driver changes the MTU only together with the sequence register.
                turn.changed(port.output.head() != before);
                if !rest.is_empty() || !self.watches.is_empty() {
                    cold_path();
                    turn.rests_until(self.finish(rest, port, monitor, cycle));
                } else if driver.endpoint.sender.unconfirmed().is_empty() {
                    turn.rests();
                }
                return;
            }
        }
        cold_path();
        let (next_work, has_changed) = self.run_in_any_state(port, monitor, cycle);
        turn.rests_until(next_work);
        turn.changed(has_changed);
    }

    /// What is left after a plain step. Returns when it has work even if no input changes.
    #[inline(never)]
    fn finish(
        &mut self,
        rest: Rest,
        port: &mut Port,
        monitor: &mut StreamMonitor,
        cycle: &mut TaskCycle<'_, '_>,
    ) -> Time {
        let DriverEnd::BuiltIn(driver) = &mut self.driver else { return Time::NEVER };
        let next_work = driver.finish(rest, port, monitor, cycle);
        self.watches.update(self.module_ok, &self.input, &port.output, cycle);
        next_work
    }

    /// Returns when it has work even if no input changes, and whether the output image has changed.
    #[inline(never)]
    fn run_in_any_state(
        &mut self,
        port: &mut Port,
        monitor: &mut StreamMonitor,
        cycle: &mut TaskCycle<'_, '_>,
    ) -> (Time, bool) {
        let module_ok = port.module_ok && cycle.operation != Operation::Restarting;
        let status_changed = module_ok != self.module_ok || port.starts != self.starts;
        if status_changed || port.input != self.input {
            self.input = port.input;
            self.fingerprint
                .absorb(cycle.now.nanos() << 1 | u64::from(module_ok), self.input.words());
        }
        let (before, mut next_work) = (port.output, Time::NEVER);
        if status_changed {
            self.follow_status(module_ok, port, monitor, cycle);
        }
        if cycle.operation == Operation::Run {
            match self.driver.run(&self.input, module_ok, &mut port.output, monitor, cycle) {
                Ok(time) => next_work = time,
                Err(reason) => self.fail(reason, cycle),
            }
        }
        self.watches.update(self.module_ok, &self.input, &port.output, cycle);
        (next_work, port.output != before)
    }

    /// The controller has lost its memory.
    pub fn restart(&mut self, now: Time, monitor: &mut StreamMonitor) {
        self.driver.restart();
        self.module_ok = false;
        self.fingerprint.absorb(now.nanos() << 1, self.input.words());
        monitor.sender_restarted(Direction::Output);
    }

    pub fn place(&self, register: RegisterId) -> Option<Place> {
        self.images.place(&self.table, register)
    }

    /// The value of a mapped register.
    pub fn read(&self, register: RegisterId, port: &Port) -> Option<u32> {
        let image =
            if self.table[register].access.is_readable() { &self.input } else { &port.output };
        Some(image.read(self.place(register)?))
    }

    /// Watches a signal in the task's images, and gives any other back.
    pub fn watch(&mut self, signal: Signal) -> Option<Signal> {
        let spot = match signal.source {
            Source::ModuleOk { .. } => Some(Spot::ModuleOk),
            Source::Register { register, .. } => self.place(register).map(|place| {
                let own = &self.table[register];
                Spot::Register {
                    is_input: own.access.is_readable(),
                    place,
                    data_type: own.data_type,
                }
            }),
            _ => None,
        };
        let Some(spot) = spot else { return Some(signal) };
        self.watches.add(spot, signal);
        None
    }

    #[cold]
    fn follow_status(
        &mut self,
        module_ok: bool,
        port: &mut Port,
        monitor: &mut StreamMonitor,
        cycle: &mut TaskCycle<'_, '_>,
    ) {
        cycle.lost_supervised |= self.supervision && self.module_ok;
        (self.module_ok, self.starts) = (module_ok, port.starts);
        monitor.outage(cycle.now);
        if let DriverEnd::BuiltIn(driver) = &mut self.driver {
            driver.interrupt(&mut port.output, monitor, cycle);
        }
    }

    #[cold]
    fn fail(&self, reason: String, cycle: &mut TaskCycle<'_, '_>) {
        cycle.failure.get_or_insert_with(|| {
            Box::new(DriverFailure { module: self.name.to_string(), time: cycle.now, reason })
        });
    }

    pub fn take_reply(&mut self, Reply { request, raw }: Reply, now: Time, probe: &mut Probe<'_>) {
        let register = &self.table[request.register];
        if request.mask == 0 {
            let found = raw.map_or(u64::MAX, u64::from);
            self.fingerprint
                .absorb(now.nanos(), [register.address.map_or(0, u64::from), found, 0, u64::MAX]);
            let value = raw.map(|raw| register.data_type.decode(raw));
            probe.emit(Topics::SIGNALS, now, || Event::Reply {
                module: self.module,
                register: &register.name,
                value,
            });
        } else if raw.is_none() {
            probe.state(now, &self.name, "write-failed", &register.name);
        }
    }
}

//! The scheduler.
//!
//! At one instant things happen in this order:
//! 1. faults begin and end, then actions change the field;
//! 2. POWERLINK ends its last cycle; each X2X Link ends its last cycle, starts the next and runs its
//!    modules; POWERLINK starts its next cycle;
//! 3. the task runs: scripted actions, seeded traffic, the drivers, and last the watched signals.
//!
//! Instants at which nothing has work are skipped, with identical results.

use std::ops::RangeInclusive;

use crate::buses::{Address, Buses};
use crate::controller::Controller;
use crate::fault::{Fault, FaultEdges};
use crate::field::{Field, FieldAction, Reading};
use crate::fingerprint::Fingerprint;
use crate::monitor::{Backlog, StreamReport, Violation};
use crate::probe::{Event, Observer, Probe, Topics};
use crate::setup::Setup;
use crate::signal::{Signal, Source, Watch};
use crate::system::System;
use crate::timetable::Timetable;
use crate::{Action, Driver, DriverFailure, Time, Value};

/// A system in motion.
pub struct Simulation {
    system: System,
    faults: FaultEdges,
    field_actions: Timetable<FieldAction>,
    /// The watched signals that are not in the task's images and have to be asked, and when.
    polled: Vec<(Watch, RangeInclusive<Time>)>,
    now: Time,
    skip: bool,
    /// Whether the last observer wanted each step of the streams.
    is_followed: bool,
    seed: u64,
}

impl Simulation {
    /// The system at time zero, switched off.
    pub fn new(setup: &Setup) -> Self {
        let mut field = Field::new(setup.modules.len(), setup.seed, setup.fidelity);
        setup.wiring.iter().for_each(|attach| attach(&mut field));
        let buses = Buses::new(setup, &mut field);
        let mut simulation = Self {
            system: System {
                controller: Controller::new(setup),
                buses,
                field,
                net_time_start: setup.net_time_start,
            },
            faults: FaultEdges::default(),
            field_actions: Timetable::default(),
            polled: Vec::new(),
            now: Time::ZERO,
            skip: true,
            is_followed: false,
            seed: setup.seed,
        };
        setup.actions.iter().for_each(|(time, action)| simulation.schedule(*time, action.clone()));
        setup.faults.iter().for_each(|fault| {
            simulation.add_fault(fault.clone(), setup.fault_cycle(&fault.effect))
        });
        simulation
    }

    /// Everything before this instant has happened.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Runs every cycle of every module, whether it has work or not. Call it before the first step.
    pub fn never_skip(&mut self) {
        self.skip = false;
    }

    /// Replaces a module's built-in driver. Call it before the first step.
    pub fn set_driver(&mut self, module: usize, driver: Box<dyn Driver>) {
        let (rack, station) = self.system.buses.locate(module);
        rack.set_driver(station, driver);
    }

    /// Has the signal's value reported in the next task cycle, and in each in which it has changed.
    pub fn watch(&mut self, signal: Signal) {
        self.watch_during(signal, Time::ZERO..=Time::NEVER);
    }

    /// The same, but changes outside `window`, which starts on a task cycle, may go unreported.
    pub fn watch_during(&mut self, signal: Signal, window: RangeInclusive<Time>) {
        let polled = match signal.source {
            Source::Register { module, .. } | Source::ModuleOk { module } => {
                let (rack, station) = self.system.buses.locate(module);
                rack.watch(station, signal)
            }
            _ => Some(signal),
        };
        self.polled.extend(polled.map(|signal| (Watch::new(signal), window)));
        self.system.controller.clock.request(self.now);
    }

    /// Adds an action at `time`, or now if that is later.
    pub fn schedule(&mut self, time: Time, action: Action) {
        let time = time.max(self.now);
        match action {
            Action::Field(change) => self.field_actions.insert(time, change),
            action => {
                self.system.controller.script.actions.insert(time, action);
                self.system.controller.clock.request(time);
            }
        }
    }

    /// Adds a fault that is counted in cycles of `period`. Cycles that have begun are not hit.
    pub fn add_fault(&mut self, fault: Fault, period: Time) {
        self.faults.add(fault, period, self.seed, self.now);
    }

    /// Drops the actions and the seeded messages that are due at `time` or later.
    pub fn end_script(&mut self, time: Time) {
        self.field_actions.truncate(time);
        self.system.controller.script.end_at(time);
    }

    /// Has sequence events reported for one module only, or for none.
    pub fn report_sequences_of(&mut self, module: Option<usize>) {
        for index in 0..self.system.buses.addresses.len() {
            let (rack, station) = self.system.buses.locate(index);
            rack.link.stations[station].shell.monitor.report_sequences(module == Some(index));
        }
    }

    /// The lines in the field. To change one, schedule an action.
    pub fn field(&mut self) -> &mut Field {
        &mut self.system.field
    }

    /// The next instant at which anything has work.
    #[inline]
    pub fn next_work(&self) -> Time {
        let System { buses, controller, .. } = &self.system;
        buses
            .next_work()
            .min(controller.clock.due)
            .min(self.faults.next())
            .min(self.field_actions.next())
    }

    /// Runs all instants before `end`.
    pub fn run_until(
        &mut self,
        end: Time,
        observer: &mut dyn Observer,
    ) -> Result<(), DriverFailure> {
        let mut probe = Probe::new(observer);
        let is_followed = probe.wants(Topics::SEQUENCES);
        if !std::mem::replace(&mut self.is_followed, is_followed) && is_followed {
            let stations =
                self.system.buses.racks.iter_mut().flat_map(|rack| &mut rack.link.stations);
            stations.for_each(|station| station.shell.monitor.prepare_reports());
        }
        loop {
            let now = self.next_work();
            if now >= end {
                self.now = self.now.max(end);
                return Ok(());
            }
            self.now = now + Time::NANOSECOND;
            self.run_instant(now, &mut probe).map_err(|failure| *failure)?;
            if probe.pauses() {
                return Ok(());
            }
        }
    }

    /// A signal's value in the last task cycle. What the task cannot see is read as it is now.
    pub fn read(&mut self, source: &Source, observer: &mut dyn Observer) -> Value {
        let last_task = (self.now - Time::NANOSECOND).floor_to(self.system.controller.clock.period);
        let time = if matches!(source, Source::Field(_) | Source::Register { .. }) {
            self.now - Time::NANOSECOND
        } else {
            last_task
        };
        self.system.read(source, time, &mut Probe::new(observer)).value
    }

    /// The actions that are due and the acyclic accesses that have not gone out.
    pub fn waiting_requests(&self) -> usize {
        let System { buses, controller, .. } = &self.system;
        controller.script.actions.due(self.now).len()
            + self.field_actions.due(self.now).len()
            + buses.racks.iter().map(|rack| rack.waiting_requests()).sum::<usize>()
    }

    /// The bytes of the messages for a module that are due or on their way.
    pub fn waiting_bytes(&mut self, module: usize) -> usize {
        let size = |action: &Action| match action {
            Action::Send { module: own, message } if *own == module => message.len(),
            _ => 0,
        };
        let due: usize = self.system.controller.script.actions.due(self.now).map(size).sum();
        let (rack, station) = self.system.buses.locate(module);
        due + rack.undelivered_bytes(station)
    }

    /// A digest of all that the controller has seen.
    pub fn fingerprint(&self) -> u64 {
        let mut all = self
            .system
            .buses
            .network
            .as_ref()
            .map_or_else(Fingerprint::default, |network| network.fingerprint);
        for (place, &Address { rack, station }) in (0..).zip(&self.system.buses.addresses) {
            all.absorb(place, [self.system.buses.racks[rack].fingerprint(station), 0, 0, 0]);
        }
        all.value()
    }

    /// The figures and violations of each stream, as if the run ended now.
    pub fn streams(&self) -> Vec<StreamReport> {
        let System { buses: Buses { racks, addresses, .. }, controller, .. } = &self.system;
        addresses
            .iter()
            .filter_map(|at| {
                racks[at.rack].stream_report(at.station, self.now, controller.operation)
            })
            .collect()
    }

    /// The violations alone, which is quicker.
    pub fn violations(&self) -> Vec<Violation> {
        let System { buses: Buses { racks, addresses, .. }, controller, .. } = &self.system;
        addresses
            .iter()
            .flat_map(|at| racks[at.rack].violations(at.station, self.now, controller.operation))
            .collect()
    }

    /// What the streams still have to do.
    pub fn backlog(&self) -> Backlog {
        let Buses { racks, addresses, .. } = &self.system.buses;
        let mut backlog = Backlog::default();
        addresses
            .iter()
            .for_each(|at| racks[at.rack].add_backlog(at.station, self.now, &mut backlog));
        backlog
    }

    #[inline]
    fn run_instant(&mut self, now: Time, probe: &mut Probe<'_>) -> Result<(), Box<DriverFailure>> {
        let system = &mut self.system;
        let mut stirred = false;
        while let Some((fault, active)) = self.faults.pop(now) {
            probe.emit(Topics::STATES, now, || Event::Fault {
                subject: &fault.subject,
                kind: &fault.kind,
                active,
            });
            system.apply(&fault.effect, active, now, probe);
            stirred = true;
        }
        while let Some(change) = self.field_actions.pop(now) {
            change(&mut system.field, now, probe);
            system.buses.call_all_modules(now);
            stirred = true;
        }
        let activity = system.buses.run(now, &system.field.joined, self.skip, probe);
        let clock = &mut system.controller.clock;
        if activity.news || ((stirred || activity.ran) && !self.polled.is_empty()) {
            clock.request(now);
        }
        if !clock.tick(now) {
            return Ok(());
        }
        system.controller.run(now, &mut system.buses, self.skip, probe)?;
        for (watch, window) in &mut self.polled {
            if now < *window.start() {
                system.controller.clock.request(*window.start());
            }
            if !window.contains(&now) {
                continue;
            }
            let Reading { value, until } = system.read(&watch.signal.source, now, probe);
            watch.update(now, value, probe);
            system.controller.clock.request(until.max(now));
        }
        Ok(())
    }
}

//! X2X Link: one master and up to 253 stations.
//!
//! An image written in cycle n crosses the bus in cycle n+1 and is read in cycle n+2.

mod acyclic;
mod net_time;
mod port;
mod station;

use acyclic::AsyncPart;
pub(crate) use net_time::{ModuleClock, net_time};
pub(crate) use port::{Port, Ports, Reply, Request};
pub(crate) use station::{Station, Trouble};

use crate::Time;
use crate::agenda::Agenda;
use crate::clock::Clock;
use crate::image::Image;
use crate::probe::Probe;
use crate::setup::LinkSetup;

/// What a station needs to know about the cycle being run.
pub(crate) struct Cycle<'a, 'p> {
    pub now: Time,
    pub link: &'a LinkSetup,
    /// Whether modules without work may be left alone.
    pub skip: bool,
    pub probe: &'a mut Probe<'p>,
}

pub(crate) struct X2xLink {
    pub setup: LinkSetup,
    pub clock: Clock,
    pub stations: Vec<Station>,
    /// The master's side of each station.
    pub ports: Ports,
    agenda: Agenda,
    async_part: AsyncPart,
}

impl X2xLink {
    pub fn new(setup: LinkSetup, stations: Vec<Station>) -> Self {
        Self {
            clock: Clock::new(setup.cycle),
            ports: Ports::new(stations.len()),
            agenda: Agenda::new(stations.len()),
            async_part: AsyncPart::default(),
            setup,
            stations,
        }
    }

    /// Runs the cycle that starts at `now`, if there is work in it. Returns whether there was.
    #[inline]
    pub fn run(&mut self, now: Time, skip: bool, probe: &mut Probe<'_>) -> bool {
        let is_due = self.clock.tick(now);
        if is_due {
            self.run_cycle(now, skip, probe);
        }
        is_due
    }

    #[inline(never)]
    fn run_cycle(&mut self, now: Time, skip: bool, probe: &mut Probe<'_>) {
        if !skip {
            self.agenda.wake_all();
        }
        let mut cycle = Cycle { now, link: &self.setup, skip, probe };
        let stations = &mut self.stations[..];
        let Ports { stations: ports, changed_outputs, changed_inputs, .. } = &mut self.ports;
        let ports = &mut ports[..stations.len()];
        self.agenda.run(now, changed_outputs, changed_inputs, |index, turn| {
            stations[index].run(&mut ports[index], &mut cycle, turn)
        });
        let accessing =
            self.async_part.run(&mut self.stations, &mut self.ports, &mut self.agenda, &mut cycle);
        self.clock.request(if accessing || !skip { now } else { self.agenda.next_work().max(now) });
    }

    /// Gives the master another output image for a station.
    #[inline]
    pub fn set_output(&mut self, index: usize, image: &Image) {
        let output = &mut self.ports.stations[index].output;
        self.stations[index].alert_if_registers_differ(output, image);
        *output = *image;
        self.ports.changed_outputs.insert(index);
    }

    /// Asks for a cycle if the master's side has something new to send.
    #[inline]
    pub fn notice_outputs(&mut self, time: Time) {
        if !self.ports.changed_outputs.is_empty() || self.ports.has_servable_request() {
            self.clock.request(time);
        }
    }

    /// Begins or ends a trouble at some stations, from the first cycle at or after `now`.
    pub fn disturb(
        &mut self,
        stations: std::ops::Range<usize>,
        trouble: Trouble,
        active: bool,
        now: Time,
    ) {
        for index in stations {
            self.stations[index].disturb(trouble, active);
            if active && trouble == Trouble::MasterDown {
                self.ports.stations[index].module_ok = false;
                self.ports.changed_inputs.insert(index);
            }
            self.agenda.wake(index);
        }
        self.clock.request(now);
    }

    /// Something in the field has changed: the module is called in the first cycle from `time` on.
    pub fn call_module(&mut self, index: usize, time: Time) {
        self.stations[index].call_module_at(time);
        self.agenda.wake(index);
        self.clock.request(time);
    }

    /// Another module has acted on a line of this one, which may have brought its work forward.
    pub fn ask_module(&mut self, index: usize, now: Time) {
        let station = &mut self.stations[index];
        station.call_module_at(station.module.next_work());
        let time = station.next_own_work();
        self.agenda.wake_at(index, time, now);
        self.clock.request(time.max(now + Time::NANOSECOND));
    }
}

//! All buses of a system, and what a fault does to them.

use crate::Time;
use crate::controller::Rack;
use crate::fault::Effect;
use crate::field::Field;
use crate::powerlink::Network;
use crate::probe::Probe;
use crate::setup::Setup;
use crate::x2x::Trouble;

/// Where a module is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Address {
    pub rack: usize,
    pub station: usize,
}

/// What a turn of the buses has left for the task.
#[derive(Clone, Copy, Default)]
pub(crate) struct Activity {
    /// Whether any had work.
    pub ran: bool,
    /// Whether the task has something new to see.
    pub news: bool,
}

pub(crate) struct Buses {
    /// One for each X2X Link.
    pub racks: Vec<Rack>,
    pub network: Option<Network>,
    /// Where each module of the setup is.
    pub addresses: Vec<Address>,
}

impl Buses {
    pub fn new(setup: &Setup, field: &mut Field) -> Self {
        let mut members = vec![Vec::new(); setup.links.len()];
        let mut addresses = Vec::new();
        for (index, module) in setup.modules.iter().enumerate() {
            addresses.push(Address { rack: module.link, station: members[module.link].len() });
            members[module.link].push(index);
        }
        let mut racks: Vec<_> = members
            .iter()
            .enumerate()
            .map(|(link, modules)| Rack::new(setup, link, modules, field))
            .collect();
        let network =
            setup.powerlink.as_ref().map(|network| Network::new(setup, network, &mut racks));
        Self { racks, network, addresses }
    }

    /// A module's rack, and its place there.
    #[inline]
    pub fn locate(&mut self, module: usize) -> (&mut Rack, usize) {
        let Address { rack, station } = self.addresses[module];
        (&mut self.racks[rack], station)
    }

    #[inline]
    pub fn next_work(&self) -> Time {
        let network = self.network.as_ref().map_or(Time::NEVER, |network| network.clock.due);
        self.racks.iter().map(|rack| rack.link.clock.due).fold(network, Time::min)
    }

    /// Runs the cycles that start at `now`. What crosses one bus can go on over the next at once.
    #[inline(always)]
    pub fn run(
        &mut self,
        now: Time,
        joined: &[usize],
        skip: bool,
        probe: &mut Probe<'_>,
    ) -> Activity {
        let news = self
            .network
            .as_mut()
            .is_some_and(|network| network.end_cycle(now, &mut self.racks, probe));
        let (mut activity, mut needs_powerlink) = (Activity { ran: false, news }, false);
        for rack in &mut self.racks {
            if rack.link.run(now, skip, probe) {
                activity.ran = true;
                let has_news = rack.link.ports.has_news_for_the_master();
                *(if rack.is_remote() { &mut needs_powerlink } else { &mut activity.news }) |=
                    has_news;
            }
        }
        for &module in joined.iter().filter(|_| activity.ran) {
            let (rack, station) = self.locate(module);
            rack.link.ask_module(station, now);
        }
        if let Some(network) = &mut self.network {
            if needs_powerlink {
                network.clock.request(now);
            }
            activity.ran |= network.start_cycle(now, &mut self.racks, skip, probe);
        }
        activity
    }

    /// Has each bus run its first cycle from `time` on.
    pub fn wake_all(&mut self, time: Time) {
        self.racks.iter_mut().for_each(|rack| rack.link.clock.request(time));
        self.network.iter_mut().for_each(|network| network.clock.request(time));
    }

    /// Something in the field has changed.
    pub fn call_all_modules(&mut self, now: Time) {
        for &Address { rack, station } in &self.addresses {
            self.racks[rack].link.call_module(station, now);
        }
    }

    /// A fault that holds the controller down begins or ends; `is_down` while any does.
    pub fn follow_controller(
        &mut self,
        active: bool,
        is_down: bool,
        now: Time,
        probe: &mut Probe<'_>,
    ) {
        for Rack { link, .. } in self.racks.iter_mut().filter(|rack| !rack.is_remote()) {
            link.disturb(0..link.stations.len(), Trouble::MasterDown, active, now);
        }
        self.network
            .iter_mut()
            .for_each(|network| network.restart(is_down, now, &mut self.racks, probe));
    }

    /// A fault on a bus or a module begins or ends.
    pub fn disturb(&mut self, effect: &Effect, active: bool, now: Time) {
        const BOTH: &[Trouble] = &[Trouble::LostInput, Trouble::LostOutput];
        let only = |module: usize| {
            let Address { rack, station } = self.addresses[module];
            (rack, station..station + 1)
        };
        let all_from =
            |rack: usize, first: usize| (rack, first..self.racks[rack].link.stations.len());
        let ((rack, stations), troubles): (_, &[Trouble]) = match *effect {
            Effect::LostCycle { link } => (all_from(link, 0), BOTH),
            Effect::Checksum { module, input, output } => {
                (only(module), &BOTH[usize::from(!input)..=usize::from(output)])
            }
            Effect::CableBreak { before } => {
                (all_from(self.addresses[before].rack, self.addresses[before].station), BOTH)
            }
            Effect::Pulled { module } => (only(module), &[Trouble::Pulled]),
            Effect::Restart { module } => (only(module), &[Trouble::HeldInReset]),
            Effect::NoIoSupply { module } => (only(module), &[Trouble::NoIoSupply]),
            Effect::Powerlink { ref nodes, trouble } => {
                return self
                    .network
                    .iter_mut()
                    .for_each(|network| network.disturb(nodes.clone(), trouble, active, now));
            }
            Effect::ControllerRestart | Effect::Field { .. } => return,
        };
        for &trouble in troubles {
            self.racks[rack].link.disturb(stations.clone(), trouble, active, now);
        }
    }
}

//! The asynchronous phase: an SoA and at most one ASnd. In PRE_OPERATIONAL_1 a cycle has nothing
//! else, and has several of these slots.

use super::member::Member;
use super::node::Surroundings;
use super::peer::{Phase, Turn};
use super::trouble::{Fate, FrameKind};
use super::wire::{BROADCAST, Body, MANAGER, Service, VERSION, request};
use super::{Network, NmtCommand, NmtState, SOC_DELAY, frame_time};
use crate::Time;
use crate::controller::Rack;
use crate::probe::Probe;

/// While a node is missing, one slot in this many is kept for finding it.
const SEARCH_EVERY: u64 = 8;

impl Network {
    pub(super) fn asynchronous_phase(
        &mut self,
        now: Time,
        cycle_number: u64,
        racks: &mut [Rack],
        probe: &mut Probe<'_>,
    ) {
        if self.state.is_polled() {
            self.asynchronous_slot(now, cycle_number, racks, probe);
        } else if self.state == NmtState::PreOperational1 {
            let network = &self.setup;
            let slowest = network.nodes.iter().map(|node| network.response_time(node)).max();
            let longest = frame_time(0)
                + slowest.unwrap_or_default()
                + network.longest_asnd()
                + network.pause() * 2;
            let period = network.reduced_cycle.max(longest);
            let slots = network.cycle.cycle(period).max(1);
            for slot in 0..slots {
                self.cable.time = now + SOC_DELAY + period * slot;
                self.asynchronous_slot(now, cycle_number * slots + slot, racks, probe);
            }
        }
    }

    fn asynchronous_slot(
        &mut self,
        now: Time,
        number: u64,
        racks: &mut [Rack],
        probe: &mut Probe<'_>,
    ) {
        for &index in &self.unsteady {
            let Member { node, troubles, rack, .. } = &mut self.members[index];
            if troubles.fate(FrameKind::SoA) == Fate::Arrives {
                node.hear(FrameKind::SoA, &mut Surroundings::new(now, &mut racks[*rack], probe));
            }
        }
        if std::mem::take(&mut self.owes_reset) {
            self.show_asnd(BROADCAST, probe, || command_service(NmtCommand::ResetNode));
            for member in &mut self.members {
                if member.meets(FrameKind::ASnd) {
                    let around = &mut Surroundings::new(now, &mut racks[member.rack], probe);
                    member.node.obey(NmtCommand::ResetNode, around);
                }
            }
            return;
        }
        let Some((index, turn)) = self.next_turn(number, racks) else {
            return self.show_soa(request::NOTHING, BROADCAST, 0, self.setup.pause(), probe);
        };
        let Member { node, rack, .. } = &self.members[index];
        let (number, rack) = (node.setup.number, &mut racks[*rack]);
        match turn {
            Turn::Invite { request, flags } => self.invite(index, request, flags, probe),
            Turn::Command(command) => {
                self.show_asnd(number, probe, || command_service(command));
                let member = &mut self.members[index];
                if member.meets(FrameKind::ASnd) {
                    member.node.obey(command, &mut Surroundings::new(now, rack, probe));
                }
            }
            Turn::Sdo(frame) => {
                self.show_asnd(number, probe, || Service::Sdo(frame.clone()));
                let member = &mut self.members[index];
                if member.meets(FrameKind::ASnd) {
                    member.node.receive_sdo(&frame, &mut Surroundings::new(now, rack, probe));
                }
            }
        }
    }

    /// Gives the slot to a node.
    fn invite(&mut self, index: usize, request: u8, flags: u8, probe: &mut Probe<'_>) {
        let own = &self.members[index].node.setup;
        self.show_soa(request, own.number, flags, self.setup.response_time(own), probe);
        let Member { node, peer, troubles, .. } = &mut self.members[index];
        let is_heard = troubles.fate(FrameKind::SoA) == Fate::Arrives;
        let answer = if is_heard { node.answer(request, flags) } else { None };
        let fate = troubles.fate(FrameKind::ASnd);
        self.saw_damage |= answer.is_some() && fate == Fate::Damaged;
        let answer = answer.filter(|_| fate == Fate::Arrives);
        if let Some(service) = &answer {
            let to = if matches!(service, Service::Sdo(_)) { MANAGER } else { BROADCAST };
            let body = || Body::ASnd(service.clone());
            self.cable.carry(node.setup.number, to, self.setup.pause(), probe, body);
        }
        peer.invited(answer.as_ref(), &node.stations);
    }

    fn show_soa(&mut self, request: u8, invited: u8, flags: u8, then: Time, probe: &mut Probe<'_>) {
        let state = self.state as u8;
        self.cable.carry(MANAGER, BROADCAST, then, probe, || Body::SoA {
            state,
            flags,
            reserved: 0,
            request,
            invited,
            version: VERSION,
        });
    }

    /// The managing node gives the slot to itself, and uses it.
    fn show_asnd(&mut self, to: u8, probe: &mut Probe<'_>, service: impl FnOnce() -> Service) {
        let pause = self.setup.pause();
        self.show_soa(request::UNSPECIFIED, MANAGER, 0, pause, probe);
        self.cable.carry(MANAGER, to, pause, probe, || Body::ASnd(service()));
    }

    /// The nodes take turns. The search for a missing node depends only on the slot's number, so
    /// skipping cycles in which none can answer changes nothing.
    fn next_turn(&mut self, number: u64, racks: &mut [Rack]) -> Option<(usize, Turn)> {
        let search = |members: &[Member], round: u64| {
            let mut missing = self.unsteady.iter().copied().filter(|&index| {
                members[index].peer.phase == Phase::Missing && !members[index].peer.is_booting()
            });
            let place = round.checked_rem(missing.clone().count() as u64)?;
            Some((missing.nth(place as usize)?, Turn::Invite { request: request::IDENT, flags: 0 }))
        };
        if number.is_multiple_of(SEARCH_EVERY)
            && let Some(found) = search(&self.members, number / SEARCH_EVERY)
        {
            return Some(found);
        }
        let (earlier, later) = self
            .unsteady
            .split_at(self.unsteady.partition_point(|&index| index <= self.last_served));
        for &index in later.iter().chain(earlier) {
            let Member { peer, node, rack, .. } = &mut self.members[index];
            if let Some(turn) =
                peer.turn(self.state == NmtState::Operational, &node.stations, &mut racks[*rack])
            {
                self.last_served = index;
                return Some((index, turn));
            }
        }
        search(&self.members, number)
    }
}

fn command_service(command: NmtCommand) -> Service {
    Service::NmtCommand { command: command as u8, data: Vec::new() }
}

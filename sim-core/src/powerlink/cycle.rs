//! One cycle: SoC, a PReq and PRes for each node, and the asynchronous phase.

use super::node::Surroundings;
use super::trouble::{Fate, FrameKind};
use super::wire::{BROADCAST, Body, MANAGER, flag};
use super::{Network, NmtState, SOC_DELAY};
use crate::Time;
use crate::controller::Rack;
use crate::probe::{Probe, Topics};

/// The cycles after which the PS flag flips.
const PRESCALER: u64 = 2;

impl Network {
    /// Works out the cycle that starts at `now`, if it has work. Returns whether it had.
    #[inline]
    pub fn start_cycle(
        &mut self,
        now: Time,
        racks: &mut [Rack],
        skip: bool,
        probe: &mut Probe<'_>,
    ) -> bool {
        if !self.clock.tick(now) {
            return false;
        }
        let number = now.cycle(self.setup.cycle);
        self.advance_state(now, probe);
        self.cable.time = now + SOC_DELAY;
        let (has_soc, slot) =
            (self.state.is_polled(), (number % u64::from(self.setup.multiplex)) as u8);
        if has_soc {
            self.send_soc(number, probe);
        }
        // A capture needs every frame.
        let takes_shortcuts = skip && !probe.wants(Topics::FRAMES);
        let images_move = self.serve_steady_members(slot, takes_shortcuts, racks);
        for place in 0..self.unsteady.len() {
            self.serve_unsteady_member(self.unsteady[place], slot, now, racks, probe);
        }
        self.asynchronous_phase(now, number, racks, probe);
        if self.crc_errors.count(std::mem::take(&mut self.saw_damage)) && has_soc {
            self.enter(NmtState::PreOperational1, now, probe);
            self.clock.request(now);
        }
        let mut next = self.next_own_work(now);
        for &index in &self.unsteady {
            let member = &mut self.members[index];
            next = next.min(member.settle(self.state, &mut racks[member.rack]));
        }
        self.clock.request(if images_move || !takes_shortcuts { now } else { next.max(now) });
        true
    }

    /// Moves the images of the members that need nothing else, and lists the others in `unsteady`.
    /// Returns whether one of the former has images on their way or waiting for its turn.
    #[inline]
    fn serve_steady_members(&mut self, slot: u8, is_allowed: bool, racks: &mut [Rack]) -> bool {
        let mut images_move = false;
        self.unsteady.clear();
        for (index, member) in self.members.iter_mut().enumerate() {
            let rack = &mut racks[member.rack];
            if !(member.is_steady && is_allowed)
                || rack.task_ports().has_new_requests()
                || !rack.link.ports.replies.is_empty()
            {
                self.unsteady.push(index);
            } else if member.node.setup.is_polled_in(slot) {
                member.data.send_outputs(rack);
                member.data.send_inputs(rack);
                images_move |= member.data.is_under_way();
            } else {
                images_move |= member.data.is_under_way() || rack.has_unsent_images();
            }
        }
        images_move
    }

    /// One member's part of the isochronous phase, frame by frame.
    fn serve_unsteady_member(
        &mut self,
        index: usize,
        slot: u8,
        now: Time,
        racks: &mut [Rack],
        probe: &mut Probe<'_>,
    ) {
        let (member, has_soc) = (&mut self.members[index], self.state.is_polled());
        let rack = &mut racks[member.rack];
        rack.task_ports().fail_reads(&mut member.peer.replies);
        let around = &mut Surroundings::new(now, rack, probe);
        member.node.begin_cycle(member.troubles.has_power(), around);
        if has_soc && member.meets(FrameKind::SoC) {
            member.node.hear(FrameKind::SoC, around);
        }
        let mut preq = member.node.setup.is_polled_in(slot).then_some(Fate::Lost);
        if preq.is_some() && has_soc && member.peer.is_polled() {
            preq = Some(member.troubles.fate(FrameKind::PReq));
            self.saw_damage |= member.poll(now, &self.setup, &mut self.cable, rack, probe);
        }
        member.count_errors(self.state, preq, &mut Surroundings::new(now, rack, probe));
    }

    fn send_soc(&mut self, number: u64, probe: &mut Probe<'_>) {
        let (network, start, time) = (&self.setup, self.net_time_start, self.cable.time);
        self.cable.carry(MANAGER, BROADCAST, network.pause(), probe, || {
            let flips = |period: u64, flag: u8| if number / period % 2 == 1 { flag } else { 0 };
            let completed = u8::from(network.multiplexes()) * flag::MULTIPLEXED_CYCLE_COMPLETED;
            let net_time = (time + Time::from_micros((start as u32).into())).nanos();
            Body::SoC {
                reserved: 0,
                flags: flips(network.multiplex.into(), completed)
                    | flips(PRESCALER, flag::PRESCALED_SLOT),
                seconds: (net_time / 1_000_000_000) as u32,
                nanoseconds: (net_time % 1_000_000_000) as u32,
                relative_micros: number * network.cycle.micros(),
            }
        });
    }
}

//! One cycle: SoC, a PReq and PRes for each node, SoA, and at most one asynchronous frame. In
//! PRE_OPERATIONAL_1 there are only the last two, several times.

use super::node::Surroundings;
use super::objects::{self, RECEIVE_MAPPING};
use super::peer::{Phase, Turn};
use super::process_data::payload;
use super::wire::{BROADCAST, Body, MANAGER, Pdo, Service, VERSION, flag, request};
use super::{
    Cable, Fate, FrameKind, Member, Network, NmtCommand, NmtState, PowerlinkSetup, SOC_DELAY,
    frame_time,
};
use crate::Time;
use crate::controller::Rack;
use crate::monitor::Direction;
use crate::probe::{Probe, Topics};

/// How long the managing node waits for slow nodes in a boot step, before it goes on without them.
const BOOT_TIMEOUT: Time = Time::from_secs(5);
/// While a node is missing, one slot in this many is kept for finding it.
const SEARCH_EVERY: u64 = 8;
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
        self.unsteady.clear();
        let (mut moving, plain) = (false, skip && !probe.wants(Topics::FRAMES));
        for (index, member) in self.members.iter_mut().enumerate() {
            let (rack, is_its_turn) =
                (&mut racks[member.rack], member.node.setup.slot.is_none_or(|own| own == slot));
            if member.is_steady
                && plain
                && !rack.task_ports().has_new_requests()
                && rack.link.ports.replies.is_empty()
            {
                if is_its_turn {
                    member.data.send_outputs(rack);
                    member.data.send_inputs(rack);
                }
                moving |= member.data.is_under_way() || (!is_its_turn && rack.has_unsent_images());
                continue;
            }
            self.unsteady.push(index);
            rack.task_ports().fail_reads(&mut member.peer.replies);
            let has_power = member.troubles.power_loss == 0;
            member
                .node
                .begin_cycle(has_power, &mut Surroundings { now, link: &mut rack.link, probe });
            if has_soc && member.meets(FrameKind::SoC) {
                member.node.hear(true, &mut Surroundings { now, link: &mut rack.link, probe });
            }
            let preq = (has_soc && is_its_turn && member.peer.is_polled())
                .then(|| member.troubles.fate(FrameKind::PReq));
            if preq.is_some() {
                self.saw_damage |= member.poll(now, &self.setup, &mut self.cable, rack, probe);
            }
            let fate =
                |kind, is_sent| if is_sent { member.troubles.fate(kind) } else { Fate::Lost };
            let (soc, soa) =
                (fate(FrameKind::SoC, has_soc), fate(FrameKind::SoA, self.state.communicates()));
            let damaged = std::mem::take(&mut member.saw_damage) || soa == Fate::Damaged;
            let preq = is_its_turn.then_some(preq.unwrap_or(Fate::Lost));
            member.node.count_errors(
                soc,
                preq,
                soa,
                damaged,
                &mut Surroundings { now, link: &mut rack.link, probe },
            );
        }
        self.asynchronous_phase(now, number, racks, probe);
        if self.crc_errors.count(std::mem::take(&mut self.saw_damage)) && has_soc {
            self.enter(NmtState::PreOperational1, now, probe);
            self.clock.request(now);
        }
        let next = self.settle(now, racks);
        self.clock.request(if moving || !plain { now } else { next.max(now) });
        true
    }

    fn advance_state(&mut self, now: Time, probe: &mut Probe<'_>) {
        let (elapsed, mut peers) =
            (now - self.since, self.members.iter().map(|member| &member.peer));
        let is_ready = |peer: &super::Peer| {
            peer.phase != Phase::Booted || peer.seen == NmtState::ReadyToOperate
        };
        let next = match self.state {
            NmtState::Initialising => NmtState::NotActive,
            NmtState::NotActive if elapsed >= self.setup.not_active_wait => {
                NmtState::PreOperational1
            }
            NmtState::PreOperational1 if elapsed >= self.setup.boot_wait + BOOT_TIMEOUT => {
                NmtState::PreOperational2
            }
            NmtState::PreOperational1
                if elapsed >= self.setup.boot_wait && !peers.any(super::Peer::is_booting) =>
            {
                NmtState::PreOperational2
            }
            NmtState::PreOperational2 if elapsed >= BOOT_TIMEOUT || peers.all(is_ready) => {
                NmtState::ReadyToOperate
            }
            NmtState::ReadyToOperate => NmtState::Operational,
            _ => return,
        };
        self.enter(next, now, probe);
    }

    fn send_soc(&mut self, number: u64, probe: &mut Probe<'_>) {
        let (network, start, time) = (&self.setup, self.net_time_start, self.cable.time);
        self.cable.carry(MANAGER, BROADCAST, network.pause(), probe, || {
            let flips = |period: u64, flag: u8| if number / period % 2 == 1 { flag } else { 0 };
            let multiplexed = if network.nodes.iter().any(|node| node.slot.is_some()) {
                flag::MULTIPLEXED_CYCLE_COMPLETED
            } else {
                0
            };
            let net_time = (time + Time::from_micros((start as u32).into())).nanos();
            Body::SoC {
                reserved: 0,
                flags: flips(network.multiplex.into(), multiplexed)
                    | flips(PRESCALER, flag::PRESCALED_SLOT),
                seconds: (net_time / 1_000_000_000) as u32,
                nanoseconds: (net_time % 1_000_000_000) as u32,
                relative_micros: number * network.cycle.micros(),
            }
        });
    }

    fn asynchronous_phase(
        &mut self,
        now: Time,
        number: u64,
        racks: &mut [Rack],
        probe: &mut Probe<'_>,
    ) {
        if self.state.is_polled() {
            self.asynchronous_slot(now, number, racks, probe);
        } else if self.state == NmtState::PreOperational1 {
            let slowest = self
                .setup
                .nodes
                .iter()
                .map(|node| self.setup.response_time(node))
                .max()
                .unwrap_or_default();
            let longest = frame_time(0)
                + slowest
                + frame_time(14 + usize::from(self.setup.async_mtu))
                + self.setup.pause() * 2;
            let period = self.setup.reduced_cycle.max(longest);
            let slots = self.setup.cycle.cycle(period).max(1);
            for slot in 0..slots {
                self.cable.time = now + SOC_DELAY + period * slot;
                self.asynchronous_slot(now, number * slots + slot, racks, probe);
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
            let member = &mut self.members[index];
            if !member.node.state.communicates()
                && member.troubles.fate(FrameKind::SoA) == Fate::Arrives
            {
                member.node.hear(
                    false,
                    &mut Surroundings { now, link: &mut racks[member.rack].link, probe },
                );
            }
        }
        let (state, pause) = (self.state as u8, self.setup.pause());
        let soa = |request, invited, flags| {
            move || Body::SoA { state, flags, reserved: 0, request, invited, version: VERSION }
        };
        let command = |command: NmtCommand| {
            move || Body::ASnd(Service::NmtCommand { command: command as u8, data: Vec::new() })
        };
        if std::mem::take(&mut self.owes_reset) {
            self.cable.carry(
                MANAGER,
                BROADCAST,
                pause,
                probe,
                soa(request::UNSPECIFIED, MANAGER, 0),
            );
            self.cable.carry(MANAGER, BROADCAST, pause, probe, command(NmtCommand::ResetNode));
            for member in &mut self.members {
                if member.meets(FrameKind::ASnd) {
                    member.node.obey(
                        NmtCommand::ResetNode,
                        &mut Surroundings { now, link: &mut racks[member.rack].link, probe },
                    );
                }
            }
            return;
        }
        let Some((index, turn)) = self.next_turn(number, racks) else {
            return self.cable.carry(
                MANAGER,
                BROADCAST,
                pause,
                probe,
                soa(request::NOTHING, BROADCAST, 0),
            );
        };
        let member = &mut self.members[index];
        let (rack, node) = (&mut racks[member.rack], member.node.setup.number);
        if let Turn::Invite { request, flags } = turn {
            self.cable.carry(
                MANAGER,
                BROADCAST,
                self.setup.response_time(&member.node.setup),
                probe,
                soa(request, node, flags),
            );
            let answer = (member.troubles.fate(FrameKind::SoA) == Fate::Arrives)
                .then(|| member.node.answer(request, flags))
                .flatten();
            self.saw_damage |=
                answer.is_some() && member.troubles.fate(FrameKind::ASnd) == Fate::Damaged;
            let answer = answer.filter(|_| member.troubles.fate(FrameKind::ASnd) == Fate::Arrives);
            if let Some(service) = &answer {
                let destination =
                    if matches!(service, Service::Sdo(_)) { MANAGER } else { BROADCAST };
                self.cable.carry(node, destination, pause, probe, || Body::ASnd(service.clone()));
            }
            return member.peer.invited(answer.as_ref(), &member.node.stations);
        }
        self.cable.carry(MANAGER, BROADCAST, pause, probe, soa(request::UNSPECIFIED, MANAGER, 0));
        let arrives = member.meets(FrameKind::ASnd);
        match turn {
            Turn::Command(own) => {
                self.cable.carry(MANAGER, node, pause, probe, command(own));
                arrives.then(|| {
                    member.node.obey(own, &mut Surroundings { now, link: &mut rack.link, probe })
                });
            }
            Turn::Sdo(frame) => {
                self.cable
                    .carry(MANAGER, node, pause, probe, || Body::ASnd(Service::Sdo(frame.clone())));
                arrives.then(|| {
                    member
                        .node
                        .receive_sdo(&frame, &mut Surroundings { now, link: &mut rack.link, probe })
                });
            }
            Turn::Invite { .. } => {}
        }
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

    /// Notes who is steady, and returns when the next cycle has work; zero for at once.
    fn settle(&mut self, now: Time, racks: &mut [Rack]) -> Time {
        let mut next = match self.state {
            NmtState::Off => Time::NEVER,
            NmtState::NotActive => self.since + self.setup.not_active_wait,
            NmtState::PreOperational1
                if !self.owes_reset && now - self.since < self.setup.boot_wait =>
            {
                self.since + self.setup.boot_wait
            }
            NmtState::Operational if self.crc_errors.level == 0 => Time::NEVER,
            _ => Time::ZERO,
        };
        for &index in &self.unsteady {
            let member = &mut self.members[index];
            next = next.min(member.next_work(self.state, &mut racks[member.rack]));
        }
        next
    }
}

impl Member {
    /// Whether a frame for the node arrives. A damaged one is counted.
    fn meets(&mut self, kind: FrameKind) -> bool {
        let fate = self.troubles.fate(kind);
        self.saw_damage |= fate == Fate::Damaged;
        fate == Fate::Arrives
    }

    /// PReq and PRes. Returns whether the managing node got a damaged frame.
    fn poll(
        &mut self,
        now: Time,
        network: &PowerlinkSetup,
        cable: &mut Cable,
        rack: &mut Rack,
        probe: &mut Probe<'_>,
    ) -> bool {
        let is_asked = self.meets(FrameKind::PReq) && self.node.state.is_polled();
        let pres = if is_asked { self.troubles.fate(FrameKind::PRes) } else { Fate::Lost };
        let Self { node, data, peer, .. } = self;
        let flags = |is_ready: bool| {
            u8::from(is_ready) * flag::READY
                + u8::from(node.setup.slot.is_some()) * flag::MULTIPLEXED_SLOT
        };
        let wait = if pres == Fate::Arrives {
            network.response_time(&node.setup)
        } else {
            network.pause()
        };
        cable.carry(MANAGER, node.setup.number, wait, probe, || {
            let mapping = objects::mapping(&node.stations, RECEIVE_MAPPING);
            let payload =
                payload(&mapping, &node.stations, &rack.task_ports().stations, Direction::Output);
            Body::PReq(Pdo { flags: flags(data.is_valid), payload, ..Pdo::default() })
        });
        let is_operational = node.state == NmtState::Operational;
        if pres == Fate::Arrives {
            cable.carry(node.setup.number, BROADCAST, network.pause(), probe, || {
                let payload = payload(
                    &node.transmit_mapping,
                    &node.stations,
                    &rack.link.ports.stations,
                    Direction::Input,
                );
                Body::PRes {
                    state: node.state as u8,
                    pdo: Pdo {
                        flags: flags(is_operational),
                        requests: node.requests(),
                        payload,
                        ..Pdo::default()
                    },
                }
            });
        } else {
            cable.time += network.response_time(&node.setup) + frame_time(0);
        }
        if data.is_valid {
            match is_asked && is_operational {
                true => data.send_outputs(rack),
                false => data.lost(Direction::Output, now, rack, probe),
            }
            match pres == Fate::Arrives && is_operational {
                true => data.send_inputs(rack),
                false => data.lost(Direction::Input, now, rack, probe),
            }
        }
        peer.polled((pres == Fate::Arrives).then(|| (node.state, node.has_frame())));
        pres == Fate::Damaged
    }

    /// Notes whether it is steady, and returns when it next has work if nothing else happens.
    fn next_work(&mut self, manager: NmtState, rack: &mut Rack) -> Time {
        let Self { node, peer, troubles, data, .. } = self;
        let is_calm = node.is_calm()
            && peer.loss_pres.level == 0
            && troubles.all == 0
            && !self.saw_damage
            && manager.is_polled();
        self.is_steady = is_calm
            && peer.is_idle()
            && !peer.has_results()
            && peer.is_operational()
            && data.is_valid
            && node.state == NmtState::Operational;
        let is_deaf = matches!(node.state, NmtState::Off | NmtState::Initialising)
            || troubles.cut_off > 0
            || !manager.communicates();
        let rests = match peer.phase {
            _ if data.is_valid != peer.is_operational()
                || peer.has_results()
                || rack.task_ports().has_servable_request() =>
            {
                false
            }
            _ if self.is_steady => !data.is_under_way() && !rack.has_unsent_images(),
            Phase::Missing => is_deaf && !node.state.is_cyclic() && peer.is_idle(),
            Phase::Stopped => is_calm && peer.is_idle() && node.state == NmtState::Stopped,
            Phase::Booted => {
                node.state == NmtState::PreOperational1
                    && manager == NmtState::PreOperational1
                    && !peer.is_booting()
            }
            _ => false,
        };
        if rests { node.timer } else { Time::ZERO }
    }
}

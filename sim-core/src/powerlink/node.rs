//! A controlled node: its NMT state machine and error counters. It is the master of an X2X Link,
//! which runs while the node is OPERATIONAL.

use std::sync::Arc;

use super::dictionary::Stored;
use super::nmt::{ErrorCounter, USUAL_THRESHOLD};
use super::objects::{self, CONFIGURATION_STAMP, Mapped, MappingEntry, TRANSMIT_MAPPING};
use super::sdo::{Server, abort};
use super::setup::{NodeSetup, PowerlinkSetup};
use super::trouble::{Fate, FrameKind};
use super::wire::{SdoFrame, Service, Status, flag, request};
use super::{NmtCommand, NmtState};
use crate::Time;
use crate::controller::Rack;
use crate::probe::Probe;
use crate::setup::Setup;
use crate::x2x::{Trouble, X2xLink};

/// The places of a node's error counters.
pub(super) const LOSS_SOC: usize = 0;
pub(super) const LOSS_SOA: usize = 1;
pub(super) const LOSS_PREQ: usize = 2;
pub(super) const CRC_ERRORS: usize = 3;

/// What a node works on in a cycle.
pub(super) struct Surroundings<'a, 'p> {
    now: Time,
    link: &'a mut X2xLink,
    probe: &'a mut Probe<'p>,
}

impl<'a, 'p> Surroundings<'a, 'p> {
    pub fn new(now: Time, rack: &'a mut Rack, probe: &'a mut Probe<'p>) -> Self {
        Self { now, link: &mut rack.link, probe }
    }
}

pub(super) struct Node {
    pub setup: NodeSetup,
    pub name: Arc<str>,
    /// Its ID code, serial number, hardware variant and firmware version.
    pub identity: [u32; 4],
    pub stations: Vec<Mapped>,
    pub state: NmtState,
    /// When it goes on to the next state by itself.
    pub timer: Time,
    basic_ethernet_timeout: Time,
    pub counters: [ErrorCounter; 4],
    pub stored: Stored,
    /// The configuration in force, which a reset takes from the stored one.
    pub active_stamp: u32,
    pub transmit_mapping: Vec<MappingEntry>,
    server: Server,
    /// The station whose acyclic access the SDO server is waiting for, and the last result.
    pub accessing: Option<usize>,
    pub last_access: Vec<u8>,
}

impl Node {
    /// Switched off.
    pub fn new(
        setup: &Setup,
        network: &PowerlinkSetup,
        own: &NodeSetup,
        link: &mut X2xLink,
    ) -> Self {
        for trouble in [Trouble::MasterDown, Trouble::Pulled] {
            link.disturb(0..link.stations.len(), trouble, true, Time::ZERO);
        }
        Self {
            setup: own.clone(),
            name: Arc::clone(&setup.modules[own.module].name),
            identity: setup.modules[own.module].identity,
            stations: objects::mapped_stations(setup, own),
            state: NmtState::Off,
            timer: Time::NEVER,
            basic_ethernet_timeout: network.basic_ethernet_timeout,
            counters: [ErrorCounter::new(USUAL_THRESHOLD); 4],
            stored: Stored::default(),
            active_stamp: 0,
            transmit_mapping: Vec::new(),
            server: Server::default(),
            accessing: None,
            last_access: vec![0; 8],
        }
    }

    pub fn has_frame(&self) -> bool {
        self.server.has_frame()
    }

    /// Whether a clean cycle would leave its error counters as they are.
    pub fn is_calm(&self) -> bool {
        self.counters.iter().all(|counter| counter.level == 0)
    }

    /// Follows its supply and its timer.
    pub fn begin_cycle(&mut self, has_power: bool, around: &mut Surroundings<'_, '_>) {
        if has_power == (self.state == NmtState::Off) {
            // The node supplies its X2X Link.
            around.link.disturb(
                0..self.stations.len(),
                Trouble::Pulled,
                !has_power,
                around.now + Time::NANOSECOND,
            );
            self.counters.iter_mut().for_each(|counter| counter.total = 0);
            self.enter(if has_power { NmtState::Initialising } else { NmtState::Off }, around);
        }
        if self.timer <= around.now {
            match self.state {
                NmtState::Initialising => self.reset(around),
                NmtState::NotActive => self.enter(NmtState::BasicEthernet, around),
                // EnableReadyToOperate has set the timer.
                _ => self.enter(NmtState::ReadyToOperate, around),
            }
        }
        self.finish_access(around.link);
    }

    /// It has heard a SoC or an SoA.
    pub fn hear(&mut self, frame: FrameKind, around: &mut Surroundings<'_, '_>) {
        match self.state {
            NmtState::NotActive | NmtState::BasicEthernet => {
                self.enter(NmtState::PreOperational1, around)
            }
            NmtState::PreOperational1 if frame == FrameKind::SoC => {
                self.enter(NmtState::PreOperational2, around)
            }
            _ => {}
        }
    }

    /// Counts what became of a cycle's frames. `preq` is `None` if it was not this node's turn.
    pub fn count_errors(
        &mut self,
        soc: Fate,
        preq: Option<Fate>,
        soa: Fate,
        damaged: bool,
        around: &mut Surroundings<'_, '_>,
    ) {
        if !self.state.is_cyclic() {
            return;
        }
        // A frame is missed by the one that follows it, so a cycle of silence counts once.
        let mut reacts = self.counters[LOSS_SOC].count(soc != Fate::Arrives)
            | self.counters[CRC_ERRORS].count(damaged);
        if soc == Fate::Arrives {
            reacts |= self.counters[LOSS_SOA].count(soa != Fate::Arrives);
        }
        let expects_preq = matches!(self.state, NmtState::ReadyToOperate | NmtState::Operational);
        match preq {
            Some(preq) if expects_preq && (preq == Fate::Arrives || soa == Fate::Arrives) => {
                reacts |= self.counters[LOSS_PREQ].count(preq != Fate::Arrives)
            }
            _ if !expects_preq => self.counters[LOSS_PREQ].level = 0,
            _ => {}
        }
        if reacts {
            self.enter(NmtState::PreOperational1, around);
        }
    }

    pub fn obey(&mut self, command: NmtCommand, around: &mut Surroundings<'_, '_>) {
        use NmtCommand::*;
        use NmtState::*;
        match (command, self.state) {
            (_, state) if !state.communicates() => {}
            (SwReset, _) => self.enter(Initialising, around),
            (ResetNode | ResetCommunication | ResetConfiguration, _) => self.reset(around),
            (EnableReadyToOperate, PreOperational2) => {
                self.timer = self.timer.min(around.now + self.setup.ready_time)
            }
            (StartNode, ReadyToOperate) => self.enter(Operational, around),
            (StopNode, PreOperational2 | ReadyToOperate | Operational) => {
                self.enter(Stopped, around)
            }
            (EnterPreOperational2, Operational | Stopped) => self.enter(PreOperational2, around),
            _ => {}
        }
    }

    /// Its answer to an SoA that invites it.
    pub fn answer(&mut self, request: u8, flags: u8) -> Option<Service> {
        let flags = if flags & flag::EXCEPTION_RESET != 0 { flag::EXCEPTION_CLEAR } else { 0 };
        match request {
            _ if !self.state.communicates() => None,
            request::IDENT => Some(Service::IdentResponse(Box::new(self.ident()))),
            request::STATUS => Some(Service::StatusResponse(Status {
                flags,
                requests: self.requests(),
                state: self.state as u8,
                static_errors: [0; 8],
                entries: vec![0; 40],
            })),
            _ => self.server.take_frame().map(Service::Sdo),
        }
    }

    /// The PR and RS fields: one frame of generic priority, or none.
    pub fn requests(&self) -> u8 {
        if self.has_frame() { 3 << 3 | 1 } else { 0 }
    }

    pub fn receive_sdo(&mut self, frame: &SdoFrame, around: &mut Surroundings<'_, '_>) {
        if !self.state.communicates() {
            return;
        }
        if let Some(outcome) =
            self.server.receive(frame).and_then(|transfer| self.serve(transfer, around.link))
        {
            self.server.respond(outcome);
        }
        around.link.notice_outputs(around.now + Time::NANOSECOND);
    }

    fn finish_access(&mut self, link: &mut X2xLink) {
        while let Some(reply) = link.ports.replies.pop_front() {
            if self.accessing.take_if(|station| *station == reply.request.station).is_some() {
                let table = link.stations[reply.request.station].shell.registers.table();
                self.last_access =
                    objects::register_entry(table, reply.request.register, reply.raw.unwrap_or(0));
                self.server.respond(reply.raw.map(|_| Vec::new()).ok_or(abort::HARDWARE_FAULT));
            }
        }
        if self.accessing.take_if(|station| !link.ports.stations[*station].module_ok).is_some() {
            self.server.respond(Err(abort::HARDWARE_FAULT));
        }
    }

    /// Puts the stored configuration into force.
    fn reset(&mut self, around: &mut Surroundings<'_, '_>) {
        self.enter(NmtState::NotActive, around);
        self.active_stamp = self.stored.number(CONFIGURATION_STAMP, 2) as u32;
        self.transmit_mapping = self.stored.mapping(TRANSMIT_MAPPING);
        for (station, mapped) in around.link.stations.iter_mut().zip(&self.stations) {
            let table = station.shell.registers.table();
            let values = self
                .stored
                .startup_entries(mapped.index)
                .filter_map(|entry| objects::read_register_entry(table, entry));
            station.set_startup(values.collect());
        }
    }

    fn enter(&mut self, state: NmtState, around: &mut Surroundings<'_, '_>) {
        let runs = state == NmtState::Operational;
        if runs != (self.state == NmtState::Operational) {
            around.link.ports.stations.iter_mut().for_each(|port| port.output = Default::default());
            around.link.disturb(
                0..self.stations.len(),
                Trouble::MasterDown,
                !runs,
                around.now + Time::NANOSECOND,
            );
        }
        if !state.is_cyclic() {
            self.counters.iter_mut().for_each(|counter| counter.level = 0);
        }
        if !state.communicates() {
            (self.server, self.accessing) = Default::default();
        }
        self.timer = around.now
            + match state {
                NmtState::Initialising => self.setup.boot_time,
                NmtState::NotActive => self.basic_ethernet_timeout,
                _ => Time::NEVER,
            };
        self.state = state;
        around.probe.state(around.now, &self.name, "nmt", state.name());
    }
}

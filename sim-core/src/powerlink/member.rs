//! One node together with the managing node's view of it, and the frames between the two.

use super::cable::Cable;
use super::dictionary::little_endian;
use super::node::{self, Node, Surroundings};
use super::objects::{self, RECEIVE_MAPPING};
use super::peer::{Peer, Phase};
use super::process_data::{self, ProcessData, payload};
use super::trouble::{Fate, FrameKind, Troubles};
use super::wire::{BROADCAST, Body, MANAGER, Pdo, flag};
use super::{NmtState, NodeSetup, PowerlinkSetup, frame_time};
use crate::Time;
use crate::controller::Rack;
use crate::fingerprint::Fingerprint;
use crate::monitor::Direction;
use crate::probe::Probe;
use crate::setup::Setup;

/// The values that can be watched at a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum NodeValue {
    NmtState,
    LossSoC,
    LossSoA,
    LossPReq,
    LossPRes,
    CrcErrors,
    /// The first eight bytes that the scenario's last SDO transfer has read.
    SdoValue,
    /// Its abort code, or 0.
    SdoAbortCode,
}

pub(super) struct Member {
    /// Whether all is well and idle, so that only images need to move.
    pub is_steady: bool,
    pub rack: usize,
    pub data: ProcessData,
    pub troubles: Troubles,
    pub node: Node,
    pub peer: Peer,
    /// Whether the node has had a damaged frame since it last counted its errors.
    saw_damage: bool,
    /// The value and the abort code of the scenario's last SDO transfer.
    sdo_result: (i64, u32),
}

impl Member {
    pub fn new(
        setup: &Setup,
        network: &PowerlinkSetup,
        own: &NodeSetup,
        racks: &mut [Rack],
    ) -> Self {
        let rack = setup.modules[own.module].link;
        let node = Node::new(setup, network, own, &mut racks[rack].link);
        let configuration = objects::configuration(setup, network, own, &node.stations);
        Self {
            is_steady: false,
            rack,
            data: ProcessData::new(node.stations.len()),
            troubles: Troubles::default(),
            node,
            peer: Peer::new(configuration, network.error_threshold),
            saw_damage: false,
            sdo_result: (0, 0),
        }
    }

    pub fn value(&self, value: NodeValue) -> i64 {
        let total = |counter: usize| self.node.counters[counter].total.into();
        match value {
            NodeValue::NmtState => self.node.state as i64,
            NodeValue::LossSoC => total(node::LOSS_SOC),
            NodeValue::LossSoA => total(node::LOSS_SOA),
            NodeValue::LossPReq => total(node::LOSS_PREQ),
            NodeValue::CrcErrors => total(node::CRC_ERRORS),
            NodeValue::LossPRes => self.peer.loss_pres.total.into(),
            NodeValue::SdoValue => self.sdo_result.0,
            NodeValue::SdoAbortCode => self.sdo_result.1.into(),
        }
    }

    /// Whether a frame for the node arrives. A damaged one is noted.
    pub fn meets(&mut self, kind: FrameKind) -> bool {
        let fate = self.troubles.fate(kind);
        self.saw_damage |= fate == Fate::Damaged;
        fate == Fate::Arrives
    }

    /// PReq and PRes. Returns whether the managing node got a damaged frame.
    pub fn poll(
        &mut self,
        now: Time,
        network: &PowerlinkSetup,
        cable: &mut Cable,
        rack: &mut Rack,
        probe: &mut Probe<'_>,
    ) -> bool {
        let is_asked = self.meets(FrameKind::PReq) && self.node.state.is_polled();
        let pres = if is_asked { self.troubles.fate(FrameKind::PRes) } else { Fate::Lost };
        let is_answered = pres == Fate::Arrives;
        self.show_poll(is_answered, network, cable, rack, probe);
        let Self { node, data, peer, .. } = self;
        if data.is_valid {
            let is_operational = node.state == NmtState::Operational;
            match is_asked && is_operational {
                true => data.send_outputs(rack),
                false => process_data::report_loss(Direction::Output, now, rack, probe),
            }
            match is_answered && is_operational {
                true => data.send_inputs(rack),
                false => process_data::report_loss(Direction::Input, now, rack, probe),
            }
        }
        peer.polled(is_answered.then(|| (node.state, node.has_frame())));
        pres == Fate::Damaged
    }

    fn show_poll(
        &self,
        is_answered: bool,
        network: &PowerlinkSetup,
        cable: &mut Cable,
        rack: &mut Rack,
        probe: &mut Probe<'_>,
    ) {
        let Self { node: node @ Node { setup, stations, .. }, data, .. } = self;
        let pdo = |is_ready: bool, requests, payload| {
            let flags = u8::from(is_ready) * flag::READY
                + u8::from(setup.slot.is_some()) * flag::MULTIPLEXED_SLOT;
            Pdo { flags, requests, version: 0, payload }
        };
        let (response, pause) = (network.response_time(setup), network.pause());
        // A PRes that does not come takes the time of a short one.
        let then = if is_answered { response } else { response + frame_time(0) + pause };
        cable.carry(MANAGER, setup.number, then, probe, || {
            let (mapping, ports) = (objects::mapping(stations, RECEIVE_MAPPING), rack.task_ports());
            let outputs = payload(&mapping, stations, &ports.stations, Direction::Output);
            Body::PReq(pdo(data.is_valid, 0, outputs))
        });
        if is_answered {
            cable.carry(setup.number, BROADCAST, pause, probe, || {
                let ports = &rack.link.ports.stations;
                let inputs = payload(&node.transmit_mapping, stations, ports, Direction::Input);
                let pdo = pdo(node.state == NmtState::Operational, node.requests(), inputs);
                Body::PRes { state: node.state as u8, pdo }
            });
        }
    }

    /// Has the node count what it misses in this cycle. `preq` is `None` unless it is its turn.
    pub fn count_errors(
        &mut self,
        manager: NmtState,
        preq: Option<Fate>,
        around: &mut Surroundings<'_, '_>,
    ) {
        let fate = |kind, is_sent| if is_sent { self.troubles.fate(kind) } else { Fate::Lost };
        let soc = fate(FrameKind::SoC, manager.is_polled());
        let soa = fate(FrameKind::SoA, manager.communicates());
        let damaged = std::mem::take(&mut self.saw_damage) || soa == Fate::Damaged;
        self.node.count_errors(soc, preq, soa, damaged, around);
    }

    /// Notes whether it is steady, and returns when it next has work if nothing else happens.
    pub fn settle(&mut self, manager: NmtState, rack: &mut Rack) -> Time {
        let Self { node, peer, troubles, data, .. } = self;
        let is_calm = node.is_calm()
            && peer.loss_pres.level == 0
            && troubles.is_empty()
            && !self.saw_damage
            && manager.is_polled();
        self.is_steady = is_calm
            && peer.is_idle()
            && !peer.has_results()
            && peer.is_operational()
            && data.is_valid
            && node.state == NmtState::Operational;
        let is_deaf = matches!(node.state, NmtState::Off | NmtState::Initialising)
            || troubles.is_cut_off()
            || !manager.communicates();
        let owes_the_task = data.is_valid != peer.is_operational()
            || peer.has_results()
            || rack.task_ports().has_servable_request();
        let rests = match peer.phase {
            _ if owes_the_task => false,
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

    pub fn follow_validity(&mut self, now: Time, rack: &mut Rack) {
        if self.data.is_valid != self.peer.is_operational() {
            self.data.set_valid(self.peer.is_operational(), now, rack);
        }
    }

    /// Lets the task see what a cycle has brought besides process data.
    pub fn publish(
        &mut self,
        now: Time,
        rack: &mut Rack,
        fingerprint: &mut Fingerprint,
        probe: &mut Probe<'_>,
    ) {
        self.follow_validity(now, rack);
        rack.task_ports().replies.extend(self.peer.replies.drain(..));
        for (transfer, outcome) in self.peer.finished.drain(..) {
            let (value, code) =
                outcome.as_ref().map_or_else(|&code| (0, code), |bytes| (little_endian(bytes), 0));
            let object = u64::from(transfer.index) << 8 | u64::from(transfer.subindex);
            fingerprint
                .absorb(now.nanos(), [self.node.setup.number.into(), object, value, code.into()]);
            self.sdo_result = (value as i64, code);
            let text = match outcome {
                Ok(bytes) if bytes.is_empty() => "written".to_owned(),
                Ok(bytes) => format!("0x{}", hex::encode(bytes)),
                Err(code) => format!("abort 0x{code:08x}"),
            };
            probe.state(
                now,
                &self.node.name,
                &format!("sdo.{:04x}.{:02x}", transfer.index, transfer.subindex),
                &text,
            );
        }
    }
}

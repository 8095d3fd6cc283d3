//! POWERLINK V2, with the controller as the managing node.
//!
//! A whole cycle is worked out at its start; its process data arrives at its end. So a bus
//! controller adds one cycle in each direction.

mod cable;
mod cycle;
mod dictionary;
mod nmt;
mod node;
mod objects;
mod peer;
mod process_data;
mod sdo;
mod setup;
pub mod wire;

use cable::Cable;
use dictionary::little_endian;
use nmt::ErrorCounter;
pub use nmt::{NmtCommand, NmtState};
use node::Node;
pub use objects::MAX_STARTUP_VALUES;
use peer::Peer;
use process_data::ProcessData;
pub use sdo::{Transfer, abort};
pub(crate) use setup::SOC_DELAY;
pub use setup::{CycleBudget, MAX_PAYLOAD, NodeSetup, Poll, PowerlinkSetup, frame_time};

use crate::Time;
use crate::controller::Rack;
use crate::fingerprint::Fingerprint;
use crate::probe::Probe;
use crate::setup::Setup;
use crate::time::Clock;

/// The five types of frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum FrameKind {
    SoC,
    PReq,
    PRes,
    SoA,
    ASnd,
}

/// What can be wrong at a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeTrouble {
    /// Frames of this kind, to or from it, vanish.
    Lost(FrameKind),
    /// They arrive with a wrong checksum.
    Damaged(FrameKind),
    /// No frame gets through.
    CutOff,
    /// It has no power, and neither has its X2X Link.
    PowerLoss,
}

/// What becomes of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Fate {
    Arrives,
    Lost,
    Damaged,
}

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

/// How many faults cause each trouble at a node.
#[derive(Default)]
struct Troubles {
    all: u32,
    lost: [u32; 5],
    damaged: [u32; 5],
    cut_off: u32,
    power_loss: u32,
}

impl Troubles {
    fn fate(&self, kind: FrameKind) -> Fate {
        if self.cut_off + self.lost[kind as usize] > 0 {
            Fate::Lost
        } else if self.damaged[kind as usize] > 0 {
            Fate::Damaged
        } else {
            Fate::Arrives
        }
    }
}

/// A node, with the managing node's view of it and all that lies between them.
struct Member {
    /// Whether all is well and idle, so that only images need to move.
    is_steady: bool,
    rack: usize,
    data: ProcessData,
    troubles: Troubles,
    node: Node,
    peer: Peer,
    /// Whether it has had a damaged frame in this cycle.
    saw_damage: bool,
    /// The result of the scenario's last SDO transfer.
    sdo_result: (i64, u32),
}

/// A network in motion.
pub(crate) struct Network {
    setup: PowerlinkSetup,
    pub clock: Clock,
    members: Vec<Member>,
    /// The managing node's state, and when it entered it.
    state: NmtState,
    since: Time,
    /// Whether it has still to reset all nodes, as it does first in PRE_OPERATIONAL_1.
    owes_reset: bool,
    crc_errors: ErrorCounter,
    saw_damage: bool,
    /// The members that are not steady in this cycle, and the last that had an asynchronous slot.
    unsteady: Vec<usize>,
    last_served: usize,
    net_time_start: i32,
    cable: Cable,
    pub fingerprint: Fingerprint,
}

impl Network {
    pub fn new(setup: &Setup, network: &PowerlinkSetup, racks: &mut [Rack]) -> Self {
        let member = |own: &NodeSetup| {
            let rack = setup.modules[own.module].link;
            let node = Node::new(setup, network, own, &mut racks[rack].link);
            let peer = Peer::new(
                objects::configuration(setup, network, own, &node.stations),
                network.error_threshold,
            );
            Member {
                is_steady: false,
                rack,
                data: ProcessData::new(node.stations.len()),
                troubles: Troubles::default(),
                node,
                peer,
                saw_damage: false,
                sdo_result: (0, 0),
            }
        };
        Self {
            setup: network.clone(),
            clock: Clock::new(network.cycle),
            members: network.nodes.iter().map(member).collect(),
            state: NmtState::Initialising,
            since: Time::ZERO,
            owes_reset: false,
            crc_errors: ErrorCounter::new(network.error_threshold),
            saw_damage: false,
            unsteady: Vec::new(),
            last_served: 0,
            net_time_start: setup.net_time_start,
            cable: Cable::default(),
            fingerprint: Fingerprint::default(),
        }
    }

    /// Delivers the results of the cycle that ends at `now`. Returns whether the task has news.
    #[inline]
    pub fn end_cycle(&mut self, now: Time, racks: &mut [Rack], probe: &mut Probe<'_>) -> bool {
        let mut news = false;
        if self.clock.due == now {
            for member in &mut self.members {
                if member.data.is_under_way() {
                    news |= member.data.deliver(now, &mut racks[member.rack]);
                }
                if !member.is_steady {
                    member.publish(now, &mut racks[member.rack], &mut self.fingerprint, probe);
                    news |= racks[member.rack].has_news();
                }
            }
        }
        news
    }

    /// Begins or ends a trouble at some nodes, from the first cycle at or after `now`.
    pub fn disturb(
        &mut self,
        nodes: std::ops::Range<usize>,
        trouble: NodeTrouble,
        active: bool,
        now: Time,
    ) {
        for Member { troubles, is_steady, .. } in &mut self.members[nodes] {
            let own = match trouble {
                NodeTrouble::Lost(kind) => &mut troubles.lost[kind as usize],
                NodeTrouble::Damaged(kind) => &mut troubles.damaged[kind as usize],
                NodeTrouble::CutOff => &mut troubles.cut_off,
                NodeTrouble::PowerLoss => &mut troubles.power_loss,
            };
            for count in [own, &mut troubles.all] {
                *count = if active { *count + 1 } else { count.saturating_sub(1) };
            }
            *is_steady = false;
        }
        self.clock.request(now);
    }

    /// The controller goes down, or comes up again.
    pub fn restart(&mut self, is_down: bool, now: Time, racks: &mut [Rack], probe: &mut Probe<'_>) {
        if is_down != (self.state == NmtState::Off) {
            self.enter(if is_down { NmtState::Off } else { NmtState::NotActive }, now, probe);
            self.members
                .iter_mut()
                .for_each(|member| member.follow_validity(now, &mut racks[member.rack]));
            self.clock.request(now);
        }
    }

    /// The task gives a node a command.
    pub fn command(&mut self, node: usize, command: NmtCommand, now: Time) {
        let member = &mut self.members[node];
        member.peer.command(command);
        member.is_steady = false;
        self.clock.request(now + Time::NANOSECOND);
    }

    /// The task starts an SDO transfer, which waits until the node has booted.
    pub fn transfer(&mut self, node: usize, transfer: Transfer, now: Time) {
        self.members[node].peer.transfers.push_back(transfer);
        self.members[node].is_steady = false;
        self.clock.request(now + Time::NANOSECOND);
    }

    pub fn state(&self) -> NmtState {
        self.state
    }

    pub fn value(&self, node: usize, value: NodeValue) -> i64 {
        let Member { node, peer, sdo_result, .. } = &self.members[node];
        match value {
            NodeValue::NmtState => node.state as i64,
            NodeValue::LossSoC => node.counters[node::LOSS_SOC].total.into(),
            NodeValue::LossSoA => node.counters[node::LOSS_SOA].total.into(),
            NodeValue::LossPReq => node.counters[node::LOSS_PREQ].total.into(),
            NodeValue::CrcErrors => node.counters[node::CRC_ERRORS].total.into(),
            NodeValue::LossPRes => peer.loss_pres.total.into(),
            NodeValue::SdoValue => sdo_result.0,
            NodeValue::SdoAbortCode => sdo_result.1.into(),
        }
    }

    fn enter(&mut self, state: NmtState, now: Time, probe: &mut Probe<'_>) {
        if !state.is_polled() {
            for member in &mut self.members {
                member.peer.lose(false);
                member.is_steady = false;
            }
            self.crc_errors.level = 0;
        }
        (self.state, self.since, self.owes_reset) =
            (state, now, state == NmtState::PreOperational1);
        probe.state(now, "powerlink", "nmt", state.name());
    }
}

impl Member {
    fn follow_validity(&mut self, now: Time, rack: &mut Rack) {
        if self.data.is_valid != self.peer.is_operational() {
            self.data.set_valid(self.peer.is_operational(), now, rack);
        }
    }

    /// Lets the task see what a cycle has brought besides process data.
    fn publish(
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
            fingerprint.absorb(
                &crate::fingerprint::Moment::new(now.nanos()),
                [self.node.setup.number.into(), object, value, code.into()],
            );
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

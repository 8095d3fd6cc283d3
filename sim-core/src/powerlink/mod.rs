//! POWERLINK V2, with the controller as the managing node.
//!
//! A whole cycle is worked out at its start; its process data arrives at its end. So a bus
//! controller adds one cycle in each direction.

mod asynchronous;
mod cable;
mod cycle;
mod dictionary;
mod manager;
mod member;
mod nmt;
mod node;
mod objects;
mod peer;
mod process_data;
mod sdo;
mod setup;
mod trouble;
pub mod wire;

use cable::Cable;
use member::Member;
pub use member::NodeValue;
use nmt::ErrorCounter;
pub use nmt::{NmtCommand, NmtState};
pub use objects::MAX_STARTUP_VALUES;
pub use sdo::Transfer;
pub(crate) use setup::SOC_DELAY;
pub use setup::{CycleBudget, MAX_PAYLOAD, NodeSetup, Poll, PowerlinkSetup, frame_time};
pub use trouble::{FrameKind, NodeTrouble};

use crate::Time;
use crate::clock::Clock;
use crate::controller::Rack;
use crate::fingerprint::Fingerprint;
use crate::probe::Probe;
use crate::setup::Setup;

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
    /// The damaged frames at the managing node, and whether this cycle has had one.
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
        Self {
            setup: network.clone(),
            clock: Clock::new(network.cycle),
            members: network
                .nodes
                .iter()
                .map(|own| Member::new(setup, network, own, racks))
                .collect(),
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
        for member in &mut self.members[nodes] {
            member.troubles.count(trouble, active);
            member.is_steady = false;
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
        self.members[node].value(value)
    }
}

//! The bus: what its nodes and the faults can ask of it.

use x2xsim_core::Time;
use x2xsim_core::field::Terminal;
use x2xsim_core::probe::Probe;

use super::capture::Capture;
use super::controller::{Controller, Phase};
use super::hub::Hubs;
use super::node::Node;
use super::{Alarms, BitTiming, Frame, Peer, Received, Status, Trouble};

/// One of a bus's nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NodeId(usize);

/// How the bus is being run.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Mode {
    /// Every controller follows every bit.
    #[default]
    BitLevel,
    /// The controllers rest, and a frame may start at `idle_at`.
    Between { idle_at: Time },
    /// The controllers rest, and this frame goes through unless something is changed.
    Flight { start: Time, sender: usize, frame: Frame },
}

/// The hubs of one or more modules, and all nodes on them. The first node is a module's.
#[derive(Default)]
pub struct CanBus {
    pub(super) nodes: Vec<Node>,
    pub(super) hubs: Hubs,
    pub(super) capture: Capture,
    pub(super) mode: Mode,
    /// The length of a bit, if all nodes agree on it, two or more take part, and no fault is active.
    pub(super) common_bit: Option<Time>,
    pub(super) next_event: Time,
    pub(super) now: Time,
}

impl CanBus {
    /// Attaches a module's own controller, disabled, to the inside of its hub.
    pub fn attach_module(&mut self, name: &str, module: usize) -> NodeId {
        if self.nodes.is_empty() {
            self.capture.name = format!("{name}.CAN");
        }
        self.attach(Node::new(name, Terminal { module, channel: 0 }, None))
    }

    /// Attaches a device, before the run.
    pub fn attach_peer(
        &mut self,
        name: &str,
        port: Terminal,
        timing: BitTiming,
        peer: Box<dyn Peer>,
    ) -> NodeId {
        let mut node = Node::new(name, port, Some(peer));
        (node.timing, node.controller.phase) = (timing, Phase::Idle);
        self.attach(node)
    }

    /// Connects two hubs, before the run.
    pub fn lay_cable(&mut self, ends: [Terminal; 2]) {
        self.hubs.lay_cable(ends);
        self.rewire();
    }

    /// The node of the module or device `name`.
    pub fn node(&self, name: &str) -> Option<NodeId> {
        self.nodes.iter().position(|node| node.name == name).map(NodeId)
    }

    /// Does all that happens before `now`. The calls below act at that instant, so all frames that are
    /// queued then take part in the same arbitration.
    #[inline]
    pub fn advance(&mut self, now: Time, probe: &mut Probe<'_>) {
        while self.next_event < now {
            let time = self.next_event;
            match self.mode {
                Mode::Between { .. } => self.arbitrate(time, probe),
                Mode::Flight { start, sender, frame } => self.land(start, sender, &frame, probe),
                Mode::BitLevel => self.step_bits(time, probe),
            }
        }
        self.now = self.now.max(now);
    }

    /// The first instant at which [`CanBus::advance`] has something to do.
    #[inline]
    pub fn next_work(&self) -> Time {
        self.next_event + Time::NANOSECOND
    }

    /// Queues a frame, which is repeated until it goes through. A disabled node drops it.
    #[inline]
    pub fn transmit(&mut self, NodeId(node): NodeId, frame: Frame) {
        if self.nodes[node].is_enabled() {
            self.nodes[node].outbox.push_back(frame);
            match self.mode {
                Mode::Flight { .. } => {}
                Mode::Between { idle_at } => self.next_event = self.now.max(idle_at),
                Mode::BitLevel => self.next_event = self.now,
            }
        }
    }

    /// Whether a node takes part in the bus.
    #[inline]
    pub(crate) fn is_enabled(&self, NodeId(node): NodeId) -> bool {
        self.nodes[node].is_enabled()
    }

    /// The frames that a node has not got through yet.
    #[inline]
    pub fn unsent(&self, NodeId(node): NodeId) -> usize {
        self.nodes[node].outbox.len()
    }

    /// Takes the oldest entry from a module's receive buffer.
    #[inline]
    pub(crate) fn fetch(&mut self, NodeId(node): NodeId) -> Option<Received> {
        self.nodes[node].inbox.pop_front()
    }

    /// The entries that wait there.
    #[inline]
    pub(crate) fn unfetched(&self, NodeId(node): NodeId) -> usize {
        self.nodes[node].inbox.len()
    }

    /// Says how many may wait there.
    #[inline]
    pub(crate) fn set_room(&mut self, NodeId(node): NodeId, entries: usize) {
        self.nodes[node].room = entries;
    }

    /// A node's alarms since the last call, and those whose cause lasts.
    #[inline]
    pub(crate) fn fetch_alarms(&mut self, NodeId(node): NodeId) -> Alarms {
        let node = &mut self.nodes[node];
        Alarms(std::mem::take(&mut node.alarms).0 | node.lasting_alarms())
    }

    /// Whether a node has entries or new alarms to fetch.
    #[inline]
    pub(crate) fn has_news(&self, NodeId(node): NodeId) -> bool {
        !self.nodes[node].inbox.is_empty() || self.nodes[node].alarms.0 != 0
    }

    /// A node's figures.
    pub fn status(&self, NodeId(node): NodeId) -> Status {
        let Node { status, controller, .. } = &self.nodes[node];
        Status { tec: controller.tec, rec: controller.rec, ..*status }
    }

    /// Restarts a node's controller with new settings, or disables it and empties its buffers.
    pub(crate) fn configure(
        &mut self,
        NodeId(node): NodeId,
        timing: Option<BitTiming>,
        probe: &mut Probe<'_>,
    ) {
        self.catch_up_bit_by_bit(probe);
        let node = &mut self.nodes[node];
        if let Some(timing) = timing {
            (node.timing, node.controller) = (timing, Controller::enabled());
            node.restart_clock(self.now);
        } else {
            (node.controller, node.alarms) = Default::default();
            node.outbox.clear();
            node.inbox.clear();
        }
        self.rewire();
    }

    /// Begins or ends a trouble at a port.
    pub fn disturb(
        &mut self,
        port: Terminal,
        trouble: Trouble,
        active: bool,
        probe: &mut Probe<'_>,
    ) {
        self.catch_up_bit_by_bit(probe);
        self.hubs.disturb(port, trouble, active);
        self.rewire();
    }

    /// A module's hub is active, so without power it connects nothing.
    pub(crate) fn power_hub(&mut self, NodeId(node): NodeId, is_on: bool, probe: &mut Probe<'_>) {
        self.disturb(self.nodes[node].port, Trouble::Break, !is_on, probe);
    }

    fn attach(&mut self, node: Node) -> NodeId {
        self.hubs.point(node.port);
        self.nodes.push(node);
        self.rewire();
        NodeId(self.nodes.len() - 1)
    }

    /// Works out what follows from the nodes, the cables and the faults.
    fn rewire(&mut self) {
        self.next_event = self.now;
        self.hubs.divide();
        self.nodes.iter_mut().for_each(|node| node.segment = self.hubs.segment_of(node.port));
        let mut bits = self
            .nodes
            .iter()
            .filter(|node| node.is_enabled())
            .map(|node| node.timing.bit)
            .peekable();
        let first = bits.next().filter(|_| bits.peek().is_some() && self.hubs.are_undisturbed());
        self.common_bit = first.filter(|&first| bits.all(|bit| bit == first));
    }
}

//! What a module's master asks by itself: discovery, polling and burst mode
//! (X20AI2438 data sheet, 3.3 and 5.7).

use super::NEVER;
use super::frame::{DYNAMIC_VARIABLES, Frame, Kind, NO_VALUE, NOT_USED};

pub const MAX_NODES: usize = 15;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PollerSettings {
    /// 1 is point-to-point, at polling address 0; more are multidrop, from address 1.
    pub nodes: usize,
    /// A bit for each node.
    pub disabled: u16,
    pub polls: bool,
    /// The polling address of the node that is to burst.
    pub burst_address: Option<u8>,
    pub stops_bursts: bool,
    /// Without polling, a node is asked for its status when it has not been heard for this long.
    pub status_interval: u64,
}

impl PollerSettings {
    pub fn address_of(&self, node: usize) -> u8 {
        if self.nodes == 1 { 0 } else { node as u8 + 1 }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Node {
    /// Its long address, once it is found.
    pub address: Option<[u8; 5]>,
    pub has_error: bool,
    pub status: [u8; 2],
    /// When values last came, until the module has taken that.
    pub sampled_at: Option<u64>,
    heard_at: u64,
    preambles: u8,
    has_command_9: bool,
    is_bursting: bool,
    has_burst_command: bool,
    refuses_burst_mode: bool,
}

/// A unit code, and the bits of a value.
#[derive(Clone, Copy)]
pub struct Reading(pub u8, pub u32);

impl Default for Reading {
    fn default() -> Self {
        Self(0, NO_VALUE)
    }
}

#[derive(Default)]
pub struct Poller {
    settings: PollerSettings,
    pub nodes: [Node; MAX_NODES],
    pub readings: [Reading; MAX_NODES],
    next: usize,
}

impl Poller {
    /// Returns whether it has started afresh.
    pub fn configure(&mut self, settings: PollerSettings) -> bool {
        let before = std::mem::replace(&mut self.settings, settings);
        for node in 0..MAX_NODES {
            if before.nodes != settings.nodes || !self.is_enabled(node) {
                self.forget(node, Node::default());
            }
            self.nodes[node].refuses_burst_mode &= before == settings;
        }
        before.nodes != settings.nodes
    }

    pub fn is_enabled(&self, node: usize) -> bool {
        node < self.settings.nodes && self.settings.disabled >> node & 1 == 0
    }

    /// The places in `readings` that a node fills.
    fn slots(&self, node: usize) -> std::ops::Range<usize> {
        if self.settings.nodes == 1 && node == 0 { 0..4 } else { node..node + 1 }
    }

    fn forget(&mut self, node: usize, rest: Node) {
        self.nodes[node] = rest;
        if self.settings.nodes != 1 || !(1..4).contains(&node) {
            let slots = self.slots(node);
            self.readings[slots].fill(Reading::default());
        }
    }

    /// From when a node is to be asked, the command, and its data.
    fn job(&self, index: usize) -> (u64, u8, &'static [u8]) {
        let (node, settings) = (&self.nodes[index], &self.settings);
        let is_to_burst = settings.burst_address == Some(settings.address_of(index));
        let must_switch = !node.refuses_burst_mode
            && if settings.stops_bursts {
                node.is_bursting
            } else {
                is_to_burst && !node.is_bursting
            };
        match node.address {
            _ if !self.is_enabled(index) => (NEVER, 0, &[]),
            None => (0, 0, &[]),
            _ if must_switch && node.is_bursting => (0, 109, &[0]),
            _ if must_switch && node.has_burst_command => (0, 109, &[1]),
            _ if must_switch => (0, 108, &[3]),
            _ if !settings.polls => {
                (node.heard_at.saturating_add(settings.status_interval), 0, &[])
            }
            _ if node.has_command_9 => (0, 9, &DYNAMIC_VARIABLES[..self.slots(index).len()]),
            _ => (0, 3, &[]),
        }
    }

    pub fn due(&self) -> u64 {
        (0..self.settings.nodes).map(|node| self.job(node).0).min().unwrap_or(NEVER)
    }

    /// The request for the next node in turn.
    pub fn request(&mut self, bit: u64) -> Option<(usize, Frame)> {
        let count = self.settings.nodes;
        let mut order = (0..count).map(|step| (self.next + step) % count);
        let node = order.find(|&node| self.job(node).0 <= bit)?;
        let (_, command, data) = self.job(node);
        let mut frame = match self.nodes[node].address.filter(|_| command != 0) {
            Some(address) => Frame::new(Kind::Request, &address, command),
            None => Frame::new(Kind::Request, &[self.settings.address_of(node)], command),
        };
        frame.extend(data);
        self.next = node + 1;
        Some((node, frame))
    }

    fn node_of(&self, frame: &Frame) -> Option<usize> {
        let nodes = &self.nodes[..self.settings.nodes];
        nodes.iter().position(|node| node.address.is_some_and(|own| frame.has_address(&own)))
    }

    /// What the slave has asked for in its identity.
    pub fn preambles_for(&self, request: &Frame) -> u8 {
        self.node_of(request).map_or(0, |node| self.nodes[node].preambles)
    }

    pub fn hear_burst(&mut self, bit: u64, frame: &Frame) {
        let Some(node) = self.node_of(frame) else { return };
        self.nodes[node].is_bursting = true;
        if self.settings.burst_address == Some(self.settings.address_of(node)) {
            self.hear_reply(bit, node, frame);
        }
    }

    pub fn hear_reply(&mut self, bit: u64, index: usize, frame: &Frame) {
        let Some((&status, data)) = frame.payload().split_first_chunk() else { return };
        if !self.is_enabled(index) {
            return;
        }
        let node = &mut self.nodes[index];
        (node.status, node.heard_at, node.has_error) = (status, bit, false);
        node.is_bursting = frame.is_bursting();
        // An error comes without data; a warning with.
        match (frame.command(), data) {
            (0, &[_, first, second, preambles, revision, _, _, _, _, a, b, c, ..]) => {
                node.has_command_9 |= node.address.is_none() && revision >= 6;
                node.address = Some([first & 0x3f, second, a, b, c]);
                node.preambles = preambles.min(20);
            }
            (108 | 109, []) => node.refuses_burst_mode = true,
            (108 | 109, _) => node.has_burst_command = frame.command() == 108,
            (9, []) => node.has_command_9 = false,
            (1, _) => self.store(bit, index, 0, data),
            (3, _) => {
                // They follow the loop current, and end with the last one that the device has.
                let mut variables = data.get(4..).unwrap_or_default().chunks(5);
                for variable in 0..DYNAMIC_VARIABLES.len() {
                    self.store(bit, index, variable, variables.next().unwrap_or_default());
                }
            }
            (9, [_, slots @ ..]) => {
                // A burst frame has whichever variables the device was told to send.
                for slot in slots.chunks_exact(8) {
                    if let Some(variable) =
                        DYNAMIC_VARIABLES.iter().position(|&code| code == slot[0])
                    {
                        self.store(bit, index, variable, &slot[2..7]);
                    }
                }
            }
            _ => {}
        }
    }

    /// Takes the unit code and the value of PV, SV, TV or QV, if there is a register for it.
    fn store(&mut self, bit: u64, node: usize, variable: usize, bytes: &[u8]) {
        let Some(slot) = self.slots(node).nth(variable) else { return };
        self.readings[slot] = match *bytes {
            [unit, a, b, c, d] if unit != NOT_USED => {
                Reading(unit, u32::from_be_bytes([a, b, c, d]))
            }
            _ => Reading::default(),
        };
        self.nodes[node].sampled_at = Some(bit);
    }

    /// A try has failed. After the last one the node has to be found again, as it may be another.
    pub fn fail(&mut self, index: usize, code: u8, was_last: bool) {
        if !self.is_enabled(index) {
            return;
        }
        self.nodes[index].status = [code, 0];
        if was_last {
            let Node { address, has_error, status, .. } = self.nodes[index];
            let has_error = has_error || address.is_some();
            self.forget(index, Node { has_error, status, ..Node::default() });
        }
    }
}

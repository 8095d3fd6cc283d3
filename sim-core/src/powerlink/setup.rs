//! The description of a POWERLINK network, and the time that its cycle takes.

use super::nmt::USUAL_THRESHOLD;
use super::wire::{ETHERNET_HEADER, PDO_HEADER, SHORTEST_FRAME};
use crate::Time;
use crate::setup::Setup;

/// The most payload in a PReq or PRes.
pub const MAX_PAYLOAD: usize = 1490;
/// The gap between two frames at 100 Mbit/s.
const FRAME_GAP: Time = Time::from_nanos(960);
/// How long after the system tick the SoC starts (X20AI2438 data sheet, 3.4.1.3).
pub(crate) const SOC_DELAY: Time = Time::from_micros(20);

/// A network. The controller is its managing node.
#[derive(Clone, Debug)]
pub struct PowerlinkSetup {
    /// The cycle.
    pub cycle: Time,
    /// The threshold of all error counters; 0 turns their reactions off.
    pub error_threshold: u32,
    /// The most bytes of an asynchronous frame, after its Ethernet header.
    pub async_mtu: u16,
    /// The cycles in a round of the multiplexed nodes.
    pub multiplex: u8,
    /// What a hub adds in each direction.
    pub hub_delay: Time,
    /// From the end of a frame to the managing node's next one, besides the gap.
    pub turnaround: Time,
    /// How long the managing node listens before it starts.
    pub not_active_wait: Time,
    /// How long it stays in PRE_OPERATIONAL_1 at least.
    pub boot_wait: Time,
    /// From one SoA to the next there.
    pub reduced_cycle: Time,
    /// How long a node listens before it goes to BASIC_ETHERNET.
    pub basic_ethernet_timeout: Time,
    /// The controlled nodes, in the order of the cable.
    pub nodes: Vec<NodeSetup>,
}

impl PowerlinkSetup {
    /// A network with the defaults, and no nodes.
    pub fn new(cycle: Time) -> Self {
        Self {
            cycle,
            error_threshold: USUAL_THRESHOLD,
            async_mtu: 300,
            multiplex: 8,
            hub_delay: Time::from_micros(1),
            turnaround: Time::from_micros(1),
            not_active_wait: Time::from_millis(100),
            boot_wait: Time::from_millis(500),
            reduced_cycle: Time::from_micros(144),
            basic_ethernet_timeout: Time::from_secs(5),
            nodes: Vec::new(),
        }
    }

    /// From the end of a frame of the managing node until a node's answer starts to arrive.
    pub(super) fn response_time(&self, node: &NodeSetup) -> Time {
        (self.hub_delay * node.hubs.into() + node.cable_delay) * 2 + node.latency
    }

    /// From the end of a frame to the managing node's next one.
    pub(super) fn pause(&self) -> Time {
        FRAME_GAP + self.turnaround
    }

    pub(super) fn longest_asnd(&self) -> Time {
        frame_time(ETHERNET_HEADER + usize::from(self.async_mtu))
    }

    pub(super) fn multiplexes(&self) -> bool {
        self.nodes.iter().any(|node| node.slot.is_some())
    }
}

/// One controlled node.
#[derive(Clone, Debug)]
pub struct NodeSetup {
    /// 1 to 239.
    pub number: u8,
    /// The module that stands for it: station 1 of its X2X Link.
    pub module: usize,
    /// The hubs between it and the managing node.
    pub hubs: u32,
    /// What the cables between them add in each direction.
    pub cable_delay: Time,
    /// From the end of a request to the start of its answer.
    pub latency: Time,
    /// How long the managing node waits for that.
    pub response_timeout: Time,
    /// If it is multiplexed: the cycle of a round, from 0, in which it is polled.
    pub slot: Option<u8>,
    /// From power-on to NOT_ACTIVE.
    pub boot_time: Time,
    /// From EnableReadyToOperate to READY_TO_OPERATE.
    pub ready_time: Time,
}

impl NodeSetup {
    /// Whether it gets a PReq in this cycle of a round.
    #[inline]
    pub(super) fn is_polled_in(&self, slot: u8) -> bool {
        self.slot.is_none_or(|own| own == slot)
    }
}

/// How long a frame of this many bytes, without its checksum, takes at 100 Mbit/s.
pub fn frame_time(bytes: usize) -> Time {
    const PREAMBLE: usize = 8;
    const CHECKSUM: usize = 4;
    Time::from_nanos(80 * (PREAMBLE + bytes.max(SHORTEST_FRAME) + CHECKSUM) as u64)
}

/// The time that polling one node takes.
#[derive(Clone, Copy, Debug)]
pub struct Poll {
    /// The payload of the PReq.
    pub output_bytes: usize,
    /// The payload of the PRes.
    pub input_bytes: usize,
    /// The two frames.
    pub frames: Time,
    /// Between them.
    pub response: Time,
    /// With the pause that follows.
    pub total: Time,
    /// The same if the node does not answer.
    pub unanswered: Time,
}

/// What uses the time of a cycle.
#[derive(Clone, Debug)]
pub struct CycleBudget {
    /// The SoC, and the pause after it.
    pub start: Time,
    /// Each node's poll.
    pub polls: Vec<Poll>,
    /// The polls of the fullest cycle.
    pub polling: Time,
    /// The same if no node answers.
    pub polling_unanswered: Time,
    /// The SoA and the longest answer.
    pub asynchronous: Time,
}

impl CycleBudget {
    /// The shortest cycle that holds.
    pub fn shortest_cycle(&self) -> Time {
        self.start + self.polling + self.asynchronous
    }
}

impl Setup {
    /// Each module of an X2X Link behind a node, with its output and its input bytes.
    pub(super) fn pdo_sizes(&self, link: usize) -> impl Iterator<Item = (usize, usize, usize)> {
        (0..self.modules.len()).filter(move |&module| self.modules[module].link == link).map(
            |module| {
                let images = self.images(module);
                // A NetworkStatus byte leads each input image.
                (module, images.output.size(), images.input.size() + 1)
            },
        )
    }

    /// What uses the time of the POWERLINK cycle.
    pub fn cycle_budget(&self) -> Option<CycleBudget> {
        let network = self.powerlink.as_ref()?;
        let poll = |node: &NodeSetup| {
            let sizes = self.pdo_sizes(self.modules[node.module].link);
            let (output_bytes, input_bytes) =
                sizes.fold((0, 0), |sums, (_, output, input)| (sums.0 + output, sums.1 + input));
            let (request, response) =
                (frame_time(PDO_HEADER + output_bytes), network.response_time(node));
            let frames = request + frame_time(PDO_HEADER + input_bytes);
            let total = frames + response + network.pause();
            Poll {
                output_bytes,
                input_bytes,
                frames,
                response,
                total,
                unanswered: total.max(request + node.response_timeout + network.pause()),
            }
        };
        let polls: Vec<Poll> = network.nodes.iter().map(poll).collect();
        let fullest = |time: fn(&Poll) -> Time| {
            let in_slot = |slot| {
                network
                    .nodes
                    .iter()
                    .zip(&polls)
                    .filter(|(node, _)| node.is_polled_in(slot))
                    .fold(Time::ZERO, |sum, (_, poll)| sum + time(poll))
            };
            (0..network.multiplex).map(in_slot).max().unwrap_or_default()
        };
        let (polling, polling_unanswered) =
            (fullest(|poll| poll.total), fullest(|poll| poll.unanswered));
        let slowest =
            polls.iter().map(|poll| poll.response).max().unwrap_or_default().max(network.pause());
        let asynchronous = frame_time(0) + slowest + network.longest_asnd() + FRAME_GAP;
        Some(CycleBudget {
            start: frame_time(0) + network.pause(),
            polls,
            polling,
            polling_unanswered,
            asynchronous,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn frames_take_their_bits_at_100_mbit() {
        let times =
            [0, 176, PDO_HEADER + MAX_PAYLOAD, 14 + 300].map(|bytes| frame_time(bytes).nanos());
        assert_eq!(times, [5760, 15_040, 122_080, 26_080]);
    }
}

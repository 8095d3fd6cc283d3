//! How the bus runs while nothing is wrong: a whole frame at a time.

use x2xsim_core::Time;
use x2xsim_core::probe::{Probe, Topics};

use super::bus::Mode;
use super::controller::Phase;
use super::frame::INTERMISSION_BITS;
use super::node::Node;
use super::{CanBus, Frame};

impl CanBus {
    #[inline]
    fn bit(&self) -> Time {
        self.common_bit.unwrap_or_default()
    }

    /// Starts the frame that wins, if any node has one.
    #[inline]
    pub(super) fn arbitrate(&mut self, now: Time, probe: &mut Probe<'_>) {
        let (mut winner, mut is_tie): (Option<(usize, Frame)>, _) = (None, false);
        for (index, node) in self.nodes.iter_mut().enumerate() {
            let own = node.contend(now);
            node.controller.is_transmitter = own.is_some();
            match (own, winner) {
                (None, _) => {}
                (Some(frame), Some((_, best))) if frame.rank() >= best.rank() => {
                    is_tie |= frame.rank() == best.rank()
                }
                (Some(frame), _) => (winner, is_tie) = (Some((index, frame)), false),
            }
        }
        match winner {
            None => self.rest(now),
            Some(_) if is_tie => {
                self.mode = Mode::BitLevel;
                self.start_frames(now, probe);
            }
            Some((sender, frame)) => {
                self.mode = Mode::Flight { start: now, sender, frame };
                self.next_event =
                    now + self.bit() * (frame.length() - u32::from(INTERMISSION_BITS)).into();
            }
        }
    }

    /// Ends the frame in flight.
    #[inline]
    pub(super) fn land(
        &mut self,
        start: Time,
        sender: usize,
        frame: &Frame,
        probe: &mut Probe<'_>,
    ) {
        let (now, bit) = (self.next_event, self.bit());
        let idle_at = now + bit * INTERMISSION_BITS.into();
        for (index, node) in self.nodes.iter_mut().enumerate().filter(|(_, node)| node.is_enabled())
        {
            node.controller.is_transmitter = index == sender;
            node.controller.succeed();
            if index == sender {
                node.confirm()
            } else {
                node.deliver(now, frame)
            }
            node.go_idle(idle_at);
        }
        if probe.wants(Topics::FRAMES) {
            self.capture.frame(start, frame, probe);
        }
        if probe.wants(Topics::WIRES) {
            self.capture.levels(start, bit, frame, probe);
        }
        self.rest(idle_at);
    }

    #[inline]
    pub(super) fn rest(&mut self, idle_at: Time) {
        self.mode = Mode::Between { idle_at };
        self.plan(idle_at);
    }

    #[inline]
    pub(super) fn plan(&mut self, earliest: Time) {
        self.next_event =
            self.nodes.iter().map(Node::next_work).fold(Time::NEVER, Time::min).max(earliest);
    }

    /// Has the controllers follow the current frame or intermission from its start, so that a change
    /// can hit it in the middle.
    pub(super) fn catch_up_bit_by_bit(&mut self, probe: &mut Probe<'_>) {
        let intermission = self.bit() * INTERMISSION_BITS.into();
        let enabled = self.nodes.iter_mut().filter(|node| node.is_enabled());
        match std::mem::take(&mut self.mode) {
            Mode::Flight { start, .. } => {
                for node in enabled {
                    let own =
                        node.outbox.front().copied().filter(|_| node.controller.is_transmitter);
                    node.begin_frame(start, own);
                }
                self.next_event = start;
            }
            Mode::Between { idle_at } if self.now < idle_at => {
                self.next_event = idle_at - intermission;
                for node in enabled {
                    node.controller.phase = Phase::Intermission(0);
                    node.restart_clock(self.next_event);
                }
            }
            _ => return,
        }
        self.advance(self.now, probe);
    }
}

//! How the bus runs while something is wrong: each controller on its own bit clock.

use x2xsim_core::Time;
use x2xsim_core::probe::{Probe, Topics};

use super::CanBus;
use super::controller::{Outcome, Phase};

impl CanBus {
    /// Ends the bits that end at `now`, and goes back to whole frames if it can.
    #[inline(never)]
    pub(super) fn step_bits(&mut self, now: Time, probe: &mut Probe<'_>) {
        self.capture.start(probe);
        let watched_segment = self.nodes.first().map_or(0, |node| node.segment);
        let (mut sent, mut is_idle) = (None, true);
        for (index, node) in self.nodes.iter_mut().enumerate() {
            if node.is_busy() && node.next_work() <= now {
                let (was_bus_off, own) =
                    (node.controller.is_bus_off(), node.outbox.front().copied());
                let outcome = node.end_bit(now);
                if outcome == Outcome::Sent && node.segment == watched_segment {
                    sent = own.map(|frame| (node.frame_start, frame));
                } else if index == 0 && probe.wants(Topics::FRAMES) {
                    self.capture.trouble(now, outcome, was_bus_off, &node.controller, probe);
                }
            }
            is_idle &= !node.is_busy() && node.level;
        }
        if let Some((start, frame)) = sent.filter(|_| probe.wants(Topics::FRAMES)) {
            self.capture.frame(start, &frame, probe);
        }
        if is_idle && self.common_bit.is_some() {
            self.capture.level(now, true, probe);
            self.rest(now);
        } else {
            self.start_frames(now, probe);
        }
    }

    /// Lets idle nodes start, and shows each node the level that results.
    pub(super) fn start_frames(&mut self, now: Time, probe: &mut Probe<'_>) {
        let segments = &mut self.hubs.segments;
        segments.iter_mut().for_each(|segment| segment.is_dominant = segment.is_stuck);
        for node in &mut self.nodes {
            if !node.is_busy()
                && let Some(frame) = node.contend(now)
            {
                node.begin_frame(now, Some(frame));
            }
            let (segment, controller) = (&mut segments[node.segment], &node.controller);
            let is_hit =
                segment.is_noisy && controller.is_transmitter && controller.phase == Phase::Tail(0);
            segment.is_dominant |= is_hit || !controller.output();
        }
        for node in &mut self.nodes {
            let segment = &segments[node.segment];
            node.see(now, segment.is_shorted || !segment.is_dominant);
        }
        if let Some(node) = self.nodes.first() {
            self.capture.level(now, node.level, probe);
        }
        self.plan(now);
    }
}

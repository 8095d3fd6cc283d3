//! The frames of a cycle as a tap at the managing node's port sees them, with their times.

use super::setup::frame_time;
use super::wire::{Body, Frame};
use crate::Time;
use crate::probe::{Event, LinkType, Probe, Topics};

/// Builds bytes only if somebody listens.
#[derive(Default)]
pub(super) struct Cable {
    /// When the next frame starts.
    pub time: Time,
    bytes: Vec<u8>,
}

impl Cable {
    /// Shows a frame, and lets it and the time `then` pass.
    #[inline]
    pub fn carry(
        &mut self,
        source: u8,
        destination: u8,
        then: Time,
        probe: &mut Probe<'_>,
        body: impl FnOnce() -> Body,
    ) {
        if probe.wants(Topics::FRAMES) {
            Frame::new(source, destination, body()).encode(&mut self.bytes);
            probe.emit(Topics::FRAMES, self.time, || Event::Frame {
                network: "powerlink",
                link_type: LinkType::Ethernet,
                bytes: &self.bytes,
            });
            self.time += frame_time(self.bytes.len()) + then;
        }
    }
}

//! What a probe at the first module's hub shows.

use x2xsim_core::Time;
use x2xsim_core::probe::{Event, LinkType, Probe, Topics};

use super::Frame;
use super::controller::{Controller, Outcome, Violation};

/// SocketCAN's flags in the identifier, and its classes of error frame.
const EXTENDED: u32 = 0x8000_0000;
const REMOTE: u32 = 0x4000_0000;
const ERROR: u32 = 0x2000_0000;
const PROTOCOL: u32 = 0x008;
const NO_ACKNOWLEDGMENT: u32 = 0x020;
const BUS_OFF: u32 = 0x040;
const RESTARTED: u32 = 0x100;
const COUNTERS: u32 = 0x200;

#[derive(Default)]
pub(super) struct Capture {
    /// Such as `can.CAN`.
    pub name: String,
    level: Option<bool>,
    last_record: Time,
}

impl Capture {
    /// The bus is idle before the run.
    #[inline]
    pub fn start(&mut self, probe: &mut Probe<'_>) {
        if self.level.is_none() {
            self.level(Time::ZERO, true, probe);
        }
    }

    #[inline]
    pub fn level(&mut self, time: Time, level: bool, probe: &mut Probe<'_>) {
        if probe.wants(Topics::WIRES) && self.level.replace(level) != Some(level) {
            probe.emit(Topics::WIRES, time, || Event::Wire { name: &self.name, level });
        }
    }

    /// The bits of a frame that has gone through undisturbed.
    #[cold]
    pub fn levels(&mut self, start: Time, bit: Time, frame: &Frame, probe: &mut Probe<'_>) {
        (0..)
            .zip(frame.levels())
            .for_each(|(place, level)| self.level(start + bit * place, level, probe));
    }

    #[cold]
    pub fn frame(&mut self, start: Time, frame: &Frame, probe: &mut Probe<'_>) {
        let flags =
            u32::from(frame.is_extended()) * EXTENDED + u32::from(frame.is_remote()) * REMOTE;
        self.record(start, frame.id() | flags, frame.data(), probe);
    }

    /// Reports an error, bus-off or recovery of the module's controller, as a Linux driver would.
    #[cold]
    pub fn trouble(
        &mut self,
        now: Time,
        outcome: Outcome,
        was_bus_off: bool,
        controller: &Controller,
        probe: &mut Probe<'_>,
    ) {
        // The kind of a protocol error is in byte 2, and its place in byte 3.
        let (class, kind, place) = match outcome {
            Outcome::Error(Violation::Bit) => (PROTOCOL, 1, 0),
            Outcome::Error(Violation::Form) => (PROTOCOL, 2, 0),
            Outcome::Error(Violation::Stuff) => (PROTOCOL, 4, 0),
            Outcome::Error(Violation::Crc) => (PROTOCOL, 0, 8),
            Outcome::Error(Violation::Acknowledgment) => (NO_ACKNOWLEDGMENT, 0, 0),
            _ => (0, 0, 0),
        };
        let change = match (was_bus_off, controller.is_bus_off()) {
            (false, true) => BUS_OFF,
            (true, false) => RESTARTED,
            _ => 0,
        };
        if class | change != 0 {
            let [tec, rec] = [controller.tec, controller.rec].map(|count| count.min(255) as u8);
            self.record(
                now,
                ERROR | COUNTERS | class | change,
                &[0, 0, kind, place, 0, 0, tec, rec],
                probe,
            );
        }
    }

    fn record(&mut self, time: Time, id: u32, data: &[u8], probe: &mut Probe<'_>) {
        let mut bytes = [0; 16];
        bytes[..4].copy_from_slice(&id.to_be_bytes());
        bytes[4] = data.len() as u8;
        bytes[8..][..data.len()].copy_from_slice(data);
        // A passive module can see an error in a frame that goes through all the same.
        self.last_record = self.last_record.max(time);
        probe.emit(Topics::FRAMES, self.last_record, || Event::Frame {
            network: &self.name,
            link_type: LinkType::SocketCan,
            bytes: &bytes,
        });
    }
}

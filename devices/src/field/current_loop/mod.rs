//! A 4 to 20 mA loop, with the converter that reads it and the HART network on it.
//!
//! The loop current is a function of time between two changes. Whatever integrates it is brought up
//! to date just before each change, so that results do not depend on who looks, or how often.

mod circuit;
mod supply;

use std::collections::VecDeque;

pub use circuit::{Circuit, End, Trouble, UNLIMITED};
pub(crate) use supply::Supply;
use x2xsim_core::probe::{Probe, Topics};
use x2xsim_core::{Fidelity, Time};

use super::analog::{Conversion, Converter, Input, Piece};
use super::hart::{Answer, Frame, Kind, Master, Network, Tone};

/// The kinds of line at the terminals of an input and of an output.
pub const INPUT_KIND: &str = "current input";
pub const OUTPUT_KIND: &str = "current output";

/// What has become of the requests of a device that is a master.
pub struct MasterDevice {
    name: String,
    /// Its place in the network.
    pub place: usize,
    pub replies: u64,
    pub failures: u64,
    /// The response code and the device status of the last answer.
    pub status: u16,
    /// Its answers and the burst frames that it hears are kept here, once this is `Some`.
    pub inbox: Option<VecDeque<Answer>>,
}

#[derive(Default)]
pub struct CurrentLoop {
    pub circuit: Circuit,
    pub hart: Network,
    pub secondary_master: Option<MasterDevice>,
    converter: Option<Converter>,
    fidelity: Fidelity,
    /// When the network next acts.
    hart_due: Time,
    /// When the network or the converter does. It is zero until the loop is first advanced.
    due: Time,
    has_started: bool,
}

struct Terminals<'a> {
    circuit: &'a Circuit,
    hart: &'a Network,
}

impl Input for Terminals<'_> {
    fn pieces(&self, from: Time, to: Time, sink: &mut dyn FnMut(Piece)) {
        self.circuit.pieces(from, to, sink);
    }

    fn tones(&self, sink: &mut dyn FnMut(Tone<'_>)) {
        self.hart.tones(sink);
    }
}

impl CurrentLoop {
    /// Connects a module, which has no power yet.
    pub(crate) fn attach(&mut self, end: End, fidelity: Fidelity) {
        (self.circuit.supplies[end as usize], self.fidelity) = (Some(false), fidelity);
    }

    pub fn attach_secondary_master(&mut self, name: &str, master: Master) {
        let (name, place) = (name.to_owned(), self.hart.masters.len());
        self.hart.masters.push(master);
        self.secondary_master =
            Some(MasterDevice { name, place, replies: 0, failures: 0, status: 0, inbox: None });
    }

    #[inline]
    pub fn next_event(&self) -> Time {
        self.due
    }

    /// Runs all that happens up to and at `now`.
    #[inline]
    pub fn advance(&mut self, now: Time, probe: &mut Probe<'_>) {
        if self.due <= now {
            self.run(now, probe);
        }
    }

    fn run(&mut self, now: Time, probe: &mut Probe<'_>) {
        if !std::mem::replace(&mut self.has_started, true) {
            self.hart.announce(probe);
            self.change(Time::ZERO, |_, _| {});
        }
        while self.due <= now {
            let time = self.due;
            if time != self.hart_due {
                self.feed_converter(time);
                self.plan(self.hart_due);
            } else if self.hart.has_carrier() {
                let fidelity = self.fidelity;
                self.change(time, |circuit, hart| hart.end_carrier(fidelity, circuit, probe));
            } else {
                self.hart.act(&self.circuit);
                self.plan(self.hart.due());
            }
        }
        self.collect_answers(now, probe);
    }

    /// Changes the circuit or the network at `now`, up to which the loop has been advanced.
    pub fn change(&mut self, now: Time, change: impl FnOnce(&mut Circuit, &mut Network)) {
        self.feed_converter(now);
        self.hart.settle(now, &self.circuit);
        change(&mut self.circuit, &mut self.hart);
        self.hart.follow(now, &mut self.circuit);
        self.plan(self.hart.due());
    }

    /// Gives orders to a master. The loop has been advanced to the time that it is told.
    pub(crate) fn with_master(&mut self, place: usize, act: impl FnOnce(&mut Master)) {
        act(&mut self.hart.masters[place]);
        self.plan(self.hart.due());
    }

    /// Hands a request to the secondary master. The loop has been advanced to `now`.
    pub fn request(&mut self, now: Time, frame: Frame) {
        if let Some(MasterDevice { place, .. }) = self.secondary_master {
            self.with_master(place, |master| master.request(now, frame));
        }
    }

    fn plan(&mut self, hart_due: Time) {
        self.hart_due = hart_due;
        self.due = hart_due.min(self.converter.as_ref().map_or(Time::NEVER, Converter::due));
    }

    fn feed_converter(&mut self, to: Time) {
        if let Some(converter) = &mut self.converter {
            let has_failed = self.circuit.has(Trouble::ConverterError(End::Input));
            converter.feed(to, &Terminals { circuit: &self.circuit, hart: &self.hart }, has_failed);
        }
    }

    fn collect_answers(&mut self, now: Time, probe: &mut Probe<'_>) {
        let Some(device) = &mut self.secondary_master else { return };
        for answer in self.hart.masters[device.place].answers.drain(..) {
            if answer.frame.kind() == Kind::Reply {
                device.replies += u64::from(answer.is_from_slave);
                device.failures += u64::from(!answer.is_from_slave);
                device.status = u16::from_be_bytes(answer.frame.status().unwrap_or_default());
                if probe.wants(Topics::STATES) {
                    let bytes = format!("0x{}", hex::encode(answer.frame.bytes()));
                    probe.state(now, &device.name, "received", &bytes);
                }
            }
            device.inbox.iter_mut().for_each(|inbox| inbox.push_back(answer));
        }
    }

    /// Starts the input's converter afresh, or stops it.
    pub(crate) fn set_samplerate(&mut self, now: Time, samplerate: Option<u16>) {
        self.converter = samplerate.map(|samplerate| {
            let mut current = 0.0;
            let mut add = |piece: Piece| current += piece.shape.initial();
            self.circuit.pieces(now, now + Time::NANOSECOND, &mut add);
            Converter::start(now, samplerate, self.fidelity, current)
        });
        self.plan(self.hart_due);
    }

    #[inline]
    pub(crate) fn has_conversion(&self) -> bool {
        self.converter.as_ref().is_some_and(|converter| !converter.results.is_empty())
    }

    #[inline]
    pub(crate) fn take_conversion(&mut self) -> Option<Conversion> {
        self.converter.as_mut()?.results.pop_front()
    }

    /// Whether a module's I/O supply is missing or too low.
    #[inline]
    pub(crate) fn has_supply_error(&self, end: End) -> bool {
        self.circuit.lacks_supply(end) || self.circuit.has(Trouble::SupplyDip(end))
    }
}

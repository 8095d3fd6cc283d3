//! What is on the line from the start of a carrier to its end, and what the receivers get of it.

use x2xsim_core::probe::{Event, Probe, Topics};
use x2xsim_core::{Fidelity, Time};

use super::character::{Character, Heard, PREAMBLE};
use super::frame::Frame;
use super::modem::{self, SAMPLE_RATE, SAMPLES_PER_TICK, TICKS_PER_BIT, Tone};
use super::time_of;
use crate::field::analog::{Piece, TICK_RATE, Window};

/// The demodulator makes no error while less than this many mA of other signals reach it.
const HARMLESS: f64 = 0.12;
/// The audio sample for 1 mA.
const AUDIO_SCALE: f64 = 16_384.0;

/// Who sends, by place in the network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sender {
    Master(usize),
    Slave(usize),
}

pub struct Transmission {
    pub sender: Sender,
    pub frame: Frame,
    /// Whether the sender varies the loop current. The others vary the voltage.
    pub is_current: bool,
    pub characters: Vec<Character>,
    states: Vec<u8>,
    last_tick: u64,
}

/// Stations sense a carrier at once, so transmissions overlap only if they start in the same bit.
#[derive(Default)]
pub struct Carrier {
    pub start: u64,
    pub end: u64,
    pub transmissions: Vec<Transmission>,
    /// The rest of the loop current since the start.
    pub background: Vec<Piece>,
    is_cut: bool,
    // The remaining fields only keep their memory from one carrier to the next.
    spare: Vec<Transmission>,
    edges: Vec<(Time, f64, f64)>,
    samples: Vec<f64>,
    audio: Vec<i16>,
    received: Vec<Character>,
}

impl Carrier {
    pub fn is_on(&self) -> bool {
        !self.transmissions.is_empty()
    }

    /// Starts a transmission. The bits `flipped` are wrong in its last character.
    pub fn transmit(&mut self, bit: u64, sender: Sender, sent: &Sent, flipped: u16) {
        let Sent { frame, preambles, is_current } = *sent;
        let (mut characters, mut states) =
            self.spare.pop().map(|old| (old.characters, old.states)).unwrap_or_default();
        characters.clear();
        characters.resize(preambles.into(), Character::new(PREAMBLE));
        characters.extend(frame.bytes().iter().copied().map(Character::new));
        characters.push(Character(Character::new(frame.checksum()).0 ^ flipped));
        modem::modulate(&characters, &mut states);
        let end = bit + states.len() as u64;
        (self.start, self.end) = (bit, self.end.max(end));
        let last_tick = end * TICKS_PER_BIT;
        self.transmissions.push(Transmission {
            sender,
            frame,
            is_current,
            characters,
            states,
            last_tick,
        });
    }

    /// Nothing more is heard of these senders from `now` on.
    pub fn cut(&mut self, now: Time, is_hit: impl Fn(Sender) -> bool) {
        for transmission in self.transmissions.iter_mut().filter(|own| is_hit(own.sender)) {
            transmission.last_tick = transmission.last_tick.min(now.periods(TICK_RATE));
            self.is_cut = true;
        }
    }

    pub fn tone<'a>(&self, transmission: &'a Transmission) -> Tone<'a> {
        let Transmission { states, last_tick, .. } = transmission;
        Tone { first_tick: self.start * TICKS_PER_BIT, last_tick: *last_tick, states }
    }

    /// The transmissions that were heard to their end.
    pub fn whole(&self) -> impl Iterator<Item = &Transmission> {
        let end = |own: &Transmission| (self.start + own.states.len() as u64) * TICKS_PER_BIT;
        self.transmissions.iter().filter(move |own| own.last_tick == end(own))
    }

    /// What the receivers have heard, if anything. `time_constant` is that of their high-pass.
    ///
    /// Fidelity `fast` needs the samples only where they could make a difference.
    pub fn receive(
        &mut self,
        fidelity: Fidelity,
        time_constant: f64,
        taps: &[Tap],
        probe: &mut Probe<'_>,
    ) -> Option<Heard> {
        let last_tick = self.transmissions.iter().map(|own| own.last_tick).max()?;
        let ticks = last_tick.checked_sub(self.start * TICKS_PER_BIT).filter(|&ticks| ticks > 0)?;
        let is_clean = fidelity == Fidelity::Fast
            && self.transmissions.len() == 1
            && !self.is_cut
            && self.interference(time_constant) < HARMLESS;
        if !is_clean || probe.wants(Topics::AUDIO) {
            self.sample(time_constant);
            self.samples.truncate(ticks as usize * SAMPLES_PER_TICK);
        }
        self.report(last_tick / TICKS_PER_BIT, taps, probe);
        if is_clean {
            return Some(Heard::of(&self.transmissions[0].characters));
        }
        modem::demodulate(&self.samples, &mut self.received);
        Some(Heard::of(&self.received))
    }

    pub fn switch_off(&mut self) {
        self.spare.append(&mut self.transmissions);
        self.background.clear();
        self.is_cut = false;
    }

    /// A bound on what the background adds behind the receivers' high-pass, in mA.
    fn interference(&mut self, time_constant: f64) -> f64 {
        let (start, end) = (time_of(self.start), time_of(self.end));
        self.edges.clear();
        for piece in &self.background {
            let leak = piece.shape.leak(time_constant);
            let jump = if piece.from > start { piece.shape.initial() } else { 0.0 };
            self.edges.push((piece.from, jump, leak));
            if piece.to < end {
                self.edges.push((piece.to, -piece.shape.at(piece.seconds()), -leak));
            }
        }
        self.edges.sort_unstable_by_key(|edge| edge.0);
        let (mut worst, mut leak, mut jumps, mut before) = (0.0, 0.0, 0.0, start);
        for edges in self.edges.chunk_by(|a, b| a.0 == b.0) {
            let passed = (edges[0].0 - before).secs_f64();
            jumps /= 1.0 + passed / time_constant;
            jumps += edges.iter().map(|edge| edge.1).sum::<f64>().abs();
            leak += edges.iter().map(|edge| edge.2).sum::<f64>();
            (worst, before) = (f64::max(worst, leak + jumps), edges[0].0);
        }
        worst
    }

    fn sample(&mut self, time_constant: f64) {
        let ticks = self.start * TICKS_PER_BIT..self.end * TICKS_PER_BIT;
        let count = (ticks.end - ticks.start) as usize * SAMPLES_PER_TICK;
        let window =
            Window { from: time_of(self.start), to: time_of(self.end), cells: count as f64 };
        let mut samples = std::mem::take(&mut self.samples);
        samples.clear();
        samples.resize(count, 0.0);
        self.background.iter().for_each(|&piece| window.sample(piece, &mut samples));
        for tone in self.transmissions.iter().map(|own| self.tone(own)) {
            tone.sample(tone.ticks_within(ticks.clone()), SAMPLES_PER_TICK, &mut samples);
        }
        let first = self.background.iter().filter(|piece| piece.from == window.from);
        modem::couple(&mut samples, first.map(|piece| piece.shape.initial()).sum(), time_constant);
        self.samples = samples;
    }

    fn report(&mut self, end: u64, taps: &[Tap], probe: &mut Probe<'_>) {
        if probe.wants(Topics::AUDIO) {
            self.audio.clear();
            self.audio.extend(self.samples.iter().map(|sample| (sample * AUDIO_SCALE) as i16));
            for Tap { name, .. } in taps {
                let event = || Event::Audio { port: name, rate: SAMPLE_RATE, samples: &self.audio };
                probe.emit(Topics::AUDIO, time_of(self.start), event);
            }
        }
        if probe.wants(Topics::WIRES) {
            let mut level = true;
            for (index, bit) in (self.start..=end).enumerate() {
                let is_zero = |own: &Transmission| {
                    bit < own.last_tick / TICKS_PER_BIT && own.states[index] & 1 == 0
                };
                if level == self.transmissions.iter().any(is_zero) {
                    level = !level;
                    taps.iter().for_each(|tap| tap.report_level(time_of(bit), level, probe));
                }
            }
        }
    }
}

/// What a station hands to its modem.
#[derive(Clone, Copy)]
pub struct Sent {
    pub frame: Frame,
    pub preambles: u8,
    pub is_current: bool,
}

/// The names under which the line is recorded at a module's channel.
pub struct Tap {
    /// Such as `ai.1`.
    pub name: String,
    pub wire: String,
}

impl Tap {
    pub fn report_level(&self, time: Time, level: bool, probe: &mut Probe<'_>) {
        probe.emit(Topics::WIRES, time, || Event::Wire { name: &self.wire, level });
    }
}

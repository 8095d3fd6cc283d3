//! The masters and slaves on one loop, and the half-duplex line between them.

use std::f64::consts::TAU;

use x2xsim_core::probe::{Event, LinkType, Probe, Topics};
use x2xsim_core::{Fidelity, Time};

use super::carrier::{Carrier, Sender, Sent, Tap};
use super::character::Character;
use super::frame::Kind;
use super::{Master, NEVER, Slave, Tone, hart_ip, time_of};
use crate::field::analog::Piece;
use crate::field::current_loop::Circuit;

/// What is wrong with a damaged character.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Damage {
    Parity,
    /// Two data bits, so that only the checksum shows it.
    Checksum,
    /// The stop bit.
    Framing,
}

impl Damage {
    fn flipped_bits(self) -> u16 {
        match self {
            Self::Parity => Character::PARITY_BIT,
            Self::Checksum => 0b110,
            Self::Framing => Character::STOP_BIT,
        }
    }
}

/// The faults that damage the frames of the masters, or those of the slaves.
#[derive(Default)]
struct Damaging {
    /// In the order in which they began. The last one counts.
    lasting: Vec<Damage>,
    /// The fault that has yet to hit its first frame, even if it is over.
    armed: Option<Damage>,
}

#[derive(Default)]
pub struct Network {
    pub masters: Vec<Master>,
    pub slaves: Vec<Slave>,
    taps: Vec<Tap>,
    /// The module's number and the channel of the first port, for the addresses in a capture.
    subnet: [u8; 2],
    /// That of the receivers' high-pass, in seconds.
    time_constant: f64,
    carrier: Carrier,
    /// The background has been recorded up to here.
    recorded: Time,
    is_audible: bool,
    /// For requests, and for what slaves send.
    damaging: [Damaging; 2],
    sequence: u16,
}

impl Network {
    /// Adds a module's channel, and returns the place of its master. `coupling` is in Hz.
    pub(crate) fn add_port(
        &mut self,
        name: String,
        subnet: [u8; 2],
        coupling: f64,
        master: Master,
    ) -> usize {
        if self.taps.is_empty() {
            (self.subnet, self.time_constant) = (subnet, 1.0 / (TAU * coupling));
        }
        self.taps.push(Tap { wire: format!("{name}.HART"), name });
        self.masters.push(master);
        self.masters.len() - 1
    }

    pub(crate) fn announce(&self, probe: &mut Probe<'_>) {
        self.taps.iter().for_each(|tap| tap.report_level(Time::ZERO, true, probe));
    }

    /// Begins or ends a fault that damages each frame that starts meanwhile, and at least one.
    pub fn damage(&mut self, of_slaves: bool, damage: Damage, active: bool) {
        let Damaging { lasting, armed } = &mut self.damaging[usize::from(of_slaves)];
        if active {
            lasting.push(damage);
            *armed = Some(damage);
        } else if let Some(place) = lasting.iter().rposition(|&other| other == damage) {
            lasting.remove(place);
        }
    }

    /// Begins or ends a fault that keeps a slave from hearing and sending.
    pub fn silence(&mut self, now: Time, slave: usize, active: bool) {
        let count = &mut self.slaves[slave].silencers;
        *count = count.saturating_add_signed(if active { 1 } else { -1 });
        self.carrier.cut(now, |sender| active && sender == Sender::Slave(slave));
    }

    /// Brings the slaves and the circuit into step, after a change to either.
    pub(crate) fn follow(&mut self, now: Time, circuit: &mut Circuit) {
        for slave in &mut self.slaves {
            slave.set_power(now, circuit.is_closed());
            slave.drive(circuit);
        }
        self.is_audible = circuit.carries_hart();
        self.carrier.cut(now, |_| !self.is_audible);
    }

    /// Takes in the loop current up to `now`, because it is about to change or a carrier ends.
    pub(crate) fn settle(&mut self, now: Time, circuit: &Circuit) {
        self.slaves.iter_mut().for_each(|slave| slave.settle(now, circuit));
        if self.carrier.is_on() {
            let background = &mut self.carrier.background;
            circuit.pieces(self.recorded, now, &mut |piece: Piece| background.push(piece));
            self.recorded = now;
        }
    }

    /// The tones that are part of the loop current.
    pub(crate) fn tones(&self, sink: &mut dyn FnMut(Tone<'_>)) {
        let transmissions = self.carrier.transmissions.iter();
        transmissions.filter(|own| own.is_current).for_each(|own| sink(self.carrier.tone(own)));
    }

    pub(crate) fn has_carrier(&self) -> bool {
        self.carrier.is_on()
    }

    fn due_bit(&self) -> u64 {
        if self.carrier.is_on() {
            return self.carrier.end;
        }
        let masters = self.masters.iter().map(Master::due);
        masters.chain(self.slaves.iter().map(Slave::due)).fold(NEVER, u64::min)
    }

    pub(crate) fn due(&self) -> Time {
        time_of(self.due_bit())
    }

    /// Lets the stations act that are due on a quiet line.
    pub(crate) fn act(&mut self, circuit: &Circuit) {
        let bit = self.due_bit();
        for place in 0..self.masters.len() {
            if self.masters[place].due() == bit
                && let Some(sent) = self.masters[place].act(bit)
            {
                self.transmit(bit, Sender::Master(place), &sent);
            }
        }
        for place in 0..self.slaves.len() {
            if self.slaves[place].due() == bit
                && let Some(sent) = self.slaves[place].act(bit, circuit)
            {
                self.transmit(bit, Sender::Slave(place), &sent);
            }
        }
    }

    fn transmit(&mut self, bit: u64, sender: Sender, sent: &Sent) {
        let damaging = &mut self.damaging[usize::from(sent.frame.kind() != Kind::Request)];
        let damage = damaging.armed.take().or(damaging.lasting.last().copied());
        self.carrier.transmit(bit, sender, sent, damage.map_or(0, Damage::flipped_bits));
        self.recorded = time_of(bit);
        self.carrier.cut(self.recorded, |_| !self.is_audible);
    }

    /// Passes on what was heard to all stations.
    pub(crate) fn end_carrier(
        &mut self,
        fidelity: Fidelity,
        circuit: &Circuit,
        probe: &mut Probe<'_>,
    ) {
        self.capture(probe);
        let heard = self.carrier.receive(fidelity, self.time_constant, &self.taps, probe);
        let (bit, transmissions) = (self.carrier.end, &self.carrier.transmissions);
        let sent_by = |sender| {
            transmissions.iter().find(|own| own.sender == sender).map(|own| own.frame.kind())
        };
        for (place, master) in self.masters.iter_mut().enumerate() {
            master.hear(bit, heard.as_ref(), sent_by(Sender::Master(place)).is_some());
        }
        for (place, slave) in self.slaves.iter_mut().enumerate() {
            slave.hear(bit, heard.as_ref(), sent_by(Sender::Slave(place)), circuit);
        }
        self.carrier.switch_off();
    }

    fn capture(&mut self, probe: &mut Probe<'_>) {
        if !probe.wants(Topics::FRAMES) {
            return;
        }
        for own in self.carrier.whole() {
            self.sequence = self.sequence.wrapping_add((own.frame.kind() != Kind::Reply).into());
            let checksum = own.characters.last().map_or(0, |character| character.byte());
            let bytes = &hart_ip::packet(&own.frame, checksum, self.subnet, self.sequence);
            let (network, link_type) = (&self.taps[0].name, LinkType::Ethernet);
            let event = || Event::Frame { network, link_type, bytes };
            probe.emit(Topics::FRAMES, time_of(self.carrier.start), event);
        }
    }
}

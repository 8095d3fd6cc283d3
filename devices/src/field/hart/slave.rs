//! A field device: its process side, its addresses and its data link.

use x2xsim_core::Time;

use super::carrier::Sent;
use super::character::Heard;
use super::frame::{DYNAMIC_VARIABLES, Frame, Kind};
use super::travel::Travel;
use super::{LINK_GRANT, LINK_QUIET, NEVER, bit_after, bits_in, time_of};
use crate::field::analog::Analog;
use crate::field::current_loop::Circuit;

/// The bits of the second status byte.
mod status {
    pub const MALFUNCTION: u8 = 0x80;
    pub const CONFIGURATION_CHANGED: u8 = 0x40;
    pub const COLD_START: u8 = 0x20;
    pub const MORE_STATUS: u8 = 0x10;
    pub const CURRENT_FIXED: u8 = 0x08;
    pub const CURRENT_SATURATED: u8 = 0x04;
    pub const OTHER_OUT_OF_LIMITS: u8 = 0x02;
    pub const PV_OUT_OF_LIMITS: u8 = 0x01;
}

/// What command 0 tells.
#[derive(Clone, Copy, Debug)]
pub struct Identity {
    /// 5 or 7.
    pub revision: u8,
    pub manufacturer: u16,
    /// In revision 5 the manufacturer and the device type, in 7 the expanded device type.
    pub device_type: [u8; 2],
    pub device_id: [u8; 3],
    pub device_revision: u8,
    pub software_revision: u8,
    pub hardware_revision: u8,
    /// What it asks for in requests, and sends in replies.
    pub preambles: u8,
}

impl Identity {
    fn long_address(&self) -> [u8; 5] {
        let ([first, second], [a, b, c]) = (self.device_type, self.device_id);
        [first & 0x3f, second, a, b, c]
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub unit: u8,
    pub value: Analog,
}

#[derive(Clone, Debug)]
pub enum Purpose {
    /// Drives the loop current from its first variable. All currents are in mA.
    Transmitter { variables: Vec<Variable>, saturation: (f64, f64), multidrop_current: f64 },
    /// Reads its setpoint from the loop current, which also powers it, and moves there.
    Positioner { unit: u8, min_current: f64, travel: Travel },
}

/// What a slave keeps without power.
#[derive(Clone, Debug)]
pub struct SlaveSetup {
    pub identity: Identity,
    pub purpose: Purpose,
    pub polling_address: u8,
    /// Whether the loop current follows the first variable.
    pub is_analog: bool,
    /// The first variable at 4 mA and at 20 mA.
    pub range: (f64, f64),
    /// The values of PV, SV, TV and QV that the sensors can measure.
    pub limits: [(f64, f64); 4],
    /// Tag, descriptor and date, as commands 13 and 18 carry them.
    pub labels: [u8; 21],
    pub message: [u8; 24],
    pub is_write_protected: bool,
    pub response_time: Time,
    pub burst_command: u8,
    pub is_bursting: bool,
}

pub struct Slave {
    pub(super) setup: SlaveSetup,
    /// Its place among the circuit's sources or loads.
    place: usize,
    pub has_malfunction: bool,
    /// How many faults silence it.
    pub(super) silencers: u32,
    pub(super) fixed_current: Option<f64>,
    pub(super) change_counter: u16,
    /// The status bits that each master is told separately; the primary's come last.
    flags: [u8; 2],
    pub(super) burst_codes: Vec<u8>,
    /// Whether a command has changed what the loop current should be.
    pub(super) has_new_current: bool,
    is_powered: bool,
    reply: Option<(u64, Frame)>,
    burst_at: u64,
    bursts_to_primary: bool,
}

impl Slave {
    pub fn new(setup: SlaveSetup, place: usize) -> Self {
        Self {
            setup,
            place,
            has_malfunction: false,
            silencers: 0,
            fixed_current: None,
            change_counter: 0,
            flags: [status::COLD_START; 2],
            burst_codes: DYNAMIC_VARIABLES.to_vec(),
            has_new_current: true,
            is_powered: false,
            reply: None,
            burst_at: NEVER,
            bursts_to_primary: false,
        }
    }

    pub fn set_variable(&mut self, index: usize, value: Analog) {
        if let Purpose::Transmitter { variables, .. } = &mut self.setup.purpose {
            (variables[index].value, self.has_new_current) = (value, true);
        }
    }

    /// The current that it is held at, whatever its variable does.
    pub(super) fn held_current(&self) -> Option<f64> {
        match self.setup.purpose {
            Purpose::Transmitter { multidrop_current, .. } if !self.setup.is_analog => {
                Some(multidrop_current)
            }
            _ => self.fixed_current,
        }
    }

    /// Has the circuit carry the current that a transmitter now asks for.
    pub(super) fn drive(&mut self, circuit: &mut Circuit) {
        if std::mem::take(&mut self.has_new_current)
            && let Purpose::Transmitter { variables, saturation, .. } = &self.setup.purpose
        {
            let gain = 16.0 / (self.setup.range.1 - self.setup.range.0);
            circuit.sources[self.place] = match self.held_current() {
                Some(current) => (Analog::constant(current), (current, current)),
                None => {
                    (variables[0].value.scaled(gain, 4.0 - gain * self.setup.range.0), *saturation)
                }
            };
        }
    }

    /// Moves a positioner up to `now`, because what it follows is about to change.
    pub(super) fn settle(&mut self, now: Time, circuit: &Circuit) {
        if let Purpose::Positioner { travel, .. } = &mut self.setup.purpose {
            travel.settle(now, circuit, self.fixed_current);
        }
    }

    /// The loop current as it reports it, in mA.
    pub(super) fn current(&self, now: Time, circuit: &Circuit) -> f64 {
        match self.setup.purpose {
            Purpose::Transmitter { .. } => circuit.source_current(self.place, now).0,
            Purpose::Positioner { .. } => {
                self.fixed_current.unwrap_or_else(|| circuit.output(now).0)
            }
        }
    }

    /// The unit and value of PV, SV, TV or QV, and until when the value stays.
    pub fn variable(&self, index: usize, now: Time, circuit: &Circuit) -> Option<(u8, f64, Time)> {
        let (low, high) = self.setup.range;
        let scaled = |current: f64| low + (current - 4.0) / 16.0 * (high - low);
        match (&self.setup.purpose, index) {
            (Purpose::Transmitter { variables, .. }, _) => {
                let Variable { unit, value } = variables.get(index)?;
                Some((*unit, value.at(now), value.steady_until(now)))
            }
            (Purpose::Positioner { unit, .. }, 0) => {
                Some((*unit, scaled(self.current(now, circuit)), circuit.output(now).1))
            }
            (Purpose::Positioner { unit, travel, .. }, 1) => {
                let (current, until) = travel.at(now, circuit, self.fixed_current);
                Some((*unit, scaled(current.clamp(4.0, 20.0)), until))
            }
            _ => None,
        }
    }

    pub(super) fn percent_of_range(&self, now: Time, circuit: &Circuit) -> f64 {
        let (low, high) = self.setup.range;
        let value = self.variable(0, now, circuit).map_or(0.0, |(_, value, _)| value);
        100.0 * (value - low) / (high - low)
    }

    pub(super) fn is_saturated(&self, now: Time, circuit: &Circuit) -> bool {
        let Purpose::Transmitter { saturation: (low, high), .. } = self.setup.purpose else {
            return false;
        };
        let wanted = 4.0 + 0.16 * self.percent_of_range(now, circuit);
        self.held_current().is_none() && !(low..=high).contains(&wanted)
    }

    /// The second status byte for a master. A cold start is told only once.
    pub(super) fn take_status(&mut self, is_primary: bool, now: Time, circuit: &Circuit) -> u8 {
        let is_out_of_limits = |index: usize| {
            let (low, high) = self.setup.limits[index];
            self.variable(index, now, circuit)
                .is_some_and(|(_, value, _)| !(low..=high).contains(&value))
        };
        let conditions = [
            (self.has_malfunction, status::MALFUNCTION | status::MORE_STATUS),
            (self.held_current().is_some(), status::CURRENT_FIXED),
            (self.is_saturated(now, circuit), status::CURRENT_SATURATED),
            ((1..4).any(is_out_of_limits), status::OTHER_OUT_OF_LIMITS),
            (is_out_of_limits(0), status::PV_OUT_OF_LIMITS),
        ];
        let flags = self.flags[usize::from(is_primary)];
        self.flags[usize::from(is_primary)] &= !status::COLD_START;
        conditions.iter().filter(|(holds, _)| *holds).fold(flags, |all, (_, bits)| all | bits)
    }

    pub(super) fn note_change(&mut self) {
        self.change_counter = self.change_counter.wrapping_add(1);
        self.flags = self.flags.map(|flags| flags | status::CONFIGURATION_CHANGED);
        self.has_new_current = true;
    }

    /// Revision 5 has one flag for both masters.
    pub(super) fn forget_change(&mut self, is_primary: bool) {
        for (flags, master) in self.flags.iter_mut().zip([false, true]) {
            if master == is_primary || self.setup.identity.revision < 7 {
                *flags &= !status::CONFIGURATION_CHANGED;
            }
        }
    }

    pub(super) fn set_power(&mut self, now: Time, is_powered: bool) {
        if std::mem::replace(&mut self.is_powered, is_powered) != is_powered {
            self.flags = self.flags.map(|flags| flags | status::COLD_START);
            (self.reply, self.fixed_current, self.has_new_current) = (None, None, true);
            self.burst_at = bit_after(now) + LINK_QUIET[0];
        }
    }

    fn is_awake(&self, bit: u64, circuit: &Circuit) -> bool {
        let has_current = match self.setup.purpose {
            Purpose::Positioner { min_current, .. } => {
                circuit.output(time_of(bit)).0 >= min_current
            }
            Purpose::Transmitter { .. } => true,
        };
        self.is_powered && self.silencers == 0 && has_current
    }

    /// When it next sends, if the line stays quiet.
    pub(super) fn due(&self) -> u64 {
        match self.reply {
            Some((bit, _)) => bit,
            None if self.setup.is_bursting && self.is_powered => self.burst_at,
            None => NEVER,
        }
    }

    pub(super) fn act(&mut self, bit: u64, circuit: &Circuit) -> Option<Sent> {
        let reply = self.reply.take();
        self.burst_at = bit + LINK_QUIET[0];
        if !self.is_awake(bit, circuit) {
            return None;
        }
        let frame = reply.map_or_else(|| self.burst(time_of(bit), circuit), |(_, frame)| frame);
        let is_current = matches!(self.setup.purpose, Purpose::Transmitter { .. });
        Some(Sent { frame, preambles: self.setup.identity.preambles, is_current })
    }

    /// Each burst frame gives the turn to the other master.
    fn burst(&mut self, now: Time, circuit: &Circuit) -> Frame {
        let (address, command) = (self.setup.identity.long_address(), self.setup.burst_command);
        self.bursts_to_primary = !self.bursts_to_primary;
        let mut request = Frame::new(Kind::Request, &address, command);
        request.set_flags(self.bursts_to_primary, false);
        request.extend(&self.burst_codes);
        let mut burst = Frame::new(Kind::Burst, &address, command);
        burst.extend(self.execute(&request, now, circuit).payload());
        burst.set_flags(self.bursts_to_primary, true);
        burst
    }

    /// A carrier has ended. `own` is the kind of frame that this slave was sending.
    pub(super) fn hear(
        &mut self,
        bit: u64,
        heard: Option<&Heard>,
        own: Option<Kind>,
        circuit: &Circuit,
    ) {
        let frame = heard.and_then(Heard::intact);
        let pause = match own.or(frame.map(Frame::kind)) {
            Some(Kind::Reply) => 1,
            Some(Kind::Burst) => LINK_GRANT,
            _ => LINK_QUIET[0],
        };
        (self.reply, self.burst_at) = (None, bit + pause);
        if let Some(Heard { frame: Some(request), error, .. }) = heard
            && request.kind() == Kind::Request
            && self.is_addressed(request, error.is_none())
            && self.is_awake(bit, circuit)
        {
            let mut reply = match error {
                Some(code) => request.reply(*code, 0),
                None => self.execute(request, time_of(bit), circuit),
            };
            reply.set_flags(request.is_primary(), self.setup.is_bursting);
            self.reply = Some((bit + bits_in(self.setup.response_time).max(1), reply));
        }
    }

    /// Only command 0 comes in a short frame, and only command 11 as a broadcast.
    fn is_addressed(&self, request: &Frame, is_intact: bool) -> bool {
        let is_own = request.has_address(&self.setup.identity.long_address());
        match request.command() {
            0 => is_own || request.has_address(&[self.setup.polling_address]),
            11 if is_intact => {
                (is_own || request.has_address(&[0; 5]))
                    && request.payload().starts_with(&self.setup.labels[..6])
            }
            _ => is_own,
        }
    }
}

//! The commands that a slave carries out.

use x2xsim_core::Time;

use super::frame::{DYNAMIC_VARIABLES, Frame, NO_VALUE, NOT_USED};
use super::slave::{Purpose, Slave};
use crate::field::current_loop::Circuit;

/// Response codes. What those from 9 to 13 mean depends on the command.
mod code {
    pub const INVALID_SELECTION: u8 = 2;
    pub const TOO_LARGE: u8 = 3;
    pub const TOO_SMALL: u8 = 4;
    pub const TOO_FEW_BYTES: u8 = 5;
    pub const WRITE_PROTECTED: u8 = 7;
    pub const COUNTER_MISMATCH: u8 = 9;
    pub const LOWER_TOO_HIGH: u8 = 9;
    pub const LOWER_TOO_LOW: u8 = 10;
    pub const UPPER_TOO_HIGH: u8 = 11;
    pub const IN_MULTIDROP: u8 = 11;
    pub const UPPER_TOO_LOW: u8 = 12;
    pub const BOTH_OUT_OF_LIMITS: u8 = 13;
    pub const INVALID_UNITS: u8 = 18;
    pub const NOT_IMPLEMENTED: u8 = 64;
}

const PERCENT: u8 = 57;
const MILLIAMP: u8 = 39;
/// The currents that command 40 takes, in mA.
const FIXED_CURRENTS: (f64, f64) = (3.6, 22.0);

type Outcome<T = ()> = Result<T, u8>;

fn real(value: f64) -> [u8; 4] {
    (value as f32).to_be_bytes()
}

/// The first bytes of a request's data. More are allowed, because later revisions append fields.
fn first<const COUNT: usize>(data: &[u8]) -> Outcome<[u8; COUNT]> {
    data.first_chunk().copied().ok_or(code::TOO_FEW_BYTES)
}

/// From one to `most` bytes of a request's data.
fn up_to(data: &[u8], most: usize) -> Outcome<&[u8]> {
    first::<1>(data).map(|_| &data[..data.len().min(most)])
}

impl Slave {
    pub(super) fn execute(&mut self, request: &Frame, now: Time, circuit: &Circuit) -> Frame {
        let mut reply = request.reply(0, 0);
        let outcome = match request.command() {
            6 | 17 | 18 | 35 | 107..=109 if self.setup.is_write_protected => {
                Err(code::WRITE_PROTECTED)
            }
            6 | 17 | 18 | 35 | 107..=109 => {
                self.configure(request, &mut reply).map(|()| self.note_change())
            }
            38 => self.reset_change_flag(request, &mut reply),
            40 => self.fix_current(request.payload(), &mut reply),
            _ => self.read(request, &mut reply, now, circuit),
        };
        if let Err(code) = outcome {
            reply = request.reply(code, 0);
        }
        reply.payload_mut()[1] = self.take_status(request.is_primary(), now, circuit);
        reply
    }

    fn is_revision_7(&self) -> bool {
        self.setup.identity.revision >= 7
    }

    fn unit(&self) -> u8 {
        match &self.setup.purpose {
            Purpose::Transmitter { variables, .. } => variables[0].unit,
            Purpose::Positioner { unit, .. } => *unit,
        }
    }

    fn variable_count(&self) -> u8 {
        match &self.setup.purpose {
            Purpose::Transmitter { variables, .. } => variables.len() as u8,
            Purpose::Positioner { .. } => 2,
        }
    }

    /// The unit code and the value for a device variable code.
    fn slot(&self, code: u8, now: Time, circuit: &Circuit) -> [u8; 5] {
        let variable = |index: u8| {
            self.variable(index.into(), now, circuit).map(|(unit, value, _)| (unit, value))
        };
        let found = match code {
            244 => Some((PERCENT, self.percent_of_range(now, circuit))),
            245 => Some((MILLIAMP, self.current(now, circuit))),
            246.. => variable(code - DYNAMIC_VARIABLES[0]),
            _ => variable(code),
        };
        let (unit, [a, b, c, d]) =
            found.map_or((NOT_USED, NO_VALUE.to_be_bytes()), |(unit, value)| (unit, real(value)));
        [unit, a, b, c, d]
    }

    fn read(&self, request: &Frame, reply: &mut Frame, now: Time, circuit: &Circuit) -> Outcome {
        let (setup, slot) = (&self.setup, |code| self.slot(code, now, circuit));
        match request.command() {
            0 | 11 => self.identify(reply),
            1 => reply.extend(&slot(0)),
            2 => [245, 244].iter().for_each(|&code| reply.extend(&slot(code)[1..])),
            3 => {
                reply.extend(&slot(245)[1..]);
                (0..self.variable_count()).for_each(|code| reply.extend(&slot(code)));
            }
            9 if self.is_revision_7() => {
                reply.extend(&[self.extended_status()]);
                for &code in up_to(request.payload(), 8)? {
                    let slot = slot(code);
                    // Bad and constant; bad; good.
                    let quality = match (slot[0], self.has_malfunction) {
                        (NOT_USED, _) => 0x30,
                        (_, true) => 0,
                        (_, false) => 0xc0,
                    };
                    [&[code, 0], &slot[..], &[quality]].iter().for_each(|part| reply.extend(part));
                }
                // In 1/32 ms since midnight, which is when the run starts.
                reply.extend(&((now.nanos() / 31_250 % (86_400_000 * 32)) as u32).to_be_bytes());
            }
            12 => reply.extend(&setup.message),
            13 => reply.extend(&setup.labels),
            15 => {
                reply.extend(&[NOT_USED, 0, self.unit()]);
                [setup.range.1, setup.range.0, 0.0]
                    .iter()
                    .for_each(|&value| reply.extend(&real(value)));
                reply.extend(&[setup.is_write_protected.into()]);
                match self.is_revision_7() {
                    true => reply.extend(&[NOT_USED, self.is_positioner().into()]),
                    false => reply.extend(&setup.identity.device_type[..1]),
                }
            }
            16 => reply.extend(&setup.identity.device_id),
            33 => {
                for &code in up_to(request.payload(), 4)? {
                    reply.extend(&[code]);
                    reply.extend(&slot(code));
                }
            }
            48 => reply.extend(&self.additional_status(now, circuit)),
            _ => return Err(code::NOT_IMPLEMENTED),
        }
        Ok(())
    }

    fn is_positioner(&self) -> bool {
        matches!(self.setup.purpose, Purpose::Positioner { .. })
    }

    fn extended_status(&self) -> u8 {
        const FAILURE: u8 = 0x08;
        u8::from(self.has_malfunction) * FAILURE
    }

    fn additional_status(&self, now: Time, circuit: &Circuit) -> [u8; 14] {
        let mut bytes = [0; 14];
        let (saturated, fixed) = if self.is_revision_7() { (10, 13) } else { (8, 11) };
        bytes[0] = self.has_malfunction.into();
        bytes[6] = if self.is_revision_7() { self.extended_status() } else { 0 };
        bytes[saturated] = self.is_saturated(now, circuit).into();
        bytes[fixed] = self.held_current().is_some().into();
        bytes
    }

    fn identify(&self, reply: &mut Frame) {
        const PROCESS_AUTOMATION_DEVICE: u8 = 1;
        let own = &self.setup.identity;
        reply.extend(&[254, own.device_type[0], own.device_type[1], own.preambles, own.revision]);
        reply.extend(&[own.device_revision, own.software_revision, own.hardware_revision << 3, 0]);
        reply.extend(&own.device_id);
        if self.is_revision_7() {
            reply.extend(&[own.preambles, self.variable_count() - 1]);
            reply.extend(&self.change_counter.to_be_bytes());
            reply.extend(&[self.extended_status()]);
            reply.extend([own.manufacturer.to_be_bytes(); 2].as_flattened());
            reply.extend(&[PROCESS_AUTOMATION_DEVICE]);
        }
    }

    /// Each of these answers with what it has stored.
    fn configure(&mut self, request: &Frame, reply: &mut Frame) -> Outcome {
        let (data, is_revision_7) = (request.payload(), self.is_revision_7());
        match request.command() {
            6 => {
                let [address] = first(data)?;
                let mode = data
                    .get(1)
                    .filter(|_| is_revision_7)
                    .map_or((address == 0).into(), |&mode| mode);
                if address > if is_revision_7 { 63 } else { 15 } || mode > 1 {
                    return Err(code::INVALID_SELECTION);
                }
                (self.setup.polling_address, self.setup.is_analog) = (address, mode == 1);
                reply.extend(&[address, mode][..1 + usize::from(is_revision_7)]);
            }
            17 => {
                self.setup.message = first(data)?;
                reply.extend(&self.setup.message);
            }
            18 => {
                self.setup.labels = first(data)?;
                reply.extend(&self.setup.labels);
            }
            35 => reply.extend(&self.set_range(first(data)?)?),
            107 => {
                let codes = up_to(data, if is_revision_7 { 8 } else { 4 })?;
                codes.clone_into(&mut self.burst_codes);
                reply.extend(codes);
            }
            108 => {
                // Revision 7 also takes the short form, for the sake of older masters.
                let (command, echoed) = match *data {
                    [] => return Err(code::TOO_FEW_BYTES),
                    [0, command, 0, ..] if is_revision_7 => (command, 3),
                    [_, _, _, ..] if is_revision_7 => return Err(code::INVALID_SELECTION),
                    [command, ..] => (command, 1),
                };
                if !Self::can_burst(command, self.setup.identity.revision) {
                    return Err(code::INVALID_SELECTION);
                }
                self.setup.burst_command = command;
                reply.extend(&data[..echoed]);
            }
            // 109, the burst mode.
            _ => {
                let echoed = up_to(data, 1 + usize::from(is_revision_7))?;
                let ([mode @ (0 | 1)] | [mode @ (0 | 1), 0]) = *echoed else {
                    return Err(code::INVALID_SELECTION);
                };
                self.setup.is_bursting = mode == 1;
                reply.extend(echoed);
            }
        }
        Ok(())
    }

    pub fn can_burst(command: u8, revision: u8) -> bool {
        matches!(command, 1..=3 | 33) || (command == 9 && revision >= 7)
    }

    fn set_range(&mut self, data: [u8; 9]) -> Outcome<[u8; 9]> {
        let [unit, a, b, c, d, lower @ ..] = data;
        let [upper, lower] =
            [[a, b, c, d], lower].map(|bytes| f64::from(f32::from_be_bytes(bytes)));
        let (least, most) = self.setup.limits[0];
        let is_inside = |value: f64| (least..=most).contains(&value);
        match (is_inside(lower), is_inside(upper)) {
            _ if unit != self.unit() => Err(code::INVALID_UNITS),
            (false, false) => Err(code::BOTH_OUT_OF_LIMITS),
            (false, true) => {
                Err(if lower > most { code::LOWER_TOO_HIGH } else { code::LOWER_TOO_LOW })
            }
            (true, false) if upper > most => Err(code::UPPER_TOO_HIGH),
            (true, true) if upper != lower => {
                self.setup.range = (lower, upper);
                Ok(data)
            }
            (true, _) => Err(code::UPPER_TOO_LOW),
        }
    }

    fn reset_change_flag(&mut self, request: &Frame, reply: &mut Frame) -> Outcome {
        if self.is_revision_7() {
            let counter = self.change_counter.to_be_bytes();
            if !request.payload().is_empty() && first(request.payload())? != counter {
                return Err(code::COUNTER_MISMATCH);
            }
            reply.extend(&counter);
        }
        self.forget_change(request.is_primary());
        Ok(())
    }

    fn fix_current(&mut self, data: &[u8], reply: &mut Frame) -> Outcome {
        let bytes = first(data)?;
        self.fixed_current = match f32::from_be_bytes(bytes) {
            _ if !self.setup.is_analog && !self.is_positioner() => return Err(code::IN_MULTIDROP),
            0.0 => None,
            current if current < FIXED_CURRENTS.0 as f32 => return Err(code::TOO_SMALL),
            current if current <= FIXED_CURRENTS.1 as f32 => Some(current.into()),
            _ => return Err(code::TOO_LARGE),
        };
        self.has_new_current = true;
        reply.extend(&bytes);
        Ok(())
    }
}

//! A Modbus RTU slave.

use rmodbus::ModbusProto;
use rmodbus::server::ModbusFrame;
use rmodbus::server::context::ModbusContext;
use rmodbus::server::storage::{FULL_STORAGE_SIZE, ModbusStorageFull};
use x2xsim_core::Time;
use x2xsim_core::field::Line;
use x2xsim_core::queue::MessageQueue;

use crate::field::serial::{Format, FrameEnd, Peer};

/// The longest RTU frame.
const LONGEST_FRAME: usize = 256;

/// The four tables of the Modbus data model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum ModbusTable {
    Coils,
    DiscreteInputs,
    InputRegisters,
    HoldingRegisters,
}

/// A slave's data, and how many requests it has answered.
#[derive(Default)]
pub struct ModbusMemory {
    storage: Box<ModbusStorageFull>,
    /// The answers given, exceptions included.
    pub answers: u64,
}

impl ModbusMemory {
    /// Addresses go from 0 to one less than this.
    pub const SIZE: usize = FULL_STORAGE_SIZE;

    /// One value; 0 beyond the table.
    pub fn get(&self, table: ModbusTable, address: u16) -> u16 {
        match table {
            ModbusTable::Coils => self.storage.get_coil(address).map(u16::from),
            ModbusTable::DiscreteInputs => self.storage.get_discrete(address).map(u16::from),
            ModbusTable::InputRegisters => self.storage.get_input(address),
            ModbusTable::HoldingRegisters => self.storage.get_holding(address),
        }
        .unwrap_or(0)
    }

    /// Sets one value; nothing beyond the table.
    pub fn set(&mut self, table: ModbusTable, address: u16, value: u16) {
        let _ = match table {
            ModbusTable::Coils => self.storage.set_coil(address, value != 0),
            ModbusTable::DiscreteInputs => self.storage.set_discrete(address, value != 0),
            ModbusTable::InputRegisters => self.storage.set_input(address, value),
            ModbusTable::HoldingRegisters => self.storage.set_holding(address, value),
        };
    }
}

/// Answers functions 1 to 6, 15 and 16, and keeps silent on a bad CRC or another unit's address.
pub struct ModbusSlave {
    unit: u8,
    delay: Time,
    memory: Line<ModbusMemory>,
    response: Vec<u8>,
    due: Time,
}

impl ModbusSlave {
    /// `delay` passes between recognising a request and answering it.
    pub fn new(unit: u8, delay: Time, memory: Line<ModbusMemory>) -> Self {
        Self { unit, delay, memory, response: Vec::new(), due: Time::NEVER }
    }

    /// A frame ends after 3.5 characters of silence, or 1.75 ms above 19200 bit/s.
    pub fn frame_end(format: Format) -> FrameEnd {
        let silence = if format.baud > 19_200 {
            Time::from_micros(1750)
        } else {
            Time::from_nanos(format.time_of(7).nanos() / 2)
        };
        FrameEnd { silence, ..FrameEnd::NEVER }
    }

    fn answer(&mut self, request: &[u8]) -> Result<bool, rmodbus::ErrorKind> {
        let storage = &mut *self.memory.borrow_mut().storage;
        let mut frame = ModbusFrame::new(self.unit, request, ModbusProto::Rtu, &mut self.response);
        frame.parse()?;
        match (frame.processing_required, frame.readonly) {
            (true, true) => frame.process_read(storage)?,
            (true, false) => frame.process_write(storage)?,
            (false, _) => {}
        }
        if frame.response_required {
            frame.finalize_response()?;
        }
        Ok(frame.response_required)
    }
}

/// CRC-16/MODBUS. Over a whole frame, its own CRC included, it gives 0.
fn crc(bytes: &[u8]) -> u16 {
    let shift = |crc: u16, _| if crc & 1 == 1 { crc >> 1 ^ 0xa001 } else { crc >> 1 };
    bytes.iter().fold(0xffff, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), shift))
}

/// The library checks the CRC only of functions that it knows, and trusts a frame's byte count.
fn is_sound(frame: &[u8]) -> bool {
    let length_fits = match *frame {
        [_, 1..=6, ..] => frame.len() == 8,
        [_, 15 | 16, _, _, _, _, byte_count, ..] => frame.len() == 9 + usize::from(byte_count),
        [_, 15 | 16, ..] => false,
        _ => (4..=LONGEST_FRAME).contains(&frame.len()),
    };
    length_fits && crc(frame) == 0
}

impl Peer for ModbusSlave {
    fn receive(&mut self, now: Time, frame: &[u8]) {
        if is_sound(frame) && self.due == Time::NEVER && self.answer(frame) == Ok(true) {
            self.due = now + self.delay;
        }
    }

    fn transmit(&mut self, now: Time, buffer: &mut MessageQueue) {
        if self.next_work(buffer) <= now {
            buffer.push(&self.response);
            self.memory.borrow_mut().answers += 1;
            self.due = Time::NEVER;
        }
    }

    fn next_work(&self, buffer: &MessageQueue) -> Time {
        if buffer.is_empty() { self.due } else { Time::NEVER }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn exchange(slave: &mut ModbusSlave, request: &[u8]) -> String {
        let mut buffer = MessageQueue::default();
        slave.receive(Time::ZERO, request);
        slave.transmit(Time::ZERO, &mut buffer);
        hex::encode(buffer.front().unwrap_or_default())
    }

    fn with_crc(bytes: &[u8]) -> Vec<u8> {
        [bytes, &crc(bytes).to_le_bytes()].concat()
    }

    #[test]
    fn the_crc_has_its_catalogue_check_value() {
        assert_eq!(crc(b"123456789"), 0x4b37);
    }

    #[test]
    fn a_damaged_request_or_one_for_another_unit_gets_no_answer() {
        let mut slave = ModbusSlave::new(1, Time::ZERO, Line::default());
        assert_eq!(exchange(&mut slave, &[1, 3, 0, 0, 0, 1, 0x84, 0x0b]), "");
        assert_eq!(exchange(&mut slave, &with_crc(&[2, 3, 0, 0, 0, 1])), "");
    }

    #[test]
    fn an_address_beyond_the_table_gets_exception_2() {
        let mut slave = ModbusSlave::new(1, Time::ZERO, Line::default());
        assert_eq!(
            exchange(&mut slave, &with_crc(&[1, 3, 0x27, 0x10, 0, 1])),
            hex::encode(with_crc(&[1, 0x83, 2]))
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn any_request_gets_silence_or_a_sound_answer(function in 0..24u8, body in prop::collection::vec(prop_oneof![0..4u8, any::<u8>()], 0..14)) {
            let mut slave = ModbusSlave::new(1, Time::ZERO, Line::default());
            let answer = hex::decode(exchange(&mut slave, &with_crc(&[&[1, function][..], &body].concat()))).unwrap();
            prop_assert!(answer.is_empty() || (crc(&answer) == 0 && answer[1] & 0x7f == function));
        }
    }
}

//! The 16 bytes in front of each flash command and response (data sheet, 6.3.3.2).

use x2xsim_core::Random;

use super::flash::{FLASH_SIZE, PAGE_SIZE};

pub const HEADER_SIZE: usize = 16;

const READ: u8 = b'r';
const WRITE: u8 = b'w';
const ERASE: u8 = b'e';

/// One in so many seeded commands without data is an erase.
const ERASE_ODDS: u64 = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Done = 0,
    GeneralFault = 0x8001,
    InvalidAddress = 0x8002,
    InvalidSize = 0x8003,
    Busy = 0x8004,
    Timeout = 0x8006,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Read,
    Write,
    Erase,
}

#[derive(Clone, Copy, Debug)]
pub struct Header {
    code: u8,
    number: u8,
    pub address: u32,
    pub size: u32,
}

impl Header {
    /// The header of a request, with zeros where the message is too short, and what it asks for.
    pub fn parse(message: &[u8]) -> (Self, Result<Command, Status>) {
        let byte = |place: usize| message.get(place).copied().unwrap_or(0);
        let word = |start| u32::from_le_bytes(std::array::from_fn(|place| byte(start + place)));
        let header = Self { code: byte(0), number: byte(1), address: word(4), size: word(8) };
        let data = message.len().checked_sub(HEADER_SIZE).ok_or(Status::GeneralFault);
        (header, data.and_then(|data| header.command(data)))
    }

    pub fn to_bytes(self, status: Status) -> [u8; HEADER_SIZE] {
        let mut bytes = [0; HEADER_SIZE];
        bytes[..2].copy_from_slice(&[self.code, self.number]);
        bytes[2..4].copy_from_slice(&(status as u16).to_le_bytes());
        bytes[4..8].copy_from_slice(&self.address.to_le_bytes());
        bytes[8..12].copy_from_slice(&self.size.to_le_bytes());
        bytes
    }

    /// `data` bytes follow the header.
    fn command(self, data: usize) -> Result<Command, Status> {
        let (address, size) = (self.address as usize, self.size as usize);
        let fits = |room: usize| (1..=room.min(PAGE_SIZE)).contains(&size);
        match self.code {
            READ | WRITE | ERASE if address >= FLASH_SIZE => Err(Status::InvalidAddress),
            READ if fits(FLASH_SIZE - address) => Ok(Command::Read),
            WRITE if fits(PAGE_SIZE - address % PAGE_SIZE) && data == size => Ok(Command::Write),
            READ | WRITE => Err(Status::InvalidSize),
            ERASE => Ok(Command::Erase),
            _ => Err(Status::GeneralFault),
        }
    }
}

/// Turns random bytes into a valid command: a write if they leave room for data, or else a read or
/// now and then an erase.
pub fn compose(random: &mut Random, message: &mut Vec<u8>) {
    message.resize(message.len().clamp(HEADER_SIZE, HEADER_SIZE + PAGE_SIZE), 0);
    let page_size = PAGE_SIZE as u64;
    let (code, size) = match message.len() - HEADER_SIZE {
        0 if random.below(ERASE_ODDS) == 0 => (ERASE, 0),
        0 => (READ, random.between(1, page_size)),
        data => (WRITE, data as u64),
    };
    let page = random.below((FLASH_SIZE / PAGE_SIZE) as u64);
    let address = page * page_size + random.between(0, page_size - size.max(1));
    let header = Header { code, number: message[1], address: address as u32, size: size as u32 };
    message[..HEADER_SIZE].copy_from_slice(&header.to_bytes(Status::Done));
}

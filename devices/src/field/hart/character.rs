//! The characters that carry a frame, and the frame that a receiver finds in them.

use super::frame::{Frame, Kind, error};

pub const PREAMBLE: u8 = 0xff;

/// The eleven bits on the line, with the start bit lowest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Character(pub u16);

impl Character {
    pub const PARITY_BIT: u16 = 1 << 9;
    pub const STOP_BIT: u16 = 1 << 10;

    pub fn new(byte: u8) -> Self {
        let parity = u16::from(byte.count_ones().is_multiple_of(2)) * Self::PARITY_BIT;
        Self(u16::from(byte) << 1 | parity | Self::STOP_BIT)
    }

    pub fn byte(self) -> u8 {
        (self.0 >> 1) as u8
    }

    /// The response code for what is wrong with it.
    fn error(self) -> Option<u8> {
        match self.0 ^ Self::new(self.byte()).0 {
            0 => None,
            wrong if wrong & Self::PARITY_BIT != 0 => Some(error::PARITY),
            _ => Some(error::FRAMING),
        }
    }
}

/// What a receiver makes of a carrier.
#[derive(Clone, Copy, Debug)]
pub struct Heard {
    /// Also a damaged one, if its start and length are clear.
    pub frame: Option<Frame>,
    /// The response code for the first thing that is wrong.
    pub error: Option<u8>,
    /// Whether a character is wrong, not only the frame.
    pub is_physical: bool,
}

impl Heard {
    /// Locks on two preambles and a delimiter. What follows the checksum is ignored.
    pub fn of(characters: &[Character]) -> Self {
        let preambles = [Character::new(PREAMBLE); 2];
        let locks = |three: &[Character]| {
            three[..2] == preambles
                && three[2].error().is_none()
                && Kind::of(three[2].byte()).is_some()
        };
        let start = characters.windows(3).position(locks).map(|place| place + 2);
        let mut rest = &characters[start.unwrap_or(0)..];
        let mut bytes = [0; Frame::LONGEST + 1];
        bytes.iter_mut().zip(rest).for_each(|(byte, character)| *byte = character.byte());
        let frame = start
            .and_then(|_| Frame::parse(&bytes))
            .filter(|frame| frame.bytes().len() < rest.len());
        let structure = frame.map_or(Some(error::FRAMING), |frame| {
            let end = frame.bytes().len();
            rest = &rest[..=end];
            (frame.checksum() != bytes[end]).then_some(error::CHECKSUM)
        });
        let physical = rest.iter().find_map(|character| character.error());
        Self { frame, error: physical.or(structure), is_physical: physical.is_some() }
    }

    pub fn intact(&self) -> Option<&Frame> {
        self.frame.as_ref().filter(|_| self.error.is_none())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn characters(digits: &str) -> Vec<Character> {
        hex::decode(digits.replace(' ', "")).unwrap().into_iter().map(Character::new).collect()
    }

    /// A real reply from a pressure sensor: one preamble is lost, and junk follows the checksum.
    const RECORDED: &str = "FFFFFFFF 06 80 00 0E 0014 FE1A890705021B080121633F 9E 0000";

    #[test]
    fn a_recorded_reply_with_junk_behind_it_is_intact() {
        let frame = *Heard::of(&characters(RECORDED)).intact().unwrap();
        assert_eq!(
            (frame.kind(), frame.command(), frame.status()),
            (Kind::Reply, 0, Some([0, 0x14]))
        );
        assert_eq!(frame.checksum(), 0x9e);
    }

    #[test]
    fn each_kind_of_damage_has_its_response_code() {
        let cases = [
            (0b10, error::PARITY),
            (0b110, error::CHECKSUM),
            (Character::STOP_BIT, error::FRAMING),
        ];
        for (flipped, code) in cases {
            let mut damaged = characters(RECORDED);
            damaged[12].0 ^= flipped;
            assert_eq!(Heard::of(&damaged).error, Some(code));
        }
        assert_eq!(Heard::of(&characters(RECORDED)[..22]).error, Some(error::FRAMING));
    }
}

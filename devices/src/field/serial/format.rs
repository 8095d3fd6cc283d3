//! The bits of a character.

use std::fmt;

use x2xsim_core::Time;

/// The parity bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Parity {
    None,
    Even,
    Odd,
    /// Always 0.
    Low,
    /// Always 1.
    High,
}

/// The settings that both ends of a line have to agree on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    /// In bit/s.
    pub baud: u32,
    /// 5 to 8.
    pub data_bits: u8,
    /// The parity bit.
    pub parity: Parity,
    /// 1 or 2.
    pub stop_bits: u8,
}

impl Format {
    /// The place of the first stop bit; the start bit is 0.
    #[inline]
    pub(super) fn stop_bit(self) -> u64 {
        1 + u64::from(self.data_bits) + u64::from(self.parity != Parity::None)
    }

    /// The bits of a whole character.
    #[inline]
    pub(super) fn bits(self) -> u64 {
        self.stop_bit() + u64::from(self.stop_bits)
    }

    /// How long `count` characters take.
    #[inline]
    pub fn time_of(self, count: u64) -> Time {
        Time::of_periods(count * self.bits(), self.baud)
    }

    /// A silence of `count` characters. It is rounded down, so that it adds up exactly with the
    /// characters before it.
    pub(crate) fn silence_of(self, count: u64) -> Time {
        Time::from_nanos(count * self.bits() * 1_000_000_000 / u64::from(self.baud))
    }

    #[inline]
    pub(super) fn data_mask(self) -> u8 {
        u8::MAX >> (8 - self.data_bits)
    }

    pub(super) fn parity_of(self, data: u8) -> Option<bool> {
        let odd_ones = data.count_ones() % 2 == 1;
        match self.parity {
            Parity::None => None,
            Parity::Even => Some(odd_ones),
            Parity::Odd => Some(!odd_ones),
            Parity::Low => Some(false),
            Parity::High => Some(true),
        }
    }

    /// The logic level of one bit of a character.
    pub(super) fn level(self, data: u8, bit: u64) -> bool {
        match bit {
            0 => false,
            _ if bit <= self.data_bits.into() => data >> (bit - 1) & 1 == 1,
            _ if bit < self.stop_bit() => self.parity_of(data) == Some(true),
            _ => true,
        }
    }
}

/// Such as `9600 8N1`.
impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parity = match self.parity {
            Parity::None => 'N',
            Parity::Even => 'E',
            Parity::Odd => 'O',
            Parity::Low => 'S',
            Parity::High => 'M',
        };
        write!(f, "{} {}{parity}{}", self.baud, self.data_bits, self.stop_bits)
    }
}

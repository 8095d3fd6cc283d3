//! The cyclic data of one module in one direction, and where its registers lie in it.

use crate::register::{RegisterId, Registers};

/// The most cyclic bytes that a module maps in one direction (X20AI2438 data sheet, 3.3.3).
pub const MAX_CYCLIC_BYTES: usize = 30;

/// The bytes that cross the bus. A stream's sequence register and MTU come first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(align(16))]
pub struct Image(pub [u8; 32]);

impl Image {
    /// The bytes of the head. With the usual MTU of 7, that is all of the stream.
    pub(crate) const HEAD: usize = 8;

    /// All ones in these bytes, and zeros elsewhere.
    pub(crate) fn mask(bytes: std::ops::Range<usize>) -> Self {
        Self(std::array::from_fn(|place| if bytes.contains(&place) { u8::MAX } else { 0 }))
    }

    /// The first bytes as one number, the very first lowest.
    #[inline(always)]
    pub(crate) fn head(&self) -> u64 {
        self.words()[0]
    }

    #[inline(always)]
    pub(crate) fn set_head(&mut self, head: u64) {
        self.0[..Self::HEAD].copy_from_slice(&head.to_le_bytes());
    }

    /// Copies the bytes in `mask`. Doing it for all 32 is quicker than a copy of variable length.
    #[inline(always)]
    pub(crate) fn blend(&mut self, other: &Self, mask: &Self) {
        let (own, other, mask) = (self.words(), other.words(), mask.words());
        for (index, place) in self.0.as_chunks_mut().0.iter_mut().enumerate() {
            *place = (own[index] ^ (own[index] ^ other[index]) & mask[index]).to_le_bytes();
        }
    }

    /// Like `!=`, but quicker for a stream that moves.
    #[inline(always)]
    pub(crate) fn differs(&self, other: &Self) -> bool {
        self.head() != other.head() || self != other
    }

    #[inline]
    pub(crate) fn differs_in(&self, other: &Self, mask: &Self) -> bool {
        let (own, other, mask) = (self.words(), other.words(), mask.words());
        (0..4).fold(0, |difference, word| difference | (own[word] ^ other[word]) & mask[word]) != 0
    }

    #[inline(always)]
    pub(crate) fn words(&self) -> [u64; 4] {
        let (words, _) = self.0.as_chunks();
        std::array::from_fn(|index| u64::from_le_bytes(words[index]))
    }

    #[inline]
    pub(crate) fn read(&self, place: Place) -> u32 {
        match self.0[place.bytes()] {
            [byte] => byte.into(),
            ref bytes => bytes.iter().rev().fold(0, |raw, &byte| raw << 8 | u32::from(byte)),
        }
    }

    #[inline]
    pub(crate) fn write(&mut self, place: Place, raw: u32) {
        self.0[place.bytes()]
            .iter_mut()
            .zip(raw.to_le_bytes())
            .for_each(|(byte, value)| *byte = value);
    }
}

/// Where a register lies in an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub(crate) offset: usize,
    pub(crate) size: usize,
}

impl Place {
    #[inline]
    fn bytes(self) -> std::ops::Range<usize> {
        self.offset..self.offset + self.size
    }
}

/// The layout of one image.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// The bytes at the front that belong to the stream.
    pub stream_bytes: usize,
    /// The module's own registers, behind them.
    pub registers: Vec<(RegisterId, Place)>,
}

impl Layout {
    /// The bytes in use.
    pub fn size(&self) -> usize {
        self.registers.last().map_or(self.stream_bytes, |(_, place)| place.bytes().end)
    }

    pub(crate) fn append(&mut self, register: RegisterId, size: usize) {
        self.registers.push((register, Place { offset: self.size(), size }));
    }

    #[inline]
    pub(crate) fn pack(&self, registers: &Registers, image: &mut Image) {
        for &(register, place) in &self.registers {
            image.write(place, registers.raw(register));
        }
    }

    /// Returns whether a register changed.
    #[inline]
    pub(crate) fn unpack(&self, image: &Image, registers: &mut Registers) -> bool {
        let mut changed = false;
        for &(register, place) in &self.registers {
            let raw = image.read(place);
            if raw != registers.raw(register) {
                registers.set_raw(register, raw);
                changed = true;
            }
        }
        changed
    }
}

//! A frame, and its bits.

use std::fmt;

/// The bits from the CRC delimiter to the last of the end of frame.
pub(super) const TAIL_BITS: u8 = 10;
/// The acknowledgment slot's place among them.
pub(super) const ACK_SLOT: u8 = 1;
/// The bits between two frames.
pub(super) const INTERMISSION_BITS: u8 = 3;

const CRC_BITS: u8 = 15;
const POLYNOMIAL: u16 = 0x4599;
/// The bits from the start of frame to the data length code, in each format.
const HEADER_BITS: [u8; 2] = [19, 39];
/// The place of the bit that tells the formats apart.
const IDE: u8 = 13;

/// A data or remote frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    id: u32,
    extended: bool,
    remote: bool,
    /// The data length code; 9 to 15 stand for 8 bytes.
    code: u8,
    /// Unused bytes are 0.
    bytes: [u8; 8],
}

impl Frame {
    /// A data frame. Bits of `id` that the format lacks, and bytes after the eighth, are cut off.
    #[inline]
    pub fn new(id: u32, extended: bool, data: &[u8]) -> Self {
        let (mut bytes, size) = ([0; 8], data.len().min(8));
        bytes[..size].copy_from_slice(&data[..size]);
        Self {
            id: id & Self::highest_id(extended),
            extended,
            remote: false,
            code: size as u8,
            bytes,
        }
    }

    /// The remote frame that asks for this one.
    pub fn request(self) -> Self {
        Self { remote: true, bytes: [0; 8], ..self }
    }

    /// A frame of 8 bytes with one of the data length codes 9 to 15.
    pub fn with_long_code(self, code: u8) -> Option<Self> {
        (self.code == 8 && (9..=15).contains(&code)).then_some(Self { code, ..self })
    }

    /// The highest identifier of a format.
    pub const fn highest_id(extended: bool) -> u32 {
        if extended { 0x1fff_ffff } else { 0x7ff }
    }

    /// The identifier.
    pub fn id(&self) -> u32 {
        self.id
    }

    /// Whether the identifier has 29 bits.
    pub fn is_extended(&self) -> bool {
        self.extended
    }

    /// Whether it asks for data.
    pub fn is_remote(&self) -> bool {
        self.remote
    }

    /// The bytes that it carries. For a remote frame: a zero for each that it asks for.
    #[inline]
    pub fn data(&self) -> &[u8] {
        &self.bytes[..usize::from(self.code.min(8))]
    }

    /// The bits that it takes on the bus, with stuffing and intermission.
    #[inline]
    pub fn length(&self) -> u32 {
        let bits = self.bits();
        u32::from(bits.count + TAIL_BITS + INTERMISSION_BITS) + bits.stuffing().count_ones()
    }

    /// Its CRC.
    pub fn crc(&self) -> u16 {
        self.bits().value as u16 & 0x7fff
    }

    /// The arbitration field: the lowest wins.
    #[inline]
    pub(super) fn rank(&self) -> u32 {
        match self.extended {
            true => {
                (self.id >> 18) << 21
                    | 0b11 << 19
                    | (self.id & 0x3_ffff) << 1
                    | u32::from(self.remote)
            }
            false => self.id << 21 | u32::from(self.remote) << 20,
        }
    }

    /// The place of the last bit of the arbitration field.
    pub(super) fn last_arbitration_bit(&self) -> u8 {
        if self.extended { 32 } else { 12 }
    }

    /// From the start of frame to the CRC, without stuffing.
    #[inline]
    pub(super) fn bits(&self) -> Bits {
        let (rank, code) = (u64::from(self.rank()), u64::from(self.code));
        let header = if self.extended { rank << 6 } else { rank >> 14 } | code;
        let data_bits = if self.remote { 0 } else { 8 * self.code.min(8) };
        let bits = Bits {
            value: (u128::from(header) << 64 | u128::from(u64::from_be_bytes(self.bytes)))
                >> (64 - data_bits),
            count: HEADER_BITS[usize::from(self.extended)] + data_bits,
        };
        Bits {
            value: bits.value << CRC_BITS | u128::from(bits.crc()),
            count: bits.count + CRC_BITS,
        }
    }

    /// The levels on the bus up to the end of frame, if it is acknowledged. Recessive is `true`.
    pub(super) fn levels(&self) -> impl Iterator<Item = bool> {
        let bits = self.bits();
        let stuffing = bits.stuffing();
        let stuffed = (0..bits.count).flat_map(move |place| {
            let is_followed = stuffing >> (bits.count - 1 - place) & 1 == 1;
            std::iter::once(bits.get(place)).chain(is_followed.then(|| !bits.get(place)))
        });
        stuffed.chain((0..TAIL_BITS).map(|place| place != ACK_SLOT))
    }
}

/// As in a candump log: `123#DEADBEEF`.
impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:01$X}#", self.id, if self.extended { 8 } else { 3 })?;
        match (self.remote, self.code) {
            (true, 0) => f.write_str("R")?,
            (true, code) => write!(f, "R{}", code.min(8))?,
            (false, _) => self.data().iter().try_for_each(|byte| write!(f, "{byte:02X}"))?,
        }
        if self.code > 8 { write!(f, "_{:X}", self.code) } else { Ok(()) }
    }
}

/// The start of a frame without its stuff bits. The latest bit is the lowest.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bits {
    value: u128,
    pub count: u8,
}

impl Bits {
    #[inline]
    pub fn push(&mut self, level: bool) {
        (self.value, self.count) = (self.value << 1 | u128::from(level), self.count + 1);
    }

    #[inline]
    pub fn get(&self, place: u8) -> bool {
        self.field(place, 1) == 1
    }

    /// Whether the last bit of the CRC is there.
    #[inline]
    pub fn is_complete(&self) -> bool {
        self.count >= HEADER_BITS[0] + CRC_BITS && {
            let header = HEADER_BITS[usize::from(self.get(IDE))];
            self.count > header && self.count == header + self.data_bits(header) + CRC_BITS
        }
    }

    /// The frame that complete bits stand for, if their CRC is right.
    pub fn decode(&self) -> Option<Frame> {
        let extended = self.get(IDE);
        let (header, base) = (HEADER_BITS[usize::from(extended)], self.field(1, 11) as u32);
        let data_bits = self.data_bits(header);
        let frame = Frame {
            id: if extended { base << 18 | self.field(IDE + 1, 18) as u32 } else { base },
            extended,
            remote: self.get(header - 7),
            code: self.field(header - 4, 4) as u8,
            bytes: ((self.field(header, data_bits) << (64 - data_bits)) as u64).to_be_bytes(),
        };
        (self.crc() == 0).then_some(frame)
    }

    #[inline]
    fn data_bits(&self, header: u8) -> u8 {
        if self.get(header - 7) { 0 } else { 8 * self.field(header - 4, 4).min(8) as u8 }
    }

    #[inline]
    fn field(&self, place: u8, width: u8) -> u128 {
        self.value >> (self.count - place - width) & ((1 << width) - 1)
    }

    /// Zeros in front do not change this CRC, so it can go byte by byte.
    #[inline]
    fn crc(&self) -> u16 {
        let bytes = self.value.to_be_bytes();
        bytes[16 - usize::from(self.count.div_ceil(8))..].iter().fold(0, |crc, &byte| {
            (crc << 8 ^ CRC_TABLE[usize::from((crc >> 7) as u8 ^ byte)]) & 0x7fff
        })
    }

    /// Marks the bits that a stuff bit follows.
    #[inline]
    fn stuffing(&self) -> u128 {
        // Marks the bits that equal the one before them on the bus.
        let mut repeats = !(self.value ^ self.value >> 1) & ((1 << (self.count - 1)) - 1);
        let mut marks = 0;
        loop {
            let pairs = repeats & repeats >> 1;
            let Some(place) = (pairs & pairs >> 2).checked_ilog2() else { return marks };
            let fifth = 1 << place;
            marks |= fifth;
            // The next bit now follows the stuff bit, which has the other level.
            repeats = (repeats & (fifth - 1)) ^ fifth >> 1;
        }
    }
}

const CRC_TABLE: [u16; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < 256 {
        let (mut crc, mut round) = ((byte as u16) << 7, 0);
        while round < 8 {
            crc = if crc & 0x4000 == 0 { crc << 1 } else { crc << 1 ^ POLYNOMIAL } & 0x7fff;
            round += 1;
        }
        table[byte] = crc;
        byte += 1;
    }
    table
};

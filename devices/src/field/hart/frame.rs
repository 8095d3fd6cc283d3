//! The bytes of a frame.

/// The NaN that stands for "no value".
pub const NO_VALUE: u32 = 0x7fa0_0000;
/// The device variable codes of PV, SV, TV and QV.
pub const DYNAMIC_VARIABLES: [u8; 4] = [246, 247, 248, 249];
/// The unit code of a variable that the device does not have.
pub const NOT_USED: u8 = 250;

/// The first status byte after a failed transfer (X20AI2438 data sheet, 3.3.4).
pub mod error {
    pub const ANY: u8 = 0x80;
    pub const PARITY: u8 = 0xc0;
    pub const FRAMING: u8 = 0x90;
    pub const CHECKSUM: u8 = 0x88;
    pub const TIMEOUT: u8 = 0xff;
}

const LONG_ADDRESS: u8 = 0x80;
const PRIMARY: u8 = 0x80;
const BURSTING: u8 = 0x40;

/// The frame type in the delimiter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// BACK.
    Burst = 1,
    /// STX.
    Request = 2,
    /// ACK.
    Reply = 6,
}

impl Kind {
    pub(super) fn of(delimiter: u8) -> Option<Self> {
        [Self::Burst, Self::Request, Self::Reply]
            .into_iter()
            .find(|&kind| delimiter & 0x1f == kind as u8)
    }
}

/// From the delimiter to the last data byte: without preambles and checksum.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    kind: Kind,
    bytes: [u8; Self::LONGEST],
    len: usize,
}

impl Frame {
    /// With a long address, three expansion bytes and 255 data bytes.
    pub(super) const LONGEST: usize = 266;

    /// A frame without data. The address has one byte or five.
    pub(super) fn new(kind: Kind, address: &[u8], command: u8) -> Self {
        let mut bytes = [0; Self::LONGEST];
        bytes[0] = kind as u8 | if address.len() > 1 { LONG_ADDRESS } else { 0 };
        bytes[1..=address.len()].copy_from_slice(address);
        bytes[address.len() + 1] = command;
        Self { kind, bytes, len: address.len() + 3 }
    }

    /// The frame at the start of `bytes`, if it is whole.
    pub(super) fn parse(bytes: &[u8]) -> Option<Self> {
        let (kind, header) = (Kind::of(*bytes.first()?)?, header_len(bytes[0]));
        let len = header + usize::from(*bytes.get(header - 1)?);
        let mut frame = Self { kind, bytes: [0; Self::LONGEST], len };
        frame.bytes[..len].copy_from_slice(bytes.get(..len)?);
        Some(frame)
    }

    /// A request that is all of `bytes`.
    pub fn request(bytes: &[u8]) -> Option<Self> {
        Self::parse(bytes).filter(|frame| frame.kind == Kind::Request && frame.len == bytes.len())
    }

    /// The start of the reply to this request.
    pub fn reply(&self, response_code: u8, device_status: u8) -> Self {
        let mut reply = Self::new(Kind::Reply, self.address(), self.command());
        reply.extend(&[response_code, device_status]);
        reply
    }

    pub(super) fn extend(&mut self, data: &[u8]) {
        self.bytes[self.len..][..data.len()].copy_from_slice(data);
        self.bytes[header_len(self.bytes[0]) - 1] += data.len() as u8;
        self.len += data.len();
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    pub fn kind(&self) -> Kind {
        self.kind
    }

    pub fn checksum(&self) -> u8 {
        self.bytes().iter().fold(0, |sum, byte| sum ^ byte)
    }

    pub(super) fn command(&self) -> u8 {
        self.bytes[header_len(self.bytes[0]) - 2]
    }

    /// All that the byte count covers.
    pub(super) fn payload(&self) -> &[u8] {
        &self.bytes()[header_len(self.bytes[0])..]
    }

    pub(super) fn payload_mut(&mut self) -> &mut [u8] {
        let start = header_len(self.bytes[0]);
        &mut self.bytes[start..self.len]
    }

    /// A slave's response code and device status.
    pub(crate) fn status(&self) -> Option<[u8; 2]> {
        self.payload().first_chunk().copied()
    }

    fn address(&self) -> &[u8] {
        &self.bytes[1..=address_len(self.bytes[0])]
    }

    /// Whether it has this address, apart from the master and burst bits.
    pub(super) fn has_address(&self, address: &[u8]) -> bool {
        let own = self.address();
        own.len() == address.len() && (own[0] ^ address[0]) & 0x3f == 0 && own[1..] == address[1..]
    }

    pub(super) fn answers(&self, request: &Self) -> bool {
        self.kind == Kind::Reply
            && self.is_primary() == request.is_primary()
            && self.has_address(request.address())
    }

    pub(super) fn is_primary(&self) -> bool {
        self.bytes[1] & PRIMARY != 0
    }

    /// Whether the slave is in burst mode.
    pub(super) fn is_bursting(&self) -> bool {
        self.bytes[1] & BURSTING != 0
    }

    /// The same frame, addressed to the master that has sent `request`.
    pub fn for_master_of(mut self, request: &Self) -> Self {
        self.set_flags(request.is_primary(), self.is_bursting());
        self
    }

    pub(super) fn set_flags(&mut self, is_primary: bool, is_bursting: bool) {
        let flags = (u8::from(is_primary) * PRIMARY) | (u8::from(is_bursting) * BURSTING);
        self.bytes[1] = self.bytes[1] & 0x3f | flags;
    }
}

fn address_len(delimiter: u8) -> usize {
    if delimiter & LONG_ADDRESS == 0 { 1 } else { 5 }
}

/// Up to and with the byte count.
fn header_len(delimiter: u8) -> usize {
    3 + address_len(delimiter) + usize::from(delimiter >> 5 & 3)
}

/// Four characters in three bytes, padded with spaces. `None` if the text is too long, or has a
/// character outside space to `_`.
pub fn packed_ascii<const BYTES: usize>(text: &str) -> Option<[u8; BYTES]> {
    if text.len() > BYTES / 3 * 4 || !text.bytes().all(|byte| (b' '..=b'_').contains(&byte)) {
        return None;
    }
    let (mut packed, mut codes) = ([0; BYTES], text.bytes().chain(std::iter::repeat(b' ')));
    for group in packed.chunks_exact_mut(3) {
        let word = codes.by_ref().take(4).fold(0, |word, code| word << 6 | u32::from(code & 0x3f));
        group.copy_from_slice(&word.to_be_bytes()[1..]);
    }
    Some(packed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_packed_as_in_a_recording() {
        assert_eq!(packed_ascii("@ABCDEFG"), Some([0x00, 0x10, 0x83, 0x10, 0x51, 0x87]));
        assert_eq!(packed_ascii(""), Some([0x82, 0x08, 0x20]));
        assert_eq!(packed_ascii::<3>("a"), None);
    }
}

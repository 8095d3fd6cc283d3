//! POWERLINK V2 frames as bytes. Offsets count from the start of the Ethernet frame, numbers are
//! little-endian, and what is not named is zero.

mod asnd;
mod sdo;

pub use asnd::{Ident, Service, Status};
pub use sdo::{Command, SdoFrame, Segment, Sequence};

/// The EtherType, which alone is big-endian.
const ETHER_TYPE: [u8; 2] = [0x88, 0xab];
/// The two addresses and the EtherType.
pub(super) const ETHERNET_HEADER: usize = 14;
/// Frames are padded to this length, without the checksum.
pub(super) const SHORTEST_FRAME: usize = 60;
/// Where the payload of a PReq or PRes starts.
pub(super) const PDO_HEADER: usize = 24;
/// The node number of the managing node.
pub(super) const MANAGER: u8 = 240;
/// The node number that means all.
pub(super) const BROADCAST: u8 = 255;
/// POWERLINK version 2.0.
pub(super) const VERSION: u8 = 0x20;

/// The bits of byte 18.
pub(super) mod flag {
    pub const MULTIPLEXED_CYCLE_COMPLETED: u8 = 0x80;
    pub const PRESCALED_SLOT: u8 = 0x40;
    pub const MULTIPLEXED_SLOT: u8 = 0x20;
    pub const EXCEPTION_CLEAR: u8 = 0x08;
    pub const EXCEPTION_RESET: u8 = 0x02;
    pub const READY: u8 = 0x01;
}

/// What an SoA asks for.
pub(super) mod request {
    pub const NOTHING: u8 = 0;
    pub const IDENT: u8 = 1;
    pub const STATUS: u8 = 2;
    pub const UNSPECIFIED: u8 = 0xff;
}

/// An Ethernet address.
pub type Mac = [u8; 6];

/// A frame.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Frame {
    pub destination_mac: Mac,
    pub source_mac: Mac,
    pub destination: u8,
    pub source: u8,
    pub body: Body,
    /// What follows the content. Real nodes leave anything there; `None` fills up with zeros.
    pub padding: Option<Vec<u8>>,
}

/// What PReq and PRes share.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Pdo {
    pub flags: u8,
    /// The priority and number of the asynchronous frames that wait.
    pub requests: u8,
    pub version: u8,
    pub payload: Vec<u8>,
}

/// A frame's type and content. `state` is the sender's NMT state. Old managing nodes use the
/// `reserved` bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Body {
    SoC { reserved: u8, flags: u8, seconds: u32, nanoseconds: u32, relative_micros: u64 },
    PReq(Pdo),
    PRes { state: u8, pdo: Pdo },
    SoA { state: u8, flags: u8, reserved: u8, request: u8, invited: u8, version: u8 },
    ASnd(Service),
}

/// Why bytes are not a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Malformed {
    /// It has another EtherType.
    NotPowerlink,
    /// It ends before its content does.
    Truncated,
    /// Its message type is not one of the five.
    UnknownType(u8),
}

/// A frame being read.
#[derive(Clone, Copy)]
struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn slice(self, offset: usize, length: usize) -> Result<&'a [u8], Malformed> {
        self.0.get(offset..offset + length).ok_or(Malformed::Truncated)
    }

    fn array<const N: usize>(self, offset: usize) -> Result<[u8; N], Malformed> {
        self.slice(offset, N)?.try_into().map_err(|_| Malformed::Truncated)
    }

    fn rest(self, offset: usize) -> &'a [u8] {
        self.0.get(offset..).unwrap_or_default()
    }

    fn u8(self, offset: usize) -> Result<u8, Malformed> {
        self.array(offset).map(u8::from_le_bytes)
    }

    fn u16(self, offset: usize) -> Result<u16, Malformed> {
        self.array(offset).map(u16::from_le_bytes)
    }

    fn u32(self, offset: usize) -> Result<u32, Malformed> {
        self.array(offset).map(u32::from_le_bytes)
    }

    fn u64(self, offset: usize) -> Result<u64, Malformed> {
        self.array(offset).map(u64::from_le_bytes)
    }
}

/// A frame being written. It grows as needed.
struct Writer<'a>(&'a mut Vec<u8>);

impl Writer<'_> {
    fn put(&mut self, offset: usize, bytes: impl AsRef<[u8]>) {
        let bytes = bytes.as_ref();
        self.pad_to(offset + bytes.len());
        self.0[offset..][..bytes.len()].copy_from_slice(bytes);
    }

    fn pad_to(&mut self, length: usize) {
        self.0.resize(length.max(self.0.len()), 0);
    }
}

impl Frame {
    /// A frame between simulated nodes, whose addresses are locally administered ones.
    pub(super) fn new(source: u8, destination: u8, body: Body) -> Self {
        let own = |node| [0x02, 0x00, 0x88, 0xab, 0x00, node];
        let group = |number| [0x01, 0x11, 0x1e, 0x00, 0x00, number];
        let destination_mac = match body {
            Body::SoC { .. } => group(1),
            Body::PReq(_) => own(destination),
            Body::PRes { .. } => group(2),
            Body::SoA { .. } => group(3),
            Body::ASnd(_) => group(4),
        };
        Self { destination_mac, source_mac: own(source), destination, source, body, padding: None }
    }

    /// Reads a frame without its checksum.
    pub fn decode(bytes: &[u8]) -> Result<Self, Malformed> {
        let frame = Reader(bytes);
        if frame.array(12)? != ETHER_TYPE {
            return Err(Malformed::NotPowerlink);
        }
        let pdo = || {
            let payload = frame.slice(PDO_HEADER, frame.u16(22)?.into())?.to_vec();
            Ok(Pdo {
                flags: frame.u8(18)?,
                requests: frame.u8(19)?,
                version: frame.u8(20)?,
                payload,
            })
        };
        let body = match frame.u8(14)? & 0x7f {
            1 => Body::SoC {
                reserved: frame.u8(17)?,
                flags: frame.u8(18)?,
                seconds: frame.u32(20)?,
                nanoseconds: frame.u32(24)?,
                relative_micros: frame.u64(28)?,
            },
            3 => Body::PReq(pdo()?),
            4 => Body::PRes { state: frame.u8(17)?, pdo: pdo()? },
            5 => Body::SoA {
                state: frame.u8(17)?,
                flags: frame.u8(18)?,
                reserved: frame.u8(19)?,
                request: frame.u8(20)?,
                invited: frame.u8(21)?,
                version: frame.u8(22)?,
            },
            6 => Body::ASnd(Service::decode(frame)?),
            other => return Err(Malformed::UnknownType(other)),
        };
        let (destination_mac, source_mac, destination, source) =
            (frame.array(0)?, frame.array(6)?, frame.u8(15)?, frame.u8(16)?);
        let (bare, mut content) = (
            Self {
                destination_mac,
                source_mac,
                destination,
                source,
                body,
                padding: Some(Vec::new()),
            },
            Vec::new(),
        );
        bare.encode(&mut content);
        Ok(Self { padding: Some(frame.rest(content.len()).to_vec()), ..bare })
    }

    /// Replaces the content of `bytes` by the frame, without its checksum.
    pub fn encode(&self, bytes: &mut Vec<u8>) {
        bytes.clear();
        let frame = &mut Writer(bytes);
        let message_type = match &self.body {
            Body::SoC { reserved, flags, seconds, nanoseconds, relative_micros } => {
                frame.put(17, [*reserved, *flags]);
                frame.put(20, seconds.to_le_bytes());
                frame.put(24, nanoseconds.to_le_bytes());
                frame.put(28, relative_micros.to_le_bytes());
                1
            }
            Body::PReq(pdo) => {
                pdo.encode(frame);
                3
            }
            Body::PRes { state, pdo } => {
                frame.put(17, [*state]);
                pdo.encode(frame);
                4
            }
            Body::SoA { state, flags, reserved, request, invited, version } => {
                frame.put(17, [*state, *flags, *reserved, *request, *invited, *version]);
                5
            }
            Body::ASnd(service) => {
                service.encode(frame);
                6
            }
        };
        frame.put(0, self.destination_mac);
        frame.put(6, self.source_mac);
        frame.put(12, ETHER_TYPE);
        frame.put(14, [message_type, self.destination, self.source]);
        match &self.padding {
            Some(padding) => frame.0.extend(padding),
            None => frame.pad_to(SHORTEST_FRAME),
        }
    }
}

impl Pdo {
    fn encode(&self, frame: &mut Writer<'_>) {
        frame.put(18, [self.flags, self.requests, self.version]);
        frame.put(22, (self.payload.len() as u16).to_le_bytes());
        frame.put(PDO_HEADER, &self.payload);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_soc_has_its_fields_at_their_offsets() {
        let mut bytes = Vec::new();
        let body = Body::SoC {
            reserved: 0,
            flags: flag::PRESCALED_SLOT,
            seconds: 2,
            nanoseconds: 0x0304,
            relative_micros: 0x0506,
        };
        Frame::new(MANAGER, BROADCAST, body).encode(&mut bytes);
        assert_eq!(bytes.len(), 60);
        assert_eq!(
            hex::encode(&bytes[..36]),
            "01111e000001020088ab00f088ab01fff000400002000000040300000605000000000000"
        );
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn any_bytes_are_refused_or_survive_being_written_back(
            (message_type, service) in (0..8u8, 0..7u8),
            mut bytes in prop::collection::vec(prop_oneof![Just(0), any::<u8>()], 18..220),
        ) {
            bytes[12..15].copy_from_slice(&[0x88, 0xab, message_type]);
            bytes[17] = service;
            if let Ok(frame) = Frame::decode(&bytes) {
                let (mut first, mut second) = (Vec::new(), Vec::new());
                frame.encode(&mut first);
                Frame::decode(&first).unwrap().encode(&mut second);
                prop_assert_eq!(first, second);
            }
        }
    }
}

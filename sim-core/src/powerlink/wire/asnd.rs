//! The services of an ASnd frame.

use super::{Malformed, Reader, SdoFrame, Writer};

/// The content of an ASnd.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Service {
    IdentResponse(Box<Ident>),
    StatusResponse(Status),
    NmtCommand {
        command: u8,
        data: Vec<u8>,
    },
    Sdo(SdoFrame),
    /// One that the simulator never sends.
    Other {
        service: u8,
        data: Vec<u8>,
    },
}

/// A StatusResponse.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Status {
    pub flags: u8,
    pub requests: u8,
    pub state: u8,
    pub static_errors: [u8; 8],
    /// Entries of 20 bytes; at least two, of which the last is empty.
    pub entries: Vec<u8>,
}

/// Declares [`Ident`] from each field's type and offset.
macro_rules! ident {
    ($($name:ident: $type:ident at $offset:literal,)*) => {
        /// An IdentResponse.
        #[derive(Clone, Debug, PartialEq, Eq)]
        #[allow(missing_docs)]
        pub struct Ident {
            $(pub $name: $type,)*
            pub host_name: [u8; 32],
            pub vendor_extension_2: [u8; 48],
        }

        impl Default for Ident {
            fn default() -> Self {
                Self { $($name: 0,)* host_name: [0; 32], vendor_extension_2: [0; 48] }
            }
        }

        impl Ident {
            fn decode(frame: Reader<'_>) -> Result<Self, Malformed> {
                Ok(Self { $($name: frame.$type($offset)?,)* host_name: frame.array(96)?, vendor_extension_2: frame.array(128)? })
            }

            fn encode(&self, frame: &mut Writer<'_>) {
                $(frame.put($offset, self.$name.to_le_bytes());)*
                frame.put(96, self.host_name);
                frame.put(128, self.vendor_extension_2);
            }
        }
    };
}

ident! {
    flags: u8 at 18,
    requests: u8 at 19,
    state: u8 at 20,
    version: u8 at 22,
    features: u32 at 24,
    async_mtu: u16 at 28,
    preq_size: u16 at 30,
    pres_size: u16 at 32,
    response_nanos: u32 at 34,
    device_type: u32 at 40,
    vendor: u32 at 44,
    product: u32 at 48,
    revision: u32 at 52,
    serial_number: u32 at 56,
    vendor_extension_1: u64 at 60,
    configuration_date: u32 at 68,
    configuration_time: u32 at 72,
    software_date: u32 at 76,
    software_time: u32 at 80,
    ip_address: u32 at 84,
    subnet_mask: u32 at 88,
    gateway: u32 at 92,
}

impl Service {
    pub(super) fn decode(frame: Reader<'_>) -> Result<Self, Malformed> {
        Ok(match frame.u8(17)? {
            1 => Self::IdentResponse(Box::new(Ident::decode(frame)?)),
            2 => Self::StatusResponse(Status {
                flags: frame.u8(18)?,
                requests: frame.u8(19)?,
                state: frame.u8(20)?,
                static_errors: frame.array(24)?,
                entries: frame.rest(32).to_vec(),
            }),
            4 => Self::NmtCommand { command: frame.u8(18)?, data: frame.rest(20).to_vec() },
            5 => Self::Sdo(SdoFrame::decode(frame)?),
            service => Self::Other { service, data: frame.rest(18).to_vec() },
        })
    }

    pub(super) fn encode(&self, frame: &mut Writer<'_>) {
        let service = match self {
            Self::IdentResponse(ident) => {
                ident.encode(frame);
                1
            }
            Self::StatusResponse(status) => {
                frame.put(18, [status.flags, status.requests, status.state]);
                frame.put(24, status.static_errors);
                frame.put(32, &status.entries);
                2
            }
            Self::NmtCommand { command, data } => {
                frame.put(18, [*command]);
                frame.put(20, data);
                4
            }
            Self::Sdo(sdo) => {
                sdo.encode(frame);
                5
            }
            Self::Other { service, data } => {
                frame.put(18, data);
                *service
            }
        };
        frame.put(17, [service]);
    }
}

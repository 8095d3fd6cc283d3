//! The sequence and command layers of an SDO frame.

use super::{Malformed, Reader, Writer};

/// One direction of the sequence layer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sequence {
    /// Counts frames with a command, modulo 64.
    pub number: u8,
    /// 0 no connection, 1 initialising, 2 valid, 3 valid with a request.
    pub connection: u8,
}

impl Sequence {
    fn from_byte(byte: u8) -> Self {
        Self { number: byte >> 2, connection: byte & 3 }
    }

    fn to_byte(self) -> u8 {
        self.number << 2 | self.connection
    }
}

/// A frame's place in its transfer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Segment {
    #[default]
    Expedited,
    First,
    Middle,
    Last,
}

/// The command layer. All zero in a bare acknowledgment.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Command {
    pub transaction: u8,
    pub is_response: bool,
    pub is_abort: bool,
    pub segment: Segment,
    pub id: u8,
    pub data: Vec<u8>,
}

#[allow(missing_docs)]
impl Command {
    pub const WRITE_BY_INDEX: u8 = 1;
    pub const READ_BY_INDEX: u8 = 2;
}

/// An SDO frame.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SdoFrame {
    /// What its sender has last received.
    pub received: Sequence,
    /// Its own number.
    pub sent: Sequence,
    /// The command.
    pub command: Command,
}

impl SdoFrame {
    pub(super) fn decode(frame: Reader<'_>) -> Result<Self, Malformed> {
        let (received, sent) =
            (Sequence::from_byte(frame.u8(18)?), Sequence::from_byte(frame.u8(19)?));
        if frame.rest(22).is_empty() {
            return Ok(Self { received, sent, command: Command::default() });
        }
        let flags = frame.u8(24)?;
        let command = Command {
            transaction: frame.u8(23)?,
            is_response: flags & 0x80 != 0,
            is_abort: flags & 0x40 != 0,
            segment: [Segment::Expedited, Segment::First, Segment::Middle, Segment::Last]
                [usize::from(flags >> 4 & 3)],
            id: frame.u8(25)?,
            data: frame.slice(30, frame.u16(26)?.into())?.to_vec(),
        };
        Ok(Self { received, sent, command })
    }

    pub(super) fn encode(&self, frame: &mut Writer<'_>) {
        let Command { transaction, is_response, is_abort, segment, id, ref data } = self.command;
        frame.put(18, [self.received.to_byte(), self.sent.to_byte()]);
        frame.put(
            23,
            [
                transaction,
                u8::from(is_response) << 7 | u8::from(is_abort) << 6 | (segment as u8) << 4,
                id,
            ],
        );
        frame.put(26, (data.len() as u16).to_le_bytes());
        frame.put(30, data);
    }
}

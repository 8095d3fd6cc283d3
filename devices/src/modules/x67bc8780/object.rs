//! The CAN object: a frame as the controller sees it (data sheet, 3.2.2).

use crate::field::can::Frame;

/// The bytes of the identifier, which the data follow.
pub const IDENTIFIER_SIZE: usize = 4;
/// The bytes of the longest object.
pub const LARGEST: usize = IDENTIFIER_SIZE + 8;

const EXTENDED: u32 = 1;
const REMOTE: u32 = 2;

const fn shift(extended: bool) -> u32 {
    if extended { 3 } else { 21 }
}

#[inline]
pub fn identifier(frame: &Frame) -> u32 {
    let flags = u32::from(frame.is_extended()) * EXTENDED + u32::from(frame.is_remote()) * REMOTE;
    frame.id() << shift(frame.is_extended()) | flags
}

/// Reserved bits are ignored. Of a remote frame's data, only the length counts.
#[inline]
pub fn frame(identifier: u32, data: &[u8]) -> Frame {
    let extended = identifier & EXTENDED != 0;
    let frame = Frame::new(identifier >> shift(extended), extended, data);
    if identifier & REMOTE == 0 { frame } else { frame.request() }
}

/// Whether bits are set that the data sheet wants to be 0.
pub fn has_reserved_bits(given: u32) -> bool {
    identifier(&frame(given, &[])) != given
}

/// The frame in a message, if that has the size of an object.
#[inline]
pub fn read(message: &[u8]) -> Option<Frame> {
    let (identifier, data) = message.split_first_chunk().filter(|_| message.len() <= LARGEST)?;
    Some(frame(u32::from_le_bytes(*identifier), data))
}

#[inline]
pub fn write<'a>(frame: &Frame, buffer: &'a mut [u8; LARGEST]) -> &'a [u8] {
    let message = &mut buffer[..IDENTIFIER_SIZE + frame.data().len()];
    message[..IDENTIFIER_SIZE].copy_from_slice(&identifier(frame).to_le_bytes());
    message[IDENTIFIER_SIZE..].copy_from_slice(frame.data());
    message
}

//! The Flatstream messages of the bridge: the channel's number, and a frame without preambles and
//! checksum (X20AI2438 data sheet, 3.3.5). A `channel` counts from 0 here.

use std::ops::RangeInclusive;

use x2xsim_core::{Random, Registers};

use super::frame::{Frame, Kind};
use super::registers;

pub const MESSAGE_SIZES: RangeInclusive<usize> = 5..=1 + Frame::LONGEST;

pub fn write_message(channel: usize, frame: &Frame, message: &mut Vec<u8>) {
    message.clear();
    message.push(channel as u8 + 1);
    message.extend(frame.bytes());
}

/// The channel and the request in a message of the controller.
pub fn split_message(message: &[u8]) -> (Option<usize>, Option<Frame>) {
    match message {
        [channel @ (1 | 2), frame @ ..] => (Some(usize::from(channel - 1)), Frame::request(frame)),
        _ => (None, None),
    }
}

/// Makes a command 0 for one of the nodes. A slave ignores the data bytes that it does not expect.
pub fn compose(registers: &Registers, random: &mut Random, message: &mut Vec<u8>) {
    let counts = [0, 1].map(|channel| registers::node_count(registers, channel) as u64);
    let node = random.below(counts[0] + counts[1]);
    let (channel, node) =
        if node < counts[0] || counts[1] == 0 { (0, node) } else { (1, node - counts[0]) };
    let address = if counts[channel] > 1 { node as u8 + 1 } else { 0 };
    let mut frame = Frame::new(Kind::Request, &[address], 0);
    frame.set_flags(true, false);
    frame.extend(&message[*MESSAGE_SIZES.start()..message.len().min(MESSAGE_SIZES.start() + 255)]);
    write_message(channel, &frame, message);
}

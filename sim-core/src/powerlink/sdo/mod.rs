//! SDO over ASnd: reading and writing a node's objects.
//!
//! Both ends work stop-and-wait. Each frame of the client gets one of the server, and a frame that
//! comes again gets the same answer, so any loss is mended by the client repeating itself. A
//! server that has restarted answers that it has no connection, and the client opens a new one.

mod client;
mod server;

pub(super) use client::Client;
pub(super) use server::Server;

use super::wire::{Command, Segment};

/// The states of a connection in the sequence layer.
const CLOSED: u8 = 0;
const INITIALISING: u8 = 1;
const VALID: u8 = 2;

/// The data bytes in a segment, as a real X20BC0083 sends them.
const SEGMENT_SIZE: usize = 256;

/// Why a transfer was aborted.
pub(super) mod abort {
    pub const TIMEOUT: u32 = 0x0504_0000;
    pub const UNKNOWN_COMMAND: u32 = 0x0504_0001;
    pub const READ_ONLY: u32 = 0x0601_0002;
    pub const NO_OBJECT: u32 = 0x0602_0000;
    pub const NOT_MAPPABLE: u32 = 0x0604_0041;
    pub const PDO_TOO_LONG: u32 = 0x0604_0042;
    pub const HARDWARE_FAULT: u32 = 0x0606_0000;
    pub const TOO_LONG: u32 = 0x0607_0012;
    pub const TOO_SHORT: u32 = 0x0607_0013;
    pub const NO_SUBINDEX: u32 = 0x0609_0011;
    pub const OUT_OF_RANGE: u32 = 0x0609_0030;
    pub const DEVICE_STATE: u32 = 0x0800_0022;
}

/// A read or a write of one object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transfer {
    /// The object.
    pub index: u16,
    /// Its part.
    pub subindex: u8,
    /// What to write; `None` reads.
    pub value: Option<Vec<u8>>,
}

impl Transfer {
    pub(super) fn read(index: u16, subindex: u8) -> Self {
        Self { index, subindex, value: None }
    }

    pub(super) fn write(index: u16, subindex: u8, value: impl Into<Vec<u8>>) -> Self {
        Self { index, subindex, value: Some(value.into()) }
    }
}

/// The value that was read, nothing after a write, or the abort code.
pub(super) type Outcome = Result<Vec<u8>, u32>;

/// Cuts the data of a command into frames, last first.
fn segments(template: &Command, data: Vec<u8>) -> Vec<Command> {
    if data.len() <= SEGMENT_SIZE {
        return vec![Command { data, ..template.clone() }];
    }
    // The total counts itself.
    let whole = [&(data.len() as u32 + 4).to_le_bytes()[..], &data].concat();
    let last = whole.len().div_ceil(SEGMENT_SIZE) - 1;
    let frame = |(place, piece): (usize, &[u8])| {
        let segment = if place == 0 {
            Segment::First
        } else if place == last {
            Segment::Last
        } else {
            Segment::Middle
        };
        Command { segment, data: piece.to_vec(), ..template.clone() }
    };
    whole.chunks(SEGMENT_SIZE).enumerate().rev().map(frame).collect()
}

/// Adds a frame's data to `collected`, and returns all of it after the last.
fn collect(collected: &mut Vec<u8>, command: &Command) -> Option<Vec<u8>> {
    match command.segment {
        Segment::Expedited => return Some(command.data.clone()),
        Segment::First => *collected = command.data.get(4..).unwrap_or_default().to_vec(),
        Segment::Middle | Segment::Last => collected.extend(&command.data),
    }
    (command.segment == Segment::Last).then(|| std::mem::take(collected))
}

#[cfg(test)]
mod tests {
    use super::super::wire::SdoFrame;
    use super::*;

    /// Runs a transfer in which every `lose`-th frame is lost. Returns its outcome, what the server
    /// was asked, and the frames that arrived.
    fn run(
        client: &mut Client,
        server: &mut Server,
        transfer: &Transfer,
        answer: &Outcome,
        lose: usize,
    ) -> (Outcome, Vec<Transfer>, Vec<SdoFrame>) {
        let (mut asked, mut frames, mut count) = (Vec::new(), Vec::new(), 0);
        let mut arrives = |frame: SdoFrame| {
            count += 1;
            (count % lose != 0).then(|| frames.push(frame.clone())).map(|()| frame)
        };
        client.begin(transfer.clone());
        loop {
            if let Some(request) =
                client.take_frame().and_then(&mut arrives).and_then(|frame| server.receive(&frame))
            {
                asked.push(request);
                server.respond(answer.clone());
            }
            match server.take_frame().and_then(&mut arrives).map(|frame| client.receive(&frame)) {
                Some(Some(outcome)) => return (outcome, asked, frames),
                Some(None) => {}
                None => client.repeat(),
            }
        }
    }

    fn fresh(
        transfer: &Transfer,
        answer: &Outcome,
        lose: usize,
    ) -> (Outcome, Vec<Transfer>, Vec<SdoFrame>) {
        run(&mut Client::default(), &mut Server::default(), transfer, answer, lose)
    }

    #[test]
    fn the_sequence_layer_counts_as_in_a_recording_of_a_real_network() {
        let (mut client, mut server) = Default::default();
        let mut frames = Vec::new();
        for _ in 0..2 {
            frames.extend(
                run(
                    &mut client,
                    &mut server,
                    &Transfer::read(0x1020, 1),
                    &Ok(vec![0; 4]),
                    usize::MAX,
                )
                .2,
            );
        }
        let bytes: Vec<_> = frames
            .iter()
            .map(|frame| {
                [frame.received, frame.sent].map(|half| half.number << 2 | half.connection)
            })
            .collect();
        assert_eq!(bytes, [[0, 1], [1, 1], [1, 2], [2, 2], [2, 6], [6, 6], [6, 10], [10, 10]]);
    }

    #[test]
    fn a_long_value_comes_in_the_segments_of_a_real_bus_controller() {
        let (_, _, frames) = fresh(&Transfer::read(0x21ff, 7), &Ok(vec![7; 506]), usize::MAX);
        let answers: Vec<_> = frames
            .iter()
            .map(|frame| &frame.command)
            .filter(|command| command.is_response)
            .collect();
        assert_eq!(
            answers.iter().map(|command| command.data.len()).collect::<Vec<_>>(),
            [256, 254]
        );
        assert_eq!(answers[0].data[..4], 510u32.to_le_bytes());
    }

    #[test]
    fn every_transfer_is_carried_out_once_whichever_frames_are_lost() {
        let long: Vec<u8> = (0..20_000u32).map(|byte| (byte % 251) as u8).collect();
        let cases = [
            (Transfer::read(0x1000, 0), Ok(long.clone())),
            (Transfer::write(0x2000, 3, long), Ok(Vec::new())),
            (Transfer::write(0x1006, 0, [1, 2, 3, 4]), Ok(Vec::new())),
            (Transfer::read(0x9999, 0), Err(abort::NO_OBJECT)),
        ];
        for (transfer, answer) in cases {
            for lose in 3..12 {
                let (outcome, asked, _) = fresh(&transfer, &answer, lose);
                assert_eq!(
                    (&outcome, asked.as_slice()),
                    (&answer, std::slice::from_ref(&transfer))
                );
            }
        }
    }
}

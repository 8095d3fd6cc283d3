//! A node's end of an SDO connection.

use super::{CLOSED, INITIALISING, Outcome, Transfer, VALID, abort, collect, segments};
use crate::powerlink::wire::{Command, SdoFrame, Sequence};

#[derive(Debug, Default)]
pub struct Server {
    /// The frame that it has sent last, or is about to.
    frame: SdoFrame,
    is_due: bool,
    /// The sequence layer of the client's last frame.
    heard: Option<(Sequence, Sequence)>,
    request: Vec<u8>,
    /// The start of the answer, while the node is working on it.
    unanswered: Option<Command>,
    /// The frames of the answer that are still to go, last first.
    answer: Vec<Command>,
}

impl Server {
    pub fn has_frame(&self) -> bool {
        self.is_due
    }

    pub fn take_frame(&mut self) -> Option<SdoFrame> {
        std::mem::take(&mut self.is_due).then(|| self.frame.clone())
    }

    /// Returns a transfer when it is complete. [`Server::respond`] then has to follow.
    pub fn receive(&mut self, frame: &SdoFrame) -> Option<Transfer> {
        if frame.sent.connection == INITIALISING {
            let opening =
                SdoFrame { received: frame.sent, sent: frame.sent, ..SdoFrame::default() };
            *self = Self { frame: opening, is_due: true, ..Self::default() };
            return None;
        } else if self.unanswered.is_some() {
            return None;
        }
        self.is_due = true;
        if self.frame.sent.connection == CLOSED {
            // The node has restarted, and its answer says so.
            return None;
        }
        if self.heard.replace((frame.received, frame.sent)) == Some((frame.received, frame.sent)) {
            return None;
        }
        let is_new = frame.sent.number != self.frame.received.number;
        (self.frame.received, self.frame.sent.connection) = (frame.sent, VALID);
        let Some(data) = is_new.then(|| collect(&mut self.request, &frame.command)).flatten()
        else {
            self.advance();
            return None;
        };
        let Command { id, transaction, .. } = frame.command;
        (self.unanswered, self.is_due) =
            (Some(Command { id, transaction, is_response: true, ..Command::default() }), false);
        match (id, data.split_first_chunk()) {
            (Command::READ_BY_INDEX, Some((&[low, high, subindex, _], _))) => {
                Some(Transfer::read(u16::from_le_bytes([low, high]), subindex))
            }
            (Command::WRITE_BY_INDEX, Some((&[low, high, subindex, _], value))) => {
                Some(Transfer::write(u16::from_le_bytes([low, high]), subindex, value))
            }
            _ => {
                self.respond(Err(abort::UNKNOWN_COMMAND));
                None
            }
        }
    }

    pub fn respond(&mut self, outcome: Outcome) {
        let Some(start) = self.unanswered.take() else { return };
        self.answer = segments(
            &Command { is_abort: outcome.is_err(), ..start },
            outcome.unwrap_or_else(|code| code.to_le_bytes().to_vec()),
        );
        self.advance();
        self.is_due = true;
    }

    /// The next frame of the answer, or else a bare acknowledgment.
    fn advance(&mut self) {
        let next = self.answer.pop();
        self.frame.sent.number = (self.frame.sent.number + u8::from(next.is_some())) % 64;
        self.frame.command = next.unwrap_or_default();
    }
}

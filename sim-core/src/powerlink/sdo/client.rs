//! The managing node's end of an SDO connection.

use super::{CLOSED, INITIALISING, Outcome, Transfer, VALID, collect, segments};
use crate::powerlink::wire::{Command, SdoFrame, Sequence};

#[derive(Debug, Default)]
pub struct Client {
    /// The frame that it has sent last, or is about to.
    frame: SdoFrame,
    is_due: bool,
    is_open: bool,
    /// The one that is running.
    transfer: Option<Transfer>,
    /// The frames of the request that are still to go, last first.
    request: Vec<Command>,
    answer: Vec<u8>,
    transaction: u8,
}

impl Client {
    pub fn is_busy(&self) -> bool {
        self.transfer.is_some()
    }

    pub fn has_frame(&self) -> bool {
        self.is_due
    }

    /// Starts a transfer, and opens the connection first if need be.
    pub fn begin(&mut self, transfer: Transfer) {
        let Transfer { index, subindex, value } = self.transfer.insert(transfer).clone();
        self.transaction = self.transaction.wrapping_add(1);
        let id = if value.is_some() { Command::WRITE_BY_INDEX } else { Command::READ_BY_INDEX };
        let data = [&index.to_le_bytes()[..], &[subindex, 0], &value.unwrap_or_default()].concat();
        self.request =
            segments(&Command { id, transaction: self.transaction, ..Command::default() }, data);
        self.is_due = true;
        if self.is_open {
            self.advance();
        } else {
            self.frame = SdoFrame {
                sent: Sequence { number: 0, connection: INITIALISING },
                ..SdoFrame::default()
            };
        }
    }

    pub fn take_frame(&mut self) -> Option<SdoFrame> {
        std::mem::take(&mut self.is_due).then(|| self.frame.clone())
    }

    /// No answer has come: the last frame goes again.
    pub fn repeat(&mut self) {
        self.is_due = self.is_busy();
    }

    /// Returns the outcome when the transfer is complete.
    pub fn receive(&mut self, frame: &SdoFrame) -> Option<Outcome> {
        if frame.sent.connection == CLOSED {
            self.is_open = false;
            let unanswered = self.transfer.take()?;
            self.begin(unanswered);
            return None;
        }
        let is_new = frame.sent.number != self.frame.received.number;
        if !self.is_busy() || frame.received != self.frame.sent {
            return None;
        }
        (self.frame.received, self.frame.sent.connection, self.is_open) =
            (frame.sent, VALID, frame.sent.connection == VALID);
        let whole = if is_new { collect(&mut self.answer, &frame.command) } else { None };
        self.is_due = whole.is_none();
        if whole.is_some() {
            self.transfer = None;
        } else if self.is_open {
            self.advance();
        }
        let code = |data: Vec<u8>| data.first_chunk().map_or(0, |code| u32::from_le_bytes(*code));
        whole.map(|data| if frame.command.is_abort { Err(code(data)) } else { Ok(data) })
    }

    /// The next frame of the request, or else a bare acknowledgment.
    fn advance(&mut self) {
        let next = self.request.pop();
        self.frame.sent.number = (self.frame.sent.number + u8::from(next.is_some())) % 64;
        self.frame.command = next.unwrap_or_default();
    }
}

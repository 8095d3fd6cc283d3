//! Cuts a stream of bytes into pieces of bounded length.

use std::io;

use tokio::io::{AsyncRead, AsyncReadExt};
use x2xsim_scenarios::Error;

/// The bytes of a lock-step line: enough for the longest message in any spelling.
const LINE_BYTES: usize = 1 << 20;

pub struct Splitter {
    end: u8,
    limit: usize,
    buffer: Vec<u8>,
    /// Where the next piece starts, and up to where it has no end.
    start: usize,
    searched: usize,
    is_too_long: bool,
}

impl Splitter {
    pub fn new(end: u8, limit: usize) -> Self {
        Self { end, limit, buffer: Vec::new(), start: 0, searched: 0, is_too_long: false }
    }

    pub fn of_lines() -> Self {
        Self::new(b'\n', LINE_BYTES)
    }

    /// Adds what was read, once there is no piece left. No bytes mean the end of the stream, which
    /// ends a last piece.
    pub fn push(&mut self, bytes: &[u8]) {
        if self.buffer.len() - self.start > self.limit {
            (self.start, self.is_too_long) = (self.buffer.len(), true);
        }
        self.buffer.drain(..self.start);
        (self.start, self.searched) = (0, self.buffer.len());
        self.buffer.extend(bytes);
        if bytes.is_empty() && (self.is_too_long || !self.buffer.trim_ascii().is_empty()) {
            self.buffer.push(self.end);
        }
    }

    /// Reads some more, and returns whether the stream goes on.
    pub async fn fill(&mut self, reader: &mut (impl AsyncRead + Unpin)) -> io::Result<bool> {
        let mut chunk = [0; 4096];
        let count = reader.read(&mut chunk).await?;
        self.push(&chunk[..count]);
        Ok(count > 0)
    }

    /// The next whole piece, without its end.
    pub fn pop(&mut self) -> Option<Result<&[u8], Error>> {
        let length = self.buffer[self.searched..].iter().position(|&byte| byte == self.end)?;
        let piece = &self.buffer[self.start..self.searched + length];
        self.searched += length + 1;
        self.start = self.searched;
        Some(match std::mem::take(&mut self.is_too_long) || piece.len() > self.limit {
            true => Err(Error::new("this line is too long")
                .help(format!("the limit is {} bytes", self.limit))),
            false => Ok(piece),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pieces_do_not_depend_on_how_the_bytes_arrive() {
        let stream = b"one\n\nfour\nfar too long for it\nlast";
        for size in 1..=stream.len() {
            let (mut splitter, mut pieces) = (Splitter::new(b'\n', 4), Vec::new());
            for chunk in stream.chunks(size).chain([&b""[..]]) {
                splitter.push(chunk);
                assert!(splitter.buffer.len() <= 5 + size);
                while let Some(piece) = splitter.pop() {
                    pieces.push(String::from_utf8(piece.unwrap_or(b"!").to_vec()).unwrap());
                }
            }
            assert_eq!(pieces, ["one", "", "four", "!", "last"], "in chunks of {size}");
        }
    }
}

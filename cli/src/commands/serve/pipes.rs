//! Standard input and output with a time limit, so that a silent or deaf client holds nothing up.

#[cfg(unix)]
pub use polled::Pipes;
#[cfg(not(unix))]
pub use threaded::Pipes;

/// The most bytes that are read at a time.
const CHUNK: usize = 1 << 16;

#[cfg(unix)]
mod polled {
    use std::io;
    use std::os::fd::BorrowedFd;
    use std::time::Duration;

    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::io::Errno;

    /// The bytes that a pipe takes without blocking once it has said that it has room.
    const ROOM: usize = if cfg!(target_os = "linux") { 4096 } else { 512 };

    pub struct Pipes {
        input: io::Stdin,
        output: io::Stdout,
        chunk: Vec<u8>,
        room: usize,
    }

    fn is_ready(fd: BorrowedFd<'_>, flags: PollFlags, wait: Duration) -> io::Result<bool> {
        let wait = Timespec::try_from(wait).map_err(io::Error::other)?;
        let ready = poll(&mut [PollFd::from_borrowed_fd(fd, flags)], Some(&wait));
        Ok(unless_transient(ready)?.is_some_and(|count| count > 0))
    }

    fn unless_transient(result: rustix::io::Result<usize>) -> io::Result<Option<usize>> {
        match result {
            Err(Errno::INTR | Errno::AGAIN) => Ok(None),
            result => Ok(Some(result?)),
        }
    }

    impl Pipes {
        pub fn new() -> Self {
            Self { input: io::stdin(), output: io::stdout(), chunk: vec![0; super::CHUNK], room: 0 }
        }

        /// `None` if nothing has come in time, and no bytes at the end.
        pub fn read(&mut self, wait: Duration) -> io::Result<Option<&[u8]>> {
            let input = std::os::fd::AsFd::as_fd(&self.input);
            if !is_ready(input, PollFlags::IN, wait)? {
                return Ok(None);
            }
            let count = unless_transient(rustix::io::read(input, &mut self.chunk[..]))?;
            Ok(count.map(|count| &self.chunk[..count]))
        }

        /// Returns how many of the bytes were taken in time.
        pub fn write(&mut self, bytes: &[u8], wait: Duration) -> io::Result<usize> {
            let (output, size) = (std::os::fd::AsFd::as_fd(&self.output), bytes.len().min(ROOM));
            if self.room < size {
                if !is_ready(output, PollFlags::OUT, wait)? {
                    return Ok(0);
                }
                self.room = ROOM;
            }
            let count = unless_transient(rustix::io::write(output, &bytes[..size]))?;
            self.room = count.map_or(0, |count| self.room - count);
            Ok(count.unwrap_or(0))
        }
    }
}

#[cfg(not(unix))]
mod threaded {
    use std::io::{self, Read, Write};
    use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
    use std::time::Duration;

    /// A read cannot time out here, so a thread waits for it.
    pub struct Pipes {
        chunks: Receiver<io::Result<Vec<u8>>>,
        chunk: Vec<u8>,
    }

    impl Pipes {
        pub fn new() -> Self {
            let (sender, chunks) = sync_channel(1);
            std::thread::spawn(move || {
                let mut chunk = vec![0; super::CHUNK];
                let mut read = || io::stdin().read(&mut chunk).map(|count| chunk[..count].to_vec());
                while sender.send(read()).is_ok() {}
            });
            Self { chunks, chunk: Vec::new() }
        }

        pub fn read(&mut self, wait: Duration) -> io::Result<Option<&[u8]>> {
            self.chunk = match self.chunks.recv_timeout(wait) {
                Err(RecvTimeoutError::Timeout) => return Ok(None),
                chunk => chunk.unwrap_or(Ok(Vec::new()))?,
            };
            Ok(Some(&self.chunk))
        }

        pub fn write(&mut self, bytes: &[u8], _: Duration) -> io::Result<usize> {
            io::stdout().write_all(bytes).and_then(|()| io::stdout().flush()).map(|()| bytes.len())
        }
    }
}

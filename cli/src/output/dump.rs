//! What both kinds of value change dump (VCD) share.

use std::io::{self, Write};

use x2xsim_scenarios::Time;

/// A dump in nanoseconds, which stands at time zero to begin with.
pub struct Dump<W: Write> {
    writer: vcd::Writer<W>,
    now: Time,
}

impl<W: Write> Dump<W> {
    pub fn new(sink: W) -> Self {
        Self { writer: vcd::Writer::new(sink), now: Time::ZERO }
    }

    /// Opens the header. It has no date, so that equal runs give equal files.
    pub fn start(&mut self) -> io::Result<&mut vcd::Writer<W>> {
        self.writer.version("x2xsim")?;
        self.writer.timescale(1, vcd::TimescaleUnit::NS)?;
        Ok(&mut self.writer)
    }

    /// The writer for the changes at `time`.
    pub fn at(&mut self, time: Time) -> io::Result<&mut vcd::Writer<W>> {
        if time > self.now {
            self.now = time;
            self.writer.timestamp(time.nanos())?;
        }
        Ok(&mut self.writer)
    }

    pub fn sink(&mut self) -> &mut W {
        self.writer.writer()
    }
}

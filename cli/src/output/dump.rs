//! What both kinds of value change dump (VCD) share.

use std::fs::File;
use std::io::{self, BufWriter};

use x2xsim_scenarios::Time;

use super::OutputFile;
use crate::console::Result;

/// A dump in nanoseconds. Its header has to name every variable, and some show only during the run,
/// so the changes wait in a scratch file.
pub struct Dump {
    changes: vcd::Writer<BufWriter<File>>,
    now: Time,
    pub file: OutputFile,
}

impl Dump {
    pub fn new(file: OutputFile) -> Result<Self> {
        Ok(Self {
            changes: vcd::Writer::new(BufWriter::new(file.scratch()?)),
            now: Time::ZERO,
            file,
        })
    }

    /// Has `write` add the changes at `time`.
    pub fn at(
        &mut self,
        time: Time,
        write: impl FnOnce(&mut vcd::Writer<BufWriter<File>>) -> io::Result<()>,
    ) {
        if time > self.now {
            self.now = time;
            self.file.keep(self.changes.timestamp(time.nanos()));
        }
        self.file.keep(write(&mut self.changes));
    }

    /// `declare` names the variables, and returns the single bits' first levels. There is no date,
    /// so that equal runs give equal files.
    pub fn finish(
        mut self,
        end: Time,
        declare: impl FnOnce(&mut vcd::Writer<&mut OutputFile>) -> io::Result<Vec<(vcd::IdCode, bool)>>,
    ) -> OutputFile {
        self.at(end, vcd::Writer::flush);
        let write_head = |mut head: vcd::Writer<&mut OutputFile>| {
            head.version("x2xsim")?;
            head.timescale(1, vcd::TimescaleUnit::NS)?;
            let levels = declare(&mut head)?;
            head.enddefinitions()?;
            head.timestamp(0)?;
            head.begin(vcd::SimulationCommand::Dumpvars)?;
            levels.into_iter().try_for_each(|(code, level)| head.change_scalar(code, level))?;
            head.end()
        };
        let result = write_head(vcd::Writer::new(&mut self.file))
            .and_then(|()| self.file.append(self.changes.writer().get_mut()));
        self.file.keep(result);
        self.file
    }
}

//! What a run writes. Every writer streams or is bounded.

mod dump;
pub mod file;
mod golden;
mod in_order;
mod log;
mod pcap;
pub mod summary;
mod trace;
mod wav;
mod wires;

use std::path::{Path, PathBuf};

use file::{Destinations, OutputFile};
use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_scenarios::{Run, Scenario, Summary, Time};

use crate::console::Result;

#[derive(clap::Args)]
#[command(next_help_heading = "Outputs")]
pub struct OutputArgs {
    /// Write every change that the task sees, as CSV
    #[arg(long, value_name = "F.csv")]
    trace: Option<PathBuf>,
    /// Compare the trace with this one
    #[arg(long, value_name = "F.csv")]
    golden: Option<PathBuf>,
    /// Write the golden trace instead of comparing
    #[arg(long, requires = "golden")]
    bless: bool,
    /// Write the POWERLINK and CAN frames, for Wireshark
    #[arg(long, value_name = "F.pcapng")]
    pcap: Option<PathBuf>,
    /// Write the RS232, HART and CAN bits, for PulseView
    #[arg(long, value_name = "F.vcd")]
    wires: Option<PathBuf>,
    /// Write the HART tones at a port such as ai.1; may be repeated
    #[arg(long, value_name = "PORT=F", value_parser = wav::Request::parse)]
    wav: Vec<wav::Request>,
}

/// Listens to a run and makes something of it.
trait Output: Observer {
    /// Whether it has hit an error, which `finish` will return.
    fn has_failed(&self) -> bool;

    /// Completes its work. Its file is put in place when all outputs are complete.
    fn finish(self: Box<Self>, summary: &mut Summary) -> Result<Option<OutputFile>>;
}

impl OutputArgs {
    /// The first flag that names a file.
    pub fn first_flag(&self) -> Option<&'static str> {
        let flags = [
            ("--trace", self.trace.is_some()),
            ("--golden", self.golden.is_some()),
            ("--pcap", self.pcap.is_some()),
            ("--wires", self.wires.is_some()),
            ("--wav", !self.wav.is_empty()),
        ];
        flags.into_iter().find(|(_, is_given)| *is_given).map(|(flag, _)| flag)
    }

    /// Opens all outputs before the run, so that a wrong path costs no time. `path` is the scenario's.
    pub fn open(&self, path: &Path, scenario: &Scenario, run: &mut Run<'_>) -> Result<Outputs> {
        let (to_bless, to_compare) =
            if self.bless { (&self.golden, &None) } else { (&None, &self.golden) };
        let mut destinations =
            Destinations::sparing(scenario.files().chain([path]).chain(to_compare.as_deref()));
        let mut outputs: Vec<Box<dyn Output>> = Vec::new();
        if let Some(golden) = to_compare {
            outputs.push(Box::new(trace::Trace::new(scenario, golden::Comparison::open(golden)?)));
        }
        for path in self.trace.iter().chain(to_bless) {
            outputs.push(Box::new(trace::Trace::to_file(scenario, destinations.create(path)?)));
        }
        if let Some(path) = &self.pcap {
            outputs.push(Box::new(pcap::Pcap::new(scenario, destinations.create(path)?)?));
        }
        if let Some(path) = &self.wires {
            outputs.push(Box::new(wires::Wires::new(scenario, destinations.create(path)?)?));
        }
        for request in &self.wav {
            let port = request.port(scenario)?;
            outputs.push(Box::new(wav::Wav::new(port, destinations.create(&request.path)?)?));
        }
        if outputs.iter().any(|output| output.topics().contains(Topics::SIGNALS)) {
            run.watch_traced_signals();
        }
        if tracing::enabled!(tracing::Level::DEBUG) {
            outputs.push(Box::new(log::Log));
        }
        Ok(Outputs(outputs))
    }
}

/// An empty file would look like a defect.
fn warn_of_empty(flag: &str, reason: &str) {
    crate::console::note(format!("warning: {flag} has nothing to show: {reason}"));
}

/// All outputs of one run.
pub struct Outputs(Vec<Box<dyn Output>>);

impl Outputs {
    pub fn has_failed(&self) -> bool {
        self.0.iter().any(|output| output.has_failed())
    }

    /// Ends the run. If an output has failed, no file is replaced.
    pub fn finish(mut self, mut run: Run<'_>) -> Result<Summary> {
        if !self.has_failed() {
            run.save_state()?;
        }
        let mut summary = run.finish_observed(&mut self);
        let mut files = Vec::new();
        for output in self.0 {
            files.extend(output.finish(&mut summary)?);
        }
        files.iter_mut().try_for_each(OutputFile::complete)?;
        files.into_iter().try_for_each(OutputFile::commit)?;
        Ok(summary)
    }
}

impl Observer for Outputs {
    fn topics(&self) -> Topics {
        self.0.iter().map(|output| output.topics()).collect()
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        self.0.iter_mut().for_each(|output| output.observe(time, event));
    }
}

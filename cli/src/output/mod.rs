//! What a run writes. Every writer streams or is bounded.

pub mod campaign;
mod chart;
mod dump;
pub mod file;
mod golden;
pub mod grid;
mod in_order;
pub mod junit;
pub mod ladder;
mod log;
mod pcap;
pub mod report;
pub mod summary;
mod trace;
mod wav;
mod waveform;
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
    /// Write a report with plots and ladder diagrams, as one HTML file
    #[arg(long, value_name = "F.html")]
    report: Option<PathBuf>,
    /// Print the Flatstream ladder of these task cycles, for all modules or for one
    #[arg(long, value_name = "[MODULE=]FROM..TO", value_parser = ladder::Request::parse)]
    ladder: Option<ladder::Request>,
    /// Write registers, their bits and field values, for GTKWave or Surfer
    #[arg(long, value_name = "F.vcd")]
    vcd: Option<PathBuf>,
    /// Write the POWERLINK, CAN and HART frames, for Wireshark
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
    fn has_failed(&self) -> bool {
        false
    }

    /// Completes its work. Its file is put in place when all outputs are complete.
    fn finish(self: Box<Self>, summary: &mut Summary) -> Result<Option<OutputFile>>;
}

impl OutputArgs {
    /// The files that are named, with their flags.
    pub fn files(&self) -> impl Iterator<Item = (&'static str, &Path)> {
        let files = [
            ("--trace", &self.trace),
            ("--golden", &self.golden),
            ("--report", &self.report),
            ("--vcd", &self.vcd),
            ("--pcap", &self.pcap),
            ("--wires", &self.wires),
        ];
        let files = files.into_iter().filter_map(|(flag, path)| Some((flag, path.as_deref()?)));
        files.chain(self.wav.iter().map(|request| ("--wav", request.path.as_path())))
    }

    /// The first flag that is given.
    pub fn first_flag(&self) -> Option<&'static str> {
        self.files().map(|(flag, _)| flag).next().or(self.ladder.as_ref().map(|_| "--ladder"))
    }

    pub fn compares_with_golden(&self) -> bool {
        self.golden.is_some() && !self.bless
    }

    /// Opens a file that must be none of these outputs and none of the inputs.
    pub fn create_another<'a>(
        &self,
        path: &Path,
        inputs: impl Iterator<Item = &'a Path>,
    ) -> Result<OutputFile> {
        let mut destinations = Destinations::sparing(inputs);
        self.files().try_for_each(|(_, other)| destinations.claim(other))?;
        destinations.create(path)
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
        // After the comparison, whose verdict it shows.
        if let Some(path) = &self.report {
            outputs.push(Box::new(report::Report::new(scenario, destinations.create(path)?)));
        }
        if let Some(request) = &self.ladder {
            outputs.push(Box::new(request.open(scenario)?));
        }
        if let Some(path) = &self.vcd {
            outputs.push(Box::new(waveform::Waveform::new(scenario, destinations.create(path)?)?));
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
#[derive(Default)]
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
        OutputFile::commit_all(files)?;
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

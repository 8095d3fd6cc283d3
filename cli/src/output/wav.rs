//! The HART signal at a port as a WAV file that spans the whole run.

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::PathBuf;

use hound::{SampleFormat, WavSpec, WavWriter};
use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_devices::field::current_loop::{INPUT_KIND, OUTPUT_KIND};
use x2xsim_scenarios::{Error, Scenario, Summary, Time};

use super::{Output, OutputFile};
use crate::console::Result;

/// The format counts its bytes in 32 bits.
const MAX_SAMPLES: u64 = (u32::MAX as u64 - 44) / 2;
/// The rate of a file that holds nothing but silence.
const SILENT_RATE: u32 = 8000;

/// The value of `--wav`.
#[derive(Clone)]
pub struct Request {
    port: String,
    pub path: PathBuf,
}

impl Request {
    pub fn parse(text: &str) -> std::result::Result<Self, String> {
        let parts =
            text.split_once('=').filter(|(port, path)| !port.is_empty() && !path.is_empty());
        let (port, path) = parts.ok_or("write a port and a file, such as ai.1=hart.wav")?;
        Ok(Self { port: port.to_owned(), path: path.into() })
    }

    /// The port, spelt as its events spell it.
    pub fn port(&self, scenario: &Scenario) -> std::result::Result<String, Error> {
        let terminal = scenario.terminal(&self.port)?;
        let sheet = &scenario.setup().modules[terminal.module].sheet;
        if ![INPUT_KIND, OUTPUT_KIND].contains(&sheet.line_kind) {
            return Err(Error::new(format!(
                "--wav records HART, which the {} at `{}` does not have",
                sheet.order_number, self.port
            ))
            .help("--wires shows the bits of other lines"));
        }
        Ok(scenario.port_name(terminal))
    }
}

pub struct Wav {
    port: String,
    /// The header is completed last, which a pipe would not allow.
    scratch: File,
    /// Made by the first samples, which tell the rate.
    writer: Option<WavWriter<BufWriter<File>>>,
    file: OutputFile,
}

impl Wav {
    pub fn new(port: String, file: OutputFile) -> Result<Self> {
        Ok(Self { port, scratch: file.scratch()?, writer: None, file })
    }

    fn add(&mut self, time: Time, rate: u32, samples: &[i16]) -> hound::Result<()> {
        let first = (time + Time::of_periods(1, 2 * rate)).periods(rate);
        if first + samples.len() as u64 > MAX_SAMPLES {
            let limit = Time::from_secs(MAX_SAMPLES / u64::from(rate));
            return Err(io::Error::other(format!("a WAV file holds {limit} at most")).into());
        }
        let spec = WavSpec {
            channels: 1,
            sample_rate: rate,
            bits_per_sample: 16,
            sample_format: SampleFormat::Int,
        };
        let writer = match &mut self.writer {
            Some(writer) => writer,
            none => none.insert(WavWriter::new(BufWriter::new(self.scratch.try_clone()?), spec)?),
        };
        // One sample is rounding, not a pause: it would click in the middle of a tone.
        let gap = Some(first.saturating_sub(writer.len().into()))
            .filter(|&gap| gap > 1 || samples.is_empty());
        let silence = std::iter::repeat_n(0, gap.unwrap_or(0) as usize);
        silence.chain(samples.iter().copied()).try_for_each(|sample| writer.write_sample(sample))
    }

    fn assemble(&mut self, end: Time) -> hound::Result<()> {
        let rate = self.writer.as_ref().map(|writer| writer.spec().sample_rate);
        if rate.is_none() {
            super::warn_of_empty("--wav", &format!("no HART tone was sent at {}", self.port));
        }
        self.add(end, rate.unwrap_or(SILENT_RATE), &[])?;
        self.writer.take().map_or(Ok(()), WavWriter::finalize)?;
        Ok(self.file.append(&mut self.scratch)?)
    }
}

impl Observer for Wav {
    fn topics(&self) -> Topics {
        Topics::AUDIO
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        if let Event::Audio { port, rate, samples } = *event
            && port == self.port
            && !self.file.has_failed()
        {
            let result = self.add(time, rate, samples);
            self.file.keep(result.map_err(io::Error::other));
        }
    }
}

impl Output for Wav {
    fn has_failed(&self) -> bool {
        self.file.has_failed()
    }

    fn finish(mut self: Box<Self>, summary: &mut Summary) -> Result<Option<OutputFile>> {
        if !self.file.has_failed() {
            let result = self.assemble(summary.simulated);
            self.file.keep(result.map_err(io::Error::other));
        }
        Ok(Some(self.file))
    }
}

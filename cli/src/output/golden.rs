//! Compares a trace with a golden one, row by row as the run goes.

use std::collections::VecDeque;
use std::fmt::Write;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use x2xsim_scenarios::{Error, Summary, printable};

use super::OutputFile;
use super::trace::{HEADER, Rows};
use crate::console::Result;

/// The rows shown before a difference, and the most shown of each side's differing cycle.
const BEFORE: usize = 4;
const DIFFERING: usize = 12;

/// The golden trace, as a checkout on Windows or a spreadsheet may have left it.
struct Golden {
    name: String,
    reader: csv::Reader<Box<dyn BufRead>>,
    record: csv::StringRecord,
    row: String,
    error: Option<Error>,
}

impl Golden {
    fn open(path: &Path) -> std::result::Result<Self, Error> {
        let name = path.display().to_string();
        let cannot_read = |cause: std::io::Error| {
            Error::new(format!("cannot read {name}: {cause}")).help("add --bless to write it")
        };
        let decoded = DecodeReaderBytesBuilder::new()
            .strip_bom(true)
            .build(File::open(path).map_err(cannot_read)?);
        let (mut reader, mut header) = (BufReader::new(decoded), Vec::new());
        reader.by_ref().take(200).read_until(b'\n', &mut header).map_err(cannot_read)?;
        let header = String::from_utf8_lossy(&header).replace(['"', ' ', '\r', '\n'], "");
        let Some(delimiter) = [',', ';', '\t']
            .into_iter()
            .find(|&delimiter| header == HEADER.replace(',', &delimiter.to_string()))
        else {
            return Err(Error::new(format!(
                "{name} is not a trace: its first line is not `{HEADER}`"
            ))
            .help("check the path, or add --bless to replace the file"));
        };
        let reader = csv::ReaderBuilder::new()
            .delimiter(delimiter as u8)
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(Box::new(reader) as Box<dyn BufRead>);
        Ok(Self { name, reader, record: csv::StringRecord::new(), row: String::new(), error: None })
    }

    fn next(&mut self) -> Option<&str> {
        while self.error.is_none() {
            let line = self.reader.position().line() + 1;
            let damaged = |cause: &str| {
                Some(
                    Error::new(format!("{}, line {line}: {cause}", self.name))
                        .help("restore the file, or add --bless to replace it"),
                )
            };
            match self.reader.read_record(&mut self.record) {
                Ok(false) => break,
                Ok(true) if self.record.iter().all(str::is_empty) => {}
                Ok(true)
                    if self.record.len() == 4
                        && self.record.iter().take(2).all(|cell| cell.parse::<u64>().is_ok()) =>
                {
                    self.row.clear();
                    let _ = write!(
                        self.row,
                        "{},{},{},{}",
                        &self.record[0],
                        &self.record[1],
                        &self.record[2],
                        self.record[3].replace(',', ".")
                    );
                    return Some(&self.row);
                }
                Ok(true) => self.error = damaged("this is not a row of a trace"),
                Err(cause) => self.error = damaged(&cause.to_string()),
            }
        }
        None
    }
}

pub struct Comparison {
    golden: Golden,
    /// The last rows that agreed.
    agreed: VecDeque<String>,
    /// From the first difference on: the golden rows and those of this run.
    difference: Option<[Vec<String>; 2]>,
}

impl Comparison {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self { golden: Golden::open(path)?, agreed: VecDeque::new(), difference: None })
    }

    fn begin_difference(&mut self, first: Option<String>) {
        let rest = std::iter::from_fn(|| self.golden.next().map(str::to_owned));
        self.difference =
            Some([first.into_iter().chain(rest).take(DIFFERING).collect(), Vec::new()]);
    }

    fn describe(&self, sides: &[Vec<String>; 2]) -> String {
        let cell = |row: &String, column| {
            row.split(',').nth(column).and_then(|cell| cell.parse::<u64>().ok()).unwrap_or(0)
        };
        let (nanos, cycle) = sides
            .iter()
            .filter_map(|rows| rows.first())
            .map(|row| (cell(row, 0), cell(row, 1)))
            .min()
            .unwrap_or_default();
        let mut text = format!(
            "the trace differs from {} in cycle {cycle} ({})",
            self.golden.name,
            x2xsim_scenarios::Time::from_nanos(nanos)
        );
        for row in &self.agreed {
            let _ = write!(text, "\n  both    {}", printable(row));
        }
        for (label, rows) in ["golden", "now"].into_iter().zip(sides) {
            let in_cycle = rows.iter().take_while(|row| cell(row, 1) == cycle).count();
            for row in &rows[..in_cycle] {
                let _ = write!(text, "\n  {label:6}  {}", printable(row));
            }
            let _ = match rows.first() {
                None => write!(text, "\n  {label:6}  (no more rows)"),
                Some(next) if in_cycle == 0 => write!(
                    text,
                    "\n  {label:6}  (nothing more in this cycle; next is {})",
                    printable(next)
                ),
                Some(_) => Ok(()),
            };
        }
        text + "\nif the change is meant, add --bless"
    }
}

impl Rows for Comparison {
    fn row(&mut self, row: &str) {
        if self.difference.is_none() {
            match self.golden.next() {
                Some(golden) if golden == row => {
                    let mut kept = if self.agreed.len() == BEFORE {
                        self.agreed.pop_front().unwrap_or_default()
                    } else {
                        String::new()
                    };
                    row.clone_into(&mut kept);
                    self.agreed.push_back(kept);
                }
                other => {
                    let first = other.map(str::to_owned);
                    self.begin_difference(first);
                }
            }
        }
        if let Some([_, own]) = self.difference.as_mut().filter(|[_, own]| own.len() < DIFFERING) {
            own.push(row.to_owned());
        }
    }

    fn has_failed(&self) -> bool {
        self.golden.error.is_some()
    }

    fn finish(mut self, summary: &mut Summary) -> Result<Option<OutputFile>> {
        if self.difference.is_none() {
            self.begin_difference(None);
        }
        if let Some(error) = self.golden.error {
            return Err(error.into());
        }
        summary.golden_mismatch = self
            .difference
            .as_ref()
            .filter(|sides| sides.iter().any(|rows| !rows.is_empty()))
            .map(|sides| self.describe(sides));
        Ok(None)
    }
}

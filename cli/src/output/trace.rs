//! The trace: a CSV row for each change. Names are plain, so no cell needs quoting.

use std::fmt::Write;
use std::sync::Arc;

use x2xsim_core::monitor::Direction;
use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_scenarios::{Scenario, Summary, Time, Value};

use super::{Output, OutputFile};
use crate::console::Result;

pub const HEADER: &str = "time_ns,cycle,signal,value";

/// Where the rows go.
pub trait Rows {
    /// One row, without its line end.
    fn row(&mut self, row: &str);

    fn has_failed(&self) -> bool;

    fn finish(self, summary: &mut Summary) -> Result<Option<OutputFile>>;
}

impl Rows for OutputFile {
    fn row(&mut self, row: &str) {
        self.put(row);
        self.put("\n");
    }

    fn has_failed(&self) -> bool {
        self.has_failed()
    }

    fn finish(self, _: &mut Summary) -> Result<Option<OutputFile>> {
        Ok(Some(self))
    }
}

pub struct Trace<R> {
    rows: R,
    modules: Vec<Arc<str>>,
    task_cycle: Time,
    /// The row being written. Its time and cycle stay for the next one.
    row: String,
    stamped: Option<(Time, usize)>,
}

impl Trace<OutputFile> {
    pub fn to_file(scenario: &Scenario, mut file: OutputFile) -> Self {
        file.row(HEADER);
        Self::new(scenario, file)
    }
}

impl<R: Rows> Trace<R> {
    pub fn new(scenario: &Scenario, rows: R) -> Self {
        let modules =
            scenario.setup().modules.iter().map(|module| Arc::clone(&module.name)).collect();
        Self {
            rows,
            modules,
            task_cycle: scenario.setup().task_cycle,
            row: String::new(),
            stamped: None,
        }
    }
}

impl<R: Rows> Observer for Trace<R> {
    fn topics(&self) -> Topics {
        Topics::SIGNALS | Topics::HANDED_OVER | Topics::DELIVERED | Topics::STATES
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        let (row, modules) = (&mut self.row, &self.modules);
        match self.stamped {
            Some((stamp, length)) if stamp == time => row.truncate(length),
            _ => {
                row.clear();
                let _ = write!(row, "{},{},", time.nanos(), time.cycle(self.task_cycle));
                self.stamped = Some((time, row.len()));
            }
        }
        let _ = match *event {
            Event::Signal { signal, value } => {
                row.push_str(&signal.name);
                row.push(',');
                match value {
                    // Nearly every row is one of these, and `write!` is much of its cost.
                    Value::Integer(number) => row.write_str(itoa::Buffer::new().format(number)),
                    other => write!(row, "{other}"),
                }
            }
            Event::HandedOver { module, direction: Direction::Output, bytes, .. } => {
                write!(row, "{}.sent,0x{}", modules[module], hex::encode(bytes))
            }
            Event::Delivered { module, direction: Direction::Input, bytes } => {
                write!(row, "{}.received,0x{}", modules[module], hex::encode(bytes))
            }
            Event::Reply { module, register, value: Some(value) } => {
                write!(row, "{}.read.{register},{value}", modules[module])
            }
            Event::Reply { module, register, value: None } => {
                write!(row, "{}.read.{register},missing", modules[module])
            }
            Event::State { subject, key, state } => write!(row, "{subject}.{key},{state}"),
            Event::Fault { subject, kind, active } => {
                write!(row, "fault.{subject}.{kind},{}", u8::from(active))
            }
            Event::Violation(violation) => write!(
                row,
                "{}.violation.{},{}",
                violation.name, violation.direction, violation.promise
            ),
            _ => return,
        };
        self.rows.row(row);
    }
}

impl<R: Rows> Output for Trace<R> {
    fn has_failed(&self) -> bool {
        self.rows.has_failed()
    }

    fn finish(self: Box<Self>, summary: &mut Summary) -> Result<Option<OutputFile>> {
        self.rows.finish(summary)
    }
}

//! The time column: numbers, durations, times of day and dates all become time since the first row.

use x2xsim_core::Time;

use super::calendar::{DAY, date_time, is_date, is_time_of_day, time_of_day};
use super::number::{self, Mark, scaled};
use crate::error::{Error, Result};
use crate::input::quantity::{nanos_in, parse_time};
use crate::limits;

/// The ways to write a time. One column keeps to one.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Elapsed,
    TimeOfDay,
    Date,
}

#[derive(Debug)]
pub struct Clock {
    /// The nanoseconds that a bare 1 stands for, if the heading says.
    unit: Option<u64>,
    /// What the dates with slashes show about the order of day and month.
    day_first: bool,
    month_first: bool,
    /// The form and the time of the first row, and that time if day and month were swapped.
    first: Option<(Form, i128, i128)>,
    last: i128,
    /// How often a time of day has passed midnight.
    days: i128,
    has_stepped: bool,
}

impl Clock {
    pub fn new(unit: Option<u64>) -> Self {
        let (day_first, month_first, has_stepped) = (false, false, false);
        Self { unit, day_first, month_first, first: None, last: -1, days: 0, has_stepped }
    }

    pub fn study(&mut self, cell: &str) {
        if cell.contains(['/', '-']) {
            let (day_first, month_first) = (date_time(cell, true), date_time(cell, false));
            self.day_first |= day_first.is_some() && month_first.is_none();
            self.month_first |= month_first.is_some() && day_first.is_none();
        }
    }

    /// The time of the next row.
    pub fn elapsed(&mut self, cell: &str, mark: Mark) -> Result<Time> {
        let (form, nanos, swapped) = self.read(cell, mark)?;
        let (first_form, origin, swapped_origin) =
            *self.first.get_or_insert((form, nanos, swapped));
        if form != first_form {
            return Err(Error::new(format!("`{cell}` is not written like the times above it"))
                .help("write all times in one way"));
        } else if nanos - origin != swapped - swapped_origin {
            return Err(Error::new(format!("`{cell}` could have the day or the month first"))
                .help("write dates as 2024-12-31 or 31.12.2024"));
        }
        let mut elapsed = nanos - origin + self.days * DAY;
        if form == Form::TimeOfDay && self.last - elapsed > DAY / 2 && self.last - elapsed < DAY {
            self.days += 1;
            elapsed += DAY;
        }
        // Two rows at one elapsed time draw a step. Among dates they mean that digits were lost.
        let is_step = elapsed == self.last && form == Form::Elapsed && !self.has_stepped;
        if elapsed <= self.last && !is_step {
            let help = match elapsed == self.last {
                true => "save the times with more digits",
                false if form == Form::Date => "sort the rows, and use UTC if the clocks changed",
                false => "sort the rows by time",
            };
            return Err(Error::new(format!("`{cell}` is not later than the row above")).help(help));
        } else if elapsed > limits::TIME.nanos().into() {
            return Err(Error::new(format!("`{cell}` is more than 100 years after the first row"))
                .help("name the unit in the heading, such as `time [ms]`"));
        }
        self.has_stepped = is_step;
        self.last = elapsed + i128::from(is_step);
        Ok(Time::from_nanos(self.last as u64))
    }

    fn read(&self, cell: &str, mark: Mark) -> Result<(Form, i128, i128)> {
        let wrong = |what: &str| {
            Error::new(format!("`{cell}` {what}"))
                .help("write a time as 1.5, 1500ms, 00:00:01.5 or 2024-12-31 08:00:01.5")
        };
        if let Some(nanos) = date_time(cell, !self.month_first) {
            let is_open = !self.day_first && !self.month_first;
            let swapped = date_time(cell, false).filter(|_| is_open).unwrap_or(nanos);
            return Ok((Form::Date, nanos, swapped));
        } else if let Some(nanos) = time_of_day(cell, false) {
            return Ok((Form::TimeOfDay, nanos, nanos));
        } else if time_of_day(cell, true).is_some() {
            return Err(wrong("could be hours and minutes, or minutes and seconds"));
        }
        let nanos = if number::is_number(cell) {
            let (digits, unit) = number::plain(cell, mark)?;
            if unit.is_empty() && self.unit.is_none() && self.first.is_none() {
                refuse_disguised_date(cell, &digits)?;
            }
            let unit = if unit.is_empty() { self.unit.or(nanos_in("s")) } else { nanos_in(unit) };
            unit.and_then(|unit| scaled(&digits, unit))
        } else {
            parse_time(cell).ok().map(|time| time.nanos().into())
        };
        let nanos = nanos.ok_or_else(|| wrong("is not a time"))?;
        Ok((Form::Elapsed, nanos, nanos))
    }
}

/// Bare numbers are seconds, but the first one may show that they are not.
fn refuse_disguised_date(cell: &str, digits: &str) -> Result<()> {
    let (what, unit) = match digits.parse().unwrap_or(0.0) {
        35_000.0..60_000.0 => ("a spreadsheet's date, which counts days", "d"),
        1e11.. => ("a Unix time in fractions of a second", "ms"),
        _ => return Ok(()),
    };
    Err(Error::new(format!("`{cell}` could be seconds, or {what}"))
        .help(format!("name the unit in the heading, such as `time [s]` or `time [{unit}]`")))
}

/// Whether a cell could stand in the time column.
pub fn is_time(cell: &str) -> bool {
    is_date(cell)
        || is_time_of_day(cell)
        || parse_time(cell).is_ok()
        || number::plain(cell, Mark::Either)
            .is_ok_and(|(_, unit)| unit.is_empty() || nanos_in(unit).is_some())
}

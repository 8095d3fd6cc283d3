//! A recorded signal in a CSV file, as loggers and spreadsheets write it.

mod clock;
mod heading;
mod number;
mod table;

use std::path::Path;

use x2xsim_core::Time;

use self::clock::Clock;
use self::heading::Heading;
use self::number::Decimals;
use self::table::Table;
use super::quantity::Dimension;
use super::text;
use crate::error::{Error, Result};
use crate::limits;

/// The points of a signal: at least one, with strictly rising times from zero, and values in the
/// first unit of `dimension`. `column` may be left out if the file has only one column of values.
pub fn read(path: &Path, column: Option<&str>, dimension: &Dimension) -> Result<Vec<(Time, f64)>> {
    let text = text::read_text(path, limits::DATA_BYTES)?;
    parse(&text, column, dimension).map_err(|error| prefixed(&path.display().to_string(), &error))
}

/// Puts the place into the message: the file may be huge, so an error does not hold on to its text.
fn prefixed(place: &str, error: &Error) -> Error {
    let help = error.brief()[error.message().len()..].trim_start_matches("; ").to_owned();
    Error::new(format!("{place}: {}", error.message())).help(help)
}

/// Like [`read`], from decoded text.
pub fn parse(text: &str, column: Option<&str>, dimension: &Dimension) -> Result<Vec<(Time, f64)>> {
    let table = Table::find(text)?;
    let column = table.value_column(column)?;
    let heading = table.heading(column);
    let unit = heading.unit_of(dimension)?;

    // How numbers and dates are meant often shows only further down, so the file is read twice.
    let mut clock = Clock::new(table.time_unit()?);
    let (mut of_times, mut of_values) = (Decimals::default(), Decimals::default());
    table.each_row(column, |time, value| {
        clock.study(time);
        of_times.study(time);
        of_values.study(value);
        Ok(())
    })?;
    let time_mark = of_times.mark(&of_values, table.delimiter);
    let value_mark = of_values.mark(&of_times, table.delimiter);

    let mut points: Vec<(Time, f64)> = Vec::new();
    table.each_row(column, |time, value| {
        let at = clock.elapsed(time, time_mark)?;
        if number::is_gap(value) {
            return Ok(());
        }
        let (digits, own_unit) = number::plain(value, value_mark)?;
        let unit = if own_unit.is_empty() { unit } else { own_unit };
        let value = dimension.parse(&format!("{digits}{unit}")).map_err(|_| {
            Error::new(format!("`{value}` is not {}", dimension.name))
                .help("correct the cell, or empty it to leave the row out")
        })?;
        if points.is_empty() && at > Time::ZERO {
            points.push((Time::ZERO, value));
        }
        points.push((at, value));
        Ok(())
    })?;
    if points.is_empty() {
        return Err(Error::new(format!("the column `{}` has no values", heading.text)));
    }
    Ok(points)
}

impl Table<'_> {
    /// The column called `wanted`, with or without its unit, or else the only one with values.
    fn value_column(&self, wanted: Option<&str>) -> Result<usize> {
        let columns = self.value_columns();
        let names = || columns.iter().map(|&column| self.heading(column).text.as_str());
        let matching = |fits: &dyn Fn(&Heading) -> bool| -> Vec<usize> {
            columns.iter().copied().filter(|&column| fits(self.heading(column))).collect()
        };
        let Some(wanted) = wanted else {
            let numeric: Vec<_> = columns.iter().filter(|&&at| self.has_numbers(at)).collect();
            return match (numeric.as_slice(), columns.as_slice()) {
                (&[&only], _) | ([], &[only]) => Ok(only),
                _ => Err(Error::new("there are several columns of values")
                    .help(format!("add `column`; {}", crate::did_you_mean("", names())))),
            };
        };
        let mut found = matching(&|heading| heading.text == wanted.trim());
        if found.is_empty() {
            found = matching(&|heading| heading.is_called(wanted));
        }
        match found.as_slice() {
            &[only] => Ok(only),
            [] => {
                Err(Error::new(format!("there is no column `{wanted}`")).suggest(wanted, names()))
            }
            _ => Err(Error::new(format!("several columns are called `{wanted}`"))
                .help("give each column a name of its own")),
        }
    }
}

#[cfg(test)]
mod tests;

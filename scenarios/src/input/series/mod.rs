//! A recorded signal in a CSV file, as loggers and spreadsheets write it.

mod calendar;
mod clock;
mod heading;
mod number;
mod table;

use std::path::Path;

use x2xsim_core::Time;

use self::clock::Clock;
use self::number::Decimals;
use self::table::Table;
use super::quantity::Dimension;
use super::{prefixed, text};
use crate::error::{Error, Result};
use crate::limits;

/// The points of a signal: at least one, with strictly rising times from zero, and values in the
/// first unit of `dimension`. `column` may be left out if the file has only one column of values.
pub(crate) fn read(
    path: &Path,
    column: Option<&str>,
    dimension: &Dimension,
) -> Result<Vec<(Time, f64)>> {
    let text = text::read_text(path, limits::DATA_BYTES)?;
    parse(&text, column, dimension).map_err(|error| prefixed(&path.display().to_string(), &error))
}

/// Like `read`, from decoded text.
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

#[cfg(test)]
mod tests;

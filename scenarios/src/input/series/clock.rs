//! The time column: numbers, durations, times of day and dates all become time since the first row.

use jiff::civil::Date;
use x2xsim_core::Time;

use super::number::{self, Mark};
use crate::error::{Error, Result};
use crate::input::quantity::{nanos_in, parse_time};
use crate::limits;

const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;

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

pub fn is_date(cell: &str) -> bool {
    date_time(cell, true).or_else(|| date_time(cell, false)).is_some()
}

pub fn is_time_of_day(cell: &str) -> bool {
    time_of_day(cell, true).is_some()
}

/// `digits` times `unit`, rounded. A float would lose the nanoseconds of a Unix time.
fn scaled(digits: &str, unit: u64) -> Option<i128> {
    let (mantissa, exponent) = digits.split_once(['e', 'E']).unwrap_or((digits, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let fraction = fraction.get(..fraction.len().min(18))?;
    let value = format!("{whole}{fraction}").parse::<i128>().ok()?.checked_mul(unit.into())?;
    let power = i32::from(exponent.parse::<i16>().ok()?) - fraction.len() as i32;
    let nanos = match 10i128.checked_pow(power.unsigned_abs()) {
        Some(scale) if power < 0 => value.checked_add(scale / 2)?.div_euclid(scale),
        None if power < 0 => 0,
        scale => value.checked_mul(scale?)?,
    };
    Some(nanos).filter(|nanos| nanos.unsigned_abs() < 1 << 100)
}

fn whole(text: &str) -> Option<i128> {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse::<u32>().ok().filter(|_| is_plain).map(i128::from)
}

/// `8:30:05,25`, `8:30 PM` or `30:05.2`; and `8:30`, if two numbers may be hours and minutes.
fn time_of_day(text: &str, has_hours: bool) -> Option<i128> {
    let (text, suffix) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let (first, rest) = text.trim_end().split_once(':')?;
    let (hours, minutes, seconds) = match rest.split_once(':') {
        Some((minutes, seconds)) => (first, minutes, seconds),
        None if rest.contains(['.', ',']) => ("0", first, rest),
        None if has_hours || !suffix.is_empty() => (first, rest, "0"),
        None => return None,
    };
    let (seconds, fraction) = seconds.split_once(['.', ',']).unwrap_or((seconds, "0"));
    let (hours, minutes, seconds) = (whole(hours)?, whole(minutes)?, whole(seconds)?);
    let hours = match suffix.to_lowercase().as_str() {
        "" | "uhr" => hours,
        "am" if hours <= 12 => hours % 12,
        "pm" if hours <= 12 => hours % 12 + 12,
        _ => return None,
    };
    let is_valid = (minutes < 60 || hours == 0)
        && seconds <= 60
        && fraction.bytes().all(|byte| byte.is_ascii_digit());
    let fraction = scaled(&format!("0.{fraction}"), SECOND as u64).filter(|_| is_valid)?;
    Some(((hours * 60 + minutes) * 60 + seconds) * SECOND + fraction)
}

/// Turns `14-Mar-2024`, `14. März 2024` or `March 14, 2024` at the start into `14.3.2024`.
fn without_month_name(text: &str) -> Option<String> {
    const MONTHS: [&str; 12] = [
        "jan jän",
        "feb",
        "mar mär mrz",
        "apr",
        "may mai",
        "jun",
        "jul",
        "aug",
        "sep",
        "oct okt",
        "nov",
        "dec dez",
    ];
    let (mut words, mut rest) = ([""; 3], text);
    for word in &mut words {
        rest = rest.trim_start_matches([' ', '-', '.', ',', '/']);
        let end = rest.find(|character: char| !character.is_alphanumeric());
        (*word, rest) = rest.split_at(end.unwrap_or(rest.len()));
    }
    let [day, name, year] =
        if whole(words[0]).is_some() { words } else { [words[1], words[0], words[2]] };
    let name = Some(name).filter(|name| name.starts_with(char::is_alphabetic))?.to_lowercase();
    let month = MONTHS.iter().position(|own| own.split(' ').any(|own| name.starts_with(own)))?;
    Some(format!("{day}.{}.{year}{rest}", month + 1))
}

/// The nanoseconds since 1970 of a date with an optional time of day and offset from UTC.
fn date_time(text: &str, day_first: bool) -> Option<i128> {
    let numeric = without_month_name(text);
    let text = numeric.as_deref().or(text.strip_prefix("DT#")).unwrap_or(text);
    let (first, rest) = text.split_once(['-', '.', '/'])?;
    let separator = text[first.len()..].chars().next()?;
    let (second, rest) = rest.split_once(separator)?;
    let digits = rest.find(|character: char| !character.is_ascii_digit());
    let (third, rest) = rest.split_at(digits.unwrap_or(rest.len()));
    let (year, month, day) = match (first.len(), third.len()) {
        (4, 1 | 2) => (first, second, third),
        (1 | 2, 2 | 4) if day_first || separator == '.' => (third, second, first),
        (1 | 2, 2 | 4) => (third, first, second),
        _ => return None,
    };
    let century = if year.len() == 2 { 2000 } else { 0 };
    let year = i16::try_from(whole(year)? + century).ok()?;
    let date =
        Date::new(year, whole(month)?.try_into().ok()?, whole(day)?.try_into().ok()?).ok()?;
    let midnight = date.duration_since(Date::constant(1970, 1, 1)).as_nanos();

    let rest = rest.trim_start_matches([' ', 'T', ',', '-', '_']);
    let rest = rest.trim_end_matches("UTC").trim_end_matches('Z').trim_end();
    if rest.is_empty() {
        return Some(midnight);
    }
    let (time, offset) = rest.split_at(rest.find(['+', '-']).unwrap_or(rest.len()));
    let ahead = match offset.split_at_checked(1) {
        None => 0,
        Some((sign, digits)) => {
            let digits = format!("{:0<4}", digits.replace(':', ""));
            let minutes = whole(digits.get(..2)?)? * 60 + whole(digits.get(2..)?)?;
            minutes * 60 * SECOND * if sign == "-" { -1 } else { 1 }
        }
    };
    Some(midnight + time_of_day(time.trim_end(), true)? - ahead)
}

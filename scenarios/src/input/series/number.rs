//! Numbers in cells, with a decimal point or a decimal comma, and perhaps grouped digits.

use crate::error::{Error, Result};

/// What a column shows about its decimal mark.
#[derive(Debug, Default)]
pub struct Decimals {
    point: bool,
    comma: bool,
}

/// What parts the whole number from the fraction.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Point,
    Comma,
    /// Whichever a number has: digits are not grouped.
    Either,
    /// Nothing in the file settles what `1,234` means.
    Unknown,
}

impl Decimals {
    pub fn study(&mut self, cell: &str) {
        let (number, unit) = split(cell);
        if unit.contains(|character: char| character.is_ascii_digit()) {
            return;
        }
        match evident_mark(number) {
            Mark::Point => self.point = true,
            Mark::Comma => self.comma = true,
            Mark::Either | Mark::Unknown => {}
        }
    }

    /// What this column shows, or else what the `other` one or the delimiter does.
    pub fn mark(&self, other: &Self, delimiter: u8) -> Mark {
        let shown = if self.point || self.comma { self } else { other };
        match (shown.point, shown.comma) {
            (true, false) => Mark::Point,
            (false, true) => Mark::Comma,
            // Spreadsheets use semicolons just where the comma is the decimal mark.
            (false, false) if delimiter == b';' => Mark::Either,
            _ => Mark::Unknown,
        }
    }
}

/// Whether a cell says that there is no value.
pub fn is_gap(cell: &str) -> bool {
    let words = ["nan", "na", "n/a", "#n/a", "#nv", "null", "none"];
    cell.chars().all(|character| matches!(character, '-' | '–' | '—'))
        || words.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether a cell starts with a number, and has no other after it.
pub fn is_number(cell: &str) -> bool {
    let (number, unit) = split(cell);
    let has_digit = |text: &str| text.contains(|character: char| character.is_ascii_digit());
    has_digit(number) && !has_digit(unit)
}

fn is_spacer(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\'' | '’' | '_')
}

/// The number, and what follows it.
fn split(cell: &str) -> (&str, &str) {
    let mut last = 'e';
    let end = cell.char_indices().find(|&(place, character)| {
        let belongs = match character {
            '0'..='9' | '.' | ',' => true,
            '+' | '-' | '−' => matches!(last, 'e' | 'E'),
            'e' | 'E' => place > 0,
            other => is_spacer(other),
        };
        last = character;
        !belongs
    });
    let (number, unit) = cell.split_at(end.map_or(cell.len(), |(place, _)| place));
    (number.trim_end(), unit)
}

/// Whether `separator` parts the digits of `whole` into thousands.
fn is_grouped(whole: &str, separator: impl Fn(char) -> bool) -> bool {
    let mut groups = whole.trim_start_matches(['+', '-', '−']).split(separator);
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    groups.next().is_some_and(|first| {
        (1..=3).contains(&first.len()) && digits(first) && !first.starts_with('0')
    }) && groups.all(|group| group.len() == 3 && digits(group))
}

/// The decimal mark of a number, if it can be only one.
fn evident_mark(number: &str) -> Mark {
    let mut marks = number.rmatches(['.', ',']);
    let Some(last) = marks.next() else { return Mark::Unknown };
    let (own, other) =
        if last == "." { (Mark::Point, Mark::Comma) } else { (Mark::Comma, Mark::Point) };
    let might_group = is_grouped(number, |character| last.starts_with(character));
    match marks.next() {
        Some(before) if before != last => own,
        Some(_) if might_group => other,
        None if !might_group => own,
        _ => Mark::Unknown,
    }
}

/// The number in a cell as Rust reads it, and the unit behind it.
pub fn plain(cell: &str, mark: Mark) -> Result<(String, &str)> {
    let (number, unit) = split(cell);
    let (decimal, grouping) = match (evident_mark(number), mark) {
        (Mark::Comma, _) | (Mark::Unknown, Mark::Comma) => (',', '.'),
        (Mark::Unknown, Mark::Either) if number.contains(',') => (',', '.'),
        (Mark::Unknown, Mark::Unknown) if number.contains(',') => {
            let message =
                format!("the comma in `{cell}` could be a decimal comma or group thousands");
            return Err(Error::new(message).help("save the file with decimal points"));
        }
        _ => ('.', ','),
    };
    let (whole, fraction) = number.split_once(decimal).unwrap_or((number, ""));
    let groups = |character| character == grouping || is_spacer(character);
    let point = if fraction.is_empty() { "" } else { "." };
    let digits = format!("{}{point}{fraction}", whole.replace(groups, "")).replace('−', "-");
    if digits.parse::<f64>().is_err() || (whole.contains(groups) && !is_grouped(whole, groups)) {
        let error = Error::new(format!("`{cell}` is not a number"));
        return Err(error.help("correct the cell, or empty it to leave the row out"));
    }
    Ok((digits, unit))
}

/// `digits` times `unit`, rounded. A float would lose the nanoseconds of a Unix time.
pub fn scaled(digits: &str, unit: u64) -> Option<i128> {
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

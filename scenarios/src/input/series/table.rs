//! Finds the table in a CSV file: its delimiter, its header and its time column.

use csv::{ReaderBuilder, StringRecord};

use super::heading::{self, Heading};
use super::{calendar, clock, number};
use crate::error::{Error, Result};
use crate::input::prefixed;

/// The rows, and at most the bytes, from which the layout is worked out.
const STUDIED_ROWS: usize = 1_000;
const STUDIED_BYTES: usize = 4 << 20;

pub struct Table<'a> {
    text: &'a str,
    /// No row of data starts before this byte.
    start: usize,
    pub delimiter: u8,
    headings: Vec<Heading>,
    /// The first rows of data.
    sample: Vec<StringRecord>,
    time: usize,
    /// Whether the column after `time` has the time of day that belongs to its date.
    is_time_split: bool,
}

impl<'a> Table<'a> {
    pub fn find(text: &'a str) -> Result<Self> {
        // A decimal comma makes rows look comma-separated too, so the comma comes last.
        let tables = [b'\t', b';', b'|', b','].map(|delimiter| Self::with(text, delimiter));
        let longest = tables.iter().flatten().map(|table| table.sample.len()).max().unwrap_or(0);
        let table = tables.into_iter().flatten().find(|table| 2 * table.sample.len() > longest);
        table.ok_or_else(|| {
            Error::new("there is no row with a time and a value").help(
                "write rows such as `0.5,12.1`, with commas, semicolons or tabs between cells",
            )
        })
    }

    fn with(text: &'a str, delimiter: u8) -> Option<Self> {
        let start = &text[..text.floor_char_boundary(STUDIED_BYTES)];
        let mut above: Vec<_> = reader(start, delimiter)
            .into_records()
            .map_while(std::result::Result::ok)
            .filter(|row| cells(row).any(|cell| !cell.is_empty()))
            .take(STUDIED_ROWS)
            .collect();
        let is_data = |row: &StringRecord| {
            let first = cells(row).find(|cell| !cell.is_empty());
            (row.len() > 1 && !is_comment(row) && first.is_some_and(clock::is_time))
                || (cells(row).any(calendar::is_date) && cells(row).any(number::is_number))
        };
        let first = above.iter().position(is_data)?;
        let mut sample = above.split_off(first);
        sample.retain(is_data);

        // A row of mostly numbers is data with a wrong time, and is to be refused as that.
        let is_header = |row: &&StringRecord| {
            let filled = cells(row).filter(|cell| !cell.is_empty()).count();
            (filled > 1 || cell(row, 0).is_empty())
                && 2 * cells(row).filter(|cell| number::is_number(cell)).count() < filled
        };
        let mut headers = above.iter().rev().filter(is_header);
        let (names, units) = match (headers.next(), headers.next()) {
            (Some(units), Some(names)) if is_unit_row(units) => (Some(names), Some(units)),
            (names, _) => (names.or(above.last().filter(|row| row.len() > 1)), None),
        };
        let start = units.or(names).map_or(start_of(&sample[0]), |header| start_of(header) + 1);
        let width = names.map_or_else(|| sample[0].len(), StringRecord::len);
        let headings = (0..width).map(|column| match names {
            Some(names) => Heading::new(
                cell(names, column).trim_start_matches("# "),
                units.map_or("", |units| cell(units, column)),
            ),
            None => Heading::new(&(column + 1).to_string(), ""),
        });
        let headings = headings.collect();
        let mut table =
            Self { text, start, delimiter, headings, sample, time: 0, is_time_split: false };
        table.find_time();
        Some(table).filter(|table| !table.value_columns().is_empty())
    }

    fn find_time(&mut self) {
        let first = |column: usize| {
            let mut cells = self.sample.iter().map(|row| cell(row, column));
            cells.find(|cell| !number::is_gap(cell)).unwrap_or_default()
        };
        let columns = || (0..self.headings.len()).filter(|&column| clock::is_time(first(column)));
        let time = columns()
            .find(|&column| self.headings[column].names_time() || calendar::is_date(first(column)))
            .or_else(|| {
                columns()
                    .find(|&column| !self.headings[column].names_index())
                    .filter(|&column| column + 1 < self.headings.len())
            })
            .or_else(|| columns().next())
            .unwrap_or(0);
        let is_day = calendar::is_date(first(time)) && !first(time).contains(':');
        self.is_time_split = is_day && calendar::is_time_of_day(first(time + 1));
        self.time = time;
    }

    pub fn heading(&self, column: usize) -> &Heading {
        &self.headings[column]
    }

    pub fn time_unit(&self) -> Result<Option<u64>> {
        self.heading(self.time).time_unit()
    }

    /// The column called `wanted`, with or without its unit, or else the only one with values.
    pub fn value_column(&self, wanted: Option<&str>) -> Result<usize> {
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

    fn value_columns(&self) -> Vec<usize> {
        let times = self.time..=self.time + usize::from(self.is_time_split);
        let holds_values = |&column: &usize| {
            let heading = self.heading(column);
            let is_padding = heading.text.is_empty() && !self.has_numbers(column);
            let is_index = column < self.time && heading.names_index();
            !(times.contains(&column) || is_padding || is_index)
        };
        (0..self.headings.len()).filter(holds_values).collect()
    }

    fn has_numbers(&self, column: usize) -> bool {
        self.sample.iter().any(|row| number::is_number(cell(row, column)))
    }

    /// Hands the time and the value of each row to `take`, and adds the line to its errors.
    pub fn each_row(
        &self,
        column: usize,
        mut take: impl FnMut(&str, &str) -> Result<()>,
    ) -> Result<()> {
        let (mut reader, mut row) = (reader(self.text, self.delimiter), StringRecord::new());
        while reader.read_record(&mut row).map_err(|error| Error::new(error.to_string()))? {
            let (time, value) = (cell(&row, self.time), cell(&row, column));
            let is_repeated_header = time == self.heading(self.time).text && !clock::is_time(time);
            if start_of(&row) < self.start
                || is_comment(&row)
                || is_repeated_header && !time.is_empty()
            {
                continue;
            }
            let taken = if cells(&row).skip(self.headings.len()).any(|cell| !cell.is_empty()) {
                Err(Error::new("the row has more cells than the first one")
                    .help("with decimal commas, part the cells with semicolons or tabs"))
            } else if row.iter().any(|cell| cell.contains('\n')) && row.len() < self.headings.len()
            {
                Err(Error::new("a quotation mark is not closed").help("close it, or remove it"))
            } else if value.is_empty()
                && !clock::is_time(time)
                && !time.starts_with(|first: char| first.is_ascii_digit())
            {
                Ok(())
            } else if time.is_empty() {
                Err(Error::new(format!("`{value}` has no time")).help("add it, or remove the row"))
            } else if self.is_time_split {
                take(&format!("{time} {}", cell(&row, self.time + 1)), value)
            } else {
                take(time, value)
            };
            taken.map_err(|error| {
                // A row's position is that of the empty lines before it.
                let from_row = self.text[start_of(&row)..].trim_start_matches('\n');
                let line = self.text[..self.text.len() - from_row.len()].matches('\n').count() + 1;
                prefixed(&format!("line {line}"), &error)
            })?;
        }
        Ok(())
    }
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(text.as_bytes())
}

fn cell(row: &StringRecord, column: usize) -> &str {
    // After a space, the CSV reader leaves the quotation marks in.
    row.get(column).unwrap_or_default().trim().trim_matches('"').trim()
}

fn cells(row: &StringRecord) -> impl Iterator<Item = &str> {
    (0..row.len()).map(|column| cell(row, column))
}

fn start_of(row: &StringRecord) -> usize {
    row.position().map_or(0, |place| place.byte() as usize)
}

fn is_comment(row: &StringRecord) -> bool {
    // A spreadsheet's errors, such as `#DIV/0!`, start like a comment.
    let first = cell(row, 0);
    let is_error = (first.ends_with(['!', '?']) && !first.contains(' ')) || number::is_gap(first);
    first.starts_with('#') && !is_error
}

fn is_unit_row(row: &StringRecord) -> bool {
    let filled = || cells(row).filter(|cell| !cell.is_empty());
    filled().count() == 1
        || filled().all(|cell| cell.starts_with(['[', '(']) || cell == "-")
        || 2 * filled().filter(|cell| heading::is_unit(cell)).count() >= filled().count()
}

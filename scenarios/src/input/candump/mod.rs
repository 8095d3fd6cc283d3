//! What candump writes: its log format, and what it prints on the screen.

mod line;

use std::borrow::Cow;
use std::collections::BTreeMap;

use x2xsim_core::Time;
use x2xsim_devices::field::can::Frame;

pub use self::line::parse_frame;
use self::line::{LINE_HELP, parse_line};
use super::prefixed;
use crate::error::{Error, Result};

/// One recorded frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record {
    /// Since the first frame, and never less than the time before it. Zero if the file has no times.
    pub time: Time,
    /// A place in [`Log::interfaces`].
    pub interface: usize,
    /// The frame.
    pub frame: Frame,
}

/// The content of a file.
#[derive(Clone, Debug, Default)]
pub struct Log {
    /// In the order of the file.
    pub records: Vec<Record>,
    /// In the order of their first frames.
    pub interfaces: Vec<String>,
    /// What was left out or had to be interpreted.
    pub remarks: Vec<Error>,
}

/// Reads the text of the file `name`.
pub fn parse(text: &str, name: &str) -> Result<Log> {
    let text = &without_colours(text);
    let at_line = |number: usize, error: Error| prefixed(&format!("{name}, line {number}"), &error);
    let (mut log, mut interfaces) = (Log::default(), BTreeMap::new());
    let (mut has_times, mut is_screen_output, mut first_step_back) = (None, true, None);
    let (mut error_frames, mut in_error_frame) = (Vec::new(), false);
    for (number, raw) in (1..).zip(text.lines()) {
        let content = raw
            .trim_matches(|character: char| character.is_whitespace() || character == '\u{feff}');
        // `candump -e` explains an error frame in the lines below it.
        let explains =
            in_error_frame && raw.starts_with(char::is_whitespace) && !content.contains(['[', '#']);
        if content.is_empty() || content.starts_with('#') || explains {
            continue;
        }
        let line = parse_line(content).map_err(|error| at_line(number, error))?;
        if *has_times.get_or_insert(line.time.is_some()) != line.time.is_some() {
            let error = Error::new("some lines have a time and some have none");
            return Err(at_line(number, error.help("put each recording into a file of its own")));
        }
        in_error_frame = line.frame.is_none();
        let Some(frame) = line.frame else {
            error_frames.push(number);
            continue;
        };
        let time = line.time.unwrap_or_default();
        if log.records.last().is_some_and(|last| time < last.time) {
            first_step_back.get_or_insert(number);
        }
        is_screen_output &= line.is_screen_output;
        let interface = *interfaces.entry(line.interface).or_insert_with(|| {
            log.interfaces.push(line.interface.to_owned());
            log.interfaces.len() - 1
        });
        log.records.push(Record { time, interface, frame });
    }
    let Some(start) = log.records.first().map(|first| first.time) else {
        return Err(Error::new(format!("{name} has no CAN frames")).help(LINE_HELP));
    };
    if let Some(&number) = error_frames.first() {
        let count = error_frames.len();
        let remark =
            Error::new(format!("error frames are not replayed, and this is the first of {count}"))
                .help("remove them; the fault `can-noise` causes errors");
        log.remarks.push(at_line(number, remark));
    }
    let are_gaps = first_step_back.is_some() && is_screen_output && start == Time::ZERO;
    if let Some(number) = first_step_back {
        let remark = Error::new(match are_gaps {
            true => {
                "the time goes back, so all times are read as the gaps that `candump -td` prints"
            }
            false => "the time goes back; the frames keep the order of the file",
        });
        let help = "a log from `candump -l`, sorted by time, is unambiguous";
        log.remarks.push(at_line(number, remark.help(help)));
    }
    let mut latest = Time::ZERO;
    for record in &mut log.records {
        latest = if are_gaps { latest + record.time } else { latest.max(record.time - start) };
        record.time = latest;
    }
    Ok(log)
}

/// Removes the escape sequences of `candump -c`.
fn without_colours(text: &str) -> Cow<'_, str> {
    let Some((first, rest)) = text.split_once("\x1b[") else { return text.into() };
    let plain = rest.split("\x1b[").map(|piece| {
        let end = piece.trim_start_matches(|character| matches!(character, '0'..='9' | ';'));
        end.strip_prefix(['m', 'K']).unwrap_or(piece)
    });
    std::iter::once(first).chain(plain).collect()
}

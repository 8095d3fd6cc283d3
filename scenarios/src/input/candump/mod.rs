//! What candump writes: its log format, and what it prints on the screen.

use std::borrow::Cow;
use std::collections::BTreeMap;

use jiff::civil::{DateTime, date};
use x2xsim_core::Time;
use x2xsim_devices::field::can::Frame;

use crate::error::{Error, Result};

/// Marks an error frame in an identifier of 8 digits.
const ERROR_FLAG: u32 = 0x2000_0000;
const FRAME_HELP: &str = "write 3 or 8 hex digits, `#` and up to 8 bytes: 123#DEADBEEF, 18FEF100#01, or 123#R for a remote frame";
const LINE_HELP: &str =
    "a line reads `(1699584944.442136) can0 123#DEADBEEF` or `can0 123 [4] DE AD BE EF`";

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

struct Line<'a> {
    time: Option<Time>,
    interface: &'a str,
    /// `None` for an error frame.
    frame: Option<Frame>,
    is_screen_output: bool,
}

/// Reads the text of the file `name`.
pub fn parse(text: &str, name: &str) -> Result<Log> {
    let text = &without_colours(text);
    let place = |number: usize, message: &str| format!("{name}, line {number}: {message}");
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
        let line = parse_line(content).map_err(|error| {
            // `brief` is the message, a semicolon and the suggestion.
            let help = error.brief().split_off(error.message().len());
            Error::new(place(number, error.message())).help(help.trim_start_matches("; "))
        })?;
        if *has_times.get_or_insert(line.time.is_some()) != line.time.is_some() {
            return Err(Error::new(place(number, "some lines have a time and some have none"))
                .help("put each recording into a file of its own"));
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
        let message = format!(
            "error frames are not replayed, and this is the first of {}",
            error_frames.len()
        );
        log.remarks.push(
            Error::new(place(number, &message))
                .help("remove them; the fault `can-noise` causes errors"),
        );
    }
    let are_gaps = first_step_back.is_some() && is_screen_output && start == Time::ZERO;
    if let Some(number) = first_step_back {
        let message = match are_gaps {
            true => {
                "the time goes back, so all times are read as the gaps that `candump -td` prints"
            }
            false => "the time goes back; the frames keep the order of the file",
        };
        log.remarks.push(
            Error::new(place(number, message))
                .help("a log from `candump -l`, sorted by time, is unambiguous"),
        );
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

fn parse_line(line: &str) -> Result<Line<'_>> {
    let unreadable =
        || Error::new(format!("`{}` is not a line of candump", excerpt(line))).help(LINE_HELP);
    let (time, rest) = match line.strip_prefix('(') {
        Some(rest) => {
            let (time, rest) = rest.split_once(')').ok_or_else(unreadable)?;
            (Some(parse_time(time.trim())?), rest)
        }
        None => (None, line),
    };
    // `candump -a` adds the data as text in quotes.
    let words: Vec<_> =
        rest.split_whitespace().take_while(|word| !word.starts_with('\'')).collect();
    let is_screen_output = !words.iter().take(2).any(|word| word.contains('#'));
    let (interface, frame) = match words[..] {
        [interface, frame] | [interface, frame, "R" | "T"] if frame.contains('#') => {
            (interface, parse_logged(frame)?)
        }
        [frame] if frame.contains('#') => ("", parse_logged(frame)?),
        // `candump -x` adds the direction and two flags of CAN FD.
        [interface, "RX" | "TX", _, _, id, size, ref data @ ..]
        | [interface, id, size, ref data @ ..]
            if size.starts_with(['[', '{']) =>
        {
            (interface, parse_shown(id, size, data)?)
        }
        _ => return Err(unreadable()),
    };
    Ok(Line { time, interface, frame, is_screen_output })
}

/// Seconds, or the date and time of `candump -tA`.
fn parse_time(text: &str) -> Result<Time> {
    let seconds = || {
        let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, "0"));
        let is_number = |digits: &str| digits.bytes().all(|digit| digit.is_ascii_digit());
        let fraction =
            Some(fraction).filter(|&fraction| is_number(whole) && is_number(fraction))?;
        let nanos = fraction
            .bytes()
            .chain([b'0'; 9])
            .take(9)
            .fold(0, |nanos, digit| 10 * nanos + u64::from(digit - b'0'));
        whole.parse::<u64>().ok()?.checked_mul(1_000_000_000)?.checked_add(nanos)
    };
    let dated = || {
        let since = text.parse::<DateTime>().ok()?.duration_since(date(1970, 1, 1).at(0, 0, 0, 0));
        u64::try_from(since.as_nanos()).ok()
    };
    seconds().or_else(dated).map(Time::from_nanos).ok_or_else(|| {
        Error::new(format!("`{}` is not a time", excerpt(text)))
            .help("write seconds, such as (1699584944.442136)")
    })
}

/// A frame as a log or `cansend` has it, such as `123#DEADBEEF`.
pub fn parse_frame(text: &str) -> Result<Frame> {
    parse_logged(text.trim())?.ok_or_else(|| {
        Error::new(format!("`{}` is an error frame", excerpt(text)))
            .help("an extended identifier is at most 1FFFFFFF")
    })
}

fn parse_logged(text: &str) -> Result<Option<Frame>> {
    let wrong = |what: &str| Error::new(format!("`{}` {what}", excerpt(text))).help(FRAME_HELP);
    let (id, rest) = text.split_once('#').ok_or_else(|| wrong("is not a CAN frame"))?;
    if rest.starts_with('#') {
        return Err(not_classic());
    }
    let (rest, code) = rest.split_once('_').map_or((rest, None), |(rest, code)| (rest, Some(code)));
    let (data, is_remote) = match rest.strip_prefix(['R', 'r']).map(str::as_bytes) {
        Some([]) => (Vec::new(), true),
        Some(&[size @ b'0'..=b'8']) => (vec![0; usize::from(size - b'0')], true),
        Some(_) => return Err(wrong("does not ask for 0 to 8 bytes")),
        None => (
            hex::decode(rest.replace(['.', ' '], ""))
                .map_err(|_| wrong("does not have whole bytes in hexadecimal"))?,
            false,
        ),
    };
    build(id, &data, is_remote, code)
}

/// A frame as the screen has it: `123`, `[2]` and the bytes. `candump -8` shows the code as `{F}`.
fn parse_shown(id: &str, size: &str, data: &[&str]) -> Result<Option<Frame>> {
    let digits = size.trim_matches(['[', ']', '{', '}']);
    let count = match hex_number(digits) {
        Some(_) if digits.len() == 2 => return Err(not_classic()),
        Some(count) if digits.len() == 1 && (count <= 8 || size.starts_with('{')) => count as usize,
        _ => {
            return Err(Error::new(format!("`{}` is not a length", excerpt(size)))
                .help("it can be from [0] to [8]"));
        }
    };
    let code = Some(digits).filter(|_| count > 8);
    if data == ["remote", "request"] {
        return build(id, &[0; 8][..count.min(8)], true, code);
    }
    let byte = |word: &&str| hex_number(word).filter(|_| word.len() == 2).map(|byte| byte as u8);
    match data
        .strip_suffix(&["ERRORFRAME"])
        .unwrap_or(data)
        .iter()
        .map(byte)
        .collect::<Option<Vec<_>>>()
    {
        Some(bytes) if bytes.len() == count.min(8) => build(id, &bytes, false, code),
        _ => Err(Error::new(format!(
            "`{}` is not the data of a frame of length {size}",
            excerpt(&data.join(" "))
        ))
        .help("write each byte as two hex digits, with spaces between them")),
    }
}

fn build(digits: &str, data: &[u8], is_remote: bool, code: Option<&str>) -> Result<Option<Frame>> {
    let extended = digits.len() == 8;
    let id = match hex_number(digits).filter(|_| extended || digits.len() == 3) {
        Some(id) if id <= Frame::highest_id(extended) => id,
        Some(id) if id & !Frame::highest_id(true) == ERROR_FLAG => return Ok(None),
        _ => {
            return Err(Error::new(format!("`{}` is not a CAN identifier", excerpt(digits))).help(
                "a standard one has 3 hex digits, up to 7FF, and an extended one 8, up to 1FFFFFFF",
            ));
        }
    };
    if data.len() > 8 {
        return Err(Error::new(format!("a CAN frame has at most 8 bytes, not {}", data.len()))
            .help(FRAME_HELP));
    }
    let frame = Frame::new(id, extended, data);
    let frame = if is_remote { frame.request() } else { frame };
    let Some(code) = code else { return Ok(Some(frame)) };
    let long = hex_number(code).and_then(|code| frame.with_long_code(code.try_into().ok()?));
    long.map(Some).ok_or_else(|| {
        Error::new(format!("`{}` is not a data length code of this frame", excerpt(code)))
            .help("only a frame of 8 bytes can have one, from 9 to F")
    })
}

fn hex_number(digits: &str) -> Option<u32> {
    u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))
}

fn not_classic() -> Error {
    Error::new("this is a CAN FD frame").help("the X67BC8780.L12 only knows classic CAN")
}

fn excerpt(text: &str) -> &str {
    &text[..text.floor_char_boundary(80)]
}

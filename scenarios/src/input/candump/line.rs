//! One line of candump, and the frame in it.

use jiff::civil::{DateTime, date};
use x2xsim_core::Time;
use x2xsim_devices::field::can::Frame;

use crate::error::{Error, Result};

/// Marks an error frame in an identifier of 8 digits.
const ERROR_FLAG: u32 = 0x2000_0000;
const FRAME_HELP: &str = "write 3 or 8 hex digits, `#` and up to 8 bytes: 123#DEADBEEF, 18FEF100#01, or 123#R for a remote frame";
pub const LINE_HELP: &str =
    "a line reads `(1699584944.442136) can0 123#DEADBEEF` or `can0 123 [4] DE AD BE EF`";

pub struct Line<'a> {
    pub time: Option<Time>,
    pub interface: &'a str,
    /// `None` for an error frame.
    pub frame: Option<Frame>,
    pub is_screen_output: bool,
}

pub fn parse_line(line: &str) -> Result<Line<'_>> {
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

//! The one way in for every file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, Result};

/// The bytes of a file, which is refused at once if it has more than `limit`.
pub(crate) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|cause| cannot_read(&name, &cause))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > limit) {
        return Err(too_large(&name, limit));
    }
    read_limited(file, &name, limit)
}

/// All bytes of a stream called `name`, unless there are more than `limit`.
pub fn read_limited(reader: impl Read, name: &str, limit: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(limit + 1).read_to_end(&mut bytes).map_err(|cause| cannot_read(name, &cause))?;
    if bytes.len() as u64 > limit { Err(too_large(name, limit)) } else { Ok(bytes) }
}

/// The text of a file; see [`decode`].
pub(crate) fn read_text(path: &Path, limit: u64) -> Result<String> {
    decode(&read_bytes(path, limit)?, &path.display().to_string())
}

/// Text in UTF-8, UTF-16 or Windows-1252, with any line ends, as UTF-8 with line feeds.
pub fn decode(bytes: &[u8], name: &str) -> Result<String> {
    let text = decode_keeping_line_ends(bytes, name)?;
    Ok(if text.contains('\r') {
        text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text
    })
}

/// Whether a file that might hold any bytes says that it is text.
pub(crate) fn is_marked_text(bytes: &[u8]) -> bool {
    Encoding::for_bom(bytes).is_some()
}

/// Like [`decode`], for text whose line ends are data.
pub(crate) fn decode_keeping_line_ends(bytes: &[u8], name: &str) -> Result<String> {
    refuse_archive(bytes, name)?;
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess_encoding(bytes), 0));
    let (text, has_errors) = encoding.decode_without_bom_handling(&bytes[mark..]);
    let line_of = |character| text[..text.find(character).unwrap_or(0)].matches('\n').count() + 1;
    if text.contains('\0') {
        let error = Error::new(format!(
            "{name} is not a text file: line {} holds a zero byte",
            line_of('\0')
        ));
        return Err(error.help("save it as plain text in UTF-8"));
    } else if has_errors {
        let error = Error::new(format!(
            "{name} is damaged: line {} is not valid {}",
            line_of('\u{fffd}'),
            encoding.name()
        ));
        return Err(error.help("save it again in UTF-8"));
    } else if encoding == WINDOWS_1252
        // Western words have their accents apart; a run of them is Cyrillic, Greek or Asian text.
        && let Some(place) = bytes.windows(4).position(|run| !run.iter().any(u8::is_ascii))
    {
        let line = bytes[..place].split(|&byte| byte == b'\n').count();
        let message =
            format!("{name} is in neither Unicode nor Windows-1252, as line {line} shows");
        return Err(Error::new(message).help("save it in UTF-8"));
    }
    // Old editors end a file with Ctrl-Z, and joining files leaves a second byte-order mark.
    Ok(text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').to_owned())
}

fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    // All our formats are mostly ASCII, which in UTF-16 makes every other byte zero.
    let (pairs, _) = bytes[..bytes.len().min(400)].as_chunks::<2>();
    let mostly = |zero: usize| {
        2 * pairs.iter().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count() > pairs.len()
    };
    match std::str::from_utf8(bytes) {
        _ if mostly(1) => UTF_16LE,
        _ if mostly(0) => UTF_16BE,
        Ok(_) => UTF_8,
        Err(_) if is_mostly_utf_8(bytes) => UTF_8,
        Err(_) => WINDOWS_1252,
    }
}

/// Windows-1252 hardly ever forms a UTF-8 sequence, and would garble those of a mixed file.
fn is_mostly_utf_8(bytes: &[u8]) -> bool {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    valid >= invalid
}

fn refuse_archive(bytes: &[u8], name: &str) -> Result<()> {
    let (what, help) = match bytes {
        [b'P', b'K', 3, 4, ..] => ("a workbook or a ZIP archive", "save it as CSV, or unpack it"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => ("an Office document", "save it as CSV or plain text"),
        [0x1f, 0x8b, ..] => ("compressed with gzip", "unpack it"),
        _ => return Ok(()),
    };
    Err(Error::new(format!("{name} is {what}")).help(help))
}

fn cannot_read(name: &str, cause: &std::io::Error) -> Error {
    Error::new(format!("cannot read {name}: {cause}"))
}

fn too_large(name: &str, limit: u64) -> Error {
    Error::new(format!("{name} is larger than the limit of {} MB", limit >> 20))
        .help("check that it is the right file")
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "cycle = \"400 µs\"\nair = \"35 °C\"\n";

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        for text in [
            TEXT.to_owned(),
            TEXT.replace('\n', "\r\n"),
            TEXT.replace('\n', "\r"),
            format!("\u{feff}{TEXT}"),
        ] {
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            let latin: Vec<u8> =
                text.chars().filter_map(|character| u8::try_from(character).ok()).collect();
            for bytes in [text.as_bytes(), &little, &big, &latin] {
                assert_eq!(decode(bytes, "f").unwrap(), TEXT);
            }
        }
    }

    #[test]
    fn a_binary_or_damaged_file_is_refused_with_its_line() {
        assert_eq!(
            decode(b"abc\ndef\0ghijk", "f").unwrap_err().message(),
            "f is not a text file: line 2 holds a zero byte"
        );
        assert_eq!(
            decode(b"\xef\xbb\xbfa\n\xb5", "f").unwrap_err().message(),
            "f is damaged: line 2 is not valid UTF-8"
        );
    }

    #[test]
    fn a_mix_of_encodings_or_an_archive_is_named() {
        let cases: [(&[u8], _); 4] = [
            (
                b"a\n\xcd\xe0\xf1\xee\xf1",
                "f is in neither Unicode nor Windows-1252, as line 2 shows",
            ),
            (b"400 \xc2\xb5s\n35 \xb0C", "f is damaged: line 2 is not valid UTF-8"),
            (b"PK\x03\x04\x14\0", "f is a workbook or a ZIP archive"),
            (b"\x1f\x8b\x08\0", "f is compressed with gzip"),
        ];
        for (bytes, message) in cases {
            assert_eq!(decode(bytes, "f").unwrap_err().message(), message);
        }
    }

    #[test]
    fn an_endless_stream_is_refused_at_the_limit() {
        let error = read_limited(std::io::repeat(b' '), "f", 1 << 20).unwrap_err();
        assert_eq!(error.message(), "f is larger than the limit of 1 MB");
    }
}

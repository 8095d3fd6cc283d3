//! Whole numbers and bytes, also as Structured Text writes them.

use super::spelling::plain_spelling;
use crate::error::{Error, Result};

/// A whole number: decimal, `0xFF`, `16#FF`, `2#1010_0000`, `USINT#5`, `TRUE` or `FALSE`.
pub fn parse_integer(text: &str) -> Result<i64> {
    let plain = plain_spelling(text).to_lowercase().replace('_', "");
    let types = [
        "bool#", "sint#", "usint#", "int#", "uint#", "dint#", "udint#", "byte#", "word#", "dword#",
    ];
    let plain = types.iter().find_map(|prefix| plain.strip_prefix(prefix)).unwrap_or(&plain);
    let bases = [
        ("16#", 16),
        ("0x", 16),
        ("$", 16),
        ("8#", 8),
        ("0o", 8),
        ("2#", 2),
        ("0b", 2),
        ("10#", 10),
    ];
    let (digits, base) = bases
        .iter()
        .find_map(|&(prefix, base)| Some((plain.strip_prefix(prefix)?, base)))
        .unwrap_or((plain, 10));
    // Only a decimal number has a sign, and only the others come in groups of any size.
    let digits = if base == 10 { digits.to_owned() } else { format!("0{digits}").replace(' ', "") };
    match plain {
        "true" => Ok(1),
        "false" => Ok(0),
        _ => i64::from_str_radix(&digits, base)
            .ok()
            .filter(|_| base == 10 || digits.len() > 1)
            .ok_or_else(|| {
                Error::new(format!("`{text}` is not a whole number"))
                    .help("write it as 255, 0xFF or \"16#FF\"")
            }),
    }
}

/// Bytes in hexadecimal. Spaces, commas, colons and the prefixes `0x` and `16#` may part them.
pub fn parse_hex(text: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for group in text
        .split(|character: char| character.is_whitespace() || matches!(character, ',' | ':' | '-'))
    {
        let digits = ["0x", "0X", "16#", "$"]
            .iter()
            .find_map(|prefix| group.strip_prefix(prefix))
            .unwrap_or(group);
        let decoded = hex::decode(digits.replace('_', "")).map_err(|_| {
            Error::new(format!("`{group}` is not a run of whole bytes in hexadecimal"))
                .help("write two digits for each byte, such as \"01 0A FF\"")
        });
        bytes.extend(decoded?);
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_numbers_and_bytes_may_be_written_as_in_structured_text() {
        for text in ["255", "16#FF", "0xff", "2#1111_1111", "8#377", "2#1111 1111", "USINT#16#FF"] {
            assert_eq!(parse_integer(text).unwrap(), 255, "{text}");
        }
        for text in ["010aff", "01 0A FF", "0x01, 0x0A, 0xFF", "16#01 16#0AFF"] {
            assert_eq!(parse_hex(text).unwrap(), [1, 10, 255], "{text}");
        }
        assert!(parse_hex("1 A").is_err());
        for text in ["", "16#", "0x-5", "1 5", "1,5", "1.000", "FF"] {
            assert!(parse_integer(text).is_err(), "{text}");
        }
    }
}

//! What all values share: spaces, signs that keyboards differ in, and the decimal comma.

use crate::error::{Error, Result};

/// Without needless spaces, and with ASCII for the signs that keyboards differ in.
pub fn plain_spelling(text: &str) -> String {
    let mut plain = String::new();
    for (place, character) in text.char_indices() {
        match character {
            // `1 000` is a thousand, but `1 5` must not become fifteen.
            _ if character.is_whitespace() => {
                let after = &text.as_bytes()[place + character.len_utf8()..];
                let digits = after.iter().take_while(|byte| byte.is_ascii_digit()).count();
                if plain.ends_with(|last: char| last.is_ascii_digit()) && !matches!(digits, 0 | 3) {
                    plain.push(' ');
                }
            }
            'µ' | 'μ' => plain.push('u'),
            '°' | 'º' => plain.push_str("deg"),
            '℃' => plain.push_str("degC"),
            '\u{3a9}' | '\u{2126}' => plain.push_str("ohm"),
            '−' => plain.push('-'),
            other => plain.push(other),
        }
    }
    plain
}

/// Turns a decimal comma into a point, unless it might group thousands.
pub fn with_decimal_point(number: &str, text: &str) -> Result<String> {
    let number = number.replace('_', "");
    let Some((whole, fraction)) = number.split_once(',') else { return Ok(number) };
    let digits = whole.trim_start_matches(['+', '-']);
    let might_group =
        fraction.len() == 3 && (1..=3).contains(&digits.len()) && !digits.starts_with('0');
    if might_group || number.contains('.') || fraction.contains(',') {
        let error = Error::new(format!(
            "the comma in `{text}` could be a decimal comma or group thousands"
        ));
        return Err(error.help("use a decimal point, and do not group digits"));
    }
    Ok(format!("{whole}.{fraction}"))
}

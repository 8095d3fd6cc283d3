//! Users' files and values as they are really written, and the limits on them.

mod forms;
mod limits;
mod properties;

/// A text as editors on Windows and elsewhere save it. Windows-1252 must be able to hold it.
fn saved_forms(text: &str) -> Vec<Vec<u8>> {
    let (windows, old_mac) = (text.replace('\n', "\r\n"), text.replace('\n', "\r"));
    let marked = format!("\u{feff}{windows}");
    vec![
        windows.chars().map(|character| u8::try_from(character).unwrap()).collect(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into_bytes(),
        windows.into_bytes(),
        old_mac.into_bytes(),
    ]
}

//! A state file of the X20CMR010 is refused, or is read the same after it has been written again.

#![no_main]

#[path = "../../scenarios/src/devices/cabinet/state_format.rs"]
mod state_format;

use state_format::{decode, encode};

libfuzzer_sys::fuzz_target!(|changes: &[u8]| {
    drop(decode(changes));
    // Chance finds no checksum, so the input changes a good file, which then gets a right one.
    let mut bytes = encode(&Default::default());
    bytes.resize(changes.len().max(bytes.len() - 4), 0);
    bytes.iter_mut().zip(changes).for_each(|(byte, change)| *byte ^= change);
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    if let Ok(retained) = decode(&bytes) {
        let written = encode(&retained);
        assert_eq!(encode(&decode(&written).unwrap()), written);
    }
});

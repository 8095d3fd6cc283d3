//! A digest of all that the controller saw.

/// Users pin fingerprints in their tests, so this function must never change.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Fingerprint(u64);

/// Hexadecimal digits of pi, made odd.
const KEYS: [u64; 4] =
    [0x243f_6a88_85a3_08d3, 0x1319_8a2e_0370_7345, 0xa409_3822_299f_31d1, 0x082e_fa98_ec4e_6c89];

#[inline]
fn fold(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}

impl Fingerprint {
    /// Takes in `words`, seen at the moment `when`.
    #[inline]
    pub fn absorb(&mut self, when: u64, words: [u64; 4]) {
        let first = fold(self.0 ^ words[0] ^ KEYS[0], words[1] ^ KEYS[1]);
        self.0 = first ^ fold(when.rotate_left(16) ^ words[2] ^ KEYS[2], words[3] ^ KEYS[3]);
    }

    pub fn value(self) -> u64 {
        self.0
    }
}

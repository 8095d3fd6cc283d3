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

/// The keys of a moment. All modules of a task cycle share them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment([u64; 4]);

impl Moment {
    #[inline]
    pub fn new(when: u64) -> Self {
        Self([KEYS[0], KEYS[1], KEYS[2] ^ when.rotate_left(16), KEYS[3]])
    }
}

impl Fingerprint {
    /// Takes in `words`, seen at the moment `when`.
    pub fn absorb(&mut self, when: u64, words: [u64; 4]) {
        self.absorb_at(&Moment::new(when), words);
    }

    #[inline(always)]
    pub fn absorb_at(&mut self, Moment(keys): &Moment, words: [u64; 4]) {
        let first = fold(self.0 ^ words[0] ^ keys[0], words[1] ^ keys[1]);
        self.0 = first ^ fold(words[2] ^ keys[2], words[3] ^ keys[3]);
    }

    pub fn value(self) -> u64 {
        self.0
    }
}

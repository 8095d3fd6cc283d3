//! Seeded randomness that is the same on every platform and in every release.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// One stream of random numbers.
///
/// Only raw ChaCha words are taken from `rand`, whose ranges and shuffles change between versions.
#[derive(Clone, Debug)]
pub struct Random(ChaCha8Rng);

impl Random {
    /// The stream that belongs to `identity` under `seed`. Streams do not affect each other.
    pub fn new(seed: u64, identity: &str) -> Self {
        // FNV-1a with 128 bits.
        let mut hash: u128 = 0x6c62_272e_07bb_0142_62b8_2175_6295_c58d;
        for byte in identity.bytes() {
            hash = (hash ^ u128::from(byte)).wrapping_mul((1 << 88) + 0x13b);
        }
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8..24].copy_from_slice(&hash.to_le_bytes());
        Self(ChaCha8Rng::from_seed(key))
    }

    /// 64 random bits.
    #[inline]
    pub fn word(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Fills `bytes`.
    #[inline]
    pub fn fill(&mut self, bytes: &mut [u8]) {
        self.0.fill_bytes(bytes);
    }

    /// A number from 0 to `bound - 1`; 0 if `bound` is 0.
    pub fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.word()) * u128::from(bound)) >> 64) as u64
    }

    /// A number from `low` to `high`, both included.
    pub fn between(&mut self, low: u64, high: u64) -> u64 {
        if high <= low { low } else { low + self.below((high - low).saturating_add(1)) }
    }

    /// A number above 0 and at most 1.
    pub fn unit(&mut self) -> f64 {
        ((self.word() >> 11) + 1) as f64 / (1u64 << 53) as f64
    }

    /// True with the given probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.unit() <= probability
    }

    /// A normally distributed number with mean 0 and standard deviation 1.
    pub fn normal(&mut self) -> f64 {
        let radius = libm::sqrt(-2.0 * libm::log(self.unit()));
        radius * libm::cos(std::f64::consts::TAU * self.unit())
    }

    /// How many trials pass before the next one that hits with `probability`.
    pub fn gap(&mut self, probability: f64) -> u64 {
        if probability >= 1.0 {
            0
        } else if probability > 0.0 {
            (libm::log(self.unit()) / libm::log1p(-probability)) as u64
        } else {
            u64::MAX
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_depends_on_seed_and_identity() {
        let first = |seed, identity| Random::new(seed, identity).word();
        assert_eq!(first(1, "a"), first(1, "a"));
        assert_ne!(first(1, "a"), first(2, "a"));
        assert_ne!(first(1, "a"), first(1, "b"));
    }

    #[test]
    fn gaps_have_the_mean_of_the_geometric_distribution() {
        let mut random = Random::new(1, "gaps");
        let mean = (0..100_000).map(|_| random.gap(0.02)).sum::<u64>() as f64 / 1e5;
        // (1 - p) / p = 49, with a standard error of 0.16.
        assert!((mean - 49.0).abs() < 0.7, "{mean}");
    }

    #[test]
    fn normal_numbers_have_unit_variance() {
        let mut random = Random::new(1, "normal");
        let variance = (0..100_000).map(|_| random.normal().powi(2)).sum::<f64>() / 1e5;
        assert!((variance - 1.0).abs() < 0.02, "{variance}");
    }
}

//! Simulated time.

use std::fmt;
use std::ops::{Add, AddAssign, Mul, Sub};

/// An instant or a span of simulated time, in whole nanoseconds.
///
/// Arithmetic saturates, so [`Time::NEVER`] plus anything is still never.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(u64);

impl Time {
    /// The start of a run, or no time at all.
    pub const ZERO: Self = Self(0);
    /// The smallest step.
    pub const NANOSECOND: Self = Self(1);
    /// Later than the end of any run.
    pub const NEVER: Self = Self(u64::MAX);

    /// From nanoseconds.
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// From microseconds.
    pub const fn from_micros(micros: u64) -> Self {
        Self(micros.saturating_mul(1_000))
    }

    /// From milliseconds.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis.saturating_mul(1_000_000))
    }

    /// From seconds.
    pub const fn from_secs(secs: u64) -> Self {
        Self(secs.saturating_mul(1_000_000_000))
    }

    /// How long `count` periods of a clock at `rate` Hz take, rounded up.
    ///
    /// Work out every instant from a count since a fixed start, and a rate that does not divide a
    /// second evenly never drifts.
    #[inline]
    pub const fn of_periods(count: u64, rate: u32) -> Self {
        let rate = rate as u64;
        if let Some(nanos) = count.checked_mul(1_000_000_000) {
            return Self(nanos.div_ceil(rate));
        }
        let rest = (count % rate * 1_000_000_000).div_ceil(rate);
        Self(Self::from_secs(count / rate).0.saturating_add(rest))
    }

    /// How many whole periods of a clock at `rate` Hz fit: the inverse of [`Time::of_periods`].
    #[inline]
    pub const fn periods(self, rate: u32) -> u64 {
        let rate = rate as u64;
        if let Some(product) = self.0.checked_mul(rate) {
            return product / 1_000_000_000;
        }
        (self.0 / 1_000_000_000)
            .saturating_mul(rate)
            .saturating_add(self.0 % 1_000_000_000 * rate / 1_000_000_000)
    }

    /// In nanoseconds.
    pub const fn nanos(self) -> u64 {
        self.0
    }

    /// In whole microseconds.
    pub const fn micros(self) -> u64 {
        self.0 / 1_000
    }

    /// In seconds.
    pub fn secs_f64(self) -> f64 {
        self.0 as f64 / 1e9
    }

    /// The number of the cycle that contains this instant.
    pub const fn cycle(self, period: Self) -> u64 {
        self.0 / period.0
    }

    /// How many cycles it takes to cover this span.
    pub const fn cycles_to_cover(self, period: Self) -> u64 {
        self.0.div_ceil(period.0)
    }

    /// The start of the cycle that contains this instant.
    pub const fn floor_to(self, period: Self) -> Self {
        Self(self.0 - self.0 % period.0)
    }

    /// The first start of a cycle at or after this instant.
    pub const fn ceil_to(self, period: Self) -> Self {
        Self(self.cycles_to_cover(period).saturating_mul(period.0))
    }

    /// The first repeat of this instant after `now`: one that has had to wait does not catch up.
    #[doc(hidden)]
    #[inline]
    pub fn next_repeat(self, every: Self, now: Self) -> Self {
        self + every * ((now - self).cycle(every) + 1)
    }

    /// The longest span that divides both.
    pub(crate) fn common_divisor(self, other: Self) -> Self {
        if other.0 == 0 { self } else { other.common_divisor(Self(self.0 % other.0)) }
    }
}

impl Add for Time {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Time {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<u64> for Time {
    type Output = Self;
    #[inline]
    fn mul(self, factor: u64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}

/// Exact, and in the form that a scenario accepts: `400us`, `1.5ms`, `30d`.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SECOND: u64 = 1_000_000_000;
        let whole = [("d", 86_400 * SECOND), ("h", 3_600 * SECOND), ("min", 60 * SECOND)];
        let decimal = [("s", 9), ("ms", 6), ("us", 3)];
        let text = if *self == Self::NEVER {
            "forever".to_owned()
        } else if self.0 == 0 {
            "0s".to_owned()
        } else if let Some((unit, size)) =
            whole.iter().find(|(_, size)| self.0.is_multiple_of(*size))
        {
            format!("{}{unit}", self.0 / size)
        } else if let Some(&(unit, digits)) =
            decimal.iter().find(|(_, digits)| self.0 >= 10u64.pow(*digits))
        {
            let size = 10u64.pow(digits);
            let number = format!("{}.{:02$}", self.0 / size, self.0 % size, digits as usize);
            format!("{}{unit}", number.trim_end_matches('0').trim_end_matches('.'))
        } else {
            format!("{}ns", self.0)
        };
        f.pad(&text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_uneven_rate_does_not_drift() {
        assert_eq!(
            Time::of_periods(115_200 * 86_400 * 365, 115_200),
            Time::from_secs(86_400 * 365)
        );
        assert_eq!(Time::of_periods(10, 115_200).nanos(), 86_806);
    }

    #[test]
    fn periods_is_the_inverse_of_of_periods() {
        for count in [1, 7, 307_199, 307_200, 9_999_999_999] {
            let end = Time::of_periods(count, 307_200);
            assert_eq!(end.periods(307_200), count);
            assert_eq!((end - Time::NANOSECOND).periods(307_200), count - 1);
        }
    }

    #[test]
    fn times_print_exactly() {
        let cases = [
            (0, "0s"),
            (999, "999ns"),
            (400_000, "400us"),
            (1_500_000, "1.5ms"),
            (100_000_000_000, "100s"),
            (2_000_000_001, "2.000000001s"),
            (7_200_000_000_000, "2h"),
        ];
        for (nanos, text) in cases {
            assert_eq!(Time::from_nanos(nanos).to_string(), text);
        }
    }
}

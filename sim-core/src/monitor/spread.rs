//! The distribution of measured times, in bounded memory.

use hdrhistogram::Histogram;

use crate::Time;

/// Collects times that are multiples of a tick. Up to 2047 ticks they are kept exactly, and beyond
/// that to three digits.
#[derive(Clone, Debug)]
pub struct Spread {
    tick: Time,
    /// Made on first use: most directions never need a resend.
    histogram: Option<Box<Histogram<u64>>>,
    /// The last sample, and how often it has come without being entered. Most repeat the last.
    pending: (Time, u64),
    min: Time,
    max: Time,
}

/// What a [`Spread`] has collected. Without samples all is zero.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs)]
pub struct Distribution {
    pub count: u64,
    pub min: Time,
    pub p50: Time,
    pub p90: Time,
    pub p99: Time,
    pub max: Time,
    /// Each time that occurred, rising, and how often.
    pub counts: Vec<(Time, u64)>,
}

impl Spread {
    /// An empty one.
    pub fn new(tick: Time) -> Self {
        Self { tick, histogram: None, pending: (Time::ZERO, 0), min: Time::NEVER, max: Time::ZERO }
    }

    /// Adds a sample.
    #[inline]
    pub fn record(&mut self, time: Time) {
        if time != self.pending.0 {
            self.enter_pending();
        }
        self.pending = (time, self.pending.1 + 1);
    }

    #[inline(never)]
    fn enter_pending(&mut self) {
        let (time, count @ 1..) = std::mem::take(&mut self.pending) else { return };
        (self.min, self.max) = (self.min.min(time), self.max.max(time));
        let histogram = self
            .histogram
            .get_or_insert_with(|| Box::new(Histogram::new(3).expect("3 digits are allowed")));
        // The histogram grows as needed, so this cannot fail.
        let _ = histogram.record_n(time.cycle(self.tick), count);
    }

    /// The percentiles, by nearest rank.
    pub fn distribution(&self) -> Distribution {
        let mut whole = self.clone();
        whole.enter_pending();
        whole.entered()
    }

    fn entered(&self) -> Distribution {
        let Some(histogram) = &self.histogram else { return Distribution::default() };
        let time = |ticks| (self.tick * ticks).clamp(self.min, self.max);
        let count = histogram.len();
        let (mut counts, mut seen) = (Vec::new(), 0);
        for bucket in histogram.iter_recorded() {
            counts.push((time(bucket.value_iterated_to()), bucket.count_at_value()));
            seen += bucket.count_at_value();
            if seen == count {
                break;
            }
        }
        let [p50, p90, p99] =
            [0.5, 0.9, 0.99].map(|quantile| time(histogram.value_at_quantile(quantile)));
        Distribution { count, min: self.min, p50, p90, p99, max: self.max, counts }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_of_whole_cycles_are_exact() {
        let cycle = Time::from_micros(400);
        let mut spread = Spread::new(cycle);
        (1..=1000).for_each(|cycles| spread.record(cycle * cycles));
        let Distribution { min, p50, p99, max, .. } = spread.distribution();
        assert_eq!([min, p50, p99, max], [1, 500, 990, 1000].map(|cycles| cycle * cycles));
    }

    #[test]
    fn rounding_never_reaches_past_the_maximum() {
        let mut spread = Spread::new(Time::NANOSECOND);
        spread.record(Time::from_nanos(1_234_567));
        assert_eq!(spread.distribution().p99.nanos(), 1_234_567);
    }
}

//! The distribution of measured times, in bounded memory.

use hdrhistogram::Histogram;

use crate::Time;

/// Most runs have no more different times than this, and never pay for a histogram.
const FEW: usize = 256;

/// Collects times that are multiples of a tick. Up to 2047 ticks they are kept exactly, and beyond
/// that to three digits.
#[derive(Clone, Debug)]
pub(crate) struct Spread {
    tick: Time,
    /// The first different times, rising, and how often each has come.
    few: Vec<(Time, u64)>,
    /// The place there of the last sample, which the next one mostly repeats.
    last: usize,
    others: Option<Box<Bins>>,
}

#[derive(Clone, Debug)]
struct Bins {
    histogram: Histogram<u64>,
    /// The histogram rounds.
    min: Time,
    max: Time,
}

impl Default for Bins {
    fn default() -> Self {
        let histogram = Histogram::new(3).expect("3 digits are allowed");
        Self { histogram, min: Time::NEVER, max: Time::ZERO }
    }
}

impl Bins {
    fn add(&mut self, time: Time, count: u64, tick: Time) {
        (self.min, self.max) = (self.min.min(time), self.max.max(time));
        // The histogram grows as needed, so this cannot fail.
        let _ = self.histogram.record_n(time.cycle(tick), count);
    }
}

/// The spread of some measured times. Without samples all is zero.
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
        Self { tick, few: Vec::new(), last: 0, others: None }
    }

    /// Adds a sample.
    #[inline(always)]
    pub fn record(&mut self, time: Time) {
        match self.few.get_mut(self.last) {
            Some((last, count)) if *last == time => *count += 1,
            _ => self.record_another(time),
        }
    }

    #[inline(never)]
    fn record_another(&mut self, time: Time) {
        self.last = self.few.partition_point(|&(known, _)| known < time);
        if let Some((_, count)) = self.few.get_mut(self.last).filter(|(known, _)| *known == time) {
            *count += 1;
        } else if self.few.len() < FEW {
            self.few.insert(self.last, (time, 1));
        } else {
            self.others.get_or_insert_default().add(time, 1, self.tick);
        }
    }

    /// The percentiles, by nearest rank.
    pub fn distribution(&self) -> Distribution {
        if self.few.is_empty() {
            return Distribution::default();
        }
        let mut bins = self.others.as_deref().cloned().unwrap_or_default();
        self.few.iter().for_each(|&(time, count)| bins.add(time, count, self.tick));
        let Bins { histogram, min, max } = bins;
        let time = |ticks| (self.tick * ticks).clamp(min, max);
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
        Distribution { count, min, p50, p90, p99, max, counts }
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

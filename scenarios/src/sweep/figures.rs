//! The figures of one point of a sweep. They are sums, so the order of the runs does not matter.

use std::collections::BTreeMap;

use x2xsim_core::Time;
use x2xsim_core::monitor::{Direction, DirectionReport, Distribution};

use crate::Summary;

/// All runs of one point.
#[derive(Clone, Debug, Default)]
pub struct Figures {
    /// How many there were.
    pub runs: u64,
    /// How many of them passed.
    pub passed: u64,
    /// The lowest seed that failed, and its first failure.
    pub failure: Option<(u64, String)>,
    /// Each direction of each stream.
    pub flows: Vec<Flow>,
}

/// One direction of a stream. The counts are totals over the runs.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Flow {
    pub module: String,
    pub direction: Direction,
    pub messages: u64,
    pub bytes: u64,
    pub resends: u64,
    pub resyncs: u64,
    /// The throughput of the slowest and of the fastest run.
    pub throughput_range: (f64, f64),
    /// Of the messages of all runs, if there were any.
    pub latency: Option<Latency>,
    active_nanos: u128,
    /// How often each latency occurred, until the last run is in.
    latencies: BTreeMap<Time, u64>,
}

/// The least, the median, the 99th percentile and the greatest.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Latency {
    pub min: Time,
    pub p50: Time,
    pub p99: Time,
    pub max: Time,
}

impl Figures {
    pub(super) fn of(summary: &Summary) -> Self {
        let flows = summary.streams.iter().flat_map(|stream| {
            stream.directions().map(|(direction, report)| Flow::of(&stream.name, direction, report))
        });
        let failure = summary.failures().into_iter().next().map(|text| (summary.seed, text));
        Self { runs: 1, passed: failure.is_none().into(), failure, flows: flows.collect() }
    }

    pub(super) fn merge(mut self, other: Self) -> Self {
        if self.runs == 0 {
            return other;
        }
        (self.runs, self.passed) = (self.runs + other.runs, self.passed + other.passed);
        self.failure = self.failure.into_iter().chain(other.failure).min();
        self.flows.iter_mut().zip(other.flows).for_each(|(own, other)| own.merge(other));
        self
    }

    /// Works out the percentiles by nearest rank, and forgets the samples.
    pub(super) fn complete(mut self) -> Self {
        for flow in &mut self.flows {
            let latencies = std::mem::take(&mut flow.latencies);
            let all: u64 = latencies.values().sum();
            let percentile = |percent: u64| {
                let mut seen = 0;
                let reached = latencies.iter().find(|(_, count)| {
                    seen += **count;
                    seen * 100 >= all * percent
                });
                reached.map_or(Time::ZERO, |(time, _)| *time)
            };
            flow.latency =
                flow.latency.map(|all| Latency { p50: percentile(50), p99: percentile(99), ..all });
        }
        self
    }
}

impl Flow {
    /// Such as `com.output`.
    pub fn name(&self) -> String {
        format!("{}.{}", self.module, self.direction)
    }

    /// Bytes per second, over the active time of all runs.
    pub fn throughput(&self) -> f64 {
        if self.active_nanos == 0 {
            0.0
        } else {
            self.bytes as f64 * 1e9 / self.active_nanos as f64
        }
    }

    fn of(module: &str, direction: Direction, report: &DirectionReport) -> Self {
        let Distribution { count, min, p50, p99, max, ref counts, .. } = report.latency;
        Self {
            module: module.to_owned(),
            direction,
            messages: report.messages,
            bytes: report.bytes,
            resends: report.resends,
            resyncs: report.resyncs,
            throughput_range: (report.throughput(), report.throughput()),
            latency: (count > 0).then_some(Latency { min, p50, p99, max }),
            active_nanos: report.active_time.nanos().into(),
            latencies: counts.iter().copied().collect(),
        }
    }

    fn merge(&mut self, other: Self) {
        self.messages += other.messages;
        self.bytes += other.bytes;
        self.resends += other.resends;
        self.resyncs += other.resyncs;
        self.active_nanos += other.active_nanos;
        let ((low, high), (other_low, other_high)) =
            (self.throughput_range, other.throughput_range);
        self.throughput_range = (low.min(other_low), high.max(other_high));
        let widest =
            |a: Latency, b: Latency| Latency { min: a.min.min(b.min), max: a.max.max(b.max), ..a };
        self.latency = self.latency.into_iter().chain(other.latency).reduce(widest);
        for (time, count) in other.latencies {
            *self.latencies.entry(time).or_default() += count;
        }
    }
}

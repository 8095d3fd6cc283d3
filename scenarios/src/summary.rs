//! The result of a run.

use serde_json::{Map, Value as Json, json};
use x2xsim_core::monitor::{DirectionReport, Distribution, StreamReport, Violation};
use x2xsim_core::{DriverFailure, Time, Value};

use crate::expect::{Outcome, Verdict};
use crate::names::is_same_name;

/// The result of a run. The same scenario and seed give the same one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    #[doc(hidden)]
    pub seed: u64,
    #[doc(hidden)]
    pub simulated: Time,
    #[doc(hidden)]
    pub task_cycle: Time,
    #[doc(hidden)]
    pub signals: Vec<(String, Value)>,
    #[doc(hidden)]
    pub streams: Vec<StreamReport>,
    #[doc(hidden)]
    pub expectations: Vec<Outcome>,
    #[doc(hidden)]
    pub driver_failure: Option<DriverFailure>,
    /// Set by whoever compares the trace with a golden one.
    #[doc(hidden)]
    pub golden_mismatch: Option<String>,
    pub(crate) fingerprint: u64,
}

impl Summary {
    /// Whether all expectations and promises held.
    pub fn passed(&self) -> bool {
        self.failures().is_empty()
    }

    /// What did not hold, in words.
    pub fn failures(&self) -> Vec<String> {
        let broken = self.expectations.iter().filter(|outcome| outcome.verdict == Verdict::Broken);
        let expectations = broken.map(|outcome| {
            format!(
                "line {}: expected {}, but {}",
                outcome.line, outcome.description, outcome.detail
            )
        });
        let driver = self.driver_failure.iter().map(ToString::to_string);
        driver
            .chain(self.violations().into_iter().map(ToString::to_string))
            .chain(expectations)
            .chain(self.golden_mismatch.clone())
            .collect()
    }

    /// A digest of all that the controller saw.
    pub fn fingerprint(&self) -> String {
        format!("{:016x}", self.fingerprint)
    }

    /// The last value of a readable or mapped register or of a field value, such as `com.ErrorByte`.
    pub fn signal(&self, name: &str) -> Option<Value> {
        self.signals.iter().find(|(known, _)| is_same_name(known, name)).map(|(_, value)| *value)
    }

    /// The line that `x2xsim run --json` prints.
    pub fn to_json(&self) -> String {
        self.json().to_string()
    }

    /// The broken promises, earliest first.
    #[doc(hidden)]
    pub fn violations(&self) -> Vec<&Violation> {
        let mut violations: Vec<_> = self
            .streams
            .iter()
            .flat_map(|stream| stream.output.violation.iter().chain(&stream.input.violation))
            .collect();
        violations.sort_by_key(|violation| violation.time);
        violations
    }

    #[doc(hidden)]
    pub fn json(&self) -> Json {
        let stream = |stream: &StreamReport| {
            let [output, input] = [&stream.output, &stream.input].map(direction_json);
            (stream.name.clone(), json!({ "output": output, "input": input }))
        };
        let expectation = |outcome: &Outcome| {
            let held = (outcome.verdict != Verdict::NotReached)
                .then_some(outcome.verdict == Verdict::Held);
            json!({ "expectation": outcome.description, "held": held, "detail": outcome.detail })
        };
        let violation = |violation: &Violation| {
            json!({
                "module": violation.name,
                "direction": violation.direction.to_string(),
                "promise": violation.promise.to_string(),
                "message": violation.message,
                "cycle": violation.cycle,
                "time_ns": violation.time.nanos(),
                "detail": violation.detail,
            })
        };
        let signal = |(name, value): &(String, Value)| (name.clone(), value_json(*value));
        json!({
            "passed": self.passed(),
            "seed": self.seed,
            "simulated_ns": self.simulated.nanos(),
            "fingerprint": self.fingerprint(),
            "signals": self.signals.iter().map(signal).collect::<Map<_, _>>(),
            "streams": self.streams.iter().map(stream).collect::<Map<_, _>>(),
            "expectations": self.expectations.iter().map(expectation).collect::<Vec<_>>(),
            "violations": self.violations().into_iter().map(violation).collect::<Vec<_>>(),
            "failures": self.failures(),
        })
    }
}

/// A value in JSON, where NaN is `null`.
pub(crate) fn value_json(value: Value) -> Json {
    match value {
        Value::Integer(number) => number.into(),
        // By way of its text, so that 0.1 does not become 0.10000000149.
        Value::Real(number) => number.to_string().parse::<f64>().ok().into(),
        other => other.as_f64().into(),
    }
}

fn direction_json(report: &DirectionReport) -> Json {
    let times = |times: &Distribution| {
        let [min, p50, p99, max] = [times.min, times.p50, times.p99, times.max].map(Time::nanos);
        json!({ "min": min, "p50": p50, "p99": p99, "max": max })
    };
    json!({
        "messages": report.messages,
        "bytes": report.bytes,
        "resends": report.resends,
        "resyncs": report.resyncs,
        "latency_ns": times(&report.latency),
        "recovery_ns": times(&report.recovery),
        "bytes_per_second": report.throughput().round() as u64,
        "resent_sequences": report.resent_sequences,
        "duplicates": report.duplicates,
        "lost": report.lost,
        "waiting": report.waiting.as_ref().map_or(0, |waiting| waiting.messages),
    })
}

//! The summary of a run, for people.

use std::fmt::Write;

use x2xsim_core::monitor::{DirectionReport, Distribution};
use x2xsim_scenarios::expect::Verdict;
use x2xsim_scenarios::{Summary, printable};

use crate::text::{count, table};

pub fn for_people(name: &str, summary: &Summary) -> String {
    let mut text = format!("{}: {}\n", printable(name), extent(summary));
    if !summary.expectations.is_empty() {
        text += "\nExpectations\n";
    }
    for outcome in &summary.expectations {
        let verdict = verdict(outcome.verdict);
        let colon = if outcome.detail.is_empty() { "" } else { ": " };
        let _ = writeln!(
            text,
            "  {verdict:6}  line {}: {}{colon}{}",
            outcome.line,
            printable(&outcome.description),
            outcome.detail
        );
    }
    text += &streams(summary);
    let violations = summary.violations();
    if !violations.is_empty() {
        text += "\nBroken promises\n";
    }
    for violation in violations {
        let _ = writeln!(text, "  {violation}");
    }
    for failure in summary
        .driver_failure
        .iter()
        .map(ToString::to_string)
        .chain(summary.golden_mismatch.clone())
    {
        let _ = writeln!(text, "\n{failure}");
    }
    text + if summary.passed() { "\npassed\n" } else { "\nFAILED\n" }
}

/// What was run.
pub fn extent(summary: &Summary) -> String {
    let Summary { simulated, task_cycle, seed, .. } = summary;
    let cycles = count(simulated.cycles_to_cover(*task_cycle), "task cycle");
    let fingerprint = summary.fingerprint();
    format!("{simulated} in {cycles} of {task_cycle}, seed {seed}, fingerprint {fingerprint}")
}

pub fn verdict(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Held => "held",
        Verdict::Broken => "BROKEN",
        Verdict::NotReached => "open",
    }
}

pub const STREAM_COLUMNS: [&str; 7] = [
    "Streams",
    "messages",
    "bytes",
    "bytes/s",
    "latency min / p50 / p99 / max",
    "resends",
    "recovery p50 / max",
];

fn streams(summary: &Summary) -> String {
    if summary.streams.is_empty() {
        return String::new();
    }
    let mut rows = vec![STREAM_COLUMNS.map(String::from).to_vec()];
    rows.extend(stream_rows(summary));
    rows[1..].iter_mut().for_each(|row| row[0].insert_str(0, "  "));
    let remarks: String = stream_remarks(summary).map(|remark| format!("  {remark}\n")).collect();
    format!("\n{}{remarks}", table(&rows, "", |column| column > 0))
}

/// Each direction of each stream, with a name such as `com output`.
fn directions(summary: &Summary) -> impl Iterator<Item = (String, &DirectionReport)> {
    summary.streams.iter().flat_map(|stream| {
        stream
            .directions()
            .map(|(direction, report)| (format!("{} {direction}", stream.name), report))
    })
}

pub fn stream_rows(summary: &Summary) -> impl Iterator<Item = Vec<String>> {
    directions(summary).map(|(name, report)| {
        let (Distribution { min, p50, p99, max, .. }, recovery) =
            (&report.latency, &report.recovery);
        let or_dash = |samples: u64, text: String| if samples == 0 { "-".to_owned() } else { text };
        vec![
            name,
            report.messages.to_string(),
            report.bytes.to_string(),
            or_dash(report.active_time.nanos(), format!("{:.0}", report.throughput())),
            or_dash(report.latency.count, format!("{min} / {p50} / {p99} / {max}")),
            report.resends.to_string(),
            or_dash(recovery.count, format!("{} / {}", recovery.p50, recovery.max)),
        ]
    })
}

pub fn stream_remarks(summary: &Summary) -> impl Iterator<Item = String> {
    directions(summary).flat_map(|(name, report)| {
        let outages = (report.resyncs + report.duplicates + report.lost > 0).then(|| {
            let (resyncs, duplicates) =
                (count(report.resyncs, "resynchronisation"), count(report.duplicates, "message"));
            format!(
                "{name}: {resyncs}; {duplicates} arrived twice, {} lost in a restart",
                report.lost
            )
        });
        let waiting =
            report.waiting.as_ref().filter(|_| report.violation.is_none()).map(|waiting| {
                format!(
                    "{name}: {} under way at the end; for number {}, {}",
                    count(waiting.messages, "message"),
                    waiting.oldest,
                    waiting.place
                )
            });
        outages.into_iter().chain(waiting)
    })
}

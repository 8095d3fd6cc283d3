//! The summary of a run, for people.

use std::fmt::Write;

use x2xsim_core::monitor::{Direction, DirectionReport, Distribution};
use x2xsim_scenarios::expect::Verdict;
use x2xsim_scenarios::{Summary, printable};

use crate::console::{count, table};

pub fn for_people(name: &str, summary: &Summary) -> String {
    let cycles = count(summary.simulated.cycles_to_cover(summary.task_cycle), "task cycle");
    let mut text = format!(
        "{}: {} in {cycles} of {}, seed {}, fingerprint {}\n",
        printable(name),
        summary.simulated,
        summary.task_cycle,
        summary.seed,
        summary.fingerprint()
    );
    if !summary.expectations.is_empty() {
        text += "\nExpectations\n";
    }
    for outcome in &summary.expectations {
        let verdict = match outcome.verdict {
            Verdict::Held => "held",
            Verdict::Broken => "BROKEN",
            Verdict::NotReached => "open",
        };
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

fn streams(summary: &Summary) -> String {
    let header = [
        "Streams",
        "messages",
        "bytes",
        "bytes/s",
        "latency min / p50 / p99 / max",
        "resends",
        "recovery p50 / max",
    ];
    let (mut rows, mut remarks) = (vec![header.map(String::from).to_vec()], String::new());
    for stream in &summary.streams {
        for (direction, report) in stream.directions() {
            let (Distribution { min, p50, p99, max, .. }, recovery) =
                (&report.latency, &report.recovery);
            let or_dash =
                |samples: u64, text: String| if samples == 0 { "-".to_owned() } else { text };
            rows.push(vec![
                format!("  {} {direction}", stream.name),
                report.messages.to_string(),
                report.bytes.to_string(),
                or_dash(report.active_time.nanos(), format!("{:.0}", report.throughput())),
                or_dash(report.latency.count, format!("{min} / {p50} / {p99} / {max}")),
                report.resends.to_string(),
                or_dash(recovery.count, format!("{} / {}", recovery.p50, recovery.max)),
            ]);
            remark_on(&stream.name, direction, report, &mut remarks);
        }
    }
    if summary.streams.is_empty() {
        String::new()
    } else {
        format!("\n{}{remarks}", table(&rows, "", |column| column > 0))
    }
}

fn remark_on(name: &str, direction: Direction, report: &DirectionReport, remarks: &mut String) {
    if report.resyncs + report.duplicates + report.lost > 0 {
        let (resyncs, duplicates) =
            (count(report.resyncs, "resynchronisation"), count(report.duplicates, "message"));
        let _ = writeln!(
            remarks,
            "  {name} {direction}: {resyncs}; {duplicates} arrived twice, {} lost in a restart",
            report.lost
        );
    }
    if let Some(waiting) = report.waiting.as_ref().filter(|_| report.violation.is_none()) {
        let _ = writeln!(
            remarks,
            "  {name} {direction}: {} under way at the end; for number {}, {}",
            count(waiting.messages, "message"),
            waiting.oldest,
            waiting.place
        );
    }
}

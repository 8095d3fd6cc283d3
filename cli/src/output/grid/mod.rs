//! The results of a sweep, as a table, as CSV and as a plot.

pub mod plot;

use std::io;

use x2xsim_scenarios::printable;
use x2xsim_scenarios::sweep::{Figures, Flow, Grid, Latency};

use super::OutputFile;
use crate::text::{count, table};

/// The failing points that are explained below the table.
const SHOWN_FAILURES: usize = 10;

pub struct Results<'a> {
    pub grid: &'a Grid<'a>,
    /// By point.
    pub figures: Vec<Figures>,
    /// The directions that are shown, such as `com.output`.
    pub streams: Vec<String>,
}

impl Results<'_> {
    /// A row for each point and stream. A point without any stream still has its verdict.
    fn rows(&self) -> impl Iterator<Item = (Vec<&str>, &Figures, Option<&Flow>)> {
        self.figures.iter().enumerate().flat_map(move |(point, figures)| {
            let shown = figures.flows.iter().filter(|flow| self.streams.contains(&flow.name()));
            let mut flows: Vec<_> = shown.map(Some).collect();
            flows.resize(flows.len().max(1), None);
            flows.into_iter().map(move |flow| (self.grid.values(point), figures, flow))
        })
    }

    pub fn for_people(&self) -> String {
        let mut header: Vec<_> =
            self.grid.axes().iter().map(|axis| printable(&axis.name())).collect();
        let columns =
            ["passed", "stream", "messages", "bytes/s", "latency p50", "p99", "max", "resends"];
        let shown = if self.streams.is_empty() { 1 } else { columns.len() };
        header.extend(columns[..shown].iter().map(|&title| title.to_owned()));
        let row = |(values, figures, flow): (Vec<&str>, &Figures, Option<&Flow>)| {
            let mut row: Vec<_> = values.into_iter().map(printable).collect();
            row.push(format!("{}/{}", figures.passed, figures.runs));
            if let Some(flow) = flow {
                row.extend([
                    flow.name(),
                    flow.messages.to_string(),
                    format!("{:.0}", flow.throughput()),
                ]);
                let times = flow
                    .latency
                    .map(|all| [all.p50, all.p99, all.max].map(|time| time.to_string()));
                row.extend(times.unwrap_or(["-"; 3].map(String::from)));
                row.push(flow.resends.to_string());
            }
            row
        };
        let rows: Vec<_> = [header].into_iter().chain(self.rows().map(row)).collect();
        table(&rows, "", |_| true) + &self.verdict()
    }

    fn verdict(&self) -> String {
        let failures = self.figures.iter().enumerate().filter_map(|(point, figures)| {
            let (seed, failure) = figures.failure.as_ref()?;
            Some(format!("  {}, seed {seed}: {failure}\n", printable(&self.grid.describe(point))))
        });
        let failures: String = failures.take(SHOWN_FAILURES).collect();
        let sum = |of: fn(&Figures) -> u64| self.figures.iter().map(of).sum::<u64>();
        let (runs, passed) = (sum(|own| own.runs), sum(|own| own.passed));
        let heading = if failures.is_empty() { "" } else { "\nFirst failures\n" };
        format!(
            "{heading}{failures}\n{}: {passed} passed, {} failed\n",
            count(runs, "run"),
            runs - passed
        )
    }

    pub fn write_csv(&self, file: &mut OutputFile) {
        const COLUMNS: [&str; 14] = [
            "runs",
            "passed",
            "stream",
            "messages",
            "bytes",
            "bytes_per_second",
            "bytes_per_second_min",
            "bytes_per_second_max",
            "latency_min_ns",
            "latency_p50_ns",
            "latency_p99_ns",
            "latency_max_ns",
            "resends",
            "resyncs",
        ];
        let mut header: Vec<_> = self.grid.axes().iter().map(|axis| cell(&axis.name())).collect();
        header.extend(COLUMNS.map(String::from));
        let width = header.len();
        let row = |(values, figures, flow): (Vec<&str>, &Figures, Option<&Flow>)| {
            let mut row: Vec<_> = values.into_iter().map(cell).collect();
            row.extend([figures.runs, figures.passed].map(|count| count.to_string()));
            if let Some(flow) = flow {
                let (slowest, fastest) = flow.throughput_range;
                let nanos = |Latency { min, p50, p99, max }| {
                    [min, p50, p99, max].map(|time| time.nanos().to_string())
                };
                row.extend([cell(&flow.name()), flow.messages.to_string(), flow.bytes.to_string()]);
                row.extend([flow.throughput(), slowest, fastest].map(|rate| format!("{rate:.0}")));
                row.extend(flow.latency.map(nanos).unwrap_or_default());
                row.extend([flow.resends, flow.resyncs].map(|count| count.to_string()));
            }
            row.resize(width, String::new());
            row
        };
        let mut writer = csv::Writer::from_writer(&mut *file);
        let mut rows = [header].into_iter().chain(self.rows().map(row));
        let result = rows.try_for_each(|row| writer.write_record(row));
        drop(writer);
        file.keep(result.map_err(io::Error::other));
    }
}

/// A spreadsheet would run what looks like a formula, unless it starts with an apostrophe.
fn cell(text: &str) -> String {
    let is_formula = text.starts_with(['=', '+', '-', '@', '\t', '\r'])
        && !text.parse::<f64>().is_ok_and(f64::is_finite);
    if is_formula { format!("'{text}") } else { text.to_owned() }
}

//! The figures of each stream, and the histograms of its latency and recovery.

use plotters::prelude::*;
use x2xsim_core::monitor::Distribution;
use x2xsim_scenarios::{Summary, Time};

use super::page::{Page, escape};
use crate::output::chart::{self, PALETTE, TimeUnit};
use crate::output::summary::{STREAM_COLUMNS, stream_remarks, stream_rows};
use crate::text::count;

const BINS: u64 = 60;
/// So many streams have their histograms unfolded.
const OPEN_STREAMS: usize = 2;

pub fn write(page: &mut Page, summary: &Summary) {
    if summary.streams.is_empty() {
        return;
    }
    page.section("Streams", 700_000);
    let rows = stream_rows(summary).map(|row| row.iter().map(|cell| escape(cell)).collect());
    page.table(&STREAM_COLUMNS, |column| column > 0, rows);
    for remark in stream_remarks(summary) {
        page.item(|| format!("<p>{}</p>", escape(&remark)));
    }
    page.note(
        "Latency runs from the handover of a message to its delivery. Recovery is how long the \
         acknowledgments stood still, each time that a resend was needed.",
    );
    let busy = summary.streams.iter().filter(|own| own.output.messages + own.input.messages > 0);
    for (place, stream) in busy.enumerate() {
        page.fold(&format!("Histograms of {}", stream.name), place < OPEN_STREAMS, |page| {
            page.html("<div class=pair>");
            for (direction, report) in stream.directions() {
                page.html("<div>");
                let both = [
                    ("latency", "message", &report.latency),
                    ("recovery", "time", &report.recovery),
                ];
                for ((what, noun, times), colour) in both.into_iter().zip([PALETTE[0], PALETTE[3]])
                {
                    let title = format!(
                        "{} {direction}, {what}: {}",
                        stream.name,
                        count(times.count, noun)
                    );
                    match times.count {
                        0 => page
                            .note(&format!("{} {direction}: no {what} to measure.", stream.name)),
                        _ => page.item(|| histogram(&title, times, summary.task_cycle, colour)),
                    }
                }
                page.html("</div>");
            }
            page.html("</div>");
        });
    }
}

fn histogram(title: &str, times: &Distribution, cycle: Time, colour: RGBColor) -> String {
    // The times lie on a grid. A bin spans whole steps of it, or some would get more than others.
    let steps = times.counts.windows(2).map(|pair| pair[1].0 - pair[0].0);
    let tick = steps.filter(|&step| step > Time::ZERO).fold(cycle, Time::min);
    let width = tick * (times.max.cycle(tick) + 1).div_ceil(BINS);
    let mut bins = vec![0; times.max.cycle(width) as usize + 1];
    times.counts.iter().for_each(|(time, count)| bins[time.cycle(width) as usize] += count);
    let highest = bins.iter().copied().max().unwrap_or(0) as f64;
    let unit = TimeUnit::fitting(times.max.max(tick));
    let (width, half_tick) = (unit.count(width), unit.count(tick) / 2.0);
    chart::picture(570, 160, |area| {
        let ranges = (0.0..width * (bins.len() + 1) as f64, 0.0..(highest * 1.1).max(4.0));
        let labels = unit.labels(ranges.0.end);
        let chart = chart::axes(area, title, ranges, 8, &labels)?;
        for (bin, &count) in bins.iter().enumerate().filter(|(_, count)| **count > 0) {
            let start = width * bin as f64 - half_tick;
            let (left, top) = chart.backend_coord(&(start.max(0.0), count as f64));
            let (right, bottom) = chart.backend_coord(&(start + width, 0.0));
            // A single outlier among millions still shows.
            let corners = [(left, top.min(bottom - 3)), (right - 1, bottom)];
            area.draw(&Rectangle::new(corners, colour.filled()))?;
        }
        Ok(())
    })
}

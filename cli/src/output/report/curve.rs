//! One signal over a whole run, and its plot.

use plotters::prelude::*;
use x2xsim_core::Value;
use x2xsim_core::signal::Signal;
use x2xsim_scenarios::Time;

use super::thin::{Columns, Digest, Thinned};
use crate::output::chart::{self, BAD, PALETTE, TimeUnit};

const SIZE: (i32, i32) = (570, 160);

/// Who makes a value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Field,
    Module,
    Task,
}

/// The extremes of the finite values, and whether there were others.
#[derive(Clone, Copy)]
struct Extremes {
    low: f64,
    high: f64,
    has_gap: bool,
}

impl Digest for Extremes {
    type Value = f64;

    fn of(value: f64) -> Self {
        let mut extremes = Self { low: f64::INFINITY, high: f64::NEG_INFINITY, has_gap: false };
        extremes.add(value);
        extremes
    }

    fn add(&mut self, value: f64) {
        match value.is_finite() {
            true => (self.low, self.high) = (self.low.min(value), self.high.max(value)),
            false => self.has_gap = true,
        }
    }
}

pub struct Curve {
    pub signal: Signal,
    pub origin: Origin,
    columns: Columns,
    values: Thinned<Extremes>,
    is_whole: bool,
    /// The cells before the first value that is not zero, once there is one.
    leading_zeros: Option<usize>,
}

impl Curve {
    pub fn new(signal: Signal, origin: Origin, columns: Columns) -> Self {
        Self {
            signal,
            origin,
            columns,
            values: Thinned::new(columns),
            is_whole: true,
            leading_zeros: None,
        }
    }

    #[inline]
    pub fn push(&mut self, time: Time, value: Value) {
        if self.leading_zeros.is_none() && value.as_f64() != 0.0 {
            self.leading_zeros = Some(self.values.split_at(time));
        }
        self.is_whole &= matches!(value, Value::Integer(_));
        self.values.push(time, value.as_f64());
    }

    /// Forgets all before `time`.
    pub fn restart(&mut self, time: Time) {
        self.values.restart(time);
        self.leading_zeros = self.leading_zeros.map(|_| 0);
    }

    pub fn is_empty(&self) -> bool {
        self.values.cells.is_empty()
    }

    /// Its value with its unit, if that never changed.
    pub fn steady_value(&self) -> Option<String> {
        let Extremes { low, high, has_gap } = self.extremes(0);
        let value = match low > high {
            true => self.values.cells.last()?.last.to_string(),
            false if low == high && !has_gap => chart::number(low, low.abs().max(1e-3) / 1e3),
            false => return None,
        };
        Some(format!("{value} {}", self.signal.unit).trim_end().to_owned())
    }

    pub fn draw(&self, end: Time) -> String {
        let first = self.first_shown();
        let Extremes { low, high, .. } = self.extremes(first);
        let span = match high > low {
            true => (high - low).max(high.abs().max(low.abs()) * 1e-7),
            false => 1f64.max(high.abs() / 10.0),
        };
        // A count needs no marks between its whole numbers.
        let margin = if self.is_whole && span < 3.0 { 1.0 } else { span * 0.08 };
        let shown = self.columns.span(end);
        let unit = TimeUnit::fitting(shown);
        let colour = PALETTE[usize::from(self.origin == Origin::Field)];
        chart::picture(SIZE.0, SIZE.1, |area| {
            let ranges = (0.0..unit.count(shown), low - margin..high + margin);
            let labels = unit.labels(ranges.0.end);
            let chart = chart::axes(area, &self.title(first, span), ranges, 7, &labels)?;
            let at = |time, value| chart.backend_coord(&(unit.count(time), value));
            let mut path: Vec<chart::Point> = Vec::new();
            for (cell, until) in self.values.spans(end).skip(first) {
                if cell.all.low <= cell.all.high {
                    path.extend([at(cell.from, cell.all.low), at(cell.from, cell.all.high)]);
                }
                if cell.last.is_finite() {
                    path.extend([at(cell.to, cell.last), at(until, cell.last)]);
                }
                if cell.all.has_gap {
                    let until = if cell.last.is_finite() { cell.to } else { until };
                    let ((left, y), (right, _)) = (at(cell.from, low - margin), at(until, low));
                    area.draw(&Rectangle::new([(left, y - 4), (right + 1, y)], BAD.filled()))?;
                }
                if !cell.last.is_finite() || until >= end {
                    path.dedup();
                    area.draw(&PathElement::new(
                        std::mem::take(&mut path),
                        colour.stroke_width(2),
                    ))?;
                }
            }
            Ok(())
        })
    }

    fn title(&self, first: usize, span: f64) -> String {
        let Extremes { low, high, .. } = self.extremes(first);
        let mut range = [low, high].map(|value| chart::number(value, span / 100.0)).to_vec();
        range.dedup();
        let range = format!("{} {}", range.join(" to "), self.signal.unit);
        let remark = match (self.origin, first) {
            (Origin::Task, _) => " (written)".to_owned(),
            (_, 0) => String::new(),
            _ => format!(" (0 until {})", self.values.cells[first].from),
        };
        format!("{}: {}{remark}", self.signal.name, range.trim_end())
    }

    /// A measurement reads zero until its first conversion. That would flatten all that follows.
    fn first_shown(&self) -> usize {
        let is_flattened = |&first: &usize| {
            let Extremes { low, high, .. } = self.extremes(first);
            self.origin == Origin::Module
                && low < high
                && high - low < low.abs().min(high.abs()) / 2.0
        };
        self.leading_zeros.filter(is_flattened).unwrap_or(0)
    }

    /// From the cell `first` on.
    fn extremes(&self, first: usize) -> Extremes {
        let mut all = Extremes { has_gap: false, ..Extremes::of(f64::NAN) };
        for cell in &self.values.cells[first..] {
            (all.low, all.high) = (all.low.min(cell.all.low), all.high.max(cell.all.high));
            all.has_gap |= cell.all.has_gap;
        }
        all
    }
}

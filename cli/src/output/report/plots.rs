//! The field values, beside what the controller's task read and wrote.

use plotters::prelude::*;
use x2xsim_core::Value;
use x2xsim_core::register::Role;
use x2xsim_core::signal::{Signal, Source};
use x2xsim_scenarios::{Scenario, Time};

use super::page::{Page, escape};
use super::thin::{Columns, Digest, Thinned};
use crate::output::chart::{self, BAD, PALETTE, TimeUnit};

const SIZE: (i32, i32) = (570, 160);
/// So many modules have their plots unfolded.
const OPEN_MODULES: usize = 4;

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

struct Curve {
    signal: Signal,
    module: usize,
    /// Zero for what belongs to the module as a whole.
    channel: u8,
    is_field: bool,
    is_written: bool,
    values: Thinned<Extremes>,
}

pub struct Plots {
    /// By the signal's id.
    curves: Vec<Option<Curve>>,
    has_started: Vec<bool>,
    duration: Time,
}

impl Plots {
    pub fn new(scenario: &Scenario) -> Self {
        let columns = Columns::new(scenario.duration(), 460);
        let curves = scenario.traced_signals().into_iter();
        Self {
            curves: curves.map(|signal| Curve::new(scenario, signal, columns)).collect(),
            has_started: vec![false; scenario.setup().modules.len()],
            duration: columns.duration,
        }
    }

    pub fn changed(&mut self, time: Time, signal: &Signal, value: Value) {
        if let Some(Some(curve)) = self.curves.get_mut(signal.id) {
            curve.values.push(time, value.as_f64());
        } else if let Source::ModuleOk { module } = signal.source
            && value == true.into()
            && !std::mem::replace(&mut self.has_started[module], true)
        {
            // The zeros of an image that was never filled would flatten the plots.
            let own = self.curves.iter_mut().flatten().filter(|curve| curve.module == module);
            own.filter(|curve| !curve.is_field && !curve.is_written)
                .for_each(|curve| curve.values.restart(time));
        }
    }

    pub fn write(&self, page: &mut Page, scenario: &Scenario, end: Time) {
        let mut curves: Vec<_> = self.curves.iter().flatten().collect();
        curves.retain(|curve| !curve.values.cells.is_empty());
        curves.sort_by_key(|curve| (curve.module, curve.channel.wrapping_sub(1)));
        if curves.is_empty() {
            return;
        }
        page.section("Values", 1_600_000);
        page.note(
            "A register that the task reads is shown from the cycle in which its module first \
             runs. Where changes are closer than a pixel, the line spans their lowest and highest \
             value. Red marks a value that is not a finite number.",
        );
        for (place, own) in curves.chunk_by(|a, b| a.module == b.module).enumerate() {
            let module = &scenario.setup().modules[own[0].module];
            let title = format!("{} ({})", module.name, module.sheet.order_number);
            page.fold(&title, place < OPEN_MODULES, |page| {
                for channel in own.chunk_by(|a, b| a.channel == b.channel) {
                    let port = match channel[0].channel {
                        0 => String::new(),
                        number => format!(", channel {number}"),
                    };
                    page.html("<div class=pair>");
                    for (side, is_field) in [("In the field", true), ("In the task", false)] {
                        page.html(&format!("<div><h3>{side}{port}</h3>"));
                        let curves = channel.iter().filter(|curve| curve.is_field == is_field);
                        self.write_side(page, &curves.copied().collect::<Vec<_>>(), end);
                        page.html("</div>");
                    }
                    page.html("</div>");
                }
            });
        }
    }

    fn write_side(&self, page: &mut Page, curves: &[&Curve], end: Time) {
        let mut steady = Vec::new();
        for curve in curves {
            match curve.steady_value() {
                Some(value) => steady.push(format!(
                    "<span>{} = {}</span>",
                    escape(&curve.signal.name),
                    escape(format!("{value} {}", curve.signal.unit).trim_end())
                )),
                None => page.item(|| curve.draw(self.duration, end)),
            }
        }
        if curves.is_empty() {
            page.note("No values.");
        } else if !steady.is_empty() {
            page.item(|| format!("<p class=steady>Unchanged: {}</p>", steady.join(", ")));
        }
    }
}

impl Curve {
    /// `None` for what other parts of the report show.
    fn new(scenario: &Scenario, signal: Signal, columns: Columns) -> Option<Self> {
        let modules = &scenario.setup().modules;
        let (owner, key) = signal.name.split_once('.')?;
        let (module, channel, is_written) = match signal.source {
            Source::Register { module, register, .. } => {
                let register = &modules[module].table[register];
                if matches!(register.role(), Role::RxByte(_) | Role::TxByte(_)) {
                    return None;
                }
                (module, channel_in(key), !register.access.is_readable())
            }
            Source::Field(_) => {
                let device = scenario.devices().iter().find(|device| device.name == owner);
                match device.and_then(|device| device.terminals.first()) {
                    Some(terminal) => (terminal.module, terminal.channel, false),
                    None => (scenario.module(owner).ok()?, channel_in(key), false),
                }
            }
            _ => return None,
        };
        let channels = modules[module].sheet.channels;
        Some(Self {
            is_field: signal.data_type.is_none(),
            signal,
            module,
            channel: if channels > 1 && channel <= channels { channel } else { 0 },
            is_written,
            values: Thinned::new(columns),
        })
    }

    fn extremes(&self) -> Extremes {
        let mut all = Extremes { has_gap: false, ..Extremes::of(f64::NAN) };
        for cell in &self.values.cells {
            (all.low, all.high) = (all.low.min(cell.all.low), all.high.max(cell.all.high));
            all.has_gap |= cell.all.has_gap;
        }
        all
    }

    fn steady_value(&self) -> Option<String> {
        let Extremes { low, high, has_gap } = self.extremes();
        if low > high {
            self.values.cells.last().map(|cell| cell.last.to_string())
        } else {
            (low == high && !has_gap).then(|| chart::number(low, low.abs().max(1e-3) / 1e3))
        }
    }

    fn draw(&self, duration: Time, end: Time) -> String {
        let Extremes { low, high, .. } = self.extremes();
        let span = (high - low).max(high.abs().max(low.abs()) * 1e-7);
        let span = if high > low { span } else { 1f64.max(high.abs() / 10.0) };
        let is_whole =
            self.signal.data_type.is_some_and(|kind| kind != x2xsim_core::DataType::Real);
        // A count needs no marks between its whole numbers.
        let margin = if is_whole && span < 3.0 { 1.0 } else { span * 0.08 };
        let unit = TimeUnit::fitting(duration);
        let title = format!(
            "{}{}: {} to {} {}",
            self.signal.name,
            if self.is_written { " (written)" } else { "" },
            chart::number(low, span / 100.0),
            chart::number(high, span / 100.0),
            self.signal.unit
        );
        let colour = PALETTE[if self.is_field { 1 } else { 0 }];
        chart::picture(SIZE.0, SIZE.1, |area| {
            let ranges = (0.0..unit.count(duration), low - margin..high + margin);
            let labels = unit.labels(ranges.0.end);
            let chart = chart::axes(area, title.trim_end(), ranges, 7, &labels)?;
            let at = |time, value| chart.backend_coord(&(unit.count(time), value));
            let mut path: Vec<chart::Point> = Vec::new();
            for (cell, until) in self.values.spans(end) {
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
                if !cell.last.is_finite() || until == end {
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
}

/// The channel in a name such as `AnalogInput02` or `Sampletime01`, or else zero.
fn channel_in(name: &str) -> u8 {
    let mut numbers = name.split(|character: char| !character.is_ascii_digit());
    numbers.find(|digits| !digits.is_empty()).and_then(|digits| digits.parse().ok()).unwrap_or(0)
}

//! The plot of a sweep. The first axis runs from left to right, and each combination of the others
//! is a line.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use x2xsim_scenarios::sweep::{Flow, Grid, Latency};
use x2xsim_scenarios::{Error, Time, printable};

use super::Results;
use crate::output::chart::{self, Area, BAD, Drawn, GREY, INK, PALETTE, Point, TimeUnit};

const WIDTH: i32 = 960;
const PANEL_HEIGHT: i32 = 250;
const LEGEND_ROW: i32 = 20;
/// Each colour, with three kinds of dot.
const MAX_LINES: usize = 3 * PALETTE.len();

fn lines(grid: &Grid<'_>) -> usize {
    grid.points() / grid.axes()[0].values.len()
}

/// Refuses a plot that nobody could read.
pub fn check(grid: &Grid<'_>) -> Result<(), Error> {
    match lines(grid) {
        ..=MAX_LINES => Ok(()),
        lines => {
            Err(Error::new(format!("the plot would have {lines} lines; {MAX_LINES} is the most"))
                .help("put the --vary with the most values first, vary less, or use --csv"))
        }
    }
}

pub fn draw(results: &Results<'_>, stream: &str) -> String {
    let flow = |point: usize| results.figures[point].flows.iter().find(|own| own.name() == stream);
    let flows: Vec<_> = (0..results.figures.len()).map(flow).collect();
    let slowest = flows.iter().filter_map(|flow| Some(flow.as_ref()?.latency?.p99)).max();
    let unit = TimeUnit::fitting(slowest.unwrap_or(Time::from_secs(1)));
    let of = |figure: &dyn Fn(&Flow) -> Option<f64>| -> Vec<_> {
        flows.iter().map(|flow| flow.and_then(figure)).collect()
    };
    let latency = |pick: fn(Latency) -> Time| of(&|flow| Some(unit.count(pick(flow.latency?))));
    let runs = results.figures[0].runs as f64;
    let panels = [
        ("Throughput in bytes/s".to_owned(), of(&|flow| Some(flow.throughput()))),
        ("Resends in a run".to_owned(), of(&|flow| Some(flow.resends as f64 / runs))),
        (format!("Median latency in {}", unit.name), latency(|all| all.p50)),
        (format!("99th percentile of latency in {}", unit.name), latency(|all| all.p99)),
    ];
    let legend = legend(results, stream);
    let top = legend.last().map_or(0, |(_, (_, y), _)| *y) + LEGEND_ROW;
    chart::picture(WIDTH, top + 2 * PANEL_HEIGHT, |area| {
        for (text, (x, y), entry) in &legend {
            let indent = match *entry {
                Entry::Heading => 0,
                Entry::Line(line) => {
                    chart::line(area, (*x, *y), (x + 24, *y), colour(line).stroke_width(2))?;
                    dot(area, (x + 12, *y), line).map(|()| 30)?
                }
                Entry::Failure => failure(area, (x + 12, *y)).map(|()| 30)?,
            };
            let style = if indent == 0 { chart::bold(INK) } else { chart::font(INK) };
            chart::write(area, text, (x + indent, y + 1), HPos::Left, style)?;
        }
        let areas = area.margin(top, 0, 0, 0).split_evenly((2, 2));
        areas
            .iter()
            .zip(&panels)
            .try_for_each(|(area, (title, values))| panel(area, results, title, values))
    })
}

enum Entry {
    Heading,
    Line(usize),
    Failure,
}

/// The texts above the panels, flowing from line to line.
fn legend(results: &Results<'_>, stream: &str) -> Vec<(String, Point, Entry)> {
    let grid = results.grid;
    let others: Vec<_> = grid.axes()[1..].iter().map(|axis| axis.name()).collect();
    let mut entries = vec![(stream.to_owned(), Entry::Heading)];
    if !others.is_empty() {
        entries[0].0 += &format!(", by {}:", others.join(" / "));
        let label = |line| (grid.values(line)[1..].join(" / "), Entry::Line(line));
        entries.extend((0..lines(grid)).map(label));
    }
    if results.figures.iter().any(|figures| figures.failure.is_some()) {
        entries.push(("a run failed".to_owned(), Entry::Failure));
    }
    let (mut x, mut y) = (8, 14);
    let place = |(text, entry): (String, Entry)| {
        let width = chart::width_of(&text) + 50;
        if x > 8 && x + width > WIDTH {
            (x, y) = (8, y + LEGEND_ROW);
        }
        x += width;
        (printable(&text), (x - width, y), entry)
    };
    entries.into_iter().map(place).collect()
}

fn panel(area: &Area<'_>, results: &Results<'_>, title: &str, values: &[Option<f64>]) -> Drawn {
    let (axis, lines) = (&results.grid.axes()[0], lines(results.grid));
    let highest = values.iter().flatten().fold(0.0, |highest: f64, value| highest.max(*value));
    let (places, stride) = places(&axis.values);
    let ranges = (-0.05..1.05, 0.0..if highest > 0.0 { highest * 1.08 } else { 1.0 });
    let inner = area.margin(0, 22, 0, 0);
    let chart = chart::axes(&inner, title, ranges, 0, &|_| String::new())?;
    let (left, top) = area.get_base_pixel();
    let at = |place: f64, value: f64| {
        let (x, y) = chart.backend_coord(&(place, value));
        (x - left, y - top)
    };
    for (value, &place) in axis.values.iter().zip(&places).step_by(stride) {
        let (x, y) = at(place, 0.0);
        chart::line(area, (x, y), (x, y + 5), GREY)?;
        chart::write(area, &printable(value), (x, y + 14), HPos::Center, chart::font(GREY))?;
    }
    let (x, y) = at(0.5, 0.0);
    chart::write(area, &printable(&axis.name()), (x, y + 31), HPos::Center, chart::font(INK))?;
    for line in 0..lines {
        let points = (line..values.len()).step_by(lines).zip(&places);
        let points: Vec<_> = points
            .map(|(point, &place)| (point, values[point].map(|value| at(place, value))))
            .collect();
        for piece in points.split(|(_, at)| at.is_none()) {
            let path: Vec<_> = piece.iter().filter_map(|(_, at)| *at).collect();
            area.draw(&PathElement::new(path, colour(line).stroke_width(2)))?;
        }
        for (point, at) in points.into_iter().filter_map(|(point, at)| Some((point, at?))) {
            match results.figures[point].failure {
                Some(_) => failure(area, at)?,
                None if places.len() <= 50 => dot(area, at, line)?,
                None => {}
            }
        }
    }
    Ok(())
}

/// Where the values stand, from 0 to 1 in even steps, and every how many there is room for a label.
fn places(values: &[String]) -> (Vec<f64>, usize) {
    let last = values.len() - 1;
    let place = |at: usize| if last == 0 { 0.5 } else { at as f64 / last as f64 };
    let widest = values.iter().map(|value| chart::width_of(value) + 10).max().unwrap_or(0);
    ((0..=last).map(place).collect(), (last * widest as usize).div_ceil(340).max(1))
}

fn colour(line: usize) -> RGBColor {
    PALETTE[line % PALETTE.len()]
}

fn dot(area: &Area<'_>, (x, y): Point, line: usize) -> Drawn {
    let style = colour(line).filled();
    match line / PALETTE.len() {
        0 => area.draw(&Circle::new((x, y), 3, style)),
        1 => area.draw(&Rectangle::new([(x - 4, y - 4), (x + 4, y + 4)], style)),
        _ => area.draw(&Polygon::new([(x - 5, y + 4), (x + 5, y + 4), (x, y - 6)], style)),
    }
}

fn failure(area: &Area<'_>, at: Point) -> Drawn {
    area.draw(&Cross::new(at, 5, BAD.stroke_width(2)))
}

//! The look that all pictures share. They are SVG, drawn by plotters.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use x2xsim_scenarios::Time;

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Chart<'a, 'b> =
    ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
pub type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;
pub type Point = (i32, i32);

pub const INK: RGBColor = RGBColor(0x1f, 0x29, 0x37);
pub const GREY: RGBColor = RGBColor(0x6b, 0x72, 0x80);
pub const FAINT: RGBColor = RGBColor(0xe5, 0xe7, 0xeb);
pub const BAD: RGBColor = RGBColor(0xc6, 0x28, 0x28);
/// Colours that stay apart with most kinds of colour blindness.
pub const PALETTE: [RGBColor; 8] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0x56, 0xb4, 0xe9),
    RGBColor(0x33, 0x22, 0x88),
    RGBColor(0x55, 0x55, 0x55),
];
/// The pixels that a character takes on average, rounded up.
const CHARACTER: i32 = 7;
/// Plotters divides this by 1.24, which gives 12 pixels.
const FONT_SIZE: f64 = 14.88;

/// The SVG text of what `draw` draws.
pub fn picture(width: i32, height: i32, draw: impl FnOnce(&Area<'_>) -> Drawn) -> String {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, (width as u32, height as u32)).into_drawing_area();
    // Drawing into a string cannot fail.
    let _ = area.fill(&WHITE).and_then(|()| draw(&area));
    drop(area);
    svg
}

pub fn font(colour: RGBColor) -> TextStyle<'static> {
    ("sans-serif", FONT_SIZE).into_font().color(&colour)
}

pub fn bold(colour: RGBColor) -> TextStyle<'static> {
    ("sans-serif", FONT_SIZE, FontStyle::Bold).into_font().color(&colour)
}

pub fn fixed_width(colour: RGBColor) -> TextStyle<'static> {
    ("monospace", FONT_SIZE).into_font().color(&colour)
}

/// Writes a line of text whose middle is at the height of `at`.
pub fn write(area: &Area<'_>, text: &str, at: Point, side: HPos, style: TextStyle<'_>) -> Drawn {
    if text.is_empty() {
        Ok(())
    } else {
        area.draw_text(text, &style.pos(Pos::new(side, VPos::Center)), at)
    }
}

pub fn line(area: &Area<'_>, from: Point, to: Point, style: impl Into<ShapeStyle>) -> Drawn {
    area.draw(&PathElement::new([from, to], style))
}

/// The pixels that a text needs.
pub fn width_of(text: &str) -> i32 {
    text.chars().count() as i32 * CHARACTER
}

/// A chart with a title, a grid and both axes, whose horizontal one has `marks` labels at most.
pub fn axes<'a, 'b>(
    area: &'a Area<'b>,
    title: &str,
    (x, y): (Range<f64>, Range<f64>),
    marks: usize,
    x_label: &dyn Fn(&f64) -> String,
) -> Drawn<Chart<'a, 'b>> {
    write(area, title, (8, 11), HPos::Left, bold(INK))?;
    let y_label = |value: &f64| number(*value, y.end - y.start);
    let mut chart = ChartBuilder::on(area)
        .margin_top(26)
        .margin_right(26)
        .x_label_area_size(24)
        .y_label_area_size(76)
        .build_cartesian_2d(x, y.clone())?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(FAINT)
        .axis_style(GREY)
        .label_style(font(GREY))
        .x_labels(marks)
        .y_labels(6)
        .x_label_formatter(x_label)
        .y_label_formatter(&y_label)
        .draw()?;
    Ok(chart)
}

/// A number with the digits that tell it from others on an axis that spans `span`.
pub fn number(value: f64, span: f64) -> String {
    if value.abs() >= 1e10 || (span < 1e-6 && value.abs() < 1e-4 && value != 0.0) {
        return format!("{value:.2e}");
    }
    let decimals = (0..9).find(|&decimals| span * 10f64.powi(decimals) >= 100.0).unwrap_or(9);
    let text = format!("{value:.*}", decimals as usize);
    let text = if decimals > 0 { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    if text == "-0" { "0" } else { text }.to_owned()
}

/// The unit in which an axis shows times.
#[derive(Clone, Copy)]
pub struct TimeUnit {
    pub name: &'static str,
    nanos: f64,
}

impl TimeUnit {
    /// The largest of which `longest` has a few.
    pub fn fitting(longest: Time) -> Self {
        let units =
            [("d", 864e11), ("h", 36e11), ("min", 6e10), ("s", 1e9), ("ms", 1e6), ("us", 1e3)];
        let fits = |(_, nanos): &(&str, f64)| longest.nanos() as f64 >= 2.0 * nanos;
        let (name, nanos) = units.into_iter().find(fits).unwrap_or(("ns", 1.0));
        Self { name, nanos }
    }

    pub fn count(self, time: Time) -> f64 {
        time.nanos() as f64 / self.nanos
    }

    /// Labels an axis that spans `span` of this unit.
    pub fn labels(self, span: f64) -> impl Fn(&f64) -> String {
        move |value| format!("{}{}", number(*value, span), self.name)
    }
}

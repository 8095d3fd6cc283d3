//! The ladder diagrams of a report, with time running down the page.

use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use x2xsim_scenarios::{Summary, Time};

use super::incidents::{Incidents, Reason};
use super::page::{Page, WIDTH};
use crate::output::chart::{self, Area, BAD, Drawn, FAINT, GREY, INK, PALETTE, Point};
use crate::output::ladder::diagram::{Arrow, Diagram, Fate, Row};

const ROW: i32 = 20;
const TOP: i32 = 36;
/// Where the sender's and the receiver's line stand, and where the bytes begin.
const SENDER: i32 = 290;
const RECEIVER: i32 = 520;
const BYTES: i32 = 590;
const MAX_LADDERS: usize = 16;
/// So many ladders are unfolded, if they show trouble.
const OPEN_LADDERS: usize = 2;

pub fn write(page: &mut Page, incidents: Incidents, summary: &Summary) {
    let incidents = incidents.finish(summary);
    if incidents.is_empty() {
        return;
    }
    page.section("Ladders", 900_000);
    page.note(
        "Time runs downwards. Blue arrows are sequences, orange ones resends, and green ones \
         acknowledgments. A cross marks what was lost on the bus. A dashed arrow had no effect: it \
         was out of turn, found no room, or was overwritten before it was read. These are the first \
         incidents of each kind; run --ladder FROM..TO shows any other task cycles.",
    );
    for (place, (incident, diagram)) in incidents.iter().take(MAX_LADDERS).enumerate() {
        let what = match incident.reason {
            Reason::Violation => "a broken promise",
            Reason::Standstill => "the last movement of an undelivered message",
            Reason::Resend => "a resend",
            Reason::Outage => "a change of state while a message is under way",
            Reason::Loss => "a lost transfer",
            Reason::FirstMessage => "the first message",
        };
        let (name, time) = (&diagram.stream.name, incident.time);
        let cycle = time.cycle(summary.task_cycle);
        let title = format!("{name} {}: {what}, in cycle {cycle} ({time})", incident.direction);
        let unfolded = if incident.reason == Reason::FirstMessage { 1 } else { OPEN_LADDERS };
        page.fold(&title, place < unfolded, |page| {
            page.item(|| format!("<div class=wide>{}</div>", draw(diagram)));
        });
    }
}

fn draw(diagram: &Diagram) -> String {
    let rows = &diagram.rows;
    let y_of_row = |row: usize| TOP + row as i32 * ROW;
    let bottom = y_of_row(rows.len() + 2);
    let (last, step) = (rows.last().map_or(Time::ZERO, |row| row.time), diagram.stream.bus_cycle);
    let y_of = |time: Time| match rows.partition_point(|row| row.time < time) {
        row if row < rows.len() => y_of_row(row),
        below => y_of_row(below - 1 + (time - last).cycles_to_cover(step).min(3) as usize),
    };
    // An arrow that has no effect is drawn with the slope of those that have.
    let usual_delay = |arrow: fn(&Row) -> Option<Arrow>| {
        let delays = rows.iter().filter_map(|row| match arrow(row)?.fate {
            Fate::Arrives(time) => Some(time - row.time),
            _ => None,
        });
        delays.min().unwrap_or(diagram.stream.bus_cycle * 2)
    };
    let delays = [usual_delay(|row| row.sequence), usual_delay(|row| row.acknowledgment)];
    let longest = rows.iter().map(|row| row.bytes.len() as i32).max().unwrap_or(0);
    let remarks = BYTES + longest * 22 / 3 + 14;
    let widest = rows.iter().map(|row| chart::width_of(&remark(row).join("; "))).max();
    chart::picture(WIDTH.max(remarks + widest.unwrap_or(0)), bottom + 10, |area| {
        let (sender, receiver) = diagram.ends();
        chart::write(area, "cycle", (56, 12), HPos::Right, chart::bold(GREY))?;
        chart::write(area, "time", (130, 12), HPos::Right, chart::bold(GREY))?;
        chart::write(area, "MTU", (BYTES, 12), HPos::Left, chart::bold(GREY))?;
        for (place, row) in rows.iter().enumerate() {
            let y = y_of_row(place);
            if row.quiet > 0 {
                let (text, middle) =
                    (format!("{} quiet cycles", row.quiet), (SENDER + RECEIVER) / 2);
                chart::write(area, &text, (middle, y), HPos::Center, chart::font(GREY))?;
                continue;
            }
            if !row.troubles.is_empty() {
                let corners = [(0, y - ROW / 2), (area.dim_in_pixel().0 as i32, y + ROW / 2)];
                area.draw(&Rectangle::new(corners, RGBColor(0xfd, 0xf1, 0xf1).filled()))?;
            }
            chart::line(area, (SENDER, y), (RECEIVER, y), FAINT)?;
            let (cycle, [troubles, messages]) =
                (row.time.cycle(diagram.stream.task_cycle), remark(row));
            let after_troubles =
                remarks + chart::width_of(&troubles) + 8 * i32::from(!troubles.is_empty());
            for (text, x, side, style) in [
                (cycle.to_string(), 56, HPos::Right, chart::font(GREY)),
                (row.time.to_string(), 130, HPos::Right, chart::font(GREY)),
                (row.sender.join(", "), SENDER - 8, HPos::Right, chart::font(INK)),
                (row.receiver.join(", "), RECEIVER + 8, HPos::Left, chart::font(INK)),
                (row.bytes.clone(), BYTES, HPos::Left, chart::fixed_width(GREY)),
                (troubles, remarks, HPos::Left, chart::font(BAD)),
                (messages, after_troubles, HPos::Left, chart::font(INK)),
            ] {
                chart::write(area, &text, (x, y), side, style)?;
            }
        }
        for (name, x) in [(sender, SENDER), (receiver, RECEIVER)] {
            chart::write(area, name, (x, 12), HPos::Center, chart::bold(INK))?;
            chart::line(area, (x, TOP - 14), (x, bottom), INK.stroke_width(2))?;
        }
        for (place, row) in rows.iter().enumerate() {
            let resent = row.sequence.is_some_and(|arrow| arrow.again);
            let both = [
                (row.sequence, SENDER, RECEIVER, PALETTE[if resent { 3 } else { 0 }]),
                (row.acknowledgment, RECEIVER, SENDER, PALETTE[1]),
            ];
            for ((arrow, from, to, colour), delay) in both.into_iter().zip(delays) {
                let Some(Arrow { fate, .. }) = arrow else { continue };
                let arrival = if let Fate::Arrives(time) = fate { time } else { row.time + delay };
                draw_arrow(area, (from, y_of_row(place)), (to, y_of(arrival)), fate, colour)?;
            }
        }
        Ok(())
    })
}

/// A row's troubles and its messages. They share one line, so of several none shows its bytes.
fn remark(row: &Row) -> [String; 2] {
    let messages = row.handed_over.iter().chain(&row.delivered);
    let is_alone = row.troubles.is_empty() && messages.clone().count() == 1;
    let brief = |text: &String| match text.split_once(':') {
        Some(("delivered", _)) if !is_alone => "a message delivered".to_owned(),
        Some((start, _)) if !is_alone => format!("{start} handed over"),
        _ => text.clone(),
    };
    [row.troubles.join(", "), messages.map(brief).collect::<Vec<_>>().join(", ")]
}

fn draw_arrow(area: &Area<'_>, from: Point, to: Point, fate: Fate, colour: RGBColor) -> Drawn {
    let (dx, dy) = (f64::from(to.0 - from.0), f64::from(to.1 - from.1));
    let length = (dx * dx + dy * dy).sqrt();
    // A point so many pixels along the arrow, and so many to its side.
    let point = |along: f64, aside: f64| {
        let (x, y) = ((dx * along - dy * aside) / length, (dy * along + dx * aside) / length);
        (from.0 + x.round() as i32, from.1 + y.round() as i32)
    };
    match fate {
        Fate::Lost => {
            let (x, y) = point(length / 2.0, 0.0);
            chart::line(area, from, (x, y), colour.stroke_width(2))?;
            chart::line(area, (x - 6, y - 6), (x + 6, y + 6), BAD.stroke_width(3))?;
            return chart::line(area, (x - 6, y + 6), (x + 6, y - 6), BAD.stroke_width(3));
        }
        Fate::UnderWay => return chart::line(area, from, point(length / 2.0, 0.0), colour),
        Fate::Ignored => area.draw(&DashedPathElement::new([from, to], 14, 12, colour))?,
        Fate::Arrives(_) => {
            chart::line(area, from, point(length - 4.0, 0.0), colour.stroke_width(2))?
        }
    }
    let head = [to, point(length - 10.0, 4.0), point(length - 10.0, -4.0)];
    area.draw(&Polygon::new(
        head,
        colour.mix(if fate == Fate::Ignored { 0.4 } else { 1.0 }).filled(),
    ))
}

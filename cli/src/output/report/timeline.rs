//! Faults, states and broken promises over the whole run.

use std::collections::BTreeMap;

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use x2xsim_core::probe::Event;
use x2xsim_core::signal::Source;
use x2xsim_scenarios::expect::Verdict;
use x2xsim_scenarios::{Scenario, Summary, Time};

use super::page::{Page, WIDTH, escape};
use super::thin::{Columns, Digest, Thinned};
use crate::output::chart::{self, Area, BAD, Drawn, FAINT, GREY, INK, TimeUnit};
use crate::text::count;

const LANE: i32 = 22;
const LANES_PER_PICTURE: usize = 40;
/// The entries of the list below the picture: so many states, and so many faults.
const LISTED: usize = 300;
/// A lane tells this many states apart.
const STATES: usize = 64;

/// Bit N stands for a lane's state N.
#[derive(Clone, Copy)]
struct Seen(u64);

impl Digest for Seen {
    type Value = u8;

    fn of(state: u8) -> Self {
        Self(1 << state)
    }

    fn add(&mut self, state: u8) {
        self.0 |= 1 << state;
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Failure,
    Fault,
    State,
}

/// The later ones win where a pixel has several states.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Shade {
    Blank,
    Good,
    Off,
    Between,
    Bad,
}

impl Shade {
    fn of(state: &str) -> Self {
        match state.to_ascii_uppercase().as_str() {
            "" => Self::Blank,
            "RUN" | "OPERATIONAL" | "OK" | "ERROR-ACTIVE" => Self::Good,
            "OFF" | "OFFLINE" | "NOT OK" | "NOT_ACTIVE" => Self::Off,
            ACTIVE | "SERVICE" | "ERROR" | "BUS-OFF" => Self::Bad,
            _ => Self::Between,
        }
    }

    fn colour(self, state: &str) -> Option<RGBColor> {
        match self {
            Self::Blank => None,
            Self::Good => Some(RGBColor(0xa7, 0xdf, 0xc2)),
            Self::Off => Some(RGBColor(0x9c, 0xa3, 0xaf)),
            // Two, so that the steps of a start-up differ from their neighbours.
            Self::Between
                if ["RESET", "PRE_OPERATIONAL_1", "READY_TO_OPERATE"].contains(&state) =>
            {
                Some(RGBColor(0xfb, 0xd3, 0x6b))
            }
            Self::Between => Some(RGBColor(0xf5, 0xa9, 0x3b)),
            Self::Bad => Some(BAD),
        }
    }
}

/// The state of a fault's lane while it acts.
const ACTIVE: &str = "!";

struct Lane {
    states: Vec<String>,
    changes: Thinned<Seen>,
    /// The faults that are active, and that have begun.
    active: u32,
    hits: u64,
}

impl Lane {
    fn enter(&mut self, time: Time, state: &str) {
        let known = self.states.iter().position(|known| known == state);
        let place = known.unwrap_or_else(|| {
            let name = if self.states.len() < STATES - 1 { state } else { "other" };
            self.states.extend((self.states.len() < STATES).then(|| name.to_owned()));
            self.states.len() - 1
        });
        self.changes.push(time, place as u8);
    }

    /// Something that has no duration.
    fn mark(&mut self, time: Time, is_bad: bool) {
        self.enter(time, if is_bad { ACTIVE } else { "done" });
        self.enter(time + Time::NANOSECOND, "");
    }

    fn draw(&self, area: &Area<'_>, x: impl Fn(Time) -> i32, y: i32, end: Time) -> Drawn {
        let shade = |state: u8| Shade::of(&self.states[usize::from(state)]);
        // Each bar's state and its pixels. Neighbours in the same state are joined.
        let mut bars: Vec<(u8, i32, i32)> = Vec::new();
        let mut add = |state: u8, from: Time, to: Time| match bars.last_mut() {
            Some((last, _, right)) if *last == state && *right >= x(from) => *right = x(to),
            _ if shade(state) == Shade::Blank => {}
            _ => bars.push((state, x(from), x(to))),
        };
        for (cell, until) in self.changes.spans(end) {
            let seen = (0..STATES as u8).filter(|state| cell.all.0 >> state & 1 != 0);
            add(seen.max_by_key(|&state| shade(state)).unwrap_or(cell.last), cell.from, cell.to);
            add(cell.last, cell.to, until);
        }
        bars.sort_by_key(|&(state, ..)| shade(state));
        for (state, left, right) in bars {
            let name = &self.states[usize::from(state)];
            let Some(colour) = shade(state).colour(name) else { continue };
            let corners = [(left, y - 8), (right.max(left + 2), y + 8)];
            area.draw(&Rectangle::new(corners, colour.filled()))?;
            if name != ACTIVE && right - left > chart::width_of(name) * 5 / 4 + 4 {
                let ink = if shade(state) == Shade::Bad { WHITE } else { INK };
                chart::write(
                    area,
                    name,
                    ((left + right) / 2, y + 1),
                    HPos::Center,
                    chart::font(ink),
                )?;
            }
        }
        Ok(())
    }
}

pub struct Timeline {
    columns: Columns,
    lanes: BTreeMap<(Kind, String), Lane>,
    /// The first events.
    listed: Vec<(Time, String, String)>,
    /// All faults and all changes of state.
    counts: [u64; 2],
}

impl Timeline {
    pub fn new(scenario: &Scenario) -> Self {
        let columns = Columns::new(scenario.duration(), 450);
        Self { columns, lanes: BTreeMap::new(), listed: Vec::new(), counts: [0; 2] }
    }

    pub fn observe(&mut self, time: Time, event: &Event<'_>) {
        match *event {
            Event::Signal { signal, value } if matches!(signal.source, Source::ModuleOk { .. }) => {
                let state = if value == true.into() { "ok" } else { "not ok" };
                self.lane(Kind::State, signal.name.clone()).enter(time, state);
            }
            Event::State { subject, key, state } => {
                let name = format!("{subject}.{key}");
                self.list(Kind::State, time, &name, state);
                if ["write-failed", "interrupted"].contains(&key) {
                    self.lane(Kind::State, name).mark(time, true);
                } else if key == "received" {
                    self.lane(Kind::State, name).mark(time, false);
                } else if key.starts_with("sdo.") {
                    self.lane(Kind::State, format!("{subject}.sdo"))
                        .mark(time, state.starts_with("abort"));
                } else {
                    self.lane(Kind::State, name).enter(time, state);
                }
            }
            Event::Fault { subject, kind, active } => {
                let name = format!("{kind} at {subject}");
                self.list(Kind::Fault, time, &name, if active { "begins" } else { "ends" });
                let lane = self.lane(Kind::Fault, name);
                lane.hits += u64::from(active);
                lane.active = if active { lane.active + 1 } else { lane.active.saturating_sub(1) };
                lane.enter(time, if lane.active > 0 { ACTIVE } else { "" });
            }
            _ => {}
        }
    }

    pub fn write(mut self, page: &mut Page, scenario: &Scenario, summary: &Summary) {
        for violation in summary.violations() {
            let name = format!("{} {}: {}", violation.name, violation.direction, violation.promise);
            self.lane(Kind::Failure, name).mark(violation.time, true);
        }
        for outcome in summary.expectations.iter().filter(|own| own.verdict == Verdict::Broken) {
            let name = format!("expectation in line {}", outcome.line);
            self.lane(Kind::Failure, name).mark(outcome.time.min(summary.simulated), true);
        }
        let mut lanes: Vec<_> = self.lanes.iter().collect();
        lanes.sort_by_cached_key(|((kind, name), _)| {
            (*kind, name.split_once('.').and_then(|(owner, _)| scenario.module(owner).ok()))
        });
        page.section("Timeline", 800_000);
        page.note(
            "Red is a fault or a failure, green is normal operation, grey is off, and yellow is any \
             state between. However short a state was, it is at least two pixels wide.",
        );
        for lanes in lanes.chunks(LANES_PER_PICTURE) {
            page.item(|| self.draw(lanes, summary.simulated));
        }
        let (all, listed) = (self.counts.iter().sum::<u64>(), self.listed.len() as u64);
        let title = match listed < all {
            true => format!("The first {listed} of {all} events"),
            false => count(all, "event"),
        };
        page.fold(&title, false, |page| {
            let rows = self.listed.iter().map(|(time, name, state)| {
                let cycle = time.cycle(summary.task_cycle);
                vec![cycle.to_string(), time.to_string(), escape(name), escape(state)]
            });
            page.table(&["cycle", "time", "what", ""], |column| column < 2, rows);
        });
    }

    fn draw(&self, lanes: &[(&(Kind, String), &Lane)], end: Time) -> String {
        let label = |(kind, name): &(Kind, String), lane: &Lane| match kind {
            Kind::Fault => format!("{name} ({}\u{d7})", lane.hits),
            _ => name.clone(),
        };
        let widths = lanes.iter().map(|(key, lane)| chart::width_of(&label(key, lane)));
        let (left, right) = (widths.max().unwrap_or(0).clamp(100, 600) + 16, WIDTH - 30);
        let bottom = lanes.len() as i32 * LANE + 6;
        let shown = self.columns.span(end);
        let unit = TimeUnit::fitting(shown);
        let span = unit.count(shown);
        let axis = RangedCoordf64::from(0.0..span);
        chart::picture(WIDTH, bottom + 24, |area| {
            for mark in axis.key_points(12) {
                let (x, text) = (axis.map(&mark, (left, right)), unit.labels(span)(&mark));
                chart::line(area, (x, 0), (x, bottom), FAINT)?;
                chart::write(area, &text, (x, bottom + 12), HPos::Center, chart::font(GREY))?;
            }
            for (y, (key, lane)) in (LANE / 2 + 2..).step_by(LANE as usize).zip(lanes) {
                let ink = if key.0 == Kind::Failure { chart::bold(BAD) } else { chart::font(INK) };
                chart::write(area, &label(key, lane), (left - 8, y + 1), HPos::Right, ink)?;
                chart::line(area, (left, y), (right, y), FAINT)?;
                lane.draw(area, |time| axis.map(&unit.count(time), (left, right)), y, end)?;
            }
            Ok(())
        })
    }

    fn lane(&mut self, kind: Kind, name: String) -> &mut Lane {
        self.lanes.entry((kind, name)).or_insert_with(|| Lane {
            states: Vec::new(),
            changes: Thinned::new(self.columns),
            active: 0,
            hits: 0,
        })
    }

    fn list(&mut self, kind: Kind, time: Time, name: &str, state: &str) {
        let count = &mut self.counts[usize::from(kind == Kind::State)];
        *count += 1;
        if *count <= LISTED as u64 {
            self.listed.push((time, name.to_owned(), state.to_owned()));
        }
    }
}

//! The Flatstream ladder: each sequence, acknowledgment, loss and resend, cycle by cycle.

pub mod diagram;
pub mod step;
mod text;

use std::ops::{Range, RangeInclusive};

use diagram::Diagram;
use step::{Step, Stream};
use x2xsim_core::monitor::Direction;
use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_scenarios::{Error, Scenario, Summary, Time};

use super::{Output, OutputFile};
use crate::console::{self, Result};

/// The steps that are kept, of all streams together.
const MAX_STEPS: usize = 100_000;

/// The value of `--ladder`.
#[derive(Clone)]
pub struct Request {
    module: Option<String>,
    cycles: RangeInclusive<u64>,
}

impl Request {
    pub fn parse(text: &str) -> std::result::Result<Self, String> {
        let (module, span) =
            text.split_once('=').map_or((None, text), |(module, span)| (Some(module), span));
        let cycle = |text: &str| text.trim().parse::<u64>().ok();
        match span.split_once("..").and_then(|(from, to)| cycle(from).zip(cycle(to))) {
            Some((from, to)) if from <= to => {
                Ok(Self { module: module.map(str::to_owned), cycles: from..=to })
            }
            Some((from, to)) => Err(format!("the span runs backwards; write {to}..{from}")),
            None => Err("write the first and the last task cycle, as in 200..220 or com=200..220"
                .to_owned()),
        }
    }

    pub fn open(&self, scenario: &Scenario) -> std::result::Result<Ladder, Error> {
        let module = self.module.as_deref().map(|name| scenario.module(name)).transpose()?;
        let ladder = Ladder::new(scenario, module, self.cycles.clone());
        if ladder.streams.is_empty() {
            let name = self.module.as_deref().unwrap_or(scenario.name());
            Err(Error::new(format!("{name} has no Flatstream for --ladder to show"))
                .help("set InputMTU and OutputMTU of a module"))
        } else if ladder.span.start >= scenario.duration() {
            let last = scenario.duration().cycles_to_cover(scenario.setup().task_cycle) - 1;
            Err(Error::new(format!("--ladder starts after the last task cycle, which is {last}"))
                .help("choose earlier cycles, or lengthen the run with --duration"))
        } else {
            Ok(ladder)
        }
    }
}

pub struct Ladder {
    streams: Vec<(Stream, Vec<Step>)>,
    cycles: RangeInclusive<u64>,
    span: Range<Time>,
    /// Reaches further, to learn what became of the last sequences.
    recorded: Range<Time>,
    kept: usize,
}

impl Ladder {
    fn new(scenario: &Scenario, module: Option<usize>, cycles: RangeInclusive<u64>) -> Self {
        let streams: Vec<_> = Stream::all(scenario)
            .filter(|stream| module.is_none_or(|module| module == stream.module))
            .map(|stream| (stream, Vec::new()))
            .collect();
        let period = scenario.setup().task_cycle;
        let span = period * *cycles.start()..period * *cycles.end() + period;
        let margin = streams.iter().map(|(stream, _)| stream.round_trip).max().unwrap_or_default();
        Self {
            streams,
            cycles,
            recorded: span.start - margin..span.end + margin * 2,
            span,
            kept: 0,
        }
    }

    fn text(&self, end: Time) -> String {
        let (from, to) = (self.cycles.start(), self.cycles.end());
        let span = self.span.start..self.span.end.min(self.recorded.end);
        let mut text = String::new();
        for (stream, steps) in &self.streams {
            for direction in Direction::BOTH {
                let known_until = end.min(self.recorded.end);
                let diagram = Diagram::new(stream, direction, steps, span.clone(), known_until);
                text += &format!("{} {direction}, task cycles {from} to {to}", stream.name);
                text += &match diagram.is_active {
                    true => format!("\n{}\n", text::draw(&diagram)),
                    false => ": nothing is sent\n\n".to_owned(),
                };
            }
        }
        if span.end < self.span.end {
            text += &format!("The ladder is cut at {}: choose fewer cycles.\n\n", span.end);
        }
        text
    }
}

impl Observer for Ladder {
    fn topics(&self) -> Topics {
        step::TOPICS
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        if !self.recorded.contains(&time) {
            return;
        }
        for (stream, steps) in &mut self.streams {
            if let Some(step) = stream.step(time, event) {
                steps.push(step);
                self.kept += 1;
            }
        }
        if self.kept >= MAX_STEPS {
            self.recorded.end = time;
        }
    }
}

impl Output for Ladder {
    fn finish(self: Box<Self>, summary: &mut Summary) -> Result<Option<OutputFile>> {
        console::print(self.text(summary.simulated)).map(|()| None)
    }
}

//! Timing, and the table of results.

use std::hint::black_box;
use std::time::Instant;

use x2xsim_scenarios::examples::Example;
use x2xsim_scenarios::{Scenario, Time};

/// Other load only ever adds time, so the best of several runs is the nearest to the truth.
const ROUNDS: usize = 7;
/// The same for runs of some milliseconds.
pub const TURNS: usize = 100;

/// What a ratio should be.
#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
}

/// Prints a Markdown table, row by row.
pub struct Report {
    missed: usize,
}

impl Report {
    pub fn start() -> Self {
        println!("| figure | measured | target |\n|---|---|---|");
        Self { missed: 0 }
    }

    pub fn figure(&mut self, name: &str, value: f64, unit: &str) {
        println!("| {name} | {} {unit} | |", three_digits(value));
    }

    pub fn against(&mut self, name: &str, value: f64, unit: &str, target: Target) {
        let (is_met, words, bound) = match target {
            Target::AtMost(bound) => (value <= bound, "at most", bound),
            Target::AtLeast(bound) => (value >= bound, "at least", bound),
        };
        self.missed += usize::from(!is_met);
        println!(
            "| {name} | {} {unit} | {words} {bound}: {} |",
            three_digits(value),
            if is_met { "met" } else { "**missed**" }
        );
    }

    pub fn finish(self) {
        println!("\ntargets missed: {}", self.missed);
    }
}

fn three_digits(value: f64) -> String {
    let decimals = (2.0 - value.abs().max(1e-3).log10().floor()).max(0.0) as usize;
    format!("{value:.decimals$}")
}

/// The wall-clock time of `work`, in nanoseconds.
pub fn nanos<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    black_box(work());
    start.elapsed().as_nanos() as f64
}

/// The best of several such times.
pub fn best_nanos<T>(mut work: impl FnMut() -> T) -> f64 {
    (0..ROUNDS).map(|_| nanos(&mut work)).fold(f64::INFINITY, f64::min)
}

/// The best that each of several measurements gives. They take turns, because the pace of a shared
/// machine changes from second to second.
pub fn in_turns<const N: usize>(turns: usize, mut sides: [&mut dyn FnMut() -> f64; N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..turns {
        best.iter_mut().zip(&mut sides).for_each(|(best, side)| *best = best.min(side()));
    }
    best
}

/// Measures one run from `start` on, `cycles` task cycles at a time, and gives the nanoseconds for
/// each of its `units` in a cycle.
pub fn slices(scenario: &Scenario, start: Time, cycles: u64, units: usize) -> impl FnMut() -> f64 {
    let (mut run, span) = (scenario.start(), scenario.setup().task_cycle * cycles);
    run.advance(start, &mut ());
    move || {
        let end = run.now() + span;
        let time = nanos(|| run.advance(end, &mut ()));
        assert_eq!(run.simulation().violations(), []);
        time / (cycles * units as u64) as f64
    }
}

/// The same for the modules of a running rack, about half a million module-cycles at a time.
pub fn module_cycles(scenario: &Scenario) -> impl FnMut() -> f64 {
    let modules = scenario.setup().modules.len();
    slices(scenario, Time::from_secs(1), 500_000 / modules as u64, modules)
}

pub fn example(name: &str) -> Scenario {
    x2xsim_tests::scenario(Example::named(name).expect("a shipped example").text)
}

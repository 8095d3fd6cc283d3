//! Timing, and the table of results.

use std::hint::black_box;
use std::time::Instant;

use x2xsim_scenarios::Scenario;
use x2xsim_scenarios::examples::Example;

/// Other load only ever adds time, so the best of several runs is the nearest to the truth.
const ROUNDS: usize = 7;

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

/// The cost of one module in one task cycle, in nanoseconds.
pub fn module_cycle(scenario: &Scenario) -> f64 {
    let setup = scenario.setup();
    let module_cycles = scenario.duration().cycle(setup.task_cycle) * setup.modules.len() as u64;
    best_nanos(|| assert!(scenario.run().passed())) / module_cycles as f64
}

pub fn example(name: &str) -> Scenario {
    x2xsim_tests::scenario(Example::named(name).expect("a shipped example").text)
}

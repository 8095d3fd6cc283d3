//! Runs a scenario with every combination of some settings, each with several seeds.

mod figures;
mod values;

pub use figures::{Figures, Flow, Latency};
use rayon::prelude::*;
pub use values::Axis;

use crate::edit::Draft;
use crate::error::{Error, Result};
use crate::{Scenario, Summary};

/// The most combinations in a sweep.
pub const MAX_POINTS: usize = 100_000;

/// All combinations, which are its points. They count from 0, and the last axis changes fastest.
pub struct Grid<'a> {
    scenario: &'a Scenario,
    draft: Draft<'a>,
    axes: &'a [Axis],
    points: usize,
}

impl<'a> Grid<'a> {
    /// Checks the keys. Whether the values are right shows when a point is read.
    pub fn new(scenario: &'a Scenario, axes: &'a [Axis]) -> Result<Self> {
        let points =
            axes.iter().try_fold(1usize, |points, axis| points.checked_mul(axis.values.len()));
        let points = points.filter(|&points| points <= MAX_POINTS).ok_or_else(|| {
            Error::new(format!("a sweep has {MAX_POINTS} combinations at most"))
                .help("vary fewer settings, or take larger steps")
        })?;
        let grid = Self { scenario, draft: scenario.draft(None)?, axes, points };
        grid.check_keys()?;
        Ok(grid)
    }

    /// What is varied.
    pub fn axes(&self) -> &[Axis] {
        self.axes
    }

    /// How many combinations there are.
    pub fn points(&self) -> usize {
        self.points
    }

    /// The value of each axis at a point.
    pub fn values(&self, point: usize) -> Vec<&'a str> {
        let mut stride = self.points;
        let value = |axis: &'a Axis| {
            stride /= axis.values.len();
            axis.values[point / stride % axis.values.len()].as_str()
        };
        self.axes.iter().map(value).collect()
    }

    /// Such as `com.Forward=1 x2x.cycle=1ms`.
    pub fn describe(&self, point: usize) -> String {
        let settings = self.axes.iter().zip(self.values(point));
        settings
            .map(|(axis, value)| format!("{}={value}", axis.name()))
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// The scenario at a point.
    pub fn read(&self, point: usize) -> Result<Scenario> {
        let mut draft = self.draft.clone();
        for (axis, value) in self.axes.iter().zip(self.values(point)) {
            axis.keys.iter().try_for_each(|key| draft.set(key, values::toml_value(value)))?;
        }
        draft.read(&format!("{} with {}", self.scenario.name(), self.describe(point)))
    }

    /// Has `play` run each point with its own seed and the following ones, on all threads.
    pub fn run<E: From<Error> + Send>(
        &self,
        seeds: u64,
        prepare: impl Fn(&mut Scenario) + Sync,
        play: impl Fn(&Scenario) -> std::result::Result<Summary, E> + Sync,
    ) -> std::result::Result<Vec<Figures>, E> {
        let run_point = |point| {
            let mut scenario = self.read(point)?;
            prepare(&mut scenario);
            let run_seed = |offset| {
                let mut own = scenario.clone();
                own.set_seed(scenario.setup.seed.wrapping_add(offset));
                play(&own).map(|summary| Figures::of(&summary))
            };
            let runs = (0..seeds).into_par_iter().map(run_seed);
            runs.try_reduce(Figures::default, |a, b| Ok(a.merge(b))).map(Figures::complete)
        };
        (0..self.points).into_par_iter().map(run_point).collect()
    }

    /// A setting has many spellings, so each key gets a mark, which a later one must not replace.
    fn check_keys(&self) -> Result<()> {
        let keys = || self.axes.iter().flat_map(|axis| &axis.keys).enumerate();
        let mark = |place| format!("<varied {place}>");
        let mut draft = self.draft.clone();
        keys().try_for_each(|(place, key)| draft.set(key, mark(place)))?;
        let text = draft.to_string();
        match keys().find(|(place, _)| !text.contains(&mark(*place))) {
            Some((_, key)) => Err(Error::new(format!("`{key}` is varied twice"))
                .help("give all of its values in one --vary, with commas between them")),
            None => Ok(()),
        }
    }
}

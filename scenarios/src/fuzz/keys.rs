//! `[fuzz]`.

use std::str::FromStr;

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::Time;

use crate::Scenario;
use crate::error::{Error, Result};
use crate::faults::FaultKind;
use crate::read::values::{At, Period};

/// A setting that the runs may vary.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Vary {
    Mtu,
    Mode,
    Forward,
    ForwardDelay,
    TaskCycle,
    Size,
    Tolerance,
    All,
}

impl FromStr for Vary {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        use Vary::*;
        let known = [
            ("mtu", Mtu),
            ("mode", Mode),
            ("forward", Forward),
            ("forward_delay", ForwardDelay),
            ("task_cycle", TaskCycle),
            ("size", Size),
            ("tolerance", Tolerance),
            ("all", All),
        ];
        let letters = |name: &str| name.to_lowercase().replace(['-', '_'], "");
        let unknown = || {
            Error::new(format!("`{name}` cannot be varied"))
                .suggest(name, known.map(|(name, _)| name))
        };
        known
            .iter()
            .find(|(own, _)| letters(own) == letters(name))
            .map(|(_, vary)| *vary)
            .ok_or_else(unknown)
    }
}

/// What a campaign does.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The types of fault to draw from; none means all that apply.
    pub faults: Vec<String>,
    /// What else to vary.
    pub vary: Vec<Vary>,
    /// Whether the scenario's script stays whole and its expectations are checked.
    pub expectations: bool,
    /// Faults are injected up to this time.
    pub horizon: Option<Time>,
}

impl Options {
    pub(super) fn varies(&self, what: Vary) -> bool {
        self.vary.contains(&what) || self.vary.contains(&Vary::All)
    }
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct FuzzKeys {
    /// The types of fault to draw from. Default: all that apply.
    faults: Option<At<Vec<At<String>>>>,
    /// What else to vary: mtu, mode, forward, forward_delay, task_cycle, size, tolerance, or all.
    vary: Option<Vec<At<String>>>,
    /// Whether to keep the script whole and check the expectations. Default: false.
    expectations: Option<bool>,
    /// Faults are injected up to this time. Default: through the first 1000 cycles with traffic.
    until: Option<Period>,
}

impl FuzzKeys {
    pub fn into_options(self, scenario: &Scenario) -> Result<Options> {
        if let Some(none) = self.faults.as_ref().filter(|faults| faults.is_empty()) {
            return Err(none
                .error("the fuzzer needs a type of fault")
                .help("leave `faults` out for all that apply"));
        }
        let faults = self.faults.into_iter().flat_map(|faults| faults.value);
        let faults = faults.map(|name| {
            applicable(&name, scenario)
                .map(|kind| kind.name.to_owned())
                .map_err(|error| error.or_at(&name.span))
        });
        let vary = self
            .vary
            .into_iter()
            .flatten()
            .map(|name| name.parse().map_err(|error: Error| error.or_at(&name.span)));
        Ok(Options {
            faults: faults.collect::<Result<_>>()?,
            vary: vary.collect::<Result<_>>()?,
            expectations: self.expectations == Some(true),
            horizon: self.until.map(|until| until.0),
        })
    }
}

/// A type of fault that has a target in the scenario.
pub(super) fn applicable(name: &str, scenario: &Scenario) -> Result<&'static FaultKind> {
    let applies = |kind: &&FaultKind| !(kind.candidates)(scenario).is_empty();
    let others = || FaultKind::all().filter(applies).map(|kind| kind.name);
    Some(FaultKind::named(name)?).filter(applies).ok_or_else(|| {
        Error::new(format!("`{name}` has nothing to hit in this scenario")).suggest("", others())
    })
}

impl Scenario {
    /// The options in its `[fuzz]` table.
    #[doc(hidden)]
    pub fn fuzz_options(&self) -> Options {
        self.fuzz.clone()
    }
}

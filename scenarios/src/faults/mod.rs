//! `[[fault]]`: the types, and when they strike. Each file reads one family's keys.

mod analog;
mod bus;
mod can;
mod powerlink;

use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::Deserialize;
use x2xsim_core::Time;
use x2xsim_core::fault::{Effect, Fault, Schedule};

use crate::Scenario;
use crate::error::{Error, Result, Span};
use crate::read::entry::{Entry, Keys};
use crate::read::values::{At, Bounds, Duration, Lasting, Probability};

const FAMILIES: &[&[FaultKind]] = &[bus::FAULTS, powerlink::FAULTS, can::FAULTS, analog::FAULTS];

/// What a fault hits, and how.
pub(crate) struct Target {
    /// Such as `com`.
    pub subject: String,
    /// Follows the type's name in a trace, such as `-output`; mostly empty.
    pub detail: &'static str,
    pub effect: Effect,
}

impl Target {
    pub fn new(subject: &str, effect: Effect) -> Self {
        Self { subject: subject.to_owned(), detail: "", effect }
    }
}

/// What a fault does to a stream, which decides how the fuzzer uses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Severity {
    /// Transfers are lost; only a long run of them takes a module down.
    Loss,
    /// Something goes down, however short the fault is.
    Outage,
    /// It acts in the field.
    Field,
}

/// A `type` of fault; the struct holds the keys of its target.
pub(crate) trait FaultType: Keys {
    const NAME: &'static str;
    const SEVERITY: Severity;

    /// An error without a place is blamed on the entry.
    fn target(self, scenario: &Scenario) -> Result<Target>;

    /// For the fuzzer: each target that it has in this scenario, as TOML lines.
    fn candidates(scenario: &Scenario) -> Vec<String>;
}

/// A [`FaultType`] in a list.
pub(crate) struct FaultKind {
    pub name: &'static str,
    pub severity: Severity,
    pub schemas: fn(&mut SchemaGenerator) -> Vec<Schema>,
    pub candidates: fn(&Scenario) -> Vec<String>,
    target: fn(Entry<'_>, &Scenario) -> Result<Target>,
}

impl FaultKind {
    pub const fn of<T: FaultType>() -> Self {
        Self {
            name: T::NAME,
            severity: T::SEVERITY,
            schemas: T::schemas,
            candidates: T::candidates,
            target: |entry, scenario| entry.take_last::<T>()?.target(scenario),
        }
    }

    pub fn all() -> impl Iterator<Item = &'static Self> {
        FAMILIES.iter().copied().flatten()
    }

    pub fn named(name: &str) -> Result<&'static Self> {
        let unknown = || {
            Error::new(format!("unknown fault type `{name}`"))
                .suggest(name, Self::all().map(|known| known.name))
        };
        Self::all().find(|known| known.name.eq_ignore_ascii_case(name)).ok_or_else(unknown)
    }

    /// Reads the target's keys, which are all that is left of `entry`.
    pub fn read_fault(
        &self,
        entry: Entry<'_>,
        schedule: Schedule,
        scenario: &Scenario,
    ) -> Result<Fault> {
        let span = entry.span.clone();
        let Target { subject, detail, effect } =
            (self.target)(entry, scenario).map_err(|error| error.or_at(&span))?;
        Ok(Fault { subject, kind: format!("{}{detail}", self.name), effect, schedule })
    }
}

#[derive(Deserialize, JsonSchema)]
pub(crate) struct FaultKeys {
    /// What goes wrong.
    #[serde(rename = "type")]
    kind: At<String>,
    /// When it starts. Alone, it hits the one cycle that contains this time.
    at: Option<At<Duration>>,
    /// How long it lasts, rounded up to whole cycles; or "forever".
    #[serde(rename = "for")]
    span: Option<Lasting>,
    /// The chance of each cycle to be hit. Without `for`, until the end.
    probability: Option<Probability>,
    /// The cycles in a row that each hit takes: a number, or [min, max]. Default: 1.
    burst: Option<At<Bounds<1, 1_000_000_000>>>,
}

impl FaultKeys {
    fn schedule(&self, entry: &Span) -> Result<Schedule> {
        if let (None, Some(burst)) = (self.probability, &self.burst) {
            return Err(burst
                .error("bursts come at random")
                .help("add `probability`, or use `for` for a single one"));
        } else if self.at.is_none() && self.span.is_none() && self.probability.is_none() {
            return Err(Error::at(entry, "this fault does not say when it happens")
                .help("add `at`, `for` or `probability`"));
        }
        Ok(Schedule {
            at: self.at.as_ref().map_or(Time::ZERO, |at| at.0),
            span: self.span.map_or(
                if self.probability.is_some() { Time::NEVER } else { Time::ZERO },
                |span| span.0,
            ),
            probability: self.probability.map(|probability| probability.0),
            burst: self.burst.as_ref().map_or((1, 1), |burst| (burst.0 as u64, burst.1 as u64)),
        })
    }
}

/// A fault, and where its time stands.
pub(crate) fn read(
    mut entry: Entry<'_>,
    scenario: &Scenario,
) -> Result<(Fault, Option<At<Duration>>)> {
    let keys: FaultKeys = entry.take()?;
    let (kind, schedule) = (
        FaultKind::named(&keys.kind).map_err(|error| error.or_at(&keys.kind.span))?,
        keys.schedule(&entry.span),
    );
    // A misspelt key explains a missing time, so it is reported first.
    let fault = kind.read_fault(entry, Schedule::window(Time::ZERO, Time::ZERO), scenario)?;
    Ok((Fault { schedule: schedule?, ..fault }, keys.at))
}

pub(crate) fn read_scripted(entry: Entry<'_>, scenario: &mut Scenario) -> Result<()> {
    let (fault, at) = read(entry, scenario)?;
    at.iter().for_each(|at| scenario.warn_if_late(at));
    scenario.setup.faults.push(fault);
    Ok(())
}

/// The line `key = "name"`. Names are plain, so they need no escaping.
pub(crate) fn naming(key: &str, name: &str) -> String {
    format!("{key} = \"{name}\"\n")
}

//! The results of a fuzz campaign: for people, as JSON and as a JUnit suite.

use std::fmt::Write;
use std::path::PathBuf;

use serde_json::{Map, Value as Json, json};
use x2xsim_scenarios::fuzz::{Campaign, Failure, Situation, Tally};
use x2xsim_scenarios::{Scenario, printable};

use super::junit::{Case, Outcome, Suite};
use crate::text::{count, quoted, table};

/// A failure, and the file that it was written to.
pub struct Finding {
    pub failure: Failure,
    pub path: PathBuf,
}

pub struct Results<'a> {
    pub scenario: &'a Scenario,
    pub campaign: &'a Campaign<'a>,
    pub seed: u64,
    /// The command of the user's driver.
    pub driver: Option<&'a str>,
    pub tally: Tally,
    pub findings: Vec<Finding>,
}

impl Results<'_> {
    /// One for each situation that no run has reached.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let never = self.reached().filter(|&(_, runs)| runs == 0 && self.campaign.has_streams());
        never.map(|(situation, _)| {
            let (name, advice) = situation.describe();
            format!("warning: never reached: {name}; {advice}, or more runs")
        })
    }

    pub fn json(&self) -> Json {
        let finding = |Finding { failure, path }: &Finding| {
            json!({
                "violation": failure.violation,
                "faults": failure.faults,
                "scenario": path.to_string_lossy(),
                "kind": failure.kind,
                "runs": failure.runs,
                "repeatable": failure.is_repeatable,
                "story": failure.story,
            })
        };
        let reached: Map<_, _> = self
            .reached()
            .map(|(situation, runs)| (situation.describe().0.replace(' ', "_"), runs.into()))
            .collect();
        json!({
            "runs": self.tally.runs,
            "failures": self.findings.iter().map(finding).collect::<Json>(),
            "seed": self.seed,
            "faults": self.tally.faults,
            "reached": reached,
        })
    }

    pub fn suite(&self) -> Suite {
        let failed = |Finding { failure, path }: &Finding| {
            let text =
                format!("{}\n{}\n{}", failure.violation, failure.story.join("\n"), path.display());
            Case { name: failure.kind.clone(), outcome: Outcome::Failed(text) }
        };
        let mut cases: Vec<_> = self.findings.iter().map(failed).collect();
        if cases.is_empty() {
            cases.push(Case { name: "fuzz".to_owned(), outcome: Outcome::Passed });
        }
        Suite { name: self.scenario.name().to_owned(), cases }
    }

    pub fn for_people(&self) -> String {
        let horizon = self.campaign.horizon().ceil_to(self.scenario.setup().task_cycle);
        let mut text = format!(
            "{}: {} with {}, aimed at the first {horizon}, seed {}\n",
            printable(self.scenario.name()),
            count(self.tally.runs, "run"),
            count(self.tally.faults, "fault"),
            self.seed
        );
        if self.tally.ended_by_hang {
            text += "The campaign ended at the driver's first hang.\n";
        }
        if self.campaign.has_streams() {
            let mut rows = vec![vec!["Reached".to_owned(), "runs".to_owned()]];
            rows.extend(self.reached().map(|(situation, runs)| {
                let runs = if runs == 0 { "never".to_owned() } else { runs.to_string() };
                vec![format!("  {}", situation.describe().0), runs]
            }));
            let _ = write!(text, "\n{}", table(&rows, "", |column| column == 1));
        }
        text.extend(self.findings.iter().map(|finding| self.tell(finding)));
        text + if self.findings.is_empty() { "\npassed\n" } else { "\nFAILED\n" }
    }

    /// What was broken, how that came about, and the command that repeats it.
    fn tell(&self, Finding { failure, path }: &Finding) -> String {
        let (runs, faults) = (count(failure.runs, "run"), count(failure.faults, "fault"));
        let mut text = format!("\n{}: {runs}, shrunk to {faults}\n", failure.kind);
        text.extend(failure.violation.lines().map(|line| format!("  {line}\n")));
        text.extend(failure.story.iter().map(|line| format!("    {line}\n")));
        if !failure.is_repeatable {
            text += "  It did not fail again: \
                     does the driver keep anything from one run to the next?\n";
        }
        let driver = self.driver.map(|command| format!(" --driver {}", quoted(command)));
        let path = quoted(&path.to_string_lossy());
        text + &format!("  x2xsim run {path}{}\n", driver.unwrap_or_default())
    }

    /// Each situation, and the runs that have reached it.
    fn reached(&self) -> impl Iterator<Item = (Situation, u64)> {
        Situation::ALL.into_iter().zip(self.tally.reached)
    }
}

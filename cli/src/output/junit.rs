//! Verdicts as JUnit XML, for CI servers.

use std::io;

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};
use x2xsim_scenarios::expect::Verdict;
use x2xsim_scenarios::{Error, Summary};

use super::OutputFile;
use crate::console::Result;

/// How a case came out. The first line of a text is its headline.
pub enum Outcome {
    Passed,
    Failed(String),
    Skipped(String),
    /// It could not be run.
    Error(String),
}

pub struct Case {
    pub name: String,
    pub outcome: Outcome,
}

/// The cases of one scenario.
pub struct Suite {
    pub name: String,
    pub cases: Vec<Case>,
}

impl Suite {
    /// A case for the run itself, for each expectation, and for each direction of each stream.
    pub fn of_run(name: &str, summary: &Summary, has_golden: bool) -> Self {
        let case = |name: String, failure: Option<String>| Case {
            name,
            outcome: failure.map_or(Outcome::Passed, Outcome::Failed),
        };
        let driver_failure = summary.driver_failure.as_ref().map(ToString::to_string);
        let mut cases = vec![case(RUNS.to_owned(), driver_failure)];
        cases.extend(summary.expectations.iter().map(|expectation| Case {
            name: expectation.description.clone(),
            outcome: match expectation.verdict {
                Verdict::Held => Outcome::Passed,
                Verdict::Broken => {
                    Outcome::Failed(format!("line {}: {}", expectation.line, expectation.detail))
                }
                Verdict::NotReached => Outcome::Skipped("the run ended before it".to_owned()),
            },
        }));
        for stream in &summary.streams {
            cases.extend(stream.directions().map(|(direction, report)| {
                let violation = report.violation.as_ref().map(ToString::to_string);
                case(format!("{} {direction} keeps its promises", stream.name), violation)
            }));
        }
        if has_golden {
            cases
                .push(case("follows the golden trace".to_owned(), summary.golden_mismatch.clone()));
        }
        Self { name: name.to_owned(), cases }
    }

    /// For a scenario that could not be read or run.
    pub fn of_error(name: &str, error: &Error) -> Self {
        let case = Case { name: RUNS.to_owned(), outcome: Outcome::Error(error.to_string()) };
        Self { name: name.to_owned(), cases: vec![case] }
    }
}

const RUNS: &str = "runs to its end";

/// Writes the file and puts it in place. It has no wall-clock times, so equal runs give equal files.
pub fn write(mut file: OutputFile, suites: &[Suite]) -> Result<()> {
    let mut report = Report::new("x2xsim");
    for suite in suites {
        let mut written = TestSuite::new(plain(&suite.name));
        for Case { name, outcome } in &suite.cases {
            let mut case = TestCase::new(plain(name), status(outcome));
            case.set_classname(plain(&suite.name));
            written.add_test_case(case);
        }
        report.add_test_suite(written);
    }
    let result = report.serialize(&mut file);
    file.keep(result.map_err(io::Error::other));
    file.commit()
}

fn status(outcome: &Outcome) -> TestCaseStatus {
    let (mut status, text) = match outcome {
        Outcome::Passed => return TestCaseStatus::success(),
        Outcome::Failed(text) => (TestCaseStatus::non_success(NonSuccessKind::Failure), text),
        Outcome::Error(text) => (TestCaseStatus::non_success(NonSuccessKind::Error), text),
        Outcome::Skipped(text) => (TestCaseStatus::skipped(), text),
    };
    status.set_message(plain(text.lines().next().unwrap_or_default())).set_description(plain(text));
    status
}

/// XML has no way to write these two characters.
fn plain(text: &str) -> String {
    text.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

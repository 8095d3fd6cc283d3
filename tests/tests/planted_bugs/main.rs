//! `fuzz` and `verify` find the mistakes that people make in a driver.

mod driver;

use std::path::Path;

use driver::{Bug, HandWritten};
use x2xsim_core::Driver;
use x2xsim_scenarios::fuzz::{Campaign, Failure, Options, Share};
use x2xsim_scenarios::verify::{Model, Proof, verify};
use x2xsim_tests::{example_text, scenario};

fn make(bug: Option<Bug>) -> impl Fn() -> Box<dyn Driver> + Sync {
    move || Box::new(HandWritten::new(bug, Model::new(1, 5, 0).settings))
}

/// Each failure, with its scenario.
fn fuzz(bug: Option<Bug>, seed: u64, runs: u64) -> Vec<(Failure, String)> {
    let (scenario, driver) = (scenario(example_text("forward-recovery")), make(bug));
    let campaign = Campaign::new(&scenario, &Options::default(), seed, Some(&driver)).unwrap();
    let tally = campaign.search(Share::whole(runs), &|| true);
    let with_text = |failure: Failure| {
        let text = campaign.scenario_text(&failure, Path::new("."), "").unwrap();
        (failure, text)
    };
    campaign.failures(&tally, &|| false).into_iter().map(with_text).collect()
}

fn prove(bug: Option<Bug>) -> Proof {
    let model = Model::new(3, 5, 0);
    verify(&model, HandWritten::new(bug, model.settings))
}

#[test]
fn without_a_bug_nothing_is_found() {
    let found: Vec<_> = fuzz(None, 1, 3000)
        .into_iter()
        .map(|(failure, text)| failure.violation + "\n" + &text)
        .collect();
    assert_eq!(found, [""; 0]);
    let proof = prove(None);
    assert!(proof.is_complete && proof.counterexample.is_none(), "{proof:#?}");
}

#[test]
fn fuzz_finds_each_bug_within_300_runs_and_shrinks_it_to_3_faults() {
    // A real module starts afresh whenever the controller does, so only `verify` reaches this one.
    for bug in Bug::ALL.into_iter().filter(|&bug| bug != Bug::JoinsInMidMessage) {
        for seed in 1..=5 {
            let failures = fuzz(Some(bug), seed, 300);
            println!(
                "{bug:?} {:?}",
                failures
                    .iter()
                    .map(|(failure, _)| (&failure.kind, failure.runs, failure.faults))
                    .collect::<Vec<_>>()
            );
            assert!(!failures.is_empty(), "{bug:?} with seed {seed}");
            for (failure, text) in failures {
                assert!(failure.faults <= 3, "{bug:?} with seed {seed}:\n{text}");
                let shrunk = scenario(&text);
                let mut run = shrunk.start();
                run.use_driver(&make(Some(bug)));
                run.advance(shrunk.duration(), &mut ());
                assert!(
                    run.finish().failures().contains(&failure.violation),
                    "{bug:?}: {}\n{text}",
                    failure.violation
                );
                assert!(shrunk.run().passed(), "the built-in driver fails\n{text}");
            }
        }
    }
}

#[test]
fn verify_rejects_each_bug() {
    for bug in Bug::ALL {
        assert!(prove(Some(bug)).counterexample.is_some(), "{bug:?}");
    }
}

#[test]
fn a_counterexample_shows_the_shortest_way() {
    let example = prove(Some(Bug::JoinsInMidMessage)).counterexample.unwrap();
    assert!(example.violation.contains("not a message that was sent"), "{example:#?}");
    assert_eq!(example.cycles.iter().filter(|cycle| cycle.contains("RESTARTS")).count(), 1);
    // Nine cycles of handshake, the message's two sequences, and two cycles for the second to arrive.
    assert_eq!(example.cycles.len(), 13, "{example:#?}");
}

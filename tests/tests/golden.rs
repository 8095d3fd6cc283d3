//! Every shipped example passes, and has a golden trace: `golden/NAME.csv`, or `NAME@DURATION.csv`
//! for the start of a long one.
//!
//! To move one, read the difference, then run the command that the failure shows with `--bless`.

use x2xsim_scenarios::examples::EXAMPLES;
use x2xsim_tests::{Call, bench, repository, scenario};

fn golden_traces() -> Vec<(String, Option<String>, String)> {
    let files =
        std::fs::read_dir(repository("tests/golden")).unwrap().map(|entry| entry.unwrap().path());
    let describe = |path: std::path::PathBuf| {
        let mut parts = path.file_stem().unwrap().to_str().unwrap().split('@').map(str::to_owned);
        (parts.next().unwrap(), parts.next(), path.to_str().unwrap().to_owned())
    };
    files.map(describe).collect()
}

#[test]
fn every_example_has_a_golden_trace_and_no_warning() {
    let traces = golden_traces();
    for example in EXAMPLES {
        assert!(
            traces.iter().any(|(name, ..)| name == example.name),
            "{} has no golden trace",
            example.name
        );
        let warnings: Vec<_> =
            scenario(example.text).warnings().iter().map(ToString::to_string).collect();
        assert_eq!(warnings, [""; 0], "{}", example.name);
    }
}

#[test]
fn the_examples_follow_their_golden_traces_with_and_without_skipping() {
    let bench = bench!();
    for (name, duration, path) in golden_traces() {
        for skipping in [None, Some("--no-skip")] {
            let mut command =
                bench.command(&["run", &format!("example:{name}"), "--golden", &path]);
            command
                .args(skipping)
                .args(duration.iter().flat_map(|duration| ["--duration", duration]));
            println!("{command:?}");
            Call::of(&mut command).exits(0);
        }
    }
}

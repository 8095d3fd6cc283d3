//! Many scenarios in one call, their JUnit file, and the help for editors and shells.

use std::process::Command;

use x2xsim_scenarios::examples::EXAMPLES;
use x2xsim_tests::{Bench, Call, bench, example_text};

/// A folder with a scenario that passes, one that fails and one that cannot be read.
fn mixed_folder() -> Bench {
    let (bench, good) = (bench!(), example_text("forward-recovery"));
    let bad = format!(
        "{good}[[expect]]\nreceived = 'com'\ntext = \"<a & \\u001b\\uffff]]>\"\nby = '1s'\n"
    );
    bench
        .write("all/a.toml", good)
        .write("all/deep/b.toml", bad)
        .write("all/notes.txt", "no scenario");
    bench.write("all/z.toml", good.replace("seed", "sed"));
    bench
}

#[test]
fn a_folder_runs_to_its_end_in_the_order_of_the_names() {
    let bench = mixed_folder();
    let call = bench.call("run all").exits(2).says("3 scenarios: 1 passed, 1 failed, 1 not run");
    call.says("did you mean `seed`?");
    let lines = bench.call("run all/deep all/a.toml --json").exits(1).stdout;
    let verdict = |line| serde_json::from_str::<serde_json::Value>(line).unwrap()["passed"].clone();
    assert_eq!(lines.lines().map(verdict).collect::<Vec<_>>(), [false, true]);
    assert_eq!(bench.call("run all/deep all/a.toml --json --jobs 1").stdout, lines);
    bench.call("run all --report a.html").exits(2).says("--report takes one scenario, not 3");
}

/// Each case: its suite, its name, and the element that says why it did not pass.
fn cases(xml: &str) -> Vec<[String; 3]> {
    let document = roxmltree::Document::parse(xml).unwrap();
    let cases = document.descendants().filter(|node| node.has_tag_name("testcase")).map(|case| {
        let outcome = case.first_element_child().map_or("", |child| child.tag_name().name());
        [case.attribute("classname").unwrap(), case.attribute("name").unwrap(), outcome]
            .map(String::from)
    });
    cases.collect()
}

#[test]
fn junit_has_a_case_for_each_expectation_and_an_error_for_what_cannot_be_read() {
    let bench = mixed_folder();
    bench.call("run all --junit r.xml").exits(2);
    let xml = bench.read("r.xml");
    let (passed, others): (Vec<_>, Vec<_>) =
        cases(&xml).into_iter().partition(|case| case[2].is_empty());
    assert_eq!((passed.len(), others.len()), (10, 2));
    assert!(
        others[0][0].ends_with("b.toml")
            && others[0][1].contains("receives")
            && others[0][2] == "failure"
    );
    assert!(others[1][0].ends_with("z.toml") && others[1][2] == "error");
    assert!(xml.contains(r#"tests="12" skipped="0" failures="1" errors="1""#), "{xml}");
    assert!(xml.contains("did you mean `seed`?"));
}

#[test]
fn junit_tells_of_one_scenario_too() {
    let bench = mixed_folder();
    let outcomes = |call: &str, status| {
        bench.call(&format!("run {call} --junit r.xml")).exits(status);
        cases(&bench.read("r.xml")).into_iter().map(|[.., outcome]| outcome).collect::<String>()
    };
    assert_eq!(outcomes("missing.toml", 2), "error");
    assert_eq!(outcomes("all/a.toml --duration 210ms", 0), "skipped");
    assert_eq!(outcomes("all/a.toml --golden g.csv --bless", 0), "");
    assert_eq!(outcomes("all/a.toml --golden g.csv --seed 8", 1), "failure");
}

#[test]
fn junit_does_not_replace_a_file_that_a_scenario_reads() {
    let bench = bench!();
    let replay = example_text("forward-recovery");
    bench.write("s.toml", replay.replace("\"serial-echo\"", "'serial-replay'\nfile = 'gps.log'"));
    bench.write("gps.log", "$GP\n").call("run s.toml --junit gps.log").exits(2).says("is an input");
    assert_eq!(bench.read("gps.log"), "$GP\n");
}

#[test]
fn each_shell_completes_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        bench!()
            .call(&format!("completions {shell}"))
            .exits(0)
            .says("sweep")
            .says("vary")
            .says("ladder");
    }
}

/// Prints each example that the schema refuses, and each key in one whose misspelling it accepts.
const SCHEMA_CHECK: &str = r#"
import json, pathlib, tomllib, jsonschema
schema = json.load(open("schema.json"))
jsonschema.Draft7Validator.check_schema(schema)
validator = jsonschema.Draft7Validator(schema)
misspelt = 0
for path in sorted(pathlib.Path().glob("*.toml")):
    scenario = tomllib.loads(path.read_text(encoding="utf-8"))
    for error in validator.iter_errors(scenario):
        print(path, error.json_path, error.message)
    tables = [scenario] + [own for own in scenario.values() if isinstance(own, dict)]
    for entries in (own for own in scenario.values() if isinstance(own, list)):
        tables += {entry.get("type"): entry for entry in entries}.values()
    for table in tables:
        key = list(table)[-1]
        table[key + "x"] = table[key]
        misspelt += 1
        if validator.is_valid(scenario):
            print(path, "accepted", key + "x")
        del table[key + "x"]
assert misspelt > 20
"#;

#[test]
#[ignore = "needs Python 3.11 with jsonschema"]
fn the_schema_accepts_every_example_and_refuses_a_misspelt_key() {
    let bench = bench!();
    bench.write("schema.json", bench.call("schema").exits(0).stdout);
    EXAMPLES
        .iter()
        .for_each(|example| _ = bench.write(&format!("{}.toml", example.name), example.text));
    let check =
        Call::of(Command::new("python3").args(["-c", SCHEMA_CHECK]).current_dir(bench.path(".")));
    assert_eq!(check.exits(0).stdout, "");
}

//! `fuzz` and `verify` from the command line, and users' drivers in processes of their own.

use std::process::Command;

use serde_json::Value as Json;
use x2xsim_scenarios::examples::EXAMPLES;
use x2xsim_tests::{Bench, Call, bench, example_text, repository};

/// A campaign that finds something, as the expectations fail under enough faults.
const FRAGILE: &str = "fuzz example:forward-recovery --expectations --json";

#[test]
fn a_short_campaign_on_every_example_finds_nothing() {
    let bench = bench!();
    for example in EXAMPLES {
        let call = bench
            .call(&format!("fuzz example:{} --runs 40 --vary all --json", example.name))
            .exits(0);
        assert_eq!(
            (&call.json()["runs"], &call.json()["failures"]),
            (&40.into(), &Json::Array(Vec::new()))
        );
    }
    assert!(!bench.path("fuzz-failures").exists());
}

#[test]
fn a_campaign_reaches_every_situation_or_warns() {
    let bench = bench!();
    let call = bench.call("fuzz example:forward-recovery --runs 300 --json").exits(0);
    assert!(
        call.stderr.is_empty()
            && call.json()["reached"]
                .as_object()
                .unwrap()
                .values()
                .all(|runs| runs.as_u64() > Some(5)),
        "{call:?}"
    );
    bench.write("s.toml", example_text("forward-recovery").replace("Forward = 5", "Forward = 1"));
    bench
        .call("fuzz s.toml --runs 100")
        .exits(0)
        .says("warning: never reached: loss during a resend");
}

#[test]
fn results_do_not_depend_on_the_jobs() {
    let [one, three] = [1, 3].map(|jobs| {
        let bench = bench!();
        let call = bench.call(&format!("{FRAGILE} --runs 200 --jobs {jobs}")).exits(1);
        (bench.read(call.json()["failures"][0]["scenario"].as_str().unwrap()), call.stdout)
    });
    assert_eq!(one, three);
}

#[test]
fn the_shards_together_equal_the_whole() {
    fn counts(json: &Json) -> Vec<u64> {
        let failing = |line: &str| {
            json["failures"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|failure| failure["kind"].as_str().unwrap().ends_with(line))
                .map(|failure| failure["runs"].as_u64().unwrap())
                .sum()
        };
        let reached = json["reached"].as_object().unwrap().values();
        reached
            .chain([&json["runs"], &json["faults"]])
            .map(|count| count.as_u64().unwrap())
            .chain([failing("46"), failing("51")])
            .collect()
    }
    let bench = bench!();
    let whole = counts(&bench.call(&format!("{FRAGILE} --runs 200")).exits(1).json());
    for parts in [[1, 2, 3], [0, 1, 2]] {
        let shards = parts.map(|part| {
            counts(&bench.call(&format!("{FRAGILE} --runs 200 --shard {part}/3")).json())
        });
        assert_eq!(
            (0..whole.len())
                .map(|place| shards.iter().map(|shard| shard[place]).sum())
                .collect::<Vec<u64>>(),
            whole
        );
    }
    bench.call(&format!("{FRAGILE} --shard 4/3")).exits(2);
}

#[test]
fn a_shrunk_scenario_fails_in_the_same_way_from_its_own_folder() {
    let bench = bench!();
    let replay = "[[module]]\nname = 'gps'\ntype = 'X20CS1020'\nregisters = { phyMode = 2 }\n[[device]]\nname = 'r'\ntype = 'serial-replay'\nport = 'gps'\nfile = 'data/log'\n";
    bench
        .write("in/data/log", "line\n")
        .write("in/s.toml", example_text("forward-recovery").to_owned() + replay);
    let json = bench.call("fuzz in/s.toml --expectations --runs 100 --faults lost-cycle --out a/b --report --junit j.xml --json").exits(1).json();
    let failure = json["failures"]
        .as_array()
        .unwrap()
        .iter()
        .find(|failure| failure["violation"].as_str().unwrap().contains("ModuleOk"))
        .unwrap();
    let path = failure["scenario"].as_str().unwrap();
    // One cycle more than the tolerance.
    assert!(
        failure["faults"] == 1 && bench.read(path).contains("for = \"4ms\"\n"),
        "{}",
        bench.read(path)
    );
    bench
        .call(&format!("run {path}"))
        .exits(1)
        .says(failure["violation"].as_str().unwrap().split(", but ").nth(1).unwrap());
    assert!(
        bench.read(&path.replace(".toml", ".html")).contains("ModuleOk")
            && bench.read("j.xml").contains("<failure")
    );
}

#[test]
fn a_campaign_ends_when_its_time_is_up() {
    let runs =
        bench!().call("fuzz example:forward-recovery --time 200ms --json").exits(0).json()["runs"]
            .as_u64();
    assert!(runs > Some(0));
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_what_was_found() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;
    let bench = bench!();
    // This driver never synchronises, and says when it has been through a whole run.
    let driver = r#"while read line; do case $line in *start*) echo started >&2; echo {};; *) echo '{"output": "0000000000000000"}';; esac; done"#;
    let mut command = bench.command(&[
        "fuzz",
        "example:forward-recovery",
        "--time",
        "1h",
        "--jobs",
        "1",
        "--faults",
        "checksum",
        "--json",
        "-v",
        "--driver",
        driver,
    ]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    log.nth(3);
    Call::of(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())])).exits(0);
    log.count();
    let output = child.wait_with_output().unwrap();
    let json: Json = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &json["failures"][0]["faults"]), (Some(1), &0.into()));
    assert!(
        bench
            .read(json["failures"][0]["scenario"].as_str().unwrap())
            .contains("is not synchronised")
    );
}

#[test]
fn verify_explores_each_link_that_it_is_given() {
    let bench = bench!();
    let json = bench.call("verify --forward 1,2 --round-trip 5 --mode 0,3 --json").exits(0).json();
    let states: Vec<_> = json["links"]
        .as_array()
        .unwrap()
        .iter()
        .map(|link| link["states"].as_u64().unwrap())
        .collect();
    assert!(
        states.len() == 4 && states[0] < states[1] && json["states"] == states.iter().sum::<u64>(),
        "{json}"
    );
    bench.call("verify --forward 1 --restarts 2").exits(0).says("states explored");
    bench.call("verify --round-trip 6").exits(2);
}

fn with_driver(bench: &Bench, arguments: &str, driver: &str) -> Call {
    Call::of(bench.command(&arguments.split(' ').collect::<Vec<_>>()).args(["--driver", driver]))
}

#[cfg(unix)]
#[test]
fn a_driver_that_crashes_hangs_or_answers_nonsense_is_reported_with_its_last_words() {
    let cases = [
        (
            "read l; echo {}; read l; echo 'index out of range' >&2; exit 3",
            "it crashed or quit (exit status: 3)",
            "stderr: index out of range",
        ),
        ("read l; echo {}; read l; sleep 100", "it hangs: no answer within", "last output: {}"),
        ("read l; echo Hello", "it answered nonsense: not a JSON object", "last output: Hello"),
        (
            r#"read l; echo {}; read l; echo '{"output": "00"}'"#,
            "is not 8 bytes in hexadecimal",
            r#"last input:  {"input": "0000000000000000", "module_ok": false, "send": []}"#,
        ),
    ];
    let bench = bench!();
    for (driver, what, last_words) in cases {
        with_driver(&bench, "run example:forward-recovery --driver-timeout 1s", driver)
            .exits(1)
            .says(what)
            .says(last_words);
        with_driver(&bench, "fuzz example:forward-recovery --runs 3 --driver-timeout 1s", driver)
            .exits(1)
            .says(what);
    }
    for command in ["run example:forward-recovery", "fuzz example:forward-recovery"] {
        with_driver(&bench, command, "./no-such-driver").exits(2).says("cannot start the driver");
    }
}

/// A correct driver is the built-in one, cycle for cycle, and survives a campaign.
fn check_driver(bench: &Bench, driver: &str) {
    for example in ["forward-recovery", "powerlink-can"] {
        let run = format!("run example:{example} --json");
        assert_eq!(with_driver(bench, &run, driver).exits(0).stdout, bench.call(&run).stdout);
    }
    with_driver(bench, "fuzz example:forward-recovery --runs 300 --vary all", driver).exits(0);
    with_driver(bench, "fuzz example:mixed-cycles --runs 50 --vary mode,forward,mtu", driver)
        .exits(0);
}

#[test]
#[ignore = "needs a C compiler"]
fn the_c_driver_is_plain_c99_and_correct() {
    let bench = bench!();
    let mut compiler = Command::new("cc");
    compiler.args([
        "-std=c99",
        "-pedantic",
        "-Wall",
        "-Wextra",
        "-Wconversion",
        "-Werror",
        "-O1",
        "-fsanitize=undefined",
        "-fno-sanitize-recover",
        "-o",
    ]);
    Call::of(
        compiler
            .arg(bench.path("driver"))
            .args(["main.c", "flatstream.c"])
            .current_dir(repository("drivers/c")),
    )
    .exits(0);
    check_driver(&bench, "./driver");
}

#[test]
#[ignore = "needs Python"]
fn the_python_driver_is_correct_until_the_tutorial_plants_its_bug() {
    let (bench, source) =
        (bench!(), std::fs::read_to_string(repository("drivers/python/flatstream.py")).unwrap());
    check_driver(bench.write("my_driver.py", &source), "python3 my_driver.py");

    let tutorial = std::fs::read_to_string(repository("docs/drivers.md")).unwrap();
    let changed = |sign| {
        tutorial
            .lines()
            .find_map(|line| line.strip_prefix(sign).filter(|code| code.starts_with("        if")))
            .unwrap()
    };
    bench.write("my_driver.py", source.replace(changed('-'), changed('+')));
    with_driver(&bench, "run example:forward-recovery --duration 1s", "python3 my_driver.py")
        .exits(0);
    let found =
        with_driver(&bench, "fuzz example:forward-recovery --runs 300", "python3 my_driver.py")
            .exits(1)
            .stdout;
    let story = &found[found.find("output stuck:").unwrap()..found.rfind("\n\nFAILED").unwrap()];
    assert!(tutorial.contains(story), "docs/drivers.md should show\n{story}");
    let file = story.rsplit_once("x2xsim run ").unwrap().1.split(' ').next().unwrap();
    let repeat = format!("run {file} --ladder 798..810 --report run.html");
    with_driver(&bench, &repeat, "python3 my_driver.py")
        .exits(1)
        .says("com output: stuck")
        .says("---0--X");
    with_driver(bench.write("my_driver.py", &source), &repeat, "python3 my_driver.py").exits(0);
}

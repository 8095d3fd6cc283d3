//! `x2xsim sweep`.

use std::collections::BTreeMap;

use x2xsim_tests::{Bench, bench, example_text, repository};

type Row = BTreeMap<String, String>;

fn sweep(bench: &Bench, arguments: &str, status: i32) -> Vec<Row> {
    bench.call(&format!("sweep {arguments} --csv r.csv")).exits(status);
    csv::Reader::from_path(bench.path("r.csv")).unwrap().deserialize().map(Result::unwrap).collect()
}

fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

#[test]
fn throughput_without_loss_follows_from_mtu_forward_and_cycle() {
    let grid =
        "--vary com.Forward=1..7 --vary x2x.cycle=1ms,2ms --vary com.InputMTU,com.OutputMTU=4,7";
    let rows = sweep(
        &bench!(),
        &format!("example:throughput {grid} --vary fault.probability=0 --seeds 1"),
        0,
    );
    assert_eq!(rows.len(), 28);
    for row in rows {
        // Forward sequences in a round trip of 5 cycles, each with one control byte.
        let cycle = if row["x2x.cycle"] == "1ms" { 1e-3 } else { 2e-3 };
        let payload = number(&row, "com.InputMTU,com.OutputMTU") - 1.0;
        let expected = number(&row, "com.Forward").min(5.0) * payload / (5.0 * cycle);
        assert!((number(&row, "bytes_per_second") / expected - 1.0).abs() < 0.002, "{row:?}");
    }
}

#[test]
fn a_row_sums_up_the_runs_that_run_would_make() {
    let (bench, text) = (bench!(), example_text("throughput"));
    bench.write("s.toml", text.replace("Forward = 5", "Forward = 3").replace("\"1%\"", "0.05"));
    let run = |seed| {
        bench.call(&format!("run s.toml --json --seed {seed}")).json()["streams"]["com"]["output"]
            .clone()
    };
    let runs = [4, 5, 6].map(run);
    let point = "example:throughput --vary com.forward=3 --vary fault.1.probability=5% --seed 4";

    let one = &sweep(&bench, &format!("{point} --seeds 1"), 0)[0];
    assert_eq!(one["bytes_per_second"], runs[0]["bytes_per_second"].to_string());
    for key in ["min", "p50", "p99", "max"] {
        assert_eq!(one[&format!("latency_{key}_ns")], runs[0]["latency_ns"][key].to_string());
    }
    let all = &sweep(&bench, point, 0)[0];
    let each =
        |key: &'static str| runs.iter().map(move |run| run.pointer(key).unwrap().as_u64().unwrap());
    assert_eq!(all["messages"], each("/messages").sum::<u64>().to_string());
    assert_eq!(all["resends"], each("/resends").sum::<u64>().to_string());
    assert_eq!(all["bytes_per_second_min"], each("/bytes_per_second").min().unwrap().to_string());
    assert_eq!(all["latency_max_ns"], each("/latency_ns/max").max().unwrap().to_string());
    let percentiles =
        each("/latency_ns/p99").min().unwrap()..=each("/latency_ns/p99").max().unwrap();
    assert!(percentiles.contains(&all["latency_p99_ns"].parse().unwrap()));
}

#[test]
fn the_results_do_not_depend_on_the_jobs() {
    let bench = bench!();
    let with = |jobs: u8| {
        let grid = "--vary com.Forward=2,5 --vary x2x.tolerance=1,9 --vary fault.probability=0.1 --seeds 9";
        let call =
            format!("sweep example:throughput {grid} --duration 2s --jobs {jobs} --csv a --plot b");
        [bench.call(&call).exits(1).stdout, bench.read("a"), bench.read("b")]
    };
    assert_eq!(with(1), with(7));
}

#[test]
fn a_failing_point_is_named_with_its_seed_and_the_others_still_run() {
    let bench = bench!();
    let grid =
        "example:throughput --vary x2x.tolerance=1,10 --vary fault.probability=10% --plot p.svg";
    let passed: Vec<_> = sweep(&bench, grid, 1).iter().map(|row| row["passed"].clone()).collect();
    assert_eq!(passed, ["0", "3"]);
    assert!(bench.read("p.svg").contains("a run failed"));
    bench
        .call(&format!("sweep {grid}"))
        .says("x2x.tolerance=1 fault.probability=10%, seed 1: line");
}

#[test]
fn streams_are_chosen_by_name_or_else_by_their_traffic() {
    let streams = |flags: &str| {
        let rows =
            sweep(&bench!(), &format!("example:throughput --vary seed=1 --duration 1s{flags}"), 0);
        rows.iter().map(|row| row["stream"].clone()).collect::<Vec<_>>()
    };
    assert_eq!(streams(""), ["com.output"]);
    assert_eq!(streams(" --stream COM"), ["com.output", "com.input"]);
    assert_eq!(streams(" --stream com.input"), ["com.input"]);
}

#[test]
fn a_scenario_without_a_stream_still_gets_its_verdicts() {
    let bench = bench!();
    bench.write(
        "s.toml",
        "format = 1\nduration = '1s'\nx2x = { cycle = '1ms' }\nmodule = [{ name = 'com', type = 'X20CS1020' }]
        expect = [{ signal = 'com.ModuleOk', equals = 1, by = '100ms' }]",
    );
    let rows = sweep(&bench, "s.toml --vary x2x.cycle=1ms,50ms", 1);
    assert_eq!(rows.iter().map(|row| number(row, "passed")).collect::<Vec<_>>(), [3.0, 0.0]);
    bench.call("sweep s.toml --vary seed=1 --plot p.svg").exits(2).says("no stream");
}

#[test]
fn a_sweep_reads_a_state_file_and_never_writes_it() {
    let bench = bench!();
    bench.write(
        "s.toml",
        "format = 1\nduration = '5s'\nx2x = { cycle = '1ms' }
        module = [{ name = 'cab', type = 'X20CMR010', state_file = 'cab.state' }]
        expect = [{ signal = 'cab.PowerCycles', equals = 2 }]",
    );
    bench.call("sweep s.toml --vary x2x.cycle=1ms,2ms").exits(1);
    assert!(!bench.path("cab.state").exists());
    bench.call("run s.toml").exits(1);
    let state = std::fs::read(bench.path("cab.state")).unwrap();
    bench.call("sweep s.toml --vary x2x.cycle=1ms,2ms").exits(0).says("6 passed");
    bench.call("sweep s.toml --vary seed=1 --csv cab.state").exits(2).says("is an input");
    assert_eq!(std::fs::read(bench.path("cab.state")).unwrap(), state);
}

#[test]
fn values_stay_text_in_a_spreadsheet_and_in_the_plot() {
    let bench = bench!();
    let rows =
        sweep(&bench, "example:forward-recovery --vary action.text==1+1,<b>& --plot p.svg", 1);
    assert_eq!(rows[0]["action.text"], "'=1+1");
    let svg = bench.read("p.svg");
    let document = roxmltree::Document::parse(&svg).unwrap();
    assert!(
        document.descendants().any(|node| node.text().is_some_and(|text| text.trim() == "<b>&"))
    );
}

#[test]
fn a_mistake_is_found_before_the_first_run() {
    let bench = bench!();
    for (arguments, problem) in [
        ("con.Forward=1", "did you mean `com`?"),
        ("com.Forwart=1", "did you mean `Forward`?"),
        ("x2x.cycel=1ms", "did you mean `cycle`?"),
        ("com.Forward=1..8", "with com.Forward=8"),
        ("x2x.cycle=1ms,2", "with x2x.cycle=2"),
        ("fault.2.probability=0", "count them from 1"),
        ("com.Forward=1 --vary COM.forward=2", "varied twice"),
        ("seed=1..1000 --vary x2x.tolerance=1..1000", "100000 combinations"),
        ("seed=1,2 --seed 3", "leave one of them out"),
        ("seed=1 --stream com.outptu", "did you mean `com.output`?"),
        ("seed=1 --vary x2x.tolerance=1..25 --plot p.svg", "25 lines"),
        ("seed=1 --csv no/such.csv", "cannot write"),
        ("seed=1 --csv x --plot x", "two outputs"),
        ("seed=1 --seeds 0", "--seeds"),
    ] {
        let call = format!("sweep example:throughput --duration 300d --vary {arguments}");
        bench.call(&call).exits(2).says(problem);
    }
}

#[test]
fn the_picture_in_the_manual_is_what_its_command_makes() {
    let manual = std::fs::read_to_string(repository("docs/sweep.md")).unwrap();
    let command = manual.lines().find(|line| line.ends_with("--plot sweep.svg")).unwrap();
    let bench = bench!();
    let table = bench.call(command.strip_prefix("x2xsim ").unwrap()).exits(0).stdout;
    let committed = std::fs::read_to_string(repository("docs/images/sweep.svg")).unwrap();
    assert!(
        bench.read("sweep.svg") == committed.replace("\r\n", "\n"),
        "make it again with: {command}"
    );
    let rows = manual.lines().filter(|line| line.contains("3/3"));
    rows.for_each(|row| assert!(table.contains(row), "{row}"));
}

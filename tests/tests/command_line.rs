//! `run`, `check`, `examples` and `registers`, called as a user would.

use x2xsim_scenarios::examples::EXAMPLES;
use x2xsim_tests::{Bench, Call, bench, example_text};

fn recovery() -> &'static str {
    example_text("forward-recovery")
}

/// A folder in which `s.toml` is that scenario with one change.
fn with(from: &str, to: &str) -> Bench {
    assert!(recovery().contains(from), "{from}");
    let bench = bench!();
    bench.write("s.toml", recovery().replacen(from, to, 1));
    bench
}

#[test]
fn the_summary_shows_expectations_and_stream_figures() {
    let call = bench!()
        .call("run example:forward-recovery")
        .exits(0)
        .says("held    line 46: com receives")
        .says("latency min / p50 / p99 / max");
    assert!(call.stdout.ends_with("\npassed\n") && call.stderr.is_empty());
}

#[test]
fn json_is_one_line_that_depends_on_the_seed_and_not_on_the_outputs() {
    let bench = bench!();
    let plain = bench.call("run example:forward-recovery --json").exits(0);
    let json = plain.json();
    assert_eq!(
        (plain.stdout.lines().count(), &json["passed"], &json["seed"], &json["simulated_ns"]),
        (1, &true.into(), &7.into(), &2_000_000_000.into())
    );
    assert_eq!(
        (&json["signals"]["com.ErrorByte"], &json["streams"]["com"]["output"]["messages"]),
        (&0.into(), &21.into())
    );
    assert_eq!(
        bench
            .call("run example:forward-recovery --json --no-skip --trace t.csv --wires w.vcd")
            .stdout,
        plain.stdout
    );
    assert_ne!(
        bench.call("run example:forward-recovery --json --seed 8").json()["fingerprint"],
        json["fingerprint"]
    );
}

#[test]
fn a_trace_is_in_time_order_and_has_a_row_for_each_change() {
    let bench = bench!();
    bench.call("run example:forward-recovery --trace t.csv").exits(0);
    let trace = bench.read("t.csv");
    let rows: Vec<Vec<&str>> = trace.lines().map(|row| row.split(',').collect()).collect();
    assert_eq!(rows[0], ["time_ns", "cycle", "signal", "value"]);
    assert!(rows[1..].iter().map(|row| row[0].parse::<u64>().unwrap()).is_sorted());
    assert!(
        rows[1..]
            .iter()
            .all(|row| row[0].parse::<u64>().unwrap() / 1_000_000 == row[1].parse::<u64>().unwrap())
    );
    assert!(
        trace.contains("\n200000000,200,com.sent,0x466f7277617264")
            && trace.contains("\n203000000,203,fault.com.checksum-output,1\n")
    );
    let values: Vec<_> =
        rows.iter().filter(|row| row[2] == "com.TxByte2").map(|row| row[3]).collect();
    assert!(values.windows(2).all(|pair| pair[0] != pair[1]));
}

#[test]
fn a_broken_expectation_says_what_was_seen_and_exits_with_1() {
    with("by = \"300ms\"", "by = \"220ms\"")
        .call("run s.toml")
        .exits(1)
        .says("BROKEN  line 46")
        .says("it arrived only at 237ms");
    with("from = \"100ms\"", "from = \"5ms\"")
        .call("run s.toml")
        .exits(1)
        .says("it was 0 in cycle 5 (5ms)");
    with("text = \"Forward keeps", "text = \"Forward holds")
        .call("run s.toml --json")
        .exits(1)
        .says("the nearest message was");
    with("equals = 1\nfrom = \"100ms\"", "between = [2, 3]\nby = \"1s\"")
        .call("run s.toml")
        .exits(1)
        .says("it was 1 since 15ms");
}

#[test]
fn a_shorter_duration_leaves_later_expectations_open() {
    bench!()
        .call("run example:forward-recovery --duration 150ms")
        .exits(0)
        .says("open    line 46")
        .says("held    line 51");
}

#[test]
fn a_golden_mismatch_shows_the_first_differing_cycle() {
    let bench = with("203ms", "204ms");
    bench.call("run example:forward-recovery --golden g.csv").exits(2).says("--bless");
    bench.call("run example:forward-recovery --golden g.csv --bless").exits(0);
    bench.call("run example:forward-recovery --golden g.csv").exits(0);
    let golden = bench.read("g.csv");
    bench
        .call("run s.toml --golden g.csv")
        .exits(1)
        .says("differs from g.csv in cycle 203 (203ms)")
        .says("both    202000000")
        .says("golden  203000000,203,fault.com.checksum-output,1");
    bench
        .call("run example:forward-recovery --golden g.csv --duration 1s")
        .exits(1)
        .says("now     (no more rows)");
    assert_eq!(bench.read("g.csv"), golden);

    let from_a_spreadsheet = format!("\u{feff}{}", golden.replace(',', ";").replace('\n', "\r\n"));
    bench
        .write("g.csv", from_a_spreadsheet)
        .call("run example:forward-recovery --golden g.csv")
        .exits(0);
    bench.call("run example:forward-recovery --golden s.toml").exits(2).says("is not a trace");
}

#[test]
fn a_failed_call_leaves_the_old_files_and_no_others() {
    let bench = bench!();
    bench.write("s.toml", recovery()).write("t.csv", "old").write("bad.toml", "format = 1\n");
    bench.call("run bad.toml --trace t.csv").exits(2);
    bench
        .call("run s.toml --trace t.csv --vcd missing/v.vcd")
        .exits(2)
        .says("cannot write missing/v.vcd");
    bench.call("run s.toml --trace s.toml").exits(2).says("is an input of this run");
    bench.call("run s.toml --trace t.csv --vcd ./t.csv").exits(2).says("is named for two outputs");
    assert_eq!((bench.read("t.csv").as_str(), bench.read("s.toml").as_str()), ("old", recovery()));
    assert_eq!(std::fs::read_dir(bench.path("")).unwrap().count(), 3);
}

#[test]
fn a_mistake_is_shown_with_file_line_text_and_suggestion() {
    let cases = [
        ("Forward = 5", "Forwart = 5", 13, "did you mean `Forward`?"),
        ("Forward = 5", "Forward = 8", 13, "it takes 1 to 7"),
        ("Forward = 5", "Forward = 5, forward = 4", 13, "keep one"),
        ("Forward = 5", "ErrorByte = 0", 13, "can only be read"),
        ("115200", "115201", 13, "57600, 115200"),
        (", OutputMTU = 7", "", 13, "set the other one"),
        ("phyMode = 2", "phyMode = 2, hshSet = 16, hshClr = 16", 13, "keep one of hshRxF"),
        ("phyMode = 2", "phyMode = 2, rxlLock = 100", 13, "has to be greater than rxlUnlock"),
        ("\"1ms\"", "\"150us\"", 11, "minimum cycle time of 200us"),
        ("\"1ms\"", "1", 7, "with its unit"),
        ("\"1ms\"", "1ms", 7, "in quotes"),
        ("cycle =", "cylce =", 7, "did you mean `cycle`?"),
        ("duration =", "duraton =", 4, "did you mean `duration`?"),
        ("[x2x]", "[x2y]", 6, "did you mean `x2x`?"),
        ("[x2x]", "[[x2x]]", 6, "`[x2x]`"),
        ("[[module]]", "[module]", 9, "`[[module]]`"),
        ("format = 1", "format = 2\nfuture = true", 2, "a newer x2xsim"),
        ("X20CS1020", "X20CS102", 11, "did you mean `X20CS1020`?"),
        ("\"flatstream\"", "\"flatsteam\"", 12, "did you mean `flatstream`?"),
        ("\"flatstream\"", "254", 12, "several function models"),
        ("name = \"com\"", "name = \"=cmd()\"", 10, "letters, digits"),
        ("name = \"plug\"", "name = \"COM\"", 16, "a name of its own"),
        ("serial-echo", "serial-eco", 17, "did you mean `serial-echo`?"),
        ("port = \"com\"", "port = \"com\"\nbaud = 9600", 19, "choose from `name`, `type`, `port`"),
        ("port = \"com\"", "port = \"com.2\"", 18, "write \"com\""),
        ("send = \"com\"", "send = \"con\"", 22, "did you mean `com`?"),
        ("send = \"com\"", "write = { com.TxByte1 = 1 }", 23, "add `send"),
        ("\"checksum\"", "\"chekcsum\"", 27, "did you mean `checksum`?"),
        ("\"output\"", "\"outptu\"", 29, "did you mean `output`?"),
        ("at = \"203ms\"", "", 26, "add `at`"),
        ("link = \"x2x\"", "link = \"powerlink\"", 34, "choose from `x2x`"),
        ("0.02", "2", 37, "from 0 to 1"),
        ("[1, 100]", "[1, 5000]", 41, "1 to 4096 bytes"),
        ("[1, 100]", "[100, 1]", 41, "smaller first"),
        ("\"50ms\"", "\"0ms\"", 42, "cannot be zero"),
        ("com.ModuleOk", "com.ModulOk", 52, "did you mean `ModuleOk`?"),
        ("from = \"100ms\"", "at = \"3s\"", 54, "lengthen `duration`"),
        ("[x2x]", "[controller]\ntask_cycle = \"500us\"\n[x2x]", 7, "from 1ms"),
        ("seed = 7", "seed = 7\nfuzz = { faults = [\"lost-frame\"] }", 4, "nothing to hit"),
    ];
    for (from, to, line, help) in cases {
        let bench = with(from, to);
        for command in ["run s.toml", "check s.toml"] {
            let call = bench
                .call(command)
                .exits(2)
                .says(&format!("s.toml:{line}:"))
                .says(help)
                .says("help: ");
            let offending = bench.read("s.toml").lines().nth(line - 1).unwrap().to_owned();
            assert!(call.stdout.is_empty() && call.stderr.contains(&offending), "{to}: {call:?}");
        }
    }
}

#[test]
fn a_wrong_call_exits_with_2() {
    let bench = bench!();
    for arguments in [
        "run",
        "run missing.toml",
        "run .",
        "run example:none",
        "run example:forward-recovery --duration 5",
        "run example:forward-recovery --bless",
        "registers X20XX",
        "examples none",
        "fly",
    ] {
        assert!(!bench.call(arguments).exits(2).stderr.is_empty(), "{arguments}");
    }
}

#[test]
fn check_explains_doubtful_settings_and_passes() {
    let cases = [
        ("[x2x]", "[controller]\ntask_cycle = \"4ms\"\n[x2x]", "set `ForwardDelay = 3000`"),
        ("[x2x]", "[controller]\ntask_cycle = \"2500us\"\n[x2x]", "use 2ms or 3ms"),
        ("Forward = 5", "Forward = 7", "is no faster than 5"),
        ("phyMode = 2, ", "", "set `phyMode = 2`"),
        ("phyMode = 2", "phyMode = 2, hssXOn = 17", "needs both characters"),
        ("phyMode = 2", "phyMode = 2, rxCto = 0, rxEomSize = 0", "nothing ends a received frame"),
        ("\"203ms\"", "\"203s\"", "this never happens"),
        ("function_model", "driver = { round_trip = 3 }\nfunction_model", "a round trip takes 5"),
    ];
    for (from, to, advice) in cases {
        let bench = with(from, to);
        bench.call("check s.toml").exits(0).says("warning: ").says(advice);
        bench.call("check --strict s.toml").exits(1);
    }
    bench!()
        .call("check --strict example:forward-recovery")
        .exits(0)
        .says("9 bytes in, 9 out, round trip 5");
}

#[test]
fn a_name_with_any_letters_may_be_written_in_any_case() {
    bench!()
        .write(
            "s.toml",
            "format = 1\nduration = '1s'\npowerlink = { cycle = '1ms' }
            module = [
              { name = 'Süd', type = 'X20BC0083', node = 1 },
              { name = 'Ölwanne', type = 'X20AI2438', behind = 'SÜD' },
            ]
            device = [{ name = 'Füllung', type = 'current-source', port = 'ölwanne.1', current = '4mA' }]
            fault = [{ type = 'lost-cycle', link = 'SÜD', at = '900ms' }]
            expect = [
              { signal = 'FÜLLUNG.current', equals = '5mA' },
              { signal = 'SÜD.NmtState', equals = 'OPERATIONAL' },
            ]",
        )
        .call("sweep s.toml --vary FÜLLUNG.current=5mA --vary ölwanne.Samplerate_1=96 --seeds 1")
        .exits(0)
        .says("1 passed");
}

#[test]
fn a_link_takes_253_stations_and_a_module_30_bytes() {
    let bench = bench!();
    bench
        .write("s.toml", x2xsim_tests::serial_rack(0, 254, "1s"))
        .call("check s.toml")
        .exits(2)
        .says("at most 253 stations");
    let cyclic: Vec<_> = (1..=8).map(|node| format!("'PvInput01_{node:02}'")).collect();
    let text = format!(
        "format = 1\nduration = '1s'\n[[module]]\nname = 'ai'\ntype = 'X20AI2438'\ncyclic = [{}]\n",
        cyclic.join(", ")
    );
    bench.write("s.toml", text).call("check s.toml").exits(2).says("the input image has 32 bytes");
}

#[test]
fn an_example_can_be_listed_printed_and_piped_into_a_run() {
    let bench = bench!();
    assert_eq!(bench.call("examples").exits(0).stdout.lines().count(), EXAMPLES.len());
    bench.write("s.toml", bench.call("examples forward-recovery").exits(0).stdout);
    assert_eq!(bench.read("s.toml"), recovery());
    Call::of(
        bench.command(&["run", "-"]).stdin(std::fs::File::open(bench.path("s.toml")).unwrap()),
    )
    .exits(0)
    .says("passed");
}

#[test]
fn registers_shows_the_data_sheets_rows() {
    let listing =
        bench!().call("registers x20cs1020 --function-model bus-controller").exits(0).stdout;
    let row = |name: &str| {
        listing
            .lines()
            .map(|line| line.split_whitespace().take(5).collect::<Vec<_>>())
            .find(|row| row.get(1) == Some(&name))
    };
    assert_eq!(row("phyBaud_CANIO").unwrap(), ["268", "phyBaud_CANIO", "UDINT", "write", "57600"]);
    assert_eq!(row("txEomChar3").unwrap(), ["382", "txEomChar3", "UINT", "write", "65535"]);
    assert!(row("RxByte7").is_some() && row("RxByte8").is_none());
}

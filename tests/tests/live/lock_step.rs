//! The lines of lock-step control, and the clock.

use std::time::{Duration, Instant};

use serde_json::json;
use x2xsim_tests::{Call, bench};

use crate::server::Server;
use crate::{echoing, example};

#[test]
fn a_line_writes_steps_and_reads() {
    let bench = bench!();
    let line =
        r#"{"write": {"ao.AnalogOutput01": 16384}, "step": 500, "read": ["AI.analoginput01"]}"#;
    // With a byte-order mark, a Windows line end, and none at all.
    bench.write("plant.toml", example("plant")).write("in", format!("\u{feff}{line}\r\n{{}}"));
    let mut command = bench.command(&["serve", "plant.toml", "--stdio"]);
    let call = Call::of(command.stdin(std::fs::File::open(bench.path("in")).unwrap())).exits(0);
    assert_eq!(
        call.stdout,
        "{\"time_ns\": 500000000, \"values\": {\"AI.analoginput01\": 12000}}\n\
         {\"time_ns\": 500000000, \"values\": {}}\n"
    );
    call.says("500ms in 500 task cycles");
}

#[test]
fn a_message_comes_back_once() {
    let mut server = Server::start(&echoing(), "--stdio");
    server.ask(json!({ "step": 100 }));
    let answer = server.ask(json!({ "send": "com", "text": "Hi", "step": 100 }));
    assert_eq!(answer["received"], json!({ "com": ["4869"] }));
    assert_eq!(server.ask(json!({ "step": 100 })), json!({ "time_ns": 300_000_000, "values": {} }));
}

#[test]
fn a_fetch_takes_bus_cycles_and_fails_without_the_module() {
    let mut server = Server::start(&example("plant"), "--stdio");
    server.ask(json!({ "step": 200 }));
    let fetch = json!({ "fetch": ["ai.PvNodeFound01"], "step": 1, "read": ["ai.PvNodeFound01"] });
    let first = server.ask(fetch.clone());
    assert_eq!((&first["values"]["ai.PvNodeFound01"], first.get("fetched")), (&json!(0), None));
    assert_eq!(server.ask(json!({ "step": 20 }))["fetched"], json!({ "ai.PvNodeFound01": 0 }));

    let fault = json!({ "type": "module-pulled", "module": "ai", "for": "1s" });
    server.ask(json!({ "fault": fault, "step": 20 }));
    server.ask(fetch);
    assert_eq!(server.ask(json!({ "step": 20 }))["fetched"], json!({ "ai.PvNodeFound01": null }));
    server.finish_and_replay();
}

#[test]
fn an_unmapped_register_is_written_acyclically() {
    let mut server = Server::start(&echoing(), "--stdio");
    server.ask(json!({ "step": 100 }));
    let line = json!({ "write": { "com.rxCto": 9 }, "step": 1, "read": ["com.rxCto"] });
    assert_eq!(server.ask(line)["values"]["com.rxCto"], 4);
    assert_eq!(server.ask(json!({ "step": 20, "read": ["com.rxCto"] }))["values"]["com.rxCto"], 9);
}

#[test]
fn a_bad_line_is_explained_and_changes_nothing() {
    let good = r#""write": {"ao.AnalogOutput01": 9}, "send": "com", "text": "x", "step": 5"#;
    let with = |rest: &str| format!("{{{good}, {rest}}}").into_bytes();
    let deep = format!(r#""set": {{"level.current": {}1{}}}"#, "[".repeat(50), "]".repeat(50));
    let cases = [
        (b"".to_vec(), "not a JSON object"),
        (b"[1]".to_vec(), "not a JSON object"),
        (b"{\"step\": 1".to_vec(), "not JSON"),
        (b"{\"step\": \"\xff\"}".to_vec(), "not UTF-8"),
        (vec![b' '; 3 << 20], "too long"),
        (br#"{"step": -1}"#.to_vec(), "not a number of task cycles"),
        (br#"{"step": 1e30}"#.to_vec(), "lead too far"),
        (br#"{"write": {"ao.AnalogOutput01": 70000}}"#.to_vec(), "cannot be 70000"),
        (br#"{"write": {"ao.AnalogOutput01": null}}"#.to_vec(), "cannot be null"),
        (br#"{"write": {"ai.AnalogInput01": 1}}"#.to_vec(), "can only be read"),
        (br#"{"write": {"a.b": 1, "a.b": 2}}"#.to_vec(), "given twice"),
        (br#"{"text": "x"}"#.to_vec(), "goes nowhere"),
        (with(r#""step": 1"#), "duplicate field `step`"),
        (with(r#""raed": []"#), "did you mean `read`?"),
        (with(r#""read": "ai.ModuleOk""#), "expected a sequence"),
        (with(r#""read": ["ai.AnalogInput1"]"#), "did you mean `AnalogInput01`?"),
        (with(r#""fetch": ["ao.AnalogOutput01"]"#), "can only be written"),
        (with(r#""set": {"level.current": {"csv": "live.toml"}}"#), "cannot read a file"),
        (with(&deep), "nested too deeply"),
        (with(r#""fault": [{"type": "lost-cycle"}, {"type": "lost-cylce"}]"#), "did you mean"),
        (with(r#""fault": {"type": "lost-cycle", "at": "1ms"}"#), "has passed"),
        (with(r#""fault": {"type": "lost-cycle", "x\n[y]": 1}"#), "unknown key"),
    ];
    let run = |cases: &[(Vec<u8>, &str)]| {
        let mut server = Server::start(&example("plant"), "--stdio");
        server.ask(json!({ "write": { "ao.AnalogOutput01": 1 }, "step": 100 }));
        for (line, cause) in cases {
            let answer = server.stdio.ask_text(line);
            assert!(
                answer["error"].as_str().is_some_and(|own| own.contains(cause)),
                "{cause}: {answer}"
            );
        }
        server.ask(json!({ "step": 100 }));
        (server.finish().exits(0).stdout, server.bench.read("rec.toml"))
    };
    assert_eq!(run(&cases), run(&[]));
}

#[test]
fn what_waits_for_the_bus_is_bounded() {
    let mut server = Server::start(&echoing(), "--stdio");
    let mut accepted = |line: serde_json::Value| {
        let line = line.to_string();
        (0..1000).take_while(|_| server.stdio.ask_text(&line).get("error").is_none()).count()
    };
    assert_eq!(accepted(json!({ "send": "com", "text": "x".repeat(4096) })), 256);
    assert_eq!(accepted(json!({ "fetch": vec!["com.ErrorByte"; 128] })), 16_384 / 128 - 2);
    assert_eq!(server.ask(json!({ "step": 1 }))["time_ns"], 1_000_000);
}

#[test]
fn a_broken_expectation_sets_the_exit_status() {
    let scenario = echoing() + "[[expect]]\nsignal = 'com.ModuleOk'\nequals = 1\nfrom = '100ms'\n";
    let mut server = Server::start(&scenario, "--stdio");
    let fault = json!({ "type": "module-pulled", "module": "com", "at": "150ms", "for": "10ms" });
    server.ask(json!({ "fault": fault, "step": 200, "quit": true }));
    server.wait().exits(1);
    server.bench.call("run rec.toml").exits(1).says("com.ModuleOk");
}

#[test]
fn the_report_shows_all_of_a_run_that_goes_beyond_its_duration() {
    let mut server = Server::start(&echoing(), "--stdio --duration 1s --report r.html");
    let fault = json!({ "type": "lost-cycle", "at": "50s" });
    server.ask(json!({ "fault": fault, "step": 100_000 }));
    server.finish().exits(0);
    let html = server.bench.read("r.html");
    let timeline = &html[html.find("<svg").unwrap()..html.find("</svg>").unwrap() + "</svg>".len()];
    let timeline = roxmltree::Document::parse(timeline).unwrap();
    let x = |node: Option<roxmltree::Node>| -> i32 {
        node.unwrap().attribute("x").unwrap().parse().unwrap()
    };
    let label = |text| {
        timeline.descendants().find(|node| node.text().is_some_and(|own| own.trim() == text))
    };
    let hit = timeline.descendants().find(|node| node.attribute("fill") == Some("#C62828"));
    assert!((x(hit) - (x(label("0s")) + x(label("100s"))) / 2).abs() <= 1);
}

#[test]
fn a_run_does_not_get_ahead_of_the_clock() {
    let started = Instant::now();
    let mut server = Server::start(&echoing(), "--speed 10 --duration 3s");
    let call = server.finish_and_replay().says("behind the clock");
    assert!(started.elapsed() >= Duration::from_millis(300));
    assert_eq!(call.json()["simulated_ns"], 3_000_000_000_u64);
}

#[test]
fn a_step_after_a_pause_takes_its_time() {
    let mut server = Server::start(&echoing(), "--stdio --speed 2");
    server.ask(json!({ "step": 1 }));
    std::thread::sleep(Duration::from_millis(800));
    let started = Instant::now();
    assert_eq!(server.ask(json!({ "step": 1000 }))["time_ns"], 1_001_000_000);
    assert!(started.elapsed() >= Duration::from_millis(250));
}

#[test]
fn a_run_that_cannot_keep_up_says_so() {
    let busy = x2xsim_tests::serial_rack(1, 0, "100d");
    Server::start(&busy, "--speed 1e9").read_log_until("lower --speed\n");
}

#[cfg(unix)]
#[test]
fn a_signal_finishes_the_files_whatever_the_client_is_doing() {
    use std::io::Write;
    let busy = echoing() + "[[traffic]]\nmodule = 'com'\nsize = 5\nevery = '50ms'\n";
    let unread = json!({ "read": vec!["com.ModuleOk"; 20_000] }).to_string() + "\n";
    let endless = "{\"step\": 1000000000000}\n";
    for (signal, line) in [("INT", ""), ("TERM", ""), ("INT", endless), ("INT", &unread)] {
        let mut server = Server::start(&busy, "--stdio --speed 100");
        server.ask(json!({ "step": 200 }));
        server.stdio.input.write_all(line.as_bytes()).unwrap();
        std::thread::sleep(Duration::from_millis(100));
        server.signal(signal);
        let started = Instant::now();
        while !server.bench.path("rec.toml").exists() {
            assert!(started.elapsed() < crate::server::PATIENCE);
            std::thread::sleep(Duration::from_millis(10));
        }
        server.wait().exits(0);
        server.bench.call("run rec.toml --golden live.csv").exits(0);
    }
}

//! `run --report`.

use std::process::Command;

use x2xsim_scenarios::examples::EXAMPLES;
use x2xsim_tests::{Bench, Call, bench, example_text, serial_rack};

const MARKUP: &str = "</pre></svg><img src=x><script>document.title=1</script>";

fn recovery() -> &'static str {
    example_text("forward-recovery")
}

fn report(scenario: &str, flags: &str, status: i32) -> String {
    let bench = bench!();
    bench
        .write("s.toml", scenario)
        .call(&format!("run s.toml --report r.html{flags}"))
        .exits(status);
    bench.read("r.html")
}

#[track_caller]
fn assert_has(html: &str, texts: &[&str]) {
    texts.iter().for_each(|text| assert!(html.contains(text), "the report has no {text:?}"));
}

/// Markup in a comment, a message and an expectation that is broken.
fn with_markup() -> String {
    let text = recovery()
        .replace("Forward keeps five sequences in flight, and recovers a loss.", &MARKUP[12..]);
    format!("# {MARKUP}\n{text}[[expect]]\nreceived = 'com'\ntext = '{MARKUP}'\nby = '1s'\n")
}

#[test]
fn a_report_shows_verdict_topology_faults_figures_and_the_recovery() {
    let html = report(recovery(), "", 0);
    assert_has(&html, &["<title>passed", "arrived at 237ms", "X20CS1020", "serial-echo at com"]);
    assert_has(&html, &["checksum-output at com (1\u{d7})", "com output, latency: 21 messages"]);
    assert_has(&html, &["com output: a resend, in cycle 211", "RESENDS 4", "06 73 20 66 69 76 65"]);
    assert!(html == report(recovery(), " --no-skip", 0));
}

#[test]
fn a_message_that_stopped_long_before_the_end_has_its_ladder() {
    // The cable is disturbed for so long that all that a stream remembers is its lost transfers.
    let stalled = recovery()
        .replace("cycle = \"1ms\"", "cycle = '1ms'\ntolerance = 5000")
        .replace("at = \"203ms\"", "at = '203ms'\nfor = 'forever'");
    let html = report(&stalled, "", 1);
    assert_has(&html, &["<title>FAILED", "last movement of an undelivered message, in cycle 206"]);
    assert_has(&html, &["sequence 4 is not acknowledged", "takes 3", "expectation in line"]);
}

#[test]
fn a_difference_from_the_golden_trace_fails_the_report() {
    let bench = bench!();
    bench.call("run example:forward-recovery --golden g.csv --bless").exits(0);
    bench.call("run example:forward-recovery --seed 8 --report r.html --golden g.csv").exits(1);
    assert_has(&bench.read("r.html"), &["<title>FAILED", "g.csv"]);
}

#[test]
fn a_peak_of_one_cycle_in_a_month_is_not_thinned_away() {
    let html = report(
        "format = 1\nduration = '30d'\nx2x = { cycle = '1ms' }
        module = [{ name = 'com', type = 'X20CS1020', registers = { phyMode = 2, InputMTU = 7, OutputMTU = 7 } }]
        action = [
          { at = '1000000s', write = { 'com.ErrorQuitByte' = 1 } },
          { at = '1000000.001s', write = { 'com.ErrorQuitByte' = 15 } },
          { at = '1000000.002s', write = { 'com.ErrorQuitByte' = 0 } },
        ]
        fault = [{ type = 'lost-cycle', at = '20d' }]",
        "",
        0,
    );
    let picture = |text: &str| {
        let svg = html.split("<svg").find(|svg| svg.split("</svg>").next().unwrap().contains(text));
        format!("<svg{}</svg>", svg.expect(text).split("</svg>").next().unwrap())
    };
    let plot = picture("com.ErrorQuitByte: 0 to 15 (written)");
    let plot = roxmltree::Document::parse(&plot).unwrap();
    let curve = plot.descendants().rfind(|node| node.has_tag_name("polyline")).unwrap();
    let points = curve.attribute("points").unwrap().split_whitespace();
    let heights: Vec<i32> =
        points.map(|point| point.split_once(',').unwrap().1.parse().unwrap()).collect();
    assert!(heights.iter().max().unwrap() - heights.iter().min().unwrap() > 80, "{heights:?}");
    assert!(picture("lost-cycle at x2x (1").contains("fill=\"#C62828\""));
}

#[test]
fn a_field_value_stands_beside_its_register_at_both_ends_of_a_wire() {
    let html = report(example_text("osp-fallback"), "", 0);
    for register in ["ai.AnalogInput01: ", "ao.AnalogOutput01: "] {
        let pair = html.split("<div class=pair>").find(|pair| pair.contains(register));
        assert!(pair.expect(register).contains("loop.current: "), "{register}");
    }
}

#[test]
fn a_plot_does_not_show_the_zeros_of_an_image_that_was_never_filled() {
    let html = report(example_text("hart-loop"), "", 0);
    assert_has(&html, &["ai.PvInput01_01: 5\n", "level.current: 11 to 13 mA"]);
}

#[test]
fn the_report_of_a_full_rack_stays_under_5_mb() {
    let mut rack = serial_rack(253, 0, "600ms").replace("400us", "4ms").replace("0.005", "0.05");
    for number in 1..=253 {
        rack += &format!("[[expect]]\nreceived = 'com{number}'\ntext = '{}'\n", "<&>".repeat(2000));
    }
    let html = report(&rack, "", 1);
    assert!(html.len() < 5_000_000, "{} bytes", html.len());
    assert_has(&html, &["Left out to keep the file small", "id=ladders", "id=details"]);
}

#[test]
fn names_and_payloads_stay_text() {
    let html = report(&with_markup(), "", 1);
    assert!(!html.contains("<script") && !html.contains("<img"));
    assert_has(&html, &["message 1: 44 bytes &quot;&lt;img src=x&gt;", "default-src 'none'"]);
}

/// Runs in a copy of a report, and lists what is wrong with the page that the browser made of it.
const INSPECTION: &str = r#"<script>
const problems = [];
document.querySelectorAll("details").forEach(fold => fold.open = true);
if (document.querySelectorAll("script, img, link, iframe, [src]").length != 1) problems.push("foreign elements");
if (document.documentElement.scrollWidth > innerWidth) problems.push("the page is too wide");
for (const link of document.querySelectorAll("a")) if (!document.querySelector(link.hash)) problems.push(link.href);
for (const picture of document.querySelectorAll("svg")) {
  const frame = picture.getBoundingClientRect();
  if (frame.width < 300 || frame.height < 40) problems.push("a picture is too small");
  const texts = [...picture.querySelectorAll("text")].map(text => [text.textContent.trim(), text.getBoundingClientRect()]);
  texts.forEach(([text, a], place) => {
    if (a.left < frame.left - 1 || a.right > frame.right + 1) problems.push("cut off: " + text);
    for (const [other, b] of texts.slice(0, place))
      if (a.left + 1 < b.right && b.left + 1 < a.right && a.top + 4 < b.bottom && b.top + 4 < a.bottom) problems.push(text + " covers " + other);
  });
}
document.body.textContent = ["RESULT", document.getElementById("result").textContent, document.querySelectorAll("svg").length > 0, ...problems, "END"].join("|");
</script>"#;

fn inspect_in_chromium(bench: &Bench, html: &str) -> String {
    bench.write("page.html", html.replacen("Content-Security-Policy", "none", 1) + INSPECTION);
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
    ]);
    chromium.args(["--disable-background-networking", "--disable-component-update"]);
    // Chromium refuses to start as root with its sandbox on.
    let is_root = cfg!(unix) && Call::of(Command::new("id").arg("-u")).stdout.trim() == "0";
    chromium.args(is_root.then_some("--no-sandbox")).args(["--window-size=1280,900", "--dump-dom"]);
    let profile = tempfile::tempdir().unwrap();
    chromium
        .arg(format!("--user-data-dir={}", profile.path().display()))
        .arg(bench.path("page.html"));
    let page = Call::of(&mut chromium).exits(0).stdout;
    let result = page.split_once("<body>RESULT|").and_then(|(_, rest)| rest.split_once("|END"));
    result.expect("the inspection has run").0.to_owned()
}

#[test]
#[ignore = "needs chromium"]
fn chromium_shows_the_report_of_every_example_without_cut_or_covered_text() {
    let bench = bench!();
    let mut pages = vec![("markup", report(&with_markup(), "", 1), "FAILED|true")];
    pages.extend(
        EXAMPLES.iter().map(|example| (example.name, report(example.text, "", 0), "passed|true")),
    );
    let problems = pages.iter().filter_map(|(name, html, expected)| {
        assert!(html.len() < 5_000_000, "{name}");
        let result = inspect_in_chromium(&bench, html);
        (result != *expected).then(|| format!("{name}: {result}"))
    });
    assert_eq!(problems.collect::<Vec<_>>(), [""; 0]);
}

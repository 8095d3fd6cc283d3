//! `run --ladder`. The expected cycles follow from the protocol: an image that is written in cycle n
//! crosses the bus in n + 1 and is read in n + 2, and a resend comes a round trip after the last send.

use x2xsim_tests::bench;

/// Ten sequences from cycle 200 on, with one transfer lost.
fn disturbed(forward: u8, direction: &str, at: &str) -> String {
    format!(
        "format = 1\nduration = '1s'\nx2x = {{ cycle = '1ms' }}
        module = [{{ name = 'com', type = 'X20CS1020', registers = {{ phyMode = 2, InputMTU = 7, OutputMTU = 7, Forward = {forward} }} }}]
        action = [{{ at = '200ms', send = 'com', text = '{}' }}]
        fault = [{{ type = 'checksum', module = 'com', direction = '{direction}', at = '{at}' }}]",
        "abcdef".repeat(10)
    )
}

fn ladder(scenario: &str, span: &str) -> String {
    bench!().write("s.toml", scenario).call(&format!("run s.toml --ladder {span}")).exits(0).stdout
}

/// The cycles of the lines that have `text`.
fn cycles(ladder: &str, text: &str) -> Vec<u64> {
    let lines = ladder.lines().filter(|line| line.contains(text));
    lines.filter_map(|line| line.split_whitespace().next()?.parse().ok()).collect()
}

#[test]
fn a_lost_sequence_is_followed_by_ignored_ones_and_a_resend() {
    let ladder = ladder(&disturbed(5, "output", "203ms"), "200..230");
    assert_eq!(cycles(&ladder, "sends "), [200, 201, 202, 203, 204, 205, 206, 216, 217, 218]);
    assert_eq!(cycles(&ladder, "---4--X"), [202]);
    assert_eq!(cycles(&ladder, "output lost"), [203]);
    assert_eq!(cycles(&ladder, "....>"), [203, 204, 205, 206]);
    assert_eq!(cycles(&ladder, "RESENDS"), [211, 212, 213, 214, 215]);
    assert_eq!(cycles(&ladder, "reads ack"), [204, 205, 215, 216, 217, 218, 219, 220, 221, 222]);
    assert_eq!(cycles(&ladder, "delivered: 60 bytes"), [220]);
    assert_eq!(cycles(&ladder, "86 61 62 63 64 65 66"), [218]);
    assert!(ladder.contains("com input, task cycles 200 to 230: nothing is sent"));
}

#[test]
fn a_lost_acknowledgment_is_covered_by_the_next() {
    let ladder = ladder(&disturbed(5, "input", "203ms"), "com=200..230");
    assert_eq!(cycles(&ladder, "X--2---"), [202]);
    assert_eq!(cycles(&ladder, "reads ack 3")[0], 205);
    assert_eq!(cycles(&ladder, "RESENDS"), [0; 0]);
}

#[test]
fn a_sequence_that_stays_on_the_mtu_is_late_and_not_lost() {
    let ladder = ladder(&disturbed(1, "output", "201ms"), "200..205");
    assert_eq!(cycles(&ladder, "---2---->"), [200]);
    assert_eq!(cycles(&ladder, "takes 2"), [203]);
}

#[test]
fn the_fate_of_the_last_sequence_shown_is_known() {
    assert_eq!(cycles(&ladder(&disturbed(5, "output", "203ms"), "202..202"), "--X"), [202]);
}

#[test]
fn the_handshake_shows_and_quiet_cycles_are_folded() {
    let ladder = ladder(&disturbed(5, "output", "900ms"), "0..200");
    for step in ["counter 1, SyncBit 0", "counter 1, SyncBit 1", "synchronised", "quiet cycles"] {
        assert!(ladder.contains(step), "no {step} in\n{ladder}");
    }
}

#[test]
fn a_span_without_end_is_cut() {
    let call =
        bench!().call("run example:throughput --duration 60s --ladder 0..18446744073709551615");
    assert!(call.exits(0).says("The ladder is cut at").stdout.len() < 10_000_000);
}

#[test]
fn a_wrong_span_is_refused_before_the_run() {
    let bench = bench!();
    for (span, problem) in [
        ("200", "as in 200..220"),
        ("200ms..220ms", "task cycle"),
        ("9..3", "write 3..9"),
        ("2000..2010", "which is 1999"),
        ("con=1..2", "did you mean `com`?"),
        ("1..2 --json", "cannot be used with"),
    ] {
        bench.call(&format!("run example:forward-recovery --ladder {span}")).exits(2).says(problem);
    }
}

//! Flatstream through the whole simulator.

use x2xsim_scenarios::Time;
use x2xsim_tests::{Recording, scenario};

const MS: Time = Time::from_millis(1);

fn link(top: &str, registers: &str, module: &str, rest: &str) -> String {
    format!(
        "format = 1\nduration = '3s'\n{top}\n[x2x]\ncycle = '1ms'\n[[module]]\nname = 'com'\ntype = 'X20CS1020'\n{module}\n\
         registers = {{ phyMode = 2, phyBaud = 115200, InputMTU = 7, OutputMTU = 7, {registers} }}\n{rest}"
    )
}

fn send(at: &str, bytes: usize) -> String {
    format!("[[action]]\nat = '{at}'\nsend = 'com'\ntext = '{}'\n", "x".repeat(bytes))
}

const ECHO: &str = "[[device]]\nname = 'plug'\ntype = 'serial-echo'\nport = 'com'\n";

/// The cycles in which the counter in `register` changed, from 200 ms on.
fn counter_changes(recording: &Recording, register: &str) -> Vec<u64> {
    let counter = |cycle| recording.value_at(register, MS * cycle) as u8 & 7;
    (200..3000).filter(|&cycle| counter(cycle) != counter(cycle - 1)).collect()
}

#[test]
fn recovery_follows_the_vectors_cycle_by_cycle() {
    let vectors = [
        ("", 0, "234567012333333333333333", "111123456701233333333333"),
        ("input", 3, "234566701233333333333333", "111113456670123333333333"),
        ("output", 3, "234567000004567012333333", "111123333333333456701233"),
        ("output", 9, "234567012333332333333333", "111123456701111111233333"),
    ];
    for (direction, cycle, counters, acknowledgments) in vectors {
        let fault = format!(
            "[[fault]]\ntype = 'checksum'\nmodule = 'com'\ndirection = '{direction}'\nat = '{}ms'\n",
            200 + cycle
        );
        let recording = Recording::passing(&link(
            "",
            "Forward = 5",
            "",
            &(send("200ms", 60) + if direction.is_empty() { "" } else { &fault }),
        ));
        let row = |register, shift: u8| -> String {
            (200..224)
                .map(|cycle| {
                    (recording.value_at(register, MS * cycle) as u8 >> shift & 7).to_string()
                })
                .collect()
        };
        assert_eq!(row("com.OutputSequence", 0), counters, "{direction} {cycle}");
        assert_eq!(row("com.InputSequence", 4), acknowledgments, "{direction} {cycle}");
    }
}

#[test]
fn a_recovery_is_counted_and_timed() {
    let fault =
        "[[fault]]\ntype = 'checksum'\nmodule = 'com'\ndirection = 'output'\nat = '203ms'\n";
    let summary =
        Recording::passing(&link("", "Forward = 5", "", &(send("200ms", 60) + fault))).summary;
    let output = &summary.streams[0].output;
    // In the vector the acknowledgment stands from cycle 5 to 15, and the last sequence is written in 18.
    assert_eq!((output.resends, output.resent_sequences, output.recovery.max), (1, 5, MS * 10));
    assert_eq!((output.messages, output.bytes, output.latency.max), (1, 60, MS * 20));
}

#[test]
fn both_ends_take_the_cycles_of_the_table_on_x2x_link_and_behind_powerlink() {
    let powerlink = (
        "powerlink = { cycle = '1ms' }\n[[module]]\nname = 'rack'\ntype = 'X20BC0083'\nnode = 1",
        "behind = 'rack'",
    );
    for ((top, module), expected) in [
        (("", ""), [700, 350, 232, 175, 140, 140, 140]),
        (powerlink, [980, 490, 324, 245, 196, 163, 140]),
    ] {
        for (forward, cycles) in (1..).zip(expected) {
            let registers = format!("Forward = {forward}, rxEomSize = 4096");
            let recording = Recording::passing(&link(
                top,
                &registers,
                module,
                &(send("800ms", 6 * 141) + ECHO),
            ));
            for register in ["com.OutputSequence", "com.InputSequence"] {
                let mut changes = counter_changes(&recording, register);
                changes.retain(|&cycle| cycle >= 800);
                assert_eq!(
                    (changes.len(), changes[140] - changes[0]),
                    (141, cycles),
                    "{register}, Forward {forward}"
                );
            }
        }
    }
}

#[test]
fn forward_delay_spaces_the_modules_sequences() {
    for (delay, cycles) in [(0, 1), (999, 1), (1000, 2), (2500, 3)] {
        let recording = Recording::passing(&link(
            "",
            &format!("Forward = 5, ForwardDelay = {delay}"),
            "",
            &(send("200ms", 24) + ECHO),
        ));
        let changes = counter_changes(&recording, "com.InputSequence");
        assert_eq!(
            changes.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>(),
            [cycles; 3],
            "{delay} µs"
        );
    }
}

#[test]
fn a_slow_task_needs_forward_delay_and_check_says_which() {
    for task in 2..=9 {
        let with = |delay| {
            link(
                &format!("controller = {{ task_cycle = '{task}ms' }}"),
                &format!("Forward = 5, ForwardDelay = {delay}"),
                "",
                &(send("200ms", 60) + ECHO),
            )
        };
        let (careless, advised) = (with(0), with((task - 1) * 1000));
        assert!(
            scenario(&careless).warnings()[0]
                .brief()
                .contains(&format!("ForwardDelay = {}", (task - 1) * 1000))
        );
        assert!(scenario(&advised).warnings().is_empty());
        let [careless, advised] =
            [careless, advised].map(|text| Recording::passing(&text).summary.streams.remove(0));
        assert!(
            careless.input.resends > 0 && careless.input.messages == 1,
            "{task} ms: {careless:?}"
        );
        assert_eq!(
            (advised.input.resends, advised.output.resends, advised.input.messages),
            (0, 0, 1),
            "{task} ms"
        );
    }
}

#[test]
fn a_slow_line_holds_the_controller_back_and_loses_nothing() {
    let text =
        link("", "Forward = 5, rxEomSize = 1000", "", &(send("100ms", 4096).repeat(3) + ECHO))
            .replace("MTU = 7", "MTU = 27");
    let recording = Recording::passing(&text);
    assert_eq!(recording.messages("com").concat(), [b'x'; 3 * 4096]);
    // The third message fits when the line has taken the second: 2 × 4096 characters of 11 bits.
    assert!(recording.summary.streams[0].output.latency.max > MS * 782);
}

#[test]
fn a_slow_program_holds_the_module_back() {
    let traffic =
        "[[traffic]]\nmodule = 'com'\nsize = 10\nevery = '10ms'\nfrom = '100ms'\ncount = 20\n";
    let recording = Recording::passing(&link(
        "",
        "Forward = 5",
        "driver = { read_every = '100ms' }",
        &format!("{ECHO}{traffic}"),
    ));
    let times: Vec<_> = recording.received("com").into_iter().map(|(time, _)| time).collect();
    assert_eq!(times.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>(), [MS * 100; 19]);
}

#[test]
fn after_an_outage_repeats_and_losses_are_counted() {
    // The message is with the module in cycle 202, and its acknowledgment would cross in 203.
    let fault = "[[fault]]\ntype = 'module-restart'\nmodule = 'com'\nat = '203ms'\n";
    let text =
        link("", "Forward = 5", "", &(send("200ms", 6) + ECHO + fault)).replace("115200", "9600");
    let recording = Recording::passing(&text);
    let output = &recording.summary.streams[0].output;
    assert_eq!((output.messages, output.duplicates, output.lost, output.resyncs), (1, 1, 1, 1));
    assert_eq!(recording.messages("com"), [b"xxxxxx"]);
}

#[test]
fn without_a_driver_the_scenario_works_the_registers_itself() {
    let write = |at, values| format!("[[action]]\nat = '{at}ms'\nwrite = {{ {values} }}\n");
    let steps = [
        write(100, "com.OutputSequence = 1"),
        write(110, "com.OutputSyncBit = 1"),
        write(120, "com.TxByte1 = 0x82, com.TxByte2 = 72, com.TxByte3 = 105"),
        write(130, "com.OutputSequenceCounter = 2"),
    ];
    let meter = "[[device]]\nname = 'meter'\ntype = 'serial-script'\nport = 'com'\n";
    let recording = Recording::passing(&link("", "", "driver = 'none'", &(steps.concat() + meter)));
    // The module acts on the counter alone, never on changed bytes.
    assert_eq!(recording.changes("meter.bytes_received"), [(Time::ZERO, "0"), (MS * 133, "2")]);
    assert_eq!(recording.value_at("com.InputSequence", MS * 134) as u8 >> 4, 0xa);
}

#[test]
fn a_message_that_waits_at_the_end_is_located() {
    let blocked =
        link("", "hshTxF = 1", "", &send("100ms", 3000).repeat(2)).replace("MTU = 7", "MTU = 27");
    let waiting = Recording::passing(&blocked).summary.streams.remove(0).output.waiting.unwrap();
    assert_eq!(
        (waiting.messages, waiting.oldest, waiting.place.as_str()),
        (1, 2, "the module has no room for it yet")
    );
}

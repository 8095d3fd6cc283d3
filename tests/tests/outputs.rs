//! The files that `run` writes for other tools, and what happens when it cannot.

use std::collections::BTreeMap;
use std::io::Read;
use std::process::{Command, Stdio};

use pcap_file::pcapng::{Block, PcapNgReader};
use x2xsim_tests::{Call, bench, serial_rack};

/// The changes in a VCD by `scope.name`, with bits as a decimal number.
fn changes(vcd: &str) -> BTreeMap<String, Vec<(u64, String)>> {
    let (mut names, mut all) = (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new());
    let (mut scope, mut now) = ("", 0);
    for line in vcd.lines().filter(|line| !line.starts_with(' ')) {
        let mut add = |code: &str, value: String| {
            all.entry(String::clone(&names[code])).or_default().push((now, value));
        };
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["$scope", _, name, _] => scope = name,
            ["$var", _, _, code, name, _] => _ = names.insert(code, format!("{scope}.{name}")),
            _ if line.starts_with('$') => {}
            [time] if time.starts_with('#') => {
                let time = time[1..].parse().unwrap();
                assert!(time >= now, "time runs backwards at {time}");
                now = time;
            }
            [scalar] => add(&scalar[1..], scalar[..1].to_owned()),
            [bits, code] if bits.starts_with('b') => {
                add(code, u32::from_str_radix(&bits[1..], 2).unwrap().to_string());
            }
            [other, code] => add(code, other[1..].to_owned()),
            _ => panic!("{line}"),
        }
    }
    all
}

#[test]
fn a_waveform_has_what_the_trace_has_and_the_named_bits() {
    let bench = bench!();
    bench.call("run example:forward-recovery --vcd a.vcd --trace a.csv").exits(0);
    let (vcd, trace) = (changes(&bench.read("a.vcd")), bench.read("a.csv"));
    let traced = |signal: &str| -> Vec<(u64, String)> {
        let rows = trace.lines().map(|line| line.split(',').collect::<Vec<_>>());
        rows.filter(|row| row[2] == signal)
            .map(|row| (row[0].parse().unwrap(), row[3].into()))
            .collect()
    };
    for signal in ["com.ModuleOk", "com.OutputSequence", "com.RxByte7", "com.state"] {
        assert!(vcd[signal].len() > 1);
        assert_eq!(vcd[signal], traced(signal), "{signal}");
    }
    // The data sheet has InputSequenceAck in bits 4 to 6 of OutputSequence.
    let bits =
        |(time, value): (u64, String)| (time, (value.parse::<u8>().unwrap() >> 4 & 7).to_string());
    let mut acknowledgments: Vec<_> = traced("com.OutputSequence").into_iter().map(bits).collect();
    acknowledgments.dedup_by(|a, b| a.1 == b.1);
    assert_eq!(vcd["com.InputSequenceAck"], acknowledgments);
    let fault =
        [(0, "0"), (203_000_000, "1"), (204_000_000, "0")].map(|(at, on)| (at, on.to_owned()));
    assert_eq!(vcd["fault.com_checksum-output"], fault);
}

/// Two ports with different formats, each of which sends all byte values, seconds apart.
fn two_ports() -> String {
    let bytes = hex::encode((0..=255).collect::<Vec<u8>>());
    format!(
        "format = 1\nduration = '9s'\nx2x = {{ cycle = '1ms' }}
        module = [
          {{ name = 'a', type = 'X20CS1020', registers = {{ phyMode = 2, phyBaud = 115200, phyParity = 78, InputMTU = 7, OutputMTU = 7 }} }},
          {{ name = 'b', type = 'X20CS1020', registers = {{ phyMode = 2, phyBaud = 9600, phyParity = 69, InputMTU = 7, OutputMTU = 7 }} }},
        ]
        device = [{{ name = 'peer', type = 'serial-script', port = 'b', sends = [{{ at = '1s', every = '3s', text = 'ping' }}] }}]
        action = [
          {{ at = '3.2s', send = 'a', hex = '{bytes}' }},
          {{ at = '3.1s', send = 'b', hex = '{bytes}' }},
          {{ at = '8s', send = 'a', hex = '{bytes}' }},
        ]"
    )
}

#[test]
fn wires_are_the_same_with_and_without_skipping_and_keep_the_bit_time() {
    let bench = bench!();
    bench.write("s.toml", two_ports()).call("run s.toml --wires a.vcd").exits(0);
    bench.call("run s.toml --wires b.vcd --no-skip").exits(0);
    assert!(bench.read("a.vcd") == bench.read("b.vcd"));
    // The first byte is 0: its start bit and 8 data bits are low.
    let edges = &changes(&bench.read("a.vcd"))["wires.a.TxD"];
    assert_eq!((edges[0].0, &*edges[0].1), (0, "1"));
    assert_eq!(edges[2].0 - edges[1].0, 9_000_000_000 / 115_200);
}

#[test]
#[ignore = "needs sigrok-cli"]
fn sigrok_decodes_the_uart_wires_to_the_bytes_sent() {
    let bench = bench!();
    bench.write("s.toml", two_ports()).call("run s.toml --wires a.vcd").exits(0);
    let all: Vec<u8> = (0..=255).collect();
    for (decoder, sent) in [
        ("uart:rx=a.TxD:baudrate=115200", all.repeat(2)),
        ("uart:rx=b.TxD:baudrate=9600:parity=even", all.clone()),
        ("uart:rx=peer.TxD:baudrate=9600:parity=even", b"ping".repeat(3)),
    ] {
        let mut sigrok = Command::new("sigrok-cli");
        sigrok.arg("-i").arg(bench.path("a.vcd")).args([
            "-I",
            "vcd:downsample=1000",
            "-P",
            decoder,
        ]);
        let call = Call::of(sigrok.args(["-A", "uart=rx-data:rx-warnings:rx-parity-err"])).exits(0);
        let decoded: String = call.stdout.lines().map(|line| &line["uart-1: ".len()..]).collect();
        assert_eq!(decoded, hex::encode_upper(sent), "{decoder}");
    }
}

const NETWORK: &str = "format = 1\nduration = '5s'\npowerlink = { cycle = '2ms' }
    module = [
      { name = 'rack', type = 'X20BC0083', node = 1 },
      { name = 'com', type = 'X20CS1020', behind = 'rack', registers = { phyMode = 2, InputMTU = 7, OutputMTU = 7 } },
    ]
    traffic = [{ module = 'com', size = 20, every = '50ms' }]";

#[test]
fn a_capture_is_in_time_order_with_a_soc_in_each_cycle() {
    let bench = bench!();
    bench.write("s.toml", NETWORK).call("run s.toml --pcap a.pcapng").exits(0);
    let mut reader =
        PcapNgReader::new(std::fs::File::open(bench.path("a.pcapng")).unwrap()).unwrap();
    let mut frames = Vec::new();
    while let Some(block) = reader.next_block() {
        if let (Block::EnhancedPacket(packet), _) = block.unwrap() {
            frames.push((packet.timestamp.as_nanos(), packet.data[14]));
        }
    }
    assert!(format!("{:?}", reader.interfaces()).contains("IfName(\"powerlink\")"));
    assert!(frames.is_sorted_by_key(|(time, _)| time));
    assert!(
        frames.iter().any(|(time, _)| time % 1000 != 0),
        "the timestamps have lost their nanoseconds"
    );
    let socs: Vec<_> =
        frames.iter().filter(|&&(time, kind)| time >= 1_000_000_000 && kind == 1).collect();
    assert_eq!(socs.len(), 2000);
}

#[test]
fn an_output_without_content_says_so() {
    bench!()
        .call("run example:forward-recovery --pcap a.pcapng")
        .exits(0)
        .says("no POWERLINK or CAN frame");
}

#[test]
fn a_wrong_port_for_wav_is_refused_before_the_run() {
    let bench = bench!();
    for (request, problem) in [
        ("a.wav", "such as ai.1=hart.wav"),
        ("con=a.wav", "did you mean `com`?"),
        ("com.2=a.wav", "has one port"),
        ("com=a.wav", "HART"),
    ] {
        let call =
            format!("run example:forward-recovery --duration 300d --no-skip --wav {request}");
        bench.call(&call).exits(2).says(problem);
        assert!(!bench.path("a.wav").exists());
    }
}

#[test]
fn each_wav_spans_the_run_with_silence_between_its_own_tones() {
    let bench = bench!();
    let call = bench.call("run example:hart-loop --duration 3s --wav AI.1=a.wav --wav ai.2=b.wav");
    call.exits(0).says("no HART tone was sent at ai.2");
    let [busy, silent] = ["a.wav", "b.wav"].map(|name| {
        let bytes = std::fs::read(bench.path(name)).unwrap();
        let word = |at: usize| u32::from_le_bytes(bytes[at..at + 4].try_into().unwrap()) as usize;
        let (rate, data) = (word(24), &bytes[44..]);
        assert_eq!((word(40), data.len()), (2 * 3 * rate, 2 * 3 * rate), "{name}");
        // Whether each hundredth of a second has a sound.
        data.chunks(2 * (rate / 100))
            .map(|part| part.iter().any(|&byte| byte != 0))
            .collect::<Vec<_>>()
    });
    assert!(!silent.contains(&true));
    // The shortest request has 5 preambles and 5 more characters, of 11 bits at 1200 bit/s: 92 ms.
    let stretches: Vec<_> = busy.chunk_by(|a, b| a == b).collect();
    assert!(!busy[0] && stretches.len() > 4);
    assert!(stretches[..stretches.len() - 1].iter().all(|own| !own[0] || own.len() >= 9));
}

const FILE_FLAGS: [&str; 6] = ["--trace", "--report", "--vcd", "--wires", "--pcap", "--junit"];

#[test]
fn no_output_changes_the_result() {
    let bench = bench!();
    let plain = bench.write("s.toml", NETWORK).call("run s.toml --json").exits(0).stdout;
    let all: String = FILE_FLAGS.iter().map(|flag| format!(" {flag} out{flag}")).collect();
    assert_eq!(bench.call(&format!("run s.toml --json{all}")).exits(0).stdout, plain);
}

#[test]
fn no_output_replaces_the_scenario_or_another_output() {
    let bench = bench!();
    bench.write("s.toml", NETWORK);
    for flag in FILE_FLAGS {
        bench.call(&format!("run s.toml {flag} s.toml")).exits(2).says("is an input");
        bench.call(&format!("run s.toml {flag} no/such")).exits(2).says("cannot write no/such");
        bench.call(&format!("run s.toml {flag} x --golden x --bless")).exits(2).says("two outputs");
    }
    assert_eq!(bench.read("s.toml"), NETWORK);
    assert_eq!(std::fs::read_dir(bench.path(".")).unwrap().count(), 1);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_a_clear_error() {
    let bench = bench!();
    bench.write("s.toml", NETWORK);
    let runs = FILE_FLAGS.map(|flag| format!("run s.toml {flag}"));
    let sweeps =
        ["--csv", "--plot"].map(|flag| format!("sweep s.toml --vary seed=1 --seeds 1 {flag}"));
    for call in runs.iter().chain(&sweeps) {
        bench
            .call(&format!("{call} /dev/full"))
            .exits(2)
            .says("cannot write /dev/full: No space left");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_closed_pipe_ends_the_run_quietly() {
    let bench = bench!();
    bench.write("s.toml", NETWORK);
    let to_files = FILE_FLAGS.map(|flag| [flag, "/dev/stdout"]);
    for output in to_files.into_iter().chain([["--ladder", "0..5000"]]) {
        let mut command = bench.command(&["run", "s.toml", output[0], output[1]]);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let ending = child.wait_with_output().unwrap();
        assert_eq!(String::from_utf8_lossy(&ending.stderr), "", "{output:?}");
        assert!(matches!(ending.status.code(), Some(0 | 2)), "{output:?}");
    }
}

#[test]
#[ignore = "needs GNU time"]
fn ten_times_the_duration_takes_no_more_memory() {
    let bench = bench!();
    bench.write("rack.toml", serial_rack(2, 0, "1s")).write("network.toml", NETWORK);
    let runs =
        ["--trace x", "--report x", "--vcd x", "--wires x", "--junit x", "--ladder 0..999999999"];
    let calls = runs.map(|output| format!("run rack.toml {output}")).into_iter();
    for call in calls.chain(
        [
            "run network.toml --pcap x",
            "run example:hart-loop --wav ai.1=x",
            "sweep rack.toml --vary seed=1 --jobs 1",
        ]
        .map(String::from),
    ) {
        let [short, long] =
            ["10s", "100s"].map(|time| bench.peak_megabytes(&format!("{call} --duration {time}")));
        println!("{call}: {short:.1} MB, then {long:.1} MB");
        assert!(long < short * 1.1 + 1.5, "{call}");
    }
}

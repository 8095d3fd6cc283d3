//! The bridges, with plain sockets as their clients.

use std::io::{Read, Write};
use std::net::{TcpStream, UdpSocket};

use serde_json::json;
use x2xsim_tests::{bench, repository};

use crate::server::{PATIENCE, Server};
use crate::{bridged, example};

fn take(stream: &mut impl Read, size: usize) -> Vec<u8> {
    let mut bytes = vec![0; size];
    stream.read_exact(&mut bytes).unwrap();
    bytes
}

#[test]
fn only_serve_and_check_take_a_bridge() {
    let bench = bench!();
    bench.write("a.toml", bridged("serial-tcp"));
    for call in ["run a.toml", "fuzz a.toml", "sweep a.toml --vary seed=1,2"] {
        bench.call(call).exits(2).says("`pc` is a bridge").says("x2xsim serve");
    }
    let mut check = bench.command(&["check"]);
    let call = x2xsim_tests::Call::of(check.arg(repository("live-examples"))).exits(0);
    assert_eq!(call.stderr, "");
}

#[test]
fn check_warns_of_an_address_that_others_can_reach() {
    let warnings = |address: &str| {
        let text = format!("{}listen = '{address}'", bridged("serial-tcp"));
        x2xsim_tests::scenario(&text).warnings().iter().map(ToString::to_string).collect::<String>()
    };
    assert!(warnings("0.0.0.0:1").contains("no authentication"));
    assert!(warnings("[::]:1").contains("no authentication"));
    assert_eq!(["1", ":1", "localhost:1", "127.0.0.1:1", "[::1]:1"].map(warnings), [""; 5]);
}

#[test]
fn serial_bytes_take_the_time_of_the_line() {
    let mut server = Server::start(&bridged("serial-tcp"), "--stdio");
    let mut tool = server.connect("pc");
    server.ask(json!({ "step": 100 }));
    // At 9600 bit/s, 96 characters of 10 bits take 100 ms.
    let data: Vec<u8> = (0..96).collect();
    tool.write_all(&data).unwrap();
    assert_eq!(server.ask(json!({ "step": 100 })).get("received"), None);
    assert_eq!(server.stdio.receive("com", 96), data);

    let line = json!({ "send": "com", "hex": hex::encode(&data), "step": 100, "read": ["pc.bytes_received"] });
    assert!(server.ask(line)["values"]["pc.bytes_received"].as_u64() < Some(96));
    server.ask(json!({ "step": 200 }));
    assert_eq!(take(&mut tool, 96), data);
    server.finish_and_replay();
}

#[test]
fn a_flood_is_held_back_and_nothing_of_it_is_lost() {
    let scenario = bridged("serial-tcp").replace("9600", "115200").replace("MTU = 7", "MTU = 27");
    let scenario = scenario.replace("phyMode = 2", "phyMode = 2, Forward = 7, hshRxF = 16");
    let mut server = Server::start(&scenario, "--stdio");
    let (mut tool, _silent) = (server.connect("pc"), server.connect("pc"));
    server.ask(json!({ "step": 100 }));
    let data: Vec<u8> = (0..60_000_u32).map(|place| (place % 251) as u8).collect();
    let sent = data.clone();
    let flood = std::thread::spawn(move || tool.write_all(&sent));
    let fault = json!({ "type": "checksum", "module": "com", "probability": 0.02 });
    server.ask(json!({ "fault": fault, "set": { "pc.ready": 0 }, "step": 7 }));
    assert!(server.stdio.receive("com", data.len()) == data);
    flood.join().unwrap().unwrap();
    server.finish_and_replay();
}

#[cfg(unix)]
#[test]
fn a_pty_is_raw_and_its_link_lasts_as_long_as_the_run() {
    let scenario = bridged("serial-pty") + "link = 'tty'\n";
    let mut server = Server::start(&scenario, "--stdio");
    server.bench.call("serve live.toml --stdio").exits(2).says("cannot make the link");
    let link = server.bench.path("tty");
    assert_eq!(link.read_link().unwrap().to_str(), Some(&*server.places["pc"]));
    server.ask(json!({ "step": 100 }));
    let data = b"\r\n\x03\x04\x11\x13\x7f\xff";
    for _ in 0..2 {
        let mut tool = std::fs::File::options().read(true).write(true).open(&link).unwrap();
        server.ask(json!({ "send": "com", "hex": hex::encode(data), "step": 100 }));
        assert_eq!(take(&mut tool, data.len()), data);
        tool.write_all(b"\nok").unwrap();
        assert_eq!(server.stdio.receive("com", 3), b"\nok");
    }
    server.finish_and_replay();
    assert!(!link.is_symlink());
    server.bench.write("tty", "mine").call("serve live.toml --stdio").exits(2);
    assert_eq!(server.bench.read("tty"), "mine");
}

fn next_command(stream: &mut TcpStream) -> String {
    let mut text = String::new();
    while !text.ends_with('>') {
        text.push(take(stream, 1)[0].into());
    }
    text
}

fn raw_mode(server: &Server) -> TcpStream {
    let mut stream = server.connect("pc");
    stream.write_all(b"< open can0 >< rawmode >").unwrap();
    assert_eq!(take(&mut stream, 18), b"< hi >< ok >< ok >");
    stream
}

#[test]
fn can_frames_take_the_time_of_the_bus() {
    let mut server = Server::start(&example("can").replace("frames =", "#"), "--stdio");
    server.ask(json!({ "step": 1000 }));
    let (mut first, mut second) = (raw_mode(&server), raw_mode(&server));
    server.connect("pc").write_all(&[0xff; 1000]).unwrap();
    first.write_all(b"< send 123 9 >").unwrap();
    assert!(next_command(&mut first).starts_with("< error send takes"));

    // This frame has 115 bits, which take 460 µs at 250 kbit/s.
    first.write_all("< send 550 8 aa bb cc dd ee ff a b >".repeat(600).as_bytes()).unwrap();
    let line = json!({ "step": 46, "read": ["pc.frames_sent"] });
    let sent =
        (0..).map(|_| server.ask(line.clone())["values"]["pc.frames_sent"].as_u64().unwrap());
    let sent: Vec<u64> = sent.filter(|&sent| sent > 0).take(2).collect();
    assert_eq!(sent[1] - sent[0], 100);
    server.ask(json!({ "fault": { "type": "lost-cycle", "link": "powerlink" }, "step": 500 }));
    for _ in 0..600 {
        assert!(next_command(&mut second).ends_with(" AABBCCDDEEFF0A0B >"));
    }
    server.ask(json!({ "send": "can", "hex": "0188f7c7 01", "step": 50 }));
    let frame = next_command(&mut first);
    assert!(frame.starts_with("< frame 18FEF100 ") && frame.ends_with(" 01 >"), "{frame}");
    server.finish_and_replay();
}

#[test]
fn can_frames_among_faults_replay_exactly() {
    let scenario = example("can").replace("500ms", "3ms")
        + "[[fault]]\ntype = 'can-short'\nport = 'can.2'\nprobability = 0.03\n";
    let mut server = Server::start(&scenario, "--stdio");
    let mut tool = raw_mode(&server);
    for number in 0..400 {
        write!(tool, "< send {:03X} 1 {:x} >", number * 5, number % 256).unwrap();
        server.ask(json!({ "step": number % 9 }));
    }
    let signals = &server.finish_and_replay().json()["signals"];
    assert!(signals["pc.frames_sent"].as_u64() > Some(100) && signals["pc.errors"] != 0);
}

const INITIATE: &str = "0100 0000 0002 000d 01 00007530";
/// Command 0 in a short frame, from a primary master.
const IDENTIFY: &str = "0100 0300 0003 000d 0280000082";

fn bytes(digits: &str) -> Vec<u8> {
    hex::decode(digits.replace(' ', "")).unwrap()
}

fn ask_hart(stream: &mut TcpStream, request: &str) -> Vec<u8> {
    stream.write_all(&bytes(request)).unwrap();
    let header = take(stream, 8);
    [header.clone(), take(stream, usize::from(header[7]) - 8)].concat()
}

#[test]
fn hart_ip_passes_requests_to_the_loop() {
    // The master's own requests, and their replies, are not the clients' business.
    let scenario =
        example("hart") + "requests = [{ at = '1s', every = '1s', hex = '02 00 0c 00' }]";
    let mut server = Server::start(&scenario, "--listen 0 --speed 50");
    let mut controller = server.controller();
    controller.input.write_all(b"{\"step\": 3000000}\n").unwrap();

    let mut stranger = server.connect("pc");
    stranger.write_all(&bytes(IDENTIFY)).unwrap();
    assert_eq!(stranger.read(&mut [0]).unwrap(), 0);
    let mut tool = server.connect("pc");
    assert_eq!(
        ask_hart(&mut tool, "0200 0000 0001 000d 01 00007530"),
        bytes("0101 000e 0001 0008")
    );
    assert_eq!(ask_hart(&mut tool, INITIATE), bytes("0101 0000 0002 000d 01 00007530"));
    let mut vanishing = server.connect("pc");
    vanishing.write_all(&bytes(&format!("{INITIATE}0100 0300 0003 000d 0280010083"))).unwrap();
    drop(vanishing);
    for _ in 0..3 {
        let reply = ask_hart(&mut tool, IDENTIFY);
        assert_eq!((&reply[..6], &reply[8..11]), (&bytes("0101 0300 0003")[..], &[6, 0x80, 0][..]));
        assert_eq!((reply[12], &reply[23..26]), (0, &[0x0d, 0x91, 0x43][..]));
        assert_eq!(reply[8..].iter().fold(0, |sum, byte| sum ^ byte), 0);
    }
    // A wrong checksum, an address that nobody has, half a frame, and an unknown message.
    assert_eq!(ask_hart(&mut tool, "0100 0300 0004 000d 0280000000")[12], 0x88);
    assert_eq!(ask_hart(&mut tool, "0100 0300 0005 000d 0285000087")[12], 0xff);
    assert_eq!(ask_hart(&mut tool, "0100 0300 0006 000a 0280")[3], 5);
    assert_eq!(ask_hart(&mut tool, "0100 0900 0007 0008")[1], 15);

    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.connect(&server.places["pc"]).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut reply = [0; 300];
    for datagram in ["", "01", "0100 0000 0000 ffff", INITIATE, IDENTIFY] {
        socket.send(&bytes(datagram)).unwrap();
    }
    assert_eq!(socket.recv(&mut reply).unwrap(), 13);
    socket.recv(&mut reply).unwrap();
    assert_eq!(reply[23..26], [0x0d, 0x91, 0x43]);

    server.controller().ask(json!({ "quit": true }));
    assert_eq!(server.finish_and_replay().json()["signals"]["ai.PvInput01_01"], 5.0);
}

#[cfg(unix)]
#[test]
fn a_run_against_the_clock_needs_no_controller() {
    let scenario =
        bridged("serial-tcp") + "[[traffic]]\nmodule = 'com'\nsize = 4\nevery = '50ms'\n";
    let mut server = Server::start(&scenario, "");
    let mut tool = server.connect("pc");
    take(&mut tool, 8);
    tool.write_all(b"hello").unwrap();
    std::thread::sleep(std::time::Duration::from_millis(300));
    take(&mut tool, 40);
    server.signal("INT");
    assert_eq!(server.finish_and_replay().json()["streams"]["com"]["input"]["bytes"], 5);
}

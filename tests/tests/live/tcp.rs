//! Lock-step control over TCP, with clients that misbehave.

use std::io::{Read, Write};
use std::net::Shutdown;

use serde_json::json;
use x2xsim_tests::bench;

use crate::echoing;
use crate::server::{Controller, Server};

#[test]
fn each_client_gets_every_message() {
    let mut server = Server::start(&echoing(), "--listen 0");
    assert!(server.places["controller"].starts_with("127.0.0.1:"));
    let (mut first, mut second) = (server.controller(), server.controller());
    second.ask(json!({ "step": 100 }));
    let answer = first.ask(json!({ "send": "com", "hex": "01 02", "step": 100 }));
    assert_eq!(answer["received"], json!({ "com": ["0102"] }));
    assert_eq!(second.ask(json!({ "quit": true })), answer);
    server.finish_and_replay();
}

#[test]
fn bad_clients_hold_nobody_up() {
    let mut server = Server::start(&echoing(), "--listen 0");
    let _silent = server.connect("controller");
    let mut halting = server.connect("controller");
    halting.write_all(b"{\"step\": 7").unwrap();
    // Its answers are far more than a socket holds.
    let mut deaf = server.connect("controller");
    let line = json!({ "read": vec!["com.ModuleOk"; 50_000] }).to_string() + "\n";
    let flood = std::thread::spawn(move || while deaf.write_all(line.as_bytes()).is_ok() {});
    assert!(server.controller().ask_text(vec![0xff; 2 << 20]).get("error").is_some());

    let mut browser = server.controller();
    let answer = browser.ask_text("POST / HTTP/1.1\r\nHost: x\r\n\r\n{\"step\": 9}");
    assert_eq!(answer["error"], "this port takes no HTTP");

    let mut good = server.controller();
    for step in 1..=20 {
        assert_eq!(good.ask(json!({ "step": 1 }))["time_ns"], step * 1_000_000);
    }
    good.ask(json!({ "quit": true }));
    server.finish_and_replay();
    flood.join().unwrap();
}

#[test]
fn a_long_step_lets_others_in_and_ends_with_its_client() {
    let server = Server::start(&echoing(), "--listen 0 --speed 1");
    let (mut leaving, mut other) = (server.connect("controller"), server.controller());
    leaving.write_all(b"{\"step\": 1000000000}\n").unwrap();
    let mut moves = || {
        let before = other.ask(json!({}));
        std::thread::sleep(std::time::Duration::from_millis(200));
        other.ask(json!({})) != before
    };
    assert!((0..100).any(|_| moves()));
    drop(leaving);
    assert!((0..100).any(|_| !moves()));
}

#[test]
fn a_client_that_has_said_all_still_gets_its_answers() {
    let server = Server::start(&echoing(), "--listen 0 --speed 1");
    let mut stream = server.connect("controller");
    stream.write_all(b"{\"step\": 1200}\n{\"step\": 1}").unwrap();
    stream.shutdown(Shutdown::Write).unwrap();
    let mut client = Controller::over(stream);
    assert!(client.line().contains("1200000000") && client.line().contains("1201000000"));
}

#[test]
fn connections_are_bounded() {
    let mut server = Server::start(&echoing(), "--listen 0");
    let mut clients: Vec<_> = (0..64).map(|_| server.controller()).collect();
    clients.iter_mut().for_each(|client| drop(client.ask(json!({ "step": 1 }))));
    assert_eq!(server.connect("controller").read(&mut [0]).unwrap(), 0);
    clients[0].ask(json!({ "quit": true }));
    server.finish().exits(0).says("turns further ones away");
}

#[test]
fn a_port_that_is_taken_is_an_error() {
    let (taken, bench) = (std::net::TcpListener::bind("127.0.0.1:0").unwrap(), bench!());
    let call = format!("serve example:throughput --listen {}", taken.local_addr().unwrap());
    bench.call(&call).exits(2).says("cannot listen on");
    bench.call("serve example:throughput --listen plc:80").exits(2).says("is not an address");
}

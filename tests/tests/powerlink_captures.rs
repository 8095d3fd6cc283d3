//! Our frames beside those of real networks, and before Wireshark.

use std::collections::BTreeMap;
use std::io::Read;
use std::process::Command;

use pcap_file::pcap::PcapReader;
use pcap_file::pcapng::{Block, PcapNgReader};
use x2xsim_core::powerlink::wire::{Body, Frame, Malformed, Service};
use x2xsim_tests::{Call, bench, bus_controllers, corpus};

fn frames(path: &std::path::Path) -> Vec<Vec<u8>> {
    let mut bytes = std::fs::read(path).unwrap();
    if bytes.starts_with(&[0x1f, 0x8b]) {
        let packed = std::mem::take(&mut bytes);
        flate2::read::GzDecoder::new(packed.as_slice()).read_to_end(&mut bytes).unwrap();
    }
    let mut frames = Vec::new();
    if let Ok(mut reader) = PcapReader::new(bytes.as_slice()) {
        while let Some(packet) = reader.next_packet() {
            frames.push(packet.unwrap().data().to_vec());
        }
    } else {
        let mut reader = PcapNgReader::new(bytes.as_slice()).unwrap();
        while let Some(block) = reader.next_block() {
            if let (Block::EnhancedPacket(packet), _) = block.unwrap() {
                frames.push(packet.data.to_vec());
            }
        }
    }
    frames
}

fn kind(frame: &Frame) -> String {
    let name = match &frame.body {
        Body::ASnd(Service::Other { service, .. }) => format!("service{service}"),
        Body::ASnd(service) => format!("{service:?}"),
        body => format!("{body:?}"),
    };
    name.split(|character: char| !character.is_alphanumeric()).next().unwrap().to_owned()
}

#[test]
#[ignore = "needs the public test data"]
fn every_frame_of_three_real_captures_is_read_and_written_back_the_same() {
    let captures = [
        ("2017-03-17_br_robot_misc02.pcapng.gz", 181_189),
        ("EPL_Example.cap", 1001),
        ("1CN-with-ObjectMapping-PDO.pcapng", 1323),
    ];
    for (name, expected) in captures {
        let (mut counts, mut written) = (BTreeMap::<String, usize>::new(), Vec::new());
        for bytes in frames(&corpus(&format!("powerlink/{name}"))) {
            let frame = match Frame::decode(&bytes) {
                Err(Malformed::NotPowerlink) => continue,
                other => other.unwrap(),
            };
            frame.encode(&mut written);
            assert_eq!(hex::encode(&written), hex::encode(&bytes), "{name}: {frame:?}");
            *counts.entry(kind(&frame)).or_default() += 1;
        }
        // As tshark counts them.
        assert_eq!(counts.values().sum::<usize>(), expected, "{name}: {counts:?}");
        for kind in ["SoC", "PReq", "PRes", "SoA", "IdentResponse", "StatusResponse", "NmtCommand"]
        {
            assert!(counts.contains_key(kind), "{name} has no {kind}");
        }
    }
}

fn capture() -> x2xsim_tests::Bench {
    let bench = bench!();
    let script = "[[action]]\nat = '700ms'\nsend = 'com2'\ntext = 'hello'\n[[action]]\nat = '700ms'\nsdo = { node = 'rack1', index = 0x5555 }\n\
                  [[action]]\nat = '700ms'\nread = ['com1.ErrorByte']\n[[fault]]\ntype = 'node-power-loss'\nnode = 'rack1'\nat = '800ms'\n";
    let text = bus_controllers(3, "1ms", "1s").replace("node = 3", "node = 3\nmultiplexed = true")
        + script;
    bench.write("s.toml", text).call("run s.toml --pcap s.pcapng").exits(0);
    bench
}

#[test]
fn a_capture_carries_the_process_data_at_its_mapped_place() {
    let frames: Vec<_> = frames(&capture().path("s.pcapng"))
        .iter()
        .map(|bytes| Frame::decode(bytes).unwrap())
        .collect();
    let has = |node, payload: &[u8]| {
        frames.iter().any(|frame| matches!(&frame.body, Body::PReq(pdo) | Body::PRes { pdo, .. } if pdo.payload == payload && [frame.source, frame.destination].contains(&node)))
    };
    assert!(has(2, b"\x9a\x85hello\0\0"));
    assert!(has(2, b"\xf5\xf5\xaa\x85hello\0\0"));
}

#[test]
#[ignore = "needs tshark"]
fn tshark_finds_no_malformed_frame_and_shows_the_boot_and_the_timing() {
    let bench = capture();
    let fields = |filter: &str, field: &str| {
        let mut tshark = Command::new("tshark");
        tshark
            .arg("-r")
            .arg(bench.path("s.pcapng"))
            .args(["-Y", filter, "-T", "fields", "-e", field]);
        Call::of(&mut tshark).exits(0).stdout.lines().map(str::to_owned).collect::<Vec<_>>()
    };
    let changes = |filter, field| {
        let mut values = fields(filter, field);
        values.dedup();
        values
    };
    assert_eq!(
        fields("_ws.malformed || _ws.expert.severity >= warning || !epl", "frame.number"),
        [""; 0]
    );
    assert_eq!(changes("epl.soa.stat", "epl.soa.stat"), ["0x1d", "0x5d", "0x6d", "0xfd"]);
    assert_eq!(changes("epl.src == 2 && epl.pres.stat", "epl.pres.stat"), ["0x5d", "0x6d", "0xfd"]);
    assert_eq!(
        fields(
            "epl.asnd.nmtcommand.cid && (epl.dest == 2 || epl.dest == 255)",
            "epl.asnd.nmtcommand.cid"
        ),
        ["0x28", "0x2a", "0x24", "0x21"]
    );
    assert!(
        fields("epl.asnd.sdo.cmd.abort == 1", "_ws.col.Info").concat().contains("Abort:0x06020000")
    );
    assert_eq!(
        fields("epl.dest == 3 && epl.preq.ms == 1 && frame.time_epoch >= 0.92", "frame.number")
            .len(),
        10
    );
    // SoC 20 µs after the tick; then frames of 5.76 µs, pauses of 1.96 and responses of 2.1 and 4.2.
    let cycle = fields("frame.time_epoch >= 0.999 && frame.time_epoch < 1", "frame.time_epoch");
    assert_eq!(
        cycle,
        ["0.999020000", "0.999027720", "0.999035580", "0.999043300", "0.999053260", "0.999060980"]
    );
}

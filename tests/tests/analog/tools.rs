//! Outside tools decode what we write.

use x2xsim_tests::bench;

use crate::*;

/// tshark takes a reply to command 3 apart only if it has all four variables.
fn scenario_text(fidelity: &str) -> String {
    let keys = "revision = 5\nmanufacturer = 0x15\ndevice_id = 0x0D9143\nunit = 'bar'\nrange = [0, 10]\npv = 2.5\n\
                sv = 1\ntv = 2\nqv = 3";
    rig("AI", fidelity, "4s", "HartPreamble_1 = 8", &transmitter(keys))
}

#[test]
#[ignore = "needs minimodem"]
fn minimodem_decodes_the_wav() {
    for fidelity in FIDELITIES {
        let (bench, text) = (bench!(), scenario_text(fidelity));
        bench.write("a.toml", &text).call("run a.toml --wav m.1=loop.wav").exits(0);
        let bits: String = bench
            .tool("minimodem --rx -q -f loop.wav --binary-raw 11 1200")
            .split_whitespace()
            .collect();
        let frames = master::frames(&text);
        assert!(frames.len() >= 8);
        for (_, frame) in frames {
            let character =
                |byte: &u8| format!("0{:08b}{}1", byte.reverse_bits(), 1 - byte.count_ones() % 2);
            // minimodem drops what it has in hand when a carrier ends, which is up to two characters.
            let expected: String = frame[..frame.len() - 2].iter().map(character).collect();
            assert!(bits.contains(&expected), "{fidelity}: no {} in {bits}", hex::encode(&frame));
        }
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_decodes_the_frames() {
    let bench = bench!();
    bench.write("a.toml", scenario_text("fast")).call("run a.toml --pcap loop.pcapng").exits(0);
    let fields = "-e hart_ip.message_type -e hart_ip.pt.command -e hart_ip.pt.rsp.device_id -e hart_ip.pt.rsp.pv -e hart_ip.pt.rsp.pv_loop_current";
    let rows = bench.tool(&format!("tshark -r loop.pcapng -T fields {fields}"));
    let rows: Vec<_> =
        rows.lines().map(|row| row.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(rows[..4], ["0 0", "1 0 0d9143", "0 3", "1 3 2.5 8"]);
    assert_eq!(
        bench.tool("tshark -r loop.pcapng -o ip.check_checksum:TRUE -Y _ws.expert||_ws.malformed"),
        ""
    );
}

//! RTS, CTS, XON and XOFF (data sheet, 9.6).

use x2xsim_scenarios::{Scenario, Value};

use super::*;

/// The cycle in which the module has been configured, give or take one for its number of values.
const STARTED: std::ops::Range<u64> = 10..16;

/// Whether RTS is active once the module runs, and the cycles in which it changes after that.
fn rts(registers: &str, script: &str) -> (bool, Vec<u64>) {
    port(&format!("phyBaud = 1200, {registers}"), LISTENER, script).in_each(
        FLATSTREAM_MODELS,
        |text| {
            let cycles = edges(text, "com.RTS").into_iter().map(|time| time.cycle(MS));
            let (at_start, later): (Vec<_>, _) = cycles.partition(|cycle| STARTED.contains(cycle));
            (at_start.len() == 1, later)
        },
    )
}

#[test]
fn rts_follows_the_register_that_drives_it_and_hsh_inv_inverts_it() {
    // The six characters of 11 bits take 55 ms.
    let cases: [(_, _, &[u64]); 6] = [
        ("", false, &[]),
        ("hshSet = 16,", true, &[]),
        ("hshClr = 16,", false, &[]),
        ("hshRxF = 16,", true, &[]),
        ("hshFrm = 16,", false, &[102, 157]),
        ("hshFrm = 80,", false, &[102, 157]),
    ];
    for (registers, is_active, changes) in cases {
        for (inversion, is_active) in [(0, is_active), (1, is_active), (16, !is_active)] {
            let registers = format!("{registers} hshInv = {inversion}");
            let expected = (is_active, changes.to_vec());
            assert_eq!(rts(&registers, &send(100, "123456")), expected, "{registers}");
        }
    }
}

#[test]
fn the_program_can_drive_rts_while_the_interface_is_enabled() {
    let script = write(200, "hshClr = 16") + &write(300, "hshClr = 0") + &write(400, "hshSet = 0");
    assert_eq!(rts("hshSet = 16", &script), (true, vec![202, 302, 402]));
}

#[test]
fn tx_framing_can_suppress_the_echo() {
    assert_eq!(port("hshFrm = 16", ECHO, &send(100, "hello")).texts(), ["hello"]);
    assert_eq!(port("hshFrm = 80", ECHO, &send(100, "hello")).texts(), [""; 0]);
}

#[test]
fn the_buffer_locks_above_rxl_lock_and_unlocks_below_rxl_unlock() {
    let flood = talker("", &"x".repeat(2000));
    for (registers, lock, unlock) in [("", 1024, 512), ("rxlLock = 30, rxlUnlock = 20", 30, 20)] {
        let registers = format!("hshRxF = 16, phyBaud = 115200, {registers}");
        // While no frame ends, nothing leaves the buffer.
        let kept = port(&format!("rxCto = 0, rxEomSize = 0, {registers}"), &flood, "");
        let locked_at = kept.in_each(MODELS, |text| edges(text, "com.RTS")[1]);
        assert_eq!(locked_at, MS * 100 + Time::of_periods(11 * (lock + 1), 115_200));

        let keys = "driver = { read_every = '10ms' }";
        let drained = Port { keys, ..port(&format!("rxEomSize = 1, {registers}"), &flood, "") };
        let bytes_read_while_locked = drained.in_each(FLATSTREAM_MODELS, |text| {
            let edges = edges(&text.replace("'6s'", "'12s'"), "com.RTS");
            (edges[4] - edges[3]).cycles_to_cover(MS * 10)
        });
        assert_eq!(bytes_read_while_locked, (lock + 1) - (unlock - 1));
    }
}

#[test]
fn either_handshake_keeps_a_fast_peer_from_overrunning_a_slow_program() {
    let flood = talker("", &"x".repeat(6000));
    let bytes = |model, handshake: &str| {
        let port = port(&format!("phyBaud = 115200, {handshake}"), &flood, "");
        let text = Port { keys: "driver = { read_every = '100ms' }", ..port }.text(model);
        Recording::passing(&text).messages("com").concat().len()
    };
    for model in MODELS {
        assert!((4096..6000).contains(&bytes(model, "")));
        assert_eq!(bytes(model, "hshRxF = 16"), 6000);
        assert_eq!(bytes(model, "hssXOn = 17, hssXOff = 19"), 6000);
    }
}

/// The cycle in which a message of cycle 100 goes out, if the peer is not ready from 50 to 700.
fn first_start_bit(registers: &str, device: &str) -> u64 {
    let script = action(50, "set = { peer.ready = false }")
        + &send(100, "held")
        + &action(700, "set = { peer.ready = true }");
    let port = port(registers, &format!("{LISTENER}\n{device}"), &script);
    port.in_each(MODELS, |text| edges(text, "com.TxD")[0].cycle(MS))
}

#[test]
fn cts_holds_the_transmitter_if_hsh_tx_f_is_set() {
    assert_eq!(first_start_bit("", ""), 102);
    assert_eq!(first_start_bit("hshTxF = 1", ""), 700);
    assert_eq!(first_start_bit("hshTxF = 1, hshInv = 16", ""), 700);
    assert_eq!(first_start_bit("hshTxF = 1, hshInv = 1", ""), 102);
}

#[test]
fn xoff_holds_the_transmitter_only_if_both_characters_are_set() {
    let device = "flow_control = 'xon-xoff'";
    assert_eq!(first_start_bit("hssXOn = 17, hssXOff = 19", device), 700);
    assert_eq!(first_start_bit("hssXOff = 19", device), 102);
    assert_eq!(first_start_bit("", device), 102);
}

#[test]
fn any_two_characters_can_be_xon_and_xoff_and_they_are_no_data() {
    let sends = "sends = [{ at = '50ms', text = 'a-b' }, { at = '300ms', text = 'c+d' }]";
    let device = format!("{LISTENER}\nflow_control = 'none'\n{sends}");
    let port = port("hssXOn = 43, hssXOff = 45, hssPeriod = 0", &device, &send(100, "held"));
    assert_eq!(port.texts(), ["ab", "cd"]);
    let resumed = port.in_each(MODELS, |text| edges(text, "com.TxD")[0]);
    assert_eq!(resumed, MS * 300 + Time::of_periods(2 * 11, 57_600));
}

#[test]
fn the_module_sends_its_own_xoff_and_xon_characters() {
    let device = talker("flow_control = 'none'", "abc");
    let registers = "hssXOn = 1, hssXOff = 2, hssPeriod = 0, rxlLock = 2, rxlUnlock = 1";
    let port = port(&format!("{registers}, phyBaud = 1200, phyParity = 78"), &device, "");
    for model in MODELS {
        let edges = edges(&port.text(model), "com.TxD");
        // The first 1 is bit 1 of XOFF and bit 0 of XON, after the start bit.
        let zeros =
            [0, 4].map(|start| (edges[start + 1] - edges[start] + Time::NANOSECOND).periods(1200));
        assert_eq!((zeros, edges.len()), ([2, 1], 8), "{model}");
    }
}

#[test]
fn the_software_handshake_repeats_its_state_every_hss_period() {
    // The run lasts a little less than 6 s after the module's start.
    for (period, repeats) in [("", 1), ("hssPeriod = 0", 0), ("hssPeriod = 500", 11)] {
        let registers = format!("hssXOn = 17, hssXOff = 19, {period}");
        let port = port(&registers, &format!("{LISTENER}\nflow_control = 'none'"), "");
        let heard = |text: &str| Recording::passing(text).summary.signal("peer.bytes_received");
        assert_eq!(port.in_each(MODELS, heard), Some(Value::Integer(repeats)), "{period}");
    }
}

#[test]
fn what_the_data_sheet_forbids_is_refused() {
    for (registers, reason) in [
        ("hshSet = 16, hshClr = 16", "only one register may control the RTS line"),
        ("hshRxF = 16, hshFrm = 80", "only one register may control the RTS line"),
        ("rxlLock = 512", "rxlLock (512) has to be greater than rxlUnlock (512)"),
        ("hssXOn = 17, hssXOff = 17", "hssXOn and hssXOff are the same character"),
    ] {
        let message = |text: &str| Scenario::parse(text).unwrap_err().message().to_owned();
        assert_eq!(port(registers, ECHO, "").in_each(MODELS, message), reason);
    }
}

#[test]
fn an_xoff_whose_error_is_ignored_still_holds_the_transmitter() {
    let registers = "hssXOn = 17, hssXOff = 19, CfO_RxStateIgnoreMask = 0x40";
    assert_eq!(first_start_bit(registers, "parity = 'odd'"), 700);
}

//! ErrorByte, and the registers that mask, forward and acknowledge it (data sheet, 9.8 and 9.9).

use super::*;

/// One of the four errors, and how to bring it about.
struct Cause {
    name: &'static str,
    /// In ErrorByte.
    bit: u16,
    registers: &'static str,
    device: String,
    /// The sizes of the frames that arrive, unless the error ends one, and if it does.
    frames: [&'static [usize]; 2],
}

/// Three characters, of which only the second is faulty; or one more than the buffer holds.
fn causes() -> [Cause; 4] {
    let three = |format: &str, [good, bad]: [&str; 2]| {
        let sends = [(100, good), (110, bad), (120, good)]
            .map(|(at, hex)| format!("{{ at = '{at}ms', hex = '{hex}' }}"));
        format!("{LISTENER}\n{format}\nsends = [{}]", sends.join(", "))
    };
    [
        // At four times the rate, nine zeros pass for a character and a single one does not.
        Cause {
            name: "StartBitError",
            bit: 1,
            registers: "phyBaud = 9600, phyParity = 78, rxCto = 100",
            device: three("baud = 38400", ["00", "FF"]),
            frames: [&[2], &[1, 1]],
        },
        // The parity bit of 0x43 is 1, and that of 0x41 is 0.
        Cause {
            name: "StopBitError",
            bit: 2,
            registers: "phyParity = 78, rxCto = 100",
            device: three("parity = 'even'", ["43", "41"]),
            frames: [&[3], &[2, 1]],
        },
        Cause {
            name: "ParityError",
            bit: 4,
            registers: "rxCto = 100",
            device: three("parity = 'high'", ["43", "41"]),
            frames: [&[3], &[2, 1]],
        },
        Cause {
            name: "RXoverrun",
            bit: 8,
            registers: "rxCto = 0, rxEomSize = 0",
            device: talker("", &"x".repeat(4097)),
            frames: [&[], &[4096]],
        },
    ]
}

impl Cause {
    fn port(&self, registers: &str, script: &str) -> Port {
        port(&format!("{}, {registers}", self.registers), &self.device, script)
    }
}

fn read(at: u64) -> String {
    action(at, "read = ['com.ErrorByte']")
}

/// What each `read` has brought.
#[track_caller]
fn error_bytes(port: &Port) -> Vec<u16> {
    port.in_each(MODELS, |text| {
        let recording = Recording::passing(text);
        let reads = recording.changes("com.read.ErrorByte");
        reads.iter().map(|(_, value)| value.parse().unwrap()).collect()
    })
}

#[test]
fn an_error_is_shown_if_its_bit_of_cfo_error_id_forwards_it() {
    for cause @ Cause { name, bit, .. } in &causes() {
        let shown =
            |registers: &str| error_bytes(&cause.port(registers, &(read(50) + &read(2000))));
        assert_eq!(shown(&format!("CfO_ErrorID0007 = {bit}")), [0, *bit], "{name}");
        assert_eq!(shown("CfO_ErrorID0007 = 15"), [0, *bit], "{name}");
        assert_eq!(shown(&format!("CfO_ErrorID0007 = {}", 15 ^ bit)), [0, 0], "{name}");
        assert_eq!(shown(""), [0, 0], "{name}");
    }
}

#[test]
fn each_of_the_masks_bits_4_to_7_ignores_its_error() {
    for cause @ Cause { name, bit, .. } in &causes() {
        for (mask, shown) in [(bit << 4, 0), (0xf0 ^ bit << 4, *bit)] {
            let registers = format!("CfO_ErrorID0007 = 15, CfO_RxStateIgnoreMask = {mask}");
            assert_eq!(error_bytes(&cause.port(&registers, &read(2000))), [shown], "{name}");
        }
    }
}

#[test]
fn each_of_the_masks_bits_12_to_15_has_its_error_end_the_frame_unless_it_is_ignored() {
    for cause @ Cause { name, bit, frames: [whole, ended], .. } in &causes() {
        for (mask, frames) in
            [(bit << 12, ended), (0xf000 ^ bit << 12, whole), (bit << 12 | bit << 4, whole)]
        {
            let messages = cause.port(&format!("CfO_RxStateIgnoreMask = {mask}"), "").messages();
            let sizes: Vec<_> = messages.iter().map(Vec::len).collect();
            assert_eq!(sizes, *frames, "{name} with {mask:#06x}");
        }
    }
}

#[test]
fn an_error_stays_until_its_own_bit_acknowledges_it() {
    for cause @ Cause { name, bit, .. } in &causes() {
        let script = [
            write(3000, &format!("ErrorQuitByte = {}", 15 ^ bit)),
            read(3100),
            write(3200, &format!("Quit{name} = 1")),
            read(3300),
        ];
        // The overrun ends its frame, so the buffer empties.
        let registers = "CfO_ErrorID0007 = 15, CfO_RxStateIgnoreMask = 0x8000";
        assert_eq!(error_bytes(&cause.port(registers, &script.concat())), [*bit, 0], "{name}");
    }
}

#[test]
fn an_overrun_cannot_be_acknowledged_while_the_buffer_is_full() {
    let [.., overrun] = causes();
    let script = write(3000, "QuitRXoverrun = 1") + &read(3100);
    assert_eq!(error_bytes(&overrun.port("CfO_ErrorID0007 = 15", &script)), [8]);
}

#[test]
fn a_mapped_error_and_its_acknowledgment_take_two_cycles_each_way() {
    let odd = talker("parity = 'odd'", "abc");
    let port = port("CfO_ErrorID0007 = 15", &odd, &write(500, "QuitParityError = 1"));
    let changes = port.in_each(&["flatstream", "stream", "cyclic-stream"], |text| {
        let recording = Recording::passing(text);
        let changes = recording.changes("com.ErrorByte");
        changes
            .iter()
            .map(|(time, value)| (time.cycle(MS), value.parse().unwrap()))
            .collect::<Vec<(u64, u8)>>()
    });
    assert_eq!(changes, [(0, 0), (103, 4), (504, 0)]);
}

#[test]
fn writing_the_mask_keeps_what_is_in_the_buffers() {
    let script = send(200, "01234567890123456789") + &write(250, "CfO_RxStateIgnoreMask = 0");
    assert_eq!(port("phyBaud = 1200", ECHO, &script).texts(), ["01234567890123456789"]);
}

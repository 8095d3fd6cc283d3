//! The register overviews of the X20CS1020 and the X67BC8780.L12, and their Flatstream registers.

use x2xsim_core::Access;
use x2xsim_core::register::{RegisterTable, Role};
use x2xsim_scenarios::catalogue::Catalogue;
use x2xsim_scenarios::{Scenario, Time};
use x2xsim_tests::Recording;

/// Asserts that a function model has exactly these rows: address, name, type, access, default and
/// values, then the named bits. The first letter of the access is read or write, the second cyclic
/// or acyclic.
#[track_caller]
fn assert_overview(order_number: &str, model: &str, number: u8, rows: &[&str]) {
    let catalogue = Catalogue::default();
    let (listed, _) = catalogue.find(order_number).unwrap();
    let model = listed.function_model(Some(model)).unwrap();
    let table = RegisterTable::new(listed.kind.registers(model)).unwrap();
    let own = table.iter().filter(|(_, register)| register.role() != Role::Identity);
    let mut found: Vec<_> = own
        .map(|(_, register)| {
            let access = match register.access {
                Access::Input => "rc",
                Access::Status => "ra",
                Access::Output => "wc",
                _ => "wa",
            };
            let bits = register.bits.iter().map(|bits| format!(" {}:{}", bits.shift, bits.name));
            format!(
                "{} {} {} {access} {} ({}){}",
                register.address.map_or("-".to_owned(), |address| address.to_string()),
                register.name,
                register.data_type,
                register.default_value(),
                register.allowed_values(),
                bits.collect::<String>()
            )
        })
        .collect();
    for row in rows.iter().flat_map(|rows| rows.lines()).map(str::trim) {
        let place = found.iter().position(|own| own == row);
        found.remove(place.unwrap_or_else(|| panic!("no `{row}` in {found:#?}")));
    }
    assert_eq!((found, model.number), (Vec::new(), number));
}

/// The rows of a family of registers.
fn family(indices: impl Iterator<Item = u16>, row: impl Fn(u16) -> String) -> String {
    indices.map(|index| row(index) + "\n").collect()
}

fn flatstream(settings: [u16; 5], mode: &str, [input, output]: [u16; 2], bytes: u16) -> String {
    let [output_mtu, input_mtu, mode_address, forward, delay] = settings;
    format!(
        "{output_mtu} OutputMTU USINT wa 0 (2 to {bytes})
        {input_mtu} InputMTU USINT wa 0 (2 to {bytes})
        {mode_address} {mode} USINT wa 0 (0 to 3) 0:MultiSegmentMTU 1:LargeSegments
        {forward} Forward USINT wa 1 (1 to 7)
        {delay} ForwardDelay UINT wa 0 (0 to 65535)
        {input} InputSequence USINT rc 0 (0 to 255) 0:InputSequenceCounter 3:InputSyncBit 4:OutputSequenceAck 7:OutputSyncAck
        {output} OutputSequence USINT wc 0 (0 to 255) 0:OutputSequenceCounter 3:OutputSyncBit 4:InputSequenceAck 7:InputSyncAck\n"
    ) + &family(1..=bytes, |n| format!("{} RxByte{n} USINT rc 0 (0 to 255)", input + n))
        + &family(1..=bytes, |n| format!("{} TxByte{n} USINT wc 0 (0 to 255)", output + n))
}

/// The error state, its acknowledgment, and the register that enables its bits.
fn errors([state, acknowledgment]: [&str; 2], names: [&str; 4]) -> String {
    let bits = |prefix: &str| -> String {
        (0..).zip(names).map(|(bit, name)| format!(" {bit}:{prefix}{name}")).collect()
    };
    format!(
        "6145 {state} 0 (bits of 0x0F){0}\n6209 {acknowledgment} 0 (bits of 0x0F){1}
        6273 CfO_ErrorID0007 USINT wa 0 (bits of 0x0F){0}",
        bits(""),
        bits("Quit")
    )
}

const ASYN_SIZE: &str = "- AsynSize USINT wa 24 (8 to 28)";

/// The address in Flatstream and in the bus controller model, the name, and the rest of the row.
const PORT: [(u16, u16, &str, &str); 29] = [
    (1, 257, "phyMode", "USINT wa 0 (0, 2)"),
    (12, 268, "phyBaud", "UDINT wa 57600 (1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200)"),
    (3, 259, "phyData", "USINT wa 8 (7, 8)"),
    (5, 261, "phyStop", "USINT wa 2 (2, 4)"),
    (7, 263, "phyParity", "USINT wa 69 (48, 49, 69, 78, 79)"),
    (66, 322, "rxlLock", "UINT wa 1024 (0 to 4095)"),
    (70, 326, "rxlUnlock", "UINT wa 512 (0 to 4095)"),
    (34, 290, "hssXOn", CHARACTER),
    (38, 294, "hssXOff", CHARACTER),
    (42, 298, "hssPeriod", "UINT wa 5000 (0, 500 to 10000)"),
    (19, 275, "hshTxF", "USINT wa 0 (0, 1)"),
    (29, 285, "hshRxF", "USINT wa 0 (0, 16)"),
    (27, 283, "hshSet", "USINT wa 0 (0, 16)"),
    (25, 281, "hshClr", "USINT wa 0 (0, 16)"),
    (31, 287, "hshFrm", "USINT wa 0 (0, 16, 80)"),
    (17, 273, "hshInv", "USINT wa 0 (bits of 0x11)"),
    (74, 330, "rxCto", "UINT wa 4 (0 to 65535)"),
    (106, 362, "txCto", "UINT wa 5 (0 to 65535)"),
    (78, 334, "rxEomSize", "UINT wa 256 (0 to 4096)"),
    (110, 366, "txEomSize", "UINT wa 4096 (0 to 4096)"),
    (82, 338, "rxEomChar0", CHARACTER),
    (86, 342, "rxEomChar1", CHARACTER),
    (90, 346, "rxEomChar2", CHARACTER),
    (94, 350, "rxEomChar3", CHARACTER),
    (114, 370, "txEomChar0", CHARACTER),
    (118, 374, "txEomChar1", CHARACTER),
    (122, 378, "txEomChar2", CHARACTER),
    (126, 382, "txEomChar3", CHARACTER),
    (50, 306, "CfO_RxStateIgnoreMask", "UINT wa 0 (bits of 0xF0F0)"),
];
const CHARACTER: &str = "UINT wa 65535 (0 to 255, 65535)";
const SERIAL_ERRORS: [&str; 4] = ["StartBitError", "StopBitError", "ParityError", "RXoverrun"];

#[test]
fn the_x20cs1020_has_the_registers_of_its_data_sheet() {
    let stream = |bytes| flatstream([225, 227, 229, 231, 238], "Mode", [128, 160], bytes);
    let cyclic_errors = errors(["ErrorByte USINT rc", "ErrorQuitByte USINT wc"], SERIAL_ERRORS);
    let port = PORT.map(|(address, _, name, rest)| format!("{address} {name} {rest}")).join("\n");
    assert_overview("X20CS1020", "flatstream", 254, &[&port, &cyclic_errors, &stream(27)]);

    let acyclic_errors = errors(["ErrorByte USINT ra", "ErrorQuitByte USINT wa"], SERIAL_ERRORS);
    let port = PORT.map(|(_, address, name, rest)| {
        format!("{address} {name}{} {rest}", if name.contains("EomChar") { "" } else { "_CANIO" })
    });
    let rows = [&*port.join("\n"), &acyclic_errors, &stream(7)];
    assert_overview("X20CS1020", "bus-controller", 254, &rows);

    // The settings of the driver, which opens the port itself, have no address.
    let port = PORT.map(|(address, _, name, rest)| match name {
        "CfO_RxStateIgnoreMask" => format!("{address} {name} {rest}"),
        "phyMode" => "- phyMode USINT wa 2 (0, 2)".to_owned(),
        _ => format!("- {name} {rest}"),
    });
    for (model, number) in [("stream", 2), ("cyclic-stream", 254)] {
        assert_overview("X20CS1020", model, number, &[&port.join("\n"), &cyclic_errors, ASYN_SIZE]);
    }
}

#[test]
fn the_x67bc8780_has_the_registers_of_its_data_sheet() {
    let interface = "257 ConfigBaudrate USINT wa 0 (0 to 7)
        259 ConfigSJW USINT wa 3 (1 to 4)
        261 ConfigSPO USINT wa 0 (0 to 1)
        266 ConfigTXtrigger UINT wa 1 (0 to 8)";
    let errors = errors(
        ["CANErrorState USINT rc", "CANErrorAcknowledgment USINT wc"],
        ["CANwarning", "CANpassive", "CANbusoff", "CANRXoverrun"],
    );
    let flat = "673 Cfo_FIFOTXlimit USINT wa 18 (0 to 18)
        677 Cfo_TXRXinfoFlags USINT wa 0 (bits of 0x03) 0:TxFifoInfo 1:RxFifoInfo
        641 TXCount USINT wc 0 (0 to 255)
        513 TXCountReadBack USINT rc 0 (0 to 255)
        545 TXCountLatchReadBack USINT rc 0 (0 to 255)
        515 RXCount USINT rc 0 (0 to 255)
        547 RXCountLatch USINT rc 0 (0 to 255)
        645 TXDataSize SINT wc 0 (-128 to 8)
        652 TXIdent UDINT wc 0 (0 to 4294967295)
        517 RXDataSize0 SINT rc 0 (-1 to 8)
        524 RXIdent0 UDINT rc 0 (0 to 4294967295)
        549 RXDataSize1 SINT rc 0 (-1 to 8)
        556 RXIdent1 UDINT rc 0 (0 to 4294967295)";
    let data = [
        ("TXData", "wc", [657, 658, 660]),
        ("RXData0", "rc", [529, 530, 532]),
        ("RXData1", "rc", [561, 562, 564]),
    ]
    .map(|(name, access, [byte, word, long])| {
        family(0..8, |n| format!("{} {name}Byte{n} USINT {access} 0 (0 to 255)", byte + 2 * n))
            + &family(0..4, |n| {
                format!("{} {name}Word{n} UINT {access} 0 (0 to 65535)", word + 4 * n)
            })
            + &family(0..2, |n| {
                format!("{} {name}Long{n} UDINT {access} 0 (0 to 4294967295)", long + 8 * n)
            })
    });
    let stream = flatstream([193, 195, 197, 199, 206], "FlatstreamMode", [0, 32], 27);
    for (model, number, own) in [
        ("flat", 0, &*format!("{flat}\n{}", data.concat())),
        ("flatstream", 254, &stream),
        ("stream", 2, ASYN_SIZE),
        ("cyclic-stream", 254, ASYN_SIZE),
    ] {
        assert_overview("X67BC8780.L12", model, number, &[interface, &errors, own]);
    }
}

#[test]
fn both_have_their_id_code_and_a_minimum_cycle_of_200_microseconds() {
    for (keys, bus, id_code) in [
        ("type = 'X20CS1020'\n[x2x]", "", 0x1fcf),
        ("type = 'X67BC8780.L12'\nnode = 1", "x2x.", 0xed84),
    ] {
        let at = |cycle| {
            Scenario::parse(&format!(
                "format = 1\nduration = '1s'\n[[module]]\nname = 'm'\n{keys}\n{bus}cycle = '{cycle}'"
            ))
        };
        assert_eq!(
            at("200us").unwrap().run().signal("m.ModuleID").unwrap().as_f64(),
            f64::from(id_code)
        );
        assert!(at("199us").unwrap_err().message().contains("minimum cycle time of 200us"));
    }
}

/// A function model with Flatstream, and a device that returns each message.
struct Mirror {
    module: &'static str,
    registers: &'static str,
    device: &'static str,
    largest_mtu: usize,
}

const SERIAL: Mirror = Mirror {
    module: "type = 'X20CS1020'\nfunction_model = 'flatstream'",
    registers: "phyMode = 2, phyBaud = 115200",
    device: "type = 'serial-echo'\nport = 'm'",
    largest_mtu: 27,
};
const MIRRORS: [Mirror; 3] = [
    SERIAL,
    Mirror {
        module: "type = 'X20CS1020'\nfunction_model = 'bus-controller'",
        largest_mtu: 7,
        ..SERIAL
    },
    Mirror {
        module: "type = 'X67BC8780.L12'\nfunction_model = 'flatstream'\nnode = 1",
        registers: "ConfigBaudrate = 7",
        device: "type = 'can-node'\nport = 'm.1'\nreplies = [{ on = '00806040#', frame = '00806040#05060708090A0B0C', after = '10ms' }]",
        largest_mtu: 27,
    },
];
/// As a CAN object, it has the extended identifier 0x04030201 >> 3.
const MESSAGE: [u8; 12] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12];

impl Mirror {
    /// Sends the message `count` times at 1 s, and asserts that all come back.
    fn run(&self, settings: &str, count: usize) -> Recording {
        let Self { module, registers, device, .. } = self;
        let send = format!("[[action]]\nat = '1s'\nsend = 'm'\nhex = '{}'\n", hex::encode(MESSAGE));
        let recording = Recording::passing(&format!(
            "format = 1\nduration = '2s'\nx2x.cycle = '1ms'\npowerlink.cycle = '1ms'\n\
             [[module]]\nname = 'm'\n{module}\nregisters = {{ {registers}, {settings} }}\n\
             [[device]]\nname = 'mirror'\n{device}\n{}",
            send.repeat(count)
        ));
        assert_eq!(recording.messages("m"), vec![MESSAGE; count], "{module} {settings}");
        recording
    }
}

/// The milliseconds from 1 s on in which a sequence counter moves.
fn sequences(recording: &Recording, register: &str) -> Vec<u64> {
    let counter = |millis| recording.value_at(register, Time::from_millis(millis)) as u8 & 7;
    (1000..2000).filter(|&millis| counter(millis) != counter(millis - 1)).collect()
}

/// The `Rx` or `Tx` bytes of each sequence.
fn contents(recording: &Recording, bytes: &str, mtu: usize) -> Vec<Vec<u8>> {
    let counter = if bytes == "Rx" { "m.InputSequence" } else { "m.OutputSequence" };
    let content = |millis| {
        let byte = |n| recording.value_at(&format!("m.{bytes}Byte{n}"), Time::from_millis(millis));
        (1..=mtu).map(|n| byte(n) as u8).collect()
    };
    sequences(recording, counter).into_iter().map(content).collect()
}

#[test]
fn each_mtu_sets_the_bytes_of_its_own_direction() {
    for mirror in MIRRORS {
        let recording = mirror.run("InputMTU = 7, OutputMTU = 5", 1);
        let expected = [[6, 1, 2, 3, 4, 5, 6], [128 + 6, 7, 8, 9, 10, 11, 12]];
        assert_eq!(contents(&recording, "Rx", 7), expected);
        let expected = [[4, 1, 2, 3, 4], [4, 5, 6, 7, 8], [128 + 4, 9, 10, 11, 12]];
        assert_eq!(contents(&recording, "Tx", 5), expected);
    }
}

#[test]
fn the_mode_sets_the_modules_control_bytes() {
    // The length of the segment, 64 for nextCBPos and 128 for MessageEndBit.
    for (mode, first) in [(0, 6), (1, 64 + 6), (2, 128 + 12), (3, 128 + 64 + 12)] {
        for mirror in MIRRORS {
            let recording = mirror.run(&format!("InputMTU = 7, OutputMTU = 7, Mode = {mode}"), 1);
            assert_eq!(contents(&recording, "Rx", 7)[0], [first, 1, 2, 3, 4, 5, 6], "{mode}");
        }
    }
}

#[test]
fn every_rx_and_tx_byte_carries_data() {
    for mirror in MIRRORS {
        let mtu = mirror.largest_mtu;
        // ForwardDelay lets the returned messages pile up.
        let settings = format!("InputMTU = {mtu}, OutputMTU = {mtu}, Mode = 3, Forward = 5");
        let recording = mirror.run(&format!("{settings}, ForwardDelay = 20000"), 6);
        let full = [&[128 + 64 + 12][..], &MESSAGE].concat().repeat(3)[..mtu].to_vec();
        for bytes in ["Rx", "Tx"] {
            let contents = contents(&recording, bytes, mtu);
            assert!(contents.contains(&full), "{} {bytes}: {contents:?}", mirror.module);
        }
    }
}

#[test]
fn forward_sequences_go_unacknowledged_and_forward_delay_spaces_them() {
    for mirror in MIRRORS {
        let gaps = |settings: &str| {
            let recording = mirror.run(&format!("InputMTU = 2, OutputMTU = 7, {settings}"), 1);
            let sequences = sequences(&recording, "m.InputSequence");
            [0, 1, 2].map(|place| sequences[place + 1] - sequences[place])
        };
        // The five steps of a round trip, and one more in each direction on POWERLINK.
        let round_trip = if mirror.module.contains("node") { 7 } else { 5 };
        assert_eq!(gaps(""), [round_trip; 3]);
        assert_eq!(gaps("Forward = 3"), [1, 1, round_trip - 2]);
        assert_eq!(gaps("Forward = 5, ForwardDelay = 2500"), [3; 3]);
    }
}

//! Function model Flat.

use super::*;

/// The entries that a program gets from the receive buffers in Flat: size and first byte.
fn flat_entries(run: &Recording) -> Vec<(i64, i64)> {
    let entries = |millis| {
        let fresh =
            (value(run, "can.RXCount", millis) - value(run, "can.RXCountLatch", millis)) & 0x0f;
        let is_new = value(run, "can.RXCount", millis) != value(run, "can.RXCount", millis - 1);
        (0..if is_new { fresh } else { 0 }).map(move |buffer| {
            (
                value(run, &format!("can.RXDataSize{buffer}"), millis),
                value(run, &format!("can.RXData{buffer}Byte0"), millis),
            )
        })
    };
    (1..100).flat_map(entries).collect()
}

#[test]
fn flat_sends_an_object_and_shows_the_answer_as_bytes_words_and_longs() {
    let peer = node("replies = [{ on = '18FEF100#1122334455667788', frame = '123#DEADBEEF01' }]");
    let mapping = "cyclic = ['TXCount', 'TXDataSize', 'TXIdent', 'TXDataLong0', 'TXDataWord2', 'TXDataByte6', 'TXDataByte7', \
                   'RXDataSize0', 'RXIdent0', 'RXData0Long0', 'RXData0Word1', 'RXData0Byte4']\n";
    let object = "TXCount = 1, TXDataSize = 8, TXIdent = 0xC7F78801, TXDataLong0 = 0x44332211, TXDataWord2 = 0x6655, TXDataByte6 = 0x77, TXDataByte7 = 0x88";
    let run = Recording::passing(&hub("flat", "", &format!("{mapping}{peer}{}", write(0, object))));
    let shown = ["RXDataSize0", "RXIdent0", "RXData0Long0", "RXData0Word1", "RXData0Byte4"];
    assert_eq!(
        shown.map(|name| value(&run, &format!("can.{name}"), 20)),
        [5, 0x123 << 21, 0xefbe_adde, 0xefbe, 1]
    );
}

#[test]
fn of_overlapping_data_registers_the_changed_one_counts() {
    let peer = node("replies = [{ on = '000#11AA3344', frame = '001#01' }]");
    let writes = write(0, "TXCount = 1, TXDataSize = 4, TXDataLong0 = 0x44332211")
        + &write(5, "TXCount = 2, TXDataByte1 = 0xAA");
    let run = Recording::passing(&hub("flat", "", &(peer + &writes)));
    assert_eq!(
        ["peer.frames_received", "can.RXCount"].map(|signal| value(&run, signal, 30)),
        [2, 1]
    );
}

#[test]
fn the_latches_follow_their_counters_by_one_cycle_with_or_without_the_levels() {
    let counters = [("TXCountReadBack", "TXCountLatchReadBack"), ("RXCount", "RXCountLatch")];
    let mapping = "cyclic = ['TXCount', 'TXCountReadBack', 'TXCountLatchReadBack', \
                   'RXCount', 'RXCountLatch', 'RXData0Byte0']\n";
    for flags in 0..4 {
        let registers = format!("Cfo_TXRXinfoFlags = {flags}");
        let run = Recording::passing(&hub(
            "flat",
            &registers,
            &format!("{mapping}{}{}", burst(9), objects(3)),
        ));
        for (bit, (counter, latch)) in counters.into_iter().enumerate() {
            let [counter, latch] = [counter, latch].map(|name| format!("can.{name}"));
            let shows_level = values(&run, &counter).iter().any(|&count| count > 15);
            assert_eq!(shows_level, flags >> bit & 1 == 1, "{counter} with {flags}");
            assert_eq!(value(&run, &counter, 30), [3, 9][bit]);
            assert!((0..30).all(|now| value(&run, &counter, now) == value(&run, &latch, now + 1)));
        }
    }
}

#[test]
fn a_negative_size_is_read_back_but_not_sent() {
    let run = Recording::passing(&hub(
        "flat",
        "",
        &(node("") + &write(0, "TXCount = 1, TXDataSize = -1")),
    ));
    assert_eq!(
        (value(&run, "can.TXCountReadBack", 20), value(&run, "peer.frames_received", 20)),
        (1, 0)
    );
}

#[test]
fn both_receive_buffers_carry_a_burst_in_order() {
    let run = Recording::passing(&hub("flat", "", &burst(20)));
    assert_eq!(flat_entries(&run), (1..=20).map(|number| (8, number)).collect::<Vec<_>>());
    assert!(values(&run, "can.RXDataSize1").contains(&8));
}

#[test]
fn with_one_buffer_mapped_objects_wait_and_rx_fifo_info_counts_them() {
    let mapping = "cyclic = ['RXCount', 'RXData0Byte0']\n".to_owned();
    let run = Recording::passing(&hub("flat", "RxFifoInfo = 1", &(mapping + &burst(40))));
    assert_eq!(values(&run, "can.RXData0Byte0"), (0..=40).collect::<Vec<_>>());
    // Two frames come in each cycle and one leaves, so 20 pile up.
    assert_eq!(values(&run, "can.RXCount").iter().map(|count| count >> 4).max(), Some(15));
    assert_eq!(value(&run, "can.RXCount", 99), 40 & 0x0f);
}

#[test]
fn an_overrun_shows_as_size_minus_1_where_frames_are_missing() {
    let mapping = "receive_buffer = 4\ncyclic = ['RXCount', 'RXCountLatch', 'RXDataSize0', 'RXData0Byte0', 'CANErrorState']\n".to_owned();
    let run = Recording::passing(&hub("flat", "CfO_ErrorID0007 = 15", &(mapping + &burst(30))));
    let entries = flat_entries(&run);
    let frames = entries.iter().filter(|(size, _)| *size == 8).count() as i64;
    assert!(frames < 30);
    assert_eq!(frames + value(&run, "can.overruns", 99), 30);
    assert!(
        entries.windows(2).all(|pair| pair[0].0 < 0 || pair[1].0 < 0 || pair[1].1 == pair[0].1 + 1),
        "{entries:?}"
    );
    assert_eq!(value(&run, "can.CANErrorState", 99), 8);
}

#[test]
fn a_lost_cycle_costs_flat_an_object_each_way_and_the_counters_show_it() {
    let lost = fault("lost-cycle", "link = 'powerlink'", 6, "1ms");
    let peer = node("frames = [{ frame = '123#01', from = '1s', every = '1ms', count = 12 }]");
    let run = Recording::passing(&hub("flat", "", &(peer + &objects(12) + &lost)));
    assert_eq!(
        (value(&run, "can.TXCountReadBack", 40), value(&run, "peer.frames_received", 40)),
        (12, 11)
    );
    assert_eq!((value(&run, "can.RXCount", 40), flat_entries(&run).len()), (12, 11));
    let never_taken = |millis| {
        value(&run, "can.TXCountReadBack", millis) - value(&run, "can.TXCountLatchReadBack", millis)
            == 2
    };
    assert_eq!((0..40).filter(|&millis| never_taken(millis)).count(), 1);
}

#[test]
fn the_trigger_holds_objects_back_and_tx_fifo_info_counts_them() {
    let third = write(50, "TXCount = 3");
    let run = Recording::passing(&hub(
        "flat",
        "ConfigTXtrigger = 3, TxFifoInfo = 1",
        &(node("") + &objects(2) + &third),
    ));
    assert_eq!(
        (value(&run, "can.TXCountReadBack", 49), value(&run, "peer.frames_received", 49)),
        (0x22, 0)
    );
    assert_eq!(
        (value(&run, "can.TXCountReadBack", 70), value(&run, "peer.frames_received", 70)),
        (0x03, 3)
    );
}

#[test]
fn a_full_transmit_buffer_holds_the_read_back_until_there_is_room() {
    let unplugged = fault("can-break", "port = 'can.1'", 0, "50ms");
    for (limit, taken, shown) in [("Cfo_FIFOTXlimit = 4", 4, 0x44), ("", 18, 0xf2)] {
        let rest = node("") + &objects(taken + 1) + &unplugged;
        let run =
            Recording::passing(&hub("flat", &format!("Cfo_TXRXinfoFlags = 1, {limit}"), &rest));
        assert_eq!(value(&run, "can.TXCountReadBack", 49), shown);
        assert_eq!(value(&run, "peer.frames_received", 99), taken as i64 + 1);
    }
}

#[test]
fn a_transmit_buffer_of_no_objects_takes_none() {
    let run = Recording::passing(&hub("flat", "Cfo_FIFOTXlimit = 0", &(node("") + &objects(1))));
    let counts = ["can.TXCountReadBack", "peer.frames_received"];
    assert_eq!(counts.map(|signal| value(&run, signal, 99)), [0, 0]);
}

/// The registers that hold `data` as bytes, as words and as longs, with their values.
fn views(prefix: &str, data: u64) -> [Vec<(String, i64)>; 3] {
    [("Byte", 8), ("Word", 16), ("Long", 32)].map(|(name, bits)| {
        let part = |index: u64| (data >> (bits * index) & ((1 << bits) - 1)) as i64;
        (0..64 / bits).map(|index| (format!("{prefix}{name}{index}"), part(index))).collect()
    })
}

/// The objects that the module sends, as a second module gets them.
fn sent(script: &str) -> Vec<String> {
    let rest = further_hub("b", 2) + &cable("can.1", "b.1") + script;
    Recording::passing(&hub("flat", "", &rest)).messages("b").iter().map(hex::encode).collect()
}

#[test]
fn every_transmit_data_register_reaches_its_bytes_of_the_frame() {
    for view in views("TXData", 0x8877_6655_4433_2211) {
        let pairs: String =
            view.iter().map(|(name, value)| format!(", {name} = {value}")).collect();
        let object = write(0, &format!("TXCount = 1, TXDataSize = 8{pairs}"));
        assert_eq!(sent(&object), ["000000001122334455667788"], "{pairs}");
    }
}

#[test]
fn tx_data_size_counts_the_bytes_and_tx_count_may_wrap() {
    let object = |size: u64| {
        let count = (252 + size) % 256;
        write(size, &format!("TXCount = {count}, TXDataSize = {size}, TXDataLong0 = 0x44332211"))
    };
    let expected: Vec<_> =
        (0..=8).map(|size| &"000000001122334400000000"[..8 + 2 * size]).collect();
    assert_eq!(sent(&(0..=8).map(object).collect::<String>()), expected);
}

/// Each kind of frame with its identifier in a register (3.2.2).
const KINDS: [(&str, i64); 4] = [
    ("7FF#00", 0x7ff << 21),
    ("123#R1", 0x123 << 21 | 2),
    ("1FFFFFFF#00", 0x1fff_ffff << 3 | 1),
    ("00000123#R1", 0x123 << 3 | 3),
];

#[test]
fn the_identifiers_hold_format_and_type_in_both_directions() {
    for (frame, identifier) in KINDS {
        // The answer comes alone, and the two later frames end in one cycle.
        let peer = node(&format!(
            "replies = [{{ on = '{frame}', frame = '{frame}', after = '10ms' }}]\n\
             frames = [{{ frame = '{frame}', at = '1050ms' }}, {{ frame = '{frame}', at = '1050ms' }}]"
        ));
        let object = write(0, &format!("TXCount = 1, TXDataSize = 1, TXIdent = {identifier}"));
        let run = Recording::passing(&hub("flat", "", &(peer + &object)));
        let shown = |millis| ["can.RXIdent0", "can.RXIdent1"].map(|name| value(&run, name, millis));
        assert_eq!([shown(49), shown(99)], [[identifier, 0], [identifier; 2]], "{frame}");
    }
}

#[test]
fn every_receive_data_register_shows_its_bytes_of_the_frame() {
    let peer = node(
        "frames = [{ frame = '001#1122334455667788', at = '1s' }, { frame = '002#A1A2A3A4A5A6A7', at = '1s' }]",
    );
    let summary = Recording::passing(&hub("flat", "", &peer)).summary;
    let data = [views("RXData0", 0x8877_6655_4433_2211), views("RXData1", 0xa7_a6a5_a4a3_a2a1)];
    let sizes = [("RXDataSize0".to_owned(), 8), ("RXDataSize1".to_owned(), 7)];
    for (name, expected) in data.concat().concat().into_iter().chain(sizes) {
        assert_eq!(
            summary.signal(&format!("can.{name}")),
            Some(Value::Integer(expected)),
            "{name}"
        );
    }
}

#[test]
fn rx_count_wraps_after_255() {
    let peer = node("frames = [{ frame = '123#', from = '1s', every = '500us', count = 300 }]");
    assert_eq!(value(&Recording::passing(&hub("flat", "", &peer)), "can.RXCount", 299), 300 - 256);
}

#[test]
fn bus_off_shows_as_size_minus_1() {
    let rest = node("") + &objects(1) + &fault("can-noise", "port = 'can.1'", 0, "20ms");
    let run = Recording::passing(&hub("flat", "", &rest));
    assert_eq!(flat_entries(&run), [(-1, 0)]);
}

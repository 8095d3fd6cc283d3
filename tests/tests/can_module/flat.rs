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
fn the_latches_follow_their_counters_by_one_cycle() {
    let run = Recording::passing(&hub("flat", "", &(burst(1) + &objects(3))));
    for (counter, latch) in
        [("can.TXCountReadBack", "can.TXCountLatchReadBack"), ("can.RXCount", "can.RXCountLatch")]
    {
        assert!(value(&run, counter, 30) > 0);
        assert!(
            (0..30).all(|millis| value(&run, counter, millis) == value(&run, latch, millis + 1))
        );
    }
    assert_eq!(value(&run, "peer.frames_received", 30), 3);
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

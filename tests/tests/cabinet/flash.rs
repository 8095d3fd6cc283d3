//! The flash memory behind Flatstream (data sheet, 6.3).

use x2xsim_core::Random;
use x2xsim_scenarios::Run;
use x2xsim_tests::{Recording, scenario};

use crate::{STREAM, action, cabinet, erase, fault, message, millis, read, send, write};

const SIZE: u32 = 512 * 1024;

/// The responses to commands that are sent 200 ms apart.
fn responses(commands: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let timed = (1..).zip(commands).map(|(turn, bytes)| send(&format!("{}ms", 200 * turn), bytes));
    let rest = STREAM.to_owned() + &timed.collect::<String>();
    let duration = format!("{}ms", 200 * commands.len() + 400);
    Recording::passing(&cabinet(&duration, "400us", &rest)).messages("cab")
}

fn status(response: &[u8]) -> u16 {
    u16::from_le_bytes([response[2], response[3]])
}

fn statuses(run: &Recording) -> Vec<(char, u16)> {
    run.messages("cab").iter().map(|bytes| (bytes[0].into(), status(bytes))).collect()
}

#[test]
fn a_write_only_clears_bits_until_its_sector_is_erased() {
    let answers = responses(&[
        write(0x1_0001, &[0xf0, 0x0f]),
        write(0x1_0001, &[0x3c, 0xff]),
        read(0x1_0000, 4),
        erase(0x1_abcd),
        read(0x1_0000, 4),
    ]);
    assert_eq!(answers[1], message(b'w', 0, 0x1_0001, 2, &[]));
    assert_eq!(answers[2], message(b'r', 0, 0x1_0000, 4, &[0xff, 0x30, 0x0f, 0xff]));
    assert_eq!(answers[3], message(b'e', 0, 0x1_abcd, 0, &[]));
    assert_eq!(answers[4][16..], [0xff; 4]);
}

#[test]
fn an_erase_takes_its_whole_sector_and_no_more() {
    let mut commands = [0xffff, 0x1_0000, 0x1_ffff, 0x2_0000].map(|at| write(at, &[0])).to_vec();
    commands.extend([erase(0x1_8000), read(0xffff, 2), read(0x1_ffff, 2)]);
    let answers = responses(&commands);
    assert_eq!([&answers[5][16..], &answers[6][16..]], [[0, 0xff], [0xff, 0]]);
}

#[test]
fn an_invalid_command_gets_its_status_and_changes_nothing() {
    let cases = [
        (message(b'x', 0, 0, 4, &[]), 0x8001),
        (message(b'W', 0, 0, 1, &[0]), 0x8001),
        (read(0, 4)[..15].to_vec(), 0x8001),
        (read(SIZE, 1), 0x8002),
        (write(u32::MAX, &[0]), 0x8002),
        (erase(SIZE), 0x8002),
        (read(0, 0), 0x8003),
        (read(0, 257), 0x8003),
        (read(1, u32::MAX), 0x8003),
        (read(SIZE - 1, 2), 0x8003),
        (write(0, &[]), 0x8003),
        (write(0, &[0; 257]), 0x8003),
        (write(0xff, &[0; 2]), 0x8003),
        (message(b'w', 0, 0, 2, &[0]), 0x8003),
        (message(b'w', 0, 0, 1, &[0, 0]), 0x8003),
    ];
    let mut commands: Vec<_> = cases.iter().map(|(command, _)| command.clone()).collect();
    // The status of a request is not evaluated.
    commands.extend([vec![b'r'], message(b'r', 0xffff, 0, 256, &[]), read(SIZE - 1, 1)]);
    let answers = responses(&commands);
    for ((command, expected), answer) in cases.iter().zip(&answers) {
        assert_eq!((status(answer), answer.len()), (*expected, 16), "{command:x?}");
        assert_eq!([&answer[..2], &answer[4..12]], [&command[..2], &command[4..12]]);
    }
    assert_eq!(hex::encode(&answers[15]), "72000180000000000000000000000000");
    assert_eq!(answers[16], message(b'r', 0, 0, 256, &[0xff; 256]));
    assert_eq!(answers[17], message(b'r', 0, SIZE - 1, 1, &[0xff]));
}

#[test]
fn the_answer_comes_after_the_busy_time_and_commands_meanwhile_are_refused() {
    let rest = format!("{STREAM}flash_write_time = '20ms'\n")
        + &send("100ms", &erase(0))
        + &send("200ms", &write(0, &[0]))
        + &send("300ms", &write(1, &[1]))
        + &send("310ms", &read(0, 2))
        + &send("400ms", &read(0, 2));
    let run = Recording::passing(&cabinet("1s", "1ms", &rest));
    assert_eq!(statuses(&run), [('w', 0x8004), ('e', 0), ('r', 0x8004), ('w', 0), ('r', 0)]);
    // A header takes two sequences, and so 3 cycles, each way. An answer that needs no
    // busy time starts in the cycle after the command.
    let times: Vec<_> = run.received("cab").iter().map(|(time, _)| *time).collect();
    assert_eq!(times, [207, 106 + 150, 317, 306 + 20, 407].map(millis));
    assert_eq!(run.messages("cab")[4][16..], [0xff, 1]);
}

#[test]
fn a_flash_that_has_become_slow_times_out_and_stays_busy() {
    let rest = STREAM.to_owned()
        + &send("100ms", &write(0, &[0]))
        + &action("500ms", "set = { 'cab.flash_erase_time' = '4s' }")
        + &send("1s", &erase(0))
        + &send("4.5s", &read(0, 1))
        + &send("5.5s", &read(0, 1));
    let run = Recording::passing(&cabinet("6s", "1ms", &rest));
    assert_eq!(statuses(&run), [('w', 0), ('e', 0x8006), ('r', 0x8004), ('r', 0)]);
    assert_eq!(run.received("cab")[1].0, millis(4006));
    assert_eq!(run.messages("cab")[3][16..], [0xff]);
}

#[test]
fn a_power_cut_leaves_a_write_half_done_and_a_restart_does_not() {
    let after = |kind| {
        // The write arrives with its 20th sequence, at 121 ms.
        let rest = format!("{STREAM}flash_write_time = '256ms'\n")
            + &send("100ms", &write(0, &[0; 256]))
            + &fault(kind, "221ms", "10ms")
            + &send("500ms", &read(0, 256));
        Recording::passing(&cabinet("1s", "1ms", &rest))
    };
    let (cut, restarted) = (after("module-pulled"), after("module-restart"));
    let page = &cut.messages("cab")[0][16..];
    assert_eq!((&page[..100], &page[101..]), (&[0; 100][..], &[0xff; 155][..]));
    assert_eq!(cut.changes("cab.interrupted"), [(millis(221), "write")]);
    assert_eq!(restarted.messages("cab"), [message(b'r', 0, 0, 256, &[0; 256])]);
    assert_eq!([cut, restarted].map(|run| run.summary.streams[0].output.lost), [1, 1]);
}

#[test]
fn a_power_cut_in_an_erase_sets_some_bits_of_its_sector() {
    // The erase arrives at 303 ms, so a third of its time has passed.
    let rest = STREAM.to_owned()
        + &send("100ms", &write(0x100, &[0x0f; 256]))
        + &send("200ms", &write(0x1_0000, &[0; 256]))
        + &send("300ms", &erase(0))
        + &fault("module-pulled", "353ms", "10ms")
        + &send("500ms", &read(0x100, 256))
        + &send("600ms", &read(0x1_0000, 256));
    let run = Recording::passing(&cabinet("1s", "1ms", &rest));
    let answers = run.messages("cab");
    assert!(answers[2][16..].iter().all(|byte| byte & 0x0f == 0x0f));
    let set: u32 = answers[2][16..].iter().map(|byte| (byte >> 4).count_ones()).sum();
    // 1024 / 3, with a standard deviation of 15.
    assert!(set.abs_diff(341) < 60, "{set}");
    assert_eq!(answers[3][16..], [0; 256]);
    assert_eq!(run.changes("cab.interrupted"), [(millis(353), "erase")]);
}

#[test]
fn seeded_traffic_is_valid() {
    let traffic = "[[traffic]]\nmodule = 'cab'\nsize = [1, 400]\nevery = '40ms'\ncount = 100\n\
                   [[traffic]]\nmodule = 'cab'\nsize = 16\nevery = '40ms'\nfrom = '5s'\ncount = 200";
    let rest = format!("{STREAM}flash_erase_time = '1ms'\n{traffic}");
    let mut found = statuses(&Recording::passing(&cabinet("14s", "1ms", &rest)));
    assert_eq!(found.len(), 300);
    found.sort();
    found.dedup();
    assert_eq!(found, [('e', 0), ('r', 0), ('w', 0)]);
}

#[test]
fn a_program_that_fetches_slowly_holds_the_commands_back_and_loses_none() {
    let reads: String = (0..400).map(|page| send("100ms", &read(256 * page, 256))).collect();
    let rest = format!("{STREAM}driver = {{ read_every = '50ms' }}\n{reads}");
    let early = Recording::passing(&cabinet("2s", "1ms", &rest)).summary;
    // 4096 bytes are 256 commands, or a little over 15 responses.
    let (output, input) = (&early.streams[0].output, &early.streams[0].input);
    assert!(output.messages - input.messages <= 256 + 18, "{output:?} {input:?}");
    let all = Recording::passing(&cabinet("21s", "1ms", &rest)).messages("cab");
    let expected = (0..400).map(|page| message(b'r', 0, 256 * page, 256, &[0xff; 256]));
    assert!(all.into_iter().eq(expected));
}

/// As a program does it: sends a command and waits, and asks again if an outage has eaten the answer.
fn ask(run: &mut Run<'_>, command: &[u8]) -> Vec<u8> {
    for _ in 0..20 {
        run.send("cab", command).unwrap();
        for _ in 0..100 {
            run.step(5);
            while let Some(answer) = run.receive("cab").unwrap() {
                if answer[..16] == command[..16] {
                    return answer;
                }
            }
        }
    }
    panic!("no answer to {command:x?}");
}

#[test]
fn all_512_kb_are_written_and_read_back_under_random_bus_faults() {
    for seed in 0..6 {
        let mut random = Random::new(seed, "schedule");
        let mut pick = |low, high| random.between(low, high);
        let mut rest = format!(
            "cyclic = []\nregisters = {{ InputMTU = {}, OutputMTU = {}, Forward = {}, FlatstreamMode = {} }}\n",
            pick(7, 27),
            pick(7, 15),
            pick(1, 5),
            pick(0, 3),
        );
        let checksum = |direction| format!("'checksum'\nmodule = 'cab'\ndirection = '{direction}'");
        for kind in ["'lost-cycle'".to_owned(), checksum("input"), checksum("output")] {
            rest += &format!(
                "[[fault]]\ntype = {kind}\nprobability = '0.{}%'\nburst = [1, {}]\n",
                pick(2, 9),
                pick(1, 3),
            );
        }
        // Long enough for a blackout.
        rest += "[[fault]]\ntype = 'lost-cycle'\nprobability = 0.0002\nburst = [5, 50]\n";
        let mut scenario = scenario(&cabinet("1h", "2ms", &rest));
        scenario.set_seed(seed);
        let mut content = vec![0; SIZE as usize];
        random.fill(&mut content);

        let mut run = scenario.start();
        let pages = || (0..).step_by(256).zip(content.chunks(256));
        for (address, page) in pages() {
            ask(&mut run, &write(address, page));
        }
        for (address, page) in pages() {
            assert_eq!(&ask(&mut run, &read(address, 256))[16..], page, "seed {seed}");
        }
        let summary = run.finish();
        assert_eq!(summary.failures(), [""; 0], "seed {seed}");
        let stream = &summary.streams[0];
        assert!(stream.output.resends > 100 && stream.input.resends > 100, "{stream:?}");
        assert!(stream.output.resyncs > 0, "{stream:?}");
    }
}

#[test]
fn a_flash_setting_without_a_stream_is_warned_of() {
    let scenario = scenario(&cabinet("1s", "1ms", "flash_timeout = '1s'"));
    assert!(scenario.warnings()[0].message().contains("nothing reaches the flash"));
}

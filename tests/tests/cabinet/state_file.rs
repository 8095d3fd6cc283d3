//! Keeping flash and statistics from one run to the next.

use std::fs;
use std::process::Stdio;
use std::time::{Duration, Instant};

use x2xsim_scenarios::Scenario;
use x2xsim_tests::{Bench, Recording, bench, repository};

use crate::{STREAM, air, cabinet, erase, last, message, read, send, write};

/// A scratch folder with `s.toml`, whose module keeps its state in `cab.state`.
fn keeping(duration: &str, rest: &str) -> Bench {
    let bench = bench!();
    rewrite(&bench, duration, rest);
    bench
}

fn rewrite(bench: &Bench, duration: &str, rest: &str) {
    let keys = format!("state_file = 'cab.state'\n{STREAM}{rest}");
    bench.write("s.toml", cabinet(duration, "1ms", &keys));
}

fn state(bench: &Bench) -> Vec<u8> {
    fs::read(bench.path("cab.state")).unwrap()
}

fn load(bench: &Bench) -> Scenario {
    Scenario::load(bench.path("s.toml")).unwrap_or_else(|error| panic!("{error}"))
}

fn fixture() -> Vec<u8> {
    fs::read(repository("tests/fixtures/cabinet/version-1.state")).unwrap()
}

fn files(bench: &Bench) -> usize {
    fs::read_dir(bench.path("")).unwrap().count()
}

#[test]
fn two_runs_write_the_fixture() {
    let first =
        air("temperature = '-5degC'\nhumidity = '85%'") + &send("1s", &write(0x100, b"recipe"));
    let bench = keeping("60s", &first);
    bench.call("run s.toml").exits(0);
    let second = air("temperature = '42degC'\nhumidity = '15%'")
        + &send("1s", &write(0x7_fffe, &[1, 2]))
        + &crate::fault("lost-cycle", "10.5s", "7s");
    rewrite(&bench, "39s", &second);
    bench.call("run s.toml").exits(0);
    assert_eq!(hex::encode(state(&bench)), hex::encode(fixture()));
    assert_eq!(files(&bench), 2);
}

/// Every later release has to pass this with the same file.
#[test]
fn a_state_file_of_version_1_is_read() {
    let bench =
        keeping("900ms", &(send("100ms", &read(0x100, 7)) + &send("200ms", &read(0x7_fffe, 2))));
    bench.write("cab.state", fixture());
    let run = Recording::of(&load(&bench), true);
    let pages = [message(b'r', 0, 0x100, 7, b"recipe\xff"), message(b'r', 0, 0x7_fffe, 2, &[1, 2])];
    assert_eq!(run.messages("cab"), pages);
    // 60 s, and of the second run's 39 s the 30 that were saved.
    let times = ["OnTimeConnected", "OnTimeDisconnected", "OnTimeCombined", "PowerCycles"];
    assert_eq!(last(&run.summary, times), [83, 7, 90, 3]);
    let extremes = ["TemperatureMin", "TemperatureMax", "RelHumidityMin", "RelHumidityMax"];
    assert_eq!(last(&run.summary, extremes), [-50, 420, 15, 85]);
    let dwelling = ["TempHist03Time", "TempHist08Time", "RelHumHist09Time", "RelHumHist02Time"];
    assert_eq!(last(&run.summary, dwelling), [57, 27, 57, 27]);
    assert_eq!(last(&run.summary, ["TempHist03Entry", "RelHumHist02Entry"]), [1, 1]);
}

#[test]
fn saving_changes_no_result() {
    let bench = keeping("20s", "");
    let unsaved = load(&bench).run().json();
    assert_eq!(bench.call("run s.toml --json").exits(0).json(), unsaved);
}

#[test]
fn the_end_of_a_run_is_a_power_cut() {
    let bench =
        keeping("278ms", &(send("100ms", &write(0, &[0; 256])) + &send("200ms", &erase(0))));
    bench.call("run s.toml").exits(0);
    rewrite(&bench, "1s", &send("100ms", &read(0, 256)));
    let page = &Recording::of(&load(&bench), true).messages("cab")[0][16..];
    // Half of 2048 bits, with a standard deviation of 23.
    assert!(page.iter().map(|byte| byte.count_ones()).sum::<u32>().abs_diff(1024) < 100);
}

#[test]
fn a_model_without_flash_keeps_its_content() {
    let bench = bench!();
    bench.write("cab.state", fixture());
    bench.write("s.toml", cabinet("10s", "1ms", "state_file = 'cab.state'\nfunction_model = 254"));
    bench.call("run s.toml").exits(0);
    let pages = 220..fixture().len() - 4;
    assert_eq!(state(&bench)[pages.clone()], fixture()[pages]);
    assert_eq!(state(&bench)[28..32], 100u32.to_le_bytes());
}

#[test]
fn only_a_run_of_the_command_writes_it() {
    let bench = keeping("20s", &send("1s", &write(0, &[0])));
    let look = || {
        bench.call("check s.toml").exits(0);
        bench.call("sweep s.toml --vary cab.Forward=1,2").exits(0);
        bench.call("fuzz s.toml --runs 20").exits(0);
        assert!(load(&bench).run().passed());
    };
    look();
    assert_eq!(files(&bench), 1);
    bench.write("cab.state", fixture());
    look();
    assert_eq!(state(&bench), fixture());
}

#[test]
fn a_finding_of_the_fuzzer_reads_it_and_leaves_it_alone() {
    let stays_up = "[[expect]]\nsignal = 'cab.ModuleOk'\nequals = 1\nfrom = '1s'\n";
    let bench = keeping("11s", &(send("1s", &write(0, &[0])) + stays_up));
    bench.write("cab.state", fixture());
    bench.call("fuzz s.toml --runs 50 --expectations --faults module-restart --out found").exits(1);
    bench.call("run found").exits(1).says("cab.ModuleOk");
    assert_eq!(state(&bench), fixture());
}

#[test]
fn a_damaged_newer_or_foreign_file_is_refused_and_left_untouched() {
    let changed = |place: usize| {
        let mut bytes = fixture();
        bytes[place] ^= 3;
        bytes
    };
    let bench = keeping("1s", "");
    for (bytes, cause) in [
        (changed(300), "cab.state is a damaged state file: its checksum is wrong"),
        (fixture()[..400].to_vec(), "its checksum is wrong"),
        (Vec::new(), "it ends too early"),
        (changed(16), "is a state file of version 2, and this x2xsim reads 1"),
        (b"my notes".to_vec(), "is not the state file of an X20CMR010"),
    ] {
        bench.write("cab.state", &bytes);
        for command in ["run s.toml", "check s.toml"] {
            bench.call(command).exits(2).says(cause).says("s.toml:7");
        }
        assert_eq!((state(&bench), files(&bench)), (bytes, 2));
    }
}

#[test]
fn a_path_that_cannot_serve_is_refused_before_the_run() {
    let bench = bench!();
    let second = "\n[[module]]\nname = 'two'\ntype = 'X20CMR010'\nstate_file = './a'";
    for (keys, cause) in [
        ("'missing/a'".to_owned(), "is in a folder that does not exist"),
        ("'.'".to_owned(), "is not a plain file"),
        ("'s.toml'".to_owned(), "is not the state file"),
        (format!("'a'{second}"), "is named twice"),
    ] {
        bench.write("s.toml", cabinet("1s", "1ms", &format!("state_file = {keys}")));
        bench.call("check s.toml").exits(2).says(cause);
    }
    keeping("1s", "").call("run s.toml --trace cab.state").exits(2).says("is an input of this run");
}

#[test]
fn a_file_that_another_run_has_written_meanwhile_or_that_is_protected_is_kept() {
    let bench = keeping("1s", "");
    let scenario = load(&bench);
    bench.write("cab.state", fixture());
    let error = scenario.start().save_state().unwrap_err();
    assert!(error.message().contains("has changed during the run"));

    let mut permissions = fs::metadata(bench.path("cab.state")).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(bench.path("cab.state"), permissions).unwrap();
    bench.call("run s.toml").exits(2).says("write-protected");
    assert_eq!(state(&bench), fixture());
}

#[cfg(unix)]
#[test]
fn a_link_is_written_through() {
    let bench = keeping("10s", "");
    bench.write("store/real", fixture());
    std::os::unix::fs::symlink("store/real", bench.path("cab.state")).unwrap();
    bench.call("run s.toml").exits(0);
    assert!(bench.path("cab.state").is_symlink());
    assert_ne!(fs::read(bench.path("store/real")).unwrap(), fixture());
}

#[test]
fn killing_the_process_at_any_moment_leaves_the_old_or_the_new_file() {
    let bench = keeping("100s", "[[traffic]]\nmodule = 'cab'\nsize = 272\nevery = '25ms'");
    bench.call("run s.toml").exits(0);
    let old = state(&bench);
    assert!(old.len() > 400_000);
    rewrite(&bench, "10s", "");
    // A second name for the old file shows that it is never written to.
    fs::hard_link(bench.path("cab.state"), bench.path("old")).unwrap();
    let started = Instant::now();
    bench.call("run s.toml").exits(0);
    let (whole_run, new) = (started.elapsed(), state(&bench));
    assert!(new != old && fs::read(bench.path("old")).unwrap() == old);

    for round in 0..80 {
        bench.write("cab.state", &old);
        let before = files(&bench);
        let mut run = bench.command(&["run", "s.toml"]).stdout(Stdio::null()).spawn().unwrap();
        if round % 2 == 0 {
            std::thread::sleep(whole_run * round / 64);
        } else {
            // Right in the middle of saving.
            while files(&bench) == before && run.try_wait().unwrap().is_none() {}
            std::thread::sleep(Duration::from_micros((5 * round).into()));
        }
        run.kill().unwrap();
        run.wait().unwrap();
        assert!([&old, &new].contains(&&state(&bench)), "round {round}");
    }
    bench.call("run s.toml").exits(0);
}

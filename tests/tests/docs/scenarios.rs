//! The manual's scenarios, parts of scenarios and data files.

use x2xsim_scenarios::{Scenario, Time};
use x2xsim_tests::{bench, repository};

use crate::{blocks, page, pages};

const HEAD: &str = "format = 1\nduration = '1s'\n";
/// What a part may build on, if it is not a whole scenario of its own page.
const BASES: [&str; 3] = [
    "",
    "[[module]]\nname = 'com'\ntype = 'X20CS1020'\n",
    "[[module]]\nname = 'cab'\ntype = 'X20CMR010'\n\
     [[device]]\nname = 'air'\ntype = 'climate'\nport = 'cab'\n",
];
/// Beyond the last action of any part.
const LONG_ENOUGH: Time = Time::from_secs(5);

fn is_whole(block: &&str) -> bool {
    block.starts_with("format = 1")
}

#[test]
fn every_whole_scenario_passes_without_a_warning() {
    let mut count = 0;
    for (path, page) in pages() {
        for scenario in blocks(&page, "toml").filter(is_whole) {
            println!("{}", path.display());
            assert_eq!(bench!().write("s.toml", scenario).call("run s.toml").exits(0).stderr, "");
            count += 1;
        }
    }
    assert!(count > 5);
}

#[test]
fn every_part_fits_into_a_scenario_that_passes() {
    let mut count = 0;
    for (path, page) in pages() {
        let bench = bench!();
        let log = blocks(&page, "text").find(|block| block.contains(';'));
        bench.write("hall.csv", log.unwrap_or("time,rh\n0,40\n60,45\n"));
        let (wholes, parts): (Vec<_>, Vec<_>) = blocks(&page, "toml").partition(is_whole);
        let bases = BASES.map(|base| format!("{HEAD}{base}"));
        for part in parts.into_iter().filter(|part| !part.starts_with("[dependencies]")) {
            let load = |base: &str| {
                Scenario::load(bench.write("s.toml", format!("{base}{part}")).path("s.toml"))
            };
            let tries: Vec<_> =
                wholes.iter().copied().chain(bases.iter().map(String::as_str)).map(load).collect();
            let Some(mut scenario) = tries.iter().flatten().next().cloned() else {
                let errors =
                    tries.into_iter().filter_map(Result::err).map(|own| format!("{own}\n"));
                panic!("{}: nothing takes\n{part}{}", path.display(), errors.collect::<String>());
            };
            scenario.set_duration(LONG_ENOUGH);
            assert_eq!(scenario.run().failures(), [""; 0], "{}:\n{part}", path.display());
            count += 1;
        }
    }
    assert!(count > 5);
}

#[test]
fn each_line_of_candump_is_replayed() {
    let page = page("can");
    let replay = "[[device]]\nname = 'log'\ntype = 'can-replay'\nport = 'can.2'\nfile = 'log'\n";
    let scenario = blocks(&page, "toml").find(is_whole).unwrap().to_owned() + replay;
    let lines: Vec<_> =
        blocks(&page, "text").flat_map(str::lines).filter(|line| line.contains("can0")).collect();
    assert!(!lines.is_empty());
    for line in lines {
        let call = bench!().write("s.toml", &scenario).write("log", line).call("run s.toml --json");
        assert_eq!(call.exits(0).json()["signals"]["log.frames_sent"], 1, "{line}");
    }
}

#[test]
fn the_lock_step_lines_get_the_answers_that_are_shown() {
    let page = page("live");
    let side = |mark: &str| -> String {
        let lines = blocks(&page, "text").flat_map(str::lines);
        lines.filter_map(|line| Some(line.strip_prefix(mark)?.to_owned() + "\n")).collect()
    };
    let bench = bench!();
    let lines = std::fs::File::open(bench.write("lines", side("> ")).path("lines")).unwrap();
    let mut command = bench.command(&["serve", "--stdio"]);
    command.arg(repository("live-examples/plant.toml")).stdin(lines);
    let answers = x2xsim_tests::Call::of(&mut command).exits(0).stdout;
    assert!(!answers.is_empty());
    assert_eq!(answers, side("< "));
}

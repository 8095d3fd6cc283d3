//! The manual's commands, typed into a shell.

use std::os::unix::fs::symlink;
use std::process::{Command, Stdio};

use x2xsim_tests::{Bench, Call, bench, repository};

use crate::{blocks, page, pages};

/// A project with the interfaces that the manual names.
const HARDWARE: &str = r#"<Hardware xmlns="http://br-automation.co.at/AS/Hardware">
  <Module Name="X20CP3586" Type="X20CP3586" />
  <Module Name="X20IF1091" Type="X20IF1091">
    <Connection Connector="SS" TargetModule="X20CP3586" TargetConnector="SS1" />
  </Module>
  <Module Name="X67DI1371" Type="X67DI1371">
    <Connection Connector="X2X1" TargetModule="X20IF1091" TargetConnector="IF1" />
  </Module>
  <Module Name="X67BC8321" Type="X67BC8321-1">
    <Connection Connector="PLK1" TargetModule="X20CP3586" TargetConnector="IF3" NodeNumber="1" />
  </Module>
</Hardware>"#;

/// A folder like a checkout, with the user's own files that the manual speaks of.
fn checkout() -> Bench {
    let bench = bench!();
    bench.write("Hardware.hw", HARDWARE).write("Physical/Config1/Hardware.hw", HARDWARE);
    bench.write("plant.toml", std::fs::read(repository("live-examples/plant.toml")).unwrap());
    for folder in ["scenarios", "drivers", "live-examples"] {
        symlink(repository(folder), bench.path(folder)).unwrap();
    }
    symlink(env!("CARGO_BIN_EXE_x2xsim-under-test"), bench.path("x2xsim")).unwrap();
    bench
}

/// The command in a line as one machine would run it, with a campaign cut short.
fn command_in(line: &str) -> String {
    let line = line.trim_start().trim_start_matches("- run: ").trim_start_matches("parallel ");
    let mut line = line.split(" ::: ").next().unwrap().replace("cargo run --release --", "x2xsim");
    for shard in ["{}", "${{ matrix.shard }}", "$SLURM_ARRAY_TASK_ID"] {
        line = line.replace(shard, "1");
    }
    match line.split_once("--runs ") {
        Some((start, rest)) => {
            format!("{start}--runs 64{}", rest.trim_start_matches(|c: char| c.is_ascii_digit()))
        }
        None => line,
    }
}

/// Runs the chosen commands of each page in their order, and returns how many there were.
fn run_commands(shell: &str, choose: impl Fn(&[String]) -> Vec<String>) -> usize {
    let mut count = 0;
    for (path, page) in pages() {
        let bench = checkout();
        let steps = blocks(&page, "yaml").flat_map(str::lines).filter(|line| line.contains("run:"));
        let lines = blocks(&page, "sh").flat_map(str::lines).chain(steps).map(command_in);
        // tests/library.rs runs the examples that cargo would.
        let lines: Vec<_> =
            lines.filter(|line| !line.starts_with('#') && !line.starts_with("cargo ")).collect();
        for line in choose(&lines) {
            println!("{}: {line}", path.display());
            let mut command = Command::new(shell);
            command.args(["-c", &format!("PATH=\"$PWD:$PATH\"; {line}")]).stdin(Stdio::null());
            command
                .env("PYTHONDONTWRITEBYTECODE", "1")
                .env("PYTEST_ADDOPTS", "-p no:cacheprovider");
            Call::of(command.current_dir(bench.path(""))).exits(0);
            count += 1;
        }
    }
    count
}

fn needs_only_x2xsim(line: &str) -> bool {
    line.starts_with("x2xsim ") && !line.contains("--driver")
}

#[test]
fn every_call_of_x2xsim_works() {
    let own =
        |lines: &[String]| lines.iter().filter(|own| needs_only_x2xsim(own)).cloned().collect();
    assert!(run_commands("sh", own) > 10);
}

#[test]
#[ignore = "needs bash, a C compiler, pytest and sigrok-cli"]
fn every_command_with_an_outside_tool_works() {
    // Such a command may need the files of those before it.
    let up_to_the_last = |lines: &[String]| {
        let last = lines.iter().rposition(|line| !needs_only_x2xsim(line));
        lines[..last.map_or(0, |last| last + 1)].to_vec()
    };
    assert!(run_commands("bash", up_to_the_last) > 5);
}

#[test]
fn every_transcript_is_what_the_command_prints() {
    for (_, page) in pages() {
        for transcript in blocks(&page, "console") {
            let (command, shown) = transcript.split_once('\n').unwrap();
            bench!().call(command.strip_prefix("$ x2xsim ").unwrap()).exits(0).says(shown);
        }
    }
}

#[test]
fn a_driver_is_started_with_the_line_that_is_shown() {
    let page = page("drivers");
    let shown = page.lines().find_map(|line| line.strip_prefix("> ")).unwrap();
    let bench = bench!();
    let driver = r#"read line; echo "$line" > first"#;
    Call::of(&mut bench.command(&["run", "example:forward-recovery", "--driver", driver])).exits(1);
    assert_eq!(bench.read("first").trim_end(), shown);
}

#[test]
fn every_flag_is_in_the_manual() {
    let (bench, manual) = (bench!(), pages().into_iter().map(|(_, page)| page).collect::<String>());
    let help = bench.call("-h").exits(0).stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<_> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"run"));
    for command in commands {
        let help = bench.call(&format!("help {command}")).exits(0).stdout;
        let words = help.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
        for flag in words.filter(|word| word.starts_with("--") && *word != "--help") {
            assert!(manual.contains(flag), "x2xsim {command} {flag}");
        }
    }
}

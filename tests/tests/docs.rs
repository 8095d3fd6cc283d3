//! The manual is true: its links lead somewhere, and its scenarios and commands do what it shows.

use std::path::PathBuf;

use x2xsim_scenarios::catalogue::Catalogue;
use x2xsim_tests::{bench, repository};

/// The README and the pages of `docs`, with their text.
fn pages() -> Vec<(PathBuf, String)> {
    std::fs::read_dir(repository("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([repository("README.md")])
        .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
        .collect()
}

fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

fn prose(page: &str) -> String {
    page.split("```").step_by(2).collect()
}

fn anchors(page: &str) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    prose(page).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_somewhere() {
    let mut broken = Vec::new();
    for (path, page) in pages() {
        for rest in prose(&page).split("](").skip(1).filter(|rest| !rest.starts_with("https:")) {
            let link = rest.split(')').next().unwrap();
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_anchor = || {
                anchors(&std::fs::read_to_string(&target).unwrap()).iter().any(|own| own == anchor)
            };
            if !(target.exists() && (anchor.is_empty() || has_anchor())) {
                broken.push(format!("{}: {link}", path.display()));
            }
        }
    }
    assert_eq!(broken, [""; 0]);
}

#[test]
fn every_whole_scenario_passes() {
    let mut count = 0;
    for (path, page) in pages() {
        for scenario in blocks(&page, "toml").filter(|block| block.starts_with("format = 1")) {
            println!("{}", path.display());
            bench!().write("s.toml", scenario).call("run s.toml").exits(0);
            count += 1;
        }
    }
    assert!(count > 5);
}

#[test]
fn every_command_on_an_example_works() {
    let bench = bench!();
    bench.write("docs/images/sweep.svg", "");
    for (_, page) in pages() {
        let commands = blocks(&page, "sh")
            .flat_map(str::lines)
            .filter_map(|line| line.strip_prefix("x2xsim "));
        // The tutorial on drivers has a test of its own.
        for command in
            commands.filter(|line| line.contains("example:") && !line.contains("--driver"))
        {
            bench.call(command).exits(0);
        }
    }
}

#[test]
fn every_transcript_is_what_the_command_prints() {
    for (_, page) in pages() {
        for transcript in blocks(&page, "console") {
            let (command, shown) = transcript.split_once('\n').unwrap();
            let call = bench!().call(command.strip_prefix("$ x2xsim ").unwrap()).exits(0);
            call.says(shown);
        }
    }
}

#[test]
fn the_page_of_registers_is_that_of_the_models() {
    let bench = bench!();
    let mut page =
        "# Registers\n\nEach type is shown in its default function model. `x2xsim registers TYPE` prints all of them.\n".to_owned();
    for listed in Catalogue::default().iter() {
        let name = &listed.sheet.order_number;
        let model = listed.function_model(None).unwrap().name;
        let table =
            bench.call(&format!("registers {name} --function-model {model}")).exits(0).stdout;
        page += &format!("\n## {name}\n\n```text\n{table}```\n");
    }
    let path = repository("docs/registers.md");
    if std::env::var_os("X2XSIM_BLESS").is_some() {
        std::fs::write(&path, &page).unwrap();
    }
    let committed = std::fs::read_to_string(path).unwrap();
    assert!(committed == page, "docs/registers.md is old: run this test with X2XSIM_BLESS=1");
}

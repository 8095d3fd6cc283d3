//! The manual is true: its links lead somewhere, and its scenarios and commands do what it shows.

#[cfg(unix)]
mod commands;
mod library_sample;
mod scenarios;

use std::path::PathBuf;

use x2xsim_scenarios::catalogue::Catalogue;
use x2xsim_tests::{bench, example_text, repository};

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

fn page(name: &str) -> String {
    std::fs::read_to_string(repository(&format!("docs/{name}.md"))).unwrap()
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
fn the_rust_sample_runs_with_the_dependencies_that_are_shown() {
    let page = page("library");
    assert_eq!(Vec::from_iter(blocks(&page, "rust")), [include_str!("library_sample.rs")]);
    for line in blocks(&page, "toml").flat_map(str::lines).skip(1) {
        let (name, path) = line.split_once(" = { path = \"../x2xsim/").unwrap();
        let manifest = repository(path.trim_end_matches("\" }")).join("Cargo.toml");
        assert!(std::fs::read_to_string(manifest).unwrap().contains(&format!("name = \"{name}\"")));
    }
    // No other test here depends on the current folder.
    let bench = bench!();
    bench.write("rack.toml", example_text("modbus-meter"));
    std::env::set_current_dir(bench.path("")).unwrap();
    let result = library_sample::main();
    std::env::set_current_dir(repository("")).unwrap();
    result.unwrap();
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

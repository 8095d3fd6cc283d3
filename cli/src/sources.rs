//! The scenarios that a command line names: files, folders, `-` and `example:NAME`.

use std::path::{Path, PathBuf};

use x2xsim_scenarios::examples::Example;
use x2xsim_scenarios::input::text::{decode, read_limited};
use x2xsim_scenarios::{Error, Loader, Scenario, limits};

use crate::console;

/// Replaces each folder by the `.toml` files in it and below it, in the order of their names.
pub fn expand(arguments: &[PathBuf]) -> Result<Vec<PathBuf>, Error> {
    let mut paths = Vec::new();
    for argument in arguments {
        let before = paths.len();
        if argument.is_dir() {
            collect(argument, &mut paths).map_err(|cause| {
                Error::new(format!("cannot read {}: {cause}", argument.display()))
            })?;
        } else {
            paths.push(argument.clone());
        }
        if paths.len() == before {
            return Err(Error::new(format!("there is no scenario in {}", argument.display()))
                .help("scenarios end in .toml"));
        }
    }
    Ok(paths)
}

fn collect(folder: &Path, paths: &mut Vec<PathBuf>) -> std::io::Result<()> {
    let mut entries = std::fs::read_dir(folder)?.collect::<std::io::Result<Vec<_>>>()?;
    entries.sort_by_key(std::fs::DirEntry::file_name);
    for entry in
        entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
    {
        let path = entry.path();
        // Links to folders are not followed, as they may lead in a circle.
        if entry.file_type()?.is_dir() {
            collect(&path, paths)?;
        } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            paths.push(path);
        }
    }
    Ok(())
}

/// Reads one scenario, without showing its warnings.
pub fn read(path: &Path) -> Result<Scenario, Error> {
    let (loader, name) = (Loader::new(), path.to_string_lossy());
    if name == "-" {
        let bytes =
            read_limited(std::io::stdin().lock(), "standard input", limits::SCENARIO_BYTES)?;
        loader.read("standard input", decode(&bytes, "standard input")?, PathBuf::new())
    } else if let Some(example) = name.strip_prefix("example:") {
        loader.read(&name, Example::named(example)?.text.to_owned(), PathBuf::new())
    } else {
        loader.load(path).map_err(|error| match Example::named(&name) {
            Ok(example) if !path.exists() => {
                error.help(format!("for the built-in scenario, write example:{}", example.name))
            }
            _ => error,
        })
    }
}

/// Reads one scenario that has no bridges, and shows its first warnings.
pub fn load(path: &Path) -> Result<Scenario, Error> {
    let scenario = read(path)?;
    scenario.refuse_bridges()?;
    show_warnings(&scenario);
    Ok(scenario)
}

/// Shows the first few.
pub fn show_warnings(scenario: &Scenario) {
    const SHOWN: usize = 5;
    scenario.warnings().iter().take(SHOWN).for_each(console::note);
    if scenario.warnings().len() > SHOWN {
        console::note(format!("`x2xsim check` shows all {} warnings", scenario.warnings().len()));
    }
}

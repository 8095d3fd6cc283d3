//! Finds the .hw files that a path stands for.

use std::path::{Path, PathBuf};

use super::xml;
use crate::error::{Error, Result};

pub const MAIN_FILE: &str = "Hardware.hw";

pub fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// The files to read, and those beside a Hardware.hw, which may be fragments of it.
pub fn resolve(paths: &[PathBuf]) -> Result<(Vec<PathBuf>, Vec<PathBuf>)> {
    match paths {
        [folder] if folder.is_dir() => Ok((hardware_files(&configuration(folder)?), Vec::new())),
        [file] if has_extension(file, "apj") && file.is_file() => resolve(&[folder_of(file)]),
        [file] if is_main(file) => {
            let mut beside = hardware_files(&folder_of(file));
            beside.retain(|other| !is_main(other));
            Ok((paths.to_vec(), beside))
        }
        _ => Ok((paths.to_vec(), Vec::new())),
    }
}

/// The folder with the Hardware.hw: this one, or that of the project's only configuration.
fn configuration(folder: &Path) -> Result<PathBuf> {
    let holds = |folder: &Path, name: &str| {
        entries(folder).iter().any(|path| name_of(path).eq_ignore_ascii_case(name))
    };
    if holds(folder, MAIN_FILE) {
        return Ok(folder.to_owned());
    }
    let below = [entries(&folder.join("Physical")), entries(folder)].concat();
    let found: Vec<_> = below.iter().filter(|below| holds(below, MAIN_FILE)).collect();
    let shown = folder.display();
    match found[..] {
        [only] => Ok(only.clone()),
        [] if below.iter().any(|below| holds(below, "Hardware.hc")) => {
            Err(xml::studio_3(&shown.to_string(), "project"))
        }
        [] => Err(Error::new(format!("there is no {MAIN_FILE} in {shown}"))
            .help("a project has one in the folder of each configuration, below `Physical`")),
        _ => {
            let names: Vec<_> = found.iter().map(|path| path.display().to_string()).collect();
            Err(Error::new(format!("{shown} has several configurations"))
                .help(format!("import one of {}", names.join(", "))))
        }
    }
}

fn hardware_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = entries(folder);
    files.retain(|path| has_extension(path, "hw"));
    files.sort_by_key(|path| !is_main(path));
    files
}

/// In the order of their names. What cannot be listed has none.
fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

fn folder_of(file: &Path) -> PathBuf {
    file.parent().filter(|folder| folder != &Path::new("")).unwrap_or(Path::new(".")).to_owned()
}

fn is_main(path: &Path) -> bool {
    name_of(path).eq_ignore_ascii_case(MAIN_FILE)
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

//! The file that keeps an X20CMR010's flash and statistics from one run to the next.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use x2xsim_devices::field::climate::Climate;
use x2xsim_devices::modules::x20cmr010::{Interior, Retained};

use super::state_format::{self, Refusal, VERSION};
use crate::devices::Site;
use crate::error::{Error, Result};
use crate::input::text::read_bytes;
use crate::limits;
use crate::read::values::At;

/// Scenarios that run side by side in one process take turns to compare and replace.
static SAVING: Mutex<()> = Mutex::new(());

/// Reads the file now. If it `is_saved`, a run that keeps its state writes it at the end.
pub fn install(name: &At<String>, is_saved: bool, site: &mut Site<'_>) -> Result<()> {
    let path = site.scenario.resolve(name);
    let place = locate(&path).map_err(|error| error.or_at(&name.span))?;
    if site.scenario.files().any(|other| locate(other).is_ok_and(|other| other == place)) {
        let error = name.error(format!("{} is named twice", path.display()));
        return Err(error.help("give each module a state file of its own"));
    }
    site.file(name);
    let known = content(&path).map_err(|error| error.or_at(&name.span))?;
    let retained = known.as_deref().map_or_else(|| Ok(Retained::default()), state_format::decode);
    let retained = retained.map_err(|refusal| explain(&refusal, &path).or_at(&name.span))?;

    let terminal = site.terminal;
    site.wire(move |field| field.line::<Interior>(terminal).borrow_mut().restore(retained.clone()));
    if !is_saved {
        return Ok(());
    }
    let identity = format!("module {} end of the run", site.name);
    site.scenario.keepers.push(Arc::new(move |field, end| {
        let (interior, climate) =
            (field.line::<Interior>(terminal), field.line::<Climate>(terminal));
        let left =
            interior.borrow().after_power_cut(&climate.borrow(), end, field.random(&identity));
        let _turn = SAVING.lock().unwrap_or_else(PoisonError::into_inner);
        if content(&path)? != known {
            let message = format!("{} has changed during the run, and is kept", path.display());
            return Err(Error::new(message).help("use a state file in one run at a time"));
        }
        replace(&place, &state_format::encode(&left))
            .map_err(|cause| Error::new(format!("cannot write {}: {cause}", path.display())))
    }));
    Ok(())
}

/// Where the file is or will be, with links resolved, so that a link is written through.
fn locate(path: &Path) -> Result<PathBuf> {
    let wrong = |what: &str, help| Error::new(format!("{} {what}", path.display())).help(help);
    if let Ok(place) = path.canonicalize() {
        let no_file = || wrong("is not a plain file", "name a file such as \"cab.state\"");
        return Some(place).filter(|place| place.is_file()).ok_or_else(no_file);
    } else if path.is_symlink() {
        return Err(wrong("is a link that leads nowhere", "name the file itself"));
    }
    let in_folder = || {
        let folder = std::path::absolute(path).ok()?.parent()?.canonicalize().ok()?;
        Some(folder.join(path.file_name()?)).filter(|_| folder.is_dir())
    };
    in_folder().ok_or_else(|| wrong("is in a folder that does not exist", "make the folder first"))
}

/// `None` if there is no such file.
fn content(path: &Path) -> Result<Option<Vec<u8>>> {
    match path.try_exists() {
        Ok(false) => Ok(None),
        _ => read_bytes(path, limits::SCENARIO_BYTES).map(Some),
    }
}

fn explain(refusal: &Refusal, path: &Path) -> Error {
    let (what, help) = match refusal {
        Refusal::Foreign => (
            "is not the state file of an X20CMR010".to_owned(),
            "name another file; one that does not exist yet is made",
        ),
        Refusal::Newer(version) => (
            format!("is a state file of version {version}, and this x2xsim reads {VERSION}"),
            "a newer x2xsim is needed, unless the file is damaged",
        ),
        Refusal::Damaged(cause) => (
            format!("is a damaged state file: {cause}"),
            "restore it from a copy, or delete it to start with a new module",
        ),
    };
    Error::new(format!("{} {what}", path.display())).help(help)
}

/// The new file takes the name only when all of it is on the disk.
fn replace(place: &Path, bytes: &[u8]) -> io::Result<()> {
    let permissions = fs::metadata(place).ok().map(|old| old.permissions());
    if permissions.as_ref().is_some_and(fs::Permissions::readonly) {
        return Err(io::Error::other("it is write-protected"));
    }
    let mut new = tempfile::Builder::new()
        .prefix(".x2xsim-")
        .make_in(place.parent().unwrap_or(place), |path| File::create_new(path))?;
    new.write_all(bytes)?;
    permissions.map_or(Ok(()), |permissions| new.as_file().set_permissions(permissions))?;
    new.as_file().sync_all()?;
    new.persist(place).map(drop).map_err(|failure| failure.error)
}

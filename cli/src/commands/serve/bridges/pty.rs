//! `serial-pty`: a serial line as a pseudo-terminal, which programs open like a serial port.

use std::fs;
use std::io;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, InputModes, OptionalActions};
use x2xsim_core::probe::Observer;
use x2xsim_scenarios::Error;
use x2xsim_scenarios::live::Live;

use super::outlet::warn_of_loss;
use super::{Link, Opened, SERIAL_CHUNK};

struct Pty {
    bridge: usize,
    name: String,
    own_end: OwnedFd,
    /// Held open, so that clients can come and go without a hang-up.
    terminal: OwnedFd,
    path: PathBuf,
    link: Option<PathBuf>,
    has_lost: bool,
}

pub fn open(bridge: usize, name: &str, link: Option<&Path>) -> Opened {
    let (own_end, terminal, path) = open_pair().map_err(|cause| {
        Error::new(format!("cannot open a pty for {name}: {cause}"))
            .help("use `type = \"serial-tcp\"`")
    })?;
    link.iter().try_for_each(|link| make_link(link, &path))?;
    let (name, place, link) =
        (name.to_owned(), path.display().to_string(), link.map(Path::to_owned));
    let pty = Pty { bridge, name, own_end, terminal, path, link, has_lost: false };
    pty.leave_something_to_change();
    Ok((Box::new(pty), place))
}

fn open_pair() -> io::Result<(OwnedFd, OwnedFd, PathBuf)> {
    let own_end = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY)?;
    pty::grantpt(&own_end)?;
    pty::unlockpt(&own_end)?;
    let name = pty::ptsname(&own_end, Vec::new())?.into_bytes();
    let path = PathBuf::from(std::ffi::OsString::from_vec(name));
    let terminal = rustix::fs::open(&path, OFlags::RDWR | OFlags::NOCTTY, Mode::empty())?;
    let mut settings = termios::tcgetattr(&terminal)?;
    settings.make_raw();
    termios::tcsetattr(&terminal, OptionalActions::Now, &settings)?;
    rustix::fs::fcntl_setfl(&own_end, OFlags::NONBLOCK)?;
    Ok((own_end, terminal, path))
}

/// Only a link to a terminal that is gone, or is now ours, is replaced: a killed run has left it.
fn make_link(link: &Path, terminal: &Path) -> Result<(), Error> {
    let is_left_over =
        |old: PathBuf| old == terminal || (old.parent() == terminal.parent() && !old.exists());
    if fs::read_link(link).is_ok_and(is_left_over) {
        let _ = fs::remove_file(link);
    }
    std::os::unix::fs::symlink(terminal, link).map_err(|cause| {
        Error::new(format!("cannot make the link {}: {cause}", link.display()))
            .help("give `link` a name that is free, in a folder that exists")
    })
}

impl Pty {
    /// A pty drops the parity setting, and glibc fails a `tcsetattr` that asks for it and changes
    /// nothing else, as on opening the port a second time. Clients clear this flag, which does
    /// nothing on a pty.
    fn leave_something_to_change(&self) {
        if let Ok(mut settings) = termios::tcgetattr(&self.terminal)
            && !settings.input_modes.contains(InputModes::IGNBRK)
        {
            settings.input_modes |= InputModes::IGNBRK;
            let _ = termios::tcsetattr(&self.terminal, OptionalActions::Now, &settings);
        }
    }
}

impl Link for Pty {
    fn exchange(&mut self, live: &mut Live<'_>, observer: &mut dyn Observer) {
        self.leave_something_to_change();
        let heard = live.serial_heard(self.bridge, observer);
        if !heard.is_empty() && rustix::io::write(&self.own_end, &heard) != Ok(heard.len()) {
            warn_of_loss(&self.name, &mut self.has_lost);
        }
        let mut chunk = [0; SERIAL_CHUNK];
        while live.serial_has_room(self.bridge)
            && let Ok(count @ 1..) = rustix::io::read(&self.own_end, &mut chunk)
        {
            live.serial_send(self.bridge, chunk[..count].to_vec());
        }
    }
}

impl Drop for Pty {
    fn drop(&mut self) {
        let is_ours = |link: &&PathBuf| fs::read_link(link).is_ok_and(|target| target == self.path);
        let _ = self.link.as_ref().filter(is_ours).map(fs::remove_file);
    }
}

//! Standard output, standard error, Ctrl-C and the exit status.

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressStyle};
use x2xsim_scenarios::Error;

/// The exit status. Of several, the greatest counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Held = 0,
    Broken = 1,
    WrongInput = 2,
    Interrupted = 130,
}

impl Status {
    pub fn of(passed: bool) -> Self {
        if passed { Self::Held } else { Self::Broken }
    }
}

/// Why a command ends early.
#[derive(Debug)]
pub enum Stop {
    Error(Error),
    /// Whoever read an output has had enough, and needs no message.
    PipeClosed,
    Interrupted,
}

pub type Result<T> = std::result::Result<T, Stop>;

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl Stop {
    pub fn cannot_write(name: impl Display, cause: &std::io::Error) -> Self {
        if cause.kind() == ErrorKind::BrokenPipe {
            Self::PipeClosed
        } else {
            Error::new(format!("cannot write {name}: {cause}")).into()
        }
    }

    pub fn report(self) -> Status {
        match self {
            Self::Error(error) => note(error),
            Self::PipeClosed => {}
            Self::Interrupted => return Status::Interrupted,
        }
        Status::WrongInput
    }
}

/// Writes a result to standard output. A reader that has left does not change the verdict.
pub fn print(text: impl Display) -> Result<()> {
    let mut stdout = std::io::stdout().lock();
    match stdout.write_all(text.to_string().as_bytes()).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Stop::cannot_write("to standard output", &cause))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error. If that fails there is nobody left to tell.
pub fn note(text: impl Display) {
    let _ = std::io::stderr().write_all(format!("{text}\n").as_bytes());
}

/// A bar on standard error, which shows only on a terminal.
pub fn progress_bar(length: u64, template: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(length).with_style(style).with_finish(indicatif::ProgressFinish::AndClear)
}

/// From now on Ctrl-C sets the flag, so that the command can tidy up. A second one ends it at once.
pub fn interruption() -> &'static AtomicBool {
    static INTERRUPTED: AtomicBool = AtomicBool::new(false);
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        // Without a handler Ctrl-C still ends the program, only less tidily.
        let _ = ctrlc::set_handler(|| {
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                std::process::exit(Status::Interrupted as i32);
            }
        });
    });
    &INTERRUPTED
}

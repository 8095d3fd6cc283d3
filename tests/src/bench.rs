//! The program, called as a user would.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value as Json;
use tempfile::TempDir;

/// A [`Bench`] with the program that cargo has built for the calling test.
#[macro_export]
macro_rules! bench {
    () => {
        $crate::Bench::new(env!("CARGO_BIN_EXE_x2xsim-under-test"))
    };
}

/// A scratch folder in which the program is called as a user would.
pub struct Bench {
    program: PathBuf,
    folder: TempDir,
}

/// How a call of the program ended.
#[derive(Debug)]
#[allow(missing_docs)]
pub struct Call {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Call {
    /// Waits for a command.
    pub fn of(command: &mut Command) -> Self {
        let output =
            command.output().unwrap_or_else(|cause| panic!("cannot start {command:?}: {cause}"));
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().unwrap_or(-1),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    /// Asserts the exit status.
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "\n{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that standard output or standard error has this text.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stdout.contains(text) || self.stderr.contains(text),
            "no {text:?} in\n{}{}",
            self.stdout,
            self.stderr
        );
        self
    }

    /// Standard output, as one JSON value.
    #[track_caller]
    pub fn json(&self) -> Json {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|cause| panic!("{cause} in\n{}{}", self.stdout, self.stderr))
    }
}

impl Bench {
    /// Use [`bench!`](crate::bench!).
    pub fn new(program: &str) -> Self {
        Self { program: program.into(), folder: TempDir::new().expect("a scratch folder") }
    }

    /// A path in the folder.
    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// Writes a file, and its folders.
    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        let path = self.path(name);
        path.parent().map(std::fs::create_dir_all);
        std::fs::write(path, content).expect("a scratch file");
        self
    }

    /// Reads a text file.
    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).expect(name)
    }

    /// The program with these arguments, not started yet.
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(&self.program);
        command.args(arguments).current_dir(self.folder.path()).stdin(Stdio::null());
        command
    }

    /// What an outside tool prints in the folder. Its words are parted by spaces, and it has to pass.
    #[track_caller]
    pub fn tool(&self, line: &str) -> String {
        let mut words = line.split(' ');
        let mut command = Command::new(words.next().expect("a program"));
        Call::of(command.args(words).current_dir(self.folder.path())).exits(0).stdout
    }

    /// The peak resident memory of a call that passes. It needs GNU time.
    pub fn peak_megabytes(&self, arguments: &str) -> f64 {
        let mut command = Command::new("/usr/bin/time");
        command
            .args(["-f", "%M"])
            .arg(&self.program)
            .args(arguments.split(' '))
            .current_dir(self.folder.path());
        let kilobytes = Call::of(&mut command)
            .exits(0)
            .stderr
            .lines()
            .last()
            .and_then(|line| line.parse::<f64>().ok());
        kilobytes.expect("the figure of GNU time") / 1024.0
    }

    /// Calls the program with arguments that are parted by spaces.
    pub fn call(&self, arguments: &str) -> Call {
        Call::of(&mut self.command(&arguments.split(' ').collect::<Vec<_>>()))
    }
}

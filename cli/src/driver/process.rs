//! A child process that answers line by line, and is ended if it does not.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use x2xsim_scenarios::printable;

use super::lock;

const LONGEST_ANSWER: u64 = 4 << 20;
const KEPT_ERROR_LINES: usize = 12;
/// How long a process gets to end by itself.
const GRACE: Duration = Duration::from_millis(500);

#[derive(Default)]
struct Watched {
    /// Odd while an answer is awaited.
    exchanges: AtomicU64,
    timed_out: AtomicBool,
    errors: Mutex<VecDeque<String>>,
}

pub struct Process {
    child: Child,
    stdin: Option<ChildStdin>,
    stdout: BufReader<ChildStdout>,
    answer: Vec<u8>,
    answer_before: Vec<u8>,
    timeout: Duration,
    watched: Arc<Watched>,
    error_reader: JoinHandle<()>,
}

/// How a process has failed.
pub struct End {
    /// The shell could not find or execute the command.
    pub never_started: bool,
    pub last_errors: Vec<String>,
    what: String,
    last_answer: String,
}

impl End {
    pub fn describe(&self, last_input: &str) -> String {
        let mut text = format!("{}\n  last input:  {}", self.what, printable(last_input));
        if !self.last_answer.is_empty() {
            text += &format!("\n  last output: {}", self.last_answer);
        }
        self.last_errors.iter().fold(text, |text, line| format!("{text}\n  stderr: {line}"))
    }
}

impl Process {
    pub fn start(command: &str, timeout: Duration) -> io::Result<Self> {
        let mut child = shell(command)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()?;
        let (stdout, stderr) = child
            .stdout
            .take()
            .zip(child.stderr.take())
            .ok_or_else(|| io::Error::other("it has no pipes"))?;
        let (watched, id) = (Arc::<Watched>::default(), child.id());
        let (for_errors, for_watchdog) = (Arc::downgrade(&watched), Arc::downgrade(&watched));
        let error_reader =
            thread::Builder::new().spawn(move || keep_errors(stderr, &for_errors))?;
        // A watchdog leaves the exchange itself a plain write and read, which is what makes it fast.
        thread::Builder::new().spawn(move || watch(id, timeout, &for_watchdog))?;
        Ok(Self {
            stdin: child.stdin.take(),
            child,
            stdout: BufReader::new(stdout),
            answer: Vec::new(),
            answer_before: Vec::new(),
            timeout,
            watched,
            error_reader,
        })
    }

    /// Sends a line and returns the answer, unless there is none.
    pub fn exchange(&mut self, line: &str) -> Option<&[u8]> {
        std::mem::swap(&mut self.answer, &mut self.answer_before);
        self.answer.clear();
        self.watched.exchanges.fetch_add(1, Ordering::Relaxed);
        // A process that takes no more input may still have left its last words.
        let _ = self.stdin.as_mut()?.write_all(line.as_bytes());
        let read = self.stdout.by_ref().take(LONGEST_ANSWER).read_until(b'\n', &mut self.answer);
        self.watched.exchanges.fetch_add(1, Ordering::Relaxed);
        (read.is_ok()
            && (self.answer.ends_with(b"\n") || self.answer.len() as u64 == LONGEST_ANSWER))
            .then_some(&self.answer)
    }

    /// Ends a process that has given no answer, or one that is `nonsense`.
    pub fn end(mut self, nonsense: Option<String>) -> End {
        let status = self.stop();
        // The fuzzer groups failures by the words "nonsense", "hangs" and "crashed".
        let what = match (nonsense, status) {
            (Some(nonsense), _) => format!("it answered nonsense: {}", printable(&nonsense)),
            _ if self.watched.timed_out.load(Ordering::SeqCst) => {
                format!("it hangs: no answer within {:?} (does it flush each line?)", self.timeout)
            }
            (None, Some(status)) => format!("it crashed or quit ({status})"),
            (None, None) => "it closed its output".to_owned(),
        };
        wait_for(|| self.error_reader.is_finished().then_some(()));
        let last_answer = String::from_utf8_lossy(if self.answer.is_empty() {
            &self.answer_before
        } else {
            &self.answer
        });
        // With these statuses `sh` and `cmd` say that they could not execute a command.
        let not_found = matches!(status.and_then(|status| status.code()), Some(126 | 127 | 9009));
        End {
            never_started: not_found && last_answer.is_empty(),
            last_errors: lock(&self.watched.errors).drain(..).collect(),
            what,
            last_answer: printable(last_answer.trim_end()),
        }
    }

    /// Closes its input, and returns its status if that is enough to end it.
    fn stop(&mut self) -> Option<ExitStatus> {
        self.stdin.take()?;
        let status = wait_for(|| self.child.try_wait().ok().flatten());
        if status.is_none() {
            kill_family(self.child.id());
            let _ = self.child.wait();
        }
        status
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.stop();
    }
}

fn wait_for<T>(mut ready: impl FnMut() -> Option<T>) -> Option<T> {
    let start = Instant::now();
    loop {
        match ready() {
            None if start.elapsed() < GRACE => thread::sleep(Duration::from_millis(1)),
            result => return result,
        }
    }
}

fn keep_errors(stderr: ChildStderr, watched: &Weak<Watched>) {
    let (mut reader, mut line) = (BufReader::new(stderr), Vec::new());
    while reader.by_ref().take(4096).read_until(b'\n', &mut line).is_ok_and(|length| length > 0) {
        let text = printable(String::from_utf8_lossy(&line).trim_end());
        tracing::info!("driver: {text}");
        if let Some(watched) = watched.upgrade() {
            let mut errors = lock(&watched.errors);
            errors.push_back(text);
            if errors.len() > KEPT_ERROR_LINES {
                errors.pop_front();
            }
        }
        line.clear();
    }
}

fn watch(id: u32, timeout: Duration, watched: &Weak<Watched>) {
    let mut last_change = (0, Instant::now());
    while let Some(exchanges) =
        watched.upgrade().map(|watched| watched.exchanges.load(Ordering::Relaxed))
    {
        if exchanges != last_change.0 {
            last_change = (exchanges, Instant::now());
        } else if exchanges % 2 == 1 && last_change.1.elapsed() > timeout {
            watched.upgrade().inspect(|watched| watched.timed_out.store(true, Ordering::SeqCst));
            return kill_family(id);
        }
        thread::sleep((timeout / 10).min(Duration::from_millis(100)));
    }
}

/// In a process group of its own: Ctrl-C does not reach it, and all its children can be ended.
#[cfg(unix)]
fn shell(command: &str) -> Command {
    use std::os::unix::process::CommandExt;
    let mut shell = Command::new("sh");
    shell.args(["-c", command]).process_group(0);
    shell
}

#[cfg(unix)]
fn kill_family(id: u32) {
    use rustix::process::{Pid, Signal, kill_process_group};
    if let Some(group) = i32::try_from(id).ok().and_then(Pid::from_raw) {
        let _ = kill_process_group(group, Signal::KILL);
    }
}

#[cfg(windows)]
fn shell(command: &str) -> Command {
    use std::os::windows::process::CommandExt;
    const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
    let mut shell = Command::new("cmd");
    shell.arg("/C").raw_arg(command).creation_flags(CREATE_NEW_PROCESS_GROUP);
    shell
}

#[cfg(windows)]
fn kill_family(id: u32) {
    let _ = Command::new("taskkill").args(["/F", "/T", "/PID", &id.to_string()]).output();
}

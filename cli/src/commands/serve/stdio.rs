//! Lock-step control over standard input and output. No other thread stands between a line and its
//! answer.

use std::io::ErrorKind;
use std::time::Duration;

use x2xsim_scenarios::Error;
use x2xsim_scenarios::live::{Client, refusal};

use super::engine::Engine;
use super::network::LONGEST_WAIT;
use super::pipes::Pipes;
use super::splitter::Splitter;
use crate::console::{Result, Stop};

/// How often the bridges have their turn while the client is silent.
const BRIDGES_WAIT: Duration = Duration::from_millis(1);

/// Serves until the input ends or the client has left.
pub fn serve(engine: &mut Engine<'_>) -> Result<()> {
    let (mut pipes, mut lines) = (Pipes::new(), Splitter::of_lines());
    let (mut client, mut answer) = (Client::default(), Vec::new());
    let wait = if engine.has_bridges() { BRIDGES_WAIT } else { LONGEST_WAIT };
    let mut goes_on = true;
    while goes_on && !engine.is_over() {
        let cannot_read = |cause| Error::new(format!("cannot read standard input: {cause}"));
        let Some(bytes) = pipes.read(wait).map_err(cannot_read)? else {
            engine.exchange();
            continue;
        };
        goes_on = !bytes.is_empty();
        lines.push(bytes);
        while let Some(line) = lines.pop() {
            answer.clear();
            let mut quits = false;
            match line.and_then(|line| engine.accept(line, &mut client)) {
                Ok(step) => {
                    engine.run_to(step.until);
                    if engine.now() < step.until {
                        return Ok(());
                    }
                    engine.answer(&step, &mut client, &mut answer);
                    quits = step.quits;
                }
                Err(error) => answer = refusal(&error),
            }
            if !write_all(&mut pipes, &answer, wait, engine)? || quits {
                return Ok(());
            }
        }
    }
    Ok(())
}

/// Returns false if the client has left, or the run is over while it does not read.
fn write_all(
    pipes: &mut Pipes,
    mut rest: &[u8],
    wait: Duration,
    engine: &mut Engine<'_>,
) -> Result<bool> {
    while !rest.is_empty() {
        match pipes.write(rest, wait) {
            Ok(0) if engine.is_over() => return Ok(false),
            Ok(0) => engine.exchange(),
            Ok(count) => rest = &rest[count..],
            Err(cause) if cause.kind() == ErrorKind::BrokenPipe => return Ok(false),
            Err(cause) => return Err(Stop::cannot_write("to standard output", &cause)),
        }
    }
    Ok(true)
}

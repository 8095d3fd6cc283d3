//! Lock-step control over TCP. Time moves while any client has a step open, and each is answered at
//! the end of its own.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::io::{AsyncWriteExt, Interest};
use tokio::net::TcpStream;
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;
use x2xsim_scenarios::Error;
use x2xsim_scenarios::live::{Client, Step, refusal};

use super::engine::Engine;
use super::network::{LONGEST_WAIT, MOST_CLIENTS, Network};
use super::splitter::Splitter;

const NAME: &str = "the controller";
/// How often a long step looks whether its client is still there.
const LOOK: Duration = Duration::from_millis(500);

/// The way back to a client that waits.
struct Caller {
    client: Client,
    answer: oneshot::Sender<(Client, Vec<u8>)>,
}

impl Caller {
    fn reply(self, answer: Vec<u8>) {
        let _ = self.answer.send((self.client, answer));
    }
}

pub struct Listening {
    pub address: SocketAddr,
    lines: mpsc::Receiver<(Vec<u8>, Caller)>,
}

pub fn open(address: SocketAddr, network: &Network) -> Result<Listening, Error> {
    let (listener, address) = network.bind(NAME, address)?;
    let (sender, lines) = mpsc::channel(MOST_CLIENTS);
    network.accept(NAME, listener, move |stream, _| converse(stream, sender.clone()));
    Ok(Listening { address, lines })
}

impl Listening {
    /// Serves until a client quits the run, or it is over.
    pub fn serve(mut self, engine: &mut Engine<'_>) {
        let mut open: Vec<(Step, Caller)> = Vec::new();
        while !engine.is_over() {
            let call = if open.is_empty() {
                let next = async { timeout(LONGEST_WAIT, self.lines.recv()).await };
                engine.network.run(next).ok().flatten()
            } else {
                engine.network.settle();
                self.lines.try_recv().ok()
            };
            match call {
                Some((line, mut caller)) => match engine.accept(&line, &mut caller.client) {
                    Ok(step) => open.push((step, caller)),
                    Err(error) => caller.reply(refusal(&error)),
                },
                None if open.is_empty() => engine.exchange(),
                None => {}
            }
            if answer_due(&mut open, engine) {
                return;
            }
            open.retain(|(_, caller)| !caller.answer.is_closed());
            let next_end = open.iter().map(|(step, _)| step.until).min();
            next_end.into_iter().for_each(|end| engine.run_slice(end));
            if answer_due(&mut open, engine) {
                return;
            }
        }
    }
}

/// Returns whether one of the steps ends the run.
fn answer_due(open: &mut Vec<(Step, Caller)>, engine: &mut Engine<'_>) -> bool {
    let (now, mut quits) = (engine.now(), false);
    for (step, mut caller) in open.extract_if(.., |(step, _)| step.until <= now) {
        let mut answer = Vec::new();
        engine.answer(&step, &mut caller.client, &mut answer);
        caller.reply(answer);
        quits |= step.quits;
    }
    quits
}

async fn converse(mut stream: TcpStream, calls: mpsc::Sender<(Vec<u8>, Caller)>) -> io::Result<()> {
    let (mut lines, mut client) = (Splitter::of_lines(), Client::default());
    let mut goes_on = true;
    while goes_on {
        goes_on = lines.fill(&mut stream).await?;
        while let Some(line) = lines.pop() {
            let answer = match line {
                // Any web page can have a browser post lines to a port on loopback.
                Ok(line) if is_http(line) => {
                    return stream
                        .write_all(&refusal(&Error::new("this port takes no HTTP")))
                        .await;
                }
                Ok(line) => {
                    let (answer, answered) = oneshot::channel();
                    let call = (line.to_vec(), Caller { client, answer });
                    calls.send(call).await.map_err(|_| io::ErrorKind::BrokenPipe)?;
                    let answer;
                    (client, answer) = wait_for(answered, &mut stream).await?;
                    answer
                }
                Err(error) => refusal(&error),
            };
            stream.write_all(&answer).await?;
        }
    }
    Ok(())
}

fn is_http(line: &[u8]) -> bool {
    line.trim_ascii_end().ends_with(b" HTTP/1.1") || line.starts_with(b"Host:")
}

/// Fails if the client leaves meanwhile, which cancels its step.
async fn wait_for<T>(mut answered: oneshot::Receiver<T>, stream: &mut TcpStream) -> io::Result<T> {
    loop {
        if let Ok(answer) = timeout(LOOK, &mut answered).await {
            return answer.map_err(io::Error::other);
        }
        // Only writing tells a client that has left from one that has just sent its last line.
        // JSON allows spaces before a value.
        if let Ok(ready) = timeout(Duration::ZERO, stream.ready(Interest::READABLE)).await
            && ready?.is_read_closed()
        {
            stream.write_all(b" ").await?;
        }
    }
}

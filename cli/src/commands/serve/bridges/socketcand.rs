//! `socketcand`: a CAN node that speaks the raw mode of the socketcand protocol.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tokio::net::TcpStream;
use tokio::net::tcp::WriteHalf;
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};
use x2xsim_core::probe::Observer;
use x2xsim_devices::field::can::Frame;
use x2xsim_scenarios::Time;
use x2xsim_scenarios::live::Live;

use super::outlet::{Outlet, Subscription};
use super::{HANDSHAKE, Link, Network, Opened};
use crate::commands::serve::splitter::Splitter;

/// The frames that wait at the node, and before it. Beyond them, TCP holds the clients back.
const WAITING: usize = 256;
const COMMAND_BYTES: usize = 256;
/// python-can fails if a frame arrives together with the answer to `rawmode`.
const SETTLING: Duration = Duration::from_millis(250);

struct Socketcand {
    bridge: usize,
    outlet: Outlet,
    /// Each with the client that has sent it.
    frames: mpsc::Receiver<(Frame, u64)>,
    unsent: VecDeque<(Frame, u64)>,
}

pub fn open(bridge: usize, name: &str, address: SocketAddr, network: &Network) -> Opened {
    let (listener, address) = network.bind(name, address)?;
    let (outlet, (sender, frames)) = (Outlet::new(name), mpsc::channel(WAITING));
    let shared = outlet.clone();
    network.accept(name, listener, move |stream, client| {
        converse(stream, client, shared.clone(), sender.clone())
    });
    let link = Socketcand { bridge, outlet, frames, unsent: VecDeque::new() };
    Ok((Box::new(link), address.to_string()))
}

impl Link for Socketcand {
    fn exchange(&mut self, live: &mut Live<'_>, observer: &mut dyn Observer) {
        let (heard, unsent) = live.can_heard(self.bridge, observer);
        let heard = heard.into_iter().map(|(time, frame)| (time, frame, None));
        // The clients share one node, and hear each other once a frame has got through.
        let (now, done) = (live.now(), self.unsent.len().saturating_sub(unsent));
        let own = self.unsent.drain(..done).map(|(frame, client)| (now, frame, Some(client)));
        for (time, frame, sender) in heard.chain(own).filter(|(_, frame, _)| !frame.is_remote()) {
            self.outlet.send(frame_text(time, &frame).as_bytes(), sender);
        }
        while self.unsent.len() < WAITING
            && let Ok((frame, client)) = self.frames.try_recv()
        {
            live.can_send(self.bridge, frame, observer);
            self.unsent.push_back((frame, client));
        }
    }
}

fn frame_text(time: Time, frame: &Frame) -> String {
    let (id, digits) = (frame.id(), if frame.is_extended() { 8 } else { 3 });
    let (seconds, micros) = (time.micros() / 1_000_000, time.micros() % 1_000_000);
    format!("< frame {id:0digits$X} {seconds}.{micros:06} {} >", hex::encode_upper(frame.data()))
}

#[derive(Debug, PartialEq)]
enum Command {
    Open,
    RawMode,
    Echo,
    Send(Frame),
}

/// Reads a command up to its `>`.
fn parse(piece: &[u8]) -> Result<Command, &'static str> {
    let text = str::from_utf8(piece).ok().and_then(|text| text.trim_start().strip_prefix('<'));
    let words: Vec<&str> = text.ok_or("this is not a command")?.split_ascii_whitespace().collect();
    match words[..] {
        ["open", _] => Ok(Command::Open),
        ["rawmode"] => Ok(Command::RawMode),
        ["echo"] => Ok(Command::Echo),
        ["send", id, length, ref data @ ..] => {
            parse_frame(id, length, data).map(Command::Send).ok_or(
                "send takes an identifier, a length up to 8 and that many bytes, in hexadecimal",
            )
        }
        _ => Err("the commands are open, rawmode, send and echo"),
    }
}

fn parse_frame(id: &str, length: &str, data: &[&str]) -> Option<Frame> {
    let number = u32::from_str_radix(id, 16).ok().filter(|&id| id <= Frame::highest_id(true))?;
    let is_extended = id.len() == 8 || number > Frame::highest_id(false);
    let length = length.parse().ok().filter(|&length: &usize| length <= 8)?;
    let data: Vec<u8> =
        data.iter().map(|byte| u8::from_str_radix(byte, 16).ok()).collect::<Option<_>>()?;
    if data.len() == length {
        Some(Frame::new(number, is_extended, &data))
    } else {
        // This is how python-can writes a remote frame.
        data.is_empty().then(|| Frame::new(number, is_extended, &[0; 8][..length]).request())
    }
}

/// What the half that reads has for the half that writes.
enum Order {
    Say(String),
    Forward(Subscription),
}

async fn converse(
    mut stream: TcpStream,
    client: u64,
    outlet: Outlet,
    frames: mpsc::Sender<(Frame, u64)>,
) -> io::Result<()> {
    stream.write_all(b"< hi >").await?;
    let ((mut reader, writer), (orders, taken)) = (stream.split(), mpsc::channel(16));
    let inward = async {
        let (mut commands, mut is_open) = (Splitter::new(b'>', COMMAND_BYTES), false);
        // A command that is cut off by the end of the stream is not carried out.
        while timeout(if is_open { Duration::MAX } else { HANDSHAKE }, commands.fill(&mut reader))
            .await??
        {
            while let Some(piece) = commands.pop() {
                let command = piece.map_err(|_| "this command is too long").and_then(parse);
                let answer = match (command, is_open) {
                    (Ok(Command::Send(frame)), true) => {
                        frames.send((frame, client)).await.map_err(io::Error::other)?;
                        continue;
                    }
                    (Ok(Command::RawMode), true) => {
                        let _ = orders.try_send(Order::Forward(outlet.subscribe(client)));
                        continue;
                    }
                    (Ok(Command::Echo), _) => "echo".to_owned(),
                    (Ok(Command::Open), _) => {
                        is_open = true;
                        "ok".to_owned()
                    }
                    (Ok(_), false) => "error open the bus first".to_owned(),
                    // Whatever this is, it is no socketcand client.
                    (Err(_), false) => return Ok(()),
                    (Err(reason), true) => format!("error {reason}"),
                };
                // A client that does not read loses answers, and can still send.
                let _ = orders.try_send(Order::Say(format!("< {answer} >")));
            }
        }
        Ok(())
    };
    let outward = async {
        let _ = write_out(writer, taken).await;
        std::future::pending().await
    };
    tokio::select! {
        ended = inward => ended,
        ended = outward => ended,
    }
}

async fn write_out(mut writer: WriteHalf<'_>, mut orders: mpsc::Receiver<Order>) -> io::Result<()> {
    let mut heard: Option<Subscription> = None;
    loop {
        tokio::select! {
            biased;
            Some(order) = orders.recv() => match order {
                Order::Say(text) => writer.write_all(text.as_bytes()).await?,
                Order::Forward(subscription) => {
                    heard.get_or_insert(subscription);
                    writer.write_all(b"< ok >").await?;
                    sleep(SETTLING).await;
                }
            },
            Some(text) = async { heard.as_mut()?.next().await } => writer.write_all(&text).await?,
            else => return Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_send_command_is_read_as_its_frame() {
        let frame = |text: &str| match parse(text.as_bytes()) {
            Ok(Command::Send(frame)) => frame.to_string(),
            _ => "wrong".to_owned(),
        };
        assert_eq!(frame("< send 123 2 1 f1 "), "123#01F1");
        assert_eq!(frame("\r\n< send 00000123 0  "), "00000123#");
        assert_eq!(frame("< send 1AAAA 1 ff "), "0001AAAA#FF");
        assert_eq!(frame("< send 7FF 4  "), "7FF#R4");
        for wrong in ["< send 123 2 1 ", "< send 123 9 ", "< send 20000000 0 ", "< send 1 1 100 "] {
            assert_eq!(frame(wrong), "wrong", "{wrong}");
        }
    }

    #[test]
    fn a_frame_without_data_keeps_both_spaces() {
        let text = frame_text(Time::from_micros(1_000_050), &Frame::new(0x80, false, &[]));
        assert_eq!(text, "< frame 080 1.000050  >");
    }
}

//! `hart-ip`: a secondary HART master that takes its requests by HART-IP version 1, on TCP and UDP.

use std::collections::HashMap;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream, UdpSocket};
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;
use x2xsim_core::probe::Observer;
use x2xsim_devices::field::hart::{Frame, error};
use x2xsim_scenarios::Error;
use x2xsim_scenarios::live::Live;

use super::{HANDSHAKE, Link, Network, Opened};
use crate::commands::serve::network::{LONGEST_WAIT, MOST_CLIENTS, cannot_listen};

/// Version, type, message ID, status, sequence number and length.
const HEADER: usize = 8;
const LONGEST: usize = 2048;
const VERSION: u8 = 1;

const REQUEST: u8 = 0;
const RESPONSE: u8 = 1;
const NAK: u8 = 15;

const INITIATE: u8 = 0;
const CLOSE: u8 = 1;
const KEEP_ALIVE: u8 = 2;
const PASS_THROUGH: u8 = 3;

mod status {
    pub const SUCCESS: u8 = 0;
    pub const BAD_MASTER_TYPE: u8 = 2;
    pub const TOO_FEW_BYTES: u8 = 5;
    pub const TIMEOUT_ADJUSTED: u8 = 8;
    pub const BAD_VERSION: u8 = 14;
    pub const NO_SESSION_FREE: u8 = 15;
    pub const NOT_IMPLEMENTED: u8 = 64;
}

/// The silence that ends a session, in ms: the least and the most that is granted.
const TIMEOUTS: (u32, u32) = (1000, 3_600_000);

type Request = (Frame, oneshot::Sender<Frame>);

struct HartIp {
    bridge: usize,
    requests: mpsc::Receiver<Request>,
    /// The client whose request is on the loop.
    waiting: Option<oneshot::Sender<Frame>>,
}

pub fn open(bridge: usize, name: &str, address: SocketAddr, network: &Network) -> Opened {
    let (listener, socket, address) = bind_both(name, address, network)?;
    let (sender, requests) = mpsc::channel(MOST_CLIENTS);
    network.spawn(serve_udp(Arc::new(socket), sender.clone()));
    network
        .accept(name, listener, move |stream, _| serve_tcp(stream, Session::new(sender.clone())));
    Ok((Box::new(HartIp { bridge, requests, waiting: None }), address.to_string()))
}

fn bind_both(
    name: &str,
    wanted: SocketAddr,
    network: &Network,
) -> Result<(TcpListener, UdpSocket, SocketAddr), Error> {
    // A port that is free for TCP may be taken for UDP.
    let mut retries = if wanted.port() == 0 { 16 } else { 0 };
    loop {
        let (listener, address) = network.bind(name, wanted)?;
        match network.run(UdpSocket::bind(address)) {
            Ok(socket) => return Ok((listener, socket, address)),
            Err(cause) if retries == 0 => return Err(cannot_listen(name, address, &cause)),
            Err(_) => retries -= 1,
        }
    }
}

impl Link for HartIp {
    fn exchange(&mut self, live: &mut Live<'_>, _: &mut dyn Observer) {
        if let Some(reply) = live.hart_reply(self.bridge)
            && let Some(client) = self.waiting.take()
        {
            let _ = client.send(reply);
        }
        if self.waiting.is_none()
            && let Ok((request, client)) = self.requests.try_recv()
        {
            live.hart_send(self.bridge, request);
            self.waiting = Some(client);
        }
    }
}

struct Session {
    requests: mpsc::Sender<Request>,
    /// The silence that ends it, once it has been started.
    timeout: Option<Duration>,
}

impl Session {
    fn new(requests: mpsc::Sender<Request>) -> Self {
        Self { requests, timeout: None }
    }

    /// The response to a whole message. Without one, the client is dropped.
    async fn respond(&mut self, message: &[u8]) -> Option<Vec<u8>> {
        let body = &message[HEADER..];
        let (status, body) = match message[2] {
            _ if message[1] & 0x0f != REQUEST => return None,
            INITIATE if message[0] != VERSION => (status::BAD_VERSION, Vec::new()),
            INITIATE => self.initiate(body),
            _ if self.timeout.is_none() => return None,
            CLOSE => {
                self.timeout = None;
                (status::SUCCESS, Vec::new())
            }
            KEEP_ALIVE => (status::SUCCESS, Vec::new()),
            PASS_THROUGH => self.pass_through(body).await?,
            _ => return Some(response(message, NAK, status::NOT_IMPLEMENTED, &[])),
        };
        Some(response(message, RESPONSE, status, &body))
    }

    fn initiate(&mut self, body: &[u8]) -> (u8, Vec<u8>) {
        let Some(&[master, ref asked @ ..]) = body.first_chunk::<5>() else {
            return (status::TOO_FEW_BYTES, Vec::new());
        };
        if master > 1 {
            return (status::BAD_MASTER_TYPE, Vec::new());
        }
        let asked = u32::from_be_bytes(*asked);
        let granted = asked.clamp(TIMEOUTS.0, TIMEOUTS.1);
        self.timeout = Some(Duration::from_millis(granted.into()));
        let status = if granted == asked { status::SUCCESS } else { status::TIMEOUT_ADJUSTED };
        (status, [&[master], &granted.to_be_bytes()[..]].concat())
    }

    async fn pass_through(&self, body: &[u8]) -> Option<(u8, Vec<u8>)> {
        let split = body.split_last().and_then(|(&sum, frame)| Some((Frame::request(frame)?, sum)));
        let Some((request, checksum)) = split else {
            return Some((status::TOO_FEW_BYTES, Vec::new()));
        };
        let reply = if checksum == request.checksum() {
            let (client, reply) = oneshot::channel();
            self.requests.send((request, client)).await.ok()?;
            reply.await.ok()?
        } else {
            request.reply(error::CHECKSUM, 0)
        };
        // On the loop it was the secondary master, whichever the client takes itself for.
        let reply = reply.for_master_of(&request);
        Some((status::SUCCESS, [reply.bytes(), &[reply.checksum()]].concat()))
    }
}

fn response(request: &[u8], kind: u8, status: u8, body: &[u8]) -> Vec<u8> {
    let length = ((HEADER + body.len()) as u16).to_be_bytes();
    [&[VERSION, kind, request[2], status], &request[4..6], &length, body].concat()
}

/// The length that a header states, if it is possible.
fn length_of(header: &[u8]) -> Option<usize> {
    let length = u16::from_be_bytes(*header.get(6..)?.first_chunk()?).into();
    Some(length).filter(|length| (HEADER..=LONGEST).contains(length))
}

async fn serve_tcp(mut stream: TcpStream, mut session: Session) -> io::Result<()> {
    let mut message = [0; LONGEST];
    loop {
        let silence = session.timeout.unwrap_or(HANDSHAKE);
        timeout(silence, stream.read_exact(&mut message[..HEADER])).await??;
        let length = length_of(&message).ok_or(io::ErrorKind::InvalidData)?;
        timeout(silence, stream.read_exact(&mut message[HEADER..length])).await??;
        let Some(response) = session.respond(&message[..length]).await else { return Ok(()) };
        timeout(silence, stream.write_all(&response)).await??;
        if message[2] == CLOSE {
            return Ok(());
        }
    }
}

/// Hands each datagram to the session of its sender.
async fn serve_udp(socket: Arc<UdpSocket>, requests: mpsc::Sender<Request>) {
    let mut sessions: HashMap<SocketAddr, mpsc::Sender<Vec<u8>>> = HashMap::new();
    let mut buffer = [0; LONGEST];
    loop {
        let Ok((count, client)) = socket.recv_from(&mut buffer).await else {
            tokio::time::sleep(LONGEST_WAIT).await;
            continue;
        };
        let Some(message) = length_of(&buffer[..count]).and_then(|own| buffer[..count].get(..own))
        else {
            continue;
        };
        sessions.retain(|_, session| !session.is_closed());
        if !sessions.contains_key(&client) && message[1..3] == [REQUEST, INITIATE] {
            if sessions.len() >= MOST_CLIENTS {
                let refusal = response(message, RESPONSE, status::NO_SESSION_FREE, &[]);
                let _ = socket.send_to(&refusal, client).await;
                continue;
            }
            let (sender, messages) = mpsc::channel(4);
            sessions.insert(client, sender);
            let session = Session::new(requests.clone());
            tokio::spawn(serve_udp_client(Arc::clone(&socket), client, messages, session));
        }
        let _ = sessions.get(&client).map(|session| session.try_send(message.to_vec()));
    }
}

async fn serve_udp_client(
    socket: Arc<UdpSocket>,
    client: SocketAddr,
    mut messages: mpsc::Receiver<Vec<u8>>,
    mut session: Session,
) {
    while let Ok(Some(message)) =
        timeout(session.timeout.unwrap_or(HANDSHAKE), messages.recv()).await
        && let Some(response) = session.respond(&message).await
        && socket.send_to(&response, client).await.is_ok()
        && session.timeout.is_some()
    {}
}

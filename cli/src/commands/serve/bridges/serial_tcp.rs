//! `serial-tcp`: the bytes of a serial line on a raw TCP socket.

use std::io;
use std::net::SocketAddr;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::mpsc;
use x2xsim_core::probe::Observer;
use x2xsim_scenarios::live::Live;

use super::outlet::{Outlet, Subscription};
use super::{Link, Network, Opened, SERIAL_CHUNK};

/// The chunks that wait for the line. Beyond them, TCP holds the clients back.
const WAITING: usize = 16;

struct SerialTcp {
    bridge: usize,
    outlet: Outlet,
    chunks: mpsc::Receiver<Vec<u8>>,
}

pub fn open(bridge: usize, name: &str, address: SocketAddr, network: &Network) -> Opened {
    let (listener, address) = network.bind(name, address)?;
    let (outlet, (sender, chunks)) = (Outlet::new(name), mpsc::channel(WAITING));
    let shared = outlet.clone();
    network.accept(name, listener, move |stream, client| {
        relay(stream, shared.subscribe(client), sender.clone())
    });
    Ok((Box::new(SerialTcp { bridge, outlet, chunks }), address.to_string()))
}

impl Link for SerialTcp {
    fn exchange(&mut self, live: &mut Live<'_>, observer: &mut dyn Observer) {
        self.outlet.send(&live.serial_heard(self.bridge, observer), None);
        while live.serial_has_room(self.bridge)
            && let Ok(chunk) = self.chunks.try_recv()
        {
            live.serial_send(self.bridge, chunk);
        }
    }
}

async fn relay(
    mut stream: TcpStream,
    mut heard: Subscription,
    chunks: mpsc::Sender<Vec<u8>>,
) -> io::Result<()> {
    let (mut reader, mut writer) = stream.split();
    let inward = async {
        let mut chunk = [0; SERIAL_CHUNK];
        while let count @ 1.. = reader.read(&mut chunk).await? {
            chunks.send(chunk[..count].to_vec()).await.map_err(io::Error::other)?;
        }
        Ok(())
    };
    let outward = async {
        while let Some(bytes) = heard.next().await
            && writer.write_all(&bytes).await.is_ok()
        {}
        // What the client has sent before it left still goes out.
        std::future::pending().await
    };
    tokio::select! {
        ended = inward => ended,
        ended = outward => ended,
    }
}

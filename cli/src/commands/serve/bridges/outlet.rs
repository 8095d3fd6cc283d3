//! What a bridge tells all its clients. One that reads too slowly loses the oldest of it.

use std::sync::Arc;

use tokio::sync::broadcast;
use tokio::sync::broadcast::error::RecvError;

use crate::console;

/// The pieces that are kept for a client, besides those in its socket.
const PIECES: usize = 4096;
const PIECE_BYTES: usize = 1024;

/// Bytes, and the client that is not to get them.
type Piece = (Arc<[u8]>, Option<u64>);

#[derive(Clone)]
pub struct Outlet {
    name: Arc<str>,
    pieces: broadcast::Sender<Piece>,
}

impl Outlet {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), pieces: broadcast::Sender::new(PIECES) }
    }

    pub fn send(&self, bytes: &[u8], except: Option<u64>) {
        for piece in bytes.chunks(PIECE_BYTES) {
            // With nobody connected it is lost, as on a cable with no plug.
            let _ = self.pieces.send((piece.into(), except));
        }
    }

    pub fn subscribe(&self, client: u64) -> Subscription {
        let (name, pieces) = (Arc::clone(&self.name), self.pieces.subscribe());
        Subscription { name, pieces, client, has_lost: false }
    }
}

pub struct Subscription {
    name: Arc<str>,
    pieces: broadcast::Receiver<Piece>,
    client: u64,
    has_lost: bool,
}

impl Subscription {
    /// `None` when the run has ended.
    pub async fn next(&mut self) -> Option<Arc<[u8]>> {
        loop {
            match self.pieces.recv().await {
                Ok((bytes, except)) if except != Some(self.client) => return Some(bytes),
                Ok(_) => {}
                Err(RecvError::Lagged(_)) => warn_of_loss(&self.name, &mut self.has_lost),
                Err(RecvError::Closed) => return None,
            }
        }
    }
}

pub fn warn_of_loss(name: &str, has_warned: &mut bool) {
    if !std::mem::replace(has_warned, true) {
        console::note(format!("warning: {name} drops data that its client does not read in time"));
    }
}

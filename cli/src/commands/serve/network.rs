//! The sockets' tasks, which run only when the simulation gives them a turn.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::Semaphore;
use x2xsim_scenarios::Error;

use crate::console;

/// The connections to one listener.
pub const MOST_CLIENTS: usize = 64;
/// How long Ctrl-C can go unnoticed.
pub const LONGEST_WAIT: Duration = Duration::from_millis(20);

pub struct Network(Runtime);

impl Network {
    pub fn new() -> Result<Self, Error> {
        let runtime = Builder::new_current_thread().enable_io().enable_time().build();
        runtime.map(Self).map_err(|cause| Error::new(format!("cannot start to serve: {cause}")))
    }

    /// Runs the tasks until `future` is done.
    pub fn run<T>(&self, future: impl Future<Output = T>) -> T {
        self.0.block_on(future)
    }

    pub fn run_for(&self, duration: Duration) {
        self.run(async { tokio::time::sleep(duration).await });
    }

    /// Lets the tasks do what they can without waiting.
    pub fn settle(&self) {
        // One turn finds a new connection, one accepts it, and one reads from it.
        self.run(async {
            for _ in 0..3 {
                tokio::task::yield_now().await;
            }
        });
    }

    pub fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.0.spawn(task);
    }

    pub fn bind(
        &self,
        name: &str,
        address: SocketAddr,
    ) -> Result<(TcpListener, SocketAddr), Error> {
        let bound = self.run(TcpListener::bind(address));
        let bound = bound.and_then(|listener| listener.local_addr().map(|own| (listener, own)));
        bound.map_err(|cause| cannot_listen(name, address, &cause))
    }

    /// Gives each connection a task and a number. However that task ends, only its client is gone.
    pub fn accept<F>(
        &self,
        name: &str,
        listener: TcpListener,
        serve: impl Fn(TcpStream, u64) -> F + Send + 'static,
    ) where
        F: Future<Output = io::Result<()>> + Send + 'static,
    {
        let (name, seats) = (name.to_owned(), Arc::new(Semaphore::new(MOST_CLIENTS)));
        self.spawn(async move {
            let mut has_warned = false;
            for number in 0.. {
                let Ok((stream, _)) = listener.accept().await else {
                    // Mostly there are no descriptors left, which has to pass.
                    tokio::time::sleep(LONGEST_WAIT).await;
                    continue;
                };
                if let Ok(seat) = Arc::clone(&seats).try_acquire_owned() {
                    let _ = stream.set_nodelay(true);
                    let client = serve(stream, number);
                    tokio::spawn(async move { drop((client.await, seat)) });
                } else if !std::mem::replace(&mut has_warned, true) {
                    console::note(format!(
                        "warning: {name} has {MOST_CLIENTS} clients, and turns further ones away"
                    ));
                }
            }
        });
    }
}

pub fn cannot_listen(name: &str, address: SocketAddr, cause: &io::Error) -> Error {
    Error::new(format!("cannot listen on {address} for {name}: {cause}"))
        .help("choose another address; port 0 takes a free port")
}

//! The socket, the lifecycle, and one small handler per request.

mod allocator;
mod background;
mod connection;
mod handlers;
mod lifecycle;
mod logging;
mod pending;
mod reading;
mod socket;
mod status;

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::Instant;

use spren_protocol::build::Build;
use spren_protocol::home::VaultFiles;
use spren_protocol::{Error, Launch, Result};
use tokio::sync::{Notify, Semaphore, watch};

pub use lifecycle::serve;

use crate::jobs::Keeper;
use crate::recall::Meaning;
use crate::vault::Progress;
use crate::watch::Watcher;

/// What exists from the moment that the socket does.
struct Server {
    launch: Launch,
    build: Option<Build>,
    files: VaultFiles,
    started: Instant,
    progress: Arc<Progress>,
    /// Set once the first index is built.
    daemon: watch::Sender<Option<Result<Arc<Daemon>>>>,
    stop: Notify,
    in_flight: AtomicUsize,
    /// Writes queue for one lock. With lanes of their own, they never take a reader's thread.
    readers: Semaphore,
    writers: Semaphore,
    large_requests: Semaphore,
}

/// What answers requests.
struct Daemon {
    keeper: Arc<Keeper>,
    watcher: Watcher,
    meaning: Meaning,
}

impl Server {
    async fn daemon(&self) -> Result<Arc<Daemon>> {
        let mut slot = self.daemon.subscribe();
        let ready = slot.wait_for(Option::is_some).await.map_err(Error::internal)?;
        ready.clone().unwrap_or_else(|| Err(Error::internal("the daemon did not start")))
    }

    fn daemon_if_ready(&self) -> Option<Arc<Daemon>> {
        self.daemon.borrow().clone()?.ok()
    }
}

/// Runs `work` off the event loop. A panic in it fails only this piece of work.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work)
        .await
        .unwrap_or_else(|_| Err(Error::internal("the daemon hit a bug, and dropped this request")))
}

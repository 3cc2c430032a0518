//! The socket, the lifecycle, and the table of handlers.

mod allocator;
mod background;
mod connection;
mod follow_ups;
mod handlers;
mod lifecycle;
mod logging;
mod parse;
mod pending;
mod socket;
mod status;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::{Instant, SystemTime};

use parking_lot::Mutex;
use spren_protocol::build::Build;
use spren_protocol::home::VaultFiles;
use spren_protocol::{Error, Launch, Result};
use tokio::sync::{Notify, Semaphore, watch};

pub use lifecycle::serve;

use crate::commands::Services;
use crate::vault::Progress;
use follow_ups::FollowUps;

/// What exists from the moment that the socket does.
struct Server {
    launch: Launch,
    build: Option<Build>,
    files: VaultFiles,
    started: Instant,
    progress: Arc<Progress>,
    /// Set once the first index is built.
    services: watch::Sender<Option<Result<Arc<Services>>>>,
    stop: Notify,
    in_flight: AtomicUsize,
    /// By the wall clock, which also runs while the machine sleeps.
    last_request: Mutex<SystemTime>,
    follow_ups: FollowUps,
    /// Writes queue for one lock. With lanes of their own, they never take a reader's thread.
    readers: Semaphore,
    writers: Semaphore,
    large_requests: Semaphore,
}

/// Counts one request as unanswered for as long as it lives.
struct InFlight<'a>(&'a AtomicUsize);

impl Drop for InFlight<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, SeqCst);
    }
}

impl Server {
    fn count_in_flight(&self) -> InFlight<'_> {
        *self.last_request.lock() = SystemTime::now();
        self.in_flight.fetch_add(1, SeqCst);
        InFlight(&self.in_flight)
    }

    fn is_busy(&self) -> bool {
        self.in_flight.load(SeqCst) > 0 || !self.follow_ups.is_empty()
    }

    async fn services(&self) -> Result<Arc<Services>> {
        let mut slot = self.services.subscribe();
        let ready = slot.wait_for(Option::is_some).await.map_err(Error::internal)?;
        ready.clone().unwrap_or_else(|| Err(Error::internal("the daemon did not start")))
    }

    fn services_if_ready(&self) -> Option<Arc<Services>> {
        self.services.borrow().clone()?.ok()
    }
}

/// Runs `work` off the event loop. A panic in it fails only this piece of work.
async fn blocking<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(work)
        .await
        .unwrap_or_else(|_| Err(Error::internal("the daemon hit a bug, and dropped this request")))
}

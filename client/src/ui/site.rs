//! What every request to the page shares: the client, and a count of the vault's changes.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use spren_protocol::command::GetStatus;

use crate::client::Client;

pub struct Site {
    client: Client,
    changes: AtomicU64,
    last_used: Mutex<SystemTime>,
}

impl Site {
    pub fn start(client: Client) -> Arc<Self> {
        let site =
            Arc::new(Self { client, changes: AtomicU64::new(0), last_used: Mutex::new(SystemTime::now()) });
        let follower = site.clone();
        std::thread::spawn(move || follower.count_changes());
        site
    }

    /// For what a button does.
    pub fn writer(&self) -> Client {
        let mut client = self.client.clone();
        client.caller.agent = None;
        client.caller.cwd = None;
        client
    }

    /// For what a view shows. Looking through this page counts as no recall, and leaves no trace.
    pub fn reader(&self) -> Client {
        let mut client = self.writer();
        client.caller.dry_run = true;
        client
    }

    pub fn changes(&self) -> u64 {
        self.changes.load(Relaxed)
    }

    pub fn mark_used(&self) {
        *self.last_used.lock().unwrap_or_else(PoisonError::into_inner) = SystemTime::now();
    }

    pub fn unused_for(&self) -> Duration {
        self.last_used.lock().unwrap_or_else(PoisonError::into_inner).elapsed().unwrap_or_default()
    }

    /// A daemon that was stopped stays so until the page is used again.
    fn count_changes(&self) {
        loop {
            if self.client.daemon().ask_if_running(GetStatus {}).is_ok_and(|status| status.is_some()) {
                self.client.follow_events(|_| _ = self.changes.fetch_add(1, Relaxed)).ok();
            }
            std::thread::sleep(Duration::from_secs(1));
        }
    }
}

//! What every request to the page shares: the client, and a count of the vault's changes.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use spren_protocol::command::GetStatus;

use crate::client::Client;

pub struct Site {
    client: Client,
    changes: AtomicU64,
    is_stopped: AtomicBool,
    last_used: Mutex<SystemTime>,
}

impl Site {
    pub fn start(client: Client) -> Arc<Self> {
        let site = Arc::new(Self {
            client,
            changes: AtomicU64::new(0),
            is_stopped: AtomicBool::new(false),
            last_used: Mutex::new(SystemTime::now()),
        });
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

    /// Their count, or `stopped` while there is no daemon to tell of them.
    pub fn changes(&self) -> String {
        if self.is_stopped.load(Relaxed) {
            "stopped".to_owned()
        } else {
            self.changes.load(Relaxed).to_string()
        }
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
            let is_running =
                self.client.daemon().ask_if_running(GetStatus {}).is_ok_and(|status| status.is_some());
            self.is_stopped.store(!is_running, Relaxed);
            if is_running {
                self.client.follow_events(|_| _ = self.changes.fetch_add(1, Relaxed)).ok();
            }
            std::thread::sleep(Duration::from_secs(1));
        }
    }
}

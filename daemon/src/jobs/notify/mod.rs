//! Desktop notifications.

#[cfg(not(target_os = "macos"))]
mod freedesktop;
#[cfg(any(target_os = "macos", test))]
mod macos;

use std::time::Duration;

use parking_lot::Mutex;
use spren_protocol::reply::Event;
use tokio::runtime::Handle;
use tokio::task::JoinHandle;

use crate::vault::Vault;
#[cfg(not(target_os = "macos"))]
use freedesktop::{has_desktop, show};
#[cfg(target_os = "macos")]
use macos::{has_desktop, show};

const PATIENCE: Duration = Duration::from_secs(5);
const NO_DESKTOP: &str = "there is no desktop session";

pub struct Message {
    /// Our own words, never a note's.
    pub summary: String,
    /// Plain text.
    pub body: String,
    /// The note that Open shows.
    pub path: String,
    /// The view of `spren ui` that a click shows. Without one, a click shows the note.
    pub view: Option<&'static str>,
    pub on_snooze: Option<Box<dyn FnOnce() + Send>>,
}

pub struct Notifier {
    runtime: Handle,
    /// Why the last one could not be shown.
    failure: Mutex<Option<String>>,
    /// The tasks that wait for a click, the oldest first. Each holds a connection to the bus.
    waiting: Mutex<Vec<JoinHandle<()>>>,
}

impl Notifier {
    pub fn new(runtime: Handle) -> Self {
        Self {
            runtime,
            failure: Mutex::new((!has_desktop()).then(|| NO_DESKTOP.to_owned())),
            waiting: Mutex::default(),
        }
    }

    pub fn failure(&self) -> Option<String> {
        self.failure.lock().clone()
    }

    /// Shows a notification, or says why it could not. Call it from a blocking thread.
    pub fn send(&self, vault: &Vault, message: Message) -> Result<(), String> {
        if !vault.settings().notifications.enabled {
            return Err("notifications are off".to_owned());
        }
        if !has_desktop() {
            return Err(self.failure.lock().insert(NO_DESKTOP.to_owned()).clone());
        }
        let body: String = message.body.chars().filter(|&c| c == '\n' || !c.is_control()).collect();
        let summary = message.summary.clone();
        let shown = self.runtime.block_on(async {
            let answer =
                tokio::time::timeout(PATIENCE, show(vault, Message { body: body.clone(), ..message })).await;
            answer.unwrap_or_else(|_| Err("the desktop did not answer".to_owned()))
        });
        *self.failure.lock() = shown.as_ref().err().cloned();
        let mut waiting = self.waiting.lock();
        waiting.retain(|task| !task.is_finished());
        waiting.extend(shown?);
        if waiting.len() > 8 {
            waiting.remove(0).abort();
        }
        vault.announce(Event::Notification { summary, body });
        Ok(())
    }
}

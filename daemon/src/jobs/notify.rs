//! Desktop notifications. All that differs between desktops is here.

use std::time::Duration;

use notify_rust::Notification;
use parking_lot::Mutex;
use spren_protocol::reply::Event;
use tokio::runtime::Handle;
use tokio::task::JoinHandle;

use crate::vault::Vault;

const PATIENCE: Duration = Duration::from_secs(5);
const NO_DESKTOP: &str = "there is no desktop session";

pub struct Message {
    /// Our own words, never a note's.
    pub summary: String,
    /// Plain text.
    pub body: String,
    /// The note that Open shows.
    pub path: String,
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
        let link = format!(
            "obsidian://open?path={}",
            percent_encoding::utf8_percent_encode(
                &vault.root.join(&message.path).to_string_lossy(),
                percent_encoding::NON_ALPHANUMERIC
            )
        );
        let mut notification = Notification::new();
        notification.appname("spren").summary(&message.summary);
        let shown = self.runtime.block_on(async {
            let answer =
                tokio::time::timeout(PATIENCE, show(notification, &body, link, message.on_snooze)).await;
            answer.unwrap_or_else(|_| Err("the desktop did not answer".to_owned()))
        });
        *self.failure.lock() = shown.as_ref().err().cloned();
        let mut waiting = self.waiting.lock();
        waiting.retain(|task| !task.is_finished());
        waiting.extend(shown?);
        if waiting.len() > 8 {
            waiting.remove(0).abort();
        }
        vault.announce(Event::Notification { summary: message.summary, body });
        Ok(())
    }
}

#[cfg(not(target_os = "macos"))]
fn has_desktop() -> bool {
    let bus = match std::env::var("DBUS_SESSION_BUS_ADDRESS") {
        Ok(address) => {
            address.strip_prefix("unix:path=").map(|path| path.split(',').next().unwrap_or_default().into())
        }
        Err(_) => Some(
            std::env::var_os("XDG_RUNTIME_DIR")
                .map_or_else(
                    || format!("/run/user/{}", rustix::process::geteuid().as_raw()).into(),
                    std::path::PathBuf::from,
                )
                .join("bus"),
        ),
    };
    bus.is_none_or(|socket: std::path::PathBuf| socket.exists())
}

#[cfg(not(target_os = "macos"))]
async fn show(
    mut notification: Notification,
    body: &str,
    link: String,
    on_snooze: Option<Box<dyn FnOnce() + Send>>,
) -> Result<Option<JoinHandle<()>>, String> {
    use notify_rust::NotificationResponse;
    // Servers read the body as markup.
    notification
        .body(&body.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;"))
        .action("open", "Open");
    if on_snooze.is_some() {
        notification.action("snooze", "Snooze");
    }
    let shown = notification.show_async().await.map_err(|cause| cause.to_string())?;
    Ok(Some(tokio::spawn(async move {
        let mut chosen = String::new();
        shown
            .wait_for_action_async(|response| {
                if let NotificationResponse::Action(action) = response {
                    chosen.clone_from(action);
                }
            })
            .await;
        tokio::task::spawn_blocking(move || match (chosen.as_str(), on_snooze) {
            ("snooze", Some(snooze)) => snooze(),
            ("open", _) => open(&link),
            _ => {}
        });
    })))
}

#[cfg(not(target_os = "macos"))]
fn open(link: &str) {
    // Started from a service, Obsidian would inherit its sandbox and end with it.
    let words: &[&str] = if std::env::var_os("NOTIFY_SOCKET").is_some() {
        &["systemd-run", "--user", "--collect", "--property=KillMode=process", "xdg-open"]
    } else {
        &["xdg-open"]
    };
    if let Err(cause) = std::process::Command::new(words[0]).args(&words[1..]).arg(link).status() {
        tracing::warn!("cannot run {}: {cause}", words[0]);
    }
}

#[cfg(target_os = "macos")]
fn has_desktop() -> bool {
    true
}

#[cfg(target_os = "macos")]
async fn show(
    mut notification: Notification,
    body: &str,
    _: String,
    _: Option<Box<dyn FnOnce() + Send>>,
) -> Result<Option<JoinHandle<()>>, String> {
    notification.body(body).show().map(|_| None).map_err(|cause| cause.to_string())
}

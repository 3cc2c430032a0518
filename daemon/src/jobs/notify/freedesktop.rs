//! Notifications over D-Bus, and what a click on one opens.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use notify_rust::{Notification, NotificationResponse};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use spren_protocol::program;
use tokio::task::JoinHandle;

use super::Message;
use crate::vault::Vault;

pub fn has_desktop() -> bool {
    let bus = match std::env::var("DBUS_SESSION_BUS_ADDRESS") {
        Ok(address) => {
            address.strip_prefix("unix:path=").map(|path| path.split(',').next().unwrap_or_default().into())
        }
        Err(_) => {
            let usual = || format!("/run/user/{}", rustix::process::geteuid().as_raw()).into();
            Some(std::env::var_os("XDG_RUNTIME_DIR").map_or_else(usual, PathBuf::from).join("bus"))
        }
    };
    bus.is_none_or(|socket: PathBuf| socket.exists())
}

/// Gives the task that waits for a click.
pub async fn show(vault: &Vault, message: Message) -> Result<Option<JoinHandle<()>>, String> {
    let file = vault.root.join(&message.path);
    let link =
        format!("obsidian://open?path={}", utf8_percent_encode(&file.to_string_lossy(), NON_ALPHANUMERIC));
    let open_note: Vec<OsString> = vec!["xdg-open".into(), link.into()];
    let open_page = message.view.zip(program::path().ok()).map(|(view, program)| {
        vec![
            program.into(),
            "ui".into(),
            view.into(),
            "--unattended".into(),
            "--vault".into(),
            vault.root.clone().into(),
        ]
    });

    let mut notification = Notification::new();
    // Servers read the body as markup.
    let body = message.body.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    notification
        .appname("spren")
        .summary(&message.summary)
        .body(&body)
        .action("default", "Show")
        .action("open", "Open");
    if message.on_snooze.is_some() {
        notification.action("snooze", "Snooze");
    }
    let shown = notification.show_async().await.map_err(|cause| cause.to_string())?;
    Ok(Some(tokio::spawn(async move {
        let mut chosen = String::new();
        shown
            .wait_for_action_async(|response| match response {
                NotificationResponse::Default => "default".clone_into(&mut chosen),
                NotificationResponse::Action(action) => chosen.clone_from(action),
                _ => {}
            })
            .await;
        tokio::task::spawn_blocking(move || match (chosen.as_str(), message.on_snooze) {
            ("snooze", Some(snooze)) => snooze(),
            ("default", _) => start(open_page.unwrap_or(open_note)),
            ("open", _) => start(open_note),
            _ => {}
        });
    })))
}

fn start(mut words: Vec<OsString>) {
    // Started from a service, it would inherit the sandbox, which has no network, and end with the service.
    if std::env::var_os("NOTIFY_SOCKET").is_some() {
        let launcher =
            ["systemd-run", "--user", "--collect", "--property=KillMode=process"].map(OsString::from);
        let variables = program::environment()
            .into_iter()
            .map(|(name, value)| format!("--setenv={name}={}", value.display()).into());
        words = launcher.into_iter().chain(variables).chain(words).collect();
    }
    let mut command = Command::new(&words[0]);
    if let Err(cause) = command.args(&words[1..]).stdin(Stdio::null()).stdout(Stdio::null()).status() {
        tracing::warn!("cannot run {}: {cause}", words[0].display());
    }
}

//! Notifications through `osascript`. A program that is no app bundle has no other way that neither asks nor hangs.

use std::process::{Command, Stdio};

use super::Message;

const SCRIPT: [&str; 3] = [
    "on run argv",
    "display notification (item 2 of argv) with title \"spren\" subtitle (item 1 of argv)",
    "end run",
];

#[cfg(target_os = "macos")]
pub fn has_desktop() -> bool {
    true
}

/// A click on it cannot be told.
#[cfg(target_os = "macos")]
pub async fn show(
    _: &crate::vault::Vault,
    message: Message,
) -> Result<Option<tokio::task::JoinHandle<()>>, String> {
    let sent = tokio::task::spawn_blocking(move || send(command("/usr/bin/osascript", &message))).await;
    sent.map_err(|cause| cause.to_string())?.map(|()| None)
}

/// The text is in the arguments, so no note can become part of the script.
fn command(program: &str, message: &Message) -> Command {
    let mut command = Command::new(program);
    command.args(SCRIPT.iter().flat_map(|line| ["-e", line])).args(["--", &message.summary, &message.body]);
    command
}

fn send(mut command: Command) -> Result<(), String> {
    let output =
        command.stdin(Stdio::null()).output().map_err(|cause| format!("cannot run osascript: {cause}"))?;
    if output.status.success() {
        Ok(())
    } else {
        Err(format!("osascript failed: {}", String::from_utf8_lossy(&output.stderr).trim()))
    }
}

#[test]
fn the_text_is_never_script_and_a_failure_is_told() {
    let body = "-e \" & do shell script \"x";
    let message = Message {
        summary: "Idle".into(),
        body: body.into(),
        path: String::new(),
        view: None,
        on_snooze: None,
    };
    let command_line = command("true", &message);
    assert_eq!(Vec::from_iter(command_line.get_args().skip(2 * SCRIPT.len())), ["--", "Idle", body]);
    assert_eq!(send(command_line), Ok(()));
    assert!(send(command("false", &message)).is_err_and(|why| why.starts_with("osascript failed")));
}

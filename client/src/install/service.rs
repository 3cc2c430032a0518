//! One vault's daemon as a systemd user unit or a launchd agent.

use std::fs;

use serde_json::{Value, json};
use spren_protocol::command::GetStatus;
use spren_protocol::home::private_folder;
use spren_protocol::{Error, IoContext, Result, program};

use crate::cli::{Manager, ServiceAction};
use crate::client::Client;
use crate::file::{self, plain};
use crate::service_manager::{Service, await_launchd};

const UNIT: &str = include_str!("../../service-files/spren.service");
const AGENT: &str = include_str!("../../service-files/spren.plist");

/// Gives the reply as JSON and as text.
pub fn run(client: &Client, action: ServiceAction, manager: Option<Manager>) -> Result<(Value, String)> {
    let usual = if cfg!(target_os = "macos") { Manager::Launchd } else { Manager::Systemd };
    let installed = Service::installed(&client.home, &client.files).map(|service| service.manager);
    let manager = manager.or(installed).unwrap_or(usual);
    let service = Service { home: &client.home, files: &client.files, manager };
    let name = service.name();
    let file = service.file();
    let mut reply = json!({"name": name, "path": file});
    let text = match action {
        ServiceAction::Print => render(&service, client)?,
        ServiceAction::Install if client.caller.dry_run => {
            format!("dry run: would write {}\n{}", file.display(), render(&service, client)?)
        }
        ServiceAction::Uninstall if client.caller.dry_run => {
            format!("dry run: would remove {}\n", file.display())
        }
        ServiceAction::Install => {
            install(&service, client)?;
            format!("installed and started {name} for {}\n", client.vault.display())
        }
        ServiceAction::Uninstall | ServiceAction::Status if !file.exists() => {
            format!("no service is installed for {}\n", client.vault.display())
        }
        ServiceAction::Uninstall => {
            uninstall(&service)?;
            format!("stopped and removed {name}\n")
        }
        ServiceAction::Status => {
            let is_active = is_active(&service, client);
            reply["active"] = is_active.into();
            let state = match (is_active, client.vault.is_dir()) {
                (true, _) => "running",
                (false, true) => "not running",
                (false, false) => "not running, as its vault is gone",
            };
            format!("{name} is installed and {state}\n")
        }
    };
    reply["installed"] = file.exists().into();
    reply["text"] = text.as_str().into();
    Ok((reply, text))
}

fn render(service: &Service<'_>, client: &Client) -> Result<String> {
    let program = program::path()?;
    let environment = program::environment();
    let program = plain(&program)?;
    let vault = plain(&client.vault)?;
    let words = [program, "daemon", "--take-over", "--vault", vault];
    let environment =
        environment.iter().map(|(name, value)| Ok((*name, plain(value)?))).collect::<Result<Vec<_>>>()?;
    let joined = |lines: Vec<String>, separator: &str| lines.join(separator);
    Ok(match service.manager {
        Manager::Systemd => {
            let quoted = |text: &str| {
                format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('%', "%%"))
            };
            // systemd refuses these characters in the path of a program, though not in an argument.
            let launcher: &[&str] = if program.contains(['"', '\'', '\\', '$']) {
                &["/bin/sh", "-c", r#"exec "$0" "$@""#]
            } else {
                &[]
            };
            let command = joined(
                launcher.iter().chain(&words).map(|word| quoted(word).replace('$', "$$")).collect(),
                " ",
            );
            let environment = joined(
                environment
                    .iter()
                    .map(|(name, value)| format!("Environment={}", quoted(&format!("{name}={value}"))))
                    .collect(),
                "\n",
            );
            fill(UNIT, &[("vault", &quoted(vault)), ("command", &command), ("environment", &environment)])
        }
        Manager::Launchd => {
            let string = |text: &str| {
                format!(
                    "    <string>{}</string>",
                    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
                )
            };
            let environment = joined(
                environment
                    .iter()
                    .map(|(name, value)| format!("    <key>{name}</key>\n{}", string(value)))
                    .collect(),
                "\n",
            );
            fill(
                AGENT,
                &[
                    ("label", &service.name()),
                    ("command", &joined(words.map(string).into(), "\n")),
                    ("environment", &environment),
                ],
            )
        }
    })
}

fn install(service: &Service<'_>, client: &Client) -> Result<()> {
    let file = service.file();
    let name = service.name();
    let was_there = file.exists();
    client.trust();
    file::replace(&file, render(service, client)?.as_bytes())?;
    let started = match service.manager {
        Manager::Systemd => service
            .control(&["daemon-reload"])
            .and_then(|()| service.control(&["enable", &name]))
            .and_then(|()| service.despite_start_limit("restart")),
        Manager::Launchd => service
            .unload_from_launchd()
            .and_then(|()| service.control(&["bootstrap", &Service::launchd_domain(), plain(&file)?])),
    };
    if let Err(error) = started {
        if !was_there && uninstall(service).is_err() {
            fs::remove_file(&file).ok();
        }
        return Err(error);
    }
    if let Some(fault) = fault_of_daemon(service, client) {
        // Left in place, it would keep out a daemon that works.
        uninstall(service)?;
        return Err(Error::unavailable(format!("{fault}, so the service was removed again"), cure(service)?));
    }
    private_folder(&service.files.state)?;
    file::replace(&service.files.service_marker(), format!("{:?}", service.manager).as_bytes())
}

/// What is wrong with the daemon that the manager has just started.
fn fault_of_daemon(service: &Service<'_>, client: &Client) -> Option<String> {
    let status =
        || client.daemon().ask_if_running(GetStatus {}).ok().flatten().filter(|status| !status.on_demand);
    if service.manager == Manager::Launchd {
        await_launchd(|| status().is_some());
    }
    match status() {
        Some(status) => status
            .unreadable
            .map(|cause| format!("the daemon cannot read {}: {cause}", client.vault.display())),
        None => Some("the daemon did not come up".to_owned()),
    }
}

fn cure(service: &Service<'_>) -> Result<String> {
    let log = service.files.log();
    Ok(match service.manager {
        Manager::Systemd => format!(
            "check that you can list the vault, and see `journalctl --user -u {}` and {}",
            service.name(),
            log.display()
        ),
        Manager::Launchd => format!(
            "macOS keeps a service out of Documents, Desktop and iCloud: give {} Full Disk Access in System Settings, \
             or move the vault, then install again; see also {}",
            program::path()?.display(),
            log.display()
        ),
    })
}

fn uninstall(service: &Service<'_>) -> Result<()> {
    fs::remove_file(service.files.service_marker()).ok();
    match service.manager {
        Manager::Systemd => {
            service.control(&["disable", "--now", &service.name()])?;
            // A unit that failed would stay listed.
            service.control(&["reset-failed", &service.name()]).ok();
        }
        Manager::Launchd => service.unload_from_launchd()?,
    }
    fs::remove_file(service.file()).doing("remove", &service.file())?;
    if service.manager == Manager::Systemd { service.control(&["daemon-reload"]) } else { Ok(()) }
}

fn is_active(service: &Service<'_>, client: &Client) -> bool {
    match service.manager {
        Manager::Systemd => service.control(&["is-active", &service.name()]).is_ok(),
        Manager::Launchd => {
            service.is_loaded_in_launchd()
                && client.daemon().ask_if_running(GetStatus {}).is_ok_and(|status| status.is_some())
        }
    }
}

/// A line has one placeholder at most, so a path that looks like one stays a path.
fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let line = |line: &str| {
        values
            .iter()
            .find(|(name, _)| line.contains(&format!("{{{{{name}}}}}")))
            .map_or(line.to_owned(), |(name, value)| line.replace(&format!("{{{{{name}}}}}"), value))
    };
    template.split_inclusive('\n').map(line).collect()
}

//! One vault's daemon as a systemd user unit or a launchd agent.

use std::fs;

use serde_json::{Value, json};
use spren_protocol::command::GetStatus;
use spren_protocol::home::private_folder;
use spren_protocol::{IoContext, Result};

use crate::cli::{Manager, ServiceAction};
use crate::client::Client;
use crate::file::{self, plain};
use crate::service_manager::Service;
use spren_protocol::program;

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
            format!("{name} is installed and {}\n", if is_active { "running" } else { "not running" })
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
        Manager::Systemd => [&["daemon-reload"][..], &["enable", &name], &["restart", &name]]
            .iter()
            .try_for_each(|words| service.control(words)),
        Manager::Launchd => {
            // It fails if the agent was not loaded, which is what is wanted.
            service.control(&["bootout", &service.launchd_target()]).ok();
            service.control(&["bootstrap", &Service::launchd_domain(), plain(&file)?])
        }
    };
    if started.is_err() && !was_there {
        fs::remove_file(&file).ok();
    }
    started?;
    private_folder(&service.files.state)?;
    file::replace(&service.files.service_marker(), format!("{:?}", service.manager).as_bytes())
}

fn uninstall(service: &Service<'_>) -> Result<()> {
    fs::remove_file(service.files.service_marker()).ok();
    match service.manager {
        Manager::Systemd => service.control(&["disable", "--now", &service.name()])?,
        Manager::Launchd if is_loaded(service) => service.control(&["bootout", &service.launchd_target()])?,
        Manager::Launchd => {}
    }
    fs::remove_file(service.file()).doing("remove", &service.file())?;
    if service.manager == Manager::Systemd { service.control(&["daemon-reload"]) } else { Ok(()) }
}

fn is_loaded(service: &Service<'_>) -> bool {
    service.control(&["print", &service.launchd_target()]).is_ok()
}

fn is_active(service: &Service<'_>, client: &Client) -> bool {
    match service.manager {
        Manager::Systemd => service.control(&["is-active", &service.name()]).is_ok(),
        Manager::Launchd => {
            is_loaded(service)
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

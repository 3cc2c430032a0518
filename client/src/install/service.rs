//! One vault's daemon as a systemd user unit or a launchd agent.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use clap::ValueEnum;
use serde_json::{Value, json};
use spren_protocol::home::private_folder;
use spren_protocol::{Error, IoContext, Result};

use super::plain;
use crate::cli::{Manager, ServiceAction};
use crate::client::Client;

const UNIT: &str = include_str!("../../service-files/spren.service");
const AGENT: &str = include_str!("../../service-files/spren.plist");

struct Service<'a> {
    client: &'a Client,
    manager: Manager,
}

/// Gives the reply as JSON and as text.
pub fn run(client: &Client, action: ServiceAction, manager: Option<Manager>) -> Result<(Value, String)> {
    let usual = if cfg!(target_os = "macos") { Manager::Launchd } else { Manager::Systemd };
    let service = Service { client, manager: manager.or_else(|| installed_manager(client)).unwrap_or(usual) };
    let (name, file) = (service.name(), service.file());
    let mut reply = json!({"name": name, "path": file});
    let text = match action {
        ServiceAction::Print => service.render()?,
        ServiceAction::Install if client.caller.dry_run => {
            format!("dry run: would write {}\n{}", file.display(), service.render()?)
        }
        ServiceAction::Uninstall if client.caller.dry_run => {
            format!("dry run: would remove {}\n", file.display())
        }
        ServiceAction::Install => service
            .install()
            .map(|()| format!("installed and started {name} for {}\n", client.vault.display()))?,
        ServiceAction::Uninstall | ServiceAction::Status if !file.exists() => {
            format!("no service is installed for {}\n", client.vault.display())
        }
        ServiceAction::Uninstall => service.uninstall().map(|()| format!("stopped and removed {name}\n"))?,
        ServiceAction::Status => {
            reply["active"] = service.is_active().into();
            format!(
                "{name} is installed and {}\n",
                if reply["active"] == true { "running" } else { "not running" }
            )
        }
    };
    (reply["installed"], reply["text"]) = (file.exists().into(), text.as_str().into());
    Ok((reply, text))
}

/// Asks the service manager for the daemon, so that a client does not start a rival to it.
pub fn start_if_installed(client: &Client) {
    let Some(service) = installed_manager(client).map(|manager| Service { client, manager }) else { return };
    // If that fails, as over SSH without a user session, the client starts a daemon itself.
    match service.manager {
        Manager::Systemd => service.control(&["start", &service.name()]).ok(),
        Manager::Launchd => service.control(&["kickstart", &service.launchd_target()]).ok(),
    };
}

/// Whether a service is installed that runs another program than this one.
pub fn runs_another(client: &Client, program: &Path) -> bool {
    let Some(manager) = installed_manager(client) else { return false };
    let definition = fs::read_to_string(Service { client, manager }.file()).unwrap_or_default();
    let program = program.display();
    !definition.contains(&format!("\"{program}\"")) && !definition.contains(&format!(">{program}<"))
}

fn installed_manager(client: &Client) -> Option<Manager> {
    Manager::from_str(fs::read_to_string(client.files.service_marker()).ok()?.trim(), true).ok()
}

impl Service<'_> {
    fn name(&self) -> String {
        match self.manager {
            Manager::Systemd => format!("spren-{}.service", self.client.files.id),
            Manager::Launchd => format!("spren.{}", self.client.files.id),
        }
    }

    fn file(&self) -> PathBuf {
        let home = &self.client.home.user;
        let config =
            std::env::var_os("XDG_CONFIG_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
        match self.manager {
            Manager::Systemd => {
                config.unwrap_or_else(|| home.join(".config")).join("systemd/user").join(self.name())
            }
            Manager::Launchd => home.join(format!("Library/LaunchAgents/{}.plist", self.name())),
        }
    }

    fn launchd_domain() -> String {
        format!("gui/{}", rustix::process::getuid().as_raw())
    }

    fn launchd_target(&self) -> String {
        format!("{}/{}", Self::launchd_domain(), self.name())
    }

    fn render(&self) -> Result<String> {
        let (program, environment) = (super::program()?, super::environment());
        let (program, vault) = (plain(&program)?, plain(&self.client.vault)?);
        let words = [program, "daemon", "--take-over", "--vault", vault];
        let environment =
            environment.iter().map(|(name, value)| Ok((*name, plain(value)?))).collect::<Result<Vec<_>>>()?;
        let joined = |lines: Vec<String>, separator: &str| lines.join(separator);
        Ok(match self.manager {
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
                        ("label", &self.name()),
                        ("command", &joined(words.map(string).into(), "\n")),
                        ("environment", &environment),
                    ],
                )
            }
        })
    }

    fn install(&self) -> Result<()> {
        let (file, name) = (self.file(), self.name());
        let was_there = file.exists();
        self.client.trust();
        super::replace_file(&file, self.render()?.as_bytes())?;
        let started = match self.manager {
            Manager::Systemd => [&["daemon-reload"][..], &["enable", &name], &["restart", &name]]
                .iter()
                .try_for_each(|words| self.control(words)),
            Manager::Launchd => {
                // It fails if the agent was not loaded, which is what is wanted.
                self.control(&["bootout", &self.launchd_target()]).ok();
                self.control(&["bootstrap", &Self::launchd_domain(), plain(&file)?])
            }
        };
        if started.is_err() && !was_there {
            fs::remove_file(&file).ok();
        }
        started.and_then(|()| private_folder(&self.client.files.state))?;
        super::replace_file(&self.client.files.service_marker(), format!("{:?}", self.manager).as_bytes())
    }

    fn uninstall(&self) -> Result<()> {
        fs::remove_file(self.client.files.service_marker()).ok();
        match self.manager {
            Manager::Systemd => self.control(&["disable", "--now", &self.name()])?,
            Manager::Launchd if self.is_loaded() => self.control(&["bootout", &self.launchd_target()])?,
            Manager::Launchd => {}
        }
        fs::remove_file(self.file()).doing("remove", &self.file())?;
        if self.manager == Manager::Systemd { self.control(&["daemon-reload"]) } else { Ok(()) }
    }

    fn is_loaded(&self) -> bool {
        self.control(&["print", &self.launchd_target()]).is_ok()
    }

    fn is_active(&self) -> bool {
        match self.manager {
            Manager::Systemd => self.control(&["is-active", &self.name()]).is_ok(),
            Manager::Launchd => {
                self.is_loaded()
                    && self
                        .client
                        .ask_if_running(spren_protocol::Command::Status)
                        .is_ok_and(|status| status.is_some())
            }
        }
    }

    fn control(&self, words: &[&str]) -> Result<()> {
        let (program, scope): (_, &[&str]) =
            if self.manager == Manager::Systemd { ("systemctl", &["--user"]) } else { ("launchctl", &[]) };
        let failure = match Command::new(program).args(scope).args(words).stdin(Stdio::null()).output() {
            Ok(output) if output.status.success() => return Ok(()),
            Ok(output) => String::from_utf8_lossy(&output.stderr).trim().to_owned(),
            Err(cause) => cause.to_string(),
        };
        let hint = "run it in a login session; without a service, any command still starts the daemon";
        Err(Error::unavailable(
            format!("`{program} {}` failed: {failure}", [scope, words].concat().join(" ")),
            hint,
        ))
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

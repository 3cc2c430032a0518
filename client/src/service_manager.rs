//! Talks to systemd or launchd about one vault's service.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use clap::ValueEnum;
use spren_protocol::home::{Home, VaultFiles};
use spren_protocol::{Error, Result};

use crate::cli::Manager;

pub struct Service<'a> {
    pub home: &'a Home,
    pub files: &'a VaultFiles,
    pub manager: Manager,
}

impl<'a> Service<'a> {
    pub fn installed(home: &'a Home, files: &'a VaultFiles) -> Option<Self> {
        let marker = fs::read_to_string(files.service_marker()).ok()?;
        let manager = Manager::from_str(marker.trim(), true).ok()?;
        Some(Self { home, files, manager })
    }

    pub fn name(&self) -> String {
        match self.manager {
            Manager::Systemd => format!("spren-{}.service", self.files.id),
            Manager::Launchd => format!("spren.{}", self.files.id),
        }
    }

    pub fn file(&self) -> PathBuf {
        let home = &self.home.user;
        let config =
            std::env::var_os("XDG_CONFIG_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
        match self.manager {
            Manager::Systemd => {
                config.unwrap_or_else(|| home.join(".config")).join("systemd/user").join(self.name())
            }
            Manager::Launchd => home.join(format!("Library/LaunchAgents/{}.plist", self.name())),
        }
    }

    pub fn launchd_domain() -> String {
        format!("gui/{}", rustix::process::getuid().as_raw())
    }

    pub fn launchd_target(&self) -> String {
        format!("{}/{}", Self::launchd_domain(), self.name())
    }

    /// Asks the manager for the daemon, so that a client does not start a rival to it.
    pub fn start(&self) -> Result<()> {
        match self.manager {
            Manager::Systemd => self.control(&["start", &self.name()]),
            Manager::Launchd => self.control(&["kickstart", &self.launchd_target()]),
        }
    }

    /// Whether its definition names `program`.
    pub fn runs(&self, program: &Path) -> bool {
        let definition = fs::read_to_string(self.file()).unwrap_or_default();
        let program = program.display();
        definition.contains(&format!("\"{program}\"")) || definition.contains(&format!(">{program}<"))
    }

    pub fn control(&self, words: &[&str]) -> Result<()> {
        let mut line = match self.manager {
            Manager::Systemd => vec!["systemctl", "--user"],
            Manager::Launchd => vec!["launchctl"],
        };
        line.extend(words);
        let failure = match Command::new(line[0]).args(&line[1..]).stdin(Stdio::null()).output() {
            Ok(output) if output.status.success() => return Ok(()),
            Ok(output) => String::from_utf8_lossy(&output.stderr).trim().to_owned(),
            Err(cause) => cause.to_string(),
        };
        Err(Error::unavailable(
            format!("`{}` failed: {failure}", line.join(" ")),
            "run it in a login session; without a service, any command still starts the daemon",
        ))
    }
}

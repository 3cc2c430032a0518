//! Talks to systemd or launchd about one vault's service.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use clap::ValueEnum;
use spren_protocol::home::{Home, VaultFiles};
use spren_protocol::{Error, Result};

use crate::cli::Manager;

/// launchd gives a job 20 seconds to end.
const LAUNCHD_PATIENCE: Duration = Duration::from_secs(25);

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
            Manager::Systemd => self.despite_start_limit("start"),
            Manager::Launchd => self.control(&["kickstart", &self.launchd_target()]),
        }
    }

    /// The limit on starts is meant for a daemon that keeps crashing, but counts those asked for too.
    pub fn despite_start_limit(&self, verb: &str) -> Result<()> {
        let name = self.name();
        self.control(&[verb, &name]).or_else(|_| {
            self.control(&["reset-failed", &name])?;
            self.control(&[verb, &name])
        })
    }

    pub fn is_loaded_in_launchd(&self) -> bool {
        self.control(&["print", &self.launchd_target()]).is_ok()
    }

    /// `bootout` returns before the job has gone, and until then it cannot be loaded again.
    pub fn unload_from_launchd(&self) -> Result<()> {
        if !self.is_loaded_in_launchd() {
            return Ok(());
        }
        let asked = self.control(&["bootout", &self.launchd_target()]);
        if await_launchd(|| !self.is_loaded_in_launchd()) {
            return Ok(());
        }
        asked.and(Err(Error::unavailable(
            format!("launchd does not let go of {}", self.name()),
            "try again in a minute",
        )))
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

/// launchd answers before it has done what was asked. False if it does not happen.
pub fn await_launchd(mut has_happened: impl FnMut() -> bool) -> bool {
    let start = Instant::now();
    while !has_happened() {
        if start.elapsed() > LAUNCHD_PATIENCE {
            return false;
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    true
}

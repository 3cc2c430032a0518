//! Gets a request answered: finds the vault, asks its daemon, and asks again if the connection is lost.

mod connection;
mod daemon;
mod pending;
mod progress;
mod timeout;

use std::path::{Path, PathBuf};

use serde_json::Value;
use spren_protocol::command::{Effect, FollowEvents, Request};
use spren_protocol::discovery::{Discovery, FoundVault, SETTINGS_FILE, Untied, discover};
use spren_protocol::home::{Home, VaultFiles};
use spren_protocol::wire::{self, Caller};
use spren_protocol::{Command, Error, ErrorKind, RELEASE, Result, consent};

use crate::cli::Global;
use connection::{Connection, Lost};
pub use daemon::Daemon;
use timeout::Timeout;

const ATTEMPTS: usize = 6;
/// Names the folder whose project is meant, wherever a command is run.
pub const PROJECT_DIR: &str = "SPREN_PROJECT_DIR";

#[derive(Clone)]
pub struct Client {
    pub vault: PathBuf,
    pub home: Home,
    pub files: VaultFiles,
    pub caller: Caller,
    timeout: Timeout,
    no_daemon: bool,
    is_named: bool,
    /// Whether the vault is the user's default, as none was named or found.
    pub is_default: bool,
    untied: Option<Untied>,
}

impl Client {
    /// `cwd` is where the caller works, which for a hook is not where this process does.
    pub fn new(global: &Global, cwd: &Path) -> Result<Self> {
        Self::discover(global, cwd, false)
    }

    /// Follows a workspace to the vault that it names, which `init` then ties it to.
    pub fn for_init(global: &Global, cwd: &Path) -> Result<Self> {
        Self::discover(global, cwd, true)
    }

    /// For ending what still runs for a vault, although its folder may be gone.
    pub fn even_if_gone(global: &Global, cwd: &Path) -> Result<Self> {
        Self::new(global, cwd).or_else(|error| {
            let home = Home::from_env()?;
            let named = asked_vault(global, &home).or(home.readable_settings().0.default_vault);
            let root = named.and_then(|named| former_path(&cwd.join(named)));
            let Some(root) = root.filter(|root| home.of_vault(root).state.exists()) else {
                return Err(error);
            };
            let vault = FoundVault { root, workspace: None };
            Self::of(global, cwd, home, Discovery { vault, is_named: false, is_default: false, untied: None })
        })
    }

    fn discover(global: &Global, cwd: &Path, for_init: bool) -> Result<Self> {
        let home = Home::from_env()?;
        let start = if global.default_vault { None } else { Some(cwd) };
        let found = discover(asked_vault(global, &home).as_deref(), start, &home, for_init)?;
        Self::of(global, cwd, home, found)
    }

    fn of(global: &Global, cwd: &Path, home: Home, found: Discovery) -> Result<Self> {
        let files = home.of_vault(&found.vault.root);
        let agent = global
            .agent
            .clone()
            .or_else(|| std::env::var("SPREN_AGENT").ok())
            .filter(|agent| !agent.is_empty());
        let pinned = if global.directory.is_none() { folder_in(PROJECT_DIR) } else { None };
        let cwd = pinned.as_deref().unwrap_or(cwd).to_str().map(PathBuf::from);
        let caller = Caller {
            cwd,
            project: global.project.clone(),
            agent,
            dry_run: global.dry_run,
            ..Caller::default()
        };
        Ok(Self {
            vault: found.vault.root,
            home,
            files,
            caller,
            timeout: Timeout::from_env()?,
            no_daemon: global.no_daemon,
            is_named: found.is_named,
            is_default: found.is_default,
            untied: found.untied,
        })
    }

    pub fn give_up_after(&mut self, silence: std::time::Duration) {
        self.timeout = Timeout::of(silence);
    }

    /// For one who asks many times, and so needs a daemon that stays.
    pub fn with_daemon(self) -> Self {
        Self { no_daemon: false, ..self }
    }

    /// As if `vault` had been named.
    pub fn for_vault(self, vault: PathBuf) -> Self {
        Self { files: self.home.of_vault(&vault), vault, is_named: true, is_default: false, ..self }
    }

    pub fn daemon(&self) -> Daemon<'_> {
        Daemon { vault: &self.vault, home: &self.home, files: &self.files, timeout: self.timeout }
    }

    /// Whether the user might have expected a write to go to another vault.
    pub fn may_surprise(&self) -> bool {
        self.is_default && (!self.vault.join(SETTINGS_FILE).exists() || self.home.all_vaults().len() > 1)
    }

    /// Lets the vault's jobs run.
    pub fn trust(&self) {
        if !self.caller.dry_run {
            // Where the state cannot be written, the command may still succeed, and `status` says that jobs are held.
            consent::mark_named(&self.files, &self.vault).ok();
        }
    }

    pub fn trust_if_named(&self) {
        if self.is_named {
            self.trust();
        }
    }

    /// Why the `vault_path` of a workspace here is not heeded.
    pub fn untied_workspace(&self) -> Option<Error> {
        let Untied { workspace, vault } = self.untied.as_ref()?;
        Some(Error::refused(
            format!("{} names the vault {}, but is not tied to it", workspace.display(), vault.display()),
            "if that folder is your own, run `spren init` in it; otherwise choose a vault with --vault",
        ))
    }

    pub fn ask<R: Request>(&self, request: R) -> Result<R::Reply> {
        serde_json::from_value(self.ask_for_json(request.into())?).map_err(Error::internal)
    }

    /// The reply as the daemon gave it.
    pub fn ask_for_json(&self, command: Command) -> Result<Value> {
        let (reply, _connection) = self.exchange(command)?;
        Ok(reply)
    }

    /// Hands over the answer to `events` and then each event, until the daemon ends.
    pub fn follow_events(&self, on_event: impl Fn(&Value)) -> Result<()> {
        // Silence is normal here, also before the first answer, which waits for the index.
        let patient = Self { timeout: Timeout::NONE, ..self.clone() };
        let (first, mut connection) = patient.exchange(FollowEvents {}.into())?;
        on_event(&first);
        while let Ok(Ok(event)) = connection.answer() {
            on_event(&event);
        }
        Ok(())
    }

    /// The reply, and the connection on which more may follow.
    fn exchange(&self, command: Command) -> Result<(Value, Connection)> {
        self.check_vault_is_certain(&command)?;
        self.trust_if_named();
        let daemon = self.daemon();
        let id = format!("{}-{}", jiff::Timestamp::now().as_nanosecond(), std::process::id());
        let mut request = wire::Request {
            release: Some(daemon.wanted_release()),
            progress: true,
            ..wire::Request::new(Caller { request_id: Some(id), ..self.caller.clone() }, command)
        };
        let mut line = wire::frame(&request)?;
        if line.len() > wire::MAX_REQUEST_BYTES {
            return Err(wire::too_long());
        }
        for _ in 0..ATTEMPTS {
            let mut connection = daemon
                .connect(self.no_daemon)
                .map_err(|error| pending::save(&self.files, &request, error))?;
            if matches!(request.command, Command::Init(_)) {
                self.tie_workspace()?;
            }
            match connection.ask(&line) {
                Ok(Ok(reply)) => return Ok((reply, connection)),
                Ok(Err(error)) if error.kind == ErrorKind::Outdated => {
                    // A daemon that answers over pipes ends only with its connection.
                    drop(connection);
                    daemon.stop()?;
                    // Whichever build of this release comes up next is good enough.
                    request.release = Some(RELEASE.to_owned());
                    line = wire::frame(&request)?;
                }
                Ok(Err(error)) => return Err(error),
                Err(Lost::Silent) => return Err(self.unanswered(&request)),
                Err(Lost::Gone) => {}
            }
        }
        let error = Error::unavailable(
            "the daemon keeps ending before it answers",
            format!("see {}", self.files.log().display()),
        );
        Err(pending::save(&self.files, &request, error))
    }

    /// Where a workspace names another vault, either could be the wrong one for words that are to be stored.
    fn check_vault_is_certain(&self, command: &Command) -> Result<()> {
        let is_in_doubt = self.untied.as_ref().is_some_and(|untied| untied.vault != self.vault);
        match self.untied_workspace() {
            Some(error) if is_in_doubt && command.effect() == Effect::Stores => Err(error),
            _ => Ok(()),
        }
    }

    /// Call it once a daemon runs, as the state is only then sure to be this vault's.
    fn tie_workspace(&self) -> Result<()> {
        match &self.untied {
            Some(untied) if untied.vault == self.vault && !self.caller.dry_run => {
                consent::tie(&self.files, &untied.workspace)
            }
            _ => Ok(()),
        }
    }

    fn unanswered(&self, request: &wire::Request) -> Error {
        let error = self.timeout.error(&self.files);
        if !request.command.effect().writes() || request.caller.dry_run {
            return error;
        }
        Error::unavailable(
            format!("{error}; the write may still be applied"),
            format!("look in `spren log` before you send it again. To get there: {}", error.hint),
        )
    }
}

/// The folder that an environment variable names, if it is there.
pub fn folder_in(variable: &str) -> Option<PathBuf> {
    std::env::var_os(variable).map(PathBuf::from).filter(|folder| folder.is_dir())
}

pub fn asked_vault(global: &Global, home: &Home) -> Option<PathBuf> {
    let from_environment =
        || std::env::var_os("SPREN_VAULT").filter(|vault| !vault.is_empty()).map(PathBuf::from);
    global.vault.clone().or_else(from_environment).map(|vault| home.expand(&vault))
}

/// What `path` was called, free of symlinks, while it was there.
fn former_path(path: &Path) -> Option<PathBuf> {
    path.ancestors().find_map(|above| {
        let real = above.canonicalize().ok()?;
        Some(real.components().chain(path.strip_prefix(above).ok()?.components()).collect())
    })
}

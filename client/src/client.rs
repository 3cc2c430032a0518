//! Gets a request answered: finds the vault's daemon, starts or replaces it, and asks again if the
//! connection is lost.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use serde::de::DeserializeOwned;
use serde_json::Value;
use spren_protocol::build::Build;
use spren_protocol::command::{Gcc, GitNotes, MemoryGraph};
use spren_protocol::discovery::{Untied, discover};
use spren_protocol::home::{Home, VaultFiles, private_file, private_folder};
use spren_protocol::wire::{self, Body, Caller, Request};
use spren_protocol::{Command, Error, ErrorKind, IoContext, RELEASE, Result, consent};

use crate::cli::Global;
use crate::connection::Connection;
use crate::install::{self, service};

const ATTEMPTS: usize = 6;
const STOP_PATIENCE: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub struct Client {
    pub vault: PathBuf,
    pub home: Home,
    pub files: VaultFiles,
    pub caller: Caller,
    no_daemon: bool,
    is_named: bool,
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

    fn discover(global: &Global, cwd: &Path, for_init: bool) -> Result<Self> {
        let home = Home::from_env()?;
        let start = (!global.default_vault).then_some(cwd);
        let found = discover(asked_vault(global, &home).as_deref(), start, &home, for_init)?;
        let files = home.of_vault(&found.vault.root);
        let agent = global
            .agent
            .clone()
            .or_else(|| std::env::var("SPREN_AGENT").ok())
            .filter(|agent| !agent.is_empty());
        let cwd = cwd.to_str().map(PathBuf::from);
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
            no_daemon: global.no_daemon,
            is_named: found.is_named,
            untied: found.untied,
        })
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

    pub fn ask<T: DeserializeOwned>(&self, command: Command) -> Result<T> {
        serde_json::from_value(self.call(command)?).map_err(Error::internal)
    }

    pub fn call(&self, command: Command) -> Result<Value> {
        self.open(command).map(|(reply, _)| reply)
    }

    /// The reply, and the connection on which more may follow.
    pub fn open(&self, command: Command) -> Result<(Value, Connection)> {
        let id = format!("{}-{}", jiff::Timestamp::now().as_nanosecond(), std::process::id());
        // Either vault could be the wrong one for these words.
        let is_in_doubt = self.untied.as_ref().is_some_and(|untied| untied.vault != self.vault);
        if let Some(error) = self.untied_workspace().filter(|_| is_in_doubt && has_text(&command)) {
            return Err(error);
        }
        self.trust_if_named();
        let mut request = Request {
            release: Some(self.release()),
            progress: io::stderr().is_terminal(),
            ..Request::new(Caller { request_id: Some(id), ..self.caller.clone() }, command)
        };
        let mut line = wire::frame(&request)?;
        if line.len() > wire::MAX_REQUEST_BYTES {
            return Err(wire::too_long());
        }
        for _ in 0..ATTEMPTS {
            let mut connection = self.connect().map_err(|error| self.save_for_later(&request, error))?;
            if matches!(request.command, Command::Init(_)) {
                self.tie_workspace()?;
            }
            connection.send(&line);
            match reply(&mut connection) {
                Some(Err(error)) if error.kind == ErrorKind::Outdated => {
                    drop(connection);
                    self.stop()?;
                    // Whichever build of this release comes up next is good enough.
                    request.release = Some(RELEASE.to_owned());
                    line = wire::frame(&request)?;
                }
                Some(reply) => return reply.map(|reply| (reply, connection)),
                None => {}
            }
        }
        let error = Error::unavailable(
            "the daemon keeps ending before it answers",
            format!("see {}", self.files.log().display()),
        );
        Err(self.save_for_later(&request, error))
    }

    /// With this build, unless a service would only bring another one up again.
    fn release(&self) -> String {
        let program = install::program().ok().filter(|program| !service::runs_another(self, program));
        match program.and_then(|program| Build::of(&program)) {
            Some(build) => format!("{RELEASE}+{build}"),
            None => RELEASE.to_owned(),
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

    /// Starts nothing. `None` if no daemon is running.
    pub fn ask_if_running(&self, command: Command) -> Result<Option<Value>> {
        let Ok(mut connection) = Connection::to_socket(&self.files) else { return Ok(None) };
        connection.send(&wire::frame(&Request::new(Caller::default(), command))?);
        reply(&mut connection).transpose()
    }

    /// Returns once the daemon has ended. False if none was running.
    pub fn stop(&self) -> Result<bool> {
        let start = Instant::now();
        let mut stopping = None;
        // The lock is asked, not the socket: a daemon that is starting or stopping has only the lock.
        while self.is_locked() {
            match stopping.as_ref() {
                None => stopping = self.ask_if_running(Command::Stop)?.map(|reply| reply["pid"].clone()),
                // Another client has already started the next one.
                Some(pid)
                    if self.ask_if_running(Command::Status)?.is_some_and(|status| status["pid"] != *pid) =>
                {
                    break;
                }
                Some(_) => {}
            }
            if start.elapsed() > STOP_PATIENCE {
                return Err(Error::unavailable(
                    "the daemon does not stop",
                    format!("see {}", self.files.log().display()),
                ));
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        Ok(stopping.is_some())
    }

    /// Whoever holds this may start a daemon; everyone else waits, and then finds it running.
    pub fn start_lock(&self) -> Result<File> {
        private_folder(&self.files.state)?;
        let lock = private_file(&self.files.start_lock())?;
        lock.lock().doing("lock", &self.files.start_lock()).map(|()| lock)
    }

    fn is_locked(&self) -> bool {
        File::open(self.files.daemon_lock()).is_ok_and(|lock| lock.try_lock_shared().is_err())
    }

    fn connect(&self) -> Result<Connection> {
        let socket = || Connection::to_socket(&self.files);
        match socket() {
            Ok(connection) => return Ok(connection),
            Err(cause)
                if ![io::ErrorKind::NotFound, io::ErrorKind::ConnectionRefused].contains(&cause.kind())
                    && self.is_locked() =>
            {
                return Err(Error::io("reach the running daemon at", &self.files.socket(), &cause));
            }
            Err(_) if !self.no_daemon => service::start_if_installed(self),
            Err(_) => {}
        }
        let _starting = self.start_lock()?;
        if let Ok(connection) = socket() {
            return Ok(connection);
        }
        if !self.no_daemon {
            match self.spawn("--on-demand").map(Connection::release_child) {
                Err(error)
                    if ![ErrorKind::Exists, ErrorKind::Unavailable, ErrorKind::Refused, ErrorKind::Io]
                        .contains(&error.kind) =>
                {
                    return Err(error);
                }
                Err(error) if error.kind == ErrorKind::Exists => {
                    return socket().doing("connect to", &self.files.socket());
                }
                _ => {}
            }
        }
        // Where no socket can be made or reached, a child answers over pipes.
        socket().or_else(|_| self.spawn("--piped"))
    }

    /// Returns once the new daemon has said that it can run.
    fn spawn(&self, mode: &str) -> Result<Connection> {
        let program = install::program()?;
        // The daemon outlives this command, and must not keep a lock or pipe of whoever ran it.
        close_fds::set_fds_cloexec_threadsafe(3, &[]);
        let mut daemon = std::process::Command::new(&program);
        daemon
            .args(["daemon", mode, "--vault"])
            .arg(&self.vault)
            .current_dir("/")
            .envs(install::environment());
        let child = daemon.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn();
        let mut connection = child.and_then(Connection::to_child).doing("start", &program)?;
        let died = || Error::unavailable("the daemon ended as it started", "run `spren daemon` to see why");
        reply(&mut connection).ok_or_else(died)?.map(|_| connection)
    }

    /// Keeps the text of a write that reached no daemon, and says so in the error.
    fn save_for_later(&self, request: &Request, error: Error) -> Error {
        let save = |folder: &PathBuf| {
            let file = folder.join(format!("{}.json", request.caller.request_id.as_deref()?));
            private_folder(folder)
                .and_then(|()| install::replace_file(&file, &wire::frame(request)?))
                .ok()
                .map(|()| file)
        };
        match self
            .files
            .pending()
            .iter()
            .filter(|_| has_text(&request.command) && !request.caller.dry_run)
            .find_map(save)
        {
            Some(file) => Error::unavailable(
                format!("{error}; the write is saved in {}", file.display()),
                format!(
                    "do not send it again: the daemon applies it when it next starts. To get there, {}",
                    error.hint
                ),
            ),
            None => error,
        }
    }
}

/// Whether the command carries words that would be lost with it.
fn has_text(command: &Command) -> bool {
    use Command::{Apply, Instruct, New, Patch, Record, Remember, TaskAdd, Write};
    match command {
        Command::GitNotes(notes) => matches!(
            notes,
            GitNotes::Remember { .. }
                | GitNotes::Update { .. }
                | GitNotes::Evolve { .. }
                | GitNotes::Sync { end: Some(_), .. }
        ),
        Command::Gcc(gcc) => {
            matches!(gcc, Gcc::Commit { .. } | Gcc::Log { .. } | Gcc::Branch { .. } | Gcc::Merge { .. })
        }
        Command::MemoryGraph(graph) => {
            matches!(graph, MemoryGraph::Set { .. } | MemoryGraph::Link { .. } | MemoryGraph::Log { .. })
        }
        _ => matches!(
            command,
            Write(_) | Patch(_) | New(_) | Remember(_) | Record(_) | TaskAdd(_) | Instruct(_) | Apply(_)
        ),
    }
}

pub fn asked_vault(global: &Global, home: &Home) -> Option<PathBuf> {
    let from_environment =
        || std::env::var_os("SPREN_VAULT").filter(|vault| !vault.is_empty()).map(PathBuf::from);
    global.vault.clone().or_else(from_environment).map(|vault| home.expand(&vault))
}

/// The next answer, with a progress bar if the first index takes over a second. `None` if the daemon has gone.
fn reply(connection: &mut Connection) -> Option<Result<Value>> {
    let (start, mut bar) = (Instant::now(), None);
    loop {
        match connection.receive()? {
            Body::Ok(reply) | Body::Event(reply) => return Some(Ok(reply)),
            Body::Error(error) => return Some(Err(error)),
            Body::Progress { done, total } if start.elapsed() > Duration::from_secs(1) => {
                let style = || {
                    ProgressStyle::with_template("Indexing {bar:30} {pos}/{len} files")
                        .unwrap_or_else(|_| ProgressStyle::default_bar())
                };
                let bar = bar.get_or_insert_with(|| ProgressBar::no_length().with_style(style()));
                bar.set_length(total as u64);
                bar.set_position(done as u64);
            }
            Body::Progress { .. } => {}
        }
    }
}

//! A vault's daemon as a process: reaching it, starting it and stopping it.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use spren_protocol::build::Build;
use spren_protocol::command::{GetStatus, Request, Stop};
use spren_protocol::home::{Home, VaultFiles, is_ours, private_file, private_folder};
use spren_protocol::wire::{self, Caller};
use spren_protocol::{Error, ErrorKind, IoContext, RELEASE, Result, program};

use super::connection::{Connection, Lost};
use super::timeout::Timeout;
use crate::service_manager::Service;

const STOP_PATIENCE: Duration = Duration::from_secs(60);
const PAUSE: Duration = Duration::from_millis(2);
const SANDBOX_CURE: &str = "a sandbox blocks it: use spren's MCP tools, or ask the user to run `spren setup claude --allow`, \
    which adds the memory commands to `sandbox.excludedCommands`; then run each by itself, with no `&&` or pipe";

pub struct Daemon<'a> {
    pub(super) vault: &'a Path,
    pub(super) home: &'a Home,
    pub(super) files: &'a VaultFiles,
    pub(super) timeout: Timeout,
}

impl<'a> Daemon<'a> {
    pub fn of(vault: &'a Path, home: &'a Home, files: &'a VaultFiles) -> Result<Self> {
        Ok(Self { vault, home, files, timeout: Timeout::from_env()? })
    }

    /// Starts nothing. `None` if no daemon is running.
    pub fn ask_if_running<R: Request>(&self, request: R) -> Result<Option<R::Reply>> {
        let mut connection = match self.socket() {
            Ok(connection) => connection,
            Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => return Err(self.silent()),
            Err(cause) if self.is_barred(&cause) => return Err(self.barred(&cause)),
            Err(_) => return Ok(None),
        };
        let line = wire::frame(&wire::Request::new(Caller::default(), request.into()))?;
        match connection.ask(&line) {
            Ok(reply) => serde_json::from_value(reply?).map(Some).map_err(Error::internal),
            Err(Lost::Gone) => Ok(None),
            Err(Lost::Silent) => Err(self.silent()),
        }
    }

    /// Returns once the daemon has ended. False if none was running.
    pub fn stop(&self) -> Result<bool> {
        let start = Instant::now();
        let mut stopping = None;
        // The lock is asked, not the socket: a daemon that is starting or stopping has only the lock.
        while self.is_locked() {
            if stopping.is_none() {
                stopping = self.ask_if_running(Stop {})?.map(|stopped| stopped.pid);
            } else if self.ask_if_running(GetStatus {})?.is_some_and(|status| status.pid != stopping) {
                // Another client has already started the next one.
                break;
            }
            if start.elapsed() > STOP_PATIENCE {
                return Err(Error::unavailable(
                    "the daemon does not stop",
                    format!("see {}", self.files.log().display()),
                ));
            }
            std::thread::sleep(PAUSE);
        }
        Ok(stopping.is_some())
    }

    /// Whoever holds this may start a daemon; everyone else waits, and then finds it running.
    pub fn start_lock(&self) -> Result<File> {
        private_folder(&self.files.state)?;
        let path = self.files.start_lock();
        let lock = private_file(&path)?;
        let start = Instant::now();
        loop {
            match lock.try_lock() {
                Ok(()) => return Ok(lock),
                Err(TryLockError::Error(cause)) => return Err(Error::io("lock", &path, &cause)),
                Err(TryLockError::WouldBlock) if self.timeout.has_passed_since(start) => {
                    return Err(self.silent());
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(PAUSE),
            }
        }
    }

    /// This release with this build, unless a service would only bring another build up again.
    pub(super) fn wanted_release(&self) -> String {
        if let Ok(program) = program::path()
            && self.service().is_none_or(|service| service.runs(&program))
            && let Some(build) = Build::of(&program)
        {
            return format!("{RELEASE}+{build}");
        }
        RELEASE.to_owned()
    }

    /// Starts a daemon if none is running. With `no_daemon`, that one ends with the connection.
    pub(super) fn connect(&self, no_daemon: bool) -> Result<Connection> {
        let cause = match self.socket() {
            Ok(connection) => return Ok(connection),
            Err(cause) => cause,
        };
        match cause.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::ConnectionRefused => {}
            io::ErrorKind::WouldBlock => return Err(self.silent()),
            _ if self.is_barred(&cause) => return Err(self.barred(&cause)),
            _ if self.is_locked() => {
                return Err(Error::io("reach the running daemon at", &self.files.socket(), &cause));
            }
            _ => {}
        }
        if !no_daemon && let Some(service) = self.service() {
            // If that fails, as over SSH without a user session, the client starts a daemon itself.
            service.start().ok();
        }
        let is_sandboxed = is_in_sandbox();
        let with_cure = |error: Error| {
            if is_sandboxed { Error { hint: SANDBOX_CURE.to_owned(), ..error } } else { error }
        };
        let _starting = self.start_lock().map_err(with_cure)?;
        if let Ok(connection) = self.socket() {
            return Ok(connection);
        }
        if !no_daemon && let Err(error) = self.start_on_demand()? {
            match error.kind {
                ErrorKind::Exists => return self.socket().doing("connect to", &self.files.socket()),
                ErrorKind::Unavailable | ErrorKind::Refused | ErrorKind::Io => {}
                _ => return Err(error),
            }
        }
        // Where no socket can be made or reached, a child answers over pipes.
        self.socket().or_else(|_| self.start_piped()).map_err(with_cure)
    }

    /// The inner error is why it cannot run, and the outer one that it did not say.
    fn start_on_demand(&self) -> Result<Result<()>> {
        let mut connection = match self.spawn("--on-demand") {
            Ok(connection) => connection,
            Err(error) => return Ok(Err(error)),
        };
        match connection.answer() {
            Ok(Ok(_greeting)) => {
                connection.release_child();
                Ok(Ok(()))
            }
            Ok(Err(error)) => Ok(Err(error)),
            Err(Lost::Gone) => Ok(Err(ended_at_once())),
            Err(Lost::Silent) => {
                // It may only be slow, and then serves the next command.
                connection.release_child();
                Err(self.silent())
            }
        }
    }

    fn start_piped(&self) -> Result<Connection> {
        let mut connection = self.spawn("--piped")?;
        match connection.answer() {
            Ok(Ok(_greeting)) => Ok(connection),
            Ok(Err(error)) => Err(error),
            Err(Lost::Gone) => Err(ended_at_once()),
            Err(Lost::Silent) => Err(self.silent()),
        }
    }

    /// The new daemon's first message says whether it can run.
    fn spawn(&self, mode: &str) -> Result<Connection> {
        let program = program::path()?;
        // The daemon outlives this command, and must not keep a lock or pipe of whoever ran it.
        close_fds::set_fds_cloexec_threadsafe(3, &[]);
        let child = Command::new(&program)
            .args(["daemon", mode, "--vault"])
            .arg(self.vault)
            .current_dir("/")
            .envs(program::environment())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .doing("start", &program)?;
        Connection::to_child(child, self.timeout).doing("start", &program)
    }

    fn socket(&self) -> io::Result<Connection> {
        Connection::to_socket(self.files, self.timeout)
    }

    fn service(&self) -> Option<Service<'_>> {
        Service::installed(self.home, self.files)
    }

    fn is_locked(&self) -> bool {
        File::open(self.files.daemon_lock()).is_ok_and(|lock| lock.try_lock_shared().is_err())
    }

    /// Whether it runs, but this process may not speak to it.
    fn is_barred(&self, cause: &io::Error) -> bool {
        cause.kind() == io::ErrorKind::PermissionDenied && self.is_locked() && is_ours(&self.files.runtime)
    }

    fn barred(&self, cause: &io::Error) -> Error {
        let message = format!("the daemon is running, but its socket cannot be used from here: {cause}");
        Error::unavailable(message, SANDBOX_CURE)
    }

    /// As far as its lock tells, for one who cannot ask it.
    pub fn is_out_of_reach(&self) -> bool {
        self.socket().is_err_and(|cause| self.is_barred(&cause))
    }

    fn silent(&self) -> Error {
        self.timeout.error(self.files)
    }
}

fn ended_at_once() -> Error {
    Error::unavailable("the daemon ended as it started", "run `spren daemon` to see why")
}

/// Whether this process may make no local socket at all.
fn is_in_sandbox() -> bool {
    std::os::unix::net::UnixDatagram::unbound()
        .is_err_and(|cause| cause.kind() == io::ErrorKind::PermissionDenied)
}

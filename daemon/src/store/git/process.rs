//! One running git: its environment, its pipes, and its deadline.

use std::io::{self, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use spren_protocol::{Error, ErrorKind, Result};

/// Every request waits for git, so one that hangs is ended.
const DEADLINE: Duration = Duration::from_secs(60);

/// A service or an agent's client may start the daemon with little in `PATH`.
const PROGRAMS: [&str; 4] = ["git", "/usr/local/bin/git", "/opt/homebrew/bin/git", "/usr/bin/git"];

const CONFIG: [&str; 4] = [
    "core.hooksPath=/dev/null",
    "core.fsmonitor=",
    "core.fsync=loose-object,reference",
    "core.fsyncMethod=fsync",
];

const ENVIRONMENT: [(&str, &str); 6] = [
    ("GIT_NO_LAZY_FETCH", "1"),
    // An older git knows only this way to be kept from fetching.
    ("GIT_ALLOW_PROTOCOL", ""),
    ("GIT_NO_REPLACE_OBJECTS", "1"),
    // For the reflog. Left to itself, git would look up the machine's name.
    ("GIT_COMMITTER_NAME", "spren"),
    ("GIT_COMMITTER_EMAIL", "spren@localhost"),
    ("LC_ALL", "C"),
];

pub struct Process {
    child: Child,
    input: Option<ChildStdin>,
    pub output: BufReader<ChildStdout>,
    complaints: Option<JoinHandle<String>>,
    /// Dropping the sender calls off the deadline.
    watchdog: Option<(Sender<()>, JoinHandle<()>)>,
}

pub struct Finished {
    pub status: ExitStatus,
    output: Vec<u8>,
    pub complaints: String,
}

impl Process {
    pub fn start(tree: &Path, arguments: &[&str]) -> Result<Self> {
        let mut child = spawn(tree, arguments).map_err(|cause| {
            Error::unavailable(
                format!("cannot run git: {cause}"),
                "install git, or put it on PATH and run `spren stop`",
            )
        })?;
        let (Some(output), Some(mut errors)) = (child.stdout.take(), child.stderr.take()) else {
            return Err(Error::internal("git was started without pipes"));
        };
        let complaints = thread::spawn(move || {
            let mut bytes = Vec::new();
            errors.read_to_end(&mut bytes).ok();
            String::from_utf8_lossy(&bytes).into_owned()
        });
        let pid = Pid::from_child(&child);
        let (sender, receiver) = mpsc::channel();
        let watchdog = thread::spawn(move || {
            if receiver.recv_timeout(DEADLINE) == Err(RecvTimeoutError::Timeout) {
                // On this signal git removes its lock files.
                kill_process(pid, Signal::TERM).ok();
            }
        });
        Ok(Self {
            input: child.stdin.take(),
            output: BufReader::new(output),
            child,
            complaints: Some(complaints),
            watchdog: Some((sender, watchdog)),
        })
    }

    pub fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.input.as_mut().ok_or(io::ErrorKind::BrokenPipe)?.write_all(bytes)
    }

    /// Sends the last input, and waits for the end. The command must read it all before it prints much.
    pub fn finish(&mut self, input: &[u8]) -> Result<Finished> {
        // If git has stopped reading, its status says why.
        self.send(input).ok();
        self.input = None;
        let mut output = Vec::new();
        let read = self.output.read_to_end(&mut output);
        // Once the child has been waited for, its id may be another process's.
        if let Some((sender, watchdog)) = self.watchdog.take() {
            drop(sender);
            watchdog.join().ok();
        }
        let status = self.child.wait().and_then(|status| read.map(|_| status)).map_err(Error::internal)?;
        let complaints = self.complaints.take().and_then(|reader| reader.join().ok()).unwrap_or_default();
        Ok(Finished { status, output, complaints })
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.finish(b"").ok();
    }
}

impl Finished {
    pub fn text(&self) -> Result<String> {
        if !self.status.success() {
            return Err(self.error());
        }
        Ok(String::from_utf8_lossy(&self.output).trim_end_matches('\n').to_owned())
    }

    pub fn error(&self) -> Error {
        let lines = || self.complaints.lines();
        let reason = lines()
            .find_map(|line| line.strip_prefix("fatal: ").or_else(|| line.strip_prefix("error: ")))
            .or_else(|| lines().next())
            .map_or_else(|| format!("it ended without a word ({})", self.status), str::to_owned);
        let hint = if self.complaints.contains("safe.directory") {
            "if you trust the repository, add it to `safe.directory` with `git config --global`"
        } else {
            "check the repository with `git status` and `git fsck`"
        };
        Error::new(ErrorKind::Io, format!("git: {reason}"), hint)
    }
}

fn spawn(tree: &Path, arguments: &[&str]) -> io::Result<Child> {
    for program in PROGRAMS {
        match command(program, tree).args(arguments).spawn() {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
            started => return started,
        }
    }
    Err(io::Error::new(io::ErrorKind::NotFound, "it is not installed, or not on PATH"))
}

fn command(program: &str, tree: &Path) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        if name.to_str().is_some_and(is_about_another_run) {
            command.env_remove(name);
        }
    }
    command.envs(ENVIRONMENT);
    // Naming the git folder would skip git's check of its owner. This keeps the search from going further up.
    if let Some(parent) = tree.parent() {
        command.env("GIT_CEILING_DIRECTORIES", parent);
    }
    command.arg("-C").arg(tree);
    for setting in CONFIG {
        command.args(["-c", setting]);
    }
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// A daemon that was started from a git hook has `GIT_DIR` and the like, which name that repository.
/// Only the variables that say where the user's configuration is hold for every repository.
fn is_about_another_run(name: &str) -> bool {
    let is_configuration = name.starts_with("GIT_CONFIG_") && name != "GIT_CONFIG_PARAMETERS";
    name.starts_with("GIT_") && !is_configuration
}

//! How the command line hands over to the daemon, which it does not otherwise know.

use std::path::PathBuf;

use crate::home::Home;

#[derive(Debug, Clone)]
pub struct Launch {
    /// Canonical.
    pub vault: PathBuf,
    pub home: Home,
    pub mode: Mode,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Started by the user or a service manager.
    Foreground,
    /// Started by a client, which reads one message from its stdout: `ok`, or why it cannot run.
    OnDemand,
    /// Like `OnDemand`, but it then serves that client over stdin and stdout, and runs no jobs.
    Piped,
}

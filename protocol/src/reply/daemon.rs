//! Replies about the daemon and its upkeep.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Written;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Status {
    pub running: bool,
    pub pid: Option<u32>,
    pub vault: PathBuf,
    pub notes: usize,
    pub links: usize,
    pub open_tasks: usize,
    /// `native` or `polling`.
    pub watcher: Option<String>,
    pub warnings: Vec<String>,
    /// Why the daemon cannot list the vault's folder.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unreadable: Option<String>,
    pub release: Option<String>,
    pub layout: Option<String>,
    /// Whether the first index is still being built.
    pub indexing: bool,
    /// Whether a client started this daemon, rather than the user or a service manager.
    pub on_demand: bool,
    /// How many files this daemon has parsed since it started.
    pub parsed: usize,
    /// `on`, `off` or `unavailable`.
    pub notifications: Option<String>,
    pub memory_bytes: Option<u64>,
    /// The share of one core used since the start.
    pub cpu_percent: Option<f64>,
    pub socket: PathBuf,
    pub log: PathBuf,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Stopped {
    pub stopped: bool,
    pub pid: u32,
}

/// The first answer to `events`.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "event", rename = "following")]
pub struct Following {}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Problem {
    pub kind: String,
    pub path: String,
    pub message: String,
    pub hint: String,
}

impl Problem {
    pub fn new(kind: &str, path: &str, message: impl Into<String>, hint: impl Into<String>) -> Self {
        Self { kind: kind.to_owned(), path: path.to_owned(), message: message.into(), hint: hint.into() }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Diagnosis {
    pub problems: Vec<Problem>,
    /// What `--fix` did.
    #[serde(flatten)]
    pub fixed: Option<Written>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Job {
    pub name: String,
    pub schedule: String,
    pub last_run: Option<String>,
    pub next_run: Option<String>,
    pub outcome: Option<String>,
    /// Why its schedule does not run it, and what to do about that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub held: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Jobs {
    pub jobs: Vec<Job>,
    /// What a dry run would change.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub diff: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub enum Event {
    Changed {
        path: String,
    },
    Removed {
        path: String,
    },
    Operation {
        id: String,
        summary: String,
        paths: Vec<String>,
    },
    Conflict {
        id: String,
        path: String,
    },
    Job {
        name: String,
        outcome: String,
    },
    Notification {
        summary: String,
        body: String,
    },
    /// The reader was too slow, and this many events were dropped.
    Lagged {
        missed: u64,
    },
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Project {
    pub name: String,
    pub path: PathBuf,
    /// The memory systems found in it.
    pub sources: Vec<super::Source>,
    pub documents: usize,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ProjectList {
    pub projects: Vec<Project>,
    /// Those that notes of the vault belong to.
    #[serde(default)]
    pub in_vault: Vec<String>,
}

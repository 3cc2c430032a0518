//! One open vault: its settings, index and durable state, kept in step with its files.
//!
//! Locks are taken in this order: `looking_for_strays`, `writing`, `refreshing`, `index`, `ages`. The index is never
//! locked twice on one thread, which would deadlock behind a waiting writer; so code that has a
//! [`Draft`] uses the draft's.

pub mod ages;
mod attempt;
pub mod conflict;
pub mod coverage;
mod draft;
mod lookups;
mod moving;
mod names;
pub mod overwritten;
pub mod owner;
mod projects;
mod refresh;
mod reload;
mod revise;
mod secret_warnings;
pub mod seen;
mod strays;
mod trust;
mod undo;
mod write;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use parking_lot::{Mutex, MutexGuard, RwLock, RwLockReadGuard};
use spren_protocol::home::{Home, VaultFiles};
use spren_protocol::reply::{Event, Problem};
use spren_protocol::wire::Caller;
use spren_protocol::{Result, discovery};
use tokio::sync::broadcast;

pub use draft::Draft;
pub use names::{Found, bare_target, with_extension};
pub use refresh::Identity;

use crate::clock::Clock;
use crate::index::Index;
use crate::settings::{Settings, Sources};
use crate::store::displaced::DisplacedFiles;
use crate::store::{Disk, State, paths};
use ages::Ages;
use owner::Owner;

const EVENT_BACKLOG: usize = 1024;

pub struct Vault {
    /// Canonical.
    pub root: PathBuf,
    pub files: VaultFiles,
    pub clock: Clock,
    pub state: State,
    pub owner: Owner,
    pub events: broadcast::Sender<Event>,
    /// The id and path of each new conflict. Unlike an event, none is lost in a burst of changes.
    pub conflicts: broadcast::Sender<(String, String)>,
    pub progress: Arc<Progress>,
    sources: Sources,
    settings: RwLock<reload::Loaded>,
    writing: Mutex<write::Writing>,
    refreshing: Mutex<refresh::Refreshing>,
    index: RwLock<Index>,
    ages: Mutex<Ages>,
    /// Held while a repository is given its project name.
    naming: Mutex<()>,
    displaced: DisplacedFiles,
    looking_for_strays: Mutex<()>,
    warnings: Mutex<BTreeMap<String, String>>,
}

/// How far indexing has got.
#[derive(Default)]
pub struct Progress {
    pub done: AtomicUsize,
    pub total: AtomicUsize,
    pub parsed: AtomicUsize,
}

/// Who a command runs for, with the project and repository that follow from where they are.
#[derive(Debug, Clone, Default)]
pub struct Asker {
    pub caller: Caller,
    /// Safe as a folder name. Empty for a job.
    pub project: String,
    /// The repository, or other folder with memory in it, that they are in.
    pub repository: Option<PathBuf>,
}

impl Asker {
    pub fn new(vault: &Vault, mut caller: Caller) -> Result<Self> {
        caller.cwd = caller.cwd.and_then(|cwd| cwd.canonicalize().ok());
        let cwd = caller.cwd.clone();
        let project = match &caller.project {
            Some(name) => paths::check_new_name(name)
                .map(|()| name.clone())
                .map_err(|error| error.about("--project"))?,
            None => cwd.as_deref().map(|cwd| vault.project_of(cwd)).unwrap_or_default(),
        };
        let project = if project.is_empty() { "default".to_owned() } else { project };
        Ok(Self {
            repository: cwd.as_deref().and_then(discovery::project_root).map(PathBuf::from),
            project,
            caller,
        })
    }

    pub fn job(dry_run: bool) -> Self {
        Self { caller: Caller { dry_run, ..Caller::default() }, ..Self::default() }
    }
}

impl Vault {
    /// Opens the state and the cached index. The first [`Self::refresh`] brings it up to date.
    pub fn open(
        root: PathBuf,
        home: Home,
        clock: Clock,
        state: State,
        owner: Owner,
        progress: Arc<Progress>,
    ) -> Result<Self> {
        let files = home.of_vault(&root);
        let vault = Self {
            index: RwLock::new(Index::open(&files.cache).or_else(|_| Index::in_memory())?),
            ages: Mutex::new(Ages::load(&state)?),
            sources: Sources { vault: root.clone(), home },
            events: broadcast::channel(EVENT_BACKLOG).0,
            conflicts: broadcast::channel(64).0,
            settings: RwLock::default(),
            writing: Mutex::default(),
            naming: Mutex::default(),
            refreshing: Mutex::default(),
            displaced: DisplacedFiles::default(),
            looking_for_strays: Mutex::default(),
            warnings: Mutex::default(),
            root,
            files,
            clock,
            state,
            owner,
            progress,
        };
        if let Err(error) = vault.inherit_consent() {
            tracing::warn!("cannot tell whether this vault was set up: {error}");
        }
        vault.reload_settings();
        Ok(vault)
    }

    pub fn settings(&self) -> Arc<Settings> {
        self.settings.read().settings.clone()
    }

    pub fn index(&self) -> RwLockReadGuard<'_, Index> {
        self.index.read()
    }

    pub fn ages(&self) -> MutexGuard<'_, Ages> {
        self.ages.lock()
    }

    /// Notes what the vault holds now, so that its state can find it again.
    pub fn keep_sample(&self) {
        let kept = self.owner.keep_up(&self.index());
        self.warn(
            "owner",
            kept.err().map(|error| format!("the state may not follow the vault if it moves: {error}")),
        );
    }

    pub fn disk(&self) -> Disk {
        Disk { vault: self.root.clone(), allowed: self.settings().follow_symlinks.clone() }
    }

    /// Looks at the vault through a draft that is never committed.
    pub fn view<T>(&self, asker: &Asker, look: impl FnOnce(&mut Draft<'_>) -> Result<T>) -> Result<T> {
        look(&mut Draft::new(self, &self.index(), &self.settings(), asker))
    }

    pub fn announce(&self, event: Event) {
        // Sending fails only when nobody is listening.
        if let Event::Conflict { id, path } = &event {
            self.conflicts.send((id.clone(), path.clone())).ok();
        }
        self.events.send(event).ok();
    }

    /// Sets or clears the lasting warning about `topic`.
    pub fn warn(&self, topic: &str, warning: Option<String>) {
        let mut warnings = self.warnings.lock();
        match warning {
            Some(warning) if warnings.get(topic) != Some(&warning) => {
                tracing::warn!("{warning}");
                warnings.insert(topic.to_owned(), warning);
            }
            Some(_) => {}
            None => drop(warnings.remove(topic)),
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        let own = self
            .own_problems()
            .into_iter()
            .map(|problem| format!("{}: {}; {}", problem.path, problem.message, problem.hint));
        self.warnings.lock().values().cloned().chain(own).collect()
    }

    /// What is wrong with the settings and the daemon's own state.
    pub fn own_problems(&self) -> Vec<Problem> {
        let set_aside = self.state.set_aside().into_iter().map(|folder| {
            Problem::new(
                "damaged-state",
                &folder.to_string_lossy(),
                "the daemon's state was damaged, and is set aside here; no note was touched",
                "undo history, open conflicts and task ages start afresh; remove the folder to clear this",
            )
        });
        self.settings.read().faults.iter().cloned().chain(set_aside).collect()
    }
}

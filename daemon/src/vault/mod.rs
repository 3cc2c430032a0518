//! One open vault: its settings, index and durable state, kept in step with its files.
//!
//! A reader takes a [`View`], which holds no lock. Writers take turns, and lock in this order:
//! `looking_for_late_writes`, `writing`, `refreshing`, and then any one of the others.

pub mod ages;
mod attempt;
pub mod conflict;
pub mod coverage;
mod draft;
mod in_flight;
mod late_writes;
mod linking;
mod lookups;
mod moving;
mod names;
pub mod overwritten;
pub mod owner;
mod places;
mod projects;
mod refresh;
mod reload;
mod requester;
mod secret_warnings;
pub mod seen;
mod trust;
mod undo;
mod versioned_edit;
mod view;
mod write;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use parking_lot::{Mutex, RwLock};
use spren_protocol::Result;
use spren_protocol::home::{Home, VaultFiles};
use spren_protocol::reply::{Event, Problem};
use tokio::sync::broadcast;

pub use draft::Draft;
pub use names::{Found, bare_target, with_extension};
pub use refresh::Identity;
pub use requester::{Cancellation, Requester};
pub use view::View;

use crate::clock::Clock;
use crate::conventions::AllConventions;
use crate::index::{Index, LiveIndex};
use crate::settings::{Settings, Sources};
use crate::store::displaced::DisplacedFiles;
use crate::store::{Disk, State};
use ages::Ages;
use owner::Owner;

const EVENT_BACKLOG: usize = 1024;

pub struct Vault {
    /// Canonical.
    pub root: PathBuf,
    pub files: VaultFiles,
    pub home: Home,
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
    findings: Mutex<refresh::Findings>,
    in_flight: in_flight::InFlight,
    index: LiveIndex,
    ages: Mutex<Arc<Ages>>,
    /// Held while a repository is given its project name.
    naming: Mutex<()>,
    displaced: DisplacedFiles,
    /// Holds whether one is saved that could not be merged yet, as a write was under way.
    looking_for_late_writes: Mutex<bool>,
    warnings: Mutex<BTreeMap<String, String>>,
}

/// How far indexing has got.
#[derive(Default)]
pub struct Progress {
    pub done: AtomicUsize,
    pub total: AtomicUsize,
    pub parsed: AtomicUsize,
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
        conventions: Arc<AllConventions>,
    ) -> Result<Self> {
        let files = home.of_vault(&root);
        let vault = Self {
            index: LiveIndex::open(&files.cache)?,
            ages: Mutex::new(Arc::new(Ages::load(&state)?)),
            sources: Sources { vault: root.clone(), home: home.clone(), conventions },
            events: broadcast::channel(EVENT_BACKLOG).0,
            conflicts: broadcast::channel(64).0,
            settings: RwLock::default(),
            writing: Mutex::default(),
            naming: Mutex::default(),
            refreshing: Mutex::default(),
            findings: Mutex::default(),
            in_flight: Default::default(),
            displaced: DisplacedFiles::default(),
            looking_for_late_writes: Mutex::default(),
            warnings: Mutex::default(),
            root,
            files,
            home,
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

    pub fn index(&self) -> Index {
        self.index.snapshot()
    }

    pub fn ages(&self) -> Arc<Ages> {
        self.ages.lock().clone()
    }

    /// The ages are copied only if a reader still has the old ones.
    pub fn change_ages<T>(&self, change: impl FnOnce(&mut Ages) -> T) -> T {
        change(Arc::make_mut(&mut self.ages.lock()))
    }

    pub fn conventions(&self) -> &AllConventions {
        &self.sources.conventions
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

    pub fn view<T>(&self, requester: &Requester, look: impl FnOnce(&View<'_>) -> Result<T>) -> Result<T> {
        look(&View::new(self, &self.index(), &self.settings(), requester))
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
            None => {
                warnings.remove(topic);
            }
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

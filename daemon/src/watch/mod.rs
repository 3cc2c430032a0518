//! File events to "these paths changed", and the freshness barrier.
//!
//! The barrier writes to a marker file and waits for that event. One inotify instance delivers
//! events in order, so by then every earlier write has been reported. Where events are not
//! ordered, or there are none, the barrier scans the vault instead.

mod file_system;

use std::collections::BTreeSet;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use notify::event::ModifyKind;
use notify::{Config, Event, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher as _};
use parking_lot::{Condvar, Mutex};
use spren_protocol::Result;
use tokio::sync::Notify;

use crate::note::day_names::DayFormat;
use crate::settings::{Settings, Watching};
use crate::store::{fail, paths, scan};
use crate::vault::{Identity, Vault};

const EVENTS_ARE_ORDERED: bool = cfg!(target_os = "linux");
const BARRIER_PATIENCE: Duration = Duration::from_secs(2);
/// Past this many waiting paths, a scan is cheaper than the list.
const MAX_PENDING: usize = 50_000;

#[derive(Default)]
pub struct Watcher {
    state: Mutex<State>,
    /// Signalled when something has changed, so that it is indexed before anyone asks.
    pub activity: Arc<Notify>,
}

#[derive(Default)]
struct State {
    native: Option<Native>,
    /// What the watches were set up for. If it changes, they are set up again.
    set_up_for: Option<Basis>,
    times_lost: usize,
}

#[derive(PartialEq)]
struct Basis {
    root: Option<Identity>,
    mounts: Vec<String>,
    ignore: Vec<String>,
    follow_symlinks: Vec<PathBuf>,
    watching: Watching,
    daily_notes: Vec<DayFormat>,
}

struct Native {
    watcher: RecommendedWatcher,
    inbox: Arc<Inbox>,
    marker: File,
}

#[derive(Default)]
struct Inbox {
    pending: Mutex<Pending>,
    arrived: Condvar,
}

#[derive(Default)]
struct Pending {
    paths: BTreeSet<String>,
    saw_marker: bool,
    /// Why events can no longer be trusted.
    lost: Option<String>,
}

impl Watcher {
    pub fn is_native(&self) -> bool {
        self.state.lock().native.is_some()
    }

    /// Returns once the index reflects every write that finished before the call. `also` are
    /// looked at whether or not an event named them.
    pub fn sync(&self, vault: &Vault, also: Vec<String>) -> Result<()> {
        vault.merge_late_writes();
        let mut state = self.state.lock();
        vault.reload_settings();
        let basis = Basis::of(vault, &vault.settings());
        let is_set_up = state.set_up_for.as_ref() == Some(&basis);
        let native = if is_set_up { state.native.as_ref() } else { None };
        let scopes = match native.map(Native::changed_paths) {
            Some(Ok(paths)) => paths.into_iter().chain(also).chain(vault.unwatched()).collect(),
            None if is_set_up => vec![String::new()],
            lost => {
                if let Some(Err(reason)) = lost {
                    state.times_lost += 1;
                    vault.warn(
                        "rescan",
                        Some(format!(
                            "lost track of changes {} time(s), and rescanned; last because {reason}",
                            state.times_lost
                        )),
                    );
                }
                state.native = None;
                let started = (basis.watching == Watching::Native)
                    .then(|| Native::start(vault, self.activity.clone()))
                    .transpose();
                vault.warn("watcher", started.as_ref().err().map(cannot_watch));
                state.native = started.ok().flatten();
                state.set_up_for = Some(basis);
                vec![String::new()]
            }
        };
        let scopes = vault.due_for_refresh(scopes);
        if scopes.is_empty() && !vault.index().is_broken() {
            return Ok(());
        }
        // If indexing fails or panics, the paths that it was given must not be forgotten.
        let basis = state.set_up_for.take();
        let mut why_polling = None;
        vault.refresh(&scopes, &mut |folder| {
            if let Some(native) = state.native.as_mut()
                && why_polling.is_none()
            {
                why_polling = match file_system::needing_polls(folder) {
                    Some(kind) => Some(raises_no_events(folder, &kind)),
                    None => native.watch(folder).err().as_ref().map(cannot_watch),
                };
            }
        })?;
        state.set_up_for = basis;
        if why_polling.is_some() {
            state.native = None;
            vault.warn("watcher", why_polling);
        }
        Ok(())
    }
}

fn cannot_watch(error: &notify::Error) -> String {
    let advice = match error.kind {
        notify::ErrorKind::MaxFilesWatch => "; raise fs.inotify.max_user_watches",
        _ => "",
    };
    format!("cannot watch for changes, so polling instead: {error}{advice}")
}

fn raises_no_events(folder: &Path, kind: &str) -> String {
    format!(
        "polling for changes, as {} is on {kind}, where those made elsewhere raise no event; \
         `watcher: polling` in the settings does the same without this notice",
        folder.display()
    )
}

impl Basis {
    fn of(vault: &Vault, settings: &Settings) -> Self {
        let mut folders = settings.follow_symlinks.clone();
        folders.push(vault.root.clone());
        Self {
            root: vault.identity(),
            mounts: file_system::mounts_around(&folders),
            ignore: settings.ignore.patterns.clone(),
            follow_symlinks: settings.follow_symlinks.clone(),
            watching: settings.watcher,
            daily_notes: settings.daily_notes.clone(),
        }
    }
}

impl Native {
    fn start(vault: &Vault, activity: Arc<Notify>) -> notify::Result<Self> {
        let root = vault.root.clone();
        let marker_path = vault.files.runtime.join("marker");
        let marker = File::create(&marker_path)?;
        let inbox = Arc::new(Inbox::default());
        let receiver = inbox.clone();
        let marker_name = marker_path.clone();
        let handler = move |event: notify::Result<Event>| {
            if receiver.take(event, &root, &marker_name) {
                activity.notify_one();
            }
        };
        // Reading a note raises events too, unless they are masked.
        let mut watcher =
            RecommendedWatcher::new(handler, Config::default().with_event_kinds(EventKindMask::CORE))?;
        match EVENTS_ARE_ORDERED {
            true => watcher.watch(&marker_path, RecursiveMode::NonRecursive)?,
            false => watcher.watch(&vault.root, RecursiveMode::Recursive)?,
        }
        Ok(Self { watcher, inbox, marker })
    }

    /// One watch for each folder, so that ignored ones take none.
    fn watch(&mut self, folder: &Path) -> notify::Result<()> {
        fail::point("watch").map_err(|_| notify::Error::new(notify::ErrorKind::MaxFilesWatch))?;
        let watched =
            if EVENTS_ARE_ORDERED { self.watcher.watch(folder, RecursiveMode::NonRecursive) } else { Ok(()) };
        // A folder that has just gone, or cannot be read, is the scan's to report.
        watched.or_else(|error| {
            if matches!(error.kind, notify::ErrorKind::MaxFilesWatch) { Err(error) } else { Ok(()) }
        })
    }

    /// The barrier. The error says why the whole vault must be scanned and watched afresh.
    fn changed_paths(&self) -> Result<BTreeSet<String>, String> {
        if !EVENTS_ARE_ORDERED {
            *self.inbox.pending.lock() = Pending::default();
            return Ok(BTreeSet::from([String::new()]));
        }
        self.marker
            .write_all_at(b".", 0)
            .map_err(|cause| format!("the marker could not be written ({cause})"))?;
        let mut pending = self.inbox.pending.lock();
        self.inbox.arrived.wait_while_for(
            &mut pending,
            |pending| !pending.saw_marker && pending.lost.is_none(),
            BARRIER_PATIENCE,
        );
        match std::mem::take(&mut *pending) {
            Pending { lost: Some(reason), .. } => Err(reason),
            Pending { saw_marker: false, .. } => Err("events stopped arriving".to_owned()),
            Pending { paths, .. } => Ok(paths),
        }
    }
}

impl Inbox {
    /// True if the event is about the vault.
    fn take(&self, event: notify::Result<Event>, root: &Path, marker: &Path) -> bool {
        let mut pending = self.pending.lock();
        let mut is_news = true;
        match event {
            Err(error) => pending.lost = Some(error.to_string()),
            Ok(event) if event.need_rescan() => pending.lost = Some("the event queue overflowed".to_owned()),
            Ok(event) if event.paths.first().is_some_and(|path| path == marker) => {
                pending.saw_marker |= matches!(event.kind, EventKind::Modify(ModifyKind::Data(_)));
                is_news = false;
            }
            Ok(_) if pending.paths.len() >= MAX_PENDING => pending.paths = BTreeSet::from([String::new()]),
            Ok(event) => pending
                .paths
                .extend(event.paths.iter().filter_map(|path| scope_of(path.strip_prefix(root).ok()?))),
        }
        if pending.saw_marker || pending.lost.is_some() {
            self.arrived.notify_one();
        }
        is_news
    }
}

/// What to look at after an event on `path`.
fn scope_of(path: &Path) -> Option<String> {
    // Only a scan of its folder can report a name that is not UTF-8.
    let path = path.ancestors().find_map(Path::to_str)?;
    let named = scan::evicted_name(paths::name(path))
        .map_or_else(|| path.to_owned(), |original| paths::join(paths::folder(path), original));
    (!paths::is_hidden(&named)).then_some(named)
}

//! Brings the index up to date with the paths that may have changed.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;

use parking_lot::MutexGuard;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use spren_protocol::reply::{Event, Problem};
use spren_protocol::{Error, Result};

use super::Vault;
use super::ages::Cause;
use super::overwritten::RecentWrites;
use crate::index::load::{self, ChangedFile};
use crate::index::{Change, Update};
use crate::note::fold;
use crate::store::scan::{Listing, Scanner};
use crate::store::spelling::Spellings;
use crate::store::{Disk, Record, fail, paths};

/// Files are parsed this many at a time, which bounds memory on a first index.
const BATCH: usize = 128;

#[derive(Default)]
pub(super) struct Refreshing {
    pub recent_writes: RecentWrites,
}

/// What scans have found beside documents.
#[derive(Default)]
pub(super) struct Findings {
    problems: BTreeMap<String, Problem>,
    /// What could not be read, and is tried again without waiting for an event.
    unavailable: BTreeSet<String>,
    linked_files: BTreeSet<String>,
}

/// One run of the indexer.
struct Refresh<'r, 'g> {
    turn: &'r mut MutexGuard<'g, Refreshing>,
    /// Called with each folder before it is read.
    watch: &'r mut dyn FnMut(&Path),
    /// Set if a writer is indexing the files of its own operation.
    of_writer: Option<Cause>,
}

/// Tells the vault's folder from an empty mount point that has taken its place.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Identity {
    device: u64,
    inode: u64,
}

impl Record for Identity {
    const KIND: &str = "root";
}

impl Vault {
    pub fn identity(&self) -> Option<Identity> {
        fs::metadata(&self.root)
            .ok()
            .filter(|root| root.is_dir())
            .map(|root| Identity { device: root.dev(), inode: root.ino() })
    }

    /// Fails while the vault's disk is not mounted.
    pub fn check_available(&self) -> Result<()> {
        self.owner.check()?;
        let is_mount_point = |now: Identity| {
            self.state.get::<Identity>("").is_ok_and(|known| known.is_some_and(|known| known != now))
                && fs::read_dir(&self.root).is_ok_and(|mut entries| entries.next().is_none())
                && !self.index().graph.is_empty()
        };
        if self.identity().is_none_or(is_mount_point) {
            return Err(Error::unavailable(
                format!(
                    "the vault at {} is missing or not mounted, so answers come from its last index",
                    self.root.display()
                ),
                "mount it again; to start an empty vault there instead, run `spren init`",
            ));
        }
        Ok(())
    }

    /// Takes the folder that is now at the vault's path for the vault.
    pub fn adopt_root(&self) -> Result<()> {
        match self.identity() {
            Some(now) if self.state.get("")? != Some(now) => self.state.put("", &now),
            _ => Ok(()),
        }
    }

    /// Reindexes each of `scopes`: a file, a folder, or with the empty path the whole vault.
    /// `watch` is called with each folder before it is read.
    pub fn refresh(&self, scopes: &[String], watch: &mut dyn FnMut(&Path)) -> Result<()> {
        self.run(&mut Refresh { turn: &mut self.refreshing.lock(), watch, of_writer: None }, scopes)
    }

    /// Of the paths that may have changed, those that a reader must have indexed before it answers.
    pub fn due_for_refresh(&self, changed: Vec<String>) -> Vec<String> {
        self.in_flight.due(changed)
    }

    /// Indexes the files of an operation. Their folders are watched when their own events arrive.
    pub(super) fn refresh_written(
        &self,
        turn: &mut MutexGuard<'_, Refreshing>,
        paths: &[String],
        is_upkeep: bool,
    ) -> Result<()> {
        let cause = if is_upkeep { Cause::Upkeep } else { Cause::Edit };
        self.run(&mut Refresh { turn, watch: &mut |_| {}, of_writer: Some(cause) }, paths)
    }

    fn run(&self, refresh: &mut Refresh<'_, '_>, scopes: &[String]) -> Result<()> {
        let available = self.check_available();
        self.warn("root", available.as_ref().err().map(|error| format!("{error}; {}", error.hint)));
        if available.is_err() {
            (refresh.watch)(&self.root);
            self.findings.lock().unavailable.insert(String::new());
            return Ok(());
        }
        if !self.index().is_broken() {
            match self.reindex(refresh, scopes) {
                Err(error) if self.index().is_broken() => tracing::warn!("{error}"),
                done => return done,
            }
        }
        let mut rebuild = |folder: Option<&Path>| {
            self.index.clear(folder)?;
            self.reindex(refresh, &[String::new()])?;
            self.index().flush()
        };
        let on_disk = rebuild(Some(&self.files.cache));
        self.warn(
            "cache",
            on_disk.as_ref().err().map(|error| format!("the index is kept in memory only: {error}")),
        );
        on_disk.or_else(|_| rebuild(None))
    }

    fn reindex(&self, refresh: &mut Refresh<'_, '_>, scopes: &[String]) -> Result<()> {
        let settings = self.settings();
        let disk = self.disk();
        let mut scanner = Scanner {
            disk: &disk,
            ignore: &settings.ignore,
            watch: refresh.watch,
            listing: Listing::default(),
        };
        let (scopes, on_disk) = self.in_every_spelling(scopes);
        outermost(&on_disk).iter().for_each(|scope| scanner.scan(scope));
        let outermost = outermost(&scopes);
        let is_whole = outermost.first().is_some_and(|scope| scope.is_empty());
        let mut listing = scanner.listing;
        let (mut changed, mut gone) = load::compare(&self.index().graph, &settings, &scopes, &listing);
        listing.files = Vec::new();
        if refresh.of_writer.is_none() {
            changed.retain(|file| !self.in_flight.put_off(&file.path));
            gone.retain(|path| !self.in_flight.put_off(path));
        }

        self.progress.total.store(changed.len(), Relaxed);
        self.progress.done.store(0, Relaxed);
        self.index.expect(changed.len())?;
        // What a writer has moved leaves and arrives in one update, so that a reader finds it exactly once.
        let mut moved = Vec::new();
        if refresh.of_writer.is_some() && !is_whole && !gone.is_empty() {
            moved.extend(changed.extract_if(.., |file| file.is_new()));
        }
        let mut leaving = if moved.is_empty() { Vec::new() } else { std::mem::take(&mut gone) };
        let mut arrivals = Vec::new();
        for batch in moved.chunks(usize::MAX).chain(changed.chunks(BATCH)) {
            let mut updates: Vec<Update> = leaving.drain(..).map(Update::Remove).collect();
            updates.extend(self.read_batch(batch, &disk, &mut listing));
            for update in &updates {
                if let Update::Put(entry) = update {
                    self.progress.parsed.fetch_add(1, Relaxed);
                    refresh.turn.recent_writes.check(self, &entry.document.path, &entry.text);
                }
            }
            arrivals.extend(self.index.apply(updates)?);
            self.progress.done.fetch_add(batch.len(), Relaxed);
            if refresh.of_writer.is_some() && !is_whole {
                // A reader may be waiting to index some other note.
                MutexGuard::bump(refresh.turn);
            }
        }
        // Last, so that a note which another program has moved is at no moment in neither place.
        let mut changes = Vec::new();
        for batch in gone.chunks(BATCH) {
            changes.extend(self.index.apply(batch.iter().cloned().map(Update::Remove).collect())?);
        }
        changes.extend(arrivals);

        self.findings.lock().note(&outermost, listing);
        let cause = if is_whole { Cause::FullScan } else { refresh.of_writer.unwrap_or(Cause::Edit) };
        let recorded = self
            .note_changes(&changes, cause)
            .and_then(|()| if is_whole { self.adopt_root() } else { Ok(()) });
        self.warn("state", recorded.err().map(|error| format!("task ages are not being saved: {error}")));
        Ok(())
    }

    /// A file that cannot be read is marked in `listing`.
    fn read_batch(&self, batch: &[ChangedFile], disk: &Disk, listing: &mut Listing) -> Vec<Update> {
        let read = |file: &ChangedFile| {
            fail::point("index").map_err(Error::internal)?;
            file.read(disk, self.conventions())
        };
        let results: Vec<_> = if batch.len() > 4 {
            batch.par_iter().map(read).collect()
        } else {
            batch.iter().map(read).collect()
        };
        let mut updates = Vec::new();
        for (file, result) in batch.iter().zip(results) {
            match result {
                Ok(update) => updates.extend(update),
                Err(error) => listing.mark_unavailable(&file.path, error),
            }
        }
        updates
    }

    /// `scopes` as events, the index and the disk spell them; and as the disk alone does. Only
    /// those are scanned, since on a disk that ignores case a renamed file's old name still opens.
    fn in_every_spelling(&self, scopes: &[String]) -> (Vec<String>, Vec<String>) {
        let mut all: BTreeSet<String> = scopes.iter().cloned().collect();
        if all.contains("") {
            return (scopes.to_vec(), vec![String::new()]);
        }
        let index = self.index();
        for scope in scopes {
            let folded = fold(scope);
            all.extend(index.graph.namesakes(scope).filter(|path| fold(path) == folded).map(str::to_owned));
        }
        let mut spellings = Spellings::new(&self.root);
        let on_disk: Vec<String> = all.iter().filter_map(|scope| spellings.on_disk(scope)).collect();
        all.extend(on_disk.iter().cloned());
        (all.into_iter().collect(), on_disk)
    }

    fn note_changes(&self, changes: &[Change], cause: Cause) -> Result<()> {
        let index = self.index();
        if self.events.receiver_count() > 0 {
            for path in changes.iter().map(|change| change.path.clone()) {
                self.announce(if index.graph.id(&path).is_some() {
                    Event::Changed { path }
                } else {
                    Event::Removed { path }
                });
            }
        }
        self.change_ages(|ages| ages.follow(&self.state, &index.graph, changes, cause, self.clock.now()))
    }

    /// Indexes documents that are not files of the vault.
    pub fn update_index(&self, updates: Vec<Update>) -> Result<()> {
        self.index.expect(updates.len())?;
        self.index.apply(updates).map(drop)
    }

    /// Paths that could not be read last time.
    pub fn unavailable(&self) -> Vec<String> {
        self.findings.lock().unavailable.iter().cloned().collect()
    }

    /// Paths whose changes raise no event.
    pub fn unwatched(&self) -> Vec<String> {
        self.findings.lock().linked_files.iter().cloned().collect()
    }

    /// What scanning found wrong with files that have no document.
    pub fn scan_problems(&self) -> Vec<Problem> {
        self.findings.lock().problems.values().cloned().collect()
    }
}

impl Findings {
    fn note(&mut self, scopes: &[&str], listing: Listing) {
        let is_elsewhere = |path: &String| !scopes.iter().any(|scope| paths::is_within(path, scope));
        self.problems.retain(|path, _| is_elsewhere(path));
        self.unavailable.retain(is_elsewhere);
        self.linked_files.retain(is_elsewhere);
        self.problems.extend(listing.problems.into_iter().map(|problem| (problem.path.clone(), problem)));
        self.unavailable.extend(listing.unavailable);
        self.linked_files.extend(listing.linked_files);
    }
}

/// The scopes that lie in no other.
fn outermost(scopes: &[String]) -> Vec<&str> {
    let all: BTreeSet<&str> = scopes.iter().map(String::as_str).collect();
    let is_nested = |scope: &str| {
        !scope.is_empty()
            && (all.contains("") || scope.match_indices('/').any(|(at, _)| all.contains(&scope[..at])))
    };
    all.iter().copied().filter(|scope| !is_nested(scope)).collect()
}

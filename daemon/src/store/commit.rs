//! Applies an operation whole or not at all.
//!
//! 1. The operation is journaled, and each new content is written and synced beside its file.
//! 2. The operation is marked committed.
//! 3. Files that move are renamed. Each changed file is checked and swapped with its temporary twin,
//!    and the folders are synced.
//! 4. The operation is marked swapped. Only then is what came out inspected and removed.
//!
//! After a crash, an operation that was not committed is dropped and one that was is finished.
//! How far each file had got is read from the disk, so every step can be repeated.

use std::collections::{BTreeSet, HashMap};
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use spren_protocol::{Error, IoContext, Result, durable};

use super::displaced::{self, DisplacedFiles};
use super::file::is_absent;
use super::journal::{Entry, Header, OperationId, Phase};
use super::rename::{self, Move, Rename};
use super::swap::Swap;
use super::{Disk, Edit, Place, State, fail, git_refs, leftovers, short_id};

pub enum Outcome {
    Done(OperationId),
    /// A place no longer held what the operation expected, or was in use, and nothing was changed.
    Stale,
}

pub struct Committer<'a> {
    pub disk: &'a Disk,
    pub state: &'a State,
    pub displaced: &'a DisplacedFiles,
}

/// What an operation does on the disk, in order.
#[derive(Default)]
struct Steps<'e> {
    renames: Vec<Rename>,
    swaps: Vec<Swap<'e>>,
    /// Set when a rename turns out to lead to another file system.
    crosses_disks: bool,
}

/// Whether a file that moves is renamed, or else written anew and removed.
#[derive(Clone, Copy, PartialEq)]
enum Moving {
    Rename,
    Copy,
}

impl Committer<'_> {
    pub fn apply(&self, header: &Header, edits: &[Edit]) -> Result<Outcome> {
        let Some(_turn) = lock_repositories(edits) else { return Ok(Outcome::Stale) };
        self.apply_by(Moving::Rename, header, edits)
    }

    fn apply_by(&self, moving: Moving, header: &Header, edits: &[Edit]) -> Result<Outcome> {
        let copies: Vec<Edit>;
        let journaled = if moving == Moving::Copy {
            copies = edits.iter().map(|edit| Edit { moved_from: None, ..edit.clone() }).collect();
            &copies
        } else {
            edits
        };
        let id = self.state.begin(header, journaled)?;
        let (moves, rest) = rename::split(journaled);
        let mut steps = Steps::default();
        let prepared = self.steps(&format!("{}-{id}", *leftovers::RUN), &moves, &rest).and_then(|found| {
            steps = found;
            self.choose_models(&mut steps, edits)?;
            self.prepare(id, edits, &steps)
        });
        if let Err(error) = prepared {
            return self.abandon(id, edits, &steps).and(Err(error));
        }
        match self.finish(id, edits, &mut steps) {
            Ok(Outcome::Stale) if steps.crosses_disks => self.apply_by(Moving::Copy, header, edits),
            outcome => outcome,
        }
    }

    /// Finishes or drops what a crash or a failing disk left half done.
    pub fn recover(&self) -> Result<()> {
        for entry in self.state.unfinished()? {
            let edits = self.state.edits(entry.id)?;
            let (moves, rest) = rename::split(&edits);
            tracing::warn!("recovering operation {}: {}", entry.id, entry.header.summary);
            match self.steps(&self.tag_of(&entry), &moves, &rest) {
                Ok(mut steps) if entry.phase == Phase::Committed => {
                    self.resume(&mut steps, &moves)?;
                    self.finish(entry.id, &edits, &mut steps)?;
                }
                steps if entry.phase == Phase::Swapped => {
                    let mut steps = steps.unwrap_or_default();
                    steps.swaps.iter_mut().try_for_each(Swap::resume_swapped)?;
                    self.tidy_up(entry.id, &edits, &steps.swaps)?;
                }
                // A repository that has gone away must not block every later write.
                Err(error) if !self.disk.vault.is_dir() => return Err(error),
                steps => self.abandon(entry.id, &edits, &steps.unwrap_or_default())?,
            }
        }
        Ok(())
    }

    fn tag_of(&self, entry: &Entry) -> String {
        let of_format_1 = || short_id(&[&self.disk.vault.to_string_lossy()]);
        format!("{}-{}", entry.run.clone().unwrap_or_else(of_format_1), entry.id)
    }

    /// Reads from the disk how far each step had got.
    fn resume(&self, steps: &mut Steps<'_>, moves: &[Move<'_>]) -> Result<()> {
        let mut blocked = BTreeSet::new();
        for (rename, Move { source, .. }) in steps.renames.iter_mut().zip(moves) {
            rename.resume(self.disk.content(&source.place)? == source.before);
            if !rename.forward().unwrap_or(false) {
                blocked.extend([rename.from.clone(), rename.to.clone()]);
            }
        }
        // No swap comes before its rename.
        steps.swaps.iter_mut().filter(|swap| !blocked.contains(&swap.file)).try_for_each(Swap::resume)
    }

    fn steps<'e>(&self, tag: &str, moves: &[Move<'_>], rest: &'e [Edit]) -> Result<Steps<'e>> {
        let mut steps = Steps::default();
        for (position, Move { source, target }) in moves.iter().enumerate() {
            let from = self.file_of(&source.place)?;
            let to = self.file_of(&target.place)?;
            steps.renames.push(Rename::new(from, to, &format!("{tag}-{position}")));
        }
        for (position, edit) in rest.iter().enumerate() {
            if matches!(edit.place, Place::File { .. }) {
                steps.swaps.push(Swap::new(edit, self.file_of(&edit.place)?, &format!("{tag}-{position}")));
            }
        }
        Ok(steps)
    }

    /// A file that moves is still at its old path when its new content is staged.
    fn choose_models(&self, steps: &mut Steps<'_>, edits: &[Edit]) -> Result<()> {
        let sources: HashMap<&Place, &String> =
            edits.iter().filter_map(|edit| Some((&edit.place, edit.moved_from.as_ref()?))).collect();
        for swap in &mut steps.swaps {
            if let Some(source) = sources.get(&swap.edit.place) {
                swap.model = self.disk.locate(None, source)?;
            }
        }
        Ok(())
    }

    fn file_of(&self, place: &Place) -> Result<PathBuf> {
        match place {
            Place::File { root, path } => self.disk.locate(root.as_deref(), path),
            other => Err(Error::internal(format!("{other} is not a file"))),
        }
    }

    /// The folders that the operation creates, or else those that it removes, outermost first.
    fn folders(&self, edits: &[Edit], created: bool) -> BTreeSet<PathBuf> {
        let folders = edits.iter().filter(|edit| edit.after.is_some() == created).filter_map(|edit| {
            match &edit.place {
                Place::Folder { root, path } => self.disk.locate(root.as_deref(), path).ok(),
                _ => None,
            }
        });
        folders.collect()
    }

    fn prepare(&self, id: OperationId, edits: &[Edit], steps: &Steps<'_>) -> Result<()> {
        for folder in self.folders(edits, true) {
            fail::point("commit").and_then(|()| fs::create_dir_all(&folder)).doing("create", &folder)?;
        }
        let folders = steps.swaps.iter().filter_map(|swap| swap.file.parent()).collect();
        leftovers::announce(self.state, &self.disk.vault, folders)?;
        steps.swaps.iter().try_for_each(Swap::stage)?;
        self.state.set_phase(id, Phase::Committed)
    }

    fn finish(&self, id: OperationId, edits: &[Edit], steps: &mut Steps<'_>) -> Result<Outcome> {
        let swapped = self.swap_all(id, edits, steps);
        if !matches!(swapped, Ok(true)) {
            steps.swaps.iter_mut().rev().try_for_each(Swap::back)?;
            steps.renames.iter_mut().rev().try_for_each(Rename::back)?;
            // With its temporary files gone, a committed operation would look finished after a crash.
            self.state.set_phase(id, Phase::Staging)?;
            steps.swaps.iter().try_for_each(|swap| self.take_displaced(swap))?;
            self.abandon(id, edits, steps)?;
            return swapped.map(|_| Outcome::Stale);
        }
        // The write stands whatever happens now, and what is left undone is done before the next.
        if let Err(error) = self.tidy_up(id, edits, &steps.swaps) {
            tracing::warn!("operation {id} is applied, but not yet tidied up: {error}");
        }
        Ok(Outcome::Done(id))
    }

    fn tidy_up(&self, id: OperationId, edits: &[Edit], swaps: &[Swap<'_>]) -> Result<()> {
        let notes = swaps.iter().filter(|swap| swap.edit.place.vault_path().is_some());
        self.state.pass_on_births(&notes.filter_map(Swap::succession).collect::<Vec<_>>())?;
        for swap in swaps {
            self.take_displaced(swap)?;
            fail::point("commit").ok();
        }
        self.remove_empty_folders(edits, false);
        self.state.mark_done(id, edits)
    }

    /// False if a file or ref has changed since the operation was planned.
    fn swap_all(&self, id: OperationId, edits: &[Edit], steps: &mut Steps<'_>) -> Result<bool> {
        for rename in &mut steps.renames {
            let moved = rename.forward();
            steps.crosses_disks =
                moved.as_ref().is_err_and(|cause| cause.kind() == io::ErrorKind::CrossesDevices);
            if steps.crosses_disks || !moved.doing("move", &rename.from)? {
                return Ok(false);
            }
        }
        for swap in &mut steps.swaps {
            if !swap.forward()? {
                return Ok(false);
            }
        }
        let created = self.folders(edits, true);
        let renamed = steps.renames.iter().flat_map(|rename| [&rename.from, &rename.to]);
        let files: Vec<&PathBuf> = steps.swaps.iter().map(|swap| &swap.file).chain(renamed).collect();
        let changed: BTreeSet<&Path> =
            files.iter().copied().chain(&created).filter_map(|path| path.parent()).collect();
        for folder in changed {
            match fail::point("commit").and_then(|()| durable::sync(&File::open(folder)?)) {
                Err(cause) if is_absent(&cause) || cause.kind() == io::ErrorKind::InvalidInput => {}
                synced => synced.doing("sync", folder)?,
            }
        }
        let has_moved_refs = git_refs::swap(edits)?;
        if has_moved_refs && !files.is_empty() {
            self.state.set_phase(id, Phase::Swapped)?;
        }
        Ok(has_moved_refs)
    }

    fn take_displaced(&self, swap: &Swap<'_>) -> Result<()> {
        if let Some((file, expected)) = swap.displaced() {
            displaced::await_writer(&file);
            self.displaced.adopt(self.state, &swap.edit.place, file, expected)?;
        }
        swap.remove_temporary()
    }

    /// Drops an operation that has changed no file.
    fn abandon(&self, id: OperationId, edits: &[Edit], steps: &Steps<'_>) -> Result<()> {
        steps.swaps.iter().try_for_each(Swap::remove_temporary)?;
        self.remove_empty_folders(edits, true);
        self.state.drop_operation(id)
    }

    fn remove_empty_folders(&self, edits: &[Edit], created: bool) {
        for folder in self.folders(edits, created).iter().rev() {
            // This fails for a folder that someone has since put a file in, which then stays.
            fs::remove_dir(folder).ok();
        }
    }
}

/// Keeps other vaults' daemons out of the repositories whose files are edited. `None` if one is there now.
fn lock_repositories(edits: &[Edit]) -> Option<Vec<File>> {
    let roots = edits.iter().filter_map(|edit| match &edit.place {
        Place::File { root, .. } => root.as_deref(),
        _ => None,
    });
    let folders = roots.collect::<BTreeSet<&Path>>().into_iter().filter_map(|root| File::open(root).ok());
    let mut locked = Vec::new();
    for folder in folders {
        match folder.try_lock() {
            Err(TryLockError::WouldBlock) => return None,
            // A file system without locks still has each swap's own check.
            Ok(()) | Err(TryLockError::Error(_)) => locked.push(folder),
        }
    }
    Some(locked)
}

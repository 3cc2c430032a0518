//! Applies an operation whole or not at all.
//!
//! 1. The operation is journaled, and each new content is written and synced beside its file.
//! 2. The operation is marked committed.
//! 3. Each file is checked and swapped with its temporary twin, and the folders are synced.
//! 4. The operation is marked swapped. Only then is what came out inspected and removed.
//!
//! After a crash, an operation that was not committed is dropped and one that was is finished.
//! How far each file had got is read from the disk, so every step can be repeated.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use spren_protocol::{IoContext, Result};

use super::displaced::{self, DisplacedFiles};
use super::journal::{Header, OperationId, Phase};
use super::swap::Swap;
use super::{Disk, Edit, Place, State, fail, git_refs, short_id};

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

impl Committer<'_> {
    pub fn apply(&self, header: &Header, edits: &[Edit]) -> Result<Outcome> {
        let Some(_turn) = lock_repositories(edits) else { return Ok(Outcome::Stale) };
        let id = self.state.begin(header, edits)?;
        match self.prepare(id, edits) {
            Ok(swaps) => self.finish(id, edits, swaps),
            Err(error) => self.abandon(id, edits).and(Err(error)),
        }
    }

    /// Finishes or drops what a crash or a failing disk left half done.
    pub fn recover(&self) -> Result<()> {
        for entry in self.state.unfinished()? {
            let edits = self.state.edits(entry.id)?;
            tracing::warn!("recovering operation {}: {}", entry.id, entry.header.summary);
            match self.swaps(entry.id, &edits) {
                Ok(mut swaps) if entry.phase == Phase::Committed => {
                    swaps.iter_mut().try_for_each(Swap::resume)?;
                    self.finish(entry.id, &edits, swaps)?;
                }
                swaps if entry.phase == Phase::Swapped => {
                    let mut swaps = swaps.unwrap_or_default();
                    swaps.iter_mut().try_for_each(Swap::resume_swapped)?;
                    self.tidy_up(entry.id, &edits, &swaps)?;
                }
                // A repository that has gone away must not block every later write.
                Err(error) if !self.disk.vault.is_dir() => return Err(error),
                _ => self.abandon(entry.id, &edits)?,
            }
        }
        Ok(())
    }

    fn swaps<'e>(&self, id: OperationId, edits: &'e [Edit]) -> Result<Vec<Swap<'e>>> {
        // The daemons of two vaults can share a repository, and count their operations alike.
        let vault = short_id(&[&self.disk.vault.to_string_lossy()]);
        let files = edits.iter().enumerate().filter_map(|(position, edit)| match &edit.place {
            Place::File { root, path } => Some(
                self.disk
                    .locate(root.as_deref(), path)
                    .map(|file| Swap::new(edit, file, &format!("{vault}-{id}-{position}"))),
            ),
            _ => None,
        });
        files.collect()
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

    fn prepare<'e>(&self, id: OperationId, edits: &'e [Edit]) -> Result<Vec<Swap<'e>>> {
        let swaps = self.swaps(id, edits)?;
        for folder in self.folders(edits, true) {
            fail::point("commit").and_then(|()| fs::create_dir_all(&folder)).doing("create", &folder)?;
        }
        swaps.iter().try_for_each(Swap::stage)?;
        self.state.set_phase(id, Phase::Committed).map(|()| swaps)
    }

    fn finish(&self, id: OperationId, edits: &[Edit], mut swaps: Vec<Swap<'_>>) -> Result<Outcome> {
        let swapped = self.swap_all(id, edits, &mut swaps);
        if !matches!(swapped, Ok(true)) {
            swaps.iter_mut().rev().try_for_each(Swap::back)?;
            // With its temporary files gone, a committed operation would look finished after a crash.
            self.state.set_phase(id, Phase::Staging)?;
            swaps.iter().try_for_each(|swap| self.take_displaced(swap))?;
            self.abandon(id, edits)?;
            return swapped.map(|_| Outcome::Stale);
        }
        // The write stands whatever happens now, and what is left undone is done before the next.
        if let Err(error) = self.tidy_up(id, edits, &swaps) {
            tracing::warn!("operation {id} is applied, but not yet tidied up: {error}");
        }
        Ok(Outcome::Done(id))
    }

    fn tidy_up(&self, id: OperationId, edits: &[Edit], swaps: &[Swap<'_>]) -> Result<()> {
        for swap in swaps {
            self.take_displaced(swap)?;
            fail::point("commit").ok();
        }
        self.remove_empty_folders(edits, false);
        self.state.mark_done(id, edits)
    }

    /// False if a file or ref has changed since the operation was planned.
    fn swap_all(&self, id: OperationId, edits: &[Edit], swaps: &mut [Swap<'_>]) -> Result<bool> {
        for swap in swaps.iter_mut() {
            if !swap.forward()? {
                return Ok(false);
            }
        }
        let created = self.folders(edits, true);
        let changed: BTreeSet<&Path> =
            swaps.iter().map(|swap| &swap.file).chain(&created).filter_map(|path| path.parent()).collect();
        for folder in changed {
            match fail::point("commit").and_then(|()| File::open(folder)?.sync_all()) {
                Err(cause) if super::is_absent(&cause) || cause.kind() == io::ErrorKind::InvalidInput => {}
                synced => synced.doing("sync", folder)?,
            }
        }
        let has_moved_refs = git_refs::swap(edits)?;
        if has_moved_refs && !swaps.is_empty() {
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
    fn abandon(&self, id: OperationId, edits: &[Edit]) -> Result<()> {
        self.swaps(id, edits).unwrap_or_default().iter().try_for_each(Swap::remove_temporary)?;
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
    // A file system without locks still has each swap's own check.
    folders
        .map(|folder| (!matches!(folder.try_lock(), Err(TryLockError::WouldBlock))).then_some(folder))
        .collect()
}

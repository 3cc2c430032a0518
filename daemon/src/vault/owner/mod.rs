//! Which folder a vault's state belongs to.
//!
//! State lies where the vault's path says, so that a client finds the socket with no search. A
//! record beside it names its owner, by which it follows a folder that moves.

mod claim;
mod sample;
mod transfer;

use std::fs;
use std::path::{Path, PathBuf};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use spren_protocol::consent::write_json;
use spren_protocol::folder::FolderId;
use spren_protocol::home::VaultFiles;
use spren_protocol::{Error, Result};

pub use claim::claim;

use crate::index::Index;
use sample::Sample;

/// With no text in common, so many names must be, for a folder to be a restored copy.
const TELLING_NAMES: usize = 3;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Record {
    /// Empty in state of release 0.1.0.
    path: PathBuf,
    folder: FolderId,
    #[serde(default)]
    sample: Sample,
    /// An empty folder at `path` in which `init` was run, so that it is no mount point.
    #[serde(default)]
    successor: Option<FolderId>,
}

/// What the folder at a vault's path is to the state there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Standing {
    /// The same folder, or a copy that was put in its place.
    Owner,
    /// Missing, or empty as a mount point is.
    Absent,
    Stranger,
}

impl Record {
    fn standing_of(&self, path: &Path) -> Standing {
        let Some(found) = FolderId::at(path) else { return Standing::Absent };
        if self.folder.is(found) {
            return Standing::Owner;
        }
        if self.successor.is_some_and(|successor| successor.is(found)) {
            return Standing::Stranger;
        }
        if fs::read_dir(path).map_or(true, |mut entries| entries.next().is_none()) {
            return Standing::Absent;
        }
        let likeness = self.sample.compare(path);
        let has_its_names = likeness.names >= TELLING_NAMES && likeness.names * 2 >= likeness.total;
        let is_older_copy = || has_its_names && renamed_beside(path, self.folder).is_none();
        if likeness.is_copy() || is_older_copy() { Standing::Owner } else { Standing::Stranger }
    }
}

/// Where `folder` is now, if it was only renamed from `path`.
fn renamed_beside(path: &Path, folder: FolderId) -> Option<PathBuf> {
    let siblings = fs::read_dir(path.parent()?).ok()?.flatten();
    let folders = siblings.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
    folders.map(|entry| entry.path()).find(|sibling| folder.is_at(sibling))
}

/// The record of a running daemon's state.
pub struct Owner {
    root: PathBuf,
    file: PathBuf,
    record: Mutex<Record>,
    /// The epoch and generation of the index that was last sampled.
    sampled: Mutex<Option<(u64, u64)>>,
}

impl Owner {
    fn new(files: &VaultFiles, root: &Path, record: Record) -> Self {
        Self {
            root: root.to_owned(),
            file: files.owner(),
            record: Mutex::new(record),
            sampled: Mutex::default(),
        }
    }

    /// Whether another vault has taken the place of the one that this state is about.
    pub fn is_replaced(&self) -> bool {
        self.record.lock().standing_of(&self.root) == Standing::Stranger
    }

    pub fn check(&self) -> Result<()> {
        if self.is_replaced() {
            return Err(Error::new(
                spren_protocol::ErrorKind::Outdated,
                format!(
                    "another vault is now at {} than the one that this daemon serves",
                    self.root.display()
                ),
                "run `spren stop`; the next command starts a new one",
            ));
        }
        Ok(())
    }

    /// For `init`: an empty folder in the vault's place is a new vault.
    pub fn yield_to_empty_folder(&self) -> Result<()> {
        let mut record = self.record.lock();
        if record.standing_of(&self.root) != Standing::Absent {
            return Ok(());
        }
        record.successor = FolderId::at(&self.root);
        write_json(&self.file, &*record)
    }

    /// Notes what the vault holds now, by which a copy of it is known.
    pub fn keep_up(&self, index: &Index) -> Result<()> {
        let mut record = self.record.lock();
        let mut current = record.clone();
        let generation = Some((index.epoch, index.generation));
        let is_new = std::mem::replace(&mut *self.sampled.lock(), generation) != generation;
        // A vault that is emptied may be about to be restored.
        if is_new && index.graph.notes().next().is_some() {
            current.sample = record.sample.updated(&index.graph);
        }
        if current.standing_of(&self.root) == Standing::Owner {
            current.folder = FolderId::at(&self.root).unwrap_or(current.folder);
        }
        if current != *record {
            write_json(&self.file, &current)?;
            *record = current;
        }
        Ok(())
    }
}

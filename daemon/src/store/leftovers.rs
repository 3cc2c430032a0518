//! The names of temporary files, and removing those that a loss of power left behind.
//!
//! The journal is not synced before a file is staged, nor the folder after one is removed, so
//! neither can say which exist. The folders that a run has staged in are on record instead.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};
use spren_protocol::Result;

use spren_protocol::durable;

use super::{Record, State, Version};

/// In the name of each temporary file that this process makes, and of no other's.
pub(super) static RUN: LazyLock<String> = LazyLock::new(|| {
    let seed = (std::process::id(), jiff::Timestamp::now());
    let random = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), seed);
    format!("{random:016x}")
});

#[derive(Serialize, Deserialize)]
struct StagedIn {
    run: String,
    /// From the vault's root, if it is inside.
    folder: PathBuf,
    /// A copy of the state must leave the files of the original's daemon alone.
    state: PathBuf,
}

impl Record for StagedIn {
    const KIND: &str = "staged-in";
}

/// The temporary name beside `file`. `tag` begins with a run.
pub(super) fn name_beside(file: &Path, tag: &str, extension: &str) -> PathBuf {
    file.with_file_name(format!(".spren-{tag}.{extension}"))
}

/// To be called before a temporary file is made in any of `folders`.
pub(super) fn announce(state: &State, vault: &Path, folders: BTreeSet<&Path>) -> Result<()> {
    let mut new = Vec::new();
    for folder in folders {
        let folder = folder.strip_prefix(vault).unwrap_or(folder).to_owned();
        let key = format!("{}-{}", *RUN, Version::of(folder.as_os_str().as_encoded_bytes()));
        if folder.to_str().is_some() && state.raw(StagedIn::KIND, &key)?.is_none() {
            new.push((key, StagedIn { run: RUN.clone(), folder, state: state.folder().to_owned() }));
        }
    }
    state.put_all_synced(&new)
}

/// Removes what earlier runs left. Every unfinished operation must have been dealt with.
pub fn sweep(state: &State, vault: &Path) -> Result<()> {
    let mut swept = Vec::new();
    for (key, staged) in state.all::<StagedIn>()?.into_iter().filter(|(_, staged)| staged.run != *RUN) {
        if staged.state == state.folder() || !staged.state.exists() {
            remove_in(&vault.join(&staged.folder), &staged.run);
        }
        swept.push(key);
    }
    state.update(swept.iter().map(|key| (key.as_str(), None::<&StagedIn>)))
}

fn remove_in(folder: &Path, run: &str) {
    let prefix = format!(".spren-{run}-");
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(&prefix) {
            fs::remove_file(entry.path()).ok();
        }
    }
    // Also where nothing was found: the last run's own removals may not be on the disk yet.
    File::open(folder).and_then(|folder| durable::sync(&folder)).ok();
}

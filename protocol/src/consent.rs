//! What the user has said about a vault on this machine. It is kept with the vault's state, where
//! no clone or sync can put it.

use std::fs;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::folder::FolderId;
use crate::home::{VaultFiles, private_folder};
use crate::{Error, IoContext, Result};

/// Says that the user named the folder `vault`. It does not hold for a later folder of that name.
pub fn mark_named(files: &VaultFiles, vault: &Path) -> Result<()> {
    if is_named(files, vault) {
        return Ok(());
    }
    private_folder(&files.state)?;
    write_json(&files.named_marker(), &FolderId::at(vault))
}

pub fn is_named(files: &VaultFiles, vault: &Path) -> bool {
    read_json::<FolderId>(&files.named_marker()).is_some_and(|named| named.is_at(vault))
}

/// The folders outside the vault in which `init` was run for it, the latest first.
pub fn ties(files: &VaultFiles) -> Vec<PathBuf> {
    read_json(&files.ties()).unwrap_or_default()
}

pub fn tie(files: &VaultFiles, workspace: &Path) -> Result<()> {
    let mut tied = ties(files);
    tied.retain(|other| other != workspace);
    tied.insert(0, workspace.to_owned());
    private_folder(&files.state)?;
    write_json(&files.ties(), &tied)
}

pub fn is_tied(files: &VaultFiles, workspace: &Path) -> bool {
    // The link of release 0.1.0 stands until a daemon has checked it against the journal.
    let is_linked = || fs::read_link(files.workspace_link()).is_ok_and(|linked| linked == workspace);
    ties(files).iter().any(|tied| tied == workspace) || (!files.owner().exists() && is_linked())
}

pub fn read_json<T: DeserializeOwned>(file: &Path) -> Option<T> {
    serde_json::from_slice(&fs::read(file).ok()?).ok()
}

/// Writes the whole of a file in a private folder, or nothing.
pub fn write_json(file: &Path, value: &impl Serialize) -> Result<()> {
    let json = serde_json::to_vec(value).map_err(|cause| {
        Error::invalid(format!("cannot write {}: {cause}", file.display()), "use paths that are valid UTF-8")
    })?;
    let write = || -> std::io::Result<()> {
        let mut temporary = tempfile::NamedTempFile::new_in(file.parent().unwrap_or(file))?;
        std::io::Write::write_all(&mut temporary, &json)?;
        crate::durable::sync(temporary.as_file())?;
        temporary.persist(file)?;
        Ok(())
    };
    write().doing("write", file)
}

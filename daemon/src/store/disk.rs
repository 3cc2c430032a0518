//! Where places really are, never outside the vault or an attached folder, and what they hold.

use std::fs;
use std::path::{Path, PathBuf};

use spren_protocol::{Error, IoContext, Result};

use super::paths::{leads_outside, normalise};
use super::stamp::Stamp;
use super::{Place, displaced, edit, git_refs, too_large};
use crate::note::MAX_BYTES;

/// Turns places into real paths.
#[derive(Debug, Clone)]
pub struct Disk {
    /// Canonical.
    pub vault: PathBuf,
    /// Canonical folders outside it into which symlinks may lead.
    pub allowed: Vec<PathBuf>,
}

impl Disk {
    /// Where `path` really is once symlinks are followed, provided that this is still under its root.
    pub fn locate(&self, root: Option<&Path>, path: &str) -> Result<PathBuf> {
        let root = root.unwrap_or(&self.vault);
        let joined = root.join(normalise(path)?);
        let is_there = |part: &&Path| part.symlink_metadata().is_ok();
        let followed = joined.ancestors().filter(is_there).map(|part| (part, part.canonicalize()));
        // A file can be moved away between the look and the following.
        let mut lasting = followed.filter(|(part, real)| {
            !real.as_ref().is_err_and(|error| error.kind() == std::io::ErrorKind::NotFound)
                || part.is_symlink()
        });
        let (existing, real) =
            lasting.next().filter(|(part, _)| part.starts_with(root)).ok_or_else(|| {
                Error::unavailable(
                    format!("{} is not there", root.display()),
                    "check that its disk is mounted",
                )
            })?;
        let mut real = real.doing("follow", existing)?;
        real.extend(joined.strip_prefix(existing).into_iter().flatten());
        match real.strip_prefix(root) {
            Ok(inside)
                if real != joined && inside.iter().any(|name| name == ".git" || name == ".obsidian") =>
            {
                Err(Error::refused(format!("{path} leads into {}", inside.display()), "remove the symlink"))
            }
            Err(_) if !self.allows(&real) => Err(leads_outside(path)),
            _ => Ok(real),
        }
    }

    pub fn allows(&self, real: &Path) -> bool {
        self.allowed.iter().any(|folder| real.starts_with(folder))
    }

    /// What a file, folder or ref holds now.
    pub fn read(&self, place: &Place) -> Result<Option<Vec<u8>>> {
        match self.content(place)? {
            Some(bytes) if edit::is_unread(&bytes) => Err(too_large().about(place)),
            bytes => Ok(bytes),
        }
    }

    /// Like [`Self::read`], with [`edit::unread`] for a file that is too large.
    pub fn content(&self, place: &Place) -> Result<Option<Vec<u8>>> {
        match place {
            Place::File { root, path } => {
                let file = self.locate(root.as_deref(), path)?;
                match Stamp::at(&file).filter(|stamp| stamp.size > MAX_BYTES) {
                    Some(stamp) => Ok(Some(edit::unread(stamp))),
                    None => displaced::read_at_rest(&file),
                }
            }
            Place::Folder { root, path } => Ok(self.locate(root.as_deref(), path)?.is_dir().then(Vec::new)),
            Place::GitRef { repository, name } => git_refs::read(repository, name),
            Place::Record { .. } => Err(Error::internal("a record is not on the disk")),
        }
    }

    pub fn is_read_only(&self, root: Option<&Path>, path: &str) -> bool {
        self.locate(root, path)
            .is_ok_and(|file| fs::metadata(file).is_ok_and(|found| found.permissions().readonly()))
    }

    /// The names in a folder, sorted; none if it cannot be read.
    pub fn list(&self, root: Option<&Path>, folder: &str) -> Vec<String> {
        let real = if folder.is_empty() {
            Ok(root.unwrap_or(&self.vault).to_owned())
        } else {
            self.locate(root, folder)
        };
        let entries = real.ok().and_then(|real| fs::read_dir(real).ok()).into_iter().flatten().flatten();
        let mut names: Vec<String> =
            entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
        names.sort();
        names
    }
}

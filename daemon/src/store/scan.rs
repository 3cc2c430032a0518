//! Lists the files of a vault, or of one part of it.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

use spren_protocol::Error;
use spren_protocol::reply::Problem;

use super::file::is_absent;
pub use super::stamp::Stamp;
use super::{Disk, paths, platform};
use crate::settings::Globs;

#[derive(Debug, Default)]
pub struct Listing {
    pub files: Vec<(String, Stamp)>,
    /// Files and folders that exist but cannot be read now. What is known of them stays.
    pub unavailable: Vec<String>,
    /// Symlinks to files outside the vault, whose changes raise no event in it.
    pub linked_files: Vec<String>,
    pub problems: Vec<Problem>,
}

impl Listing {
    pub fn mark_unavailable(&mut self, path: &str, error: Error) {
        self.unavailable.push(path.to_owned());
        self.problems.push(Problem::new("unavailable", path, error.message, error.hint));
    }
}

pub struct Scanner<'a> {
    pub disk: &'a Disk,
    pub ignore: &'a Globs,
    /// Called with each folder before it is read, so that nothing slips in unwatched.
    pub watch: &'a mut dyn FnMut(&Path),
    pub listing: Listing,
}

impl Scanner<'_> {
    /// Lists the file at `path`, or all under it. The empty path is the whole vault.
    pub fn scan(&mut self, path: &str) {
        if paths::is_hidden(path) || (!path.is_empty() && self.ignore.matches(path)) {
            return;
        }
        let file = self.disk.vault.join(path);
        match fs::symlink_metadata(&file) {
            Ok(_) if self.is_behind_symlink(path) => {}
            Ok(found) => self.visit(path.to_owned(), &found, &mut Vec::new()),
            Err(cause) if !is_absent(&cause) => {
                self.listing.mark_unavailable(path, Error::io("read", &file, &cause))
            }
            Err(_) if placeholder(&file).exists() => self.listing.mark_unavailable(path, evicted()),
            Err(_) => {}
        }
    }

    /// Whether a whole scan would not reach `path`, because it skips a symlink on the way.
    fn is_behind_symlink(&self, path: &str) -> bool {
        let folder = self.disk.vault.join(paths::folder(path));
        folder.canonicalize().is_ok_and(|real| real != folder && !self.disk.allows(&real))
    }

    fn visit(&mut self, path: String, found: &Metadata, followed: &mut Vec<PathBuf>) {
        if found.is_symlink() {
            self.follow(path, followed);
        } else if found.is_dir() {
            self.enter(&path, followed);
        } else if platform::is_evicted(found) {
            self.listing.mark_unavailable(&path, evicted());
        } else if found.is_file() {
            self.listing.files.push((path, Stamp::of(found)));
        }
    }

    fn enter(&mut self, path: &str, followed: &mut Vec<PathBuf>) {
        let folder = if path.is_empty() { self.disk.vault.clone() } else { self.disk.vault.join(path) };
        (self.watch)(&folder);
        let entries = match fs::read_dir(&folder).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
            Ok(entries) => entries,
            Err(cause) if is_absent(&cause) && !path.is_empty() => return,
            Err(cause) => return self.listing.mark_unavailable(path, Error::io("read", &folder, &cause)),
        };
        for entry in entries {
            let raw_name = entry.file_name();
            let name = raw_name.to_string_lossy();
            let child = paths::join(path, &name);
            if let Some(original) = evicted_name(&name).filter(|original| !folder.join(original).exists()) {
                self.listing.mark_unavailable(&paths::join(path, original), evicted());
            } else if name.starts_with('.') || self.ignore.matches(&child) {
                continue;
            } else if raw_name.to_str().is_none() {
                self.listing.problems.push(Problem::new(
                    "file-name",
                    &child,
                    "the name is not UTF-8, so it is skipped",
                    "rename it",
                ));
            } else {
                match entry.metadata() {
                    Ok(found) => self.visit(child, &found, followed),
                    Err(cause) if is_absent(&cause) => {}
                    Err(cause) => {
                        self.listing.mark_unavailable(&child, Error::io("read", &entry.path(), &cause))
                    }
                }
            }
        }
    }

    /// As in Obsidian, a symlink that loops or stays within the vault is skipped.
    fn follow(&mut self, path: String, followed: &mut Vec<PathBuf>) {
        let Ok(real) = self.disk.vault.join(&path).canonicalize() else { return };
        if real.starts_with(&self.disk.vault) || followed.iter().any(|earlier| real.starts_with(earlier)) {
            return;
        }
        if !self.disk.allows(&real) {
            let error = paths::leads_outside(&path);
            return self.listing.problems.push(Problem::new("symlink", &path, error.message, error.hint));
        }
        if self.disk.vault.starts_with(&real) {
            return;
        }
        let Ok(found) = fs::metadata(&real) else { return };
        if found.is_file() {
            self.listing.linked_files.push(path.clone());
        }
        followed.push(real);
        self.visit(path, &found, followed);
        followed.pop();
    }
}

/// What iCloud leaves in place of a file that it has evicted.
pub fn placeholder(file: &Path) -> PathBuf {
    file.with_file_name(format!(".{}.icloud", file.file_name().unwrap_or_default().to_string_lossy()))
}

/// The file that `name` is the placeholder of.
pub fn evicted_name(name: &str) -> Option<&str> {
    name.strip_prefix('.')?.strip_suffix(".icloud").filter(|original| !original.is_empty())
}

pub fn evicted() -> Error {
    Error::unavailable(
        "the file is in the cloud, not on this disk",
        "download it, or keep the vault's folder downloaded",
    )
}

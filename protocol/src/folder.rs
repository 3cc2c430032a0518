//! Knows a folder again under another name, and tells it from a new one under the same.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct FolderId {
    pub device: u64,
    pub inode: u64,
    /// `None` where the file system does not record it.
    pub born: Option<SystemTime>,
}

impl FolderId {
    /// `None` if there is no folder at `path`.
    pub fn at(path: &Path) -> Option<Self> {
        let found = fs::metadata(path).ok().filter(|found| found.is_dir())?;
        let born = found.created().ok().filter(|time| *time > UNIX_EPOCH);
        Some(Self { device: found.dev(), inode: found.ino(), born })
    }

    /// An inode's number is used again at once, and a device's can change with each mount.
    /// So the time of birth decides, where there is one.
    pub fn is(self, other: Self) -> bool {
        match (self.born, other.born) {
            (Some(own), Some(others)) => self.inode == other.inode && own == others,
            _ => self.inode == other.inode && self.device == other.device,
        }
    }

    pub fn is_at(self, path: &Path) -> bool {
        Self::at(path).is_some_and(|found| self.is(found))
    }
}

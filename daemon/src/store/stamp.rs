//! A file's size, times and inode.

use std::fs::{self, Metadata};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::time::{SystemTime, UNIX_EPOCH};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// What tells that a file has changed without reading it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stamp {
    pub size: u64,
    modified: i64,
    changed: i64,
    /// In seconds; 0 where the file system does not record it.
    created: u32,
    inode: u64,
}

impl Stamp {
    pub fn of(file: &Metadata) -> Self {
        let nanos = |seconds: i64, nanos: i64| seconds.saturating_mul(1_000_000_000).saturating_add(nanos);
        let created = file
            .created()
            .ok()
            .and_then(|time| time.duration_since(UNIX_EPOCH).ok())
            .map_or(0, |since| since.as_secs() as u32);
        Self {
            created,
            size: file.len(),
            modified: nanos(file.mtime(), file.mtime_nsec()),
            changed: nanos(file.ctime(), file.ctime_nsec()),
            inode: file.ino(),
        }
    }

    pub fn at(file: &Path) -> Option<Self> {
        fs::metadata(file).ok().map(|found| Self::of(&found))
    }

    pub fn modified(self) -> Timestamp {
        Timestamp::from_nanosecond(self.modified.into()).unwrap_or_default()
    }

    pub fn created(self) -> Option<Timestamp> {
        if self.created == 0 {
            return None;
        }
        Timestamp::from_second(self.created.into()).ok()
    }

    /// What stays the same through a rename or a write in place.
    pub(super) fn identity(self) -> String {
        format!("{}-{}", self.inode, self.created)
    }

    /// Whether the file changed so recently that another change could leave the same times.
    pub fn is_recent(self) -> bool {
        let tick = if self.changed % 1_000_000_000 == 0 { 2_500_000_000 } else { 30_000_000 };
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos() as i64;
        now.abs_diff(self.changed) < tick
    }

    /// This stamp, or if it is too recent to trust, one that no file matches.
    pub fn trusted(self) -> Self {
        if self.is_recent() { Self { changed: 0, ..self } } else { self }
    }
}

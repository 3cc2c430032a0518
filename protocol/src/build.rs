//! Tells two builds of one release apart, by their program files.

use std::fmt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Build {
    /// When the file was put there, in nanoseconds. Unlike `modified`, no installer can set it back.
    installed: u64,
    modified: u64,
    size: u64,
}

impl Build {
    pub fn of(program: &Path) -> Option<Self> {
        let file = program.metadata().ok()?;
        let nanos = |seconds: i64, nanos: i64| {
            seconds.saturating_mul(1_000_000_000).saturating_add(nanos).unsigned_abs()
        };
        Some(Self {
            installed: nanos(file.ctime(), file.ctime_nsec()),
            modified: nanos(file.mtime(), file.mtime_nsec()),
            size: file.len(),
        })
    }

    /// Reads what `Display` wrote.
    pub fn parse(text: &str) -> Option<Self> {
        let mut numbers = text.split('.').map(|number| number.parse().ok());
        Some(Self { installed: numbers.next()??, modified: numbers.next()??, size: numbers.next()?? })
    }

    /// Of two builds at most one replaces the other, so they cannot take turns.
    pub fn replaces(self, other: Self) -> bool {
        (self.modified, self.size) != (other.modified, other.size) && self.installed > other.installed
    }
}

/// As the build metadata of a semantic version.
impl fmt::Display for Build {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}.{}.{}", self.installed, self.modified, self.size)
    }
}

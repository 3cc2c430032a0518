//! The disk: scanning, safe paths, atomic writes, the journal, and durable state.

mod bases;
mod births;
mod chunks;
pub mod commit;
pub mod displaced;
mod edit;
pub mod fail;
pub mod git;
mod git_refs;
pub mod journal;
pub mod leftovers;
pub mod paths;
mod platform;
mod rename;
pub mod scan;
pub mod spelling;
pub mod state;
mod swap;

use std::fmt;
use std::fs::{File, OpenOptions};
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use serde::{Deserialize, Serialize};
use spren_protocol::{Error, IoContext, Result};

pub use edit::{Edit, Place, is_unread};
pub use git_refs::Refs;
pub use paths::Disk;
pub use platform::exchange;
pub use state::{Record, State};

use crate::note::MAX_BYTES;

/// A hash of a file's bytes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Version(u64);

impl Version {
    pub fn of(bytes: &[u8]) -> Self {
        Self(xxhash_rust::xxh3::xxh3_64(bytes))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:016x}", self.0)
    }
}

/// A short id that is the same for the same `parts`.
pub fn short_id(parts: &[&str]) -> String {
    Version::of(parts.join("\0").as_bytes()).to_string()[..8].to_owned()
}

/// The bytes of an ordinary file within the size limit; `None` if there is no such file.
pub fn read(path: &Path) -> Result<Option<Vec<u8>>> {
    open(path)?.map(|mut file| read_opened(&mut file, path)).transpose()
}

fn open(path: &Path) -> Result<Option<File>> {
    // Without O_NONBLOCK, opening a FIFO would wait for a writer.
    match OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK).open(path) {
        Err(cause) if is_absent(&cause) => Ok(None),
        opened => opened.map(Some).doing("read", path),
    }
}

fn read_opened(file: &mut File, path: &Path) -> Result<Vec<u8>> {
    let found = file.metadata().doing("read", path)?;
    if !found.is_file() {
        return Err(Error::invalid(format!("{} is not an ordinary file", path.display()), "name a note"));
    }
    let mut bytes = Vec::new();
    if found.len() <= MAX_BYTES {
        bytes.reserve(found.len() as usize + 1);
        file.take(MAX_BYTES + 1).read_to_end(&mut bytes).doing("read", path)?;
    }
    if found.len().max(bytes.len() as u64) > MAX_BYTES {
        Err(too_large().about(path.display()))
    } else {
        Ok(bytes)
    }
}

pub fn too_large() -> Error {
    Error::limit(
        format!("over the limit of {} MiB for one file", MAX_BYTES >> 20),
        "split it into smaller notes",
    )
}

fn is_absent(cause: &io::Error) -> bool {
    matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory)
}

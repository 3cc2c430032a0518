//! Reads one ordinary file, within the size limit.

use std::fs::{File, OpenOptions};
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use spren_protocol::{Error, IoContext, Result};

use crate::note::MAX_BYTES;

/// The bytes of an ordinary file within the size limit; `None` if there is no such file.
pub fn read(path: &Path) -> Result<Option<Vec<u8>>> {
    open(path)?.map(|mut file| read_opened(&mut file, path)).transpose()
}

pub(super) fn open(path: &Path) -> Result<Option<File>> {
    // Without O_NONBLOCK, opening a FIFO would wait for a writer.
    match OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK).open(path) {
        Err(cause) if is_absent(&cause) => Ok(None),
        opened => opened.map(Some).doing("read", path),
    }
}

pub(super) fn read_opened(file: &mut File, path: &Path) -> Result<Vec<u8>> {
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

pub(super) fn is_absent(cause: &io::Error) -> bool {
    matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory)
}

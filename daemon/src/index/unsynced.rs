//! A Tantivy directory that never waits for the disk.
//!
//! Syncing is most of what a commit costs, and a cache does not need it: every file's checksum is
//! verified when the index is opened, and a damaged index is rebuilt.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tantivy::directory::error::{DeleteError, LockError, OpenDirectoryError, OpenReadError, OpenWriteError};
use tantivy::directory::{
    AntiCallToken, Directory, DirectoryLock, FileHandle, Lock, MmapDirectory, TerminatingWrite,
    WatchCallback, WatchHandle, WritePtr,
};

#[derive(Debug, Clone)]
pub struct Unsynced {
    folder: PathBuf,
    mapped: MmapDirectory,
}

impl Unsynced {
    pub fn open(folder: &Path) -> Result<Self, OpenDirectoryError> {
        Ok(Self { folder: folder.to_owned(), mapped: MmapDirectory::open(folder)? })
    }
}

impl Directory for Unsynced {
    fn open_write(&self, path: &Path) -> Result<WritePtr, OpenWriteError> {
        let file = File::create(self.folder.join(path))
            .map_err(|cause| OpenWriteError::wrap_io_error(cause, path.to_owned()))?;
        Ok(BufWriter::new(Box::new(Writer(file))))
    }

    /// Swaps where it can, because renaming over a file makes ext4 flush it.
    fn atomic_write(&self, path: &Path, data: &[u8]) -> io::Result<()> {
        let file = self.folder.join(path);
        let temporary = self.folder.join(path).with_extension("tmp");
        fs::write(&temporary, data)?;
        match crate::store::exchange(&temporary, &file) {
            Ok(()) => fs::remove_file(temporary),
            Err(_) => fs::rename(temporary, file),
        }
    }

    fn sync_directory(&self) -> io::Result<()> {
        Ok(())
    }

    fn get_file_handle(&self, path: &Path) -> Result<Arc<dyn FileHandle>, OpenReadError> {
        self.mapped.get_file_handle(path)
    }

    fn delete(&self, path: &Path) -> Result<(), DeleteError> {
        // Only this call drops the entries of files that are no longer mapped, which would pile up.
        self.mapped.get_cache_info();
        self.mapped.delete(path)
    }

    fn exists(&self, path: &Path) -> Result<bool, OpenReadError> {
        self.mapped.exists(path)
    }

    fn atomic_read(&self, path: &Path) -> Result<Vec<u8>, OpenReadError> {
        self.mapped.atomic_read(path)
    }

    fn acquire_lock(&self, lock: &Lock) -> Result<DirectoryLock, LockError> {
        self.mapped.acquire_lock(lock)
    }

    fn watch(&self, _: WatchCallback) -> tantivy::Result<WatchHandle> {
        Ok(WatchHandle::empty())
    }
}

struct Writer(File);

impl Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl TerminatingWrite for Writer {
    fn terminate_ref(&mut self, _: AntiCallToken) -> io::Result<()> {
        Ok(())
    }
}

//! The system calls that differ between systems.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use rustix::fs::{CWD, RenameFlags, renameat_with};
use rustix::io::Errno;

/// Whether the file system lacks the special kinds of rename, as NFS and FAT do.
fn is_unsupported(error: Errno) -> bool {
    [Errno::INVAL, Errno::NOSYS, Errno::NOTSUP].contains(&error)
}

/// Swaps two files, such that `file` always names a whole one.
pub fn exchange(temporary: &Path, file: &Path) -> io::Result<()> {
    match renameat_with(CWD, temporary, CWD, file, RenameFlags::EXCHANGE) {
        Err(error) if is_unsupported(error) => {
            let spare = spare_name(temporary);
            if fs::hard_link(file, &spare).is_err() {
                fs::copy(file, &spare)?;
            }
            fs::rename(temporary, file)?;
            fs::rename(&spare, temporary)
        }
        done => Ok(done?),
    }
}

/// The third name that an exchange needs where it takes several steps.
pub fn spare_name(temporary: &Path) -> PathBuf {
    temporary.with_extension("old")
}

/// Renames, but never over an existing file.
pub fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    match renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
        Err(error) if is_unsupported(error) && to.symlink_metadata().is_ok() => {
            Err(io::ErrorKind::AlreadyExists.into())
        }
        Err(error) if is_unsupported(error) => fs::rename(from, to),
        done => Ok(done?),
    }
}

/// Whether any process has `file` open for writing; `None` where the system cannot tell.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub fn has_writer(file: &File) -> Option<bool> {
    use std::os::fd::AsRawFd;
    const F_SETSIG: libc::c_int = 10;
    // SAFETY: `file` keeps the descriptor open, and these commands take only an integer.
    let control =
        |command, argument: libc::c_int| unsafe { libc::fcntl(file.as_raw_fd(), command, argument) } == 0;
    // A read lease is refused while there is a writer. One who arrives during the instant that it
    // is held raises a signal, which must not be the fatal SIGIO.
    if control(F_SETSIG, libc::SIGURG) && control(libc::F_SETLEASE, libc::F_RDLCK) {
        control(libc::F_SETLEASE, libc::F_UNLCK);
        return Some(false);
    }
    // NFS refuses every lease in the same way, but leases mean nothing there.
    let refused = io::Error::last_os_error().kind() == io::ErrorKind::WouldBlock;
    if refused && rustix::fs::fstatfs(file).is_ok_and(|found| found.f_type != rustix::fs::NFS_SUPER_MAGIC) {
        return Some(true);
    }
    None
}

#[cfg(not(target_os = "linux"))]
pub fn has_writer(_: &File) -> Option<bool> {
    None
}

/// Whether a cloud drive has evicted the file's content, so that reading it would download it.
#[cfg(target_os = "macos")]
pub fn is_evicted(file: &Metadata) -> bool {
    const SF_DATALESS: u32 = 0x4000_0000;
    std::os::macos::fs::MetadataExt::st_flags(file) & SF_DATALESS != 0
}

#[cfg(not(target_os = "macos"))]
pub fn is_evicted(_: &Metadata) -> bool {
    false
}

#[cfg(target_os = "macos")]
pub fn copy_birth_time(original: &Metadata, file: &File) {
    use std::os::macos::fs::FileTimesExt;
    if let Ok(created) = original.created() {
        file.set_times(fs::FileTimes::new().set_created(created)).ok();
    }
}

/// Linux has no call that sets it.
#[cfg(not(target_os = "macos"))]
pub fn copy_birth_time(_: &Metadata, _: &File) {}

//! Getting a file's bytes, or a folder's names, onto the disk.

use std::fs::File;
use std::io;

use rustix::io::Errno;

pub fn sync(file: &File) -> io::Result<()> {
    or_plainly(file.sync_all(), file)
}

/// On macOS `sync_all` also asks the drive to empty its cache, which SMB and some disks cannot do.
fn or_plainly(synced: io::Result<()>, file: &File) -> io::Result<()> {
    match synced.as_ref().err().and_then(Errno::from_io_error) {
        Some(cause) if [Errno::NOTSUP, Errno::NOTTY, Errno::INVAL].contains(&cause) => {
            Ok(rustix::fs::fsync(file)?)
        }
        _ => synced,
    }
}

#[test]
fn only_a_sync_that_is_unsupported_is_tried_plainly() {
    let file = tempfile::tempfile().unwrap();
    assert!(or_plainly(Err(Errno::NOTSUP.into()), &file).is_ok());
    assert!(or_plainly(Err(Errno::IO.into()), &file).is_err());
    let (_, pipe) = io::pipe().unwrap();
    assert!(or_plainly(Err(Errno::NOTSUP.into()), &std::os::fd::OwnedFd::from(pipe).into()).is_err());
}

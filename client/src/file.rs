//! The files that the client writes itself: other programs' settings, and writes that reached no daemon.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use spren_protocol::{Error, IoContext, Result, durable};

/// Writes a whole file or nothing, through a symlink and keeping its mode.
pub fn replace(file: &Path, content: &[u8]) -> Result<()> {
    let dangling = || fs::read_link(file).map(|target| file.with_file_name("").join(target));
    let real = file.canonicalize().or_else(|_| dangling()).unwrap_or_else(|_| file.to_owned());
    let folder = real.parent().unwrap_or(Path::new("/"));
    let write = || -> io::Result<()> {
        fs::create_dir_all(folder)?;
        let mut temporary = tempfile::NamedTempFile::new_in(folder)?;
        temporary.write_all(content)?;
        if let Ok(old) = fs::metadata(&real) {
            temporary.as_file().set_permissions(old.permissions())?;
        }
        durable::sync(temporary.as_file())?;
        temporary.persist(&real)?;
        Ok(())
    };
    write().doing("write", file)
}

/// A path as text that a settings file can hold.
pub fn plain(path: &Path) -> Result<&str> {
    path.to_str().filter(|text| !text.contains(char::is_control)).ok_or_else(|| {
        Error::invalid(
            format!("{path:?} has a control character in it, or is not UTF-8"),
            "rename it, so that a settings file can name it",
        )
    })
}

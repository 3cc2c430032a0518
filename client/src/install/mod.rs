//! Installing spren as a service, and into an agent's settings.

pub mod claude;
pub mod service;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

use spren_protocol::{Error, IoContext, Result};

/// The variables that decide where spren's own files are.
const LOCATIONS: [&str; 4] = ["SPREN_HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME"];

/// This program. After an upgrade has replaced it, the new one at the same path.
pub fn program() -> Result<PathBuf> {
    let running = env::current_exe().doing("find", Path::new("this program"))?;
    Ok(running
        .to_str()
        .and_then(|path| path.strip_suffix(" (deleted)"))
        .map_or(running.clone(), PathBuf::from))
}

/// What a daemon or client started elsewhere needs in order to find the same files.
pub fn environment() -> Vec<(&'static str, PathBuf)> {
    let absolute = |name: &'static str| Some((name, std::path::absolute(env::var_os(name)?).ok()?));
    LOCATIONS.into_iter().filter_map(absolute).collect()
}

/// Writes a whole file or nothing, through a symlink and keeping its mode.
pub fn replace_file(file: &Path, content: &[u8]) -> Result<()> {
    let dangling = || fs::read_link(file).map(|target| file.with_file_name("").join(target));
    let real = file.canonicalize().or_else(|_| dangling()).unwrap_or_else(|_| file.to_owned());
    let folder = real.parent().unwrap_or(Path::new("/"));
    let write = || {
        fs::create_dir_all(folder)?;
        let mut temporary = tempfile::NamedTempFile::new_in(folder)?;
        temporary.write_all(content)?;
        if let Ok(old) = fs::metadata(&real) {
            temporary.as_file().set_permissions(old.permissions())?;
        }
        temporary.as_file().sync_all()?;
        temporary.persist(&real).map(drop).map_err(|failure| failure.error)
    };
    write().doing("write", file)
}

/// A path as text that a settings file can hold.
fn plain(path: &Path) -> Result<&str> {
    path.to_str().filter(|text| !text.contains(char::is_control)).ok_or_else(|| {
        Error::invalid(
            format!("{path:?} has a control character in it, or is not UTF-8"),
            "rename it, so that a settings file can name it",
        )
    })
}

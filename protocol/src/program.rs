//! This program, and what it needs in order to be run again from elsewhere.

use std::env;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::{IoContext, Result};

/// The variables that decide where spren's own files are.
const LOCATIONS: [&str; 4] = ["SPREN_HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME"];

/// This program. After an upgrade has replaced it, the new one at the same path.
pub fn path() -> Result<PathBuf> {
    let running = env::current_exe().doing("find", Path::new("this program"))?;
    Ok(running
        .to_str()
        .and_then(|path| path.strip_suffix(" (deleted)"))
        .map_or(running.clone(), PathBuf::from))
}

/// The name by which the PATH leads to this program, which outlasts an upgrade that changes where a link points.
pub fn lasting_path() -> Result<PathBuf> {
    let running = path()?;
    let folders =
        env::var_os("PATH").map(|all| env::split_paths(&all).collect::<Vec<_>>()).unwrap_or_default();
    let on_path =
        folders.into_iter().filter(|folder| folder.is_absolute()).map(|folder| folder.join("spren"));
    let as_called = env::args_os().next().and_then(|name| std::path::absolute(name).ok());
    let is_this = |file: &PathBuf| file.canonicalize().is_ok_and(|real| real == running);
    Ok(on_path.chain(as_called).find(is_this).unwrap_or(running))
}

/// What a daemon or client started elsewhere needs in order to find the same files.
pub fn environment() -> Vec<(&'static str, PathBuf)> {
    let absolute = |name: &'static str| Some((name, std::path::absolute(env::var_os(name)?).ok()?));
    LOCATIONS.into_iter().filter_map(absolute).collect()
}

/// How long a process that nobody started by hand waits to be used: `SPREN_LINGER`, or else `usual`.
pub fn linger(usual: Duration) -> Duration {
    let seconds = env::var("SPREN_LINGER").ok().and_then(|seconds| seconds.trim().parse().ok());
    seconds.map_or(usual, Duration::from_secs)
}

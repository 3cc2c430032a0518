//! This program, and what it needs in order to be run again from elsewhere.

use std::env;
use std::path::{Path, PathBuf};

use spren_protocol::{IoContext, Result};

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

/// What a daemon or client started elsewhere needs in order to find the same files.
pub fn environment() -> Vec<(&'static str, PathBuf)> {
    let absolute = |name: &'static str| Some((name, std::path::absolute(env::var_os(name)?).ok()?));
    LOCATIONS.into_iter().filter_map(absolute).collect()
}

//! Makes the vault that an agent is given the user's own default, so that both write to one place.

use std::fs;
use std::path::Path;

use serde_json::json;
use spren_protocol::Result;
use spren_protocol::home::Home;

use crate::file::{self, plain};

/// False if the user has a default already: one that they set, or the usual one with something in it.
pub fn adopt(home: &Home, vault: &Path, dry_run: bool) -> Result<bool> {
    let usual = home.fallback_vault();
    let is_usual = usual.canonicalize().is_ok_and(|usual| usual == vault);
    let is_usual_in_use = fs::read_dir(&usual).is_ok_and(|mut entries| entries.next().is_some());
    let (settings, faults) = home.readable_settings();
    if is_usual || is_usual_in_use || settings.default_vault.is_some() || !faults.is_empty() {
        return Ok(false);
    }
    let file = home.settings_file();
    let old = match fs::read_to_string(&file) {
        Err(_) if !file.exists() => String::new(),
        // A line can be added only to a file that is kept in lines.
        Ok(old) if !old.contains("default_vault") && !old.trim_start().starts_with('{') => old,
        _ => return Ok(false),
    };
    if !dry_run {
        let gap = if old.is_empty() || old.ends_with('\n') { "" } else { "\n" };
        file::replace(&file, format!("{old}{gap}default_vault: {}\n", json!(plain(vault)?)).as_bytes())?;
    }
    Ok(true)
}

//! Keeps a write that reached no daemon, for the next one to apply.

use std::path::{Path, PathBuf};

use spren_protocol::command::Effect;
use spren_protocol::home::{VaultFiles, private_folder};
use spren_protocol::wire::{self, Request};
use spren_protocol::{Error, Result};

use crate::file;

/// Saves a request whose words would otherwise be lost, and says so in the error.
pub fn save(files: &VaultFiles, request: &Request, error: Error) -> Error {
    if request.command.effect() != Effect::Stores || request.caller.dry_run {
        return error;
    }
    let Some(id) = &request.caller.request_id else { return error };
    let Some(saved) = files.pending().iter().find_map(|folder| save_in(folder, id, request).ok()) else {
        return error;
    };
    Error::unavailable(
        format!("{error}; the write is saved in {}", saved.display()),
        format!(
            "do not send it again: the daemon applies it when it next starts. To get there, {}",
            error.hint
        ),
    )
}

fn save_in(folder: &Path, id: &str, request: &Request) -> Result<PathBuf> {
    let path = folder.join(format!("{id}.json"));
    private_folder(folder)?;
    file::replace(&path, &wire::frame(request)?)?;
    Ok(path)
}

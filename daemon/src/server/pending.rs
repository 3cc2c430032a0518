//! Writes that a client saved when it could reach no daemon.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use spren_protocol::wire::Request;
use spren_protocol::{Error, ErrorKind, IoContext, Result};

use super::{blocking, handlers};
use crate::commands::Services;

/// Applies each in the order in which they were saved. One that fails stays, and `status` names it.
pub async fn apply_all(services: &Arc<Services>) {
    let folders =
        services.vault.files.pending().into_iter().filter(|folder| spren_protocol::home::is_ours(folder));
    let entries = folders.filter_map(|folder| fs::read_dir(folder).ok()).flatten().flatten();
    let mut files: Vec<_> = entries
        .map(|entry| entry.path())
        .filter(|file| file.extension().is_some_and(|extension| extension == "json"))
        .collect();
    files.sort_by_key(|file| file.file_name().map(ToOwned::to_owned));
    for file in files {
        let worker = services.clone();
        let own = file.clone();
        let failure = blocking(move || apply(&worker, &own)).await.err();
        let warning = failure.map(|error| {
            format!(
                "the saved write {} cannot be applied: {error}; {}, or remove the file",
                file.display(),
                error.hint
            )
        });
        services.vault.warn(&file.to_string_lossy(), warning);
    }
}

fn apply(services: &Arc<Services>, file: &Path) -> Result<()> {
    let request: Request = serde_json::from_slice(&fs::read(file).doing("read", file)?)
        .map_err(|cause| Error::invalid(cause.to_string(), "correct it"))?;
    match handlers::handle(services, request.caller, &request.command, Default::default()) {
        // A conflict keeps the text, and puts it into review.
        Err(error) if error.kind != ErrorKind::Conflict => Err(error),
        _ => fs::remove_file(file).doing("remove", file),
    }
}

//! Journals what an agent does to a note with its own Write or Edit, so that `undo` takes it back.

use std::path::Path;

use spren_protocol::Result;

use super::files;
use crate::commands::Call;
use crate::index::Format;
use crate::note::encoding::Decoded;
use crate::store::{Place, paths};

const AGENT: &str = "claude-code";

fn note_at(call: &Call<'_>, file: &Path) -> Option<String> {
    let path = files::within(&files::real(file, call.requester), &call.vault.root)?;
    let is_note = Format::of(&path) != Format::Attachment && !paths::is_hidden(&path);
    (is_note && !call.vault.settings().ignore.matches(&path)).then_some(path)
}

pub fn keep_original(call: &Call<'_>, file: &Path) -> Result<()> {
    if let Some(path) = note_at(call, file) {
        call.services.activities.originals.put(&path, call.vault.disk().read(&Place::in_vault(&path))?);
    }
    Ok(())
}

/// What the client reports as the `original` has lost its encoding, so the bytes that were kept are better where the two agree.
pub fn journal(call: &Call<'_>, file: &Path, original: Option<&str>, is_new: bool) -> Result<()> {
    let Some(path) = note_at(call, file) else { return Ok(()) };
    let kept = call.services.activities.originals.take(&path);
    let before = match (kept, original.map(|text| Decoded::new(text.as_bytes()).text)) {
        (Some(Some(kept)), Some(text)) if Decoded::new(&kept).text == text => Some(kept),
        (_, _) if is_new => None,
        // The person may have saved the note while the agent waited for permission.
        (_, Some(text)) => Some(
            Decoded::new(&call.vault.disk().read(&Place::in_vault(&path))?.unwrap_or_default())
                .encode(&text)?,
        ),
        (Some(kept), None) => kept,
        (None, None) => return Ok(()),
    };
    call.vault.adopt_edit(call.requester.caller.agent.as_deref().unwrap_or(AGENT), &path, before)
}

//! Keeps hot memory and system state in the index. They lie in a hidden folder, which no scan enters.

use spren_protocol::Result;
use spren_protocol::command::Layout;

use super::{HOT_MEMORY, system_state};
use crate::index::{Entry, Format, Update};
use crate::note::marked;
use crate::vault::{Requester, Vault, View};

const PATHS: [&str; 4] =
    [HOT_MEMORY, system_state::PATH, ".second-brain/Memory/insights.md", ".second-brain/Memory/goals.md"];

/// The files are few and small, so they are simply read again.
pub fn refresh(vault: &Vault) -> Result<()> {
    let updates = vault.view(&Requester::job(false), |view| {
        Ok(Vec::from_iter(PATHS.iter().filter_map(|path| update(view, path))))
    })?;
    if updates.is_empty() { Ok(()) } else { vault.update_index(updates) }
}

fn update(view: &View<'_>, path: &str) -> Option<Update> {
    let known = view.graph.get(path);
    // One that cannot be read now stays as it was.
    let text = if view.settings.layout == Layout::SecondBrain { view.stored_text(path).ok()? } else { None };
    let Some(text) = text else { return known.map(|_| Update::Remove(path.to_owned())) };
    let text = marked::blanked(&text);
    if known.is_some_and(|known| known.version == crate::store::Version::of(text.as_bytes())) {
        return None;
    }
    let mut entry = Entry::from_markdown(path, text, &view.settings.conventions);
    entry.document.format = Format::Hidden;
    // Their links and tasks are reminders of what the notes have, and count for nothing.
    entry.document.set_targets(std::iter::empty());
    entry.document.tasks = Box::default();
    entry.document.has_preferences = false;
    Some(Update::Put(Box::new(entry)))
}

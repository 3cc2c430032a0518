//! The one note in which a working memory keeps what its user prefers, for every project.

use std::collections::HashSet;

use spren_protocol::Result;

use crate::commands::remember::Home;
use crate::commands::templates::{self, Filling};
use crate::index::GLOBAL;
use crate::note::{section, statement};
use crate::systems::ALL;
use crate::vault::Draft;

const HEADING: &str = "Preferences";
const TITLE: &str = "User Preferences";

fn path(draft: &Draft<'_>) -> String {
    draft.respell(&super::entity_path(GLOBAL, TITLE))
}

/// The essence of each line of the note.
pub fn kept(draft: &mut Draft<'_>) -> Result<HashSet<String>> {
    Ok(draft.text(&path(draft))?.unwrap_or_default().lines().map(statement::essence).collect())
}

/// The note, which is begun if need be.
pub fn home(draft: &mut Draft<'_>) -> Result<Home> {
    let path = path(draft);
    if !draft.exists(&path)? {
        let text = templates::render(
            draft,
            ALL,
            "entity",
            &Filling { title: TITLE, project: GLOBAL, ..Filling::default() },
        )?;
        draft.create(&path, &text)?;
    }
    Ok(Home { path, heading: HEADING, is_dated: true })
}

/// Adds a preference that was stated in the note `source`, and returns where it went.
pub fn keep(draft: &mut Draft<'_>, source: &str, text: &str) -> Result<String> {
    let path = path(draft);
    let (first, rest) = text.split_at(text.find('\n').unwrap_or(text.len()));
    if kept(draft)?.contains(&statement::essence(first)) {
        return Ok(path);
    }
    home(draft)?;
    let link = draft.link_to(source, &path, None);
    let line = statement::bullet("- ", &format!("{}: {first} ({link}){rest}", draft.today()));
    draft.edit_note(&path, |note| section::append_creating(note, HEADING, &line))?;
    Ok(path)
}

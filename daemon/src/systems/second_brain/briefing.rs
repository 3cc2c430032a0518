//! What `context` says of a second brain's hot memory and state.

use spren_protocol::Result;

use super::{HOT_MEMORY, system_state};
use crate::commands::context::Line;
use crate::commands::context::statements::{self, brief};
use crate::note::section::loosely;
use crate::note::{outline, statement};
use crate::vault::View;

/// System state that is about the installation, not about how to behave.
const SETUP_KEYS: [&str; 3] = ["vaultpath", "setupcomplete", "lastupdated"];

/// What the agent or the person put there. The block that spren keeps is made of the other lists.
pub fn hot_memory(view: &View<'_>) -> Result<Vec<Line>> {
    let Some(document) = view.graph.get(HOT_MEMORY) else { return Ok(Vec::new()) };
    let mut lines = Vec::new();
    let is_label = |line: &str| {
        let name = line.split([' ', ':']).next().unwrap_or_default();
        name.len() > 4 && name.contains('_') && !name.contains(char::is_lowercase)
    };
    for own in statements::of(view, document)?.iter().filter(|own| !is_label(&own.text)) {
        lines.extend(brief(&own.text).map(|said| Line::new(HOT_MEMORY, said)));
    }
    Ok(lines)
}

/// Its `key: value` lines, a line for each section.
pub fn system_state(view: &View<'_>) -> Result<Vec<Line>> {
    let text = view.index.redacted_text_at(system_state::PATH)?;
    let mut sections: Vec<(&str, Vec<&str>)> = vec![("", Vec::new())];
    for line in crate::note::properties::body(&text).lines() {
        let said = statement::content(line);
        if line.starts_with('#') {
            sections.push((line.trim_start_matches(['#', ' ']), Vec::new()));
        } else if outline::lead_in(said)
            .is_some_and(|(key, value)| !value.is_empty() && !SETUP_KEYS.contains(&&*loosely(key)))
            && let Some((_, fields)) = sections.last_mut()
        {
            fields.push(said);
        }
    }
    let filled = sections.into_iter().filter(|(_, fields)| !fields.is_empty());
    let line = |(heading, fields): (&str, Vec<&str>)| {
        let label = if heading.is_empty() { String::new() } else { format!("{heading}: ") };
        Line::labelled(system_state::PATH, label, fields.join(", "))
    };
    Ok(filled.map(line).collect())
}

//! What holds whatever the work is: preferences, critical notes, and a second brain's hot memory and state.

use std::cmp::Reverse;

use spren_protocol::Result;
use spren_protocol::reply::Source;

use super::Line;
use super::statements::{self, brief};
use crate::index::{Document, Importance, tasks};
use crate::note::section::loosely;
use crate::note::{Properties, outline, statement};
use crate::recall::is_visible;
use crate::systems::second_brain::{HOT_MEMORY, system_state};
use crate::systems::working_memory;
use crate::vault::Draft;

const MOST_PREFERENCES: usize = 30;
/// System state that is about the installation, not about how to behave.
const SETUP_KEYS: [&str; 3] = ["vaultpath", "setupcomplete", "lastupdated"];

pub fn critical(view: &Draft<'_>) -> Result<Vec<Line>> {
    let is_ours = |document: &Document| match document.source {
        Source::Vault => {
            let is_a_projects =
                document.project.is_some() && (document.is_kind("session") || document.is_kind("entity"));
            tasks::is_live(document, view.settings)
                && (!is_a_projects
                    || document.belongs_to(&view.asker.project)
                    || document.belongs_to(working_memory::GLOBAL))
        }
        _ => is_visible(document, view.asker) && !document.archived,
    };
    // In a note of no known type, a heading such as "Preferences" is more often about some program's settings.
    let has_some = |document: &Document| {
        let is_named_so = || loosely(&document.title).ends_with("preferences") && document.title.len() < 20;
        document.has_preferences && (document.kind.is_some() || is_named_so())
    };
    let all = view.graph.iter().map(|(_, document)| document);
    let mut documents: Vec<&Document> =
        all.filter(|own| (is_whole(own) || has_some(own)) && is_ours(own)).collect();
    documents.sort_by_key(|document| Reverse((document.importance, document.updated.or(document.date))));
    let mut found = Vec::new();
    for document in documents.into_iter().take(MOST_PREFERENCES) {
        let said = lasting_statements(view, document)?;
        found.extend(said.iter().filter_map(|said| Some(Line::new(&document.path, brief(said)?))));
    }
    found.truncate(MOST_PREFERENCES);
    Ok(found)
}

fn is_whole(document: &Document) -> bool {
    document.importance == Importance::Critical
        || document.is_kind("preference")
        || (document.is_fact && (document.is_kind("feedback") || document.is_kind("user")))
}

fn lasting_statements(view: &Draft<'_>, document: &Document) -> Result<Vec<String>> {
    if document.is_fact {
        let text = view.index.redacted_text_at(&document.path)?;
        return Ok(Vec::from_iter(Properties::of(&text).text("description")));
    }
    let all = statements::of(view, document)?.into_iter();
    let is_named_so = loosely(&document.title).contains("preference");
    Ok(match document.source {
        Source::Vault if is_whole(document) => all.take(2).map(|own| own.text).collect(),
        Source::Vault => {
            let preferences = all.filter(|own| own.headings.contains("preference") || is_named_so);
            preferences.map(|own| statement::without_filing(&own.text)).rev().collect()
        }
        _ => vec![all.map(|own| own.text).collect::<Vec<_>>().join("; ")],
    })
}

/// What the agent or the person put there. The block that spren keeps is made of the other lists.
pub fn hot_memory(view: &Draft<'_>) -> Result<Vec<Line>> {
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
pub fn system_state(view: &Draft<'_>) -> Result<Vec<Line>> {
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

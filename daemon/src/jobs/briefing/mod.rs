//! `context`: what an agent should be told when it starts work. Silence beats filler.

mod agenda;
mod sessions;
mod standing;
mod statements;

use std::cmp::Reverse;
use std::collections::HashSet;

use spren_protocol::reply::{Briefing, Source};
use spren_protocol::{Result, tokens};

pub use agenda::active_projects;

use super::review;
use crate::clock::DAY;
use crate::index::{Document, Format, Importance, tasks};
use crate::note::{secrets, statement};
use crate::recall::is_visible;
use crate::store::paths;
use crate::systems::repository::Attached;
use crate::systems::{gcc, memory_graph, working_memory};
use crate::vault::Draft;
use statements::brief;

const PROJECT_LINES: usize = 8;
const RELATED_NOTES: usize = 5;
const LATELY_DAYS: i32 = 7;
/// The sections of an entity that say what happened to it, not what it is.
const LOG_SECTIONS: [&str; 5] = ["decision", "gotcha", "recentchange", "reference", "related"];

/// A heading, and lines ready to print, each with its identity if it could be a repeat.
type List = (String, Vec<(Option<u64>, String)>);

/// A statement from or about one document.
pub struct Line {
    /// Its path or id.
    path: String,
    /// Why it is here, such as `due 2026-05-04: `.
    label: String,
    said: String,
}

impl Line {
    pub fn new(path: &str, said: String) -> Self {
        Self::labelled(path, "", said)
    }

    pub fn labelled(path: &str, label: impl Into<String>, said: String) -> Self {
        Self { path: path.to_owned(), label: label.into(), said }
    }

    pub fn render(&self, view: &Draft<'_>) -> String {
        let name = match view.graph.get(&self.path) {
            Some(document) if document.format == Format::Hidden => paths::stem(&self.path).to_owned(),
            Some(document) if document.source == Source::Vault => view.shortest_target(&self.path, ""),
            _ => self.path.clone(),
        };
        format!("- [[{name}]] {}{}\n", self.label, self.said)
    }

    fn may_be_told(&self, view: &Draft<'_>) -> bool {
        let is_excluded = view.graph.get(&self.path).is_some_and(|own| own.is_excluded(view.settings));
        !is_excluded && !secrets::redact(&self.said).contains(secrets::MARK)
    }

    fn identity(&self) -> u64 {
        statement::identity(&self.said)
    }
}

/// `given` gains the identity of each line that is shown.
pub fn context(
    view: &mut Draft<'_>,
    repository: Option<&Attached>,
    budget: usize,
    given: &mut HashSet<u64>,
) -> Result<Briefing> {
    let mut in_repository = Vec::new();
    if let Some(attached) = repository {
        // Memory that cannot be read is `doctor`'s to report.
        in_repository.extend(gcc::briefing(view, attached).unwrap_or_default());
        in_repository.extend(memory_graph::hot_lines(view, attached, 5).unwrap_or_default());
    }
    let in_repository =
        in_repository.iter().filter_map(|(id, text)| Some(Line::new(id, brief(text)?))).collect();
    let waiting = review::list(view, repository.map(std::slice::from_ref).unwrap_or_default())?.len();
    let view = &*view;
    let project = &view.asker.project;
    let index = view
        .graph
        .notes()
        .find(|note| note.is_kind("project-index") && note.belongs_to(project) && !note.archived);
    let recent = sessions::recent(view, index)?;
    let due = agenda::due(view);
    let idle = agenda::idle(view, &recent.open.iter().chain(&due).collect::<Vec<_>>())?;
    let lists = [
        ("Hot memory".to_owned(), standing::hot_memory(view)?),
        ("System state".to_owned(), standing::system_state(view)?),
        ("Critical, and preferences".to_owned(), standing::critical(view)?),
        (format!("Project {project}"), project_lines(view, index)?),
        ("Last sessions".to_owned(), recent.titles),
        ("Open threads".to_owned(), recent.open),
        ("Decided lately".to_owned(), recent.decided),
        ("In this repository".to_owned(), in_repository),
        ("Due".to_owned(), due),
        ("Active projects".to_owned(), active_projects(view)),
        ("Idle".to_owned(), idle),
        ("Related notes".to_owned(), related(view, index.into_iter().chain(recent.notes))?),
    ];
    let lists = lists.map(|(heading, lines)| {
        let lines = lines
            .iter()
            .filter(|line| line.may_be_told(view))
            .map(|line| (Some(line.identity()), line.render(view)));
        (format!("## {heading}\n"), lines.collect())
    });
    let closing = if waiting == 0 { String::new() } else { format!("{waiting} waiting in `spren review`\n") };
    let room = budget.saturating_mul(4);
    let closing = if tokens::quarters(&closing) <= room { closing } else { String::new() };
    let (text, shown) = share_out(&lists, room - tokens::quarters(&closing));
    given.extend(shown);
    let text = text + &closing;
    Ok(Briefing { tokens: tokens::count(&text), text })
}

/// Takes a line from each list in turn while there is room, so that a long list starves no other.
/// Returns the text, and the identities of its lines, none of which is there twice.
pub fn share_out(lists: &[List], mut room: usize) -> (String, HashSet<u64>) {
    let mut texts = vec![String::new(); lists.len()];
    let mut said = HashSet::new();
    for turn in 0..lists.iter().map(|(_, lines)| lines.len()).max().unwrap_or(0) {
        for ((heading, lines), text) in lists.iter().zip(&mut texts) {
            let Some((identity, line)) = lines.get(turn) else { continue };
            let addition = if text.is_empty() { format!("{heading}{line}") } else { line.clone() };
            if tokens::quarters(&addition) <= room && identity.is_none_or(|identity| said.insert(identity)) {
                room -= tokens::quarters(&addition);
                text.push_str(&addition);
            }
        }
    }
    (texts.concat(), said)
}

/// What the person or the agent wrote in the project's index, such as its goals.
fn project_lines(view: &Draft<'_>, index: Option<&Document>) -> Result<Vec<Line>> {
    let Some(index) = index else { return Ok(Vec::new()) };
    let mut own = statements::of(view, index)?;
    own.retain(|own| !own.is_filed);
    own.sort_by_key(|own| own.headings.contains("keyentities"));
    let line = |own: &statements::Statement| {
        let is_open =
            ["question", "nextstep", "openthread", "blocker"].iter().any(|word| own.headings.contains(word));
        Some(Line::labelled(&index.path, if is_open { "open: " } else { "" }, brief(&own.text)?))
    };
    Ok(own.iter().filter_map(line).take(PROJECT_LINES).collect())
}

/// What the project's entities are, those that its index and sessions link to first. Where it
/// has none, what the notes are that were last worked on.
fn related<'a>(view: &Draft<'a>, sources: impl Iterator<Item = &'a Document>) -> Result<Vec<Line>> {
    let linked: Vec<&str> = sources.flat_map(|source| view.graph.outgoing(source)).collect();
    let links = |document: &Document| linked.iter().filter(|path| **path == &*document.path).count();
    let is_entity = |document: &&Document| match document.source {
        Source::Vault => {
            document.is_kind("entity")
                && !document.is_excluded(view.settings)
                && !document.archived
                && !document.has_preferences
                && (document.belongs_to(&view.asker.project) || links(document) > 0)
        }
        Source::GitNotes => document.importance == Importance::High && is_visible(document, view.asker),
        _ => false,
    };
    let mut found: Vec<&Document> =
        view.graph.iter().map(|(_, document)| document).filter(is_entity).collect();
    found.sort_by_cached_key(|document| Reverse((links(document), document.updated.or(document.date))));
    if found.is_empty() {
        found = changed_lately(view);
    }
    let mut lines = Vec::new();
    for document in found.into_iter().take(RELATED_NOTES * 2) {
        let describes = |own: &statements::Statement| {
            let is_logged = LOG_SECTIONS.iter().any(|section| own.headings.contains(section));
            document.source != Source::Vault
                || (!is_logged && !own.is_item && statements::is_sentence(&own.text))
        };
        let opening = statements::of(view, document)?.into_iter().find(describes);
        lines.extend(opening.and_then(|own| Some(Line::new(&document.path, brief(&own.text)?))));
    }
    lines.truncate(RELATED_NOTES);
    Ok(lines)
}

fn changed_lately<'a>(view: &Draft<'a>) -> Vec<&'a Document> {
    let is_recent =
        |note: &&Document| view.now.timestamp().duration_since(note.stamp.modified()) < DAY * LATELY_DAYS;
    let mut notes: Vec<&Document> = view.graph.notes().filter(is_recent).collect();
    notes.sort_by_cached_key(|note| Reverse(note.stamp.modified()));
    // Each of these has a list of its own.
    let is_listed = |note: &Document| {
        note.project.is_some()
            || note.is_project()
            || note.is_kind("tasks-inbox")
            || note.is_kind("log")
            || working_memory::is_session(note, view.settings)
    };
    notes
        .into_iter()
        .filter(|note| !is_listed(note) && tasks::is_live(note, view.settings))
        .take(RELATED_NOTES)
        .collect()
}

//! Knows a session note by where it lies, and finds the day that it is about.

use jiff::civil::Date;

use super::{Document, Graph, tasks};
use crate::clock;
use crate::note::day_names;
use crate::settings::Settings;
use crate::store::paths;

const FOLDERS: [&str; 6] = ["sessions", "sessionlog", "sessionlogs", "sessionnotes", "handoff", "handoffs"];
/// Folders that hold other things too, so that only their dated notes are sessions.
const MIXED_FOLDERS: [&str; 4] = ["memory", "session", "thoughts", "worklog"];
const OTHER_NAMES: [&str; 6] = ["readme", "index", "template", "sessiontemplate", "claude", "agents"];

pub fn is_session(note: &Document, settings: &Settings) -> bool {
    let is_named = || {
        settings.sessions.matches(&note.path)
            && !note.is_fact
            && settings.conventions.owner_of(&note.path).is_none()
    };
    note.is_note() && (note.is_kind("session") || is_named())
}

/// Whether it is a session log that another tool keeps in a repository.
pub fn is_other_tools_session(document: &Document) -> bool {
    document.is_markdown() && !document.is_note() && document.is_kind("session") && !document.has_placeholders
}

pub fn is_live_session(note: &Document, settings: &Settings) -> bool {
    is_session(note, settings) && tasks::is_live(note, settings)
}

/// The documents among which every session and daily log is.
pub fn candidates<'a>(graph: &'a Graph, settings: &Settings) -> Vec<&'a Document> {
    let all: Vec<&Document> = if settings.sessions.is_empty() {
        graph.notable().collect()
    } else {
        graph.iter().map(|(_, own)| own).collect()
    };
    all.into_iter().filter(|document| document.is_markdown()).collect()
}

/// The day that a session is about, or else the day on which it was last written.
pub fn day_of(session: &Document) -> Date {
    session.date.unwrap_or_else(|| clock::local(session.stamp.modified()).date())
}

/// The project's session notes, the newest first.
pub fn of_project<'a>(graph: &'a Graph, project: &str) -> Vec<&'a Document> {
    let mut sessions: Vec<&Document> =
        graph.notable_notes().filter(|note| note.is_kind("session") && note.belongs_to(project)).collect();
    sessions.sort_by_key(|note| std::cmp::Reverse((note.date, note.stamp.modified(), note.path.clone())));
    sessions
}

/// Whether a `type` is another name for a session note.
pub fn is_session_type(kind: &str) -> bool {
    let is_kind_of_session = |rest: &str| matches!(rest.get(1..), Some("log" | "note" | "summary"));
    kind == "handoff" || kind.strip_prefix("session").is_some_and(is_kind_of_session)
}

/// Whether a `type` says that a note is no session, wherever it lies.
pub fn is_lasting_type(kind: &str) -> bool {
    ["entity", "topic", "project", "project-index", "person", "moc", "index", "redirect", "template"]
        .contains(&kind)
}

pub fn is_session_path(path: &str) -> bool {
    let lies_in = |names: &[&str]| paths::folder(path).split('/').any(|own| names.contains(&&*letters(own)));
    (lies_in(&FOLDERS) && !is_about_its_folder(path))
        || (lies_in(&MIXED_FOLDERS) && day_names::common(path).is_some())
}

/// A README or template, which a folder of sessions may have beside them.
pub fn is_about_its_folder(path: &str) -> bool {
    let name = paths::stem(path);
    OTHER_NAMES.contains(&&*letters(name)) && !name.contains(char::is_numeric)
}

fn letters(name: &str) -> String {
    name.chars().filter(|c| c.is_alphabetic()).flat_map(char::to_lowercase).collect()
}

//! Which entity a piece of a session is about.

use std::collections::HashMap;

use indexmap::IndexSet;

use super::extract::Piece;
use super::session::Session;
use crate::commands::mentions::Mentions;
use crate::index::Document;
use crate::index::GLOBAL;
use crate::note::{Note, fold};
use crate::store::paths;
use crate::vault::Draft;

/// A piece that links more entities than this is a list of them, and goes to the first alone.
const MAX_SUBJECTS: usize = 3;

/// The entities that a project's sessions can be about, by their paths.
pub struct Entities {
    by_name: HashMap<String, String>,
    mentions: Mentions<String>,
}

pub fn is_entity(note: &Document) -> bool {
    note.is_kind("entity") && !note.archived && !paths::is_sync_copy(&note.path)
}

impl Entities {
    /// The project's own and the global ones; with no project, all.
    pub fn of(draft: &Draft<'_>, project: Option<&str>) -> Self {
        let is_own = |note: &Document| project.is_none_or(|project| note.belongs_to(project));
        let is_in_reach = |note: &&Document| is_own(note) || note.belongs_to(GLOBAL);
        let mut notes: Vec<&Document> =
            draft.graph.notes().filter(|note| is_entity(note)).filter(is_in_reach).collect();
        notes.sort_by_key(|note| !is_own(note));
        let names = || notes.iter().flat_map(|note| note.names().map(|name| (name, note.path.to_string())));
        let mut by_name = HashMap::new();
        for (name, path) in names() {
            by_name.entry(fold(name)).or_insert(path);
        }
        Self { by_name, mentions: Mentions::of(names()) }
    }

    pub fn has_name(&self, name: &str) -> bool {
        self.by_name.contains_key(&fold(name))
    }

    /// By the piece's own words, else its headings, else the session's title.
    pub fn subjects(&self, draft: &Draft<'_>, session: &Session, piece: &Piece) -> Vec<String> {
        let around = piece.headings.iter().chain(&session.title);
        let around: Vec<String> = around.flat_map(|label| self.named(draft, label, &session.path)).collect();
        let linked = self.linked(draft, &piece.text, &session.path);
        if (1..=MAX_SUBJECTS).contains(&linked.len()) {
            return linked.into_iter().collect();
        }
        let own = self.named(draft, &piece.text, &session.path);
        let confirmed = around.iter().find(|entity| own.contains(*entity));
        confirmed.or(own.first()).or(around.first()).cloned().into_iter().collect()
    }

    /// Those that `text` links to, then those that it names.
    pub fn named(&self, draft: &Draft<'_>, text: &str, source: &str) -> IndexSet<String> {
        let mut named = self.linked(draft, text, source);
        named.extend(self.mentions.within(text));
        named
    }

    fn linked(&self, draft: &Draft<'_>, text: &str, source: &str) -> IndexSet<String> {
        if !text.contains("[[") && !text.contains("](") {
            return IndexSet::new();
        }
        let links = Note::parse(&format!("\n{text}")).links;
        links
            .iter()
            .filter(|link| !link.embed)
            .filter_map(|link| self.behind(draft, link.path(), source))
            .collect()
    }

    /// The entity that a link means. Other kinds of note are never written to.
    pub fn behind(&self, draft: &Draft<'_>, target: &str, source: &str) -> Option<String> {
        let by_name = self.by_name.get(&fold(paths::without_md(target))).cloned();
        match draft.resolve(target, source) {
            Some(found) if !found.ambiguous || by_name.is_none() => {
                draft.graph.get(found.path).filter(|note| is_entity(note)).map(|note| note.path.to_string())
            }
            _ => by_name,
        }
    }
}

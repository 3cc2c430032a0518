//! A few lines at the moment when they matter: on an error that a gotcha describes, and on opening a
//! file that a gotcha or decision names.

mod entries;
mod error;
mod file;
mod same_error;

use std::cell::OnceCell;
use std::collections::HashSet;

use spren_protocol::command::Filter;
use spren_protocol::reply::Recalled;
use spren_protocol::{Result, tokens};

pub use error::for_error;
pub use file::for_file;

use super::HINT_BUDGET;
use crate::commands::{Call, conversations};
use crate::index::{Clause, DocId, Document};
use crate::note::{secrets, statement};
use crate::recall::Scope;
use crate::recall::units::{self, Unit};
use crate::store::paths;
use crate::vault::View;

/// One entry of a note.
pub struct Hint {
    header: String,
    /// Lines that lead up to the point, given as far as there is room.
    context: Vec<String>,
    /// What it is given for. It is the same in every copy of the entry.
    point: String,
}

/// A note that hints are taken from. It is cut into units, for their dates, only once it gives one.
struct Origin<'a> {
    document: &'a Document,
    text: &'a str,
    units: OnceCell<Vec<Unit>>,
}

impl<'a> Origin<'a> {
    fn new(document: &'a Document, text: &'a str) -> Self {
        Self { document, text, units: OnceCell::new() }
    }

    /// The entry starts at byte `at` of the text.
    fn hint(&self, at: usize, context: Vec<String>, point: String) -> Hint {
        let document = self.document;
        let units = self.units.get_or_init(|| units::cut(self.text, HINT_BUDGET));
        let own_unit = units.iter().find(|unit| unit.range.end > at);
        let of_note = document.updated.or(document.date).or(document.also_dated);
        let date = own_unit.and_then(|unit| unit.date).or(of_note).map(|date| date.to_string());
        let name = if document.path.len() > 80 { paths::name(&document.path) } else { &document.path };
        Hint { header: Recalled::header(name, date.as_deref()), context, point }
    }
}

impl Hint {
    /// `None` if not even its point fits, unless it `may_be_cut`.
    fn text(&self, room: usize, may_be_cut: bool) -> Option<String> {
        // Each line also costs the hook's quotation mark.
        let cost = |line: &str| tokens::quarters(line) + 3 * line.lines().count();
        let mut left = room.checked_sub(cost(&self.header))?;
        let point = if may_be_cut {
            whole_sentences(&self.point, left.saturating_sub(3 * self.point.lines().count()))
        } else {
            self.point.clone()
        };
        left = left.checked_sub(cost(&point))?;
        let mut lines = vec![self.header.trim_end()];
        for line in self.context.iter().filter(|line| **line != self.point && !line.contains(secrets::MARK)) {
            if let Some(rest) = left.checked_sub(cost(line)) {
                left = rest;
                lines.push(line);
            }
        }
        lines.push(&point);
        Some(lines.join("\n") + "\n")
    }
}

/// As many as fit in `room` quarter tokens, or else the start of the first.
fn whole_sentences(text: &str, room: usize) -> String {
    if tokens::quarters(text) <= room {
        return text.to_owned();
    }
    let fitting = tokens::prefix(text, room.saturating_sub(8));
    let ends = statement::sentences(text)
        .map(|sentence| sentence.as_ptr().addr() - text.as_ptr().addr() + sentence.len());
    let end = ends.take_while(|end| *end <= fitting.len()).last().or_else(|| fitting.rfind([' ', '\n']));
    format!("{} …", &text[..end.unwrap_or(fitting.len())])
}

/// The first of the hints that fit. Once one has been given, the same cue brings no further ones.
pub fn give(
    call: &Call<'_>,
    conversation: Option<&str>,
    find: impl FnOnce(&View<'_>) -> Result<Vec<Hint>>,
) -> Result<String> {
    let hints = call.view(find)?;
    if hints.is_empty() {
        return Ok(String::new());
    }
    conversations::within(call, conversation, |given: &mut HashSet<u64>| {
        let mut text = String::new();
        for hint in hints.iter().filter(|hint| !hint.point.contains(secrets::MARK)) {
            if given.insert(statement::identity(&hint.point)) {
                let used = tokens::quarters(&text) + 2 * text.lines().count();
                text.extend(hint.text((HINT_BUDGET * 4).saturating_sub(used), text.is_empty()));
            }
        }
        Ok(text)
    })
}

/// The best `limit` documents for these forms among those that may be offered, the requester's project's first.
fn documents_with(
    view: &View<'_>,
    forms: &[Vec<String>],
    limit: usize,
    accept: impl Fn(&Document) -> bool,
) -> Result<Vec<DocId>> {
    let filter = Filter::default();
    let scope = Scope::new(&filter, view.requester, view.settings)?;
    let is_offered = |document: &Document| {
        let is_retired = (document.archived && !document.is_kind("session"))
            || matches!(document.status.as_deref(), Some("superseded" | "deprecated" | "rejected"));
        let is_copy = document.has_placeholders
            || view.settings.is_template(&document.path)
            || paths::is_sync_copy(&document.path);
        !is_retired && !is_copy && !document.is_preloaded && scope.covers(document) && accept(document)
    };
    let clause = Clause {
        forms: forms.iter().map(Vec::as_slice).filter(|stems| !stems.is_empty()).collect(),
        required: false,
    };
    let mut ids =
        view.index.searcher()?.best(&[clause], limit, |id| view.graph.by_id(id).is_some_and(is_offered))?;
    ids.sort_by_key(|&id| {
        let document = &view.graph[id];
        (
            !document.belongs_to(&view.requester.project),
            document.archived,
            std::cmp::Reverse(document.updated.or(document.date)),
        )
    });
    Ok(ids)
}

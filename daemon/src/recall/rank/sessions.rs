//! The answer to `what did we do yesterday?` and `where were we?`, which have no words to look for.

use std::cmp::Reverse;

use super::super::question::Question;
use super::super::scope::Scope;
use super::super::units::Kind;
use super::Candidate;
use crate::index::{DocId, Document, sessions};
use crate::note::roles::Role;
use crate::store::paths;
use crate::vault::View;

const MOST_SESSIONS: usize = 8;

/// The sessions and daily notes of the question's period, or else the last one. The newest first.
pub fn asked_for(view: &View<'_>, question: &Question, scope: &Scope<'_>) -> Vec<DocId> {
    let is_daily = |note: &Document| {
        note.is_kind("log") || note.named_day.is_some() || (note.kind.is_none() && note.date.is_some())
    };
    let is_session =
        |note: &Document| sessions::is_session(note, view.settings) || sessions::is_other_tools_session(note);
    let is_wanted = |note: &&Document| {
        (is_session(note) || is_daily(note))
            && scope.covers(note)
            && !view.settings.is_template(&note.path)
            && sessions::day_of(note) <= view.today()
    };
    let mut notes: Vec<&Document> =
        view.graph.iter().map(|(_, own)| own).filter(|own| own.is_markdown()).filter(is_wanted).collect();
    let project = &view.requester.project;
    if notes.iter().any(|note| note.belongs_to(project)) {
        notes.retain(|note| note.project.is_none() || note.belongs_to(project));
    }
    notes.sort_by_cached_key(|note| {
        let written = (!note.archived).then(|| note.stamp.modified());
        Reverse((sessions::day_of(note), is_session(note), written, paths::in_order(&note.path)))
    });
    let is_in_period =
        |note: &&&Document| question.period.is_some_and(|period| period.contains(sessions::day_of(note)));
    let mut found: Vec<&&Document> = notes.iter().filter(is_in_period).take(MOST_SESSIONS).collect();
    if found.is_empty() {
        found.extend(notes.iter().find(|note| is_session(note) || note.is_kind("log")).or(notes.first()));
    }
    found.into_iter().filter_map(|note| view.graph.id(&note.path)).collect()
}

/// What came of a session and what is left count most, and within a section its first lines.
pub fn score(view: &View<'_>, candidates: &mut [Candidate<'_>]) {
    for (age, candidate) in candidates.iter_mut().enumerate() {
        candidate.score = 1.0 / (1.0 + age as f32 / 10.0);
        let mut section = 1.0;
        let mut position = 0.0;
        for unit in &mut candidate.units {
            match unit.kind {
                Kind::Heading(_) => {
                    let heading = candidate.text[unit.range.clone()].trim_matches(['#', '*', ' ']);
                    section = match view.settings.compaction.words.heading(heading) {
                        Some(Role::Open | Role::Report | Role::Done | Role::Status) => 1.5,
                        Some(Role::Inventory | Role::Checklist) => 0.5,
                        _ => 1.0,
                    };
                    position = 0.0;
                }
                Kind::Prose | Kind::Row => {
                    unit.score = candidate.score * section * (0.5 + 0.5 / (1.0 + position / 3.0));
                    position += 1.0;
                }
                Kind::Property | Kind::Code | Kind::Aside => {}
            }
        }
    }
}

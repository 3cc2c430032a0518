//! Puts decisions and gotchas with their entities, or else in the project's own notes for them.

use crate::commands::edit;
use std::collections::{BTreeMap, BTreeSet, HashSet};

use spren_protocol::command::{EntryKind, Patch, Write};
use spren_protocol::{Command, Result};

use super::extract::{self, Form, Kind, Piece};
use super::project::{OwnNote, Project};
use super::session::Session;
use super::subjects::Entities;
use super::{filed, run_step};
use crate::note::section::append_creating;
use crate::note::wording::word_count;
use crate::note::{Note, link, statement};
use crate::recall::question::content_stems;
use crate::store::paths;
use crate::systems::working_memory::entries::Shelf;
use crate::vault::Draft;

const REFERENCES: &str = "References";
const DECISIONS_COMPARED: usize = 50;
const MAX_MENTION_TOKENS: usize = 80;

/// What one session has for one note.
struct Delivery<'s> {
    session: &'s Session,
    pieces: Vec<&'s Piece>,
    /// For an entity that is only mentioned: the sentence that does so.
    mention: Option<String>,
}

#[derive(Default)]
pub struct Shelved {
    pub steps: Vec<Command>,
    /// The entities that got a decision or a gotcha.
    pub entities: BTreeSet<String>,
}

pub fn shelve(
    draft: &mut Draft<'_>,
    project: &Project,
    entities: &Entities,
    sessions: &[Session],
) -> Result<Shelved> {
    let mut by_entity: BTreeMap<String, Vec<Delivery<'_>>> = BTreeMap::new();
    let mut unowned: Vec<(usize, &Piece)> = Vec::new();
    for (nth, session) in sessions.iter().enumerate() {
        let mut own: BTreeMap<String, Delivery<'_>> = BTreeMap::new();
        for piece in
            session.found.pieces.iter().filter(|piece| matches!(piece.kind, Kind::Decision | Kind::Gotcha))
        {
            let subjects = entities.subjects(draft, session, piece);
            if subjects.is_empty() {
                unowned.push((nth, piece));
            }
            for entity in subjects {
                own.entry(entity).or_insert_with(|| Delivery::of(session)).pieces.push(piece);
            }
        }
        for (entity, mention) in mentions(draft, entities, session) {
            own.entry(entity).or_insert_with(|| Delivery { mention, ..Delivery::of(session) });
        }
        for (entity, delivery) in own {
            by_entity.entry(entity).or_default().push(delivery);
        }
    }

    let mut shelved = Shelved::default();
    for (entity, deliveries) in by_entity {
        match draft.attempt(|draft| add_to_entity(draft, &entity, &deliveries)) {
            Ok(steps) => {
                shelved.steps.extend(steps);
                if deliveries.iter().any(|delivery| !delivery.pieces.is_empty()) {
                    shelved.entities.insert(entity);
                }
            }
            Err(error) => {
                draft
                    .reply
                    .warnings
                    .push(format!("{error}; its pieces are in the project's own notes instead"));
                for delivery in deliveries {
                    let nth =
                        sessions.iter().position(|own| own.path == delivery.session.path).unwrap_or_default();
                    unowned.extend(delivery.pieces.into_iter().map(|piece| (nth, piece)));
                }
            }
        }
    }
    unowned.sort_by_key(|(nth, piece)| (*nth, piece.range.start));
    for (kind, note) in [(Kind::Decision, OwnNote::Decisions), (Kind::Gotcha, OwnNote::Gotchas)] {
        if !unowned.iter().any(|(_, piece)| piece.kind == kind) {
            continue;
        }
        let mut target = Target::open(draft, &project.path(note), Some(project.blank(draft, note)))?;
        for run in unowned.chunk_by(|a, b| a.0 == b.0) {
            target.add(draft, &sessions[run[0].0], kind, run.iter().map(|(_, piece)| *piece));
        }
        shelved.steps.extend(target.save(draft)?);
    }
    Ok(shelved)
}

impl<'s> Delivery<'s> {
    fn of(session: &'s Session) -> Self {
        Self { session, pieces: Vec::new(), mention: None }
    }
}

/// Each entity that the session's prose names, with the first sentence that does; then those that it only links to.
fn mentions(draft: &Draft<'_>, entities: &Entities, session: &Session) -> Vec<(String, Option<String>)> {
    let lasting =
        session.found.pieces.iter().filter(|piece| !piece.kind.is_open() && piece.form == Form::Item);
    let prose =
        session.found.remarks.iter().cloned().chain(lasting.map(|piece| extract::opening(&piece.text)));
    let mut found = Vec::new();
    for remark in prose.filter(|remark| !entities.named(draft, remark, &session.path).is_empty()) {
        let is_statement = |sentence: &&str| {
            let words = word_count(&link::strip_links(sentence));
            let is_link_with_words = words >= 2 && sentence.contains("[[");
            (words >= 4 || is_link_with_words)
                && spren_protocol::tokens::count(sentence) <= MAX_MENTION_TOKENS
        };
        for sentence in statement::sentences(&remark).filter(is_statement) {
            let named = entities.named(draft, sentence, &session.path);
            found.extend(named.into_iter().map(|entity| (entity, Some(sentence.to_owned()))));
        }
    }
    let linked = session.targets.iter().filter_map(|target| entities.behind(draft, target, &session.path));
    found.extend(linked.map(|entity| (entity, None)));
    found
}

fn add_to_entity(draft: &mut Draft<'_>, path: &str, deliveries: &[Delivery<'_>]) -> Result<Vec<Command>> {
    let mut target = Target::open(draft, path, None)?;
    for Delivery { session, pieces, mention } in deliveries {
        for kind in [Kind::Decision, Kind::Gotcha] {
            target.add(draft, session, kind, pieces.iter().copied());
        }
        match mention {
            Some(sentence) => target.add_mention(draft, session, sentence),
            None => target.add_reference(draft, session),
        }
    }
    target.save(draft)
}

/// A note that receives pieces.
struct Target {
    path: String,
    text: String,
    is_new: bool,
    /// The essence of each line that it has or is about to get.
    said: HashSet<String>,
    /// The names that it links to.
    linked: HashSet<String>,
    /// The essence of the first line of each decision, the oldest first.
    decided: Vec<String>,
    shelves: [Shelf; 3],
    /// By section.
    additions: BTreeMap<String, String>,
}

impl Target {
    /// A note that is not there begins as `blank`.
    fn open(draft: &mut Draft<'_>, path: &str, blank: Option<String>) -> Result<Self> {
        let is_new = blank.is_some() && !draft.exists(path)?;
        let text = match blank {
            Some(blank) if is_new => blank,
            _ => super::note_to_add_to(draft, path)?,
        };
        Ok(Self {
            path: path.to_owned(),
            is_new,
            said: text.lines().map(statement::essence).collect(),
            linked: Note::parse(&text).links.iter().map(|link| paths::stem(link.path()).to_owned()).collect(),
            shelves: [EntryKind::Decision, EntryKind::Gotcha, EntryKind::Change]
                .map(|kind| Shelf::find(&text, kind)),
            decided: decisions_in(&text),
            additions: BTreeMap::new(),
            text,
        })
    }

    /// Adds those of `pieces` that are of this kind and say something new.
    fn add<'p>(
        &mut self,
        draft: &Draft<'_>,
        session: &Session,
        kind: Kind,
        pieces: impl Iterator<Item = &'p Piece>,
    ) {
        let mut news = Vec::new();
        let own = pieces
            .filter(|piece| piece.kind == kind)
            .map(|piece| session.transplant(draft, piece, &self.path));
        let own: Vec<Piece> = own.collect();
        let openings: Vec<String> = own.iter().map(|piece| opening(&piece.text)).collect();
        for (piece, said) in own.into_iter().zip(&openings) {
            if self.learn(&piece.text) || (kind == Kind::Decision && self.was_reversed(said, &openings)) {
                self.decided.extend((kind == Kind::Decision).then(|| said.clone()));
                news.push(piece);
            }
        }
        if news.is_empty() {
            return;
        }
        let origin = session.origin_in(draft, &self.path);
        let shelf = &self.shelves[usize::from(kind == Kind::Gotcha)];
        let addition = self.additions.entry(shelf.section.clone()).or_default();
        if shelf.has_bullets {
            addition.extend(news.iter().map(|piece| filed::as_bullet(&origin, piece) + "\n"));
        } else {
            addition.extend(["\n".to_owned(), filed::as_entry(&origin, &news)]);
        }
    }

    fn add_mention(&mut self, draft: &Draft<'_>, session: &Session, sentence: &str) {
        let piece = session.transplant(draft, &Piece::line(sentence), &self.path);
        if self.linked.contains(paths::stem(&session.path)) || !self.learn(&piece.text) {
            return;
        }
        let origin = session.origin_in(draft, &self.path);
        let shelf = &self.shelves[2];
        let addition = self.additions.entry(shelf.section.clone()).or_default();
        // After a subsection, a bullet would read as part of it.
        if shelf.has_subsections {
            addition.extend(["\n".to_owned(), filed::as_entry(&origin, &[piece])]);
        } else {
            addition.push_str(&(filed::as_bullet(&origin, &piece) + "\n"));
        }
    }

    fn add_reference(&mut self, draft: &Draft<'_>, session: &Session) {
        if !self.linked.contains(paths::stem(&session.path)) {
            self.additions
                .entry(REFERENCES.to_owned())
                .or_default()
                .push_str(&format!("- {}\n", draft.link_to(&session.path, &self.path, None)));
        }
    }

    /// Whether a decision much like this one came after it, so that saying it again takes it anew.
    /// `beside` are the session's other decisions, which it does not reverse.
    fn was_reversed(&self, said: &str, beside: &[String]) -> bool {
        let stems = content_stems(said);
        let later = self.decided.iter().rev().take_while(|own| *own != said).take(DECISIONS_COMPARED);
        self.decided.iter().any(|own| own == said)
            && later
                .filter(|own| !beside.contains(own))
                .any(|own| content_stems(own).intersection(&stems).count() * 3 >= stems.len().max(2) * 2)
    }

    /// Whether `text` has a line that the note does not.
    fn learn(&mut self, text: &str) -> bool {
        let lines = text.lines().map(statement::essence).filter(|line| !line.is_empty());
        lines.filter(|line| self.said.insert(line.clone())).count() > 0
    }

    fn save(self, draft: &mut Draft<'_>) -> Result<Vec<Command>> {
        if self.is_new && !self.additions.is_empty() {
            let mut content = self.text;
            for (section, addition) in &self.additions {
                content = append_creating(&content, section, addition)?;
            }
            let write = Write { path: self.path, content, create: true, ..Write::default() };
            return Ok(vec![run_step(draft, edit::write, write)?]);
        }
        let patch = |(section, addition): (String, String)| Patch {
            note: self.path.clone(),
            section: Some(section),
            create_section: true,
            append: Some(addition.trim_matches('\n').to_owned()),
            ..Patch::default()
        };
        self.additions.into_iter().map(|addition| run_step(draft, edit::patch, patch(addition))).collect()
    }
}

fn opening(piece: &str) -> String {
    statement::essence(piece.lines().find(|line| !line.starts_with('#')).unwrap_or_default())
}

fn decisions_in(text: &str) -> Vec<String> {
    let entries = filed::entries(text).into_iter().filter(|entry| entry.section.contains("Decision"));
    entries.flat_map(|entry| entry.items).map(|item| opening(&text[item])).collect()
}

//! Keeps the filed open items true: one copy of each, closed once a later session has done it.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use jiff::civil::Date;

use super::extract::{self, Kind, Piece};
use super::filed::{self, Entry};
use super::session::Session;
use crate::index::Document;
use crate::index::sessions;
use crate::note::roles::{Role, Vocabulary};
use crate::note::{lines, statement};
use crate::store::paths;

pub const STEPS: &str = "Next Steps";
pub const QUESTIONS: &str = "Open Questions";

/// Orders sessions: by day, then by name.
type Turn = (Date, String);

/// By step: the last session that reports it done.
#[derive(Default)]
pub struct Finished(HashMap<String, Turn>);

impl Finished {
    /// `earlier` are the project's sessions that are already in the archive.
    pub fn by<'a>(sessions: &[Session], earlier: impl Iterator<Item = &'a Document>) -> Self {
        let mut finished = Self::default();
        for note in earlier {
            // An entry's own session cannot close it, or what it did once and wants again would be lost.
            let Ok(eve) = sessions::day_of(note).yesterday() else { continue };
            for task in note.tasks.iter().filter(|task| task.is_closed()) {
                finished.add(&task.occurrence(), (eve, char::MAX.to_string()), &HashSet::new());
            }
        }
        for session in sessions {
            let open = session.found.pieces.iter().filter(|piece| piece.kind.is_open());
            let open: HashSet<String> = open.map(|piece| step_of(&piece.text)).collect();
            for step in &session.found.finished {
                finished.add(step, (session.date, paths::in_order(&session.path)), &open);
            }
        }
        finished
    }

    fn add(&mut self, said: &str, turn: Turn, wanted_again: &HashSet<String>) {
        for step in statement::steps_done_by(said).filter(|step| !wanted_again.contains(step)) {
            let last = self.0.entry(step).or_insert_with(|| turn.clone());
            if *last < turn {
                *last = turn.clone();
            }
        }
    }

    /// `text` with a tick on each filed step that its own session or a later one has done.
    pub fn tick(&self, text: &str) -> String {
        // By step: the topics that it stands under, and the edits.
        let mut ticks: HashMap<String, (HashSet<String>, Vec<_>)> = HashMap::new();
        for entry in filed::entries(text).iter().filter(|entry| is_open_section(&entry.section)) {
            let first = entry.items.first().map_or(entry.range.end, |item| item.start);
            for (offset, line) in lines::with_offsets(&text[first..entry.range.end]) {
                let start = first + offset;
                if !statement::is_item(line) || is_closed(line) {
                    continue;
                }
                let step = step_of(&text[start..entry.range.end]);
                if self.0.get(&step).is_some_and(|(date, name)| (*date, name) >= (entry.date, &entry.order)) {
                    let (topics, edits) = ticks.entry(step).or_default();
                    topics.extend((!entry.title.is_empty()).then(|| entry.title.clone()));
                    edits.push(tick_on(line, start));
                }
            }
        }
        // Of the same words under two topics, nothing tells which was done.
        let sure = ticks.into_values().filter(|(topics, _)| topics.len() <= 1);
        lines::splice(text, sure.flat_map(|(_, edits)| edits).collect())
    }
}

/// The edit that ticks the item whose first line starts at `start`.
fn tick_on(line: &str, start: usize) -> (Range<usize>, String) {
    let said_at = line.trim_end().len() - statement::content(line).len();
    let box_at = line[..said_at].find('[').unwrap_or(said_at);
    (start + box_at..start + said_at, "[x] ".to_owned())
}

fn step_of(item: &str) -> String {
    statement::step(&extract::opening(item))
}

pub fn is_open_section(heading: &str) -> bool {
    [STEPS, QUESTIONS].iter().any(|own| own.eq_ignore_ascii_case(heading))
}

/// Whether an item is ticked or struck out, and nothing in it is still open.
pub fn is_closed(item: &str) -> bool {
    let first = item.trim_start_matches(|c: char| "-*+.) \t".contains(c) || c.is_ascii_digit());
    let is_ticked = ["[x]", "[X]", "[-]"].iter().any(|mark| first.starts_with(mark));
    (is_ticked || statement::is_superseded(&extract::opening(item))) && !statement::has_open_box(item)
}

fn identity(item: &str) -> String {
    item.lines().map(statement::essence).filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ")
}

/// The open items that a project's index and backlog have, and those that they are about to get.
pub struct Listed {
    /// By topic and identity: the newest entry with that item.
    filed: HashMap<(String, String), Copy>,
    /// The lines outside any entry, which are a person's own.
    own_lines: HashSet<String>,
}

struct Copy {
    turn: Turn,
    has_checkbox: bool,
}

impl Listed {
    pub fn in_notes(texts: [&str; 2]) -> Self {
        let mut listed = Self { filed: HashMap::new(), own_lines: HashSet::new() };
        for text in texts {
            let entries = filed::entries(text);
            let (own, _) = filed::take(text, &entries, |entry, item| {
                if is_open_section(&entry.section) {
                    listed.note(&entry.title, &text[item.clone()], (entry.date, entry.order.clone()));
                }
                true
            });
            listed.own_lines.extend(own.lines().filter(|line| !is_closed(line)).map(statement::essence));
        }
        listed
    }

    fn note(&mut self, topic: &str, item: &str, turn: Turn) {
        let key = (topic.to_owned(), identity(item));
        if self.filed.get(&key).is_none_or(|known| known.turn < turn) {
            self.filed.insert(key, Copy { turn, has_checkbox: statement::has_open_box(item) });
        }
    }

    /// The session's entries for those of its open items that are news, or that it says again.
    pub fn entries(&mut self, session: &Session, mut pieces: Vec<Piece>, words: &Vocabulary) -> String {
        let turn = (session.date, paths::in_order(&session.path));
        for piece in &mut pieces {
            // Under such a heading, a to-do would pass for part of a checklist.
            piece.title.take_if(|title| words.heading(&format!("0 - {title}")) == Some(Role::Checklist));
        }
        let topic = |piece: &Piece| piece.title.clone().unwrap_or_default();
        pieces.retain(|piece| {
            let own = identity(&piece.text);
            // A task does not give way to a plain line with its words.
            let replaces = |copy: &Copy| {
                let is_same_session = copy.turn.0 == turn.0 && turn.1.starts_with(&copy.turn.1);
                copy.turn < turn
                    && !is_same_session
                    && (statement::has_open_box(&piece.text) || !copy.has_checkbox)
            };
            !self.own_lines.contains(&own) && self.filed.get(&(topic(piece), own)).is_none_or(replaces)
        });
        pieces.sort_by_key(|piece| piece.title.is_some());
        for piece in &pieces {
            self.note(&topic(piece), &piece.text, turn.clone());
        }
        let entry = |run: &[Piece]| {
            let origin = filed::Origin { title: run[0].title.as_deref(), ..session.origin() };
            format!("\n{}", filed::as_entry(&origin, run))
        };
        pieces.chunk_by(|a, b| a.title == b.title).map(entry).collect()
    }

    /// `text` without the open items that a later entry has word for word.
    pub fn without_older_copies(&self, text: &str) -> String {
        let is_older = |entry: &Entry, item: &Range<usize>| {
            let item = &text[item.clone()];
            let is_newer = |copy: &Copy| {
                (copy.turn.0, &copy.turn.1) > (entry.date, &entry.order)
                    && (copy.has_checkbox || !statement::has_open_box(item))
            };
            is_open_section(&entry.section)
                && !is_closed(item)
                && self.filed.get(&(entry.title.clone(), identity(item))).is_some_and(is_newer)
        };
        filed::take(text, &filed::entries(text), is_older).0
    }
}

pub fn section_for(kind: Kind) -> &'static str {
    if kind == Kind::Question { QUESTIONS } else { STEPS }
}

//! A project's `_index.md`, which stays short: the newest sessions, a line each, and the current
//! open items. What leaves it goes to the backlog or the history, and is never dropped.

use crate::commands::edit;
use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};
use std::ops::Range;

use spren_protocol::command::{Expected, Write};
use spren_protocol::{Command, Result};

use super::extract::Kind;
use super::filed::{self, Entry};
use super::open_items::{self, Finished, Listed};
use super::project::{OwnNote, Project};
use super::run_step;
use super::session::Session;
use crate::commands::relocate;
use crate::commands::templates::{self, Filling};
use crate::note::section::append_creating;
use crate::note::{Note, dates, fold, lines, link, statement};
use crate::store::{Version, paths};
use crate::systems::ALL;
use crate::systems::working_memory::KEY_ENTITIES;
use crate::vault::Draft;

pub const SESSIONS: &str = "Recent Focus";
const SEE_ALSO: &str = "See Also";
const DONE: &str = "Done";
const EARLIER_SESSIONS: &str = "Earlier Sessions";

const MAX_SESSIONS: usize = 10;
const MAX_ENTITIES: usize = 20;
const MAX_OPEN_LINES: usize = 55;
const MAX_OPEN_BYTES: usize = 4000;
/// The lines of an entry that are not its items.
const HEADER_LINES: usize = 4;

/// The index with the two notes that take what it has no room for, as they are being changed.
pub struct ProjectIndex<'p> {
    project: &'p Project,
    index: String,
    backlog: String,
    history: String,
}

impl<'p> ProjectIndex<'p> {
    pub fn open(draft: &mut Draft<'_>, project: &'p Project) -> Result<Self> {
        let mut own = |note: OwnNote| match draft.exists(&project.path(note))? {
            true => super::note_to_add_to(draft, &project.path(note)),
            false => Ok(project.blank(draft, note)),
        };
        let backlog = own(OwnNote::Backlog)?;
        let history = own(OwnNote::History)?;
        let index = if draft.exists(&project.index_path())? {
            super::note_to_add_to(draft, &project.index_path())?
        } else {
            let filling = Filling { title: project.name(), project: project.name(), ..Filling::default() };
            templates::render(draft, ALL, "project-index", &filling)?
        };
        Ok(Self { project, index, backlog, history })
    }

    pub fn add_sessions(&mut self, sessions: &[Session]) -> Result<()> {
        let line = |session: &Session| match session.origin().title {
            Some(title) => format!("- {}: {title} ({})\n", session.date, session.link),
            None => format!("- {}: {}\n", session.date, session.link),
        };
        let listed: HashSet<&str> = self.index.lines().chain(self.history.lines()).collect();
        let new: String =
            sessions.iter().map(line).filter(|line| !listed.contains(line.trim_end())).collect();
        add(&mut self.index, SESSIONS, &new)
    }

    pub fn add_open_items(&mut self, draft: &Draft<'_>, sessions: &[Session]) -> Result<()> {
        let path = self.project.index_path();
        let mut listed = Listed::in_notes([&self.index, &self.backlog]);
        for kind in [Kind::Step, Kind::Question] {
            let mut entries = String::new();
            for session in sessions {
                let pieces = session.found.pieces.iter().filter(|piece| piece.kind == kind);
                let pieces = pieces.map(|piece| session.transplant(draft, piece, &path)).collect();
                entries.push_str(&listed.entries(session, pieces, &draft.settings.compaction.words));
            }
            add(&mut self.index, open_items::section_for(kind), &entries)?;
        }
        let archive = format!("{}/archive/sessions", self.project.folder);
        let finished = Finished::by(sessions, draft.graph.within(&archive));
        for text in [&mut self.index, &mut self.backlog] {
            *text = finished.tick(&listed.without_older_copies(text));
        }
        Ok(())
    }

    pub fn add_entities(&mut self, draft: &Draft<'_>, entities: &BTreeSet<String>) -> Result<()> {
        let room = MAX_ENTITIES.saturating_sub(self.lines_in(KEY_ENTITIES).len());
        let links: String =
            self.links_to_unlisted(draft, entities.iter().cloned()).into_iter().take(room).collect();
        add(&mut self.index, KEY_ENTITIES, &links)
    }

    /// Moves out what the index has no room for.
    pub fn trim(&mut self, draft: &Draft<'_>) -> Result<()> {
        let is_open_item = |entry: &Entry| open_items::is_open_section(&entry.section);
        let done = self.take(|entry, item| is_open_item(entry) && open_items::is_closed(item));
        self.add_to_history(draft, DONE, &done)?;
        // In the archive, a task would be out of sight.
        let focus = self.take(|entry, item| entry.section == SESSIONS && !statement::has_open_box(item));
        self.add_to_history(draft, SESSIONS, &focus)?;
        let tasks = self.take(|entry, _| entry.section == SESSIONS);
        add(&mut self.backlog, open_items::STEPS, &tasks)?;

        let entries = filed::entries(&self.index);
        let staying = current_items(&self.index, &entries);
        let (index, older) = filed::take(&self.index, &entries, |entry, item| {
            is_open_item(entry) && !staying.contains(&item.start)
        });
        for section in [open_items::STEPS, open_items::QUESTIONS] {
            let own = older.iter().filter(|(entry, _)| entry.section.eq_ignore_ascii_case(section));
            add(&mut self.backlog, section, &own.flat_map(|(_, text)| ["\n", text]).collect::<String>())?;
        }
        self.index = index;

        let mut sessions = self.lines_in(SESSIONS);
        sessions.retain(|line| is_session_line(&self.index[line.clone()]));
        sessions.sort_by_key(|line| dates::iso(&self.index[line.start + 2..]));
        sessions.truncate(sessions.len().saturating_sub(MAX_SESSIONS));
        self.move_to_history(draft, sessions, EARLIER_SESSIONS)
    }

    /// For an index in which every link that a session had became an entity.
    pub fn trim_entities(&mut self, draft: &Draft<'_>) -> Result<()> {
        let mut links = self.lines_in(KEY_ENTITIES);
        links.retain(|line| link::strip_links(statement::content(&self.index[line.clone()])).is_empty());
        self.move_to_history(draft, links.into_iter().skip(MAX_ENTITIES).collect(), KEY_ENTITIES)
    }

    pub fn index_length(&self) -> usize {
        self.index.len()
    }

    pub fn save(mut self, draft: &mut Draft<'_>) -> Result<Vec<Command>> {
        let mut steps = Vec::new();
        for (note, text) in [(OwnNote::Backlog, &self.backlog), (OwnNote::History, &self.history)] {
            if *text != self.project.blank(draft, note) {
                steps.extend(write(draft, &self.project.path(note), text)?);
            }
        }
        let mut own_notes = Vec::new();
        for path in OwnNote::ALL.map(|note| self.project.path(note)) {
            if draft.exists(&path)? {
                own_notes.push(path);
            }
        }
        let links = self.links_to_unlisted(draft, own_notes.into_iter()).concat();
        add(&mut self.index, SEE_ALSO, &links)?;
        steps.extend(write(draft, &self.project.index_path(), &self.index)?);
        Ok(steps)
    }

    /// Takes the filed items that `is_taken` accepts out of the index, each under its entry's heading.
    fn take(&mut self, is_taken: impl Fn(&Entry, &str) -> bool) -> String {
        let entries = filed::entries(&self.index);
        let (index, taken) =
            filed::take(&self.index, &entries, |entry, item| is_taken(entry, &self.index[item.clone()]));
        self.index = index;
        taken.iter().flat_map(|(_, text)| ["\n", text]).collect()
    }

    /// The outermost items of a section of the index.
    fn lines_in(&self, name: &str) -> Vec<Range<usize>> {
        let note = Note::parse(&self.index);
        let Some(section) = note.sections_called(&self.index, name).into_iter().next() else {
            return Vec::new();
        };
        let items = note
            .items
            .iter()
            .filter(|item| item.parent.is_none() && section.content.contains(&item.range.start));
        items.map(|item| item.range.clone()).collect()
    }

    /// A list item for each of `paths` that the index does not list by itself on a line.
    fn links_to_unlisted(&self, draft: &Draft<'_>, paths: impl Iterator<Item = String>) -> Vec<String> {
        let note = Note::parse(&self.index);
        let entries: Vec<Range<usize>> =
            filed::entries(&self.index).into_iter().map(|entry| entry.range).collect();
        let own_links = note.links.iter().filter(|link| !lines::covers(&entries, link.range.start));
        let listed: HashSet<String> = own_links.map(|link| fold(paths::stem(link.path()))).collect();
        let unlisted = paths.filter(|path| !listed.contains(&fold(paths::stem(path))));
        unlisted
            .map(|path| format!("- {}\n", draft.link_to(&path, &self.project.index_path(), None)))
            .collect()
    }

    fn move_to_history(&mut self, draft: &Draft<'_>, items: Vec<Range<usize>>, section: &str) -> Result<()> {
        let moved: String =
            items.iter().flat_map(|item| [self.index[item.clone()].trim_end(), "\n"]).collect();
        self.index =
            lines::splice(&self.index, items.into_iter().map(|item| (item, String::new())).collect());
        self.add_to_history(draft, section, &moved)
    }

    fn add_to_history(&mut self, draft: &Draft<'_>, section: &str, text: &str) -> Result<()> {
        let history = self.project.path(OwnNote::History);
        let text = relocate::transplant(draft, text, &self.project.index_path(), &history)?;
        add(&mut self.history, section, &text)
    }
}

/// `- DATE: title (link)` or `- DATE: link`
pub fn is_session_line(item: &str) -> bool {
    let is_dated = item
        .strip_prefix("- ")
        .is_some_and(|rest| dates::iso(rest).is_some() && rest[10..].starts_with(": "));
    let item = item.trim_end();
    is_dated
        && !item.contains('\n')
        && ["]]", ".md"].iter().any(|end| item.trim_end_matches(')').ends_with(end))
}

/// Where the open items start that the index has room for: the newest sessions' first, in their own order.
fn current_items(text: &str, entries: &[Entry]) -> HashSet<usize> {
    let mut open: Vec<&Entry> =
        entries.iter().filter(|entry| open_items::is_open_section(&entry.section)).collect();
    open.sort_by_key(|entry| Reverse((entry.date, &entry.order)));
    let mut current = HashSet::new();
    let mut line_count = 0;
    let mut byte_count = 0;
    for entry in open {
        // One that would take half of the room is read in the backlog.
        for (nth, item) in entry.items.iter().filter(|item| item.len() <= MAX_OPEN_BYTES / 2).enumerate() {
            if nth == 0 {
                line_count += HEADER_LINES;
                byte_count += entry.items[0].start - entry.range.start;
            }
            line_count += text[item.clone()].trim_end().lines().count();
            byte_count += item.len();
            if line_count > MAX_OPEN_LINES || byte_count > MAX_OPEN_BYTES {
                return current;
            }
            current.insert(item.start);
        }
    }
    current
}

/// Adds to the first section of that name, which is made if there is none.
fn add(text: &mut String, section: &str, addition: &str) -> Result<()> {
    if !addition.trim().is_empty() {
        let first = Note::parse(text).sections_called(text, section).first().map(|own| own.content.clone());
        *text = match first {
            Some(content) => crate::note::section::append(text, content, addition),
            None => append_creating(text, section, addition)?,
        };
    }
    Ok(())
}

fn write(draft: &mut Draft<'_>, path: &str, content: &str) -> Result<Vec<Command>> {
    if draft.text(path)?.as_deref() == Some(content) {
        return Ok(Vec::new());
    }
    let base = draft.original(&draft.place(path))?.map(|bytes| Version::of(bytes).to_string());
    let write = Write {
        path: path.to_owned(),
        content: content.to_owned(),
        create: !draft.exists(path)?,
        expected: Expected { base, if_updated: None },
    };
    Ok(vec![run_step(draft, edit::write, write)?])
}

//! Where the last sessions left off, and what they decided.

use std::cmp::Reverse;

use jiff::civil::Date;
use spren_protocol::Result;

use crate::clock;
use crate::commands::context::Line;
use crate::commands::context::statements::brief;
use crate::commands::idle::Ticks;
use crate::index::sessions;
use crate::index::sessions::day_of;
use crate::index::{Document, tasks};
use crate::note::roles::Role;
use crate::note::wording::word_count;
use crate::note::{CONFLICT_MARKERS, Note, link, outline, statement};
use crate::recall::is_visible;
use crate::store::paths;
use crate::systems::working_memory::compaction::extract::{self, Form, Kind, Piece};
use crate::systems::working_memory::compaction::{filed, open_items, session};
use crate::vault::View;

const SESSIONS: usize = 3;
const DECISIONS: usize = 6;
const OPEN_ITEMS: usize = 8;
/// A daily log is a session for this long.
const LOG_DAYS: i64 = 14;

#[derive(Default)]
pub struct Recent<'a> {
    /// The newest first.
    pub notes: Vec<&'a Document>,
    pub titles: Vec<Line>,
    pub open: Vec<Line>,
    pub decided: Vec<Line>,
}

/// An open item, with the note that has it now.
struct Open<'a> {
    date: Date,
    note: &'a Document,
    said: String,
}

pub fn recent<'a>(view: &View<'a>, index: Option<&'a Document>) -> Result<Recent<'a>> {
    let mut recent = Recent { notes: last_sessions(view), ..Recent::default() };
    let mut open = index.map(|index| filed_open_items(view, index)).transpose()?.unwrap_or_default();
    for &note in &recent.notes {
        let date = day_of(note);
        let text = view.index.redacted_text_at(&note.path)?;
        let found = extract::findings(&text, &view.settings.compaction.words);
        open.retain(|own| own.date >= date || !found.finished.iter().any(|done| is_done_by(&own.said, done)));
        let mut decisions: Vec<&Piece> =
            found.pieces.iter().filter(|piece| piece.kind == Kind::Decision).collect();
        if note.archived && note.is_note() {
            keep_standing(view, note, &mut decisions)?;
        } else {
            let own = found.pieces.iter().filter(|piece| piece.kind.is_open() && piece.form == Form::Item);
            open.extend(
                own.filter_map(|piece| Some(Open { date, note, said: item_statement(&piece.text)? })),
            );
        }
        let decisions = decisions
            .into_iter()
            .filter_map(|piece| brief(&statement::without_filing(&decision_statement(view, piece)?)));
        recent.decided.extend(decisions.map(|said| Line::labelled(&note.path, format!("{date}: "), said)));
        let summary = if recent.titles.is_empty() { found.summary.as_deref().and_then(brief) } else { None };
        recent.titles.extend(title_line(view, note, summary));
    }
    let ticks = Ticks::of(view, open.iter().map(|own| own.said.clone()));
    open.retain(|own| !ticks.closes(own.note, &own.said, own.date));
    open.sort_by_key(|own| Reverse(own.date));
    let lines =
        open.iter().filter_map(|own| Some(Line::labelled(&own.note.path, "open: ", brief(&own.said)?)));
    recent.open = lines.take(OPEN_ITEMS).collect();
    recent.decided.truncate(DECISIONS);
    Ok(recent)
}

/// The requester's project's, and those of no project.
fn last_sessions<'a>(view: &View<'a>) -> Vec<&'a Document> {
    let is_recent_log = |note: &Document| {
        let age = || note.date.map(|day| clock::days_between(day, view.today()));
        note.is_daily() && age().is_some_and(|age| (0..=LOG_DAYS).contains(&age))
    };
    let is_wanted = |note: &&Document| {
        if !note.is_note() {
            return sessions::is_other_tools_session(note) && is_visible(note, view.requester);
        }
        (sessions::is_session(note, view.settings) || is_recent_log(note))
            && (note.project.is_none() || note.belongs_to(&view.requester.project))
            && (tasks::is_live(note, view.settings) || (note.archived && note.project.is_some()))
            && !note.has_flaw(CONFLICT_MARKERS)
            && !note.is_excluded(view.settings)
    };
    let mut notes: Vec<&Document> =
        sessions::candidates(view.graph, view.settings).into_iter().filter(is_wanted).collect();
    // Compaction changes the time of what it archives.
    notes.sort_by_cached_key(|note| {
        Reverse((day_of(note), (!note.archived).then(|| note.stamp.modified()), paths::in_order(&note.path)))
    });
    notes.truncate(SESSIONS);
    notes
}

/// What a session was about, unless its name is all that there is to tell.
fn title_line(view: &View<'_>, note: &Document, summary: Option<String>) -> Option<Line> {
    let is_telling =
        |title: &String| word_count(title) >= 2 && !title.eq_ignore_ascii_case(&view.requester.project);
    let said = match (session::title_of(note).filter(is_telling), summary) {
        (Some(title), Some(summary)) if session::adds_to_name(&title, &note.path) => {
            format!("{title}. {summary}")
        }
        (title, summary) => summary.or(title)?,
    };
    Some(Line::labelled(&note.path, format!("{}: ", day_of(note)), said))
}

fn is_done_by(open: &str, finished: &str) -> bool {
    statement::steps_done_by(finished).any(|step| step == statement::step(open))
}

/// An archived session's open items have moved to the project's index.
fn filed_open_items<'a>(view: &View<'a>, index: &'a Document) -> Result<Vec<Open<'a>>> {
    let text = view.index.redacted_text_at(&index.path)?;
    let mut entries = filed::entries(&text);
    entries.retain(|entry| open_items::is_open_section(&entry.section));
    entries.sort_by(|a, b| (b.date, &b.order).cmp(&(a.date, &a.order)));
    let is_checklist = |entry: &filed::Entry| {
        let heading = text[entry.range.clone()].lines().next().unwrap_or_default();
        view.settings.compaction.words.heading(heading) == Some(Role::Checklist)
    };
    let is_metadata = |said: &String| {
        let role =
            outline::lead_in(said).and_then(|(label, _)| view.settings.compaction.words.exactly(label));
        matches!(role, Some(Role::Inventory | Role::Status))
    };
    let mut open = Vec::new();
    for entry in entries.iter().filter(|entry| !is_checklist(entry)) {
        let items =
            entry.items.iter().map(|item| &text[item.clone()]).filter(|item| !open_items::is_closed(item));
        open.extend(items.filter_map(item_statement).filter(|said| !is_metadata(said)).map(|said| Open {
            date: entry.date,
            note: index,
            said,
        }));
        if open.len() > OPEN_ITEMS * 4 {
            break;
        }
    }
    Ok(open)
}

/// A decision that has been struck out or removed where it was filed no longer stands.
fn keep_standing(view: &View<'_>, session: &Document, decisions: &mut Vec<&Piece>) -> Result<()> {
    if decisions.is_empty() {
        return Ok(());
    }
    let mut homes = Vec::new();
    for path in view.graph.incoming(&session.path) {
        if view.graph.get(path).is_some_and(|note| !note.archived && !note.is_kind("gotchas")) {
            homes.extend(view.index.text_at(path)?.map(|text| link::display(&text)));
        }
    }
    decisions.retain(|piece| {
        // Where it is filed, a link may be spelled otherwise, or be only its words.
        let first = link::display(&statement::without_filing(piece.text.lines().next().unwrap_or_default()));
        homes.iter().any(|text| text.match_indices(&first).any(|(at, _)| !text[..at].ends_with("~~")))
    });
    Ok(())
}

/// An item's own words, and if they only lead up to a list, that list.
fn item_statement(item: &str) -> Option<String> {
    if item.starts_with(['|', '#', '`', '~']) {
        return None;
    }
    let opening = extract::opening(item);
    let nested: Vec<&str> =
        item.lines().skip(1).filter(|line| statement::is_item(line)).map(statement::content).collect();
    let leads_up = opening.trim_end_matches('*').ends_with([':', '：']) || word_count(&opening) < 3;
    match nested.is_empty() {
        true if leads_up && opening.ends_with([':', '：']) => None,
        false if leads_up => {
            Some(format!("{}: {}", opening.trim_end_matches([':', '：']), nested.join("; ")))
        }
        _ => Some(opening),
    }
}

/// For a section: its title, with the line that says what was decided, or else its first.
fn decision_statement(view: &View<'_>, piece: &Piece) -> Option<String> {
    match piece.form {
        Form::Item => item_statement(&piece.text),
        Form::Row => None,
        Form::Section => {
            let note = Note::parse(&piece.text);
            let blocks = note.outline(&piece.text);
            let is_prose =
                |block: &&outline::Block<'_>| block.is_item() || block.shape == outline::Shape::Paragraph;
            let verdict = blocks
                .iter()
                .find(|block| block.role(&view.settings.compaction.words) == Some(Role::Decision));
            let block = verdict.filter(is_prose).or_else(|| blocks.iter().find(is_prose))?;
            let said = item_statement(&piece.text[block.range.clone()])?;
            Some(piece.title.as_ref().map_or(said.clone(), |title| format!("{title}: {said}")))
        }
    }
}

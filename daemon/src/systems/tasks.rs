//! `task add`, `task done` and `snooze`.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::command::{Layout, Snooze, TaskAdd};
use spren_protocol::{Error, Result};

use super::create::{self, Filling};
use super::{require_text, second_brain};
use crate::clock;
use crate::index::tasks;
use crate::note::statement;
use crate::note::task::Syntax;
use crate::note::task_edit::{self, NewTask};
use crate::note::{Note, one_line, section};
use crate::store::Record;
use crate::vault::{Draft, ages};

pub const INBOX: &str = "Tasks/tasks-inbox.md";

/// Kept under an item's lineage, so that it follows the item when that moves.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Snoozed {
    pub until: Timestamp,
}

impl Record for Snoozed {
    const KIND: &str = "snooze";
}

/// The vault's task inbox, wherever it has been moved to.
pub fn inbox(draft: &Draft<'_>) -> String {
    let moved = || {
        draft
            .graph
            .notes()
            .find(|note| note.is_kind("tasks-inbox") && tasks::is_live(note, draft.settings))
            .map(|note| note.path.to_string())
    };
    draft
        .resolve(INBOX, "")
        .map(|found| found.path.to_owned())
        .or_else(moved)
        .unwrap_or_else(|| draft.respell(INBOX))
}

pub fn add(draft: &mut Draft<'_>, add: &TaskAdd) -> Result<()> {
    let mut words = one_line(require_text("task", statement::content(&add.text))?);
    let filter = &draft.settings.tasks.global_filter;
    if !words.contains(filter) {
        words = format!("{filter} {words}");
    }
    let path = inbox(draft);
    let text = match draft.text(&path)? {
        Some(text) => text,
        None => create::render(draft, "tasks-inbox", &Filling::default())?,
    };
    let due = add
        .due
        .as_deref()
        .map(|due| create::day(draft, due).map_err(|error| error.about("--due")))
        .transpose()?;
    let links = create::links_to(draft, &add.links, &path);
    let note = Note::parse(&text);
    let is_skill_made =
        || draft.settings.layout == Layout::SecondBrain && second_brain::Dialect::of(draft).is_skill;
    let syntax = task_edit::usual_syntax(&text, &note)
        .unwrap_or_else(|| if is_skill_made() { Syntax::Indented } else { Syntax::Emoji });
    let line = NewTask { text: &words, links: &links, due, priority: add.priority, created: draft.today() }
        .write(syntax);
    let active = note
        .sections_called(&text, "Active Tasks")
        .first()
        .map_or(note.body_start..text.len(), |section| section.content.clone());
    let edited = section::append(&text, active.clone(), &line);
    draft.author(&path, &edited)?;

    let before = note.tasks.iter().filter(|task| task.marker < active.end).count();
    let added = tasks::with_ids(&path, &Note::parse(&edited).tasks).nth(before).map(|(id, _)| id);
    draft.detail(
        "id",
        added.ok_or_else(|| {
            Error::refused(
                format!("a task cannot be added to {path}"),
                "close the code block or comment that is left open in it",
            )
        })?,
    );
    draft.describe(format!("add the task \"{words}\" to {path}"), &path);
    Ok(())
}

pub fn done(draft: &mut Draft<'_>, id: &str) -> Result<()> {
    let path = note_of(draft, id)?;
    let text = draft.note(&path)?;
    let note = Note::parse(&text);
    let (_, task) =
        tasks::with_ids(&path, &note.tasks).find(|(own, _)| own == id).ok_or_else(|| unknown(id))?;
    if !draft.settings.tasks.is_open(task) {
        draft.describe(format!("\"{}\" is already closed", task.text), &path);
        return Ok(());
    }
    draft.describe(format!("complete \"{}\" in {path}", task.text), &path);
    draft.author(&path, &task_edit::complete(&text, &note, task, draft.today())?)
}

pub fn snooze(draft: &mut Draft<'_>, snooze: &Snooze) -> Result<()> {
    let path = note_of(draft, &snooze.id)?;
    let lineage = draft
        .vault
        .ages()
        .get(&path, &snooze.id)
        .map(|age| age.lineage.clone())
        .ok_or_else(|| unknown(&snooze.id))?;
    let until = clock::days_after(draft.now.timestamp(), snooze.days.min(36_500));
    draft.describe(format!("snooze {} in {path} until {}", snooze.id, clock::local(until).date()), &path);
    draft.exists(&path)?;
    draft.set_record(&lineage, Some(&Snoozed { until }))
}

/// The note that has the task or is the project with this id.
fn note_of(draft: &Draft<'_>, id: &str) -> Result<String> {
    let has_it = draft.graph.notes().find(|note| {
        (note.is_project() && ages::project_id(&note.path) == id)
            || tasks::with_ids(&note.path, &note.tasks).any(|(own, _)| own == id)
    });
    has_it.map(|note| note.path.to_string()).ok_or_else(|| unknown(id))
}

fn unknown(id: &str) -> Error {
    Error::not_found(
        format!("no open task has the id `{id}`"),
        "`spren tasks` lists them; an id changes when its task is edited or moved",
    )
}

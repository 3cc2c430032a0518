//! `tasks`, `task add`, `task done` and `snooze`.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::command::{Snooze, TaskAdd, TaskDone, Tasks};
use spren_protocol::reply::{Task, TaskAdded, TaskList};
use spren_protocol::{Error, Result};

use super::templates::{self, Filling};
use super::{Systems, create, require_text};
use crate::clock;
use crate::index::tasks;
use crate::note::statement;
use crate::note::task::Syntax;
use crate::note::task_edit::{self, NewTask};
use crate::note::{Note, one_line, section};
use crate::store::{Record, paths};
use crate::vault::{Draft, View, ages};

pub const INBOX: &str = "Tasks/tasks-inbox.md";

/// Kept under an item's lineage, so that it follows the item when that moves.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Snoozed {
    pub until: Timestamp,
}

impl Record for Snoozed {
    const KIND: &str = "snooze";
}

pub fn list(view: &View<'_>, request: &Tasks) -> Result<TaskList> {
    let listed = match request.all {
        true => tasks::list(view.graph, view.settings, |note| !paths::is_sync_copy(&note.path)),
        false => tasks::open(view.graph, view.settings),
    };
    let task = |listed: tasks::Listed<'_>| Task {
        id: listed.id,
        path: listed.document.path.to_string(),
        line: listed.task.line,
        text: listed.task.text.clone(),
        status: listed.status,
        due: listed.task.due.map(|due| due.to_string()),
        priority: listed.task.priority,
    };
    Ok(TaskList { tasks: listed.into_iter().map(task).collect() })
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

pub fn add(draft: &mut Draft<'_>, systems: Systems, add: &TaskAdd) -> Result<TaskAdded> {
    let mut words = one_line(require_text("task", statement::content(&add.text))?);
    let filter = &draft.settings.tasks.global_filter;
    if !words.contains(filter) {
        words = format!("{filter} {words}");
    }
    let path = inbox(draft);
    let text = match draft.text(&path)? {
        Some(text) => text,
        None => templates::render(draft, systems, "tasks-inbox", &Filling::default())?,
    };
    let due = add
        .due
        .as_deref()
        .map(|due| create::day(draft, due).map_err(|error| error.about("--due")))
        .transpose()?;
    let links = create::links_to(draft, &add.links, &path);
    let note = Note::parse(&text);
    let syntax = task_edit::usual_syntax(&text, &note)
        .or_else(|| systems.iter().find_map(|system| system.task_syntax(draft)))
        .unwrap_or(Syntax::Emoji);
    let links_key = draft.settings.conventions.path_keys.first().unwrap_or(&"links");
    let line = NewTask {
        text: &words,
        links: &links,
        links_key,
        due,
        priority: add.priority,
        created: draft.today(),
    }
    .write(syntax);
    let active = note
        .sections_called(&text, "Active Tasks")
        .first()
        .map_or(note.body_start..text.len(), |section| section.content.clone());
    let edited = section::append(&text, active.clone(), &line);
    draft.write_note(&path, &edited)?;

    let before = note.tasks.iter().filter(|task| task.marker < active.end).count();
    let added = tasks::with_ids(&path, &Note::parse(&edited).tasks).nth(before).map(|(id, _)| id);
    let id = added.ok_or_else(|| {
        Error::refused(
            format!("a task cannot be added to {path}"),
            "close the code block or comment that is left open in it",
        )
    })?;
    draft.describe(format!("add the task \"{words}\" to {path}"), &path);
    Ok(TaskAdded { id })
}

pub fn done(draft: &mut Draft<'_>, TaskDone { id }: &TaskDone) -> Result<()> {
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
    draft.write_note(&path, &task_edit::complete(&text, &note, task, draft.today())?)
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
    // The reply gives the version of a note that was read.
    draft.text(&path)?;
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

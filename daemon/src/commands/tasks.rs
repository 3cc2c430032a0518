//! `tasks`, `task add`, `task done` and `snooze`.

use jiff::Timestamp;
use jiff::civil::Date;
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
use crate::note::{self, Note, fold, is_unspaced, lines, one_line, section};
use crate::settings::Globs;
use crate::store::{Record, paths};
use crate::vault::{Draft, View, ages};

const ACTIVE: &str = "Active Tasks";
/// The headings for tasks that are done. A remark in brackets may follow.
const COMPLETED: [&str; 4] = ["Completed", "Completed Tasks", "Done", "Done Tasks"];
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
    let mut listed = match request.all {
        true => tasks::list(view.index, view.settings, |note| !paths::is_sync_copy(&note.path)),
        false => tasks::open(view.index, view.settings),
    };
    let due = request
        .due
        .as_deref()
        .map(|due| create::day(view, due).map_err(|error| error.about("due")))
        .transpose()?;
    let folder = request.path.clone().map(|glob| Globs::try_from(vec![glob])).transpose();
    let folder =
        folder.map_err(|cause| Error::invalid(cause.to_string(), "write --path like `Projects/**`"))?;
    let words = request.words.join(" ");
    listed.retain(|own| {
        has_words(&own.task.text, &words)
            && due.is_none_or(|last| own.task.due.is_some_and(|due| due <= last))
            && folder.as_ref().is_none_or(|folder| folder.matches(&own.document.path))
    });
    listed.sort_by_key(|own| place_in_list(own, view.today()));
    let more = request.limit.and_then(|limit| listed.len().checked_sub(limit)).filter(|more| *more > 0);
    listed.truncate(request.limit.unwrap_or(usize::MAX));
    let task = |listed: tasks::Listed<'_>| Task {
        id: listed.id,
        path: listed.document.path.to_string(),
        line: listed.task.line,
        text: listed.task.text.clone(),
        status: listed.status,
        due: listed.task.due.map(|due| due.to_string()),
        priority: listed.task.priority,
    };
    Ok(TaskList { tasks: listed.into_iter().map(task).collect(), more })
}

fn has_words(task: &str, words: &str) -> bool {
    let said = fold(task);
    fold(words).split_whitespace().all(|word| said.contains(word))
}

/// Like [`has_words`], where `call` is not in `recall`, nor `12` in `123`.
fn has_whole_words(task: &str, words: &str) -> bool {
    let said = fold(task);
    let is_in_word = |character: char| character.is_alphanumeric() && !is_unspaced(character);
    let stands_apart = |(at, word): (usize, &str)| {
        let joins_before = said[..at].ends_with(is_in_word) && word.starts_with(is_in_word);
        let joins_after = said[at + word.len()..].starts_with(is_in_word) && word.ends_with(is_in_word);
        !joins_before && !joins_after
    };
    !words.trim().is_empty()
        && fold(words).split_whitespace().all(|word| said.match_indices(word).any(stands_apart))
}

/// What is due within a week comes first, by date, and then the rest by priority.
fn place_in_list(own: &tasks::Listed<'_>, today: Date) -> impl Ord + use<> {
    let soon = own.task.due.filter(|due| clock::days_between(today, *due) <= 7);
    (
        !own.status.is_open(),
        soon.unwrap_or(Date::MAX),
        tasks::priority_rank(own.task),
        own.task.due.unwrap_or(Date::MAX),
    )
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
        .unwrap_or_else(|| draft.place_for(INBOX, "tasks-inbox", paths::stem(INBOX)))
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
        None => templates::render(
            draft,
            systems,
            "tasks-inbox",
            &Filling { is_skeleton: true, ..Filling::default() },
        )?,
    };
    let due = add
        .due
        .as_deref()
        .map(|due| create::day(draft, due).map_err(|error| error.about("due")))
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
        .sections_called(&text, ACTIVE)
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
    let (path, id) = match note_of(draft, id) {
        Ok(path) => (path, id.clone()),
        Err(_) => open_task_with(draft, id)?,
    };
    let id = &id;
    let text = draft.note(&path)?;
    let note = Note::parse(&text);
    let (_, task) =
        tasks::with_ids(&path, &note.tasks).find(|(own, _)| own == id).ok_or_else(|| unknown(id))?;
    if !draft.settings.tasks.is_open(task) {
        draft.describe(format!("\"{}\" is already closed", task.text), &path);
        return Ok(());
    }
    draft.describe(format!("complete \"{}\" in {path}", task.text), &path);
    let ticked = task_edit::complete(&text, &note, task, draft.today())?;
    let after = Note::parse(&ticked);
    // A successor goes above the task, so the task is the last of the lines that are new.
    let nth = note.tasks.iter().position(|own| own.marker == task.marker).unwrap_or_default()
        + after.tasks.len()
        - note.tasks.len();
    let cleared = clear_away(draft, &ticked, &after, nth)?;
    draft.write_note(&path, &cleared)
}

/// Removes the `nth` task if it asks for that, or moves it from the active tasks to the completed ones.
fn clear_away(draft: &mut Draft<'_>, text: &str, note: &Note, nth: usize) -> Result<String> {
    let found = note
        .tasks
        .get(nth)
        .and_then(|task| Some((task, note.items.iter().find(|item| item.line == task.line)?)));
    let Some((task, item)) = found else { return Ok(text.to_owned()) };
    let range = item.range.start..item.range.end.min(text.len());
    if task_edit::deletes_itself(text, task) {
        if task_edit::own_lines(text, task) == range {
            return Ok(lines::replace(text, range, ""));
        }
        draft.reply.warnings.push("the task is ticked but not deleted, as it has lines under it".to_owned());
    }
    let is_active = note
        .headings_above(task.marker)
        .last()
        .is_some_and(|heading| section::is_same_heading(&heading.text, ACTIVE));
    let has_open_part =
        note.tasks.iter().any(|own| range.contains(&own.marker) && draft.settings.tasks.is_open(own));
    if !is_active
        || item.parent.is_some()
        || has_open_part
        || !text[range.clone()].starts_with(['-', '*', '+'])
    {
        return Ok(text.to_owned());
    }
    let rest = lines::replace(text, range.clone(), "");
    let completed = Note::parse(&rest)
        .sections(&rest)
        .find(|own| {
            let name = own.heading.text.split('(').next().unwrap_or_default();
            COMPLETED.iter().any(|completed| section::is_same_heading(name, completed))
        })
        .map(|own| own.content);
    match completed {
        Some(content) => section::Splice::append(&rest, content, &text[range]).apply_checked(),
        None => Ok(text.to_owned()),
    }
}

/// The note and id of the one open task that has these words.
fn open_task_with(draft: &mut Draft<'_>, words: &str) -> Result<(String, String)> {
    let changed = draft.changed_paths();
    let indexed = tasks::open(draft.index, draft.settings);
    let mut found: Vec<(String, String, note::Task)> = indexed
        .into_iter()
        .filter(|own| has_whole_words(&own.task.text, words))
        .map(|own| (own.document.path.to_string(), own.id, own.task.clone()))
        .filter(|(path, ..)| !changed.contains(path))
        .collect();
    // The index has not seen what earlier steps wrote.
    for path in changed.iter().filter(|path| paths::has_extension(path, "md")) {
        let note = Note::parse(&draft.note(path)?);
        let is_meant =
            |task: &note::Task| draft.settings.tasks.is_open(task) && has_whole_words(&task.text, words);
        let meant = tasks::with_ids(path, &note.tasks).filter(|(_, task)| is_meant(task));
        found.extend(meant.map(|(id, task)| (path.clone(), id, task.clone())));
    }
    let is_exact =
        |(.., task): &(_, _, note::Task)| statement::essence(&task.text) == statement::essence(words);
    if found.iter().any(is_exact) {
        found.retain(is_exact);
    }
    match found.as_slice() {
        [(path, id, _)] => Ok((path.clone(), id.clone())),
        [] if words.len() == 8 && words.chars().all(|c| c.is_ascii_hexdigit()) => Err(unknown(words)),
        [] => Err(Error::not_found(
            format!("no open task has the id or the words `{words}`"),
            "`spren tasks` lists them",
        )),
        several => {
            let shown: String = several
                .iter()
                .take(10)
                .map(|(path, id, task)| format!("\n  {id}  {}  ({path}:{})", task.text, task.line))
                .collect();
            Err(Error::invalid(
                format!("{} open tasks have those words:{shown}", several.len()),
                "name one by its id",
            ))
        }
    }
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

//! The vault's tasks, each with its id and its state.

use std::collections::{HashMap, HashSet};

use jiff::civil::Date;
use spren_protocol::reply::{Priority, TaskStatus};

use super::{Document, Index};
use crate::clock;
use crate::note::Task;
use crate::settings::Settings;
use crate::store::{paths, short_id};

pub struct Listed<'a> {
    pub id: String,
    pub document: &'a Document,
    pub task: &'a Task,
    pub status: TaskStatus,
}

/// Whether a note is part of current work: not archived, excluded, a template, or a sync tool's copy.
pub fn is_live(document: &Document, settings: &Settings) -> bool {
    document.is_note()
        && !(document.archived || document.has_placeholders || document.is_kind("template"))
        && !(settings.is_template(&document.path) || paths::is_sync_copy(&document.path))
        && !document.is_excluded(settings)
}

/// Each task of the note at `path` with its id, which comes from its words, not from its line.
pub fn with_ids<'a>(path: &'a str, tasks: &'a [Task]) -> impl Iterator<Item = (String, &'a Task)> {
    let mut twins: HashMap<u64, usize> = HashMap::new();
    tasks.iter().map(move |task| {
        let nth = twins.entry(task.fingerprint).and_modify(|nth| *nth += 1).or_default();
        (short_id(&[path, &format!("{} {nth}", task.fingerprint)]), task)
    })
}

/// The tasks of every note that `include` accepts, by path and line. Those that a sync tool has copied count once.
pub fn list<'a>(
    index: &'a Index,
    settings: &Settings,
    include: impl Fn(&Document) -> bool,
) -> Vec<Listed<'a>> {
    let notes =
        index.graph.notable_notes().filter(|document| !document.tasks.is_empty() && include(document));
    let tasks = notes.flat_map(|document| {
        let original = index.original_of(document).filter(|original| include(original));
        let is_own = move |task: &Task| {
            original.is_none_or(|original| original.tasks.iter().all(|other| other.text != task.text))
        };
        with_ids(&document.path, &document.tasks)
            .filter(move |(_, task)| is_own(task))
            .map(move |(id, task)| (document, id, task))
    });
    let mut listed: Vec<Listed<'a>> = tasks
        .filter_map(|(document, id, task)| {
            Some(Listed { id, document, task, status: settings.tasks.status(task)? })
        })
        .collect();
    let open: HashSet<&str> =
        listed.iter().filter(|own| own.status.is_open()).filter_map(|own| own.task.id.as_deref()).collect();
    for own in &mut listed {
        if own.status.is_open() && own.task.depends_on.iter().any(|id| open.contains(id.as_str())) {
            own.status = TaskStatus::Blocked;
        }
    }
    listed
}

/// The open tasks of current work.
pub fn open<'a>(index: &'a Index, settings: &Settings) -> Vec<Listed<'a>> {
    let mut listed = list(index, settings, |document| is_live(document, settings));
    listed.retain(|own| own.status.is_open());
    listed
}

/// A task that has been overdue for longer is no longer pressing, whatever its date says.
pub const STALE_DAYS: i64 = 30;

/// Sorts the most pressing first: what is due now by priority, then what will be by date, then
/// what has no date, and last what has long been overdue.
pub fn urgency(task: &Task, today: Date) -> impl Ord + use<> {
    let priority = priority_rank(task);
    match task.due.map(|due| clock::days_between(today, due)) {
        Some(days) if days > 0 => (1, days, priority),
        Some(days) if days >= -STALE_DAYS => (0, priority, -days),
        Some(days) => (3, priority, -days),
        None => (2, priority, 0),
    }
}

/// The highest first. A task without one ranks between `Medium` and `Low`.
pub fn priority_rank(task: &Task) -> i64 {
    task.priority.map_or(2 * Priority::Medium as i64 + 1, |level| 2 * level as i64)
}

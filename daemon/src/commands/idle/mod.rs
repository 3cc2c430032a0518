//! Real to-dos and active projects that nobody has touched for too long.

mod copies;
mod digest;

use std::cmp::Reverse;
use std::collections::HashMap;

use jiff::civil::Date;
use spren_protocol::Result;
use spren_protocol::command::ListIdle;
use spren_protocol::reply::{IdleItem, IdleKind, Items, TaskStatus};

pub use copies::Ticks;
pub use digest::{JOB, has_held_digest, is_quiet};

use crate::clock;
use crate::commands::tasks::Snoozed;
use crate::index::{Document, sessions, tasks};
use crate::vault::View;
use crate::vault::ages::{self, Age};

/// For so long after it went idle, an item is news.
const LATELY_DAYS: i64 = 30;

pub struct Idle {
    pub item: IdleItem,
    /// How many days ago it went idle.
    pub since: i64,
    lineage: String,
}

pub fn list(view: &View<'_>, _: &ListIdle) -> Result<Items<IdleItem>> {
    Ok(Items { items: find(view)?.into_iter().map(|idle| idle.item).collect() })
}

/// The oldest first.
pub fn find(view: &View<'_>) -> Result<Vec<Idle>> {
    let today = view.today();
    let settings = view.settings;
    let snoozed: HashMap<String, Snoozed> = view.vault.state.all()?.into_iter().collect();
    let is_snoozed =
        |age: &Age| snoozed.get(&age.lineage).is_some_and(|own| own.until > view.now.timestamp());
    let mut open = tasks::open(view.index, settings);
    open.retain(|open| {
        let is_future = [open.task.start, open.task.scheduled].into_iter().flatten().any(|day| day > today);
        let is_waiting = !matches!(open.status, TaskStatus::Todo | TaskStatus::InProgress);
        !is_future && !is_waiting && open.task.is_todo(&settings.compaction.words)
    });
    let ticks = Ticks::of(view, open.iter().map(|open| open.task.occurrence()));
    let ages = view.vault.ages();
    let mut idle = Vec::new();
    let mut consider = |item: IdleItem, age: &Age, touched: Date, threshold: i64| {
        let idle_days = clock::days_between(touched, today);
        if idle_days >= threshold {
            let item = IdleItem { idle_days, ..item };
            idle.push(Idle { item, since: idle_days - threshold, lineage: age.lineage.clone() });
        }
    };

    for group in copies::grouped(&open) {
        let mut copies: Vec<_> =
            group.iter().filter_map(|own| Some((*own, ages.get(&own.document.path, &own.id)?))).collect();
        copies.retain(|(own, age)| !ticks.closes_task(own, copies::written(own, age)));
        copies.sort_by_key(|(own, age)| (copies::written(own, age), age.touched));
        let first = copies.iter().map(|(_, age)| *age).min_by_key(|age| age.touched);
        // The newest copy is the one that its owner works with.
        let Some(((newest, _), first)) = copies.last().zip(first) else { continue };
        if !copies.iter().any(|(_, age)| is_snoozed(age)) {
            let item = IdleItem {
                id: newest.id.clone(),
                kind: IdleKind::Task,
                path: newest.document.path.to_string(),
                line: newest.task.line,
                text: newest.task.text.clone(),
                idle_days: 0,
            };
            consider(item, first, clock::local(first.touched).date(), settings.idle_task_days());
        }
    }
    for project in
        view.graph.notable_notes().filter(|note| note.is_active_project() && tasks::is_live(note, settings))
    {
        let id = ages::project_id(&project.path);
        let Some(age) = ages.get(&project.path, &id).filter(|age| !is_snoozed(age)) else { continue };
        let touched = clock::local(age.touched).date();
        let touched = last_session(view, project).map_or(touched, |day| day.max(touched));
        let path = project.path.to_string();
        let item = IdleItem {
            id,
            kind: IdleKind::Project,
            path,
            line: 1,
            text: project.title.to_string(),
            idle_days: 0,
        };
        consider(item, age, touched, settings.idle_project_days());
    }
    idle.sort_by_key(|idle| Reverse(idle.item.idle_days));
    Ok(idle)
}

/// The first `most` of those that went idle lately.
fn lately<'a>(idle: impl Iterator<Item = &'a Idle>, most: usize) -> Vec<&'a Idle> {
    idle.filter(|idle| idle.since <= LATELY_DAYS).take(most).collect()
}

/// Work on a project that has an index goes into its sessions, not into its index.
fn last_session(view: &View<'_>, project: &Document) -> Option<Date> {
    if !project.is_kind("project-index") {
        return None;
    }
    sessions::of_project(view.graph, project.project.as_deref()?)
        .iter()
        .filter_map(|session| if session.archived { session.date } else { session.updated.or(session.date) })
        .max()
}

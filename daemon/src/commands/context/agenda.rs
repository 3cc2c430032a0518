//! What is to be done: each active project's next action, what is due, and a little of what is idle.

use std::cmp::Reverse;

use spren_protocol::Result;
use spren_protocol::plural::count;
use spren_protocol::reply::{IdleKind, TaskStatus};

use super::Line;
use super::statements::brief;
use crate::clock;
use crate::commands::idle;
use crate::index::{Document, tasks};
use crate::vault::View;

const PROJECTS: usize = 12;
const DUE: usize = 8;
const DAYS_AHEAD: i64 = 7;
const IDLE: usize = 3;
/// What has lain for longer is no part of starting work.
const MAX_IDLE_DAYS: i64 = 365;

/// Each with its next action: its own most pressing task, or else one elsewhere that links to it.
pub fn active_projects(view: &View<'_>) -> Vec<Line> {
    let is_live = |note: &&Document| tasks::is_live(note, view.settings);
    let mut projects: Vec<&Document> =
        view.graph.notable_notes().filter(|note| note.is_active_project()).filter(is_live).collect();
    projects.sort_by_key(|project| Reverse(project.updated.or(project.date)));
    let line = |project: &Document| {
        let referrers =
            view.graph.incoming(&project.path).into_iter().filter_map(|path| view.graph.get(path));
        let linking = referrers.filter(is_live).flat_map(|note| {
            let links_here = |target: &String| {
                view.graph.resolve(target, &note.path).is_some_and(|found| *found.path == *project.path)
            };
            note.tasks.iter().filter(move |task| task.targets.iter().any(links_here))
        });
        let open = project.tasks.iter().chain(linking).filter(|task| {
            view.settings.tasks.is_open(task)
                && !task.blocked
                && task.is_todo(&view.settings.compaction.words)
        });
        match open.min_by_key(|task| tasks::urgency(task, view.today())).and_then(|task| brief(&task.text)) {
            Some(said) => Line::labelled(&project.path, "next: ", said),
            None => Line::new(&project.path, format!("{}: no next action", project.title)),
        }
    };
    projects.into_iter().take(PROJECTS).map(line).collect()
}

/// Within a week, or lately overdue.
pub fn due(view: &View<'_>) -> Vec<Line> {
    let today = view.today();
    let mut due = tasks::open(view.index, view.settings);
    due.retain(|open| {
        let days = open.task.due.map(|day| clock::days_between(today, day));
        open.status != TaskStatus::OnHold
            && days.is_some_and(|days| (-tasks::STALE_DAYS..=DAYS_AHEAD).contains(&days))
    });
    due.sort_by_key(|open| tasks::urgency(open.task, today));
    let line = |open: &tasks::Listed<'_>| {
        Some(Line::labelled(
            &open.document.path,
            format!("due {}: ", open.task.due?),
            brief(&open.task.text)?,
        ))
    };
    due.iter().filter_map(line).take(DUE).collect()
}

/// The last to have gone idle, of the requester's project or of none.
pub fn idle(view: &View<'_>, shown: &[&Line]) -> Result<Vec<Line>> {
    let is_ours = |note: &Document| note.project.is_none() || note.belongs_to(&view.requester.project);
    let mut idle = idle::find(view)?;
    idle.retain(|own| {
        own.item.idle_days <= MAX_IDLE_DAYS && view.graph.get(&own.item.path).is_some_and(is_ours)
    });
    idle.sort_by_key(|own| own.since);
    let line = |own: &idle::Idle| {
        let what = if own.item.kind == IdleKind::Project { "project " } else { "" };
        Some(Line::labelled(
            &own.item.path,
            format!("{what}idle {}: ", count(own.item.idle_days as usize, "day")),
            brief(&own.item.text)?,
        ))
    };
    let lines = idle
        .iter()
        .filter_map(line)
        .filter(|line| !shown.iter().any(|own| own.identity() == line.identity()));
    Ok(lines.take(IDLE).collect())
}

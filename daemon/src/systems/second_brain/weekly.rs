//! A second brain's rhythm: the daily reminder to check in, and the weekly review note.

use jiff::Timestamp;
use jiff::civil::Date;
use spren_protocol::Result;
use spren_protocol::command::{Drawing, Layout};
use spren_protocol::reply::{Edge, IdleItem, IdleKind, TaskStatus};

use super::Config;
use crate::clock;
use crate::commands::context::statements;
use crate::commands::idle;
use crate::commands::jobs::{Job, Run, Writes};
use crate::index::{Document, tasks};
use crate::jobs::Report;
use crate::jobs::notify::Message;
use crate::note::{link, marked};
use crate::recall::neighbourhood;
use crate::store::journal::Origin;
use crate::vault::Draft;

const MAX_DRAWN: usize = 40;

pub const CHECK_IN: Job = Job {
    name: "check-in",
    place: 8,
    usual_schedule: |settings| Config::of(settings).check_in_time.0.strftime("%-M %-H * * *").to_string(),
    layout: Some(Layout::SecondBrain),
    writes: Writes::Nothing,
    run: remind_to_check_in,
};

pub const REVIEW: Job = Job {
    name: "weekly-review",
    place: 9,
    usual_schedule: |_| "0 18 * * 0".to_owned(),
    layout: Some(Layout::SecondBrain),
    writes: Writes::InVault,
    run: |run| run.write_notes(|draft| write_review(draft, run.due)),
};

fn remind_to_check_in(&Run { services, requester, due }: &Run<'_>) -> Result<Report> {
    let vault = &services.vault;
    let (path, has_log) = vault.view(requester, |view| {
        let is_todays = |note: &&Document| {
            note.date == Some(view.today()) && (note.is_daily() || super::type_in(&note.path) == "log")
        };
        // A log that was only begun, so that a new note could link to it, is no check-in.
        let says_something = |note: &Document| statements::of(view, note).is_ok_and(|said| !said.is_empty());
        let has_log = view.graph.notes().filter(is_todays).any(says_something);
        Ok((super::todays_log(view), has_log))
    })?;
    let message = Message {
        summary: "Time to check in".to_owned(),
        body: "Today has no log yet.".to_owned(),
        path,
        view: None,
        on_snooze: None,
    };
    Ok(Report::saying(match () {
        () if has_log => "today has a log".to_owned(),
        () if clock::local(due).date() != vault.clock.today() => {
            "no reminder, as its day has passed".to_owned()
        }
        () if idle::is_quiet(vault) => "today has no log, but these are quiet hours".to_owned(),
        () if requester.caller.dry_run => "today has no log, so a reminder would be sent".to_owned(),
        () => services.notifier.send(vault, message).map_or_else(
            |reason| format!("today has no log; no reminder shown: {reason}"),
            |()| "sent a reminder".to_owned(),
        ),
    }))
}

/// Covers the seven days up to `due`. What the user adds around the marked block stays.
fn write_review(draft: &mut Draft<'_>, due: Timestamp) -> Result<()> {
    let last_day = clock::local(due).date();
    let week = last_day.strftime("%G-W%V").to_string();
    let path = draft.respell(&format!("Log/Weekly/{week}.md"));
    let is_this_week =
        |day: Option<Date>| day.is_some_and(|day| (0..7).contains(&clock::days_between(day, last_day)));
    let graph = draft.graph;
    let settings = draft.settings;
    let link = |note: &str| draft.link_to(note, &path, graph.get(note).map(|note| note.title.as_str()));

    let closed = tasks::list(draft.index, settings, |note| !note.is_excluded(settings))
        .into_iter()
        .filter(|listed| listed.status == TaskStatus::Done && is_this_week(listed.task.done));
    let done: String = closed
        .map(|listed| format!("- {} ({})\n", link::display(&listed.task.text), link(&listed.document.path)))
        .collect();
    let is_content = |note: &&Document| {
        tasks::is_live(note, settings)
            && !note.is_daily()
            && !["review", "tasks-inbox"].iter().any(|kind| note.is_kind(kind))
    };
    let new: String = graph
        .notes()
        .filter(is_content)
        .filter(|note| is_this_week(note.date))
        .map(|note| format!("- {}\n", link(&note.path)))
        .collect();
    let went_idle = idle::find(draft)?.into_iter().map(|idle| idle.item).filter(|item| {
        item.idle_days
            < 7 + if item.kind == IdleKind::Task {
                settings.idle_task_days()
            } else {
                settings.idle_project_days()
            }
    });
    let idle_line = |item: IdleItem| match item.kind {
        IdleKind::Project => format!("- {}\n", link(&item.path)),
        IdleKind::Task => format!("- {} ({})\n", link::display(&item.text), link(&item.path)),
    };
    let idle: String = went_idle.map(idle_line).collect();

    let touched: Vec<&Document> = graph
        .notes()
        .filter(is_content)
        .filter(|note| is_this_week(note.date) || is_this_week(note.updated))
        .take(MAX_DRAWN)
        .collect();
    let edges: Vec<Edge> = touched
        .iter()
        .flat_map(|note| {
            let shown = graph.outgoing(note).into_iter().filter(|to| !settings.excluded.matches(to));
            shown.map(|to| Edge { from: note.path.to_string(), to: to.to_owned() })
        })
        .collect();
    let drawn: indexmap::IndexSet<&str> =
        touched.iter().map(|note| &*note.path).chain(edges.iter().map(|edge| edge.to.as_str())).collect();
    let drawing = {
        let titled = drawn.into_iter().take(2 * MAX_DRAWN).map(|path| (path, draft.usual_label(path)));
        neighbourhood::draw(Drawing::Mermaid, titled, &edges)
    };

    let drawing = if edges.is_empty() { String::new() } else { format!("```mermaid\n{drawing}```\n") };
    let sections = [("Done", done), ("New", new), ("Went idle", idle), ("Graph", drawing)];
    let filled = sections.iter().filter(|(_, lines)| !lines.is_empty());
    let review: String = filled.map(|(heading, lines)| format!("## {heading}\n{lines}\n")).collect();
    let text = draft.text(&path)?.unwrap_or_else(|| format!("---\nnode_type: review\n---\n# Week {week}\n"));
    draft.origin = Origin::Upkeep;
    draft.describe(format!("write the review {path}"), &path);
    draft.write_note(
        &path,
        &marked::set(&text, if review.is_empty() { "Nothing was done or begun this week." } else { &review }),
    )
}

//! Open tasks and active projects that nobody has touched for too long, and the digest of them.

use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::command::{DEFAULT_SNOOZE_DAYS, Snooze};
use spren_protocol::reply::{IdleItem, IdleKind, TaskStatus};
use spren_protocol::{Result, tokens};

use super::notify::Message;
use super::{Keeper, Report};
use crate::clock::{self, DAY};
use crate::index::{Document, tasks};
use crate::note::link;
use crate::store::Record;
use crate::systems::tasks::{Snoozed, snooze};
use crate::systems::working_memory;
use crate::vault::{Asker, Draft, Vault, ages};

const DIGEST_LINES: usize = 8;
const QUIET_DAYS: i32 = 7;

pub struct Idle {
    pub item: IdleItem,
    lineage: String,
}

/// When an item was last in a digest, under its lineage.
#[derive(Serialize, Deserialize)]
struct Notified {
    time: Timestamp,
}

impl Record for Notified {
    const KIND: &str = "notified";
}

/// There is a digest to send once the quiet hours are over.
#[derive(Serialize, Deserialize)]
struct Held {}

impl Record for Held {
    const KIND: &str = "held-digest";
}

/// The oldest first.
pub fn find(view: &Draft<'_>) -> Result<Vec<Idle>> {
    let (today, settings) = (view.today(), view.settings);
    let snoozed: std::collections::HashMap<String, Snoozed> = view.vault.state.all()?.into_iter().collect();
    let ages = view.vault.ages();
    let mut idle = Vec::new();
    let mut consider = |item: IdleItem, not_before: Option<jiff::civil::Date>, threshold: i64| {
        let Some(age) = ages.get(&item.path, &item.id) else { return };
        let touched = clock::local(age.touched).date();
        let idle_days = clock::days_between(not_before.map_or(touched, |day| day.max(touched)), today);
        if idle_days >= threshold
            && snoozed.get(&age.lineage).is_none_or(|snoozed| snoozed.until <= view.now.timestamp())
        {
            idle.push(Idle { item: IdleItem { idle_days, ..item }, lineage: age.lineage.clone() });
        }
    };
    for open in tasks::open(view.graph, settings) {
        let is_future = [open.task.start, open.task.scheduled].into_iter().flatten().any(|day| day > today);
        if matches!(open.status, TaskStatus::Todo | TaskStatus::InProgress) && !is_future {
            let (path, line, text) = (open.document.path.to_string(), open.task.line, open.task.text.clone());
            consider(
                IdleItem { id: open.id, kind: IdleKind::Task, path, line, text, idle_days: 0 },
                None,
                settings.idle_task_days(),
            );
        }
    }
    for project in
        view.graph.notes().filter(|note| note.is_active_project() && tasks::is_live(note, settings))
    {
        let (id, path, text) =
            (ages::project_id(&project.path), project.path.to_string(), project.title.to_string());
        consider(
            IdleItem { id, kind: IdleKind::Project, path, line: 1, text, idle_days: 0 },
            last_session(view, project),
            settings.idle_project_days(),
        );
    }
    idle.sort_by_key(|idle| std::cmp::Reverse(idle.item.idle_days));
    Ok(idle)
}

/// Work on a working-memory project goes into its sessions, not into its index.
fn last_session(view: &Draft<'_>, project: &Document) -> Option<jiff::civil::Date> {
    let sessions = working_memory::sessions(
        view.graph,
        project.project.as_deref().filter(|_| project.is_kind("project-index"))?,
    );
    sessions
        .iter()
        .filter_map(|session| if session.archived { session.date } else { session.updated.or(session.date) })
        .max()
}

pub(super) fn send_digest(keeper: &Arc<Keeper>, asker: &Asker) -> Result<Report> {
    let (vault, now) = (&keeper.vault, keeper.vault.clock.now());
    let all = vault.view(asker, |view| find(view))?;
    let is_recent = |notified: &Notified| now.duration_since(notified.time).abs() < DAY * QUIET_DAYS;
    let told: std::collections::HashSet<String> = vault
        .state
        .all()?
        .into_iter()
        .filter(|(_, notified)| is_recent(notified))
        .map(|(lineage, _)| lineage)
        .collect();
    let news: Vec<&Idle> = all.iter().filter(|idle| !told.contains(&idle.lineage)).collect();
    let report = |what: &str| Ok(Report::saying(format!("{} idle, {what}", all.len())));
    if asker.caller.dry_run {
        return report(&format!("{} would be in the digest", news.len()));
    }
    vault.state.remove::<Held>("")?;
    if news.is_empty() {
        return report("nothing new to tell");
    }
    if is_quiet(vault) {
        vault.state.put("", &Held {})?;
        return report("digest held until the quiet hours end");
    }
    if let Err(reason) = keeper.notifier.send(vault, digest(keeper, &news)) {
        return report(&format!("no digest shown: {reason}"));
    }
    vault.state.retain(is_recent)?;
    let notified = Notified { time: now };
    vault.state.update(news.iter().map(|idle| (idle.lineage.as_str(), Some(&notified))))?;
    report(&format!("sent a digest of {}", news.len()))
}

pub(super) fn is_quiet(vault: &Vault) -> bool {
    vault.settings().notifications.quiet_hours.contains(vault.clock.local().time())
}

/// Whether a digest was held back, and may now be sent.
pub fn has_held_digest(vault: &Vault) -> bool {
    !is_quiet(vault) && vault.state.get::<Held>("").is_ok_and(|held| held.is_some())
}

fn digest(keeper: &Arc<Keeper>, news: &[&Idle]) -> Message {
    let line = |idle: &&Idle| {
        format!("{} days: {}", idle.item.idle_days, tokens::clip(&link::display(&idle.item.text), 20))
    };
    let more = news
        .len()
        .checked_sub(DIGEST_LINES)
        .filter(|&more| more > 0)
        .map(|more| format!("and {more} more; see spren idle"));
    let (keeper, ids) = (keeper.clone(), news.iter().map(|idle| idle.item.id.clone()).collect::<Vec<_>>());
    let snooze_all = move || {
        let snoozed = keeper.vault.write(&Asker::job(false), |draft| {
            // One that has been dealt with since the digest has no id any more.
            let count = ids
                .iter()
                .filter(|id| snooze(draft, &Snooze { id: (*id).clone(), days: DEFAULT_SNOOZE_DAYS }).is_ok())
                .count();
            draft.reply.summary = format!("snooze {count} idle items");
            Ok(())
        });
        drop(snoozed.inspect_err(|error| tracing::warn!("cannot snooze: {error}")));
    };
    Message {
        summary: if news.len() == 1 {
            "1 item has gone idle".to_owned()
        } else {
            format!("{} items have gone idle", news.len())
        },
        body: news.iter().take(DIGEST_LINES).map(line).chain(more).collect::<Vec<_>>().join("\n"),
        path: news[0].item.path.clone(),
        on_snooze: Some(Box::new(snooze_all)),
    }
}

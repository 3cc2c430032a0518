//! The one notification a day about what has gone idle.

use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::command::{DEFAULT_SNOOZE_DAYS, Snooze};
use spren_protocol::{Result, plural, tokens};

use super::{Idle, find, lately};
use crate::clock::DAY;
use crate::commands::Services;
use crate::commands::jobs::{Job, Run, Writes};
use crate::commands::tasks::snooze;
use crate::jobs::Report;
use crate::jobs::notify::Message;
use crate::note::link;
use crate::store::Record;
use crate::vault::{Requester, Vault};

const DIGEST_LINES: usize = 8;
/// How many are named when all went idle long ago.
const OLD_LINES: usize = 3;
const QUIET_DAYS: i32 = 7;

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

pub const JOB: Job = Job {
    name: "idle",
    place: 2,
    usual_schedule: |_| "0 9 * * *".to_owned(),
    layout: None,
    writes: Writes::Nothing,
    run: send_digest,
};

fn send_digest(&Run { services, requester, .. }: &Run<'_>) -> Result<Report> {
    let vault = &services.vault;
    let now = services.vault.clock.now();
    let all = vault.view(requester, find)?;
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
    if requester.caller.dry_run {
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
    if let Err(reason) = services.notifier.send(vault, digest(services, &news)) {
        return report(&format!("no digest shown: {reason}"));
    }
    vault.state.retain(is_recent)?;
    let notified = Notified { time: now };
    vault.state.update(news.iter().map(|idle| (idle.lineage.as_str(), Some(&notified))))?;
    report(&format!("sent a digest of {}", news.len()))
}

pub fn is_quiet(vault: &Vault) -> bool {
    vault.settings().notifications.quiet_hours.contains(vault.clock.local().time())
}

/// Whether a digest was held back, and may now be sent.
pub fn has_held_digest(vault: &Vault) -> bool {
    !is_quiet(vault) && vault.state.get::<Held>("").is_ok_and(|held| held.is_some())
}

fn digest(services: &Arc<Services>, news: &[&Idle]) -> Message {
    let line = |idle: &&Idle| {
        format!(
            "{}: {}",
            plural::count(idle.item.idle_days as usize, "day"),
            tokens::clip(&link::display(&idle.item.text), 20)
        )
    };
    let mut named = lately(news.iter().copied(), DIGEST_LINES);
    if named.is_empty() {
        named = news.iter().rev().take(OLD_LINES).copied().collect();
    }
    let unnamed = news.len() - named.len();
    let more = (unnamed > 0).then(|| format!("and {unnamed} more; see spren idle"));
    let services = services.clone();
    let ids = news.iter().map(|idle| idle.item.id.clone()).collect::<Vec<_>>();
    let snooze_all = move || {
        let snoozed = services.vault.write(&Requester::job(false), |draft| {
            // One that has been dealt with since the digest has no id any more.
            let count = ids
                .iter()
                .filter(|id| snooze(draft, &Snooze { id: (*id).clone(), days: DEFAULT_SNOOZE_DAYS }).is_ok())
                .count();
            draft.reply.summary = format!("snooze {}", plural::count(count, "idle item"));
            Ok(())
        });
        if let Err(error) = snoozed {
            tracing::warn!("cannot snooze: {error}");
        }
    };
    Message {
        summary: if news.len() == 1 {
            "1 item has gone idle".to_owned()
        } else {
            format!("{} items have gone idle", news.len())
        },
        body: named.iter().map(line).chain(more).collect::<Vec<_>>().join("\n"),
        path: named[0].item.path.clone(),
        view: Some("idle"),
        on_snooze: Some(Box::new(snooze_all)),
    }
}

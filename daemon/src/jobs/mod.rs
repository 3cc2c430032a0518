//! Compaction, idle detection and other upkeep, their schedule, and notifications.

pub mod briefing;
pub mod compaction;
pub mod doctor;
mod hot_memory;
pub mod idle;
mod moc;
pub mod notify;
pub mod review;
pub mod schedule;
mod tidying;
mod weekly;

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use jiff::Timestamp;
use parking_lot::Mutex;
use spren_protocol::command::Layout;
use spren_protocol::discovery::SETTINGS_FILE;
use spren_protocol::reply::{Event, Written};
use spren_protocol::{Error, Result};

use crate::settings::{JobName, Settings};
use crate::store::fail;
use crate::systems::repository::{Attached, Repositories};
use crate::systems::working_memory::access;
use crate::systems::{self, git_notes, memory_graph};
use crate::vault::{Asker, Draft, Vault};
use notify::Notifier;

/// A vault with all that its upkeep needs.
pub struct Keeper {
    pub vault: Vault,
    pub repositories: Repositories,
    pub notifier: Notifier,
    running: Mutex<HashSet<JobName>>,
}

/// What one run of a job did.
#[derive(Default)]
pub struct Report {
    pub outcome: String,
    /// What a dry run would have changed.
    pub diff: Option<String>,
}

impl Report {
    fn saying(outcome: impl Into<String>) -> Self {
        Self { outcome: outcome.into(), diff: None }
    }

    /// One failure fails the run, but only after the other parts have had their turn.
    fn of(parts: impl IntoIterator<Item = Result<Written>>) -> Result<Self> {
        let done = parts.into_iter().collect::<Vec<_>>().into_iter().collect::<Result<Vec<_>>>()?;
        let changed: Vec<&Written> =
            done.iter().filter(|written| written.operation.is_some() || !written.paths.is_empty()).collect();
        let summaries: Vec<&str> = changed.iter().map(|written| written.summary.as_str()).collect();
        let outcome = if changed.is_empty() { "nothing to do".to_owned() } else { summaries.join("; ") };
        Ok(Self {
            outcome,
            diff: changed
                .iter()
                .map(|written| written.diff.clone())
                .collect::<Option<String>>()
                .filter(|diff| !diff.is_empty()),
        })
    }
}

impl Keeper {
    pub fn new(vault: Vault, notifier: Notifier) -> Result<Self> {
        Ok(Self { repositories: Repositories::load(&vault)?, vault, notifier, running: Mutex::default() })
    }

    /// Runs a job and records its outcome. `due` is the time that it runs for, which may be past.
    pub fn run(self: &Arc<Self>, job: JobName, due: Timestamp, dry_run: bool) -> Result<Report> {
        if !self.running.lock().insert(job) {
            return Err(Error::unavailable(
                format!("the job `{job}` is already running"),
                "`spren jobs` shows its outcome when it is done",
            ));
        }
        let started = self.vault.clock.now();
        let attempt = || {
            fail::point("job")
                .map_err(Error::internal)
                .and_then(|()| self.work(job, due, &Asker::job(dry_run)))
        };
        let report = catch_unwind(AssertUnwindSafe(attempt))
            .unwrap_or_else(|_| Err(Error::internal("the job panicked")));
        let outcome = report
            .as_ref()
            .map_or_else(|error| format!("failed: {error}"), |report| format!("ok: {}", report.outcome));
        let recorded = if dry_run { Ok(()) } else { schedule::record(&self.vault, job, started, &outcome) };
        self.running.lock().remove(&job);
        if !dry_run {
            tracing::info!("job {job}: {outcome}");
            self.vault.announce(Event::Job { name: job.to_string(), outcome });
        }
        recorded.and(report)
    }

    fn work(self: &Arc<Self>, job: JobName, due: Timestamp, asker: &Asker) -> Result<Report> {
        let (vault, settings) = (&self.vault, self.vault.settings());
        if let Some(reason) = obstacle(&settings, job) {
            return Ok(Report::saying(format!("skipped, as {reason}")));
        }
        let write =
            |plan: &dyn Fn(&mut Draft<'_>) -> Result<()>| Report::of([systems::author(vault, asker, plan)]);
        let in_each_repository = |plan: fn(&mut Draft<'_>, &Attached) -> Result<()>| {
            self.repositories.refresh(vault, asker, true)?;
            Report::of(
                self.repositories
                    .all()
                    .iter()
                    .map(|attached| vault.write(asker, |draft| plan(draft, attached))),
            )
        };
        match job {
            JobName::Compact => compaction::compact_due(vault, asker, None),
            JobName::Idle => idle::send_digest(self, asker),
            JobName::Accessed => write(&access::write_dates),
            JobName::HotMemory => write(&hot_memory::refresh),
            JobName::ArchiveTasks => write(&tidying::archive_tasks),
            JobName::SortInbox => write(&tidying::sort_inbox),
            JobName::Moc => write(&moc::propose),
            JobName::CheckIn => weekly::remind_to_check_in(self, asker, due),
            JobName::WeeklyReview => write(&|draft| weekly::write_review(draft, due)),
            JobName::MemoryGraph => in_each_repository(memory_graph::tidy),
            JobName::PruneGitNotes => in_each_repository(git_notes::prune),
        }
    }
}

/// Whether a vault with these settings has any use for the job.
pub fn applies(settings: &Settings, job: JobName) -> bool {
    use JobName::{ArchiveTasks, CheckIn, HotMemory, Moc, SortInbox, WeeklyReview};
    settings.layout == Layout::SecondBrain
        || !matches!(job, HotMemory | ArchiveTasks | SortInbox | Moc | CheckIn | WeeklyReview)
}

/// Why the job may not run here.
pub fn obstacle(settings: &Settings, job: JobName) -> Option<String> {
    let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
    let is_this_host = |named: &String| {
        [host.as_str(), host.split('.').next().unwrap_or_default()]
            .iter()
            .any(|own| own.eq_ignore_ascii_case(named))
    };
    match job {
        _ if !applies(settings, job) => Some("this vault is not a second brain".to_owned()),
        JobName::Idle | JobName::CheckIn => None,
        _ if settings.unreadable => settings.doubt(),
        _ if !settings.maintenance_host.as_ref().is_none_or(is_this_host) => {
            Some(format!("maintenance_host is not this machine, {host}"))
        }
        JobName::MemoryGraph | JobName::PruneGitNotes => None,
        _ => (!settings.managed).then(|| format!("the vault has no {SETTINGS_FILE}; `spren init` adds one")),
    }
}

//! When each job is next due. It follows from the job's last run, so a run that was missed while
//! asleep or stopped is simply overdue, and happens once.

use clap::ValueEnum;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::Result;
use spren_protocol::reply::Job;

use crate::clock;
use crate::settings::JobName;
use crate::store::Record;
use crate::vault::Vault;

#[derive(Debug, Clone, Serialize, Deserialize)]
struct History {
    /// The next run is the first after this: the last run, or when this schedule was first seen.
    counted_from: Timestamp,
    schedule: String,
    last_run: Option<Timestamp>,
    outcome: Option<String>,
}

impl Record for History {
    const KIND: &str = "job";
}

pub fn names(vault: &Vault) -> Vec<JobName> {
    let settings = vault.settings();
    JobName::value_variants().iter().copied().filter(|&job| super::applies(&settings, job)).collect()
}

/// A time in the past means that the job is overdue; `None` that it is off.
pub fn next_due(vault: &Vault, job: JobName) -> Result<Option<Timestamp>> {
    let from = clock::local(history(vault, job)?.counted_from);
    Ok(vault.settings().schedule(job).next_after(&from).map(|next| next.timestamp()))
}

pub fn describe(vault: &Vault, job: JobName) -> Result<Job> {
    let History { schedule, last_run, outcome, .. } = history(vault, job)?;
    let settings = vault.settings();
    Ok(Job {
        held: settings.distrust().or_else(|| super::obstacle(&settings, job)),
        name: job.to_string(),
        schedule,
        last_run: last_run.map(clock::rfc3339),
        next_run: next_due(vault, job)?.map(clock::rfc3339),
        outcome,
    })
}

pub(super) fn record(vault: &Vault, job: JobName, started: Timestamp, outcome: &str) -> Result<()> {
    let run = History {
        counted_from: vault.clock.now(),
        last_run: Some(started),
        outcome: Some(outcome.to_owned()),
        ..history(vault, job)?
    };
    vault.state.put(&job.to_string(), &run)
}

fn history(vault: &Vault, job: JobName) -> Result<History> {
    let (now, schedule) = (vault.clock.now(), vault.settings().schedule(job).text);
    match vault.state.get::<History>(&job.to_string())? {
        Some(known) if known.schedule == schedule && known.counted_from <= now => Ok(known),
        // A new schedule, or a clock that was set back, starts counting afresh.
        known => {
            let (last_run, outcome) = known.map(|known| (known.last_run, known.outcome)).unwrap_or_default();
            let history = History { counted_from: now, schedule, last_run, outcome };
            vault.state.put(&job.to_string(), &history).map(|()| history)
        }
    }
}

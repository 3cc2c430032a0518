//! When each job is next due. It follows from the job's last run, so a run that was missed while
//! asleep or stopped is simply overdue, and happens once.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::Result;

use crate::clock;
use crate::settings::Schedule;
use crate::store::Record;
use crate::vault::Vault;

/// A job's name, with the schedule that is in force for it.
pub struct Scheduled {
    pub name: &'static str,
    pub schedule: Schedule,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct History {
    /// The next run is the first after this: the last run, or when this schedule was first seen.
    counted_from: Timestamp,
    pub schedule: String,
    pub last_run: Option<Timestamp>,
    pub outcome: Option<String>,
}

impl Record for History {
    const KIND: &str = "job";
}

impl Scheduled {
    /// A time in the past is the last that the job has missed. `None` means that it is off.
    pub fn next_due(&self, vault: &Vault) -> Result<Option<Timestamp>> {
        let from = clock::local(self.history(vault)?.counted_from);
        let now = vault.clock.local();
        let due = self.schedule.next_after(&from).map(|next| match next <= now {
            true => self
                .schedule
                .last_until(&now)
                .map_or(next.timestamp(), |last| last.timestamp().max(next.timestamp())),
            false => next.timestamp(),
        });
        Ok(due)
    }

    pub(super) fn record(&self, vault: &Vault, started: Timestamp, outcome: &str) -> Result<()> {
        let run = History {
            counted_from: vault.clock.now(),
            schedule: self.schedule.text.clone(),
            last_run: Some(started),
            outcome: Some(outcome.to_owned()),
        };
        vault.state.put(self.name, &run)
    }

    pub fn history(&self, vault: &Vault) -> Result<History> {
        let now = vault.clock.now();
        match vault.state.get::<History>(self.name)? {
            Some(known) if known.schedule == self.schedule.text && known.counted_from <= now => Ok(known),
            // A new schedule, or a clock that was set back, starts counting afresh.
            known => {
                let (last_run, outcome) =
                    known.map(|known| (known.last_run, known.outcome)).unwrap_or_default();
                let history =
                    History { counted_from: now, schedule: self.schedule.text.clone(), last_run, outcome };
                vault.state.put(self.name, &history)?;
                Ok(history)
            }
        }
    }
}

//! Runs a job, never twice at once, and records how it went.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use parking_lot::Mutex;
use spren_protocol::reply::Event;
use spren_protocol::{Error, Result};

use super::Report;
use super::schedule::Scheduled;
use crate::store::fail;
use crate::vault::Vault;

/// The names of the jobs that are running.
#[derive(Default)]
pub struct Running(Mutex<HashSet<&'static str>>);

impl Running {
    pub fn run(
        &self,
        vault: &Vault,
        job: &Scheduled,
        dry_run: bool,
        work: impl FnOnce() -> Result<Report>,
    ) -> Result<Report> {
        let name = job.name;
        if !self.0.lock().insert(name) {
            return Err(Error::unavailable(
                format!("the job `{name}` is already running"),
                "`spren jobs` shows its outcome when it is done",
            ));
        }
        let started = vault.clock.now();
        let attempt = || {
            fail::point("job").map_err(Error::internal)?;
            work()
        };
        let report = catch_unwind(AssertUnwindSafe(attempt))
            .unwrap_or_else(|_| Err(Error::internal("the job panicked")));
        let outcome = match &report {
            Ok(report) => format!("ok: {}", report.outcome),
            Err(error) => format!("failed: {error}"),
        };
        let recorded = if dry_run { Ok(()) } else { job.record(vault, started, &outcome) };
        self.0.lock().remove(name);
        if !dry_run {
            tracing::info!("job {name}: {outcome}");
            vault.announce(Event::Job { name: name.to_owned(), outcome });
        }
        recorded.and(report)
    }
}

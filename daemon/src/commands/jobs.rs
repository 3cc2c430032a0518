//! What a job is, whether it may run here, and the commands `jobs` and `jobs run`.

use std::sync::Arc;

use jiff::Timestamp;
use spren_protocol::command::{Layout, ListJobs, RunJob};
use spren_protocol::discovery::SETTINGS_FILE;
use spren_protocol::reply::{self, Jobs};
use spren_protocol::{Error, Result};

use super::repositories::Attached;
use super::{Call, Services, Systems, idle};
use crate::clock;
use crate::jobs::Report;
use crate::jobs::schedule::Scheduled;
use crate::settings::{Schedule, Settings};
use crate::vault::{Draft, Requester};

pub struct Job {
    pub name: &'static str,
    /// Its place in the list that `jobs` shows.
    pub place: u8,
    /// Cron or `off`, unless the settings say otherwise.
    pub usual_schedule: fn(&Settings) -> String,
    /// The only layout that has any use for it.
    pub layout: Option<Layout>,
    pub writes: Writes,
    pub run: fn(&Run<'_>) -> Result<Report>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Writes {
    Nothing,
    InVault,
    InRepositories,
}

/// One run of a job.
pub struct Run<'a> {
    pub services: &'a Arc<Services>,
    pub requester: &'a Requester,
    /// The time that it runs for, which may be past.
    pub due: Timestamp,
}

impl Run<'_> {
    pub fn write_notes(&self, plan: impl Fn(&mut Draft<'_>) -> Result<()>) -> Result<Report> {
        Report::of([self.services.write_notes(self.requester, plan)])
    }

    /// One operation for each.
    pub fn in_each_repository(&self, plan: fn(&mut Draft<'_>, &Attached) -> Result<()>) -> Result<Report> {
        let Services { vault, repositories, .. } = &**self.services;
        repositories.refresh_all(vault)?;
        Report::of(
            repositories
                .all()
                .iter()
                .map(|attached| vault.write(self.requester, |draft| plan(draft, attached))),
        )
    }
}

impl Job {
    pub fn scheduled(&self, settings: &Settings) -> Scheduled {
        let usual = || Schedule::usual(&(self.usual_schedule)(settings));
        Scheduled { name: self.name, schedule: settings.schedule(self.name).cloned().unwrap_or_else(usual) }
    }

    /// Why it may not run here.
    pub fn obstacle(&self, settings: &Settings) -> Option<String> {
        if let Some(layout) = self.layout.filter(|layout| *layout != settings.layout) {
            return Some(format!("this vault is not a {}", layout.as_str().replace('-', " ")));
        }
        if self.writes == Writes::Nothing {
            return None;
        }
        if settings.unreadable {
            return settings.doubt();
        }
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let own_names = [host.as_str(), host.split('.').next().unwrap_or_default()];
        let is_this_host = |named: &String| own_names.iter().any(|own| own.eq_ignore_ascii_case(named));
        if !settings.maintenance_host.as_ref().is_none_or(is_this_host) {
            return Some(format!("maintenance_host is not this machine, {host}"));
        }
        if self.writes == Writes::InVault && !settings.managed {
            return Some(format!("the vault has no {SETTINGS_FILE}; `spren init` adds one"));
        }
        None
    }

    /// Runs it and records its outcome.
    pub fn run_for(&self, services: &Arc<Services>, due: Timestamp, dry_run: bool) -> Result<Report> {
        let settings = services.vault.settings();
        services.running_jobs.run(&services.vault, &self.scheduled(&settings), dry_run, || {
            match self.obstacle(&settings) {
                Some(reason) => Ok(Report::saying(format!("skipped, as {reason}"))),
                None => (self.run)(&Run { services, requester: &Requester::job(dry_run), due }),
            }
        })
    }

    fn describe(&self, services: &Services) -> Result<reply::Job> {
        let settings = services.vault.settings();
        let scheduled = self.scheduled(&settings);
        let history = scheduled.history(&services.vault)?;
        Ok(reply::Job {
            name: self.name.to_owned(),
            schedule: history.schedule,
            last_run: history.last_run.map(clock::rfc3339),
            next_run: scheduled.next_due(&services.vault)?.map(clock::rfc3339),
            outcome: history.outcome,
            held: settings.distrust().or_else(|| self.obstacle(&settings)),
        })
    }
}

pub(super) fn all(systems: Systems) -> Vec<&'static Job> {
    let mut jobs: Vec<&Job> = systems.iter().flat_map(|system| system.jobs()).chain([&idle::JOB]).collect();
    jobs.sort_by_key(|job| job.place);
    jobs
}

/// Those that the vault has a use for.
pub fn in_use(services: &Services) -> Vec<&'static Job> {
    let layout = services.vault.settings().layout;
    all(services.systems).into_iter().filter(|job| job.layout.is_none_or(|own| own == layout)).collect()
}

/// Whether any job could write by its schedule.
pub fn any_may_write(services: &Services) -> bool {
    let settings = services.vault.settings();
    let has_work = |job: &Job| match job.writes {
        Writes::Nothing => false,
        Writes::InVault => true,
        Writes::InRepositories => {
            settings.schedule(job.name).is_some()
                || services.systems.iter().any(|system| system.tends_repositories(&services.vault))
        }
    };
    let is_on =
        |job: &Job| job.scheduled(&settings).schedule.next_after(&services.vault.clock.local()).is_some();
    settings.trusted
        && in_use(services)
            .into_iter()
            .any(|job| job.obstacle(&settings).is_none() && is_on(job) && has_work(job))
}

pub fn list(call: &Call<'_>, _: &ListJobs) -> Result<Jobs> {
    let jobs = in_use(call.services).into_iter().map(|job| job.describe(call.services));
    Ok(Jobs { jobs: jobs.collect::<Result<_>>()?, diff: None })
}

pub fn run(call: &Call<'_>, RunJob { name }: &RunJob) -> Result<Jobs> {
    let Some(job) = all(call.services.systems).into_iter().find(|job| job.name.eq_ignore_ascii_case(name))
    else {
        let names: Vec<&str> = in_use(call.services).iter().map(|job| job.name).collect();
        return Err(Error::not_found(
            format!("there is no job `{name}`"),
            format!("the jobs are: {}", names.join(", ")),
        ));
    };
    let report = job.run_for(call.services, call.vault.clock.now(), call.requester.caller.dry_run)?;
    let described =
        reply::Job { outcome: Some(format!("ok: {}", report.outcome)), ..job.describe(call.services)? };
    Ok(Jobs { jobs: vec![described], diff: report.diff })
}

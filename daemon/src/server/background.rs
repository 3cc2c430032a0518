//! What the daemon does unasked: indexing changes, running jobs, and a little housekeeping.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use spren_protocol::{Error, Mode, Result, program};
use tokio::sync::{Notify, broadcast};
use tokio_cron_scheduler::{Job, JobScheduler};

use super::{Server, blocking, pending};
use crate::clock::DAY;
use crate::commands::activity::Activity;
use crate::commands::conversations::Conversation;
use crate::commands::tasks::Snoozed;
use crate::commands::{Services, idle, jobs};
use crate::jobs::notify::Message;
use crate::vault::Vault;
use crate::vault::seen::Seen;

/// Waiting costs no freshness, as every question passes the barrier.
const DEBOUNCE: Duration = Duration::from_millis(100);
const TICK: Duration = Duration::from_secs(3);
const POLL_EVERY_TICKS: u64 = 5;
const PRUNE_EVERY_TICKS: u64 = 1200;
/// How long a daemon that was started on demand waits for a request, where it has no other work.
const LINGER: Duration = Duration::from_secs(3600);
const CONFLICT_SILENCE: Duration = Duration::from_secs(60);

/// Returns only when an on-demand daemon has lost its reason to run.
pub async fn run(server: &Server, services: Arc<Services>) -> Result<()> {
    let reschedule = Arc::new(Notify::new());
    tokio::select! {
        () = follow_changes(&services, &reschedule) => Ok(()),
        result = run_jobs(&services, &reschedule) => result,
        () = keep_house(server, &services, &reschedule) => Ok(()),
    }
}

async fn follow_changes(services: &Arc<Services>, reschedule: &Notify) {
    loop {
        await_activity(services).await;
        tokio::time::sleep(DEBOUNCE).await;
        let settings = services.vault.settings();
        quietly(services, |services| services.sync().and_then(|()| services.vault.index().flush())).await;
        if !Arc::ptr_eq(&settings, &services.vault.settings()) {
            reschedule.notify_one();
        }
    }
}

/// Another program may still write to a file that was swapped out, and that raises no event. So those
/// files are looked at meanwhile, but not the vault: on macOS that is a scan, and they stay for a minute.
async fn await_activity(services: &Arc<Services>) {
    while services.vault.has_displaced_files() {
        if tokio::time::timeout(DEBOUNCE, services.watcher.activity.notified()).await.is_ok() {
            return;
        }
        let services = services.clone();
        tokio::task::spawn_blocking(move || services.vault.merge_late_writes()).await.ok();
    }
    services.watcher.activity.notified().await;
}

/// The scheduler is given one alarm at a time, for whichever job is due first. Its own cron would
/// keep the UTC offset that it started with, and knows nothing of `SPREN_NOW` or of missed runs.
async fn run_jobs(services: &Arc<Services>, reschedule: &Arc<Notify>) -> Result<()> {
    let scheduler = JobScheduler::new().await.map_err(Error::internal)?;
    scheduler.start().await.map_err(Error::internal)?;
    let mut alarm = None;
    let mut running: HashMap<&str, tokio::task::JoinHandle<()>> = HashMap::new();
    loop {
        let vault = &services.vault;
        let now = vault.clock.now();
        let times: Vec<(&jobs::Job, Timestamp)> = jobs::in_use(services)
            .into_iter()
            .filter_map(|job| Some((job, job.scheduled(&vault.settings()).next_due(vault).ok()??)))
            .collect();
        let held = idle::has_held_digest(vault).then_some((&idle::JOB, now));
        // What falls due meanwhile stays due, and runs once the vault is trusted.
        let may_run = vault.settings().trusted && !vault.owner.is_replaced();
        running.retain(|_, task| !task.is_finished());
        for (job, due) in times.iter().copied().filter(|(_, due)| *due <= now).chain(held) {
            if !may_run {
                break;
            }
            let services = services.clone();
            let reschedule = reschedule.clone();
            running.entry(job.name).or_insert_with(|| {
                tokio::spawn(async move {
                    // A failure is in the job's outcome, and waits for the next tick so that it cannot spin.
                    if blocking(move || services.sync().and_then(|()| job.run_for(&services, due, false)))
                        .await
                        .is_ok()
                    {
                        reschedule.notify_one();
                    }
                })
            });
        }
        let next = times.iter().map(|(_, due)| *due).filter(|due| *due > now).min();
        if next != alarm.map(|(time, _)| time) {
            if let Some((_, id)) = alarm.take() {
                scheduler.remove(&id).await.ok();
            }
            if let Some(next) = next {
                // It drops the fractions of both the present and the wait, and must not ring early.
                let fraction =
                    Duration::from_nanos(Timestamp::now().subsec_nanosecond().unsigned_abs().into());
                let wait = next.duration_since(now).unsigned_abs() + fraction + Duration::from_millis(999);
                let ring = reschedule.clone();
                let job = Job::new_one_shot(wait, move |_, _| ring.notify_one()).map_err(Error::internal)?;
                alarm = Some((next, scheduler.add(job).await.map_err(Error::internal)?));
            }
        }
        reschedule.notified().await;
    }
}

async fn keep_house(server: &Server, services: &Arc<Services>, reschedule: &Notify) {
    let vault = &services.vault;
    let mut last = (vault.clock.local(), vault.settings());
    for tick in 0.. {
        tokio::time::sleep(TICK).await;
        // With its lock file gone, a second daemon could start beside this one.
        if !server.files.daemon_lock().exists()
            || (server.launch.mode == Mode::OnDemand && !vault.root.exists())
        {
            return tracing::info!("the vault or the state folder is gone");
        }
        if is_unused(server, services) {
            return tracing::info!("nothing has been asked for a while, and no job can write here");
        }
        quietly(services, move |services| {
            let vault = &services.vault;
            vault.keep_sample();
            if tick % POLL_EVERY_TICKS == 0 {
                vault.recover();
                super::allocator::release();
            }
            let retry = if tick % POLL_EVERY_TICKS == 0 || tick < POLL_EVERY_TICKS {
                vault.unavailable()
            } else {
                Vec::new()
            };
            if services.watcher.is_native() && cfg!(target_os = "linux") || tick % POLL_EVERY_TICKS == 0 {
                services.watcher.sync(vault, retry)?;
            }
            if tick % PRUNE_EVERY_TICKS == 1 { prune(vault) } else { Ok(()) }
        })
        .await;
        if tick % POLL_EVERY_TICKS == 0 {
            pending::apply_all(services).await;
        }
        // After a suspend, or a change of clock, zone or settings, other jobs may be due; and once a minute anyway.
        let now = (vault.clock.local(), vault.settings());
        if now.0.strftime("%F %R %z").to_string() != last.0.strftime("%F %R %z").to_string()
            || !Arc::ptr_eq(&now.1, &last.1)
        {
            reschedule.notify_one();
        }
        last = now;
    }
}

fn is_unused(server: &Server, services: &Services) -> bool {
    let has_waited = server.last_request.lock().elapsed().is_ok_and(|quiet| quiet >= program::linger(LINGER));
    let is_followed = services.vault.events.receiver_count() > 0 || services.vault.has_displaced_files();
    server.launch.mode == Mode::OnDemand
        && has_waited
        && !server.is_busy()
        && !is_followed
        && !jobs::any_may_write(services)
}

fn prune(vault: &Vault) -> Result<()> {
    let state = &vault.state;
    let now = vault.clock.now();
    state.retain(|seen: &Seen| now.duration_since(seen.time) < DAY * 30)?;
    state.retain(|conversation: &Conversation| now.duration_since(conversation.time) < DAY * 30)?;
    state.retain(|activity: &Activity| now.duration_since(activity.time) < DAY * 30)?;
    state.retain(|snoozed: &Snoozed| now.duration_since(snoozed.until) < DAY * 30)?;
    vault.change_ages(|ages| ages.prune(state, now))?;
    state.prune(now)
}

/// A conflict is told at once, quiet hours or not, but a note's conflicts at most once a minute.
pub async fn notify_conflicts(services: Arc<Services>, mut conflicts: broadcast::Receiver<(String, String)>) {
    let mut told: HashMap<String, Instant> = HashMap::new();
    loop {
        let Ok((id, path)) = conflicts.recv().await else { continue };
        told.retain(|_, time| time.elapsed() < CONFLICT_SILENCE);
        if told.insert(path.clone(), Instant::now()).is_none() {
            let body = format!(
                "{path} changed while an agent was editing it. Both versions are kept: spren resolve {id}"
            );
            let services = services.clone();
            let message = Message {
                summary: "A write needs your decision".to_owned(),
                body,
                path,
                view: Some("review"),
                on_snooze: None,
            };
            tokio::task::spawn_blocking(move || services.notifier.send(&services.vault, message));
        }
    }
}

/// Tells systemd that the event loop is alive, if it has asked to be told.
pub async fn feed_watchdog() {
    let Some(deadline) = sd_notify::watchdog_enabled() else { return std::future::pending().await };
    loop {
        sd_notify::notify(&[sd_notify::NotifyState::Watchdog]).ok();
        tokio::time::sleep(deadline / 3).await;
    }
}

async fn quietly(services: &Arc<Services>, work: impl FnOnce(&Services) -> Result<()> + Send + 'static) {
    let worker = services.clone();
    let failure = blocking(move || work(&worker)).await.err();
    services.vault.warn("background", failure.map(|error| format!("background work failed: {error}")));
}

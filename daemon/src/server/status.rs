//! `status`.

use std::sync::atomic::Ordering::Relaxed;

use spren_protocol::command::Layout;
use spren_protocol::reply::Status;
use spren_protocol::{Mode, RELEASE, Result};
use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System};

use super::Server;
use crate::commands::Services;
use crate::index::tasks;

/// `daemon` is `None` while the first index is being built.
pub fn status(server: &Server, services: Option<&Services>) -> Result<Status> {
    let unreadable = std::fs::read_dir(&server.launch.vault).err().map(|cause| cause.to_string());
    services.filter(|_| unreadable.is_none()).map(Services::sync).transpose()?;
    let (memory_bytes, cpu_milliseconds) = usage().unzip();
    let status = Status {
        running: true,
        pid: Some(std::process::id()),
        vault: server.launch.vault.clone(),
        release: Some(RELEASE.to_owned()),
        unreadable,
        indexing: services.is_none(),
        on_demand: server.launch.mode != Mode::Foreground,
        parsed: server.progress.parsed.load(Relaxed),
        memory_bytes,
        cpu_percent: cpu_milliseconds
            .map(|used| (used as f64 / server.started.elapsed().as_secs_f64().max(0.001)).round() / 10.0),
        socket: server.files.socket(),
        log: server.files.log(),
        ..Status::default()
    };
    let Some(Services { vault, notifier, watcher, .. }) = services else { return Ok(status) };
    let settings = vault.settings();
    let watcher = if watcher.is_native() { "native" } else { "polling" };
    let failure = if settings.notifications.enabled { notifier.failure() } else { None };
    let notifications = if failure.is_some() {
        "unavailable"
    } else if settings.notifications.enabled {
        "on"
    } else {
        "off"
    };
    let held = match settings.distrust().or_else(|| settings.doubt()) {
        Some(reason) if settings.managed => Some(format!("the scheduled jobs are held, as {reason}")),
        _ if !settings.managed && settings.layout != Layout::Plain => {
            Some("the scheduled jobs write nothing here until `spren init` has been run".to_owned())
        }
        _ => None,
    };
    let warnings = vault
        .warnings()
        .into_iter()
        .chain(held)
        .chain(failure.map(|reason| format!("notifications cannot be shown: {reason}")))
        .collect();
    let index = vault.index();
    let graph = &index.graph;
    Ok(Status {
        notes: graph.notes().count(),
        links: graph.within("").map(|document| document.targets().count()).sum(),
        open_tasks: tasks::open(&index, &settings).len(),
        watcher: Some(watcher.to_owned()),
        layout: Some(settings.layout.as_str().to_owned()),
        notifications: Some(notifications.to_owned()),
        warnings,
        ..status
    })
}

/// Resident bytes, and milliseconds of CPU. A total needs no second sample, as a rate would.
fn usage() -> Option<(u64, u64)> {
    let pid = Pid::from_u32(std::process::id());
    let mut system = System::new().ok()?;
    system.refresh_processes_specifics(
        ProcessesToUpdate::Some(&[pid]),
        false,
        ProcessRefreshKind::nothing().with_memory().with_cpu(),
    );
    system.process(pid).map(|process| (process.memory(), process.accumulated_cpu_time()))
}

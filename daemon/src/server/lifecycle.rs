//! From taking the vault's lock to letting go of it.

use std::fs::{File, TryLockError};
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::{Duration, Instant, SystemTime};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use sd_notify::NotifyState;
use spren_protocol::build::Build;
use spren_protocol::home::{VaultFiles, private_file, private_folder};
use spren_protocol::wire::{self, Response};
use spren_protocol::{Error, ErrorKind, IoContext, Launch, Mode, Result};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::{Notify, Semaphore, watch};

use super::follow_ups::FollowUps;
use super::socket::Socket;
use super::{Server, background, blocking, connection, logging, pending};
use crate::clock::Clock;
use crate::commands::Services;
use crate::jobs::notify::Notifier;
use crate::store::State;
use crate::systems;
use crate::vault::Vault;
use crate::vault::owner::{self, Owner};

/// How long to wait for a daemon that is stopping, or is answering one command over pipes.
const LOCK_PATIENCE: Duration = Duration::from_secs(60);
const DRAIN_PATIENCE: Duration = Duration::from_secs(2);

/// Runs the daemon until it is told to stop. `on_listening` is called once clients can connect.
pub fn serve(launch: Launch, on_listening: Box<dyn FnOnce()>) -> Result<()> {
    super::allocator::tune();
    if launch.mode == Mode::OnDemand {
        // Leaves the client's session, so that closing its terminal does not end the daemon.
        rustix::process::setsid().ok();
    }
    // Swapped files are kept open for a while, and macOS allows only 256 by default.
    let files = getrlimit(Resource::Nofile);
    setrlimit(
        Resource::Nofile,
        Rlimit {
            current: files.current.max(Some(files.maximum.map_or(8192, |most| most.min(8192)))),
            ..files
        },
    )
    .ok();
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .thread_stack_size(8 << 20)
        .build()
        .map_err(Error::internal)?;
    let result = runtime.block_on(run(launch, on_listening));
    // A read of stdin cannot be cancelled, and writes that were turned away wait for ever.
    runtime.shutdown_background();
    result
}

async fn run(launch: Launch, on_listening: Box<dyn FnOnce()>) -> Result<()> {
    let files = launch.home.of_vault(&launch.vault);
    let mode = launch.mode;
    let [mut terminate, mut interrupt] = [SignalKind::terminate(), SignalKind::interrupt()]
        .map(|kind| signal(kind).expect("these signals can be handled"));
    let build = std::env::current_exe().ok().and_then(|program| Build::of(&program));
    let prepare = || {
        let clock = Clock::from_env()?;
        let lock = lock(&files)?;
        logging::start(&files, mode);
        let owner = owner::claim(&launch.home, &launch.vault)?;
        let state = State::open(&files.state)?;
        // Without a runtime folder there is no marker either, and the watcher polls.
        let runtime = private_folder(&files.runtime);
        Ok((
            clock,
            lock,
            state,
            owner,
            (mode != Mode::Piped).then(|| runtime.and_then(|()| Socket::bind(&files))).transpose()?,
        ))
    };
    let prepared: Result<_> = prepare();
    if mode != Mode::Foreground {
        let greeting = Response::from(prepared.as_ref().map(|_| serde_json::json!({})).map_err(Error::clone));
        std::io::stdout().write_all(&wire::frame(&greeting)?).and_then(|()| std::io::stdout().flush()).ok();
    }
    let (clock, lock, state, owner, socket) = prepared?;
    // The system lets go of the lock when the process ends, and no sooner: that is what `stop` waits for.
    std::mem::forget(lock);
    on_listening();
    sd_notify::notify(&[NotifyState::Ready]).ok();
    tracing::info!("spren {} serves {}", spren_protocol::RELEASE, launch.vault.display());

    let server = Arc::new(Server {
        launch,
        build,
        files,
        started: Instant::now(),
        progress: Arc::default(),
        services: watch::Sender::new(None),
        stop: Notify::new(),
        in_flight: AtomicUsize::new(0),
        last_request: SystemTime::now().into(),
        follow_ups: FollowUps::start(),
        readers: Semaphore::new(64),
        writers: Semaphore::new(4),
        large_requests: Semaphore::new(2),
    });
    let serving = async {
        match socket {
            Some(socket) => socket.accept_all(&server).await,
            None => connection::serve(&server, tokio::io::stdin(), tokio::io::stdout()).await,
        }
    };
    let result = tokio::select! {
        () = serving => Ok(()),
        result = keep(&server, clock, state, owner) => result,
        () = background::feed_watchdog() => Ok(()),
        () = server.stop.notified() => Ok(()),
        _ = terminate.recv() => Ok(()),
        _ = interrupt.recv() => Ok(()),
    };
    sd_notify::notify(&[NotifyState::Stopping]).ok();
    shut_down(&server).await;
    result
}

/// Builds the first index, then does the daemon's own work for as long as it should run.
async fn keep(server: &Arc<Server>, clock: Clock, state: State, owner: Owner) -> Result<()> {
    let launch = server.launch.clone();
    let progress = server.progress.clone();
    let runtime = tokio::runtime::Handle::current();
    let opened = blocking(move || {
        let vault = Vault::open(
            launch.vault,
            launch.home,
            clock,
            state,
            owner,
            progress,
            Arc::new(systems::ALL.conventions()),
        )?;
        vault.recover();
        let services = Services::new(vault, systems::ALL, Notifier::new(runtime))?;
        std::thread::scope(|scope| {
            scope.spawn(|| services.meaning.load(&services.vault));
            services.sync()
        })?;
        services.vault.keep_sample();
        services.meaning.prepare(&services.vault);
        if services.vault.index().flush().is_err() {
            services.sync()?;
        }
        super::allocator::release();
        Ok(Arc::new(services))
    });
    let opened = opened.await;
    if let Ok(services) = &opened {
        tokio::spawn(background::notify_conflicts(services.clone(), services.vault.conflicts.subscribe()));
        pending::apply_all(services).await;
    }
    server.services.send_replace(Some(opened.clone()));
    match server.launch.mode {
        Mode::Piped => std::future::pending().await,
        _ => background::run(server, opened?).await,
    }
}

async fn shut_down(server: &Server) {
    let drain = async |patience: Duration| {
        let start = Instant::now();
        while server.is_busy() && start.elapsed() < patience {
            tokio::time::sleep(Duration::from_millis(1)).await;
        }
    };
    if server.services.borrow().is_some() {
        drain(DRAIN_PATIENCE).await;
    }
    if let Some(services) = server.services_if_ready() {
        let finish = move || {
            let vault = &services.vault;
            vault.stop_writing();
            vault.keep_sample();
            vault.index().flush().and(vault.state.checkpoint())
        };
        if let Err(error) = blocking(finish).await {
            tracing::warn!("{error}");
        }
    }
    // Lets the write that was in hand send its reply.
    drain(Duration::from_millis(100)).await;
    tracing::info!("stopped");
}

/// One daemon for each vault. The system's lock decides, so a killed daemon leaves nothing to clean up.
fn lock(files: &VaultFiles) -> Result<File> {
    private_folder(&files.state)?;
    let path = files.daemon_lock();
    let start = Instant::now();
    let lock = private_file(&path)?;
    loop {
        match lock.try_lock() {
            Ok(()) => return Ok(lock),
            Err(TryLockError::Error(cause)) => return Err(cause).doing("lock", &path),
            Err(TryLockError::WouldBlock) if Socket::is_live(files) || start.elapsed() > LOCK_PATIENCE => {
                return Err(Error::new(
                    ErrorKind::Exists,
                    "a daemon is already running for this vault",
                    "use it, or end it with `spren stop`",
                ));
            }
            Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(5)),
        }
    }
}

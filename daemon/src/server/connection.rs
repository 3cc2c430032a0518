//! One client's conversation: a request a line, each answered in turn.

use std::io;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use serde_json::{Value, json};
use spren_protocol::command::AgentEvent;
use spren_protocol::reply::{Event, Following, Stopped};
use spren_protocol::wire::{self, Body, MAX_REQUEST_BYTES, Request, Response};
use spren_protocol::{Command, Error, Result};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::sync::broadcast::error::RecvError;
use tokio::time::timeout;

use super::handlers::{self, Control, Handler};
use super::parse::parse;
use super::{Server, blocking, status};
use crate::commands::{FollowUp, Services};
use crate::vault::{Cancellation, Vault};

/// A client that neither speaks nor listens for this long loses its connection.
const PATIENCE: Duration = Duration::from_secs(60);
/// How often a client that asked for progress hears that its write is still being worked on.
const HEARTBEAT: Duration = Duration::from_millis(500);
const LOOK_FOR_CLIENT: Duration = Duration::from_millis(50);
/// Only a few requests above this size are in memory at once.
const ORDINARY_BYTES: usize = 256 << 10;

pub async fn serve(
    server: &Arc<Server>,
    reader: impl AsyncRead + Unpin,
    mut writer: impl AsyncWrite + Unpin,
) {
    let mut reader = BufReader::new(reader);
    while let Ok(true) = exchange(server, &mut reader, &mut writer).await {}
}

pub async fn send(writer: &mut (impl AsyncWrite + Unpin), response: Response) -> io::Result<()> {
    let line = wire::frame(&response).map_err(io::Error::other)?;
    drop(response);
    timeout(PATIENCE, async { writer.write_all(&line).await.and(writer.flush().await) }).await?
}

/// False once there is nothing more to read.
async fn exchange(
    server: &Arc<Server>,
    reader: &mut BufReader<impl AsyncRead + Unpin>,
    writer: &mut (impl AsyncWrite + Unpin),
) -> io::Result<bool> {
    let mut line = Vec::new();
    let mut read_up_to = async |limit: usize, line: &mut Vec<u8>| {
        timeout(PATIENCE, (&mut *reader).take((limit - line.len()) as u64).read_until(b'\n', line)).await??;
        io::Result::Ok(line.len() == limit && !line.ends_with(b"\n"))
    };
    let is_large = read_up_to(ORDINARY_BYTES, &mut line).await?;
    let _turn = if is_large { server.large_requests.acquire().await.ok() } else { None };
    if is_large && read_up_to(MAX_REQUEST_BYTES, &mut line).await? {
        return send(writer, Err(wire::too_long()).into()).await.map(|()| false);
    }
    if line.trim_ascii().is_empty() {
        return Ok(!line.is_empty());
    }
    let parsed = parse(&line, server.build);
    drop(line);
    let request = match parsed {
        Ok(request) => request,
        Err(error) => return send(writer, Err(error).into()).await.map(|()| true),
    };
    let control = match handlers::handler(&request.command) {
        Handler::Control(control) => Some(control),
        Handler::Alone(_) | Handler::Step(..) => None,
    };
    let _in_flight = match control {
        Some(Control::Events) => return follow_events(server, reader, writer).await.map(|()| false),
        _ => server.count_in_flight(),
    };
    let (reply, follow_up) = match control {
        Some(control) => (answer_control(server, control, request, writer).await, None),
        None => match answer(server, request, writer).await {
            Ok((reply, follow_up)) => (Ok(reply), Some(follow_up)),
            Err(error) => (Err(error), None),
        },
    };
    send(writer, reply.into()).await?;
    if let Some((services, follow_up)) = server.services_if_ready().zip(follow_up) {
        server.follow_ups.add(services, follow_up);
    }
    Ok(true)
}

async fn answer_control(
    server: &Arc<Server>,
    control: Control,
    request: Request,
    writer: &mut (impl AsyncWrite + Unpin),
) -> Result<Value> {
    let services = match control {
        Control::Stop => {
            server.stop.notify_one();
            return handlers::to_json(Ok(Stopped { stopped: true, pid: std::process::id() }));
        }
        Control::Status => server.services_if_ready(),
        Control::Start | Control::Events => {
            let services = wait_for_index(server, &request, writer).await?;
            Some(blocking(move || check_vault(&services.vault, &request).map(|()| services)).await?)
        }
    };
    let server = server.clone();
    blocking(move || handlers::to_json(status::status(&server, services.as_deref()))).await
}

async fn answer(
    server: &Server,
    request: Request,
    writer: &mut (impl AsyncWrite + Unpin),
) -> Result<(Value, FollowUp)> {
    let services = wait_for_index(server, &request, writer).await?;
    // The hooks wait for these, and their answers do not depend on what was recorded.
    let is_urgent = match &request.command {
        Command::Observe(observe) => !matches!(observe.event, AgentEvent::Started { has_forgotten: true }),
        other => matches!(other, Command::Search(_) | Command::Recall(_) | Command::Context(_)),
    };
    if !is_urgent {
        server.follow_ups.settle().await;
    }
    let writes = request.command.effect().writes();
    let wants_progress = request.progress;
    let cancellation = Cancellation::default();
    let of_worker = cancellation.clone();
    let mut work = pin!(async move {
        let _lane = if writes { &server.writers } else { &server.readers }.acquire().await;
        blocking(move || {
            check_vault(&services.vault, &request)?;
            handlers::handle(&services, request.caller, &request.command, of_worker)
        })
        .await
    });
    loop {
        if let Ok(done) = timeout(if writes { HEARTBEAT } else { LOOK_FOR_CLIENT }, &mut work).await {
            return done;
        }
        // A write goes on without its client, as its text would otherwise be lost.
        if writes && wants_progress {
            send(writer, Body::Progress { done: 0, total: 0 }.into()).await.ok();
        } else if !writes && has_gone(writer).await {
            cancellation.cancel();
        }
    }
}

/// The end of the input says nothing, for a client may close that half and still wait. An empty
/// write fails only once it has closed both.
async fn has_gone(writer: &mut (impl AsyncWrite + Unpin)) -> bool {
    matches!(timeout(LOOK_FOR_CLIENT, writer.write(&[])).await, Ok(Err(_)))
}

/// A daemon's history is of no use to another vault that has taken its path, and none of its business.
fn check_vault(vault: &Vault, request: &Request) -> Result<()> {
    if matches!(request.command, Command::Init(_)) && !request.caller.dry_run {
        vault.owner.yield_to_empty_folder()?;
    }
    if vault.owner.is_replaced() {
        // It may be a copy, made since the last sample.
        vault.keep_sample();
    }
    vault.owner.check()
}

async fn wait_for_index(
    server: &Server,
    request: &Request,
    writer: &mut (impl AsyncWrite + Unpin),
) -> Result<Arc<Services>> {
    loop {
        if let Ok(services) = timeout(Duration::from_millis(100), server.services()).await {
            return services;
        }
        if request.progress {
            let progress = Body::Progress {
                done: server.progress.done.load(Relaxed),
                total: server.progress.total.load(Relaxed),
            };
            let sent = send(writer, progress.into()).await;
            // A hook does not wait long, and its checkpoint must still be written.
            if !request.command.effect().writes() {
                sent.map_err(Error::internal)?;
            }
        }
    }
}

async fn follow_events(
    server: &Server,
    reader: &mut (impl AsyncRead + Unpin),
    writer: &mut (impl AsyncWrite + Unpin),
) -> io::Result<()> {
    let mut events = match server.services().await {
        Ok(services) => services.vault.events.subscribe(),
        Err(error) => return send(writer, Err(error).into()).await,
    };
    send(writer, Ok(json!(Following {})).into()).await?;
    let mut ignored = [0; 64];
    loop {
        let event = tokio::select! {
            event = events.recv() => match event {
                Ok(event) => event,
                Err(RecvError::Lagged(missed)) => Event::Lagged { missed },
                Err(RecvError::Closed) => return Ok(()),
            },
            read = reader.read(&mut ignored) => if read? == 0 { return Ok(()) } else { continue },
        };
        send(writer, Body::Event(json!(event)).into()).await?;
    }
}

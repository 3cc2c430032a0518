//! One client's conversation: a request a line, each answered in turn.

use std::cmp::Ordering;
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::Duration;

use serde_json::{Value, json};
use spren_protocol::build::Build;
use spren_protocol::reply::Event;
use spren_protocol::wire::{self, Body, MAX_REQUEST_BYTES, Request, Response};
use spren_protocol::{Command, Error, ErrorKind, RELEASE, Result};
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};
use tokio::sync::broadcast::error::RecvError;
use tokio::time::timeout;

use super::{Daemon, Server, blocking, handlers, status};

/// A client that neither speaks nor listens for this long loses its connection.
const PATIENCE: Duration = Duration::from_secs(60);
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
    let request = parse(&line, server.build);
    drop(line);
    if let Ok(Request { command: Command::Events, .. }) = request {
        return follow_events(server, reader, writer).await.map(|()| false);
    }
    server.in_flight.fetch_add(1, SeqCst);
    let answer = match request {
        Ok(request) => answer(server, request, writer).await,
        Err(error) => Err(error),
    };
    let sent = send(writer, answer.into()).await;
    server.in_flight.fetch_sub(1, SeqCst);
    sent.map(|()| true)
}

/// The envelope is read first, so that a newer client hears `outdated` whatever it asked for.
fn parse(line: &[u8], build: Option<Build>) -> Result<Request> {
    #[derive(serde::Deserialize)]
    struct Envelope {
        v: u32,
        release: Option<semver::Version>,
        command: String,
    }
    let malformed = |cause: serde_json::Error| {
        Error::new(
            ErrorKind::Usage,
            format!("the request is malformed: {cause}"),
            r#"send one JSON object a line, such as {"v":1,"command":"status"}"#,
        )
    };
    let envelope: Envelope = serde_json::from_slice(line).map_err(malformed)?;
    let is_newer =
        envelope.v > wire::VERSION || envelope.release.is_some_and(|client| is_later(&client, build));
    if is_newer && !["stop", "status"].contains(&envelope.command.as_str()) {
        return Err(Error::new(
            ErrorKind::Outdated,
            format!("the daemon is spren {RELEASE}, which is older than its client"),
            "run `spren stop`; the next command starts a new one",
        ));
    }
    let request: Request = serde_json::from_slice(line).map_err(malformed)?;
    handlers::refuse_unknown_keys(line, &request).map(|()| request)
}

fn is_later(client: &semver::Version, own_build: Option<Build>) -> bool {
    let Ok(own) = RELEASE.parse() else { return false };
    match client.cmp_precedence(&own) {
        Ordering::Equal => {
            Build::parse(&client.build).zip(own_build).is_some_and(|(client, own)| client.replaces(own))
        }
        order => order.is_gt(),
    }
}

async fn answer(
    server: &Arc<Server>,
    request: Request,
    writer: &mut (impl AsyncWrite + Unpin),
) -> Result<Value> {
    let daemon = match request.command {
        Command::Stop => {
            server.stop.notify_one();
            return Ok(json!({"stopped": true, "pid": std::process::id()}));
        }
        Command::Status => server.daemon_if_ready(),
        _ => Some(wait_for_index(server, request.progress, writer).await?),
    };
    if let Some(daemon) = daemon.as_ref().filter(|_| !matches!(request.command, Command::Status)) {
        check_vault(daemon, &request).await?;
    }
    match (daemon, &request.command) {
        (Some(daemon), command) if !matches!(command, Command::Status | Command::Start) => {
            let _lane =
                if handlers::only_looks(command) { &server.readers } else { &server.writers }.acquire().await;
            blocking(move || daemon.handle(request.caller, &request.command)).await
        }
        (daemon, _) => {
            let server = server.clone();
            blocking(move || handlers::to_json(status::status(&server, daemon.as_deref()))).await
        }
    }
}

/// A daemon's history is of no use to another vault that has taken its path, and none of its business.
async fn check_vault(daemon: &Arc<Daemon>, request: &Request) -> Result<()> {
    let daemon = daemon.clone();
    let sets_up = matches!(request.command, Command::Init(_)) && !request.caller.dry_run;
    blocking(move || {
        let vault = &daemon.keeper.vault;
        if sets_up {
            vault.owner.yield_to_empty_folder()?;
        }
        if vault.owner.is_replaced() {
            // It may be a copy, made since the last sample.
            vault.keep_sample();
        }
        vault.owner.check()
    })
    .await
}

async fn wait_for_index(
    server: &Server,
    with_progress: bool,
    writer: &mut (impl AsyncWrite + Unpin),
) -> Result<Arc<Daemon>> {
    loop {
        if let Ok(daemon) = timeout(Duration::from_millis(100), server.daemon()).await {
            return daemon;
        }
        if with_progress {
            let progress = Body::Progress {
                done: server.progress.done.load(Relaxed),
                total: server.progress.total.load(Relaxed),
            };
            send(writer, progress.into()).await.map_err(Error::internal)?;
        }
    }
}

async fn follow_events(
    server: &Server,
    reader: &mut (impl AsyncRead + Unpin),
    writer: &mut (impl AsyncWrite + Unpin),
) -> io::Result<()> {
    let mut events = match server.daemon().await {
        Ok(daemon) => daemon.keeper.vault.events.subscribe(),
        Err(error) => return send(writer, Err(error).into()).await,
    };
    send(writer, Ok(json!({"event": "following"})).into()).await?;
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

//! `spren ui`: one local page, served by this process. It is a client of the daemon like any other.

mod actions;
mod activity;
mod browser;
mod diff;
mod forgetting;
mod frame;
mod graph;
mod guard;
mod idle;
mod memory;
mod review;
mod routes;
mod site;

use std::net::Ipv4Addr;
use std::sync::Arc;
use std::time::Duration;

use serde_json::json;
use spren_protocol::command::Start;
use spren_protocol::{Error, Result};
use tokio::net::TcpListener;
use tokio::signal::unix::{SignalKind, signal};

use crate::cli::Ui;
use crate::client::Client;
use crate::output;
use guard::Guard;
use site::Site;

/// How long a page that nobody started by hand waits to be used.
const LINGER: Duration = Duration::from_secs(30 * 60);

pub fn serve(client: Client, options: Ui, json: bool) -> Result<()> {
    let client = client.with_daemon();
    client.ask(Start {})?;
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Error::internal)?;
    let served = runtime.block_on(run(client, options, json));
    // A request that waits for the daemon must not keep the process alive.
    runtime.shutdown_background();
    served
}

async fn run(client: Client, options: Ui, json: bool) -> Result<()> {
    let cannot_listen = |cause| {
        Error::unavailable(format!("cannot listen on 127.0.0.1: {cause}"), "run it outside any sandbox")
    };
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await.map_err(cannot_listen)?;
    let guard = Guard::new(listener.local_addr().map_err(cannot_listen)?.port())?;
    let on = |kind| signal(kind).map_err(Error::internal);
    let (mut interrupt, mut terminate, mut hangup) =
        (on(SignalKind::interrupt())?, on(SignalKind::terminate())?, on(SignalKind::hangup())?);

    let url = guard.url(frame::slug(options.view));
    output::print(&match json {
        true => format!("{}\n", json!({"url": url})),
        false => format!(
            "{url}\nThe address works only for this run, so keep it to yourself. Ctrl-C stops the page.\n"
        ),
    });
    let _opener = if options.no_open { None } else { browser::open(&client.files, &url) };

    let site = Site::start(client);
    tokio::select! {
        served = axum::serve(listener, routes::all(site.clone(), guard)) => served.map_err(Error::internal)?,
        () = fall_unused(&site), if options.unattended => {}
        _ = interrupt.recv() => {}
        _ = terminate.recv() => {}
        _ = hangup.recv() => {}
    }
    Ok(())
}

async fn fall_unused(site: &Arc<Site>) {
    let patience = spren_protocol::program::linger(LINGER);
    loop {
        tokio::time::sleep(Duration::from_secs(1)).await;
        if site.unused_for() >= patience {
            return;
        }
    }
}

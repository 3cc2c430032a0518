//! Forget, in two steps: a statement may have more lines and copies than its row shows.

use askama::Template;
use serde::Deserialize;
use spren_protocol::command::Forget;
use spren_protocol::reply::Written;
use spren_protocol::{Error, Result};

use super::diff::Diff;
use super::frame;
use crate::client::Client;

#[derive(Deserialize)]
pub struct Asked {
    line: String,
    says: String,
}

#[derive(Template)]
#[template(path = "forgetting.html")]
struct Preview {
    asked: Asked,
    diff: Diff,
    fingerprint: String,
}

/// What would go. `client` only rehearses.
pub fn show(client: &Client, asked: Asked) -> Result<String> {
    let rehearsed = client.ask(Forget { line: asked.line.clone(), says: Some(asked.says.clone()) })?;
    let diff = Diff::of(rehearsed.diff.as_deref().unwrap_or_default(), true);
    frame::render(&Preview { asked, diff, fingerprint: frame::fingerprint(&rehearsed.summary) })
}

pub fn perform(client: &Client, forget: Forget, shown: &str) -> Result<Written> {
    let mut rehearser = client.clone();
    rehearser.caller.dry_run = true;
    if frame::fingerprint(&rehearser.ask(forget.clone())?.summary) != shown {
        return Err(Error::refused("the note has changed since this was shown", "look at the line again"));
    }
    client.ask(forget)
}

//! A line on the wire to a request that this daemon may answer.

use std::cmp::Ordering;

use serde_json::json;
use spren_protocol::build::Build;
use spren_protocol::command::unknown_key;
use spren_protocol::wire::{self, Request};
use spren_protocol::{Error, ErrorKind, RELEASE, Result};

/// The envelope is read first, so that a newer client hears `outdated` whatever it asked for.
pub fn parse(line: &[u8], build: Option<Build>) -> Result<Request> {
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
    refuse_unknown_keys(line, &request).map(|()| request)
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

/// A key that a write does not have may be a misspelt `dry_run` or `base`, or hold its text.
fn refuse_unknown_keys(line: &[u8], request: &Request) -> Result<()> {
    if !request.command.effect().writes() {
        return Ok(());
    }
    let given = serde_json::from_slice(line).map_err(Error::internal)?;
    match unknown_key(&given, &json!(request)) {
        Some(key) => Err(Error::new(
            ErrorKind::Usage,
            format!("`{}` has no key `{key}`, so nothing was written", request.command.name()),
            "correct its name, or leave it out",
        )),
        None => Ok(()),
    }
}

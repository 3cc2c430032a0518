//! The messages on the socket: one JSON object a line, each way.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::{Command, Error, Result};

/// The version of the wire format, sent as `v`.
pub const VERSION: u32 = 1;

/// The longest request line that the daemon reads.
pub const MAX_REQUEST_BYTES: usize = 32 << 20;

/// Who asks, and from where.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Caller {
    /// The working folder, from which the daemon finds the project and its repository.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cwd: Option<PathBuf>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub project: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub agent: Option<String>,
    pub dry_run: bool,
    /// A write that is sent again with the same id is applied once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub request_id: Option<String>,
    /// Several readers go by this agent's name, as the subagents on one MCP connection do.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub shared: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Request {
    pub v: u32,
    /// The client's release, with its build after a `+`. A daemon older than this answers `outdated` and does nothing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub release: Option<String>,
    /// Asks for `progress` messages before the answer, which show that the daemon is at work.
    #[serde(default)]
    pub progress: bool,
    #[serde(flatten)]
    pub caller: Caller,
    #[serde(flatten)]
    pub command: Command,
}

impl Request {
    pub fn new(caller: Caller, command: Command) -> Self {
        Self { v: VERSION, release: Some(crate::RELEASE.to_owned()), progress: false, caller, command }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Response {
    pub v: u32,
    #[serde(flatten)]
    pub body: Body,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Body {
    Ok(Value),
    Error(Error),
    /// Not yet the answer: another message follows.
    Progress {
        done: usize,
        total: usize,
    },
    /// One of the messages that follow the answer to `events`.
    Event(Value),
}

impl From<Body> for Response {
    fn from(body: Body) -> Self {
        Self { v: VERSION, body }
    }
}

impl From<Result<Value>> for Response {
    fn from(result: Result<Value>) -> Self {
        result.map_or_else(Body::Error, Body::Ok).into()
    }
}

/// `message` as it goes on the wire.
pub fn frame(message: &impl Serialize) -> Result<Vec<u8>> {
    let mut line = serde_json::to_vec(message).map_err(|cause| {
        Error::invalid(format!("cannot encode the message: {cause}"), "use paths that are valid UTF-8")
    })?;
    line.push(b'\n');
    Ok(line)
}

pub fn too_long() -> Error {
    Error::limit(format!("the request is over {} MiB", MAX_REQUEST_BYTES >> 20), "split it into smaller ones")
}

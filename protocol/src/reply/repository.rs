//! Replies to the commands for the memory that a repository keeps.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Written, WrittenWith};

/// The reply to a command of which some actions write and others only look.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Answered<A> {
    #[serde(flatten)]
    pub written: Option<Written>,
    #[serde(flatten)]
    pub answer: A,
}

impl<A> Answered<A> {
    pub fn without_writing(answer: A) -> Self {
        Self { written: None, answer }
    }
}

impl<A> From<WrittenWith<A>> for Answered<A> {
    fn from(reply: WrittenWith<A>) -> Self {
        Self { written: Some(reply.written), answer: reply.details }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct GitNotesAnswer {
    /// What `memory.py` prints.
    pub output: String,
    /// The same, as JSON.
    pub result: Value,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct GccAnswer {
    /// Of the new commit or log entry.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub branch: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct GraphAnswer {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub node: Option<Value>,
    /// By id.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nodes: Option<Map<String, Value>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edges: Option<Vec<GraphEdge>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub output: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct GraphEdge {
    pub from: String,
    pub to: String,
    pub rel: String,
}

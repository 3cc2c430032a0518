//! Replies to the commands that write, and the record of what they did.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::command::{Apply, Command, Layout};

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Written {
    /// The id that `undo` takes. None after a dry run, or if no file changed.
    pub operation: Option<String>,
    /// The note that the command was about.
    pub path: Option<String>,
    pub version: Option<String>,
    pub summary: String,
    /// Every file changed.
    pub paths: Vec<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub dry_run: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub diff: Option<String>,
    /// Existing notes or lines that resemble what was written.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub similar: Vec<Similar>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// After a dry run of `compact`: what it would do.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub steps: Option<Vec<Command>>,
}

impl Written {
    /// Adds the steps of `plan`, so that `apply` can read the reply as it stands.
    pub fn with_plan(mut self, plan: &Apply) -> Self {
        self.steps = Some(plan.steps.clone());
        self
    }
}

/// The reply to a write that has more to say.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct WrittenWith<D> {
    #[serde(flatten)]
    pub written: Written,
    #[serde(flatten)]
    pub details: D,
}

impl From<WrittenWith<()>> for Written {
    fn from(reply: WrittenWith<()>) -> Self {
        reply.written
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SetUp {
    /// The folder that holds a second brain's own files, where that is not the vault.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub workspace: Option<String>,
    pub layout: Layout,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Remembered {
    /// What the statement was taken for, such as `decision`.
    #[serde(rename = "type")]
    pub kind: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub duplicate: bool,
    /// The heading that it went under.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub section: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TaskAdded {
    pub id: String,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Undone {
    /// Whose operation was taken back.
    pub agent: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Similar {
    pub path: String,
    pub line: usize,
    pub text: String,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Conflict {
    /// None after a dry run, which keeps nothing.
    pub id: Option<String>,
    pub path: String,
    /// The diff from the base to the note as it is now.
    pub theirs: String,
    /// The diff from the base to what the writer wanted.
    pub ours: String,
    pub mergeable: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct OpenConflict {
    #[serde(flatten)]
    pub conflict: Conflict,
    /// Whose write it was.
    pub agent: Option<String>,
    /// The note with both edits, and git's conflict markers where they disagree.
    pub draft: String,
    /// The note as it is now, unless it is gone.
    pub note: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct ReviewItem {
    pub id: String,
    pub kind: String,
    pub path: String,
    pub summary: String,
    /// The text or diffs that the decision is about.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub detail: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Operation {
    pub id: String,
    pub time: String,
    pub summary: String,
    pub paths: Vec<String>,
    pub agent: Option<String>,
    /// Whether spren did it by itself, rather than on request.
    #[serde(default)]
    pub upkeep: bool,
    /// Those that its files belong to.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub projects: BTreeSet<String>,
    pub undone: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub diff: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Operations {
    pub operations: Vec<Operation>,
}

//! What an agent's hooks tell the daemon.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Effect;

/// The reply is what the agent should be told, which is mostly nothing.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Observe {
    #[serde(default)]
    pub conversation: Option<String>,
    /// A subagent has not seen what the conversation was given.
    #[serde(default)]
    pub subagent: Option<String>,
    /// Keeps the event out of the conversation's session note.
    #[serde(default)]
    pub no_capture: bool,
    #[serde(flatten)]
    pub event: AgentEvent,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub enum AgentEvent {
    Started {
        /// Whether the agent has lost what it was given, as after compaction.
        #[serde(default)]
        has_forgotten: bool,
    },
    Prompted {
        text: String,
    },
    SubagentStarted,
    Opened {
        file: PathBuf,
    },
    AboutToEdit {
        file: PathBuf,
    },
    Edited {
        file: PathBuf,
        /// The text before, as the agent's client reports it.
        #[serde(default)]
        original: Option<String>,
        #[serde(default)]
        is_new: bool,
    },
    Ran(Ran),
    /// The agent has ended its turn.
    Stopped {
        #[serde(default)]
        message: String,
    },
    AboutToCompact,
    Compacted {
        #[serde(default)]
        summary: String,
    },
    Ended,
}

/// A shell command that wrote files, may have made a commit, or failed.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Ran {
    pub files: Vec<PathBuf>,
    /// The command, if it is one that makes commits.
    pub committing: Option<String>,
    /// The commits that its output announced.
    pub commits: Vec<Commit>,
    /// What it printed, if it failed.
    pub error: Option<String>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Commit {
    /// Whole, or its first few digits.
    pub id: String,
    pub subject: String,
}

impl Observe {
    pub(super) fn own_effect(&self) -> Effect {
        match self.event {
            AgentEvent::Started { .. }
            | AgentEvent::Prompted { .. }
            | AgentEvent::SubagentStarted
            | AgentEvent::Opened { .. }
            | AgentEvent::AboutToEdit { .. } => Effect::Reads,
            AgentEvent::Edited { .. }
            | AgentEvent::Ran(_)
            | AgentEvent::Stopped { .. }
            | AgentEvent::AboutToCompact
            | AgentEvent::Compacted { .. }
            | AgentEvent::Ended => Effect::Changes,
        }
    }
}

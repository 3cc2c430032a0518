//! What each conversation has changed so far. No prompt and no tool output is in it.

use std::collections::{BTreeMap, HashMap};

use jiff::Timestamp;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use spren_protocol::Result;
use spren_protocol::command::Commit;

use crate::store::Record;
use crate::store::journal::OperationId;
use crate::vault::Vault;

/// More than this are left over from conversations that never said that they ended.
const MAX_REMEMBERED: usize = 256;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Activity {
    pub files: Vec<String>,
    pub commits: Vec<Commit>,
    /// The files changed since its session note was last written.
    pub unwritten: Vec<String>,
    /// How the agent last summed up its work.
    pub closing: String,
    /// A few words that it said after that, with no more work done.
    pub last_reply: String,
    /// The fixes and decisions of the closing messages and summaries that were replaced.
    pub earlier: Vec<String>,
    /// What its client wrote when it compacted.
    pub summary: String,
    /// By heading: what its session note was last given. Other text there is someone else's.
    pub written: BTreeMap<String, String>,
    /// The operation that wrote it.
    pub operation: Option<OperationId>,
    pub time: Timestamp,
}

impl Record for Activity {
    const KIND: &str = "activity";
}

impl Activity {
    pub fn has_changed_something(&self) -> bool {
        !self.files.is_empty() || !self.commits.is_empty()
    }
}

#[derive(Default)]
pub struct Activities {
    /// An agent's tool calls run side by side.
    turn: Mutex<()>,
    /// By conversation: how long the reflog was when it was last looked at.
    pub reflog_lengths: Recent<u64>,
    /// By path: a note as it was before the agent's own tool changed it.
    pub originals: Recent<Option<Vec<u8>>>,
}

impl Activities {
    /// It is stored only if `change` changes it.
    pub fn update<T>(
        &self,
        vault: &Vault,
        conversation: &str,
        change: impl FnOnce(&mut Activity) -> T,
    ) -> Result<T> {
        let _turn = self.turn.lock();
        let before: Activity = vault.state.get(conversation)?.unwrap_or_default();
        let mut activity = before.clone();
        let outcome = change(&mut activity);
        if activity != before {
            vault.state.put(conversation, &Activity { time: vault.clock.now(), ..activity })?;
        }
        Ok(outcome)
    }
}

/// Values that matter only for a moment, and may be lost.
#[derive(Default)]
pub struct Recent<T>(Mutex<HashMap<String, T>>);

impl<T> Recent<T> {
    /// Returns the value before.
    pub fn put(&self, key: &str, value: T) -> Option<T> {
        let mut all = self.0.lock();
        if all.len() >= MAX_REMEMBERED && !all.contains_key(key) {
            all.clear();
        }
        all.insert(key.to_owned(), value)
    }

    pub fn take(&self, key: &str) -> Option<T> {
        self.0.lock().remove(key)
    }
}

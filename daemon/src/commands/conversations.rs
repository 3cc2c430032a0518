//! The lines that each conversation has been given, as hashes. Nothing that was asked is kept.

use std::collections::{HashMap, HashSet};

use jiff::Timestamp;
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use spren_protocol::Result;

use super::Call;
use crate::store::Record;
use crate::vault::Vault;

#[derive(Serialize, Deserialize)]
pub struct Conversation {
    given: HashSet<u64>,
    pub time: Timestamp,
}

impl Record for Conversation {
    const KIND: &str = "conversation";
}

/// The lines that one reply gives.
pub struct Given {
    conversation: String,
    lines: HashSet<u64>,
}

/// By conversation: the lines that have been sent, and are not yet in the durable state.
#[derive(Default)]
pub struct Conversations(Mutex<HashMap<String, HashSet<u64>>>);

impl Conversations {
    /// From now on the lines count as given. It is quick enough for the event loop.
    pub fn mark_sent(&self, given: &Given) {
        self.0.lock().entry(given.conversation.clone()).or_default().extend(&given.lines);
    }

    pub(super) fn save(&self, vault: &Vault, given: &Given) -> Result<()> {
        let id = &given.conversation;
        vault.state.put(id, &Conversation { given: self.given_to(vault, id)?, time: vault.clock.now() })?;
        let mut unsaved = self.0.lock();
        if let Some(lines) = unsaved.get_mut(id) {
            lines.retain(|line| !given.lines.contains(line));
        }
        unsaved.retain(|_, lines| !lines.is_empty());
        Ok(())
    }

    /// After the agent's context was compacted or cleared, it no longer has what it was given.
    pub fn forget(&self, vault: &Vault, id: &str) -> Result<()> {
        self.0.lock().remove(id);
        vault.state.remove::<Conversation>(id)
    }

    fn given_to(&self, vault: &Vault, id: &str) -> Result<HashSet<u64>> {
        // In this order, as a line is saved before it leaves the map.
        let mut lines = self.0.lock().get(id).cloned().unwrap_or_default();
        lines.extend(vault.state.get::<Conversation>(id)?.into_iter().flat_map(|saved| saved.given));
        Ok(lines)
    }
}

/// Runs `answer` with the lines that a conversation has been given. Those that it adds count once they are sent.
pub fn within<T>(
    call: &Call<'_>,
    id: Option<&str>,
    answer: impl FnOnce(&mut HashSet<u64>) -> Result<T>,
) -> Result<T> {
    let Some(id) = id else { return answer(&mut HashSet::new()) };
    let earlier = call.services.conversations.given_to(call.vault, id)?;
    let mut all = earlier.clone();
    let reply = answer(&mut all)?;
    if all.len() > earlier.len() {
        call.follow_up.borrow_mut().given =
            Some(Given { conversation: id.to_owned(), lines: &all - &earlier });
    }
    Ok(reply)
}

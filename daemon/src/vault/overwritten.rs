//! Notices when another program saves a stale copy of a note over text that was just written.

use std::collections::{HashMap, HashSet, VecDeque};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::Vault;
use crate::note::stale_save::{dropped, fresh_lines};
use crate::store::journal::OperationId;
use crate::store::{Record, short_id};

/// After this long, removing the text is taken to be meant.
const WINDOW: Duration = Duration::from_secs(10 * 60);
const MAX_WRITES: usize = 1000;

/// Waits in `review` for as long as its lines are missing from the note.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Overwritten {
    pub path: String,
    pub operation: OperationId,
    pub lines: Vec<String>,
}

impl Record for Overwritten {
    const KIND: &str = "overwritten";
}

struct Recent {
    write: Overwritten,
    /// What the write took out. A save that has these lines is older than it, and did not type them.
    removed: Vec<String>,
    time: Instant,
    missing: Vec<String>,
}

#[derive(Default)]
pub(super) struct RecentWrites {
    done: VecDeque<Recent>,
    /// What the operation in hand changes. The watcher may index it before the operation returns.
    under_way: Vec<Recent>,
}

impl RecentWrites {
    pub fn begin(&mut self, path: &str, before: &str, after: &str) {
        let write = Overwritten { path: path.to_owned(), operation: 0, lines: fresh_lines(before, after) };
        let removed = fresh_lines(after, before);
        if !write.lines.is_empty() || !removed.is_empty() {
            self.under_way.push(Recent { write, removed, time: Instant::now(), missing: Vec::new() });
        }
    }

    /// Starts following what was begun, if it has become an operation.
    pub fn end(&mut self, operation: Option<OperationId>) {
        let mut begun = std::mem::take(&mut self.under_way);
        let Some(operation) = operation else { return };
        begun.iter_mut().for_each(|recent| recent.write.operation = operation);
        self.done.extend(begun);
        while self.done.len() > MAX_WRITES
            || self.done.front().is_some_and(|oldest| oldest.time.elapsed() > WINDOW)
        {
            self.done.pop_front();
        }
    }

    /// Stops following the lines that an operation of our own is about to remove.
    pub fn forget_removed(&mut self, path: &str, before: &str, after: &str) {
        let (before, after): (HashSet<&str>, HashSet<&str>) =
            (before.lines().collect(), after.lines().collect());
        for recent in self.done.iter_mut().filter(|recent| recent.write.path == path) {
            recent
                .write
                .lines
                .retain(|line| after.contains(line.as_str()) || !before.contains(line.as_str()));
        }
    }

    /// Compares the text that is about to be indexed for `path` with what was lately written there.
    pub fn check(&mut self, vault: &Vault, path: &str, text: &str) {
        let is_relevant = |recent: &Recent| {
            recent.write.path == path && recent.time.elapsed() < WINDOW && !recent.write.lines.is_empty()
        };
        if !self.done.iter().any(is_relevant) {
            return;
        }
        let saved: HashSet<&str> = text.lines().collect();
        let typed = self.typed_lines(vault, path, text);
        let mut changes: HashMap<String, Option<Overwritten>> = HashMap::new();
        for recent in self.done.iter_mut().filter(|recent| is_relevant(recent)) {
            let missing = dropped(&recent.write.lines, &saved, &typed);
            // A line that is gone and not missed was removed or reworded on purpose.
            recent.write.lines.retain(|line| saved.contains(line.as_str()) || missing.contains(line));
            if missing != recent.missing {
                // An editor that saves in place leaves the file empty for a moment, so this can clear again.
                let lost = Overwritten { lines: missing.clone(), ..recent.write.clone() };
                let id = short_id(&[path, &recent.write.operation.to_string()]);
                changes.insert(id, Some(lost).filter(|lost| !lost.lines.is_empty()));
                recent.missing = missing;
            }
        }
        if let Err(error) =
            vault.state.update(changes.iter().map(|(id, write)| (id.as_str(), write.as_ref())))
        {
            tracing::error!("cannot record an overwritten write to {path}: {error}");
        }
    }

    /// The lines of `text` that are new, and that no recent write added or removed.
    fn typed_lines(&self, vault: &Vault, path: &str, text: &str) -> Vec<String> {
        let writes = self.done.iter().chain(&self.under_way).filter(|recent| recent.write.path == path);
        let ours: HashSet<&String> =
            writes.flat_map(|recent| recent.write.lines.iter().chain(&recent.removed)).collect();
        let mut typed = fresh_lines(&vault.indexed_text(path).unwrap_or_default(), text);
        typed.retain(|line| !ours.contains(line));
        typed
    }
}

impl Vault {
    pub(super) fn indexed_text(&self, path: &str) -> Option<String> {
        self.index().text_at(path).ok().flatten()
    }
}

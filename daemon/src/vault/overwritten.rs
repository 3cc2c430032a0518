//! Notices when another program saves a stale copy of a note over text that was just written.

use std::collections::{HashSet, VecDeque};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::Vault;
use crate::note::stale_save::{Line, dropped, fresh_lines, lines_like};
use crate::store::journal::OperationId;
use crate::store::{Record, short_id};

/// After this long, removing the text is taken to be meant.
const WINDOW: Duration = Duration::from_secs(10 * 60);
const MAX_WRITES: usize = 1000;

/// Waits in `review` for as long as any of its lines is missing from the note.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Overwritten {
    pub path: String,
    pub operation: OperationId,
    lines: Vec<String>,
    /// For each line: how many with its text the note should have.
    #[serde(default)]
    copies: Vec<usize>,
}

impl Record for Overwritten {
    const KIND: &str = "overwritten";
}

impl Overwritten {
    /// Its lines that `text` lacks.
    pub fn missing_from(&self, text: &str) -> Vec<&str> {
        let copies = self.copies.iter().copied().chain(std::iter::repeat(1));
        let is_missing =
            |(line, copies): &(&String, usize)| text.lines().filter(|own| own == line).count() < *copies;
        self.lines.iter().zip(copies).filter(is_missing).map(|(line, _)| line.as_str()).collect()
    }
}

/// What one operation did to one note.
struct Recent {
    path: String,
    operation: OperationId,
    time: Instant,
    /// Every line that it wrote.
    written: Vec<Line>,
    /// Those that should still be there.
    added: Vec<Line>,
    /// A save that has these lines is older than the write, and did not type them.
    removed: Vec<Line>,
    missing: Vec<Line>,
}

#[derive(Default)]
pub(super) struct RecentWrites {
    done: VecDeque<Recent>,
    /// What the operation in hand changes, until it is known whether that was done.
    under_way: Vec<Recent>,
}

impl RecentWrites {
    /// The texts come without their stamps. A rescue removes what another program's save had dropped, which is still to be reported.
    pub fn begin(&mut self, path: &str, before: &str, after: &str, is_rescue: bool) {
        let added = fresh_lines(before, after);
        let removed = fresh_lines(after, before);
        if !is_rescue && self.done.iter().any(|recent| recent.path == path) {
            let before = lines_like(before, self.followed(path));
            let after = lines_like(after, self.followed(path));
            // A line that this write adds or removes no longer says anything about an earlier one.
            for recent in self.done.iter_mut().filter(|recent| recent.path == path) {
                recent.added.retain(|line| before.contains(line) == after.contains(line));
            }
        }
        if !added.is_empty() || !removed.is_empty() {
            self.under_way.push(Recent {
                path: path.to_owned(),
                operation: 0,
                time: Instant::now(),
                written: added.clone(),
                added,
                removed,
                missing: Vec::new(),
            });
        }
    }

    /// Starts following what was begun, if it has become an operation.
    pub fn end(&mut self, operation: Option<OperationId>, is_undo: bool) {
        let begun = std::mem::take(&mut self.under_way);
        let Some(operation) = operation else { return };
        for mut recent in begun {
            if is_undo {
                self.hand_back_restored_lines(&mut recent);
            }
            self.done.push_back(Recent { operation, ..recent });
        }
        while self.done.len() > MAX_WRITES
            || self.done.front().is_some_and(|oldest| oldest.time.elapsed() > WINDOW)
        {
            self.done.pop_front();
        }
    }

    /// An undo brings back the lines of several writes, and a stale copy may have just the older
    /// ones. So each line is followed again with the write that it came from.
    fn hand_back_restored_lines(&mut self, newest: &mut Recent) {
        for earlier in self.done.iter_mut().rev().filter(|earlier| earlier.path == newest.path) {
            for line in newest.added.extract_if(.., |line| earlier.written.contains(line)) {
                earlier.time = newest.time;
                if !earlier.added.contains(&line) {
                    earlier.added.push(line);
                }
            }
        }
    }

    /// Compares the text that is about to be indexed for `path` with what was lately written there.
    pub fn check(&mut self, vault: &Vault, path: &str, text: &str) {
        let is_relevant = |recent: &Recent| {
            recent.path == path
                && recent.time.elapsed() < WINDOW
                && recent.added.len() + recent.missing.len() > 0
        };
        if !self.done.iter().any(is_relevant) {
            return;
        }
        let saved = lines_like(text, self.followed(path));
        let typed = self.typed_lines(vault, path, text);
        let mut changes = Vec::new();
        for recent in self.done.iter_mut().filter(|recent| is_relevant(recent)) {
            let missing = dropped(&recent.added, &saved, &typed);
            // A line that is gone and not missed was removed or reworded on purpose.
            recent.added.retain(|line| saved.contains(line) || missing.contains(line));
            // An editor that saves in place leaves the file empty for a moment, so this can clear again.
            if missing != recent.missing {
                recent.missing = missing;
                changes.push((short_id(&[path, &recent.operation.to_string()]), recent.report()));
            }
        }
        if let Err(error) =
            vault.state.update(changes.iter().map(|(id, write)| (id.as_str(), write.as_ref())))
        {
            tracing::error!("cannot record an overwritten write to {path}: {error}");
        }
    }

    /// The lines that recent writes added to `path`, and that should still be there.
    fn followed(&self, path: &str) -> impl Iterator<Item = &Line> {
        self.done.iter().filter(move |recent| recent.path == path).flat_map(|recent| &recent.added)
    }

    /// The lines of `text` that are new, and that no recent write added or removed.
    fn typed_lines(&self, vault: &Vault, path: &str, text: &str) -> Vec<Line> {
        let writes = self.done.iter().filter(|recent| recent.path == path);
        let ours: HashSet<&Line> =
            writes.flat_map(|recent| recent.added.iter().chain(&recent.removed)).collect();
        let mut typed = fresh_lines(&vault.index().text_at(path).ok().flatten().unwrap_or_default(), text);
        typed.retain(|line| !ours.contains(line));
        typed
    }
}

impl Recent {
    fn report(&self) -> Option<Overwritten> {
        if self.missing.is_empty() {
            return None;
        }
        let (lines, copies) = self.missing.iter().map(|line| (line.text.clone(), line.copy)).unzip();
        Some(Overwritten { path: self.path.clone(), operation: self.operation, lines, copies })
    }
}

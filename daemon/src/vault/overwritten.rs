//! Notices when another program saves a stale copy of a note over text that was just written.

use std::collections::{HashMap, HashSet, VecDeque};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::Vault;
use crate::note::{merge, stamps};
use crate::store::journal::OperationId;
use crate::store::{Record, short_id};

/// After this long, removing the text is taken to be meant.
const WINDOW: Duration = Duration::from_secs(10 * 60);
const MAX_WRITES: usize = 1000;
const MAX_LINES: usize = 200;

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
    time: Instant,
    is_missing: bool,
}

#[derive(Default)]
pub(super) struct RecentWrites {
    done: VecDeque<Recent>,
    /// By path: what the operation in hand adds. The watcher may index it before the operation returns.
    under_way: Vec<(String, Vec<String>)>,
}

impl RecentWrites {
    pub fn begin(&mut self, path: &str, before: &str, after: &str) {
        let (before, after) = (stamps::without_bookkeeping(before), stamps::without_bookkeeping(after));
        let old: HashSet<&str> = before.lines().collect();
        let added = merge::added_lines(&before, &after)
            .into_iter()
            .filter(|line| !line.trim().is_empty() && !old.contains(line));
        let lines: Vec<String> = added.take(MAX_LINES).map(str::to_owned).collect();
        self.under_way.extend((!lines.is_empty()).then(|| (path.to_owned(), lines)));
    }

    /// Starts following what was begun, if it has become an operation.
    pub fn end(&mut self, operation: Option<OperationId>) {
        let begun = std::mem::take(&mut self.under_way);
        let Some(operation) = operation else { return };
        self.done.extend(begun.into_iter().map(|(path, lines)| Recent {
            write: Overwritten { path, operation, lines },
            time: Instant::now(),
            is_missing: false,
        }));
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
        let present: HashSet<&str> = text.lines().collect();
        let ours: HashSet<String> = self
            .done
            .iter()
            .filter(|recent| is_relevant(recent))
            .flat_map(|recent| recent.write.lines.clone())
            .chain(self.under_way.iter().flat_map(|(_, lines)| lines.clone()))
            .collect();
        let mut their_lines: Option<Vec<&str>> = None;
        let mut changes: HashMap<String, Option<Overwritten>> = HashMap::new();
        for recent in self.done.iter_mut().filter(|recent| is_relevant(recent)) {
            let is_missing = !recent.write.lines.iter().any(|line| present.contains(line.as_str()));
            if is_missing == recent.is_missing {
                continue;
            }
            let theirs = their_lines.get_or_insert_with(|| {
                new_lines(vault, path, text).filter(|line| !ours.contains(*line)).take(MAX_LINES).collect()
            });
            if is_missing
                && recent.write.lines.iter().any(|ours| theirs.iter().any(|theirs| is_reworded(ours, theirs)))
            {
                recent.write.lines.clear();
                continue;
            }
            // An editor that saves in place leaves the file empty for a moment, so this can clear again.
            recent.is_missing = is_missing;
            changes.insert(
                short_id(&[path, &recent.write.operation.to_string()]),
                is_missing.then(|| recent.write.clone()),
            );
        }
        if let Err(error) =
            vault.state.update(changes.iter().map(|(id, write)| (id.as_str(), write.as_ref())))
        {
            tracing::error!("cannot record an overwritten write to {path}: {error}");
        }
    }
}

impl Vault {
    pub(super) fn indexed_text(&self, path: &str) -> Option<String> {
        self.index().text_at(path).ok().flatten()
    }
}

fn new_lines<'a>(vault: &Vault, path: &str, text: &'a str) -> impl Iterator<Item = &'a str> + use<'a> {
    merge::added_lines(&vault.indexed_text(path).unwrap_or_default(), text).into_iter()
}

/// Whether a person has seen our line and changed it: ticked it off, added to it, or mended a word.
fn is_reworded(ours: &str, theirs: &str) -> bool {
    let words = ours.trim_start_matches(|c: char| !c.is_alphanumeric());
    let is_extended = words.len() >= 8
        && theirs.split_once(words).is_some_and(|(_, rest)| !rest.starts_with(char::is_alphanumeric));
    let same_property = ours
        .split_once(": ")
        .zip(theirs.split_once(": "))
        .is_some_and(|((a, _), (b, _))| a == b && !a.contains(' '));
    is_extended
        || same_property
        || (ours.len().max(theirs.len()) < 500 && strsim::normalized_levenshtein(ours, theirs) > 0.85)
}

//! Merging another branch's memories: the newer version wins, and what was forgotten stays so.
//!
//! The format has no tombstones. The history of a notes ref shows what it once held, whichever
//! program wrote it.

use std::collections::HashMap;

use git2::{BranchType, Commit, Oid};
use jiff::{Timestamp, ZonedDateTime};
use serde_json::{Map, Value, json};
use spren_protocol::Result;

use super::memories::Memories;
use super::notes::{self, Note, Notes};
use crate::clock;
use crate::store::git_error;
use crate::systems::repository::Attached;

pub const ACTION: &str = "merge-branch";

/// By id: the last `u` that a memory had, or when it was forgotten if that is later.
type Forgotten = HashMap<String, String>;

pub fn merge(notes: &Notes, memories: &mut Memories, source: &str) -> Result<Value> {
    let theirs = notes.of("mem", source)?;
    if let Some(theirs) = &theirs {
        take_in(notes, memories, theirs);
    }
    let merged: &[&str] = if theirs.is_some() { &["mem", "ent", "idx"] } else { &[] };
    Ok(json!({"merged": merged, "conflicts": [], "errors": []}))
}

/// Returns how many memories changed.
fn take_in(notes: &Notes, memories: &mut Memories, theirs: &Note) -> usize {
    let updated = |memory: &Value| memory["u"].as_str().unwrap_or_default().to_owned();
    let is_forgotten = |forgotten: &Forgotten, id: &str, memory: &Value| {
        forgotten.get(id).is_some_and(|when| updated(memory) <= *when)
    };
    let (by_us, by_them) =
        (memories.history().map(|ours| forgotten(notes, ours)).unwrap_or_default(), forgotten(notes, theirs));
    let is_newer = |(id, memory): &(&String, &Value)| {
        memories
            .mem
            .get(*id)
            .map_or(!is_forgotten(&by_us, id, memory), |ours| updated(memory) > updated(ours))
    };
    let newer: Vec<(&String, &Value)> =
        theirs.content.iter().filter(|(_, memory)| memory.is_object()).filter(is_newer).collect();
    let dropped = memories
        .mem
        .iter()
        .filter(|(id, memory)| !theirs.content.contains_key(*id) && is_forgotten(&by_them, id, memory));
    let dropped: Vec<String> = dropped.map(|(id, _)| id.clone()).collect();
    for id in &dropped {
        memories.forget(id);
    }
    for (id, memory) in &newer {
        // Evolution notes only ever add, so those of the older version stay too.
        let steps = |memory: &Value| memory["ev"].as_array().cloned().unwrap_or_default();
        let (mut merged, theirs) = ((*memory).clone(), steps(memory));
        let ours: Vec<Value> = memories
            .mem
            .get(*id)
            .map(steps)
            .unwrap_or_default()
            .into_iter()
            .filter(|step| !theirs.contains(step))
            .collect();
        if !ours.is_empty() {
            let mut all = [ours, theirs].concat();
            all.sort_by_key(|step| step["t"].to_string());
            merged["ev"] = all.into();
        }
        memories.put(id, merged);
    }
    newer.len() + dropped.len()
}

fn forgotten(notes: &Notes, note: &Note) -> Forgotten {
    let size =
        |blob: Oid| notes.git.odb().and_then(|objects| objects.read_header(blob)).map_or(0, |(size, _)| size);
    let content = |blob: Oid| -> Option<Map<String, Value>> {
        serde_json::from_slice(notes.git.find_blob(blob).ok()?.content()).ok()
    };
    let removed_by = |commit: &Commit<'_>| {
        let (before, after) = (notes.blob_in(&commit.parent(0).ok()?, note)?, notes.blob_in(commit, note)?);
        // Only a merge can remove a memory and still grow, so the rest need not be parsed.
        let could_remove =
            size(after) < size(before) || commit.message_bytes().starts_with(ACTION.as_bytes());
        let (before, after) = could_remove.then(|| content(before).zip(content(after)))??;
        let time = clock::local(Timestamp::from_second(commit.time().seconds()).ok()?)
            .strftime("%Y-%m-%dT%H:%M:%S")
            .to_string();
        let gone = before.into_iter().filter(move |(id, _)| !after.contains_key(id));
        Some(
            gone.map(move |(id, memory)| {
                (id, memory["u"].as_str().unwrap_or_default().max(&time).to_owned())
            }),
        )
    };
    let mut forgotten = Forgotten::new();
    for commit in
        std::iter::successors(notes.git.find_commit(note.commit).ok(), |commit| commit.parent(0).ok())
    {
        for (id, when) in removed_by(&commit).into_iter().flatten() {
            forgotten.entry(id).or_insert(when);
        }
    }
    forgotten
}

/// A branch that git has merged into the current one, but whose memories are not yet there.
pub struct MergedBranch {
    pub name: String,
    pub into: String,
    pub changes: usize,
    /// Its notes commit, so that an answer is remembered for these memories only.
    pub state: String,
}

pub fn merged_branches(attached: &Attached, now: &ZonedDateTime) -> Result<Vec<MergedBranch>> {
    if !notes::are_there(&attached.root) {
        return Ok(Vec::new());
    }
    let notes = Notes::open(&attached.root)?;
    let mut merged = Vec::new();
    for found in notes.git.references_glob("refs/notes/mem-*").map_err(git_error)?.flatten() {
        let stored = String::from_utf8_lossy(&found.name_bytes()["refs/notes/mem-".len()..]).into_owned();
        let is_other =
            ![notes.branch.replace('/', "-").as_str(), "main", "master"].contains(&stored.as_str());
        let Some((name, theirs)) =
            is_other.then(|| merged_name(&notes, &stored).zip(notes.of("mem", &stored).ok()?)).flatten()
        else {
            continue;
        };
        let changes = take_in(&notes, &mut Memories::load(&notes, now)?, &theirs);
        if changes > 0 {
            merged.push(MergedBranch {
                name,
                into: notes.branch.clone(),
                changes,
                state: theirs.commit.to_string(),
            });
        }
    }
    Ok(merged)
}

/// The name of the branch that is stored as `stored`, if git has merged it into the current one.
fn merged_name(notes: &Notes, stored: &str) -> Option<String> {
    let is_it = |name: &str| name.replace('/', "-") == stored;
    let local = notes.git.branches(Some(BranchType::Local)).ok()?.flatten();
    let mut tips = local.filter_map(|(branch, _)| {
        Some((String::from_utf8_lossy(branch.name_bytes().ok()?).into_owned(), branch.get().target()?))
    });
    if let Some((name, tip)) = tips.find(|(name, _)| is_it(name)) {
        // A branch that has no commit of its own is in every history without having been merged.
        let has_moved = notes.git.reflog(&format!("refs/heads/{name}")).is_ok_and(|log| log.len() != 1);
        return (has_moved && notes.is_in_history(tip)).then_some(name);
    }
    // A merged branch is usually deleted, which leaves only the words of the merge.
    let reflog = notes.git.reflog("HEAD").ok()?;
    let actions = reflog.iter().filter_map(|entry| entry.message_bytes().map(<[u8]>::to_vec));
    let commits =
        std::iter::successors(notes.git.head().ok()?.peel_to_commit().ok(), |commit| commit.parent(0).ok());
    let messages = actions.chain(commits.take(1000).map(|commit| commit.message_bytes().to_vec()));
    messages.map(|message| String::from_utf8_lossy(&message).into_owned()).find_map(|message| {
        let words = message
            .lines()
            .next()
            .filter(|first| first.to_lowercase().starts_with("merge"))?
            .split([' ', '\'', ':']);
        words
            .flat_map(|word| [word, word.split_once('/').map_or(word, |(_, branch)| branch)])
            .find(|word| is_it(word))
            .map(str::to_owned)
    })
}

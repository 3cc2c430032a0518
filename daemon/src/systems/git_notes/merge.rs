//! Merging another branch's memories: the newer version wins, and what was forgotten stays so.
//!
//! The format has no tombstones. The history of a notes ref shows what it once held, whichever
//! program wrote it.

use std::collections::HashMap;

use jiff::Timestamp;
use serde_json::{Map, Value, json};
use spren_protocol::Result;

use super::memories::Memories;
use super::notes::{Note, Notes};
use crate::clock;
use crate::store::git::{Commit, ObjectId};

pub const ACTION: &str = "merge-branch";

/// By id: the last `u` that a memory had, or when it was forgotten if that is later.
type Forgotten = HashMap<String, String>;

pub fn merge(notes: &Notes, memories: &mut Memories, source: &str) -> Result<Value> {
    let theirs = notes.of("mem", source)?;
    if let Some(theirs) = &theirs {
        take_in(notes, memories, theirs)?;
    }
    let merged: &[&str] = if theirs.is_some() { &["mem", "ent", "idx"] } else { &[] };
    Ok(json!({"merged": merged, "conflicts": [], "errors": []}))
}

/// Returns how many memories changed.
pub fn take_in(notes: &Notes, memories: &mut Memories, theirs: &Note) -> Result<usize> {
    let updated = |memory: &Value| memory["u"].as_str().unwrap_or_default().to_owned();
    let is_forgotten = |forgotten: &Forgotten, id: &str, memory: &Value| {
        forgotten.get(id).is_some_and(|when| updated(memory) <= *when)
    };
    let by_us = memories.history().map(|ours| forgotten(notes, ours)).transpose()?.unwrap_or_default();
    let by_them = forgotten(notes, theirs)?;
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
        let mut merged = (*memory).clone();
        let theirs = steps(memory);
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
    Ok(newer.len() + dropped.len())
}

/// The note as one commit of its ref has it.
struct Revision {
    commit: Commit,
    /// With its size. A partial clone may lack it.
    blob: Option<(ObjectId, usize)>,
}

fn forgotten(notes: &Notes, note: &Note) -> Result<Forgotten> {
    let mut forgotten = Forgotten::new();
    for pair in revisions(notes, note)?.windows(2) {
        let commit = &pair[0].commit;
        let (Some((after, new_size)), Some((before, old_size))) = (&pair[0].blob, &pair[1].blob) else {
            continue;
        };
        // Only a merge can remove a memory and still grow, so the rest need not be parsed.
        if new_size >= old_size && !commit.message.starts_with(ACTION) {
            continue;
        }
        let (Some(before), Some(after)) = (content(notes, before)?, content(notes, after)?) else { continue };
        let Ok(time) = Timestamp::from_second(commit.seconds) else { continue };
        let time = clock::local(time).strftime("%Y-%m-%dT%H:%M:%S").to_string();
        for (id, memory) in before.into_iter().filter(|(id, _)| !after.contains_key(id)) {
            let when = memory["u"].as_str().unwrap_or_default().max(&time);
            forgotten.entry(id).or_insert_with(|| when.to_owned());
        }
    }
    Ok(forgotten)
}

/// Newest first.
fn revisions(notes: &Notes, note: &Note) -> Result<Vec<Revision>> {
    let mut revisions = Vec::new();
    let mut next = Some(note.commit.clone());
    while let Some(id) = next {
        let Some(commit) = notes.objects.commit(id.as_str())? else { break };
        let blob = match notes.blob_in(&commit, note)? {
            Some(blob) => notes.objects.size(&blob)?.map(|size| (blob, size)),
            None => None,
        };
        next = commit.first_parent.clone();
        revisions.push(Revision { commit, blob });
    }
    Ok(revisions)
}

fn content(notes: &Notes, blob: &ObjectId) -> Result<Option<Map<String, Value>>> {
    Ok(notes.objects.blob(blob)?.and_then(|bytes| serde_json::from_slice(&bytes).ok()))
}

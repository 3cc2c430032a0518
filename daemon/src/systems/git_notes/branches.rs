//! Finds the branches that git has merged, but whose memories are still apart.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::LazyLock;

use jiff::ZonedDateTime;
use parking_lot::Mutex;
use spren_protocol::{Result, discovery};

use super::memories::Memories;
use super::notes::Notes;
use super::{changes, merge};
use crate::commands::repositories::{Attached, Stamps};
use crate::store::Refs;

/// How far back to look for the commit of a merge.
const RECENT_COMMITS: usize = 1000;

/// By work tree, so that asking again runs no git while no ref has moved.
static FOUND: LazyLock<Mutex<HashMap<PathBuf, Finding>>> = LazyLock::new(Mutex::default);

struct Finding {
    stamps: Stamps,
    merged: Vec<MergedBranch>,
}

/// A branch that git has merged into the current one, but whose memories are not yet there.
#[derive(Clone)]
pub struct MergedBranch {
    pub name: String,
    pub into: String,
    pub changes: usize,
    /// Its notes commit, so that an answer is remembered for these memories only.
    pub state: String,
}

pub fn merged_branches(attached: &Attached, now: &ZonedDateTime) -> Result<Vec<MergedBranch>> {
    let Some(tree) = discovery::work_tree(&attached.root) else { return Ok(Vec::new()) };
    let stamps = Stamps::of(changes::branch_files(tree));
    if let Some(known) = FOUND.lock().get(tree).filter(|known| known.stamps == stamps) {
        return Ok(known.merged.clone());
    }
    let stamps = stamps.trusted();
    let merged = match Notes::if_any(tree)? {
        Some(notes) => find(&notes, now)?,
        None => Vec::new(),
    };
    FOUND.lock().insert(tree.to_owned(), Finding { stamps, merged: merged.clone() });
    Ok(merged)
}

fn find(notes: &Notes, now: &ZonedDateTime) -> Result<Vec<MergedBranch>> {
    let own = notes.branch.replace('/', "-");
    let others: Vec<&str> =
        notes.stored_branches().filter(|stored| ![own.as_str(), "main", "master"].contains(stored)).collect();
    if others.is_empty() {
        return Ok(Vec::new());
    }
    let local = Refs::under(&notes.git, &["refs/heads/"])?;
    let named_in_merges = named_in_merges(notes)?;
    let mut merged = Vec::new();
    for stored in others {
        let is_it = |name: &&str| name.replace('/', "-") == stored;
        let name = match local.after("refs/heads/").find(is_it) {
            Some(name) => is_merged(notes, &local, name)?.then_some(name),
            // A merged branch is usually deleted, which leaves only the words of the merge.
            None => named_in_merges.iter().map(String::as_str).find(is_it),
        };
        let Some(name) = name else { continue };
        let Ok(Some(theirs)) = notes.of("mem", stored) else { continue };
        let changes = merge::take_in(notes, &mut Memories::load(notes, now)?, &theirs)?;
        if changes > 0 {
            merged.push(MergedBranch {
                name: name.to_owned(),
                into: notes.branch.clone(),
                changes,
                state: theirs.commit.to_string(),
            });
        }
    }
    Ok(merged)
}

fn is_merged(notes: &Notes, local: &Refs, branch: &str) -> Result<bool> {
    let name = format!("refs/heads/{branch}");
    let Ok(Some(tip)) = local.get(&name) else { return Ok(false) };
    // A branch that has no commit of its own is in every history without having been merged.
    Ok(notes.is_in_history(tip)? && reflog(notes, &name)?.len() != 1)
}

/// The words of recent merges that could be a branch's name, newest first.
fn named_in_merges(notes: &Notes) -> Result<Vec<String>> {
    let mut messages = reflog(notes, "HEAD")?;
    let mut next = Some(notes.head.clone());
    for _ in 0..RECENT_COMMITS {
        let Some(id) = next else { break };
        let Some(commit) = notes.objects.commit(id.as_str())? else { break };
        messages.push(commit.message);
        next = commit.first_parent;
    }
    let subjects = messages.iter().filter_map(|message| message.lines().next());
    let mut names = Vec::new();
    for subject in subjects.filter(|subject| subject.to_lowercase().starts_with("merge")) {
        for word in subject.split([' ', '\'', ':']) {
            names.push(word.to_owned());
            names.extend(word.split_once('/').map(|(_remote, branch)| branch.to_owned()));
        }
    }
    Ok(names)
}

/// What moved the ref each time, newest first. No plumbing command reads a reflog.
fn reflog(notes: &Notes, name: &str) -> Result<Vec<String>> {
    let log =
        ["log", "--walk-reflogs", "--no-show-signature", "--encoding=UTF-8", "--format=-%gs", name, "--"];
    let entries = notes.git.text(&log)?;
    // The dash keeps an entry without words from being lost as an empty line.
    Ok(entries.lines().filter_map(|line| line.strip_prefix('-')).map(str::to_owned).collect())
}

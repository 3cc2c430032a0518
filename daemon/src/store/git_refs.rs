//! Reads git refs, and moves them by compare-and-swap, several at once.

use std::collections::BTreeMap;
use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant};

use spren_protocol::{Error, Result};

use super::git::{Git, ObjectId, Unreferenced};
use super::{Edit, Place};

const LOCK_PATIENCE: Duration = Duration::from_secs(2);
const GC_PATIENCE: Duration = Duration::from_millis(500);
const PAUSE: Duration = Duration::from_millis(10);

/// Some of a repository's refs, as they were at one time. A broken one has no id.
pub struct Refs(BTreeMap<String, Option<ObjectId>>);

impl Refs {
    /// Each of `prefixes` is a ref's name, or a folder of refs.
    pub fn under(git: &Git, prefixes: &[&str]) -> Result<Self> {
        let arguments = [&["for-each-ref", "--format=%(objectname) %(refname)"], prefixes].concat();
        let finished = git.run(&arguments, b"")?;
        let mut refs = BTreeMap::new();
        for line in finished.text()?.lines() {
            let (id, name) = line.split_once(' ').unwrap_or((line, ""));
            refs.insert(name.to_owned(), Some(ObjectId::printed(id)?));
        }
        // git only warns of these, and they must not pass for absent.
        for line in finished.complaints.lines() {
            if let Some(name) = line.strip_prefix("warning: ignoring broken ref ") {
                refs.insert(name.to_owned(), None);
            }
        }
        Ok(Self(refs))
    }

    pub fn get(&self, name: &str) -> Result<Option<&ObjectId>> {
        match self.0.get(name) {
            None => Ok(None),
            Some(Some(id)) => Ok(Some(id)),
            Some(None) => Err(Error::unavailable(
                format!("the ref {name} is broken, and is left as it is"),
                format!("its last value is in .git/logs/{name}; put that in its file"),
            )),
        }
    }

    /// What follows `prefix` in the names that start with it, in order.
    pub fn after<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        self.0.keys().filter_map(move |name| name.strip_prefix(prefix))
    }

    fn bytes(&self, name: &str) -> Result<Option<Vec<u8>>> {
        Ok(self.get(name)?.map(|id| id.as_str().into()))
    }
}

pub(super) fn read(folder: &Path, name: &str) -> Result<Option<Vec<u8>>> {
    Refs::under(&Git::at(folder), &[name])?.bytes(name)
}

/// Makes the ref edits among `edits`, all under git's own locks. False, with nothing changed, if
/// one holds neither its old nor its new value.
pub(super) fn swap(edits: &[Edit]) -> Result<bool> {
    let mut work_tree = None;
    let mut moves = Vec::new();
    for edit in edits {
        if let Place::GitRef { repository, name } = &edit.place {
            work_tree.get_or_insert(repository);
            moves.push((name.as_str(), edit));
        }
    }
    let Some(work_tree) = work_tree else { return Ok(true) };
    let git = Git::at(work_tree);
    let new_objects = Unreferenced::take(&git);
    if !move_refs(&git, &moves, &new_objects)? {
        return Ok(false);
    }
    // A `git gc` that looked before the refs moved may still be removing what they now name.
    let start = Instant::now();
    while git.common.join("gc.pid").exists() && start.elapsed() < GC_PATIENCE {
        new_objects.restore(&git)?;
        sleep(PAUSE);
    }
    new_objects.restore(&git)?;
    for file in moves.iter().map(|(name, _)| *name).chain(["packed-refs", "reftable/tables.list"]) {
        git.sync(file)?;
    }
    Ok(true)
}

fn move_refs(git: &Git, moves: &[(&str, &Edit)], new_objects: &Unreferenced) -> Result<bool> {
    let hooks_off = configured_hooks_off(git)?;
    let mut arguments: Vec<&str> = hooks_off.iter().flat_map(|setting| ["-c", setting]).collect();
    arguments.extend(["update-ref", "--no-deref", "-m", "spren", "--stdin"]);
    let names: Vec<&str> = moves.iter().map(|(name, _)| *name).collect();
    let mut transaction = String::new();
    for (name, edit) in moves {
        transaction += &instruction(name, &edit.before, &edit.after)?;
    }
    let start = Instant::now();
    loop {
        new_objects.restore(git)?;
        let finished = git.run(&arguments, transaction.as_bytes())?;
        if finished.status.success() {
            return Ok(true);
        }
        let refs = Refs::under(git, &names)?;
        transaction.clear();
        for (name, edit) in moves {
            // After a crash, some of them have moved already.
            let now = refs.bytes(name)?;
            if now != edit.before && now != edit.after {
                return Ok(false);
            }
            transaction += &instruction(name, &now, &edit.after)?;
        }
        if start.elapsed() > LOCK_PATIENCE {
            let error = finished.error();
            // They were pruned each time. Planning again goes on for longer.
            if new_objects.is_named_in(&error.message) {
                return Ok(false);
            }
            let is_locked = ["File exists", "cannot lock references", "data is locked"]
                .iter()
                .any(|words| error.message.contains(words));
            if is_locked {
                let hint = "if no git command is running, remove the .lock file that one left in .git";
                return Err(Error::unavailable(error.message, hint));
            }
            return Err(error);
        }
        sleep(PAUSE);
    }
}

/// A line for `git update-ref --stdin`.
fn instruction(name: &str, old: &Option<Vec<u8>>, new: &Option<Vec<u8>>) -> Result<String> {
    let id = |bytes: &Vec<u8>| ObjectId::printed(&String::from_utf8_lossy(bytes));
    Ok(match (old, new) {
        (None, None) => format!("verify {name}\n"),
        (None, Some(new)) => format!("create {name} {}\n", id(new)?),
        (Some(old), None) => format!("delete {name} {}\n", id(old)?),
        (Some(old), Some(new)) => format!("update {name} {} {}\n", id(new)?, id(old)?),
    })
}

/// From git 2.54 on, the configuration can define hooks too, and `core.hooksPath` leaves those on.
fn configured_hooks_off(git: &Git) -> Result<Vec<String>> {
    let keys = git.ask(&["config", "--name-only", "--get-regexp", r"^hook\..*\.event$"])?.unwrap_or_default();
    let hooks = keys.lines().filter_map(|key| key.strip_suffix(".event"));
    Ok(hooks.map(|hook| format!("{hook}.enabled=false")).collect())
}

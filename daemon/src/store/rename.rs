//! A file that an operation moves. It is renamed, so it keeps its times, attributes and writers.

use std::collections::HashMap;
use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use spren_protocol::{IoContext, Result};

use super::{Edit, Place, fail, leftovers, platform};

/// The edit that takes a file away, and the one that puts it somewhere else.
pub(super) struct Move<'a> {
    pub source: &'a Edit,
    pub target: &'a Edit,
}

/// The moves among `edits`, and the edits that are left to make once those files are renamed.
pub(super) fn split(edits: &[Edit]) -> (Vec<Move<'_>>, Vec<Edit>) {
    let by_place: HashMap<&Place, &Edit> = edits.iter().map(|edit| (&edit.place, edit)).collect();
    let arrivals = edits.iter().filter(|target| target.before.is_none() && target.after.is_some());
    let moves: Vec<Move<'_>> = arrivals
        .filter_map(|target| {
            Some(Move { source: by_place.get(&Place::in_vault(target.moved_from.as_ref()?))?, target })
        })
        .filter(|found| found.source.before.is_some())
        .collect();
    let mut after_renames: HashMap<&Place, Option<&Vec<u8>>> = HashMap::new();
    for Move { source, target } in &moves {
        after_renames.insert(&source.place, None);
        after_renames.insert(&target.place, source.before.as_ref());
    }
    let rest = edits.iter().map(|edit| match after_renames.get(&edit.place) {
        Some(before) => Edit { before: before.cloned(), ..edit.clone() },
        None => edit.clone(),
    });
    (moves, rest.filter(|edit| edit.before != edit.after).collect())
}

pub(super) struct Rename {
    pub from: PathBuf,
    pub to: PathBuf,
    /// Where the file waits if the disk takes both names for the same.
    halfway: PathBuf,
    pub is_done: bool,
}

impl Rename {
    pub fn new(from: PathBuf, to: PathBuf, tag: &str) -> Self {
        // Its name does not begin with the run, for it must never be swept.
        let halfway = leftovers::name_beside(&from, &format!("moving-{tag}"), "tmp");
        Self { from, to, halfway, is_done: false }
    }

    /// Reads from the disk how far a crashed daemon got. `is_at_source` says whether the old path
    /// holds what was to be moved, rather than a file that has taken its place.
    pub fn resume(&mut self, is_at_source: bool) {
        self.is_done =
            if self.names_one_file() { is_listed(&self.to) } else { self.to.exists() && !is_at_source };
    }

    /// False, with nothing changed, if the file is gone or its new name is taken.
    pub fn forward(&mut self) -> io::Result<bool> {
        if !self.is_done {
            fail::point("commit")?;
            self.is_done = self.shift(&self.from, &self.to)?;
        }
        Ok(self.is_done)
    }

    /// If another file has taken the old name meanwhile, this one stays where it is.
    pub fn back(&mut self) -> Result<()> {
        if self.is_done {
            self.is_done = !self.shift(&self.to, &self.from).doing("move back", &self.to)?;
        }
        Ok(())
    }

    fn shift(&self, from: &Path, to: &Path) -> io::Result<bool> {
        if self.names_one_file() {
            platform::rename_new(from, &self.halfway)?;
        }
        let is_halfway = self.halfway.exists();
        match platform::rename_new(if is_halfway { &self.halfway } else { from }, to) {
            Ok(()) => Ok(true),
            Err(cause) if is_halfway => platform::rename_new(&self.halfway, from).and(Err(cause)),
            Err(cause) if matches!(cause.kind(), io::ErrorKind::AlreadyExists | io::ErrorKind::NotFound) => {
                Ok(false)
            }
            Err(cause) => Err(cause),
        }
    }

    /// Whether the names differ only in a way that the disk ignores, as case on macOS.
    fn names_one_file(&self) -> bool {
        let folded = |path: &Path| crate::note::fold(&path.to_string_lossy());
        folded(&self.from) == folded(&self.to)
            && self.from.exists()
            && self.to.exists()
            && !(is_listed(&self.from) && is_listed(&self.to))
    }
}

fn is_listed(file: &Path) -> bool {
    let entries = file.parent().and_then(|folder| fs::read_dir(folder).ok()).into_iter().flatten();
    entries.flatten().any(|entry| Some(entry.file_name().as_os_str()) == file.file_name())
}

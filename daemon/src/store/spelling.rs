//! How the disk spells a path. One that ignores case or Unicode form opens a file by other spellings too.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::Path;

use super::paths;
use crate::note::fold;

/// Lists each folder at most once, so it is for one look at the vault.
pub struct Spellings<'a> {
    vault: &'a Path,
    /// By folder; `None` if it cannot be listed.
    names: HashMap<String, Option<HashSet<String>>>,
}

impl<'a> Spellings<'a> {
    pub fn new(vault: &'a Path) -> Self {
        Self { vault, names: HashMap::new() }
    }

    /// `path` as a scan of the whole vault would give it; `None` if it opens, but a scan would not find it.
    pub fn on_disk(&mut self, path: &str) -> Option<String> {
        let mut spelled = String::new();
        for name in path.split('/').filter(|name| !name.is_empty()) {
            spelled = paths::join(&spelled, &self.name_in(&spelled, name)?);
        }
        Some(spelled)
    }

    fn name_in(&mut self, folder: &str, name: &str) -> Option<String> {
        let real = self.vault.join(folder);
        let opens = |name: &str| real.join(name).symlink_metadata().is_ok();
        // This spares most disks the listing.
        let is_only_spelling = name.is_ascii() && !opens(&in_other_case(name));
        if is_only_spelling || !opens(name) {
            return Some(name.to_owned());
        }
        let Some(names) = self.names.entry(folder.to_owned()).or_insert_with(|| list(&real)) else {
            return Some(name.to_owned());
        };
        if names.contains(name) {
            return Some(name.to_owned());
        }
        let folded = fold(name);
        names.iter().find(|listed| fold(listed) == folded).cloned()
    }
}

fn in_other_case(name: &str) -> String {
    let lower = name.to_ascii_lowercase();
    if lower == name { name.to_ascii_uppercase() } else { lower }
}

fn list(folder: &Path) -> Option<HashSet<String>> {
    let mut names = HashSet::new();
    for entry in fs::read_dir(folder).ok()? {
        names.extend(entry.ok()?.file_name().into_string());
    }
    Some(names)
}

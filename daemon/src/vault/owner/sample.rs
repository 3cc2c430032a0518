//! A few of a vault's notes, by which a copy of it is known on any disk.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::index::{Format, Graph};
use crate::store::{self, Version, paths};

const NOTES: usize = 32;
/// A backup has older versions than the vault had last.
const VERSIONS: usize = 8;
const MAX_FOLDERS_READ: usize = 200;

/// By path: the latest versions, the newest first.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Sample(BTreeMap<String, Vec<Version>>);

/// How many of a sample's notes a folder has.
pub struct Likeness {
    pub total: usize,
    pub names: usize,
    texts: usize,
}

impl Likeness {
    pub fn is_copy(&self) -> bool {
        self.texts > 0 && self.texts * 2 >= self.total
    }
}

impl Sample {
    /// The notes are chosen by a hash of their paths, so the choice is even, and changes little.
    pub fn updated(&self, graph: &Graph) -> Self {
        let mut notes: Vec<_> = graph.notes().filter(|note| note.length > 0).collect();
        notes.sort_by_cached_key(|note| xxhash_rust::xxh3::xxh3_64(note.path.as_bytes()));
        let mut sample = BTreeMap::new();
        for note in notes.into_iter().take(NOTES) {
            let mut versions = self.0.get(&*note.path).cloned().unwrap_or_default();
            versions.retain(|version| *version != note.version);
            versions.insert(0, note.version);
            versions.truncate(VERSIONS);
            sample.insert(note.path.to_string(), versions);
        }
        Self(sample)
    }

    /// For a vault that has no index.
    pub fn of_folder(root: &Path) -> Self {
        let mut sample = BTreeMap::new();
        let mut folders = vec![String::new()];
        for _ in 0..MAX_FOLDERS_READ {
            let Some(folder) = folders.pop() else { break };
            for entry in fs::read_dir(root.join(&folder)).into_iter().flatten().flatten() {
                let path = paths::join(&folder, &entry.file_name().to_string_lossy());
                if paths::is_hidden(&path) || sample.len() == NOTES {
                    continue;
                }
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    folders.push(path);
                } else if Format::of(&path) == Format::Markdown
                    && let Ok(Some(bytes)) = store::read(&entry.path())
                {
                    sample.insert(path, vec![Version::of(&bytes)]);
                }
            }
        }
        Self(sample)
    }

    pub fn compare(&self, root: &Path) -> Likeness {
        let mut likeness = Likeness { total: self.0.len(), names: 0, texts: 0 };
        for (path, versions) in &self.0 {
            if let Ok(Some(bytes)) = store::read(&root.join(path)) {
                likeness.names += 1;
                likeness.texts += usize::from(versions.contains(&Version::of(&bytes)));
            }
        }
        likeness
    }
}

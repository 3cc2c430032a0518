//! The files in which other tools keep memory. Only their folders are listed, never the rest of the tree.

use std::fs;
use std::path::{Path, PathBuf};

use super::claude;
use crate::note::day_names;
use crate::store::paths;
use crate::vault::Vault;

/// What the names of the files in Claude Code's own folder start with.
pub const CLAUDE: &str = "claude-code";
pub const SUMMARY: &str = "MEMORY.md";

/// Each with the type of the notes in it that state none.
const FOLDERS: [(&str, Option<&str>); 11] = [
    (".claude/memory", None),
    (".claude/sessions", Some("session")),
    ("docs/sessions", Some("session")),
    (".agents", None),
    ("thoughts", None),
    ("memory-bank", None),
    (".serena/memories", None),
    ("memory", Some("session")),
    ("docs/solutions", Some("solution")),
    ("docs/adr", Some("decision")),
    ("docs/decisions", Some("decision")),
];
/// Instructions for an agent, and a second view of `thoughts/`.
const SKIPPED: [&str; 10] = [
    "skills",
    "rules",
    "commands",
    "plugins",
    "workflows",
    "templates",
    "node_modules",
    "searchable",
    "AGENTS.md",
    "CLAUDE.md",
];
const MAX_DEPTH: usize = 5;
const MAX_ENTRIES: usize = 10_000;

pub struct File {
    /// The repository, or Claude Code's folder.
    pub root: PathBuf,
    pub path: String,
    /// Stands in its id.
    pub name: String,
    pub kind: Option<&'static str>,
}

/// Whether a folder that is no repository plainly has one of these tools' memory.
pub fn are_in(folder: &Path, vault: &Vault) -> bool {
    let has_own = || claude::memory_folder(folder, &vault.home).is_some_and(|own| own.ends_with("memory"));
    ["memory-bank", ".serena/memories", ".claude/memory", SUMMARY]
        .iter()
        .any(|marker| folder.join(marker).exists())
        || has_own()
}

pub fn of(root: &Path, vault: &Vault) -> Vec<File> {
    let in_repository = |path: String, kind| File { root: root.to_owned(), name: path.clone(), path, kind };
    let mut files = Vec::new();
    if root.join(SUMMARY).symlink_metadata().is_ok_and(|found| found.is_file()) {
        files.push(in_repository(SUMMARY.to_owned(), None));
    }
    for (folder, kind) in FOLDERS {
        // `memory/` is also memory-graph's, and a common name for source code.
        let depth = if folder == "memory" { 0 } else { MAX_DEPTH };
        for path in markdown_in(root, folder, depth) {
            let is_dated = day_names::common(&path).is_some();
            match folder {
                "memory" if !is_dated => {}
                ".agents" if is_dated => files.push(in_repository(path, Some("session"))),
                _ => files.push(in_repository(path, kind)),
            }
        }
    }
    if let Some(own) = claude::memory_folder(root, &vault.home) {
        files.retain(|file| !file.location().starts_with(&own));
        let in_own =
            |path: String| File { root: own.clone(), name: format!("{CLAUDE}/{path}"), path, kind: None };
        files.extend(markdown_in(&own, "", 1).into_iter().map(in_own));
    }
    // What lies in the vault is its own to index, or to leave out.
    files.retain(|file| {
        file.location()
            .strip_prefix(&vault.root)
            .map_or(true, |inside| paths::is_hidden(&inside.to_string_lossy()))
    });
    files
}

impl File {
    pub fn location(&self) -> PathBuf {
        self.root.join(&self.path)
    }
}

/// No symlink is followed, as one in a clone could lead anywhere.
fn markdown_in(root: &Path, folder: &str, depth: usize) -> Vec<String> {
    let start = root.join(folder);
    if !start.is_dir() || start.canonicalize().ok().is_none_or(|real| real != start) {
        return Vec::new();
    }
    let mut found = Vec::new();
    let mut folders = vec![(folder.to_owned(), depth)];
    let mut room = MAX_ENTRIES;
    while let Some((folder, depth)) = folders.pop() {
        for entry in fs::read_dir(root.join(&folder)).into_iter().flatten().flatten().take(room) {
            room -= 1;
            let (Ok(name), Ok(kind)) = (entry.file_name().into_string(), entry.file_type()) else { continue };
            if name.starts_with('.') || SKIPPED.contains(&name.as_str()) {
                continue;
            }
            if kind.is_dir() && depth > 0 {
                folders.push((paths::join(&folder, &name), depth - 1));
            } else if kind.is_file() && paths::has_extension(&name, "md") {
                found.push(paths::join(&folder, &name));
            }
        }
    }
    found.sort();
    found
}

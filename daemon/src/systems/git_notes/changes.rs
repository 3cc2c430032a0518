//! What can be told from a repository's files alone, so that git is not run for nothing.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use spren_protocol::discovery;

/// Files of which one changes whenever a notes ref moves or another branch is checked out.
pub fn memory_files(tree: &Path) -> Vec<PathBuf> {
    let (own, common) = discovery::git_folders(tree);
    let mut files = vec![
        own.join("HEAD"),
        own.join("reftable/tables.list"),
        common.join("reftable/tables.list"),
        common.join("packed-refs"),
        common.join("refs/notes"),
    ];
    // On some network mounts, a folder's time does not show that a file in it was replaced.
    files.extend(entries(&common.join("refs/notes")).unwrap_or_default());
    files
}

/// The same, and whenever a branch moves too.
pub fn branch_files(tree: &Path) -> Vec<PathBuf> {
    let (own, common) = discovery::git_folders(tree);
    let mut files = memory_files(tree);
    files.push(own.join("logs/HEAD"));
    let mut unvisited = vec![common.join("refs/heads")];
    while let Some(path) = unvisited.pop() {
        if !path.is_symlink() {
            unvisited.extend(entries(&path).unwrap_or_default());
        }
        files.push(path);
    }
    files
}

/// False only where there surely is no memory. Most repositories have none.
pub fn may_have_memory(tree: &Path) -> io::Result<bool> {
    let (_, common) = discovery::git_folders(tree);
    // Where refs are not kept as files, git puts a file in place of this folder.
    if common.join("refs/heads").is_file() {
        return Ok(true);
    }
    let is_memory =
        |file: &PathBuf| file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"mem-"));
    // Loose refs first: packing removes one only after it is in the packed file.
    if entries(&common.join("refs/notes"))?.iter().any(is_memory) {
        return Ok(true);
    }
    let packed = common.join("packed-refs");
    Ok(packed.is_file() && String::from_utf8_lossy(&fs::read(packed)?).contains(" refs/notes/mem-"))
}

/// Sorted. None if there is no such folder.
fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let listed = match fs::read_dir(folder) {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            return Ok(Vec::new());
        }
        listed => listed?,
    };
    let mut paths = listed.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

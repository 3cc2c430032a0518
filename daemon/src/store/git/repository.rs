//! One work tree, and running a git command in it.

use std::fs::File;
use std::path::{Path, PathBuf};

use spren_protocol::{IoContext, Result, discovery, durable};

use super::process::{Finished, Process};

#[derive(Clone)]
pub struct Git {
    pub(super) tree: PathBuf,
    /// The git folder that all of the repository's work trees share.
    pub common: PathBuf,
}

impl Git {
    pub fn at(work_tree: &Path) -> Self {
        Self { tree: work_tree.to_owned(), common: discovery::git_folders(work_tree).1 }
    }

    /// What a command prints, without its last line end.
    pub fn text(&self, arguments: &[&str]) -> Result<String> {
        self.run(arguments, b"")?.text()
    }

    /// Like [`Self::text`], for a command that says "no" by exiting with 1.
    pub fn ask(&self, arguments: &[&str]) -> Result<Option<String>> {
        let finished = self.run(arguments, b"")?;
        if finished.status.code() == Some(1) { Ok(None) } else { finished.text().map(Some) }
    }

    pub(in crate::store) fn run(&self, arguments: &[&str], input: &[u8]) -> Result<Finished> {
        Process::start(&self.tree, arguments)?.finish(input)
    }

    /// Syncs a file and the folders that name it, which git leaves out. A packed object or ref has no file.
    pub(in crate::store) fn sync(&self, path: &str) -> Result<()> {
        let file = self.common.join(path);
        for part in file.ancestors().take_while(|part| part.starts_with(&self.common)) {
            if let Ok(opened) = File::open(part) {
                match durable::sync(&opened) {
                    // Some file systems cannot sync a folder.
                    Err(cause) if cause.kind() == std::io::ErrorKind::InvalidInput => {}
                    synced => synced.doing("sync", part)?,
                }
            }
        }
        Ok(())
    }
}

//! Giving a file another path within a draft.

use std::os::unix::fs::MetadataExt;

use spren_protocol::{Error, Result};

use super::Draft;
use crate::store::Place;

impl Draft<'_> {
    /// Moves a file. No link changes.
    pub fn rename(&mut self, from: &str, to: &str) -> Result<()> {
        self.require_absent(to)?;
        let source = self.place(from);
        let target = self.place(to);
        let bytes = self.edit(&source)?.after.clone().ok_or_else(|| self.missing(from))?;
        let found = self.vault.root.join(from).symlink_metadata().ok();
        if found.as_ref().is_some_and(|found| found.is_symlink()) {
            return Err(Error::refused(
                format!("{from} is a symlink"),
                "move it by hand, or move the file that it leads to",
            ));
        }
        let mode = found.map(|found| found.mode()).or(self.edit(&source)?.mode);
        self.set_bytes(&source, None)?;
        self.put_bytes(&target, Some(bytes), from)?;
        self.set_mode(&source, mode)?;
        self.set_mode(&target, mode)?;
        let origin = self.moved.remove(from).unwrap_or_else(|| from.to_owned());
        self.moved.insert(to.to_owned(), origin);
        if self.written_notes.remove(from) {
            self.written_notes.insert(to.to_owned());
        }
        if let Some(parts) = self.known.remove(from) {
            self.known.insert(to.to_owned(), parts);
        }
        self.move_conflicts(from, to)
    }

    /// Where the file is now that was at `path` when the operation began.
    pub fn moved_to(&self, path: &str) -> String {
        self.moved.iter().find(|(_, from)| *from == path).map_or(path, |(to, _)| to).to_owned()
    }

    pub(super) fn set_mode(&mut self, place: &Place, mode: Option<u32>) -> Result<()> {
        self.edit(place).map(|edit| edit.mode = mode)
    }

    /// Lets links lead to a file that the index leaves out.
    pub fn include_unindexed(&mut self, path: &str) {
        self.view.drafted.set(path, true);
    }
}

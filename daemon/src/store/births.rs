//! When a note was first made. An edit swaps in a new file, whose own time of birth is that of the edit.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::Result;

use super::stamp::Stamp;
use super::{Record, State};

/// Kept under the identity of the file, so that it follows a rename by any program.
#[derive(Serialize, Deserialize)]
struct Born(Timestamp);

impl Record for Born {
    const KIND: &str = "born";
}

impl State {
    /// When the note was made that is now the file with this stamp.
    pub fn created(&self, file: Stamp) -> Option<Timestamp> {
        let inherited = self.get::<Born>(&file.identity()).ok().flatten();
        inherited.map(|born| born.0).or(file.created())
    }

    /// Has each second file of `replaced` count as made when the first was.
    pub(super) fn pass_on_births(&self, replaced: &[(Stamp, Stamp)]) -> Result<()> {
        let mut changes = Vec::new();
        for (old, new) in replaced {
            changes.push((old.identity(), None));
            changes.push((new.identity(), Some(Born(self.created(*old).unwrap_or(old.modified())))));
        }
        self.update(changes.iter().map(|(key, born)| (key.as_str(), born.as_ref())))
    }
}

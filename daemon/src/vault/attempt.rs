//! A part of an operation that may fail without failing the rest.

use spren_protocol::Result;

use super::Draft;
use crate::store::Place;

/// What the draft said about one place before it was changed.
pub(super) struct Earlier {
    place: Place,
    bytes: Option<Vec<u8>>,
    was_written: bool,
    moved_from: Option<String>,
}

impl Draft<'_> {
    /// Runs `part`. If it fails, the draft is as it was before.
    pub fn attempt<T>(&mut self, part: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = self.earlier.replace(Vec::new());
        let records_after = self.records_after.len();
        let result = part(self);
        let changes = std::mem::replace(&mut self.earlier, outer).unwrap_or_default();
        if result.is_err() {
            self.records_after.truncate(records_after);
            self.held = None;
            for earlier in changes.into_iter().rev() {
                self.restore(earlier);
            }
        } else if let Some(outer) = &mut self.earlier {
            outer.extend(changes);
        }
        result
    }

    /// To be called before `place` is changed.
    pub(super) fn keep_earlier(&mut self, place: &Place) {
        let Some(changes) = &mut self.earlier else { return };
        let path = place.vault_path().unwrap_or_default();
        changes.push(Earlier {
            place: place.clone(),
            bytes: self.edits.get(place).and_then(|edit| edit.after.clone()),
            was_written: self.written_notes.contains(path),
            moved_from: self.moved.get(path).cloned(),
        });
    }

    fn restore(&mut self, earlier: Earlier) {
        self.put_unchecked(&earlier.place, earlier.bytes);
        let Some(path) = earlier.place.vault_path() else { return };
        if earlier.was_written {
            self.written_notes.insert(path.to_owned());
        } else {
            self.written_notes.remove(path);
        }
        match earlier.moved_from {
            Some(from) => self.moved.insert(path.to_owned(), from),
            None => self.moved.remove(path),
        };
    }
}

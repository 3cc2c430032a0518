//! The history of operations, and taking one back.

use std::collections::BTreeMap;

use spren_protocol::command::Log;
use spren_protocol::reply::{Operation, Operations};
use spren_protocol::{Error, Result};

use super::{Draft, Vault, draft};
use crate::clock;
use crate::note::encoding::Decoded;
use crate::note::stamps;
use crate::store::journal::{Entry, Origin};
use crate::store::{Edit, Place};

impl Vault {
    pub fn log(&self, log: &Log) -> Result<Operations> {
        let entries = match &log.operation {
            Some(id) => vec![self.operation(id)?],
            None => self.state.operations(log.limit)?,
        };
        let operation = |entry: Entry| {
            let places = self.state.places(entry.id)?;
            Ok(Operation {
                id: entry.id.to_string(),
                time: clock::rfc3339(entry.header.time),
                summary: entry.header.summary,
                paths: places.iter().filter(|place| place.is_shown()).map(Place::to_string).collect(),
                agent: entry.header.agent,
                undone: entry.undone,
                diff: log
                    .operation
                    .as_ref()
                    .map(|_| self.state.edits(entry.id).map(|edits| draft::diff(&edits, &BTreeMap::new())))
                    .transpose()?,
            })
        };
        Ok(Operations { operations: entries.into_iter().map(operation).collect::<Result<_>>()? })
    }

    fn operation(&self, id: &str) -> Result<Entry> {
        let entry = id.parse().ok().map(|id| self.state.operation(id)).transpose()?.flatten();
        entry.ok_or_else(|| {
            Error::not_found(format!("there is no operation `{id}`"), "`spren log` lists them")
        })
    }
}

impl Draft<'_> {
    /// Drafts the reverse of an operation, provided that nothing has changed its files since.
    pub fn undo(&mut self, id: Option<&str>) -> Result<()> {
        let state = &self.vault.state;
        let entry = match id {
            Some(id) => self.vault.operation(id)?,
            None => state.last_undoable()?.ok_or_else(|| {
                Error::not_found("there is nothing to undo", "`spren log` lists what was done")
            })?,
        };
        if entry.undone {
            return Err(Error::refused(
                format!("operation {} is already undone", entry.id),
                "to redo it, undo the undo that `spren log` shows",
            ));
        }
        (self.undoes, self.origin) = (Some(entry.id), Origin::Upkeep);
        self.reply.summary = format!("undo {}: {}", entry.id, entry.header.summary);
        for edit in state.edits(entry.id)? {
            let now = self.bytes(&edit.place)?;
            let restored = match before_with_later_stamps(&edit, now) {
                Some(stamped) => Some(stamped),
                None if !edit.place.is_shown()
                    || now == edit.after.as_deref()
                    || state.is_only_bookkeeping_since(entry.id, &edit, now)? =>
                {
                    edit.before.clone()
                }
                None => {
                    return Err(Error::refused(
                        format!(
                            "{} has changed since operation {}, and undoing would overwrite that",
                            edit.place, entry.id
                        ),
                        format!(
                            "undo later operations first, or see `spren log {}` and revert by hand",
                            entry.id
                        ),
                    ));
                }
            };
            if edit.place.is_shown() && edit.before.is_some() {
                self.reply.path.get_or_insert_with(|| edit.place.to_string());
            }
            self.set_mode(&edit.place, edit.mode)?;
            self.set_bytes(&edit.place, restored)?;
        }
        Ok(())
    }
}

/// What an edit replaced, provided that only timestamps and the like have changed since.
fn before_with_later_stamps(edit: &Edit, now: Option<&[u8]>) -> Option<Vec<u8>> {
    let [before, after, now] = [
        edit.before.as_deref()?,
        edit.after.as_deref()?,
        now.filter(|now| Some(*now) != edit.after.as_deref())?,
    ]
    .map(Decoded::new);
    let says_the_same = after.text != now.text
        && stamps::without_bookkeeping(&after.text) == stamps::without_bookkeeping(&now.text);
    says_the_same.then(|| before.encode(&stamps::carry_over(&before.text, &after.text, &now.text)).ok())?
}

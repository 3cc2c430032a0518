//! The history of operations, and taking one back.

use std::collections::BTreeSet;

use spren_protocol::command::Log;
use spren_protocol::reply::{Operation, Operations, Undone};
use spren_protocol::{Error, Result, discovery};

use super::{Draft, Vault, draft};
use crate::clock;
use crate::index::{Format, Index};
use crate::note::Link;
use crate::note::canvas::Canvas;
use crate::note::encoding::Decoded;
use crate::note::stamps::Stamps;
use crate::store::journal::{Entry, Origin};
use crate::store::{Edit, Place};

impl Vault {
    pub fn log(&self, log: &Log) -> Result<Operations> {
        let entries = match &log.operation {
            Some(id) => vec![self.operation(id)?],
            None => self.state.operations(log.limit)?,
        };
        let index = self.index();
        let operation = |entry: Entry| {
            let places = self.state.places(entry.id)?;
            Ok(Operation {
                id: entry.id.to_string(),
                time: clock::rfc3339(entry.header.time),
                summary: entry.header.summary,
                paths: places.iter().filter(|place| place.is_shown()).map(Place::to_string).collect(),
                agent: entry.header.agent,
                upkeep: entry.header.origin != Origin::Request && entry.header.undoes.is_none(),
                projects: BTreeSet::from_iter(
                    places.iter().filter_map(|place| self.project_at(&index, place)),
                ),
                undone: entry.undone,
                diff: log
                    .operation
                    .as_ref()
                    .map(|_| self.state.edits(entry.id).map(|edits| draft::diff(&edits)))
                    .transpose()?,
            })
        };
        Ok(Operations { operations: entries.into_iter().map(operation).collect::<Result<_>>()? })
    }

    fn project_at(&self, index: &Index, place: &Place) -> Option<String> {
        match place {
            Place::File { root: None, path } => {
                let stated = index.graph.get(path).and_then(|note| note.project.as_deref());
                stated.or(self.conventions().implied_by(path).project).map(str::to_owned)
            }
            Place::File { root: Some(repository), .. } | Place::GitRef { repository, .. } => {
                Some(discovery::project_name(repository))
            }
            Place::Folder { .. } | Place::Record { .. } => None,
        }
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
    pub fn undo(&mut self, id: Option<&str>) -> Result<Undone> {
        let state = &self.vault.state;
        let agent = self.requester.caller.agent.as_deref();
        let entry = match id {
            Some(id) => self.vault.operation(id)?,
            None => state.last_undoable(agent)?.ok_or_else(|| {
                let whose = agent.map(|agent| format!(" that {agent} wrote")).unwrap_or_default();
                Error::not_found(
                    format!("there is nothing to undo{whose}"),
                    "`spren log` lists what was done",
                )
            })?,
        };
        if entry.undone {
            return Err(Error::refused(
                format!("operation {} is already undone", entry.id),
                "to redo it, undo the undo that `spren log` shows",
            ));
        }
        self.undoes = Some(entry.id);
        self.origin = Origin::Upkeep;
        self.undoes_own = agent.is_some() && entry.header.agent.as_deref() == agent;
        let whose = match (&entry.header.agent, entry.header.origin) {
            (Some(agent), _) => agent,
            (None, Origin::Request) => "an unnamed caller",
            (None, _) => "spren",
        };
        self.reply.summary = format!("undo {}: {} (by {whose})", entry.id, entry.header.summary);
        let stamps = self.stamps();
        let edits = state.edits(entry.id)?;
        for edit in &edits {
            let now = self.edit(&edit.place)?.after.as_deref();
            let restored = match before_with_later_stamps(edit, now, stamps) {
                Some(stamped) => Some(stamped),
                None if !edit.place.is_shown()
                    || now == edit.after.as_deref()
                    || state.is_only_bookkeeping_since(entry.id, edit, now)? =>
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
            if let Some((from, to)) = edit.moved_from.clone().zip(edit.place.vault_path()) {
                self.moved.insert(from, to.to_owned());
            }
        }
        let mut removed = edits.iter().filter(|edit| edit.before.is_none());
        removed.try_for_each(|edit| self.warn_of_broken_links(edit))?;
        Ok(Undone { agent: entry.header.agent })
    }

    /// Links that were written after the operation are not among what the undo puts back.
    fn warn_of_broken_links(&mut self, removal: &Edit) -> Result<()> {
        let Some(path) = removal.place.vault_path() else { return Ok(()) };
        for source in self.graph.incoming(path) {
            let Ok(Some(text)) = self.text(source) else { continue };
            let links = match Format::of(source) {
                Format::Canvas => Canvas::parse(&text).unwrap_or_default().links,
                _ => self.parse(&text).links,
            };
            let is_broken = |link: &Link| {
                let leads_to = self.resolve(link.path(), source).map(|found| found.path);
                self.graph.resolve(link.path(), source).is_some_and(|found| found.path == path)
                    && (leads_to.is_none() || leads_to != removal.moved_from.as_deref())
            };
            if let Some(link) = links.iter().find(|link| is_broken(link)) {
                let warning =
                    format!("{source} links to `{}`, which no longer leads to that note", link.path());
                self.reply.warnings.push(warning);
            }
        }
        Ok(())
    }
}

/// What an edit replaced, provided that only timestamps and the like have changed since.
fn before_with_later_stamps(edit: &Edit, now: Option<&[u8]>, stamps: &Stamps) -> Option<Vec<u8>> {
    let [before, after, now] = [
        edit.before.as_deref()?,
        edit.after.as_deref()?,
        now.filter(|now| Some(*now) != edit.after.as_deref())?,
    ]
    .map(Decoded::new);
    let says_the_same = after.text != now.text && stamps.say_the_same(&after.text, &now.text);
    says_the_same.then(|| before.encode(&stamps.carry_over(&before.text, &after.text, &now.text)).ok())?
}

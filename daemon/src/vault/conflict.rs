//! Detects that a note has changed since its writer read it, and keeps the writer's text.

use std::cmp::Ordering;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::command::{Expected, Resolution};
use spren_protocol::reply::Conflict;
use spren_protocol::{Error, ErrorKind, Result};

use super::{Draft, Vault};
use crate::note::encoding::{self, Decoded};
use crate::note::{Properties, dates, merge, properties, section, stamps};
use crate::store::{Record, Version, short_id};

const CONFLICTED_SECTION: &str = "Claude's Updates (conflicted)";

/// A write that was refused as a conflict, kept until someone decides.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct HeldWrite {
    pub path: String,
    /// The text that `ours` was made from, or if that is unknown, the note's text at the time.
    pub base: String,
    pub ours: String,
    /// False if `ours` replaces a text that was never seen, so that a merge would overwrite blindly.
    pub is_based: bool,
    pub time: Timestamp,
}

impl Record for HeldWrite {
    const KIND: &str = "conflict";
}

/// The version of a note that an agent last read or wrote.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Seen {
    pub version: String,
    pub time: Timestamp,
}

impl Record for Seen {
    const KIND: &str = "seen";
}

impl HeldWrite {
    pub fn id(&self) -> String {
        short_id(&[&self.path, &self.ours])
    }

    pub fn describe(&self, id: Option<String>, theirs: &str) -> Conflict {
        Conflict {
            id,
            path: self.path.clone(),
            theirs: merge::diff("base", &self.base, "theirs", theirs),
            ours: merge::diff("base", &self.base, "ours", &self.ours),
            mergeable: self.merged(theirs).is_some(),
        }
    }

    fn merged(&self, theirs: &str) -> Option<String> {
        merge::three_way(&self.base, &self.ours, theirs).filter(|_| self.is_based)
    }

    /// What the writer added, as text that can stand in a section of the note.
    fn additions(&self) -> String {
        let [base, ours] = [&self.base, &self.ours].map(|text| stamps::without_bookkeeping(text));
        let [base_head, our_head] = [&base, &ours].map(|text| &text[..text.len() - properties::body(text).len()]);
        let changed = merge::added_lines(base_head, our_head).into_iter().filter(|line| line.trim() != "---").map(|line| format!("> `{line}`"));
        let added = merge::added_lines(properties::body(&base), properties::body(&ours)).join("\n");
        format!("{}\n\n{}", changed.collect::<Vec<_>>().join("\n"), section::demote(&added, 3))
    }
}

impl Vault {
    pub fn seen(&self, agent: &str, path: &str) -> Result<Option<String>> {
        Ok(self.state.get::<Seen>(&format!("{agent}\n{path}"))?.map(|seen| seen.version))
    }

    /// Keeps `bytes` as a possible base, and as what `agent` takes the note to be.
    pub fn note_seen(&self, agent: Option<&str>, path: &str, bytes: &[u8]) -> Result<()> {
        let time = self.clock.now();
        self.state.keep_base(bytes, time)?;
        let seen = Seen { version: Version::of(bytes).to_string(), time };
        agent.map_or(Ok(()), |agent| self.state.put(&format!("{agent}\n{path}"), &seen))
    }
}

impl Draft<'_> {
    /// The version that the asker says, or is known, to have started from.
    pub fn base_version(&self, path: &str, expected: &Expected) -> Result<Option<String>> {
        match (&expected.base, &self.asker.caller.agent) {
            (None, Some(agent)) => self.vault.seen(agent, path),
            (base, _) => Ok(base.clone()),
        }
    }

    /// From now on the asker is taken to have read the note as this operation leaves it.
    pub fn mark_known(&mut self, path: &str) {
        self.known.insert(path.to_owned());
    }

    /// Applies `edit` to a note, unless the note is no longer what the asker expects.
    /// `is_partial` says that the edit leaves the rest of whatever text it is given alone.
    pub fn revise(&mut self, path: &str, expected: &Expected, is_partial: bool, edit: impl Fn(&str) -> Result<String>) -> Result<()> {
        let edit = |text: &str| edit(text).map_err(|error| error.about(path));
        let place = self.place(self.moved.get(path).map_or(path, String::as_str));
        let original = self.original(&place)?.map(|bytes| (Version::of(bytes).to_string(), Decoded::new(bytes).text));
        let (version, theirs) = original.unwrap_or_default();
        let is_drafted = version.is_empty() && self.exists(path)?;
        let older = self.base_version(path, expected)?.filter(|base| *base != version && !is_drafted);
        let base = older.as_ref().map(|older| self.vault.state.base(older)).transpose()?.flatten().map(|bytes| Decoded::new(&bytes).text);

        if let Some(base) = base.as_ref().filter(|base| !version.is_empty() && stamps::without_bookkeeping(base) == stamps::without_bookkeeping(&theirs)) {
            let edited = edit(&self.note(path)?)?;
            return self.author(path, &if is_partial { edited } else { stamps::carry_over(&edited, base, &theirs) });
        }
        if older.is_none() && !self.is_updated_since(&theirs, expected)? {
            let edited = edit(&self.note(path)?)?;
            return self.author(path, &edited);
        }
        let is_based = base.is_some() || is_partial;
        let base = base.unwrap_or_else(|| theirs.clone());
        // The edit may be about a section that only the newer text has.
        let (ours, base) = edit(&base).map(|ours| (ours, base)).or_else(|_| edit(&theirs).map(|ours| (ours, theirs.clone())))?;
        Err(self.hold(HeldWrite { path: path.to_owned(), base, ours, is_based, time: self.now.timestamp() }, &theirs))
    }

    fn is_updated_since(&self, text: &str, expected: &Expected) -> Result<bool> {
        let Some(loaded) = &expected.if_updated else { return Ok(false) };
        let loaded = dates::parse(loaded).map_err(|error| error.about("--if-updated"))?;
        let updated = stamps::updated(&Properties::of(text));
        Ok(updated.is_some_and(|updated| updated.compare(&loaded, self.now.time_zone()) == Ordering::Greater))
    }

    fn hold(&mut self, held: HeldWrite, theirs: &str) -> Error {
        let id = held.id();
        let conflict = held.describe((!self.asker.caller.dry_run).then(|| id.clone()), theirs);
        let choices = format!("{}--keep-theirs, --as-section or --with FILE", if conflict.mergeable { "--merge, " } else { "" });
        let hint = match conflict.id {
            Some(_) => format!("your text is kept; run `spren resolve {id}` with {choices}"),
            None => "read the note again".to_owned(),
        };
        let error = Error::new(ErrorKind::Conflict, format!("{} has changed since it was read, so nothing was written", held.path), hint);
        self.held = Some((id, held));
        Error { conflict: Some(Box::new(conflict)), ..error }
    }

    pub fn resolve_conflict(&mut self, id: &str, resolution: &Resolution) -> Result<()> {
        let held: HeldWrite =
            self.record(id)?.ok_or_else(|| Error::not_found(format!("there is no conflict `{id}`"), "`spren review` lists the open ones"))?;
        let path = held.path.as_str();
        let theirs = self.text(path)?;
        let (how, resolved) = match (resolution, theirs) {
            (Resolution::KeepTheirs, _) => ("keeping theirs", None),
            (Resolution::With(text), _) => ("by hand", Some(encoding::tidy(text))),
            (_, None) => return Err(Error::not_found(format!("{path} is gone"), "give the whole text with --with FILE, or drop it with --keep-theirs")),
            (Resolution::AsSection, Some(theirs)) => ("as a section", Some(section::append_creating(&theirs, CONFLICTED_SECTION, &held.additions())?)),
            (Resolution::Merge, Some(theirs)) => {
                let unmergeable = || Error {
                    conflict: Some(Box::new(held.describe(Some(id.to_owned()), &theirs))),
                    ..Error::new(ErrorKind::Conflict, "the two edits change the same lines", "use --keep-theirs, --as-section or --with FILE")
                };
                ("by merging", Some(held.merged(&theirs).ok_or_else(unmergeable)?))
            }
        };
        if let Some(text) = resolved {
            self.author(path, &text)?;
            self.mark_known(path);
        }
        self.describe(format!("resolve the conflict in {path} {how}"), path);
        self.set_record::<HeldWrite>(id, None)
    }
}

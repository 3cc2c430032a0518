//! What each agent has read of each note, which is the base of its next write.

use std::collections::BTreeSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::Result;

use super::Vault;
use crate::note::encoding::Decoded;
use crate::note::section::loosely;
use crate::note::stamps;
use crate::store::{Edit, Record, Version};

/// How much of a note is read, or is replaced.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Extent<'a> {
    /// Its properties and outline; for an edit, one that only adds or sets.
    Outline,
    Section(&'a str),
    Whole,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Seen {
    /// The version at the last read, whatever its extent.
    latest: String,
    /// The section that this read was of.
    section: Option<String>,
    /// The version at the last read of all of it.
    whole: Option<String>,
    pub time: Timestamp,
}

impl Record for Seen {
    const KIND: &str = "seen";
}

fn key(agent: &str, path: &str) -> String {
    format!("{agent}\n{path}")
}

impl Vault {
    /// The version in which `agent` last saw the text that it is about to replace. A glance at
    /// another part of the note does not count.
    pub(super) fn seen(&self, agent: &str, path: &str, replaced: Extent<'_>) -> Result<Option<String>> {
        Ok(self.state.get::<Seen>(&key(agent, path))?.and_then(|seen| match replaced {
            Extent::Whole => seen.whole,
            Extent::Section(name) if seen.section != Some(loosely(name)) => seen.whole.or(Some(seen.latest)),
            _ => Some(seen.latest),
        }))
    }

    /// Keeps `bytes` as a possible base, and as what `agent` takes the note to be.
    pub fn note_seen(&self, agent: Option<&str>, path: &str, bytes: &[u8], read: Extent<'_>) -> Result<()> {
        let (latest, time) = (Version::of(bytes).to_string(), self.clock.now());
        self.state.keep_base(bytes, time)?;
        let Some(agent) = agent else { return Ok(()) };
        let whole =
            if read == Extent::Whole { Some(latest.clone()) } else { self.seen(agent, path, Extent::Whole)? };
        let section = if let Extent::Section(name) = read { Some(loosely(name)) } else { None };
        self.state.put(&key(agent, path), &Seen { latest, section, whole, time })
    }

    /// An agent that knew a note before its own edit also knows it afterwards. `known` are those that it wrote whole.
    pub(super) fn advance_seen(&self, agent: &str, edit: &Edit, known: &BTreeSet<String>) -> Result<()> {
        let (path, Some(after)) = (edit.place.to_string(), &edit.after) else { return Ok(()) };
        if known.contains(&path) {
            return self.note_seen(Some(agent), &path, after, Extent::Whole);
        }
        let Some(mut seen) = self.state.get::<Seen>(&key(agent, &path))? else { return Ok(()) };
        let says = |bytes: &[u8]| stamps::without_bookkeeping(&Decoded::new(bytes).text);
        for version in std::iter::once(&mut seen.latest).chain(&mut seen.whole) {
            let was_current = match &edit.before {
                Some(before) if *version != Version::of(before).to_string() => {
                    self.state.base(version)?.is_some_and(|base| says(&base) == says(before))
                }
                _ => true,
            };
            if was_current {
                *version = Version::of(after).to_string();
            }
        }
        self.state.put(&key(agent, &path), &seen)
    }
}

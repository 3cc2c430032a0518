//! What each agent has read and written of each note, which is the base of its next write.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::Result;

use super::Vault;
use super::coverage::{self, Part};
use crate::note::Note;
use crate::note::encoding::Decoded;
use crate::note::section::loosely;
use crate::store::{Edit, Record, Version};

const MAX_LOOKS: usize = 16;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Seen {
    /// The version at the last read of any part. None if the agent has only written.
    pub(super) latest: Option<String>,
    /// The oldest first.
    pub(super) looks: Vec<Look>,
    /// The version at the first read since the agent's last write or conflict.
    pub(super) first_read: Option<String>,
    pub time: Timestamp,
    /// Format 1: the section that `latest` was a read of.
    #[serde(skip_serializing)]
    section: Option<String>,
    /// Format 1: the version at the last read of the whole note.
    #[serde(skip_serializing)]
    whole: Option<String>,
}

/// Some lines of one version.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Look {
    pub version: String,
    /// Counted from 0.
    pub lines: Vec<Range<usize>>,
    /// Whether the note had changed since the agent's first read. Where several readers share the
    /// agent's name, the one that writes next may not be the one that saw this.
    pub is_later: bool,
}

impl Record for Seen {
    const KIND: &str = "seen";
}

impl Seen {
    fn add(&mut self, look: Look) {
        let is_alike = |own: &Look| own.version == look.version && own.is_later == look.is_later;
        let earlier = self.looks.extract_if(.., |own| is_alike(own)).flat_map(|own| own.lines);
        let lines = coverage::joined(earlier.chain(look.lines.clone()).collect());
        self.looks.push(Look { lines, ..look });
        if self.looks.len() > MAX_LOOKS {
            // The oldest stays, as a conflict with it is safer than none.
            self.looks.remove(1);
        }
    }
}

pub(super) fn key(agent: &str, path: &str) -> String {
    format!("{agent}\n{path}")
}

impl Vault {
    pub(super) fn seen(&self, agent: &str, path: &str) -> Result<Seen> {
        let mut seen = self.state.get::<Seen>(&key(agent, path))?.unwrap_or_default();
        if let Some(version) = seen.whole.take() {
            seen.add(Look { version, lines: std::iter::once(0..usize::MAX).collect(), is_later: false });
        }
        if let Some((name, version)) = seen.section.take().zip(seen.latest.clone()) {
            let text = self.text_of(&version)?.unwrap_or_default();
            let note = Note::parse(&text);
            let read = note.sections(&text).filter(|section| loosely(&section.heading.text) == name);
            let lines = read.map(|section| coverage::lines_ending_in(&text, section.range())).collect();
            seen.add(Look { version, lines, is_later: false });
        }
        Ok(seen)
    }

    /// The text of a version that was read or written through the daemon.
    pub(super) fn text_of(&self, version: &str) -> Result<Option<String>> {
        Ok(self.state.base(version)?.map(|bytes| Decoded::new(&bytes).text))
    }

    /// Keeps `bytes` as a possible base, and notes that `agent` was shown `lines` of them.
    pub fn note_read(
        &self,
        agent: Option<&str>,
        path: &str,
        bytes: &[u8],
        lines: Range<usize>,
    ) -> Result<()> {
        let version = Version::of(bytes).to_string();
        let time = self.clock.now();
        self.state.keep_base(bytes, time)?;
        let Some(agent) = agent else { return Ok(()) };
        let mut seen = self.seen(agent, path)?;
        if seen.first_read.is_none() {
            seen.looks.iter_mut().for_each(|look| look.is_later = false);
        }
        let is_later = *seen.first_read.get_or_insert_with(|| version.clone()) != version;
        if !is_later && lines.start == 0 && lines.end >= Decoded::new(bytes).text.lines().count() {
            seen.looks.clear();
        }
        seen.add(Look { version: version.clone(), lines: vec![lines], is_later });
        self.state.put(&key(agent, path), &Seen { latest: Some(version), time, ..seen })
    }

    /// A conflict has shown the agent the other edit, so its next read starts afresh.
    pub(super) fn note_conflict(&self, agent: &str, path: &str) -> Result<()> {
        let seen = self.seen(agent, path)?;
        self.state.put(&key(agent, path), &Seen { first_read: None, time: self.clock.now(), ..seen })
    }

    /// An agent knows what it wrote, the parts that it `replaced`, and whatever it knew before.
    pub(super) fn note_written(
        &self,
        agent: &str,
        edit: &Edit,
        before: Option<&[u8]>,
        replaced: &[Part],
    ) -> Result<()> {
        let Some(after) = &edit.after else { return Ok(()) };
        let path = edit.place.to_string();
        let version = Version::of(after).to_string();
        let old_version = before.map(|bytes| Version::of(bytes).to_string()).unwrap_or_default();
        let [old, new] = [before.unwrap_or_default(), after].map(|bytes| Decoded::new(bytes).text);
        let mut seen = self.seen(agent, &path)?;

        let is_whole = replaced.contains(&Part::Whole);
        if is_whole {
            seen.looks.clear();
        }
        let was_current = match &seen.latest {
            Some(latest) => self.is_as_good_as(latest, &old_version, &old, Some(agent))?,
            None => false,
        };
        if is_whole || was_current {
            seen.latest = Some(version.clone());
        }
        for look in std::mem::take(&mut seen.looks) {
            if look.version == old_version {
                let lines = coverage::after_own_write(&look.lines, &old, &new);
                seen.add(Look { version: version.clone(), lines, ..look });
            } else {
                seen.add(look);
            }
        }
        let mut lines = coverage::after_own_write(&[], &old, &new);
        lines.extend(replaced.iter().filter_map(|part| part.lines_in(&new)));
        seen.add(Look { version, lines, is_later: false });
        self.state.put(&key(agent, &path), &Seen { first_read: None, time: self.clock.now(), ..seen })
    }

    /// What the agent whose write was held knows once that conflict is settled as `resolved`: the
    /// conflict showed it the lines that are `shown`.
    pub(super) fn seen_after_conflict(
        &self,
        agent: &str,
        path: &str,
        resolved: &[u8],
        shown: impl Fn(&str) -> bool,
    ) -> Result<Seen> {
        let version = Version::of(resolved).to_string();
        let time = self.clock.now();
        self.state.keep_base(resolved, time)?;
        let text = Decoded::new(resolved).text;
        let mut seen = self.seen(agent, path)?;
        let mut glimpsed = Vec::new();
        for look in &seen.looks {
            let then = self.text_of(&look.version)?.unwrap_or_default();
            let read = then
                .lines()
                .enumerate()
                .filter(|(nth, _)| look.lines.iter().any(|range| range.contains(nth)));
            glimpsed.extend(read.map(|(_, line)| line.to_owned()));
        }
        glimpsed.sort();
        let is_known =
            |line: &str| shown(line) || glimpsed.binary_search_by(|own| own.as_str().cmp(line)).is_ok();
        let lines = text.lines().enumerate().filter(|(_, line)| is_known(line)).map(|(nth, _)| nth..nth + 1);
        seen.add(Look { version: version.clone(), lines: lines.collect(), is_later: false });
        Ok(Seen { latest: Some(version), first_read: None, time, ..seen })
    }

    /// Whether nobody but the daemon, and `agent` if there is one, has changed a note from the
    /// version `old` to the version `new`, whose text is `now`.
    pub(super) fn is_as_good_as(&self, old: &str, new: &str, now: &str, agent: Option<&str>) -> Result<bool> {
        let says_the_same = |then: String| self.conventions().stamps.say_the_same(&then, now);
        Ok(old == new
            || self.state.is_only_upkeep_between(old, new, agent)?
            || (!new.is_empty() && self.text_of(old)?.is_some_and(says_the_same)))
    }

    /// What agents have seen of a note goes where the note goes. `moved` pairs new paths with old ones.
    pub(super) fn move_seen(&self, moved: &BTreeMap<String, String>) -> Result<()> {
        if moved.is_empty() {
            return Ok(());
        }
        let destinations: HashMap<&str, &str> = moved.iter().map(|(to, from)| (&**from, &**to)).collect();
        let mut left = Vec::new();
        let mut arrived = Vec::new();
        for (old_key, _) in self.state.all::<Seen>()? {
            let Some((agent, path)) = old_key.split_once('\n') else { continue };
            if let Some(to) = destinations.get(path) {
                arrived.push((key(agent, to), Some(self.seen(agent, path)?)));
                // A note that takes the old path is then a conflict for whoever read the first.
                left.extend((!self.root.join(path).exists()).then(|| (old_key.clone(), None)));
            }
        }
        self.state.update(left.iter().chain(&arrived).map(|(key, seen)| (key.as_str(), seen.as_ref())))
    }
}

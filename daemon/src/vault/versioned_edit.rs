//! Changes a note for a writer, unless that would undo an edit or drop text that it has not seen.

use std::cmp::Ordering;

use spren_protocol::command::Expected;
use spren_protocol::{Error, Result};

use super::Draft;
use super::conflict::HeldWrite;
use super::coverage::{self, Glimpse, Part, Verdict};
use super::seen::Seen;
use crate::note::encoding::Decoded;
use crate::note::{Properties, dates, merge};
use crate::store::{Place, Version};

/// A note as it was when the operation began. Both are empty if it did not exist.
struct Current {
    version: String,
    text: String,
}

/// How what a writer knows of a note relates to what the note is.
enum Standing {
    Current,
    /// Only the daemon has changed the note since this version.
    BehindUpkeep(String),
    /// Someone has changed it since this version, or since a time that was given.
    Behind(Option<String>),
    Unseen(Part),
}

impl Draft<'_> {
    /// Whether the requester names a base for the note, or has read or written any of it.
    pub fn has_base(&self, path: &str, expected: &Expected) -> Result<bool> {
        let has_looked = self.seen_by_requester(path)?.is_some_and(|seen| seen.latest.is_some());
        Ok(has_looked || expected.base.is_some() || expected.if_updated.is_some())
    }

    /// From now on the requester is taken to know this part of the note as the operation leaves it.
    pub fn mark_known(&mut self, path: &str, part: Part) {
        self.known.entry(path.to_owned()).or_default().push(part);
    }

    /// Applies `edit` to a note, unless the note is no longer what the requester expects. An edit that
    /// only adds or sets has no `replaced` part.
    pub fn edit_if_current(
        &mut self,
        path: &str,
        expected: &Expected,
        replaced: Option<Part>,
        edit: impl Fn(&str) -> Result<String>,
    ) -> Result<()> {
        let edit = |text: &str| edit(text).map_err(|error| error.about(path));
        let origin = self.moved.get(path).map_or(path, String::as_str).to_owned();
        let place = self.place(&origin);
        let bytes = self.original(&place)?;
        let current = Current {
            version: bytes.map(|bytes| Version::of(bytes).to_string()).unwrap_or_default(),
            text: Decoded::new(bytes.unwrap_or_default()).text,
        };
        let drafted = self.text(path)?.unwrap_or_default();
        let edited = edit(&drafted);
        let standing = if current.version.is_empty() && self.exists(path)? {
            Standing::Current
        } else {
            let write = replaced.as_ref().map(|part| (part, edited.as_deref().unwrap_or_default()));
            self.standing(&origin, expected, &current, write)?
        };
        let (edited, base) = match standing {
            Standing::Unseen(part) => return edited.and(Err(part.unseen_in(path))),
            Standing::Current => (Some(edited?), None),
            Standing::BehindUpkeep(_) if replaced.is_none() => (Some(edited?), None),
            Standing::BehindUpkeep(base) => (self.merged_with_upkeep(&base, &drafted, edit)?, Some(base)),
            Standing::Behind(base) => (None, base),
        };
        let Some(edited) = edited else {
            return Err(self.hold_edit(place, base, current, replaced.as_ref(), edit)?);
        };
        self.note(path)?;
        if self.seen_by_requester(&origin)?.is_some_and(|seen| !is_held_to_its_reads(&seen, expected)) {
            self.mark_known(path, Part::Whole);
        }
        replaced.into_iter().for_each(|part| self.mark_known(path, part));
        self.write_note(path, &edited)
    }

    /// `replacing` has the part that the write replaces, and the text that it leaves.
    fn standing(
        &self,
        path: &str,
        expected: &Expected,
        current: &Current,
        replacing: Option<(&Part, &str)>,
    ) -> Result<Standing> {
        let seen = self.seen_by_requester(path)?.filter(|seen| is_held_to_its_reads(seen, expected));
        let last_read = expected.base.clone().or_else(|| seen.as_ref()?.latest.clone());
        let mut bases: Vec<String> = last_read.into_iter().collect();
        if let Some((seen, (part, edited))) = seen.zip(replacing) {
            match self.judge(&seen, part, &current.text, edited, expected)? {
                Verdict::Covered => {}
                Verdict::ChangedSince(nth) => bases.insert(0, seen.looks[nth].version.clone()),
                Verdict::Unseen => return Ok(Standing::Unseen(part.clone())),
            }
        }
        bases.retain(|base| *base != current.version);
        // A version that the requester names is its word for what it knows, so its later writes count against it.
        let own = if expected.base.is_none() { self.requester.caller.agent.as_deref() } else { None };
        for base in &bases {
            if !self.vault.is_as_good_as(base, &current.version, &current.text, own)? {
                return Ok(Standing::Behind(Some(bases[0].clone())));
            }
        }
        Ok(match bases.into_iter().next() {
            Some(base) => Standing::BehindUpkeep(base),
            None if self.is_updated_since(&current.text, expected)? => Standing::Behind(None),
            None => Standing::Current,
        })
    }

    fn seen_by_requester(&self, path: &str) -> Result<Option<Seen>> {
        self.requester.caller.agent.as_deref().map(|agent| self.vault.seen(agent, path)).transpose()
    }

    /// Where several readers share the requester's name, any of them may be the writer, so the part
    /// must be as the first of them saw it, or the write must keep what has been added.
    fn judge(
        &self,
        seen: &Seen,
        part: &Part,
        now: &str,
        edited: &str,
        expected: &Expected,
    ) -> Result<Verdict> {
        let now = &self.stamps().blank(now);
        let edited = &self.stamps().blank(edited);
        let texts = seen
            .looks
            .iter()
            .map(|look| Ok(self.stamps().blank(&self.vault.text_of(&look.version)?.unwrap_or_default())));
        let texts: Vec<String> = texts.collect::<Result<_>>()?;
        let is_shared = self.requester.caller.shared && expected.base.is_none();
        let later: Vec<usize> =
            (0..texts.len()).filter(|nth| is_shared && seen.looks[*nth].is_later).collect();
        for left_out in (0..later.len()).map(|admitted| &later[admitted..]) {
            let glimpses = glimpses(seen, &texts, left_out);
            match coverage::judge(&glimpses, part, now, edited) {
                Verdict::Unseen => {}
                Verdict::ChangedSince(_) if coverage::keeps_their_edit(&glimpses, part, now, edited) => {
                    break;
                }
                verdict => return Ok(verdict),
            }
        }
        Ok(coverage::judge(&glimpses(seen, &texts, &[]), part, now, edited))
    }

    /// The edit as made to the version `base`, with what the daemon has added since.
    fn merged_with_upkeep(
        &self,
        base: &str,
        now: &str,
        edit: impl Fn(&str) -> Result<String>,
    ) -> Result<Option<String>> {
        let Some(base) = self.vault.text_of(base)? else { return Ok(None) };
        let Ok(ours) = edit(&base) else { return Ok(None) };
        if self.stamps().say_the_same(&base, now) {
            return Ok(Some(self.stamps().carry_over(&ours, &base, now)));
        }
        Ok(merge::three_way(&base, &ours, now, self.stamps()))
    }

    /// Keeps the edit as made to the version `base`, and gives the conflict.
    fn hold_edit(
        &mut self,
        place: Place,
        base: Option<String>,
        current: Current,
        replaced: Option<&Part>,
        edit: impl Fn(&str) -> Result<String>,
    ) -> Result<Error> {
        let theirs = current.text;
        let base = base.map(|version| self.vault.text_of(&version)).transpose()?.flatten();
        let edited_base = base.and_then(|base| Some((edit(&base).ok()?, base)));
        let is_based = replaced.is_none() || edited_base.is_some();
        // The edit may be about a section that only the newer text has.
        let (ours, base) = match edited_base {
            Some(both) => both,
            None => (edit(&theirs)?, theirs.clone()),
        };
        let agent = self.requester.caller.agent.clone();
        let time = self.now.timestamp();
        Ok(self.hold(HeldWrite { place, base, ours, theirs, is_based, agent, time }))
    }

    fn is_updated_since(&self, text: &str, expected: &Expected) -> Result<bool> {
        let Some(loaded) = &expected.if_updated else { return Ok(false) };
        let loaded = dates::parse(loaded).map_err(|error| error.about("--if-updated"))?;
        let updated = self.stamps().updated(&Properties::of(text));
        Ok(updated.is_some_and(|updated| updated.compare(&loaded, self.now.time_zone()) == Ordering::Greater))
    }
}

/// An agent that names a version or a time which it did not get from a read or write of its own has read
/// the note some other way, and is taken at its word.
fn is_held_to_its_reads(seen: &Seen, expected: &Expected) -> bool {
    match (&expected.base, &expected.if_updated) {
        (Some(base), _) => seen.looks.iter().any(|look| look.version == *base),
        (None, Some(_)) => seen.latest.is_some(),
        (None, None) => true,
    }
}

/// One for each look. Those that are `left_out` show nothing.
fn glimpses<'a>(seen: &'a Seen, texts: &'a [String], left_out: &[usize]) -> Vec<Glimpse<'a>> {
    let glimpse = |(nth, text): (usize, &'a String)| Glimpse {
        text,
        lines: if left_out.contains(&nth) { &[] } else { &seen.looks[nth].lines },
    };
    texts.iter().enumerate().map(glimpse).collect()
}

impl Part {
    /// Why a write to this part of the note at `path` is refused, if its writer has not read it.
    pub fn unseen_in(&self, path: &str) -> Error {
        let what = match self {
            Self::Section(name) => format!("the section `{name}` of {path}"),
            Self::Body | Self::Whole => path.to_owned(),
        };
        Error::refused(
            format!("you have not read all of {what}, so replacing it could lose text"),
            "read it first, or append to it",
        )
    }
}

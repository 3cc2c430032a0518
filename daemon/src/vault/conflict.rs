//! Detects that a note has changed since its writer read it, and keeps the writer's text.

use std::cmp::Ordering;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::command::{Expected, Resolution};
use spren_protocol::reply::Conflict;
use spren_protocol::{Error, ErrorKind, Result};

use super::Draft;
use super::seen::Extent;
use crate::note::encoding::{self, Decoded};
use crate::note::{Properties, dates, merge, properties, section, stamps};
use crate::store::{Place, Record, Version, paths, short_id};

const CONFLICTED_SECTION: &str = "Claude's Updates (conflicted)";

/// A write that was refused as a conflict, kept until someone decides.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct HeldWrite {
    pub place: Place,
    /// The text that `ours` was made from, or if that is unknown, the note's text at the time.
    pub base: String,
    pub ours: String,
    /// The note as it was when the conflict was last shown.
    pub theirs: String,
    /// False if `ours` replaces a text that was never seen, so that a merge would overwrite blindly.
    pub is_based: bool,
    pub time: Timestamp,
}

impl Record for HeldWrite {
    const KIND: &str = "conflict";
}

impl HeldWrite {
    pub fn id(&self) -> String {
        short_id(&[&self.place.to_string(), &self.ours])
    }

    pub fn describe(&self, id: Option<String>, theirs: &str) -> Conflict {
        Conflict {
            id,
            path: self.place.to_string(),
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
        let [base_head, our_head] =
            [&base, &ours].map(|text| &text[..text.len() - properties::body(text).len()]);
        let changed = merge::added_lines(base_head, our_head)
            .into_iter()
            .filter(|line| line.trim() != "---")
            .map(|line| format!("> `{line}`"));
        let added = merge::added_lines(properties::body(&base), properties::body(&ours)).join("\n");
        format!("{}\n\n{}", changed.collect::<Vec<_>>().join("\n"), section::demote(&added, 3))
    }
}

impl Draft<'_> {
    /// The version that the asker says, or is known, to have started from.
    pub fn base_version(
        &self,
        path: &str,
        expected: &Expected,
        replaced: Extent<'_>,
    ) -> Result<Option<String>> {
        match (&expected.base, &self.asker.caller.agent) {
            (None, Some(agent)) => self.vault.seen(agent, path, replaced),
            (base, _) => Ok(base.clone()),
        }
    }

    /// From now on the asker is taken to have read the note as this operation leaves it.
    pub fn mark_known(&mut self, path: &str) {
        self.known.insert(path.to_owned());
    }

    /// Applies `edit` to a note, unless the note is no longer what the asker expects.
    pub fn revise(
        &mut self,
        path: &str,
        expected: &Expected,
        replaced: Extent<'_>,
        edit: impl Fn(&str) -> Result<String>,
    ) -> Result<()> {
        let is_partial = replaced != Extent::Whole;
        let edit = |text: &str| edit(text).map_err(|error| error.about(path));
        let place = self.place(self.moved.get(path).map_or(path, String::as_str));
        let original =
            self.original(&place)?.map(|bytes| (Version::of(bytes).to_string(), Decoded::new(bytes).text));
        let (version, theirs) = original.unwrap_or_default();
        let is_drafted = version.is_empty() && self.exists(path)?;
        let older =
            self.base_version(path, expected, replaced)?.filter(|base| *base != version && !is_drafted);
        let base = older
            .as_ref()
            .map(|older| self.vault.state.base(older))
            .transpose()?
            .flatten()
            .map(|bytes| Decoded::new(&bytes).text);

        if let Some(base) = base.as_ref().filter(|base| {
            !version.is_empty() && stamps::without_bookkeeping(base) == stamps::without_bookkeeping(&theirs)
        }) {
            let edited = edit(&self.note(path)?)?;
            return self
                .author(path, &if is_partial { edited } else { stamps::carry_over(&edited, base, &theirs) });
        }
        if older.is_none() && !self.is_updated_since(&theirs, expected)? {
            let edited = edit(&self.note(path)?)?;
            return self.author(path, &edited);
        }
        let is_based = base.is_some() || is_partial;
        let base = base.unwrap_or_else(|| theirs.clone());
        // The edit may be about a section that only the newer text has.
        let (ours, base) = edit(&base)
            .map(|ours| (ours, base))
            .or_else(|_| edit(&theirs).map(|ours| (ours, theirs.clone())))?;
        Err(self.hold(HeldWrite { place, base, ours, theirs, is_based, time: self.now.timestamp() }))
    }

    fn is_updated_since(&self, text: &str, expected: &Expected) -> Result<bool> {
        let Some(loaded) = &expected.if_updated else { return Ok(false) };
        let loaded = dates::parse(loaded).map_err(|error| error.about("--if-updated"))?;
        let updated = stamps::updated(&Properties::of(text));
        Ok(updated.is_some_and(|updated| updated.compare(&loaded, self.now.time_zone()) == Ordering::Greater))
    }

    fn hold(&mut self, held: HeldWrite) -> Error {
        let id = held.id();
        let conflict = held.describe((!self.asker.caller.dry_run).then(|| id.clone()), &held.theirs);
        let choices = format!(
            "{}--keep-theirs, --as-section or --with FILE",
            if conflict.mergeable { "--merge, " } else { "" }
        );
        let hint = match conflict.id {
            Some(_) => format!("your text is kept; run `spren resolve {id}` with {choices}"),
            None => "read the note again".to_owned(),
        };
        let error = Error::new(
            ErrorKind::Conflict,
            format!("{} has changed since it was read, so nothing was written", held.place),
            hint,
        );
        self.held = Some((id, held));
        Error { conflict: Some(Box::new(conflict)), ..error }
    }

    pub fn resolve_conflict(&mut self, id: &str, resolution: &Resolution) -> Result<()> {
        let held: HeldWrite = self.record(id)?.ok_or_else(|| {
            Error::not_found(format!("there is no conflict `{id}`"), "`spren review` lists the open ones")
        })?;
        let (place, path) = (held.place.clone(), held.place.to_string());
        let still_a_conflict = |theirs: &str, message: &str, hint: &str| Error {
            conflict: Some(Box::new(held.describe(Some(id.to_owned()), theirs))),
            ..Error::new(ErrorKind::Conflict, message, hint)
        };
        let (how, resolved) = match (resolution, self.text_at(&place)?) {
            (Resolution::KeepTheirs, _) => ("keeping theirs", None),
            (Resolution::With(text), None) => ("by hand", Some(encoding::tidy(text))),
            // The hand merge was made from what the conflict showed, and the note may have moved on since.
            (Resolution::With(text), Some(theirs)) => {
                match merge::three_way(&held.theirs, &encoding::tidy(text), &theirs) {
                    Some(merged) => {
                        ("by hand", Some(if theirs == held.theirs { encoding::tidy(text) } else { merged }))
                    }
                    None => {
                        self.held =
                            Some((id.to_owned(), HeldWrite { theirs: theirs.clone(), ..held.clone() }));
                        return Err(still_a_conflict(
                            &theirs,
                            "the note has changed again since the conflict was shown",
                            "merge that change in too, then run this again",
                        ));
                    }
                }
            }
            (_, None) => {
                return Err(Error::not_found(
                    format!("{path} is gone"),
                    "give the whole text with --with FILE, or drop it with --keep-theirs",
                ));
            }
            (Resolution::AsSection, Some(theirs)) if paths::has_extension(&path, "md") => (
                "as a section",
                Some(section::append_creating(&theirs, CONFLICTED_SECTION, &held.additions())?),
            ),
            (Resolution::AsSection, _) => {
                return Err(Error::invalid(
                    format!("{path} has no sections"),
                    "use --keep-theirs or --with FILE",
                ));
            }
            (Resolution::Merge, Some(theirs)) => {
                let unmergeable = || {
                    still_a_conflict(
                        &theirs,
                        "the two edits change the same lines",
                        "use --keep-theirs, --as-section or --with FILE",
                    )
                };
                ("by merging", Some(held.merged(&theirs).ok_or_else(unmergeable)?))
            }
        };
        match resolved {
            Some(text) if self.place(&path) == place => self.author(&path, &text)?,
            Some(text) => self.set_text_at(&place, &text)?,
            None => {}
        }
        self.describe(format!("resolve the conflict in {path} {how}"), &path);
        self.set_record::<HeldWrite>(id, None)
    }

    /// An open conflict goes where its note goes.
    pub(super) fn move_conflicts(&mut self, from: &str, to: &str) -> Result<()> {
        for (id, _) in self.vault.state.all::<HeldWrite>()? {
            if let Some(held) =
                self.record::<HeldWrite>(&id)?.filter(|held| held.place.vault_path() == Some(from))
            {
                self.set_record(&id, Some(&HeldWrite { place: Place::in_vault(to), ..held }))?;
            }
        }
        Ok(())
    }
}

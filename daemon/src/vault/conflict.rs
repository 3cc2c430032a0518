//! A write that met another edit: kept until someone decides, and then settled.

use std::collections::HashSet;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use spren_protocol::command::Resolution;
use spren_protocol::reply::Conflict;
use spren_protocol::{Error, ErrorKind, Result};

use super::{Draft, seen};
use crate::note::stamps::Stamps;
use crate::note::{encoding, merge, properties, section};
use crate::store::{Place, Record, paths, short_id};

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
    #[serde(default)]
    pub agent: Option<String>,
    pub time: Timestamp,
}

impl Record for HeldWrite {
    const KIND: &str = "conflict";
}

impl HeldWrite {
    pub fn id(&self) -> String {
        short_id(&[&self.place.to_string(), &self.ours])
    }

    pub fn describe(&self, id: Option<String>, theirs: &str, stamps: &Stamps) -> Conflict {
        Conflict {
            id,
            path: self.place.to_string(),
            theirs: merge::diff("base", &self.base, "theirs", theirs),
            ours: merge::diff("base", &self.base, "ours", &self.ours),
            mergeable: self.merged(theirs, stamps).is_some(),
        }
    }

    /// What a merge by hand starts from. With no base, nothing tells which lines the write meant to change.
    pub fn draft(&self, theirs: &str, stamps: &Stamps) -> String {
        if self.is_based {
            merge::with_markers(&self.base, &self.ours, theirs, stamps).0
        } else {
            theirs.to_owned()
        }
    }

    fn merged(&self, theirs: &str, stamps: &Stamps) -> Option<String> {
        if self.is_based { merge::three_way(&self.base, &self.ours, theirs, stamps) } else { None }
    }

    /// What the writer added, as text that can stand in a section of the note.
    fn additions(&self, stamps: &Stamps) -> String {
        let [base, ours] = [&self.base, &self.ours].map(|text| stamps.remove(text));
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
    pub(super) fn hold(&mut self, held: HeldWrite) -> Error {
        let id = held.id();
        let conflict =
            held.describe((!self.requester.caller.dry_run).then(|| id.clone()), &held.theirs, self.stamps());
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

    fn held_write(&mut self, id: &str) -> Result<HeldWrite> {
        self.record(id)?.ok_or_else(|| {
            Error::not_found(format!("there is no conflict `{id}`"), "`spren review` lists the open ones")
        })
    }

    /// Settles it with `text`, which was made by hand when the note was `from`. Edits since then stay.
    pub fn resolve_conflict_from(&mut self, id: &str, from: &str, text: &str) -> Result<()> {
        let held = self.held_write(id)?;
        let (from, text) = (encoding::tidy(from), encoding::tidy(text));
        let resolved = match self.text_at(&held.place)? {
            Some(now) if now != from => {
                merge::three_way(&from, &text, &now, self.stamps()).ok_or_else(|| {
                    Error::refused(
                        "the note has changed again in lines that you merged",
                        "start again from the note as it is now",
                    )
                })?
            }
            _ => text,
        };
        self.settle(id, &held, Some(resolved), "by hand")
    }

    pub fn resolve_conflict(&mut self, id: &str, resolution: &Resolution) -> Result<()> {
        let held = self.held_write(id)?;
        let place = held.place.clone();
        let path = held.place.to_string();
        let stamps = self.stamps();
        let still_a_conflict = |theirs: &str, message: &str, hint: &str| Error {
            conflict: Some(Box::new(held.describe(Some(id.to_owned()), theirs, stamps))),
            ..Error::new(ErrorKind::Conflict, message, hint)
        };
        let (how, resolved) = match (resolution, self.text_at(&place)?) {
            (Resolution::KeepTheirs, _) => ("keeping theirs", None),
            (Resolution::With(text), None) => ("by hand", Some(encoding::tidy(text))),
            // The hand merge was made from what the conflict showed, and the note may have moved on since.
            (Resolution::With(text), Some(theirs)) => {
                match merge::three_way(&held.theirs, &encoding::tidy(text), &theirs, stamps) {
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
                Some(section::append_creating(&theirs, CONFLICTED_SECTION, &held.additions(stamps))?),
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
                ("by merging", Some(held.merged(&theirs, stamps).ok_or_else(unmergeable)?))
            }
        };
        self.settle(id, &held, resolved, how)
    }

    fn settle(&mut self, id: &str, held: &HeldWrite, resolved: Option<String>, how: &str) -> Result<()> {
        let (place, path, stamps) = (held.place.clone(), held.place.to_string(), self.stamps());
        let was_as_shown = self.text_at(&place)?.is_some_and(|now| stamps.say_the_same(&now, &held.theirs));
        match resolved {
            Some(text) if self.place(&path) == place => self.write_note(&path, &text)?,
            Some(text) => self.set_text_at(&place, &text)?,
            None => {}
        }
        if was_as_shown {
            self.bring_writer_up_to_date(held)?;
        }
        self.describe(format!("resolve the conflict in {path} {how}"), &path);
        self.set_record::<HeldWrite>(id, None)
    }

    /// The conflict showed its writer both edits, so its next write builds on how they were settled.
    fn bring_writer_up_to_date(&mut self, held: &HeldWrite) -> Result<()> {
        let resolved = self.bytes(&held.place)?.map(<[u8]>::to_vec);
        let Some((agent, resolved)) = held.agent.as_deref().zip(resolved) else { return Ok(()) };
        let edits = [&held.ours, &held.theirs].map(|text| merge::added_lines(&held.base, text));
        let shown: HashSet<&str> = edits.into_iter().flatten().collect();
        let path = held.place.to_string();
        let seen = self.vault.seen_after_conflict(agent, &path, &resolved, |line| shown.contains(line))?;
        self.also_put(&seen::key(agent, &path), &seen)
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

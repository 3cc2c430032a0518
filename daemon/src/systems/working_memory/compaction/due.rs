//! Which session notes are ready to be compacted, and why the others are not.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use spren_protocol::Result;

use super::session;
use crate::clock;
use crate::index::Document;
use crate::index::sessions;
use crate::note::{CONFLICT_MARKERS, Properties};
use crate::store::{Record, Version};
use crate::systems::working_memory;
use crate::vault::View;

/// The version of a session note that was compacted. If the note is there all the same, it was filed
/// where it lies or the user undid that, and the schedule leaves it alone until it changes.
#[derive(Serialize, Deserialize)]
pub(super) struct Compacted {
    pub version: Version,
}

impl Record for Compacted {
    const KIND: &str = "compacted";
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reason {
    Young,
    Busy,
    Elsewhere,
    Conflicted,
    Restored,
    Undone,
    Filed,
}

#[derive(Default)]
pub struct Due {
    pub paths: Vec<String>,
    waiting: BTreeMap<Reason, usize>,
}

impl Due {
    /// The sessions of the project `ending` need not be quiet.
    pub fn find(view: &View<'_>, ending: Option<&str>) -> Result<Self> {
        let mut due = Self::default();
        for note in view.graph.notes().filter(|note| sessions::is_live_session(note, view.settings)) {
            match reason_to_wait(view, note, ending)? {
                Some(reason) => *due.waiting.entry(reason).or_default() += 1,
                None => due.paths.push(note.path.to_string()),
            }
        }
        Ok(due)
    }

    /// Why the notes that are not due are not; `None` if there are no such notes.
    pub fn explanation(&self, view: &View<'_>) -> Option<String> {
        let limits = &view.settings.compaction;
        let explain = |(reason, count): (&Reason, &usize)| {
            let why = match reason {
                Reason::Young => {
                    format!("under {} days old and {} lines long", limits.max_age_days, limits.max_lines)
                }
                Reason::Busy => format!("changed in the last {} minutes", limits.quiet_minutes),
                Reason::Elsewhere => "outside claude/, and not named by `sessions` in .spren.yaml".to_owned(),
                Reason::Conflicted => "with git conflict markers".to_owned(),
                Reason::Restored => "with a twin in the archive".to_owned(),
                Reason::Undone => "unchanged since compaction was undone".to_owned(),
                Reason::Filed => "unchanged since being filed".to_owned(),
            };
            format!("{count} {why}")
        };
        let reasons: Vec<String> = self.waiting.iter().map(explain).collect();
        (!reasons.is_empty()).then(|| reasons.join("; "))
    }
}

fn reason_to_wait(view: &View<'_>, note: &Document, ending: Option<&str>) -> Result<Option<Reason>> {
    let is_ours = working_memory::folder_of(&note.path).is_some();
    let limits = &view.settings.compaction;
    let quiet_minutes = view.now.timestamp().duration_since(note.stamp.modified()).abs().as_mins();
    let is_ending = ending.is_some_and(|project| note.belongs_to(project));
    let reason = if !working_memory::is_under_claude(&note.path)
        && !view.settings.sessions.matches(&note.path)
    {
        Reason::Elsewhere
    } else if note.has_flaw(CONFLICT_MARKERS) {
        Reason::Conflicted
    } else if view.vault.state.get::<Compacted>(&note.path)?.is_some_and(|own| own.version == note.version) {
        if is_ours { Reason::Undone } else { Reason::Filed }
    } else if has_archived_twin(view, note) {
        Reason::Restored
    } else if !is_ripe(view, note)? {
        Reason::Young
    } else if quiet_minutes < limits.quiet_minutes.into() && !is_ending {
        Reason::Busy
    } else {
        return Ok(None);
    };
    Ok(Some(reason))
}

fn is_ripe(view: &View<'_>, note: &Document) -> Result<bool> {
    let limits = &view.settings.compaction;
    let text = view.index.text_at(&note.path)?.unwrap_or_default();
    let created = Properties::of(&text).date("created").unwrap_or_else(|| sessions::day_of(note));
    Ok(note.status.as_ref().is_some_and(|status| limits.words.says_done(status))
        || note.lines as usize >= limits.max_lines
        || clock::days_between(created, view.today()) >= limits.max_age_days.into())
}

/// Whether the archive has a note of this name, as when a sync tool brings back the original.
pub fn has_archived_twin(view: &View<'_>, note: &Document) -> bool {
    session::archive_path(note).is_some_and(|path| view.graph.get(&path).is_some())
}

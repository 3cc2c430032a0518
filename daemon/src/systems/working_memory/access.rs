//! What reading a note leaves behind: a date in the daemon's state, and for another project's
//! entity a line in its `cross_project_recalls`.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use serde_json::json;
use spren_protocol::command::Verdict;
use spren_protocol::{Result, tokens};

use super::{ACCESSED, RECALLS, promotion};
use crate::commands::jobs::{Job, Writes};
use crate::commands::review::Decided;
use crate::commands::{Occasion, Shown};
use crate::index::{Document, GLOBAL};
use crate::note::{Properties, one_line, property_edit, secrets, stamps};
use crate::store::Record;
use crate::store::journal::Origin;
use crate::vault::{Draft, Requester, Vault};

/// The last day on which a note was read, until the note itself says so.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Accessed {
    pub date: Date,
}

impl Record for Accessed {
    const KIND: &str = "accessed";
}

pub const JOB: Job = Job {
    name: "accessed",
    place: 3,
    usual_schedule: |_| "30 3 * * *".to_owned(),
    layout: None,
    writes: Writes::InVault,
    run: |run| run.write_notes(write_dates),
};

pub fn note_reads(vault: &Vault, Shown { requester, paths, occasion, question }: &Shown) -> Result<()> {
    if requester.caller.dry_run || !vault.settings().allows_bookkeeping() {
        return Ok(());
    }
    let index = vault.index();
    let today = Accessed { date: vault.clock.today() };
    let mut foreign = Vec::new();
    for path in paths {
        let Some(note) = index.graph.get(path).filter(|note| note.is_note() && note.project.is_some()) else {
            continue;
        };
        let is_read = matches!(occasion, Occasion::Read | Occasion::Recall);
        if is_read && vault.state.get(path)?.as_ref() != Some(&today) {
            vault.state.put(path, &today)?;
        }
        if is_foreign(note, requester, vault) {
            foreign.push(path);
        }
    }
    drop(index);
    if !foreign.is_empty() {
        let how = format!("{occasion:?}").to_lowercase();
        let occasion = &question.as_ref().map_or(how, |question| secrets::redact(question).into_owned());
        vault.write(&Requester::job(false), |draft| {
            foreign.iter().try_for_each(|path| log_recall(draft, path, &requester.project, occasion))
        })?;
    }
    Ok(())
}

/// A person who looks around in the vault's own folder, or at home, is not working on a project.
fn is_foreign(note: &Document, requester: &Requester, vault: &Vault) -> bool {
    let is_browsing = requester.caller.cwd.as_ref().is_none_or(|cwd| {
        cwd.starts_with(&vault.root) || (requester.repository.is_none() && vault.root.starts_with(cwd))
    });
    let is_at_work = requester.caller.project.is_some() || (!is_browsing && requester.project != GLOBAL);
    is_at_work
        && note.is_kind("entity")
        && !note.archived
        && !note.belongs_to(&requester.project)
        && !note.belongs_to(GLOBAL)
        && super::folder_of(&note.path).is_some()
}

fn log_recall(draft: &mut Draft<'_>, path: &str, project: &str, occasion: &str) -> Result<()> {
    let text = draft.note(path)?;
    let today = draft.today().to_string();
    let is_logged = Properties::of(&text)
        .list(RECALLS)
        .iter()
        .any(|entry| entry["project"] == project && entry["date"] == today);
    if is_logged
        || draft
            .record::<Decided>(&promotion::id(path))?
            .is_some_and(|decided| decided.verdict == Verdict::Reject)
    {
        return Ok(());
    }
    draft.origin = Origin::Bookkeeping;
    draft.describe(format!("log a recall from {project}"), path);
    let entry = json!({"project": project, "date": today, "context": tokens::clip(&one_line(occasion), 20)});
    draft.set_text(path, &property_edit::push(&text, RECALLS, &entry)?)
}

/// Brings `claude_last_accessed` up to the day on which each note was last read.
fn write_dates(draft: &mut Draft<'_>) -> Result<()> {
    for (path, Accessed { date }) in draft.vault.state.all()? {
        if let Ok(Some(text)) = draft.text(&path)
            && Properties::of(&text).date(ACCESSED).is_none_or(|written| written < date)
            && let Ok(day) = date.to_zoned_datetime(draft.now.time_zone().clone())
            && let Err(error) = draft.set_text(&path, &stamps::refresh(&text, ACCESSED, &day))
        {
            tracing::warn!("cannot date {path}: {error}");
        }
        draft.set_record::<Accessed>(&path, None)?;
    }
    draft.origin = Origin::Bookkeeping;
    draft.reply.summary = "bring access dates up to date".to_owned();
    Ok(())
}

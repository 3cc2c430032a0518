//! Compaction: a session note's lasting content goes to the entities that it is about, and the
//! note itself to the archive.

pub mod extract;
mod plan;

use serde::{Deserialize, Serialize};
use spren_protocol::command::{Apply, Checkpoint};
use spren_protocol::reply::Written;
use spren_protocol::{Error, Result};

use crate::clock;
use crate::index::Document;
use crate::note::{Properties, one_line, section};
use crate::settings::JobName;
use crate::store::journal::Origin;
use crate::store::{Record, Version};
use crate::systems::{self, working_memory};
use crate::vault::{Asker, Draft, Vault};

/// The version of a session note that was compacted. If it is back, the user undid that, and the
/// schedule leaves it alone until it changes.
#[derive(Serialize, Deserialize)]
struct Compacted {
    version: Version,
}

impl Record for Compacted {
    const KIND: &str = "compacted";
}

/// `compact`: the named session note, or else all that are due, as one operation.
pub fn compact(vault: &Vault, asker: &Asker, name: Option<&str>) -> Result<Written> {
    // What an agent last read is no base for text that it did not write.
    let asker = Asker {
        caller: spren_protocol::wire::Caller { agent: None, ..asker.caller.clone() },
        ..asker.clone()
    };
    systems::author(vault, &asker, |draft| {
        let paths = match name {
            Some(name) => named(draft, name)?.into_iter().collect(),
            None => due(draft, None)?,
        };
        run(draft, &paths)
    })
}

/// Each session note that is due, in an operation of its own, so that one bad note holds up no
/// other. The sessions of the project `ending` need not be quiet.
pub fn compact_due(vault: &Vault, asker: &Asker, ending: Option<&str>) -> Result<Vec<Result<Written>>> {
    let paths = vault.view(asker, |view| due(view, ending))?;
    let each = |path: String| {
        let if_still_due = |draft: &mut Draft<'_>| {
            due(draft, ending).and_then(|due| {
                run(draft, if due.contains(&path) { std::slice::from_ref(&path) } else { &[] })
            })
        };
        systems::author(vault, asker, if_still_due).map_err(|error| error.about(format!("compacting {path}")))
    };
    Ok(paths.into_iter().map(each).collect())
}

pub fn checkpoint(vault: &Vault, asker: &Asker, checkpoint: &Checkpoint) -> Result<Written> {
    let written = systems::author(vault, asker, |draft| {
        let open = working_memory::sessions(draft.graph, &asker.project)
            .into_iter()
            .find(|note| working_memory::is_open_session(note));
        let Some(path) = open.map(|note| note.path.to_string()) else { return Ok(()) };
        let line = format!(
            "- {} checkpoint: {}",
            draft.now.strftime("%Y-%m-%d %H:%M"),
            one_line(&checkpoint.reason)
        );
        draft.origin = Origin::Bookkeeping;
        draft.describe(format!("checkpoint {path}"), &path);
        draft.reword(&path, |text| section::append_creating(text, "Work Log", &line))
    })?;
    if super::obstacle(&vault.settings(), JobName::Compact).is_none() {
        super::Report::of(compact_due(vault, &Asker::job(asker.caller.dry_run), Some(&asker.project))?)?;
    }
    Ok(written)
}

/// Whether the archive has a note of this name, as when a sync tool brings back the original.
pub fn has_archived_twin(draft: &Draft<'_>, session: &Document) -> bool {
    draft.graph.get(&plan::archive_path(session, session.project.as_deref().unwrap_or("default"))).is_some()
}

fn run(draft: &mut Draft<'_>, paths: &[String]) -> Result<()> {
    let mut whole = Apply::default();
    for path in paths {
        let version = draft.original(&draft.place(path))?.map(Version::of).unwrap_or_default();
        draft.also_put(path, &Compacted { version })?;
        let plan = plan::plan(draft, path)?;
        systems::apply(draft, &plan)?;
        whole.steps.extend(plan.steps);
    }
    draft.origin = Origin::Upkeep;
    draft.reply.summary = if paths.is_empty() {
        "no session note is due".to_owned()
    } else {
        format!("compact {}", paths.join(", "))
    };
    if draft.asker.caller.dry_run {
        draft.reply = std::mem::take(&mut draft.reply).with_plan(&whole);
    }
    Ok(())
}

/// `None` if it has been compacted already.
fn named(draft: &mut Draft<'_>, name: &str) -> Result<Option<String>> {
    let path = draft
        .find_note(name)
        .or_else(|error| draft.find_note(crate::store::paths::name(name)).map_err(|_| error))?;
    match draft.graph.get(&path).filter(|note| note.is_kind("session")) {
        Some(session) => Ok((!session.archived).then_some(path)),
        None => Err(Error::invalid(
            format!("{path} is not a session note"),
            "a session note has `type: session`, or lies in a project's sessions folder",
        )),
    }
}

fn due(draft: &mut Draft<'_>, ending: Option<&str>) -> Result<Vec<String>> {
    let limits = &draft.settings.compaction;
    let mut due = Vec::new();
    for session in draft
        .graph
        .notes()
        .filter(|note| working_memory::is_open_session(note) && !draft.settings.is_template(&note.path))
    {
        let modified = session.stamp.modified();
        let is_quiet =
            draft.now.timestamp().duration_since(modified).abs().as_mins() >= limits.quiet_minutes.into();
        let text = draft.index.text_at(&session.path)?.unwrap_or_default();
        let created = Properties::of(&text)
            .date("created")
            .or(session.date)
            .unwrap_or_else(|| clock::local(modified).date());
        let is_ripe = session.lines as usize >= limits.max_lines
            || clock::days_between(created, draft.today()) >= limits.max_age_days.into();
        let was_undone = draft
            .vault
            .state
            .get::<Compacted>(&session.path)?
            .is_some_and(|compacted| compacted.version == session.version);
        if is_ripe
            && (is_quiet || ending.is_some_and(|project| session.belongs_to(project)))
            && !was_undone
            && !has_archived_twin(draft, session)
        {
            due.push(session.path.to_string());
        }
    }
    Ok(due)
}

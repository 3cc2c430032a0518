//! Compaction: a session note's decisions, gotchas and open items go where they will be looked
//! for, and the note itself to the archive.
//!
//! All that is due is one operation, in which each note that receives anything is changed once.

mod due;
pub mod extract;
pub mod filed;
pub mod open_items;
pub mod project;
pub mod project_index;
pub mod recurring;
pub mod session;
mod shelves;
mod subjects;

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use spren_protocol::command::{Apply, Checkpoint, Compact, Propose};
use spren_protocol::reply::Written;
use spren_protocol::{Command, Error, Result};

pub use due::has_archived_twin;

use crate::commands::jobs::{Job, Writes};
use crate::commands::{Call, Services};
use crate::index::Document;
use crate::index::sessions;
use crate::jobs::Report;
use crate::note::{CONFLICT_MARKERS, Note, one_line, section, statement};
use crate::store::journal::Origin;
use crate::store::paths;
use crate::systems::working_memory::{self, preferences, proposal};
use crate::vault::{Draft, Requester, View};
use due::Due;
use extract::Kind;
use project::Project;
use project_index::ProjectIndex;
use session::Session;
use subjects::Entities;

/// More notes than this are counted in a summary, not named.
const MAX_NAMED: usize = 3;

/// What came of compacting some notes.
#[derive(Default)]
struct Outcome {
    operations: Vec<Written>,
    /// One for each note that was left as it was.
    failures: Vec<Error>,
}

pub const JOB: Job = Job {
    name: "compact",
    place: 1,
    usual_schedule: |_| "0 * * * *".to_owned(),
    layout: None,
    writes: Writes::InVault,
    run: |run| compact_due(run.services, run.requester, None),
};

/// `compact`: the named session note, or else all that are due.
pub fn compact(&Call { services, vault, requester, .. }: &Call<'_>, request: &Compact) -> Result<Written> {
    // What an agent last read is no base for text that it did not write.
    let mut requester = requester.clone();
    requester.caller.agent = None;
    let (paths, why_none) = vault.view(&requester, |view| match &request.note {
        Some(name) => Ok((Vec::from_iter(named(view, name)?), "it is in the archive already".to_owned())),
        None => {
            let due = Due::find(view, None)?;
            let why = due.explanation(view).unwrap_or_else(|| "there is none outside the archive".to_owned());
            Ok((due.paths, why))
        }
    })?;
    if paths.is_empty() {
        let summary = format!("no session note is due: {why_none}");
        return vault.write(&requester, |draft| {
            draft.reply.summary.clone_from(&summary);
            attach_plan(draft, Vec::new());
            Ok(())
        });
    }
    let Outcome { operations, mut failures } = compact_all(services, &requester, &paths);
    let Some(mut reply) = operations.into_iter().reduce(as_one) else { return Err(failures.remove(0)) };
    reply.warnings.extend(failures.iter().map(|error| format!("{error}; {}", error.hint)));
    Ok(reply)
}

/// The job. The sessions of the project `ending` need not be quiet.
fn compact_due(services: &Services, requester: &Requester, ending: Option<&str>) -> Result<Report> {
    let (paths, why_none) = services.vault.view(requester, |view| {
        let due = Due::find(view, ending)?;
        let why_none = due.explanation(view);
        Ok((due.paths, why_none))
    })?;
    if paths.is_empty() {
        return Ok(Report::saying(
            why_none.map_or("nothing to do".to_owned(), |why| format!("nothing to do: {why}")),
        ));
    }
    let Outcome { operations, failures } = compact_all(services, requester, &paths);
    Report::of(operations.into_iter().map(Ok).chain(failures.into_iter().map(Err)))
}

pub fn checkpoint(
    &Call { services, vault, requester, .. }: &Call<'_>,
    checkpoint: &Checkpoint,
) -> Result<Written> {
    let settings = vault.settings();
    if let Some(reason) = settings.distrust().or_else(|| settings.doubt()) {
        return Ok(Written { summary: format!("no checkpoint, as {reason}"), ..Written::default() });
    }
    let written = services.write_notes(requester, |draft| {
        let open = sessions::of_project(draft.graph, &requester.project)
            .into_iter()
            .find(|note| working_memory::is_open_session(note) && note.conversation.is_none());
        let Some(path) = open.map(|note| note.path.to_string()) else { return Ok(()) };
        let line = format!(
            "- {} checkpoint: {}",
            draft.now.strftime("%Y-%m-%d %H:%M"),
            one_line(&checkpoint.reason)
        );
        draft.origin = Origin::Bookkeeping;
        draft.describe(format!("checkpoint {path}"), &path);
        draft.edit_note(&path, |text| section::append_creating(text, "Work Log", &line))
    })?;
    compact_at_end(services, requester).map(|()| written)
}

/// Compacts what is due without waiting for the requester's project to be quiet, where jobs may run.
pub fn compact_at_end(services: &Services, requester: &Requester) -> Result<()> {
    let settings = services.vault.settings();
    if settings.trusted && JOB.obstacle(&settings).is_none() {
        compact_due(services, &Requester::job(requester.caller.dry_run), Some(&requester.project))?;
    }
    Ok(())
}

/// `None` if it has been compacted already.
fn named(view: &View<'_>, name: &str) -> Result<Option<String>> {
    let path = view.find_note(name).or_else(|error| {
        let moved = view.find_note(paths::name(name)).ok();
        moved.filter(|path| view.graph.get(path).is_some_and(|note| note.archived)).ok_or(error)
    })?;
    match view.graph.get(&path).filter(|note| sessions::is_session(note, view.settings)) {
        Some(session) => Ok((!session.archived).then_some(path)),
        None => Err(Error::invalid(
            format!("{path} is not a session note"),
            "a session note has `type: session`, lies in a sessions folder, or is named by `sessions` in .spren.yaml",
        )),
    }
}

/// One operation if it can be committed. If not, each half is tried by itself, down to the note at fault.
fn compact_all(services: &Services, requester: &Requester, paths: &[String]) -> Outcome {
    let failures = RefCell::new(Vec::new());
    let written = services.write_notes(requester, |draft| {
        let drafted = catch_unwind(AssertUnwindSafe(|| draft_all(draft, paths)));
        failures.replace(drafted.map_err(|_| Error::internal("compaction panicked"))?);
        Ok(())
    });
    match (written, paths) {
        (Ok(written), _) => {
            let failures = failures.into_inner();
            Outcome {
                operations: Vec::from_iter((failures.len() < paths.len()).then_some(written)),
                failures,
            }
        }
        (Err(error), [path]) => Outcome { operations: Vec::new(), failures: vec![about(error, path)] },
        (Err(_), _) => {
            // With the request's id, the second half would be taken for a repeat of the first.
            let mut requester = requester.clone();
            requester.caller.request_id = None;
            let mut outcome = Outcome::default();
            for half in paths.chunks(paths.len().div_ceil(2)) {
                let own = compact_all(services, &requester, half);
                outcome.operations.extend(own.operations);
                outcome.failures.extend(own.failures);
            }
            outcome
        }
    }
}

/// Drafts the compaction of each of `paths` that can be compacted, and returns why the others cannot.
fn draft_all(draft: &mut Draft<'_>, paths: &[String]) -> Vec<Error> {
    let graph = draft.graph;
    let mut by_project: BTreeMap<Project, Vec<&Document>> = BTreeMap::new();
    for note in paths.iter().filter_map(|path| graph.get(path)) {
        by_project.entry(Project::of(draft, note)).or_default().push(note);
    }
    let mut steps = Vec::new();
    let mut failed: BTreeMap<&str, Error> = BTreeMap::new();
    for (project, mut notes) in by_project {
        notes.sort_by_cached_key(|note| (sessions::day_of(note), paths::in_order(&note.path)));
        match draft.attempt(|draft| draft_project(draft, &project, &notes, &mut failed)) {
            Ok(own) => steps.extend(own),
            Err(error) => failed.extend(notes.iter().map(|note| (&*note.path, error.clone()))),
        }
    }
    let done: Vec<&str> =
        paths.iter().map(String::as_str).filter(|path| !failed.contains_key(path)).collect();
    draft.origin = Origin::Upkeep;
    draft.reply.path = done.last().map(|path| draft.moved_to(path));
    draft.reply.summary = match done.len() {
        ..=MAX_NAMED => format!("compact {}", done.join(", ")),
        count => format!("compact {count} session notes"),
    };
    attach_plan(draft, steps);
    failed.into_iter().map(|(path, error)| about(error, path)).collect()
}

fn draft_project<'g>(
    draft: &mut Draft<'_>,
    project: &Project,
    notes: &[&'g Document],
    failed: &mut BTreeMap<&'g str, Error>,
) -> Result<Vec<Command>> {
    let mut steps = Vec::new();
    let mut archived = Vec::new();
    for &note in notes {
        match draft.attempt(|draft| session::archive(draft, note)) {
            Ok((path, own)) => {
                steps.extend(own);
                archived.push((note, path));
            }
            Err(error) => drop(failed.insert(&note.path, error)),
        }
    }
    // Only now, as each move may have rewritten links in the other sessions.
    let read =
        archived.into_iter().map(|(note, path)| Session::read(draft, note, path, &project.index_path()));
    let sessions: Vec<Session> = read.collect::<Result<_>>()?;
    if sessions.is_empty() {
        return Ok(steps);
    }
    let entities = Entities::of(draft, Some(project.name()));
    let shelved = shelves::shelve(draft, project, &entities, &sessions)?;
    steps.extend(shelved.steps);

    let mut index = ProjectIndex::open(draft, project)?;
    // In a swollen index, new lines would land inside the last of its old entries.
    index.trim(draft)?;
    index.add_entities(draft, &shelved.entities)?;
    index.add_sessions(&sessions)?;
    index.add_open_items(draft, &sessions)?;
    index.trim(draft)?;
    steps.extend(index.save(draft)?);

    steps.extend(propose_preferences(draft, &sessions)?);
    recurring::propose_entities(draft, project, &entities)?;
    if !shelved.entities.is_empty() {
        recurring::propose_topics(draft, project, &entities)?;
    }
    Ok(steps)
}

fn propose_preferences(draft: &mut Draft<'_>, sessions: &[Session]) -> Result<Vec<Command>> {
    let kept = preferences::kept(draft)?;
    let mut steps = Vec::new();
    for session in sessions {
        for piece in session.found.pieces.iter().filter(|piece| piece.kind == Kind::Preference) {
            if !piece.text.lines().take(1).any(|line| kept.contains(&statement::essence(line))) {
                let text = statement::content(&piece.text).to_owned();
                let propose = Propose { text, note: session.path.clone() };
                steps.push(run_step(draft, proposal::preference, propose)?);
            }
        }
    }
    Ok(steps)
}

/// Drafts `step` and hands it back, so that a dry run can show a plan that `apply` runs.
fn run_step<R: Into<Command>>(
    draft: &mut Draft<'_>,
    plan: fn(&mut Draft<'_>, &R) -> Result<()>,
    step: R,
) -> Result<Command> {
    plan(draft, &step)?;
    Ok(step.into())
}

fn attach_plan(draft: &mut Draft<'_>, steps: Vec<Command>) {
    if draft.requester.caller.dry_run {
        draft.reply = std::mem::take(&mut draft.reply).with_plan(&Apply { summary: None, steps });
    }
}

/// The text of a note that is about to receive pieces, unless a merge has left it in two minds.
fn note_to_add_to(draft: &mut Draft<'_>, path: &str) -> Result<String> {
    let text = draft.note(path)?;
    match Note::parse(&text).flaws.iter().find(|flaw| flaw.kind == CONFLICT_MARKERS) {
        Some(flaw) => Err(Error::refused(&flaw.message, "keep one side and remove the markers").about(path)),
        None => Ok(text),
    }
}

fn about(error: Error, path: &str) -> Error {
    error.about(format!("compacting {path}"))
}

/// The reply for two operations. `undo` takes back the later one first.
fn as_one(earlier: Written, later: Written) -> Written {
    Written {
        summary: format!("{}; {}", earlier.summary, later.summary),
        paths: [earlier.paths, later.paths].concat(),
        warnings: [earlier.warnings, later.warnings].concat(),
        ..later
    }
}

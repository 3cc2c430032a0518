//! `doctor`: what is wrong in the vault, and mending what needs no judgement.

use std::collections::HashSet;

use spren_protocol::command::Layout;
use spren_protocol::reply::Problem;
use spren_protocol::{Result, tokens};

use super::compaction::project::Project;
use super::compaction::project_index::ProjectIndex;
use super::{compaction, hot_memory};
use crate::clock;
use crate::index::{Document, Format, tasks};
use crate::note::properties::Block;
use crate::note::{Properties, property_edit, secrets};
use crate::store::journal::Origin;
use crate::store::paths;
use crate::systems::second_brain::{self, rules};
use crate::systems::working_memory;
use crate::vault::Draft;

const FIXABLE: &str = "`spren doctor --fix` mends this";
const SWOLLEN_BYTES: u32 = 8000;

pub fn examine(view: &mut Draft<'_>) -> Result<Vec<Problem>> {
    let graph = view.graph;
    let mut problems = Vec::new();
    let mut connected: HashSet<&str> = HashSet::new();
    for document in graph
        .within("")
        .filter(|document| document.format != Format::Attachment || paths::is_sync_copy(&document.path))
    {
        let mut report = |kind: &str, message: String, hint: &str| {
            problems.push(Problem::new(kind, &document.path, message, hint))
        };
        if paths::is_sync_copy(&document.path) {
            report(
                "sync-copy",
                "a sync tool kept this second version of a file".to_owned(),
                "merge it by hand, then remove it",
            );
            continue;
        }
        document.flaws.iter().for_each(|flaw| report(&flaw.kind, flaw.message.clone(), &flaw.hint));
        let is_template = document.has_placeholders || view.settings.is_template(&document.path);
        for target in
            document.targets().filter(|target| !target.is_empty()).collect::<indexmap::IndexSet<_>>()
        {
            match graph.resolve(target, &document.path) {
                None if is_template => {}
                None => report(
                    "broken-link",
                    format!("no file is called `{target}`"),
                    "create it, or correct the link; an alias is not a name",
                ),
                Some(found) if found.ambiguous => report(
                    "ambiguous-link",
                    format!("several files are called `{target}`, and {} is taken", found.path),
                    "write the link with its folder",
                ),
                Some(_) => {}
            }
        }
        connected.extend(graph.outgoing(document).into_iter().flat_map(|other| [other, &*document.path]));
        if working_memory::is_live_session(document, view.settings)
            && compaction::has_archived_twin(view, document)
        {
            report(
                "restored-original",
                "the archive has a session note of this name, so this one is not compacted".to_owned(),
                "if it holds anything new, run `spren compact` on it",
            );
        }
    }
    for note in graph.notes().filter(|note| tasks::is_live(note, view.settings)) {
        if !connected.contains(&*note.path)
            && !["tasks-inbox", "project-index", "session"].iter().any(|kind| note.is_kind(kind))
        {
            problems.push(Problem::new(
                "orphan",
                &note.path,
                "it links to no note, and none links to it",
                "link it, or archive it",
            ));
        }
        if let Some(text) = governed_text(view, note)? {
            let missing: Vec<&str> = required_properties(view, note)
                .iter()
                .copied()
                .filter(|key| Properties::of(&text).text(key).is_none())
                .collect();
            if !missing.is_empty() {
                problems.push(Problem::new(
                    "missing-properties",
                    &note.path,
                    format!("it lacks {}", missing.join(", ")),
                    FIXABLE,
                ));
            }
            if with_connected(view, note, &text).is_ok_and(|mirrored| mirrored != text) {
                problems.push(Problem::new(
                    "connected-mismatch",
                    &note.path,
                    "`connected` and the links in the body differ",
                    FIXABLE,
                ));
            }
        }
    }
    problems.extend(secret_problems(view)?);
    problems.extend(hot_memory_problem(view)?);
    for project in swollen_projects(view) {
        let message = "old entries take up most of it, and belong in the backlog and the history";
        problems.push(Problem::new("swollen-index", &project.index_path(), message, FIXABLE));
    }
    Ok(problems)
}

fn secret_problems(view: &Draft<'_>) -> Result<Vec<Problem>> {
    let mut problems = Vec::new();
    for (id, document) in view.graph.iter().filter(|(_, document)| document.has_secrets) {
        for (line, secret) in secrets::by_line(&view.index.text(id)?) {
            problems.push(Problem::new(
                "secret",
                &document.path,
                format!("line {line} seems to hold {}", secret.kind),
                "remove it, and replace it if these files are shared; recall, context and hooks leave it out",
            ));
        }
    }
    Ok(problems)
}

pub fn fix(draft: &mut Draft<'_>) -> Result<()> {
    let mut mended = 0;
    for note in draft.graph.notes().filter(|note| tasks::is_live(note, draft.settings)) {
        if governed_text(draft, note)?.is_none() {
            continue;
        }
        // A note that cannot be edited stays among the problems, and holds up no other.
        let mut mend = || {
            let text = draft.note(&note.path)?;
            let fixed = with_connected(draft, note, &with_properties(draft, note, &text)?)?;
            draft.set_text(&note.path, &fixed).map(|()| fixed != text)
        };
        mended += usize::from(mend().unwrap_or(false));
    }
    for project in swollen_projects(draft) {
        mended += usize::from(draft.attempt(|draft| trimmed(draft, &project)?.save(draft)).is_ok());
    }
    if hot_memory_problem(draft)?.is_some() {
        hot_memory::refresh(draft)?;
    }
    (draft.origin, draft.reply.summary, draft.reply.path) =
        (Origin::Upkeep, format!("mend {mended} notes"), None);
    draft.reply.diff = Some(String::new());
    Ok(())
}

/// The projects whose index is long, and would be much shorter without what it has no room for.
fn swollen_projects(view: &mut Draft<'_>) -> Vec<Project> {
    let graph = view.graph;
    let mut swollen = Vec::new();
    for index in graph.notes().filter(|note| note.is_kind("project-index") && note.length > SWOLLEN_BYTES) {
        let project = Project { folder: paths::folder(&index.path).to_owned() };
        let shrinks =
            |own: ProjectIndex<'_>| own.index_length() + SWOLLEN_BYTES as usize / 4 < index.length as usize;
        if project.index_path() == *index.path && trimmed(view, &project).is_ok_and(shrinks) {
            swollen.push(project);
        }
    }
    swollen
}

fn trimmed<'p>(draft: &mut Draft<'_>, project: &'p Project) -> Result<ProjectIndex<'p>> {
    let mut index = ProjectIndex::open(draft, project)?;
    index.trim(draft)?;
    index.trim_entities(draft)?;
    Ok(index)
}

fn required_properties(view: &Draft<'_>, note: &Document) -> &'static [&'static str] {
    match view.settings.layout {
        Layout::SecondBrain => &["node_type", "created"],
        Layout::WorkingMemory
            if working_memory::folder_of(&note.path).is_some()
                && note.kind.is_some()
                && !note.is_kind("redirect") =>
        {
            &["type", "project", "created"]
        }
        _ => &[],
    }
}

/// The text of a note whose properties its memory system has rules for, if they can be read.
fn governed_text(view: &Draft<'_>, note: &Document) -> Result<Option<String>> {
    let is_readable = !note
        .flaws
        .iter()
        .any(|flaw| ["invalid-properties", "too-large", "unparsable"].contains(&flaw.kind.as_str()));
    let id = view.graph.id(&note.path).filter(|_| is_readable && !required_properties(view, note).is_empty());
    id.map(|id| view.index.text(id)).transpose()
}

fn with_properties(draft: &Draft<'_>, note: &Document, text: &str) -> Result<String> {
    let made = draft
        .vault
        .state
        .created(note.stamp)
        .map_or(note.stamp.modified(), |created| created.min(note.stamp.modified()));
    let created = note.date.or(note.updated).unwrap_or_else(|| clock::local(made).date()).to_string();
    let own = Properties::of(text);
    let mut missing = required_properties(draft, note).iter().filter(|key| own.text(key).is_none());
    if draft.settings.layout == Layout::SecondBrain && missing.clone().next().is_some() {
        return rules::with_required_properties(draft, &note.path, text, &created);
    }
    missing.try_fold(text.to_owned(), |text, &key| {
        let value = match key {
            "type" => note.kind.as_deref(),
            "project" => note.project.as_deref(),
            _ => Some(created.as_str()),
        };
        property_edit::set(&text, key, &value.into())
    })
}

fn with_connected(view: &Draft<'_>, note: &Document, text: &str) -> Result<String> {
    let applies = view.settings.layout == Layout::SecondBrain && Block::find(text).is_some();
    if applies {
        rules::mirrored(view, &note.path, &rules::with_connections_in_body(text)?, |_| false)
    } else {
        Ok(text.to_owned())
    }
}

fn hot_memory_problem(view: &mut Draft<'_>) -> Result<Option<Problem>> {
    let text = if view.settings.layout == Layout::SecondBrain {
        view.text(second_brain::HOT_MEMORY)?.unwrap_or_default()
    } else {
        String::new()
    };
    let (size, cap) = (tokens::count(&text), second_brain::hot_memory_cap(&text));
    Ok((size > cap).then(|| {
        Problem::new(
            "hot-memory",
            second_brain::HOT_MEMORY,
            format!("it holds {size} tokens, over its cap of {cap}"),
            "move what is not needed today into notes",
        )
    }))
}

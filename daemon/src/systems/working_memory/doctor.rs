//! What can be wrong in a working memory, and mending it.

use spren_protocol::Result;
use spren_protocol::command::Layout;
use spren_protocol::reply::Problem;

use super::compaction::project::Project;
use super::compaction::project_index::ProjectIndex;
use super::{compaction, folder_of};
use crate::commands::doctor::{self, FIXABLE};
use crate::index::{Document, sessions};
use crate::note::{Properties, property_edit};
use crate::store::paths;
use crate::vault::{Draft, View};

const REQUIRED: [&str; 3] = ["type", "project", "created"];
const SWOLLEN_BYTES: u32 = 8000;

pub fn problems(view: &View<'_>) -> Result<Vec<Problem>> {
    let mut problems = Vec::new();
    for note in view.graph.notes() {
        if sessions::is_live_session(note, view.settings) && compaction::has_archived_twin(view, note) {
            problems.push(Problem::new(
                "restored-original",
                &note.path,
                "the archive has a session note of this name, so this one is not compacted",
                "if it holds anything new, run `spren compact` on it",
            ));
        }
    }
    for note in governed_notes(view) {
        let text = view.index.text_at(&note.path)?.unwrap_or_default();
        problems.extend(doctor::missing_properties(note, &text, &REQUIRED));
    }
    for project in swollen_projects(view) {
        let message = "old entries take up most of it, and belong in the backlog and the history";
        problems.push(Problem::new("swollen-index", &project.index_path(), message, FIXABLE));
    }
    Ok(problems)
}

pub fn mend(draft: &mut Draft<'_>) -> Result<usize> {
    let mut mended = 0;
    for note in governed_notes(draft) {
        mended +=
            usize::from(doctor::mend_note(draft, note, |draft, text| with_properties(draft, note, text)));
    }
    for project in swollen_projects(draft) {
        mended += usize::from(draft.attempt(|draft| trimmed(draft, &project)?.save(draft)).is_ok());
    }
    Ok(mended)
}

fn governed_notes<'a>(view: &View<'a>) -> Vec<&'a Document> {
    if view.settings.layout != Layout::WorkingMemory {
        return Vec::new();
    }
    let mut notes = doctor::readable_notes(view);
    notes.retain(|note| folder_of(&note.path).is_some() && note.kind.is_some() && !note.is_kind("redirect"));
    notes
}

fn with_properties(view: &View<'_>, note: &Document, text: &str) -> Result<String> {
    let created = doctor::day_of_creation(view, note);
    let values = [note.kind.as_deref(), note.project.as_deref(), Some(created.as_str())];
    let own = Properties::of(text);
    let mut missing = REQUIRED.into_iter().zip(values).filter(|(key, _)| own.text(key).is_none());
    missing.try_fold(text.to_owned(), |text, (key, value)| property_edit::set(&text, key, &value.into()))
}

/// The projects whose index is long, and would be much shorter without what it has no room for.
fn swollen_projects(view: &View<'_>) -> Vec<Project> {
    let mut swollen = Vec::new();
    for index in
        view.graph.notes().filter(|note| note.is_kind("project-index") && note.length > SWOLLEN_BYTES)
    {
        let project = Project { folder: paths::folder(&index.path).to_owned() };
        let shrinks =
            |own: ProjectIndex<'_>| own.index_length() + SWOLLEN_BYTES as usize / 4 < index.length as usize;
        if project.index_path() == *index.path
            && trimmed(&mut Draft::new(view.clone()), &project).is_ok_and(shrinks)
        {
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

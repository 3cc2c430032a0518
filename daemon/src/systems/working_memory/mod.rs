//! Working memory: session, entity and topic notes, by project, under `claude/`.

mod access;
mod briefing;
pub mod compaction;
mod doctor;
pub mod entries;
mod global_notes;
mod preferences;
mod promotion;
pub mod proposal;
mod recent;
mod system;

use jiff::civil::Date;
use spren_protocol::Result;
use spren_protocol::command::Layout;

pub use system::WorkingMemory;

use crate::commands::templates::{self, Filling};
use crate::conventions::{Conventions, Implied, Keys};
use crate::index::{Document, GLOBAL, sessions};
use crate::note::section;
use crate::store::paths;
use crate::systems::ALL;
use crate::vault::{Draft, View};

pub const KEY_ENTITIES: &str = "Key Entities";
const ACCESSED: &str = "claude_last_accessed";
const RECALLS: &str = "cross_project_recalls";

const CONVENTIONS: Conventions = Conventions {
    layout: Layout::WorkingMemory,
    markers: &["claude/projects", "claude/global"],
    usual_vault: Some(".claude-memory"),
    own_folder: None,
    links_in_full: false,
    keeps_projects_apart: true,
    keys: Keys {
        types: &[],
        updated: &[],
        bookkeeping: &[ACCESSED, RECALLS],
        paths: &[],
        recalls: Some(RECALLS),
    },
    owns: is_under_claude,
    implied,
    project_folder: |project| Some(format!("claude/projects/{project}")),
    daily_folder: None,
    template,
    archive_path,
};

fn implied(path: &str) -> Implied<'_> {
    let parts: Vec<&str> = path.split('/').collect();
    let (project, inside) = match parts.as_slice() {
        ["claude", "projects", project, inside @ ..] if !inside.is_empty() => (*project, inside),
        ["claude", "global", inside @ ..] => (GLOBAL, inside),
        _ => return Implied::default(),
    };
    let kind = match inside {
        ["sessions", _, ..] | ["archive", "sessions", _, ..] if !sessions::is_about_its_folder(path) => {
            Some("session")
        }
        ["entities", _, ..] => Some("entity"),
        ["topics", _, ..] => Some("topic"),
        ["_index.md"] => Some("project-index"),
        _ => None,
    };
    Implied { project: Some(project), kind }
}

pub fn session_path(project: &str, title: &str, day: Date) -> String {
    format!("{}/sessions/{day}-{}.md", project_folder(project), paths::slug(title))
}

pub fn entity_path(project: &str, title: &str) -> String {
    format!("{}/entities/{}.md", project_folder(project), paths::safe_name(title))
}

pub fn topic_path(title: &str) -> String {
    format!("{}/topics/{}.md", project_folder(GLOBAL), paths::safe_name(title))
}

pub fn project_folder(project: &str) -> String {
    if project == GLOBAL {
        "claude/global".to_owned()
    } else {
        format!("claude/projects/{}", paths::safe_name(project))
    }
}

/// The folder of the project that `path` lies in.
pub fn folder_of(path: &str) -> Option<&str> {
    let depth = if path.starts_with("claude/global/") {
        2
    } else {
        path.strip_prefix("claude/projects/").map(|_| 3)?
    };
    path.match_indices('/').nth(depth - 1).map(|(end, _)| &path[..end])
}

pub fn archive_path(path: &str) -> Option<String> {
    folder_of(path).map(|folder| format!("{folder}/archive{}", &path[folder.len()..]))
}

pub fn index_path(draft: &View<'_>, project: &str) -> String {
    draft.respell(&format!("{}/_index.md", project_folder(project)))
}

/// Makes sure that the project has an index, and that it lists `entity`.
pub fn list_in_index(draft: &mut Draft<'_>, project: &str, entity: Option<&str>) -> Result<()> {
    let path = index_path(draft, project);
    let mut text = match draft.text(&path)? {
        Some(text) => text,
        None => templates::render(
            draft,
            ALL,
            "project-index",
            &Filling { title: project, project, ..Filling::default() },
        )?,
    };
    let is_listed = |entity: &&str| {
        draft
            .parse(&text)
            .links
            .iter()
            .any(|link| draft.resolve(link.path(), &path).is_some_and(|found| found.path == *entity))
    };
    if let Some(entity) = entity.filter(|entity| !is_listed(entity)) {
        text = section::append_creating(
            &templates::with_section(draft, &text, KEY_ENTITIES)?,
            KEY_ENTITIES,
            &format!("- {}", draft.link_to(entity, &path, None)),
        )?;
    }
    draft.write_note(&path, &text)
}

/// Elsewhere, a session note is another tool's.
pub fn is_under_claude(path: &str) -> bool {
    path.starts_with("claude/")
}

/// Whether it is a session note that spren may still add to.
pub fn is_open_session(note: &Document) -> bool {
    note.is_note()
        && is_under_claude(&note.path)
        && note.is_kind("session")
        && !note.archived
        && !note.has_placeholders
        && !paths::is_sync_copy(&note.path)
        && note.status.as_ref().is_none_or(|status| status == "active")
}

/// The session note that the requester's project is being worked on in: one begun or changed today.
pub fn current_session(draft: &Draft<'_>) -> Option<String> {
    let folder = draft.respell(&format!("{}/sessions/", project_folder(&draft.requester.project)));
    let drafted = draft
        .changed_paths()
        .into_iter()
        .rfind(|path| path.starts_with(&folder) && draft.graph.id(path).is_none());
    let is_current =
        |note: &&Document| is_open_session(note) && [note.date, note.updated].contains(&Some(draft.today()));
    drafted.or_else(|| {
        sessions::of_project(draft.graph, &draft.requester.project)
            .into_iter()
            .find(is_current)
            .map(|note| note.path.to_string())
    })
}

/// The current session note, which is begun if there is none.
pub fn session_for_writing(draft: &mut Draft<'_>) -> Result<String> {
    if let Some(path) = current_session(draft) {
        return Ok(path);
    }
    let project = &draft.requester.project;
    // An archived session from earlier today has the first name, and links to it must keep leading there.
    let names = (1..).map(|nth| if nth == 1 { project.clone() } else { format!("{project} {nth}") });
    let paths = names.map(|name| draft.respell(&session_path(project, &name, draft.today())));
    let path = paths.into_iter().find(|path| draft.namesakes(path).next().is_none()).unwrap_or_default();
    let text =
        templates::render(draft, ALL, "session", &Filling { title: project, project, ..Filling::default() })?;
    draft.create(&path, &text)?;
    if project != GLOBAL {
        list_in_index(draft, project, None)?;
    }
    Ok(path)
}

fn template(kind: &str) -> Option<&'static str> {
    match kind {
        "session" => Some(include_str!("templates/session.md")),
        "entity" => Some(include_str!("templates/entity.md")),
        "topic" => Some(include_str!("templates/topic.md")),
        "project-index" => Some(include_str!("templates/project-index.md")),
        _ => None,
    }
}

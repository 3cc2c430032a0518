//! Working memory: session, entity and topic notes, by project, under `claude/`.

pub mod access;
pub mod entries;
pub mod promotion;

use jiff::civil::Date;
use spren_protocol::Result;
use spren_protocol::command::NoteType;

use super::create::{self, Filling};
use crate::clock;
use crate::index::{Document, Graph, tasks};
use crate::note::{Note, section};
use crate::settings::Settings;
use crate::store::paths;
use crate::vault::Draft;

pub const GLOBAL: &str = "global";
pub const KEY_ENTITIES: &str = "Key Entities";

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

pub fn index_path(draft: &Draft<'_>, project: &str) -> String {
    draft.respell(&format!("{}/_index.md", project_folder(project)))
}

/// Makes sure that the project has an index, and that it lists `entity`.
pub fn list_in_index(draft: &mut Draft<'_>, project: &str, entity: Option<&str>) -> Result<()> {
    let path = index_path(draft, project);
    let mut text = match draft.text(&path)? {
        Some(text) => text,
        None => create::render(
            draft,
            "project-index",
            &Filling { title: project, project, ..Filling::default() },
        )?,
    };
    let is_listed = |entity: &&str| {
        Note::parse(&text)
            .links
            .iter()
            .any(|link| draft.resolve(link.path(), &path).is_some_and(|found| found.path == *entity))
    };
    if let Some(entity) = entity.filter(|entity| !is_listed(entity)) {
        text = section::append_creating(
            &text,
            KEY_ENTITIES,
            &format!("- {}", draft.link_to(entity, &path, None)),
        )?;
    }
    draft.author(&path, &text)
}

/// Elsewhere, a session note is another tool's.
pub fn is_under_claude(path: &str) -> bool {
    path.starts_with("claude/")
}

pub fn is_session(note: &Document, settings: &Settings) -> bool {
    let is_named = || !is_under_claude(&note.path) && !note.is_fact && settings.sessions.matches(&note.path);
    note.is_note() && (note.is_kind("session") || is_named())
}

pub fn is_live_session(note: &Document, settings: &Settings) -> bool {
    is_session(note, settings) && tasks::is_live(note, settings)
}

/// The day that a session is about, or else the day on which it was last written.
pub fn day_of(session: &Document) -> Date {
    session.date.unwrap_or_else(|| clock::local(session.stamp.modified()).date())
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

/// The project's session notes, the newest first.
pub fn sessions<'a>(graph: &'a Graph, project: &str) -> Vec<&'a Document> {
    let mut sessions: Vec<&Document> =
        graph.notes().filter(|note| note.is_kind("session") && note.belongs_to(project)).collect();
    sessions.sort_by_key(|note| std::cmp::Reverse((note.date, note.stamp.modified(), note.path.clone())));
    sessions
}

/// The session note that the asker's project is being worked on in: one begun or changed today.
pub fn current_session(draft: &Draft<'_>) -> Option<String> {
    let folder = draft.respell(&format!("{}/sessions/", project_folder(&draft.asker.project)));
    let drafted = draft
        .changed_paths()
        .into_iter()
        .rfind(|path| path.starts_with(&folder) && draft.graph.id(path).is_none());
    let is_current =
        |note: &&Document| is_open_session(note) && [note.date, note.updated].contains(&Some(draft.today()));
    drafted.or_else(|| {
        sessions(draft.graph, &draft.asker.project)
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
    let project = &draft.asker.project;
    // An archived session from earlier today has the first name, and links to it must keep leading there.
    let names = (1..).map(|nth| if nth == 1 { project.clone() } else { format!("{project} {nth}") });
    let paths =
        names.map(|name| draft.respell(&create::path_for(NoteType::Session, &name, project, draft.today())));
    let path = paths.into_iter().find(|path| draft.namesakes(path).next().is_none()).unwrap_or_default();
    let text = create::render(draft, "session", &Filling { title: project, project, ..Filling::default() })?;
    draft.create(&path, &text)?;
    list_in_index(draft, project, None).map(|()| path)
}

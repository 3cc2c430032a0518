//! The project that a session is filed in, and the notes that compaction keeps for it.

use std::collections::BTreeSet;

use spren_protocol::discovery;

use super::subjects::Entities;
use crate::index::Document;
use crate::index::GLOBAL;
use crate::note::yaml;
use crate::store::paths;
use crate::systems::working_memory;
use crate::vault::Draft;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Project {
    pub folder: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OwnNote {
    /// The decisions that are about no entity.
    Decisions,
    Gotchas,
    /// The open items for which the index has no room.
    Backlog,
    /// What else has left the index.
    History,
}

impl OwnNote {
    pub const ALL: [Self; 4] = [Self::Decisions, Self::Gotchas, Self::Backlog, Self::History];

    /// Its `type`.
    fn kind(self) -> &'static str {
        match self {
            Self::Decisions => "decisions",
            Self::Gotchas => "gotchas",
            Self::Backlog => "backlog",
            Self::History => "history",
        }
    }
}

impl Project {
    pub fn of(draft: &Draft<'_>, session: &Document) -> Self {
        if let Some(folder) = working_memory::folder_of(&session.path) {
            return Self { folder: folder.to_owned() };
        }
        let name = session.project.as_deref().map(str::to_owned).or_else(|| guess(draft, session));
        let folder = working_memory::project_folder(name.as_deref().unwrap_or("default"));
        Self { folder: paths::folder(&draft.respell(&format!("{folder}/_index.md"))).to_owned() }
    }

    pub fn name(&self) -> &str {
        paths::name(&self.folder)
    }

    pub fn index_path(&self) -> String {
        format!("{}/_index.md", self.folder)
    }

    pub fn path(&self, note: OwnNote) -> String {
        let inside = match note {
            OwnNote::Decisions => "Decisions.md",
            OwnNote::Gotchas => "Gotchas.md",
            OwnNote::Backlog => "Backlog.md",
            OwnNote::History => "archive/History.md",
        };
        paths::join(&self.folder, inside)
    }

    /// The text that `note` begins as.
    pub fn blank(&self, draft: &Draft<'_>, note: OwnNote) -> String {
        let kind = note.kind();
        let name = self.name();
        let today = draft.today();
        let project = yaml::flow(&name.into());
        format!(
            "---\ntype: {kind}\nproject: {project}\ncreated: {today}\nupdated: {today}\nstatus: active\n---\n# {name} {kind}\n"
        )
    }
}

/// For a session that names no project: the one that a folder above it is called after, else the
/// one whose entities it names, else the repository that the vault is in.
fn guess(draft: &Draft<'_>, session: &Document) -> Option<String> {
    let is_project = |name: &&str| {
        draft.graph.starting_with(&format!("{}/", working_memory::project_folder(name))).next().is_some()
    };
    if let Some(name) = paths::folder(&session.path).split('/').find(is_project) {
        return Some(name.to_owned());
    }
    let text = draft.index.text_at(&session.path).ok()??;
    let named = Entities::of(draft, None).named(draft, &text, &session.path);
    let projects = named.iter().filter_map(|entity| draft.graph.get(entity)?.project.as_deref());
    let projects: BTreeSet<&str> = projects.filter(|project| *project != GLOBAL).collect();
    match projects.first() {
        Some(only) if projects.len() == 1 => Some((*only).to_owned()),
        _ => discovery::work_tree(&draft.vault.root).map(|tree| draft.vault.project_of(tree)),
    }
}

//! The second brain (MemSpren): typed notes in fixed folders, with its own files in `.second-brain`.

mod briefing;
mod config;
mod doctor;
mod first_run;
mod hot_memory;
mod memory_files;
mod moc;
pub mod protocols;
mod rules;
mod system;
pub mod system_state;
mod tidying;
mod weekly;

use serde_json::Value;
use spren_protocol::command::Layout;
use spren_protocol::discovery::{BRAIN_CONFIG, BRAIN_FOLDER};
use spren_protocol::{Error, Result, lenient};

pub use system::SecondBrain;

use crate::commands::templates::{self, Filling};
use crate::commands::{daily, tasks};
use crate::conventions::{Conventions, Implied, Keys, OwnFolder};
use crate::index::Document;
use crate::note::properties::Block;
use crate::note::{Properties, property_edit, yaml};
use crate::store::paths;
use crate::systems::ALL;
use crate::vault::{Draft, View};
use config::Config;

const CONVENTIONS: Conventions = Conventions {
    layout: Layout::SecondBrain,
    markers: &[],
    usual_vault: None,
    own_folder: Some(OwnFolder {
        name: BRAIN_FOLDER,
        config: BRAIN_CONFIG,
        sift: lenient::sift::<Config>,
        project_idle_days: "project_idle_threshold_days",
    }),
    links_in_full: true,
    keeps_projects_apart: false,
    keys: Keys {
        types: &["node_type"],
        updated: &["last_modified"],
        bookkeeping: &["last_updated"],
        paths: &["connected", "converted_to"],
        recalls: None,
    },
    owns: |_| false,
    implied: |_| Implied::default(),
    project_folder: |_| None,
    daily_folder: Some(DAILY_FOLDER),
    template,
    archive_path: |path| Some(archive_path(path)),
};

pub const HOT_MEMORY: &str = ".second-brain/Memory/hot-memory.md";
const DAILY_FOLDER: &str = "Log/Daily";
pub const INBOX_FOLDER: &str = "Inbox";

/// Each folder with the type of the notes in it.
const FOLDERS: [(&str, &str); 12] = [
    ("Vision", "reference"),
    ("Strategy", "reference"),
    ("Work/Projects", "project"),
    ("Work/Ideas", "idea"),
    ("People", "person"),
    ("Tasks", "task"),
    (DAILY_FOLDER, "log"),
    ("Log/Weekly", "review"),
    ("Notes/Learnings", "learning"),
    ("Notes/Resources", "resource"),
    ("Archive", "note"),
    (INBOX_FOLDER, "note"),
];

const STARTER: [(&str, &str); 3] = [
    (BRAIN_CONFIG, include_str!("starter/config.md")),
    (HOT_MEMORY, include_str!("starter/hot-memory.md")),
    (system_state::PATH, include_str!("starter/system-state.md")),
];

fn init(draft: &mut Draft<'_>) -> Result<()> {
    let has_own_daily_notes = draft.settings.habits.daily.is_some();
    for (folder, _) in
        FOLDERS.into_iter().filter(|(folder, _)| *folder != DAILY_FOLDER || !has_own_daily_notes)
    {
        draft.make_folder(None, paths::folder(&draft.respell(&format!("{folder}/"))))?;
    }
    let vault = yaml::quoted(&draft.vault.root.to_string_lossy());
    let today = draft.today().to_string();
    let protocols = protocols::missing_starters(draft);
    for (path, template) in STARTER.iter().map(|(path, text)| ((*path).to_owned(), *text)).chain(protocols) {
        if !draft.exists(&path)? {
            draft.set_text(&path, &templates::fill(template, &[("vault", &vault), ("date", &today)]))?;
        }
    }
    let inbox = tasks::inbox(draft);
    if !draft.exists(&inbox)? {
        let text = templates::render(
            draft,
            ALL,
            "tasks-inbox",
            &Filling { is_skeleton: true, ..Filling::default() },
        )?;
        draft.set_text(&inbox, &text)?;
    }
    Ok(())
}

fn is_in_use(view: &View<'_>) -> bool {
    view.settings.layout == Layout::SecondBrain
}

pub fn require(view: &View<'_>) -> Result<()> {
    if !is_in_use(view) {
        return Err(Error::refused(
            "this vault is not a second brain",
            "make it one with `spren init --layout second-brain`",
        ));
    }
    Ok(())
}

pub fn type_in(path: &str) -> &'static str {
    FOLDERS.iter().find(|(folder, _)| paths::is_within(path, folder)).map_or("note", |(_, kind)| kind)
}

fn archive_path(path: &str) -> String {
    format!("Archive/{}", path.strip_prefix("Work/").filter(|rest| rest.contains('/')).unwrap_or(path))
}

pub fn todays_log(view: &View<'_>) -> String {
    view.daily_note(view.today())
}

/// Today's log, which is created if need be.
pub fn log_for_writing(draft: &mut Draft<'_>) -> Result<String> {
    daily::for_writing(draft, ALL, draft.today())
}

/// Hot memory's cap in tokens. The versions that open with a bare label allow less.
pub fn hot_memory_cap(text: &str) -> usize {
    if text.trim_start().starts_with("LAST_UPDATED") { 500 } else { 800 }
}

/// The published skill and its author's article name things differently. New notes follow
/// whichever the vault's own notes do.
#[derive(Debug, Clone, Copy, Default)]
pub struct Dialect {
    /// `last_modified`, `log-entry`, bare paths in `connected`, and indented task fields.
    pub is_skill: bool,
    has_descriptions: bool,
}

impl Dialect {
    pub fn of(view: &View<'_>) -> Self {
        let is_model = |note: &Document| {
            note.is_note()
                && ["project", "idea", "person", "learning", "tasks-inbox"]
                    .iter()
                    .any(|kind| note.is_kind(kind))
        };
        let models = view
            .graph
            .iter()
            .filter(|(_, note)| is_model(note))
            .take(9)
            .filter_map(|(id, _)| view.index.text(id).ok());
        let models: Vec<Properties> = models.map(|text| Properties::of(&text)).collect();
        let most_have = |key: &str| {
            models.iter().filter(|model| model.get(key).is_some()).count() * 2 >= models.len().max(1)
        };
        Self { is_skill: most_have("last_modified"), has_descriptions: most_have("description") }
    }

    /// A note made in the article's dialect, put into this one.
    pub fn adapt(self, text: &str, title: &str) -> Result<String> {
        let block = match Block::find(text) {
            Some(block) if Properties::of(text).get("node_type").is_some() => block,
            _ => return Ok(text.to_owned()),
        };
        let mut text = text.to_owned();
        if self.is_skill {
            let renamed = text[..block.end]
                .replace("\nupdated:", "\nlast_modified:")
                .replace("node_type: log\n", "node_type: log-entry\n");
            text.replace_range(..block.end, &renamed);
        }
        if self.has_descriptions { property_edit::set(&text, "description", &title.into()) } else { Ok(text) }
    }

    /// How `connected` names the note at `path`.
    pub fn connection(self, path: &str) -> Value {
        if self.is_skill { path.into() } else { format!("[[{}]]", paths::without_md(path)).into() }
    }
}

fn template(kind: &str) -> Option<&'static str> {
    match kind {
        "project" => Some(include_str!("templates/project.md")),
        "idea" => Some(include_str!("templates/idea.md")),
        "person" => Some(include_str!("templates/person.md")),
        "learning" => Some(include_str!("templates/learning.md")),
        "log" | "log-entry" => Some(include_str!("templates/log.md")),
        "tasks-inbox" => Some(include_str!("templates/tasks-inbox.md")),
        _ => None,
    }
}

//! What Obsidian's own settings say about tasks, templates, new notes, links and excluded files. They are only read.

use std::path::Path;

use serde_json::Value;
use spren_protocol::Error;
use spren_protocol::reply::TaskStatus;

use super::excluded::Excluded;
use super::sources::{Faults, read_text};
use crate::note::Task;
use crate::note::day_names::DayFormat;

const TASKS_PLUGIN: &str = ".obsidian/plugins/obsidian-tasks-plugin/data.json";
const TEMPLATES: &str = ".obsidian/templates.json";
const TEMPLATER: &str = ".obsidian/plugins/templater-obsidian/data.json";
const DAILY_NOTES: &str = ".obsidian/daily-notes.json";
const PERIODIC_NOTES: &str = ".obsidian/plugins/periodic-notes/data.json";
const APP: &str = ".obsidian/app.json";
pub(super) const FILES: [&str; 6] = [APP, TASKS_PLUGIN, TEMPLATES, TEMPLATER, DAILY_NOTES, PERIODIC_NOTES];

/// Which checkboxes count as tasks, and what their symbols mean.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct TaskRules {
    /// Text that every task must contain, often `#task`.
    pub global_filter: String,
    /// `None` marks a symbol that makes no task.
    symbols: Vec<(char, Option<TaskStatus>)>,
}

impl TaskRules {
    pub(super) fn load(vault: &Path) -> Self {
        let plugin = read(vault, TASKS_PLUGIN);
        let statuses = ["coreStatuses", "customStatuses"]
            .iter()
            .filter_map(|list| plugin["statusSettings"][list].as_array())
            .flatten();
        let symbols = statuses.filter_map(|status| {
            let meaning = match status["type"].as_str()? {
                "DONE" => Some(TaskStatus::Done),
                "CANCELLED" => Some(TaskStatus::Cancelled),
                "IN_PROGRESS" => Some(TaskStatus::InProgress),
                "ON_HOLD" => Some(TaskStatus::OnHold),
                "NON_TASK" => None,
                _ => Some(TaskStatus::Todo),
            };
            Some((status["symbol"].as_str()?.chars().next()?, meaning))
        });
        Self {
            global_filter: plugin["globalFilter"].as_str().unwrap_or_default().to_owned(),
            symbols: symbols.collect(),
        }
    }

    /// The state that the task's own line gives it, or `None` if the checkbox is no task.
    pub fn status(&self, task: &Task) -> Option<TaskStatus> {
        if task.text.is_empty() || !task.text.contains(&self.global_filter) {
            return None;
        }
        let status = match (self.symbols.iter().find(|(symbol, _)| *symbol == task.symbol), task.symbol) {
            (Some((_, chosen)), _) => (*chosen)?,
            (None, 'x' | 'X') => TaskStatus::Done,
            (None, '-') => TaskStatus::Cancelled,
            (None, '/') => TaskStatus::InProgress,
            (None, _) => TaskStatus::Todo,
        };
        Some(if task.blocked && status.is_open() { TaskStatus::Blocked } else { status })
    }

    pub fn is_open(&self, task: &Task) -> bool {
        self.status(task).is_some_and(TaskStatus::is_open)
    }
}

/// Where the vault's owner has Obsidian put new notes, and how it writes links.
#[derive(Debug, Clone, Default)]
pub struct Habits {
    /// Whether Obsidian has opened the vault at all.
    pub is_used: bool,
    /// Empty for the root.
    pub new_notes: String,
    pub daily: Option<DailyNotes>,
    pub has_markdown_links: bool,
    pub link_paths: LinkPaths,
}

#[derive(Debug, Clone)]
pub struct DailyNotes {
    pub folder: String,
    /// It may have folders in it.
    pub format: String,
    pub template: Option<String>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum LinkPaths {
    #[default]
    Shortest,
    Relative,
    Absolute,
}

impl Habits {
    pub(super) fn load(vault: &Path) -> Self {
        let app = read(vault, APP);
        let new_notes =
            if app["newFileLocation"] == "folder" { path_in(&app["newFileFolderPath"]) } else { None };
        let new_notes = new_notes.unwrap_or_default();
        let periodic = read(vault, PERIODIC_NOTES)["daily"].take();
        let daily = if periodic["enabled"] == true { periodic } else { read(vault, DAILY_NOTES) };
        let format = daily["format"].as_str().map(str::trim).filter(|format| !format.is_empty());
        let folder = path_in(&daily["folder"]);
        let template = path_in(&daily["template"]);
        let is_set = format.is_some() || folder.is_some() || template.is_some();
        Self {
            is_used: vault.join(".obsidian").is_dir(),
            daily: is_set.then(|| DailyNotes {
                folder: folder.unwrap_or_else(|| new_notes.clone()),
                format: format.unwrap_or("YYYY-MM-DD").to_owned(),
                template,
            }),
            new_notes,
            has_markdown_links: app["useMarkdownLinks"] == true,
            link_paths: match app["newLinkFormat"].as_str() {
                Some("relative") => LinkPaths::Relative,
                Some("absolute") => LinkPaths::Absolute,
                _ => LinkPaths::Shortest,
            },
        }
    }
}

/// `None` for the root, and for a path that no note can have.
fn path_in(setting: &Value) -> Option<String> {
    let parts: Vec<&str> =
        setting.as_str()?.trim().split('/').filter(|part| !["", "."].contains(part)).collect();
    (!parts.is_empty() && !parts.iter().any(|part| part.starts_with('.'))).then(|| parts.join("/"))
}

pub(super) fn template_folders(vault: &Path) -> Vec<String> {
    let named = [(TEMPLATES, "folder"), (TEMPLATER, "templates_folder")];
    let folders = named
        .iter()
        .filter_map(|(file, key)| Some(read(vault, file)[key].as_str()?.trim_matches('/').to_owned()));
    folders.filter(|folder| !folder.is_empty()).collect()
}

pub(super) fn daily_notes(vault: &Path) -> Vec<DayFormat> {
    let chosen = [read(vault, DAILY_NOTES), read(vault, PERIODIC_NOTES)["daily"].clone()];
    let format = |own: &Value| {
        let format = own["format"].as_str().filter(|format| !format.trim().is_empty())?;
        DayFormat::new(own["folder"].as_str().unwrap_or_default(), format)
    };
    chosen.iter().filter_map(format).collect()
}

/// While the file cannot be read, as when it is half saved, what was hidden stays so.
pub(super) fn excluded(vault: &Path, last: &Excluded, faults: &mut Faults) -> Excluded {
    let app = read_text(&vault.join(APP)).and_then(|text| {
        serde_json::from_str::<Value>(text.as_deref().unwrap_or("{}")).map_err(|cause| {
            Error::invalid(format!("its excluded files are not known: {cause}"), "correct it in an editor")
        })
    });
    let (excluded, errors) = match app {
        Ok(app) => {
            let filters = &app["userIgnoreFilters"];
            Excluded::new(filters.as_array().into_iter().flatten().chain([filters]).filter_map(Value::as_str))
        }
        Err(error) => (last.clone(), vec![error]),
    };
    faults.extend(errors.into_iter().map(|error| (APP, error)));
    excluded
}

/// A file that is missing or unreadable sets nothing, as in Obsidian.
fn read(vault: &Path, file: &str) -> Value {
    read_text(&vault.join(file))
        .ok()
        .flatten()
        .and_then(|text| serde_json::from_str(&text).ok())
        .unwrap_or_default()
}

//! A second brain's `config.md`, and where its `.second-brain` folder is.

use std::path::PathBuf;

use jiff::civil::time;
use serde::Deserialize;
use spren_protocol::Result;
use spren_protocol::discovery::{self, BRAIN_CONFIG, BRAIN_FOLDER};

use super::Sources;
use super::schedule::TimeOfDay;

#[derive(Debug, Clone, Deserialize)]
#[serde(default)]
pub struct Brain {
    /// The folder that holds `.second-brain`, where that is not the vault.
    #[serde(skip)]
    pub workspace: Option<PathBuf>,
    pub check_in_time: TimeOfDay,
    pub project_idle_threshold_days: u16,
    pub task_archive_after_days: u16,
    pub moc_suggestion_link_threshold: usize,
    pub auto_archive_enabled: bool,
}

impl Default for Brain {
    fn default() -> Self {
        Self {
            workspace: None,
            check_in_time: TimeOfDay(time(21, 0, 0, 0)),
            project_idle_threshold_days: 7,
            task_archive_after_days: 14,
            moc_suggestion_link_threshold: 8,
            auto_archive_enabled: true,
        }
    }
}

impl Brain {
    pub(super) fn load(sources: &Sources) -> Result<Self> {
        let workspace = Self::workspace(sources);
        let text = super::read_text(&workspace.as_ref().unwrap_or(&sources.vault).join(BRAIN_CONFIG))?
            .unwrap_or_default();
        // The file is Markdown by name, and agents put prose or fences around its keys.
        let is_setting = |line: &&str| {
            line.split_once(':').is_some_and(|(key, _)| {
                !key.is_empty() && key.trim_end().chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
            })
        };
        let yaml: String = text.lines().filter(is_setting).flat_map(|line| [line, "\n"]).collect();
        Ok(Self { workspace, ..super::from_yaml(&yaml, drop)? })
    }

    pub(super) fn workspace(sources: &Sources) -> Option<PathBuf> {
        if sources.vault.join(BRAIN_FOLDER).is_dir() {
            return None;
        }
        let linked = sources.home.of_vault(&sources.vault).workspace_link().canonicalize().ok();
        sources.vault.ancestors().skip(1).map(PathBuf::from).chain(linked).find(|folder| {
            folder.join(BRAIN_FOLDER).is_dir()
                && discovery::vault_named_in(folder, &sources.home).as_ref() == Some(&sources.vault)
        })
    }
}

//! A second brain's `config.md`, and where its `.second-brain` folder is.

use std::path::PathBuf;

use jiff::civil::time;
use serde::Deserialize;
use spren_protocol::consent;
use spren_protocol::discovery::{self, BRAIN_CONFIG, BRAIN_FOLDER};
use spren_protocol::lenient::{self, Fields};

use super::schedule::TimeOfDay;
use super::sources::{Faults, Sources, read_text};
use crate::note::Properties;

#[derive(Debug, Clone, Deserialize)]
#[serde(default)]
pub struct Brain {
    /// The folder that holds `.second-brain`, where that is not the vault.
    #[serde(skip)]
    pub workspace: Option<PathBuf>,
    /// The values of `config.md` that are in force.
    #[serde(skip)]
    written: Fields,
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
            written: Fields::new(),
            check_in_time: TimeOfDay(time(21, 0, 0, 0)),
            project_idle_threshold_days: 7,
            task_archive_after_days: 14,
            moc_suggestion_link_threshold: 8,
            auto_archive_enabled: true,
        }
    }
}

impl Brain {
    pub(super) fn load(sources: &Sources, trusted: bool, last: &Self, faults: &mut Faults) -> Self {
        let workspace = Self::workspace(sources);
        let text = match &workspace {
            Some(workspace) => read_text(&workspace.join(BRAIN_CONFIG)),
            None => sources.read_in_vault(BRAIN_CONFIG, trusted),
        };
        let text = match text {
            Ok(text) => text.unwrap_or_default(),
            Err(error) => {
                faults.push((BRAIN_CONFIG, error));
                return Self { workspace, ..last.clone() };
            }
        };
        let sifted = lenient::sift::<Self>(fields(&text), &last.written);
        faults.extend(sifted.refused.into_iter().map(|(_, error)| (BRAIN_CONFIG, error)));
        let brain = serde_json::from_value(sifted.fields.clone().into()).unwrap_or_default();
        Self { workspace, written: sifted.fields, ..brain }
    }

    fn workspace(sources: &Sources) -> Option<PathBuf> {
        let Sources { vault, home } = sources;
        if vault.join(BRAIN_FOLDER).is_dir() {
            return None;
        }
        let around = vault.ancestors().skip(1).filter(|folder| discovery::holds_vault(folder, vault));
        around.map(PathBuf::from).chain(consent::ties(&home.of_vault(vault))).find(|folder| {
            folder.join(BRAIN_FOLDER).is_dir()
                && discovery::vault_named_in(folder, home).as_ref() == Some(vault)
        })
    }
}

/// The file is Markdown by name, and agents put prose or fences around its keys. So each line stands alone.
fn fields(text: &str) -> Fields {
    let mut fields = Fields::new();
    for line in text.lines() {
        let Some((key, value)) = line.split_once(':') else { continue };
        if key.is_empty() || !key.trim_end().chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
            continue;
        }
        match Properties::parse(line) {
            Ok(parsed) => fields.extend(parsed.0),
            Err(_) => drop(fields.insert(key.to_owned(), value.trim().into())),
        }
    }
    fields
}

//! The settings in a second brain's `config.md`.

use jiff::civil::time;
use serde::Deserialize;

use crate::settings::{Settings, TimeOfDay};

#[derive(Deserialize)]
#[serde(default)]
pub struct Config {
    pub check_in_time: TimeOfDay,
    /// The settings read this one by its name. It is here so that its value is checked.
    #[serde(rename = "project_idle_threshold_days")]
    _project_idle_days: u16,
    pub task_archive_after_days: u16,
    pub moc_suggestion_link_threshold: usize,
    pub auto_archive_enabled: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            check_in_time: TimeOfDay(time(21, 0, 0, 0)),
            _project_idle_days: 0,
            task_archive_after_days: 14,
            moc_suggestion_link_threshold: 8,
            auto_archive_enabled: true,
        }
    }
}

impl Config {
    pub fn of(settings: &Settings) -> Self {
        serde_json::from_value(settings.system.values.clone().into()).unwrap_or_default()
    }
}

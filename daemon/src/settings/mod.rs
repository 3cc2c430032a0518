//! A vault's settings: `.spren.yaml`, over a memory system's own, over the defaults.

mod excluded;
mod obsidian;
mod schedule;
mod sources;
mod system;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use globset::{GlobBuilder, GlobSet};
use serde::Deserialize;
use spren_protocol::command::Layout;
use spren_protocol::discovery::SETTINGS_FILE;
use spren_protocol::lenient::{self, Fields};

pub use obsidian::{Habits, LinkPaths, TaskRules};
pub use schedule::{QuietHours, Schedule, TimeOfDay};
pub use sources::Sources;
pub use system::SystemSettings;

use crate::conventions::{AllConventions, Conventions};
use crate::note::day_names::DayFormat;
use crate::note::roles::Vocabulary;
use excluded::Excluded;

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct Settings {
    #[serde(rename = "layout")]
    pub chosen_layout: Option<Layout>,
    pub maintenance_host: Option<String>,
    pub ignore: Globs,
    schedules: BTreeMap<String, Schedule>,
    /// Session notes outside `claude/` that compaction may file.
    pub sessions: Globs,
    pub compaction: Compaction,
    pub idle: Idle,
    pub notifications: Notifications,
    pub embedding_model: Option<PathBuf>,
    /// The folder whose `TYPE.md` files replace the templates of `new`.
    pub templates: Option<String>,
    pub watcher: Watching,
    pub warn_writes_per_hour: Option<usize>,
    capture: Option<bool>,

    #[serde(skip)]
    pub layout: Layout,
    /// Whether the vault has a settings file, without which no scheduled job writes in it.
    #[serde(skip)]
    pub managed: bool,
    /// Whether some of the settings file is not YAML, so that what it asks for is not known.
    #[serde(skip)]
    pub unreadable: bool,
    /// Whether the vault was named or set up on this machine.
    #[serde(skip)]
    pub trusted: bool,
    /// The values of `.spren.yaml` that are in force.
    #[serde(skip)]
    pub written: Fields,
    /// What Obsidian hides. It is indexed, so that links follow a move, but never offered.
    #[serde(skip)]
    pub excluded: Excluded,
    #[serde(skip)]
    pub system: SystemSettings,
    #[serde(skip)]
    pub conventions: Arc<AllConventions>,
    #[serde(skip)]
    pub tasks: TaskRules,
    #[serde(skip)]
    pub habits: Habits,
    /// How Obsidian names the vault's daily notes.
    #[serde(skip)]
    pub daily_notes: Vec<DayFormat>,
    /// Where Obsidian and its plugins keep templates, beside any folder called `Templates`.
    #[serde(skip)]
    template_folders: Vec<String>,
    /// From the user's own settings: the folders outside the vault that symlinks may lead into.
    #[serde(skip)]
    pub follow_symlinks: Vec<PathBuf>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(default)]
pub struct Compaction {
    pub max_lines: usize,
    pub max_age_days: u16,
    pub quiet_minutes: u16,
    pub words: Vocabulary,
}

impl Default for Compaction {
    fn default() -> Self {
        Self { max_lines: 500, max_age_days: 3, quiet_minutes: 30, words: Vocabulary::default() }
    }
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct Idle {
    task_days: Option<u16>,
    project_days: Option<u16>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(default)]
pub struct Notifications {
    pub enabled: bool,
    pub quiet_hours: QuietHours,
}

impl Default for Notifications {
    fn default() -> Self {
        Self { enabled: true, quiet_hours: QuietHours::default() }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Watching {
    #[default]
    Native,
    /// For network drives, whose changes raise no events.
    Polling,
}

/// Patterns for vault paths. One that matches a folder matches all that is in it.
#[derive(Debug, Clone, Default, Deserialize)]
#[serde(try_from = "Vec<String>")]
pub struct Globs {
    pub patterns: Vec<String>,
    set: GlobSet,
}

impl TryFrom<Vec<String>> for Globs {
    type Error = globset::Error;

    fn try_from(patterns: Vec<String>) -> Result<Self, Self::Error> {
        let mut set = GlobSet::builder();
        for pattern in &patterns {
            let stem = pattern.trim_start_matches("./").trim_end_matches("/**").trim_matches('/');
            for glob in [stem.to_owned(), format!("{stem}/**")] {
                set.add(GlobBuilder::new(&glob).case_insensitive(true).build()?);
            }
        }
        Ok(Self { set: set.build()?, patterns })
    }
}

impl Globs {
    pub fn is_empty(&self) -> bool {
        self.set.is_empty()
    }

    pub fn matches(&self, path: &str) -> bool {
        self.set.is_match(path)
    }
}

impl Settings {
    /// Why nothing runs unasked in this vault, and what to do about that.
    pub fn distrust(&self) -> Option<String> {
        let reason = "this vault was only found by looking upwards, and was never named or set up on this machine; \
            if it is yours, run `spren init` in it";
        (!self.trusted).then(|| reason.to_owned())
    }

    /// Why no job may write, however it was started.
    pub fn doubt(&self) -> Option<String> {
        self.unreadable
            .then(|| format!("{SETTINGS_FILE} cannot be read; `spren doctor` says what to correct"))
    }

    /// Whether a read may leave a trace in the notes.
    pub fn allows_bookkeeping(&self) -> bool {
        self.managed && self.trusted && !self.unreadable
    }

    /// Whether the hooks may write a session note for each conversation.
    pub fn allows_capture(&self) -> bool {
        self.capture.unwrap_or(true) && self.trusted && !self.unreadable
    }

    pub fn idle_task_days(&self) -> i64 {
        self.idle.task_days.unwrap_or(10).into()
    }

    pub fn idle_project_days(&self) -> i64 {
        let of_system = || self.system.values.get(self.conventions.own_folder()?.project_idle_days)?.as_i64();
        self.idle.project_days.map(i64::from).or_else(of_system).unwrap_or(7)
    }

    /// `None` if the job keeps its usual one.
    pub fn schedule(&self, job: &str) -> Option<&Schedule> {
        self.schedules.get(&lenient::usual_key(job))
    }

    /// Those of the vault's layout, unless it is plain.
    pub fn own_conventions(&self) -> Option<&'static Conventions> {
        self.conventions.of(self.layout)
    }

    /// The day that `path` names, if it is a daily note in the vault's own format.
    pub fn day_of(&self, path: &str) -> Option<jiff::civil::Date> {
        self.daily_notes.iter().find_map(|format| format.day_of(path))
    }

    pub fn is_template(&self, path: &str) -> bool {
        let folders = path.rsplit_once('/').map_or("", |(folders, _)| folders);
        let is_called_templates = |name: &str| {
            name.trim_start_matches(|c: char| !c.is_alphabetic()).eq_ignore_ascii_case("templates")
        };
        folders.split('/').any(is_called_templates)
            || self
                .template_folders
                .iter()
                .chain(&self.templates)
                .any(|folder| path.strip_prefix(folder.as_str()).is_some_and(|rest| rest.starts_with('/')))
    }
}

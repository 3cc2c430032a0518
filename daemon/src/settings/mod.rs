//! A vault's settings: `.spren.yaml`, over a second brain's `config.md`, over the defaults.

mod brain;
mod obsidian;
mod schedule;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use clap::ValueEnum;
use globset::{GlobBuilder, GlobSet};
use serde::Deserialize;
use serde_json::Value;
use spren_protocol::command::Layout;
use spren_protocol::discovery::{BRAIN_CONFIG, BRAIN_FOLDER, SETTINGS_FILE};
use spren_protocol::home::Home;
use spren_protocol::{Error, Result};

pub use brain::Brain;
pub use obsidian::TaskRules;
pub use schedule::{JobName, QuietHours, Schedule};

use crate::note::day_names::DayFormat;
use crate::note::encoding::Decoded;
use crate::note::roles::Vocabulary;
use crate::note::{Properties, properties};

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub struct Settings {
    #[serde(rename = "layout")]
    chosen_layout: Option<Layout>,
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

    #[serde(skip)]
    pub layout: Layout,
    /// Whether the vault has a settings file, without which no scheduled job writes in it.
    #[serde(skip)]
    pub managed: bool,
    #[serde(skip)]
    pub brain: Brain,
    #[serde(skip)]
    pub tasks: TaskRules,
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

/// The places that settings are read from.
#[derive(Debug, Clone)]
pub struct Sources {
    pub vault: PathBuf,
    pub home: Home,
}

impl Sources {
    /// Every path whose change can change the settings.
    pub fn paths(&self, settings: &Settings) -> Vec<PathBuf> {
        let in_vault = [SETTINGS_FILE, BRAIN_CONFIG, "claude"]
            .into_iter()
            .chain(obsidian::FILES)
            .map(|path| self.vault.join(path));
        let workspace = settings.brain.workspace.as_ref().map(|workspace| workspace.join(BRAIN_CONFIG));
        in_vault
            .chain(workspace)
            .chain([self.home.settings_file(), self.home.of_vault(&self.vault).workspace_link()])
            .collect()
    }

    /// The text of `.spren.yaml`, if there is one.
    pub fn own_text(&self) -> Result<Option<String>> {
        read_text(&self.vault.join(SETTINGS_FILE))
    }

    /// Builds the settings around `own`, the text of `.spren.yaml`. A fault in any other file is
    /// added to `faults`, and that part of `last_good` stays.
    pub fn load(
        &self,
        own: Option<&str>,
        last_good: &Settings,
        faults: &mut Vec<(&'static str, Error)>,
    ) -> Result<Settings> {
        let mut unknown = Vec::new();
        let mut settings: Settings = from_yaml(own.unwrap_or_default(), |key| unknown.push(key))?;
        let unknown_jobs = settings.schedules.keys().filter(|name| JobName::from_str(name, false).is_err());
        for key in unknown.into_iter().chain(unknown_jobs.map(|name| format!("schedules.{name}"))) {
            faults.push((
                SETTINGS_FILE,
                Error::invalid(format!("`{key}` is not a setting, and has no effect"), "check its spelling"),
            ));
        }
        settings.managed = own.is_some();
        settings.embedding_model =
            settings.embedding_model.map(|folder| self.vault.join(self.home.expand(&folder)));
        settings.brain = Brain::load(self).unwrap_or_else(|error| {
            faults.push((BRAIN_CONFIG, error));
            Brain { workspace: Brain::workspace(self), ..last_good.brain.clone() }
        });
        settings.follow_symlinks = match self.home.settings() {
            Ok(user) => user.follow_symlinks.iter().filter_map(|folder| folder.canonicalize().ok()).collect(),
            Err(error) => {
                faults.push(("user settings", error));
                last_good.follow_symlinks.clone()
            }
        };
        settings.layout = settings.chosen_layout.unwrap_or_else(|| self.detect_layout(&settings.brain));
        settings.tasks = TaskRules::load(&self.vault);
        settings.daily_notes = obsidian::daily_notes(&self.vault);
        settings.template_folders = obsidian::template_folders(&self.vault);
        Ok(settings)
    }

    fn detect_layout(&self, brain: &Brain) -> Layout {
        let has = |path: &str| self.vault.join(path).is_dir();
        if brain.workspace.is_some() || has(BRAIN_FOLDER) {
            Layout::SecondBrain
        } else if has("claude/projects") || has("claude/global") || self.vault.ends_with(".claude-memory") {
            Layout::WorkingMemory
        } else {
            Layout::Plain
        }
    }
}

impl Settings {
    pub fn idle_task_days(&self) -> i64 {
        self.idle.task_days.unwrap_or(10).into()
    }

    pub fn idle_project_days(&self) -> i64 {
        self.idle.project_days.unwrap_or(self.brain.project_idle_threshold_days).into()
    }

    pub fn schedule(&self, job: JobName) -> Schedule {
        self.schedules
            .get(&job.to_string())
            .cloned()
            .unwrap_or_else(|| job.usual_schedule(self.brain.check_in_time.0))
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

fn read_text(file: &Path) -> Result<Option<String>> {
    if fs::metadata(file).is_ok_and(|found| !found.is_file() || found.len() > crate::note::MAX_BYTES) {
        return Err(Error::invalid("it is not an ordinary text file", "replace it with one"));
    }
    match fs::read(file) {
        Err(cause) if matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
            Ok(None)
        }
        Err(cause) => Err(Error::io("read", file, &cause)),
        Ok(bytes) => Ok(Some(Decoded::new(&bytes).text)),
    }
}

/// Reads YAML, fenced or bare, with its keys in any case and empty values left out.
fn from_yaml<T: serde::de::DeserializeOwned>(text: &str, mut unknown: impl FnMut(String)) -> Result<T> {
    let yaml = properties::Block::find(text).map_or(text, |block| &text[block.yaml]);
    let mut report = |key: serde_ignored::Path<'_>| unknown(key.to_string());
    serde_path_to_error::deserialize(serde_ignored::Deserializer::new(
        tidy(Properties::parse(yaml)?.0.into()),
        &mut report,
    ))
    .map_err(|cause| {
        Error::invalid(cause.to_string(), "correct the value; the last good settings apply until then")
    })
}

fn tidy(value: Value) -> Value {
    let Value::Object(fields) = value else { return value };
    fields
        .into_iter()
        .filter(|(_, value)| !value.is_null())
        .map(|(key, value)| (key.to_lowercase(), tidy(value)))
        .collect()
}

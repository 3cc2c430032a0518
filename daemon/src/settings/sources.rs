//! Reads the settings from their files. A fault costs only the key or the file that has it.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use serde_json::Value;
use spren_protocol::command::Layout;
use spren_protocol::discovery::SETTINGS_FILE;
use spren_protocol::home::Home;
use spren_protocol::lenient::{self, Fields, Parsed};
use spren_protocol::{Error, Result};

use super::{Habits, Settings, SystemSettings, TaskRules, obsidian};
use crate::conventions::{AllConventions, Conventions};
use crate::note::encoding::Decoded;
use crate::note::{Properties, properties};

/// Each with the file that has it.
pub type Faults = Vec<(&'static str, Error)>;

/// The places that settings are read from.
#[derive(Debug, Clone)]
pub struct Sources {
    pub vault: PathBuf,
    pub home: Home,
    pub conventions: Arc<AllConventions>,
}

impl Sources {
    /// Every path whose change can change the settings.
    pub fn paths(&self, settings: &Settings) -> Vec<PathBuf> {
        let config = self.conventions.own_folder().map(|folder| folder.config);
        let markers = self.conventions.each().flat_map(|own| own.markers);
        let above_markers = markers.filter_map(|marker| Some(marker.rsplit_once('/')?.0));
        let in_vault = [SETTINGS_FILE].into_iter().chain(config).chain(above_markers).chain(obsidian::FILES);
        let in_vault = in_vault.map(|path| self.vault.join(path));
        let workspace =
            settings.system.workspace.as_ref().zip(config).map(|(folder, config)| folder.join(config));
        in_vault
            .chain(workspace)
            .chain([self.home.settings_file(), self.home.of_vault(&self.vault).ties()])
            .collect()
    }

    pub fn is_default_vault(&self) -> bool {
        let default =
            self.home.readable_settings().0.default_vault.unwrap_or_else(|| self.home.fallback_vault());
        default.canonicalize().is_ok_and(|default| default == self.vault)
    }

    /// `good_text` is the last `.spren.yaml` that was in force. With `last`, it stands in for what cannot be read.
    pub fn load(&self, trusted: bool, good_text: &str, last: &Settings, faults: &mut Faults) -> Settings {
        let text = self.read_in_vault(SETTINGS_FILE, trusted);
        let managed = !matches!(text, Ok(None));
        let parsed = match text {
            Ok(text) => parse(&text.unwrap_or_default()),
            Err(error) => Parsed { broken: vec![(String::new(), error)], ..Parsed::default() },
        };
        let (mut settings, errors) =
            from_fields(parsed, parse(good_text).fields, &self.conventions.job_names);
        faults.extend(errors.into_iter().map(|error| (SETTINGS_FILE, error)));
        if managed && let Some(flaw) = encoding_flaw(&self.vault.join(SETTINGS_FILE)) {
            faults.push((SETTINGS_FILE, Error::invalid(flaw.message, flaw.hint)));
        }
        settings.conventions = self.conventions.clone();
        settings.managed = managed;
        settings.trusted = trusted;

        let model = settings.embedding_model.take().map(|folder| self.vault.join(self.home.expand(&folder)));
        match model.as_deref().map_or(Ok(()), |model| self.check_reach(model, trusted)) {
            Ok(()) => settings.embedding_model = model,
            Err(error) => faults.push((SETTINGS_FILE, error.about("embedding_model"))),
        }
        let (user, errors) = self.home.readable_settings();
        settings.follow_symlinks =
            user.follow_symlinks.iter().filter_map(|folder| folder.canonicalize().ok()).collect();
        if settings.follow_symlinks.is_empty() && errors.iter().any(|(key, _)| key != "default_vault") {
            settings.follow_symlinks.clone_from(&last.follow_symlinks);
        }
        faults.extend(errors.into_iter().map(|(_, error)| ("user settings", error)));
        // The user allowed those folders for their own vaults, not for a clone's symlinks.
        if !trusted {
            settings.follow_symlinks.clear();
        }
        settings.system = SystemSettings::load(self, trusted, &last.system, faults);
        settings.layout = settings.chosen_layout.unwrap_or_else(|| self.detect_layout(&settings.system));
        settings.excluded = obsidian::excluded(&self.vault, &last.excluded, faults);
        settings.tasks = TaskRules::load(&self.vault);
        settings.habits = Habits::load(&self.vault);
        settings.daily_notes = obsidian::daily_notes(&self.vault);
        settings.template_folders = obsidian::template_folders(&self.vault);
        settings
    }

    pub(super) fn read_in_vault(&self, path: &str, trusted: bool) -> Result<Option<String>> {
        let file = self.vault.join(path);
        if file.exists() {
            self.check_reach(&file, trusted)?;
        }
        read_text(&file)
    }

    /// Only a trusted vault has files read from outside it.
    fn check_reach(&self, path: &Path, trusted: bool) -> Result<()> {
        if trusted || path.canonicalize().is_ok_and(|real| real.starts_with(&self.vault)) {
            return Ok(());
        }
        Err(Error::refused(
            "it leads outside a vault that was never named or set up on this machine",
            "if the vault is yours, name it once with --vault",
        ))
    }

    fn detect_layout(&self, system: &SystemSettings) -> Layout {
        let has = |path: &str| self.vault.join(path).is_dir();
        let has_own_folder = |own: &&Conventions| {
            own.own_folder.as_ref().is_some_and(|folder| system.workspace.is_some() || has(folder.name))
        };
        let is_marked = |own: &&Conventions| {
            own.markers.iter().any(|marker| has(marker))
                || own.usual_vault.is_some_and(|name| self.vault.ends_with(name))
        };
        let found =
            self.conventions.each().find(has_own_folder).or_else(|| self.conventions.each().find(is_marked));
        found.map_or(Layout::Plain, |own| own.layout)
    }
}

pub(super) fn read_text(file: &Path) -> Result<Option<String>> {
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

/// A settings file is too short to be sure of an older encoding, and a misread `ignore` hides nothing.
fn encoding_flaw(file: &Path) -> Option<crate::note::Flaw> {
    read_text(file).ok()??;
    Decoded::new(&fs::read(file).ok()?).flaw()
}

/// Reads YAML, fenced or bare.
fn parse(text: &str) -> Parsed {
    let yaml = properties::Block::find(text).map_or(text, |block| &text[block.yaml]);
    lenient::parse(yaml, |part| Properties::parse(part).map(|properties| properties.0))
}

fn from_fields(parsed: Parsed, last_good: Fields, job_names: &[&str]) -> (Settings, Vec<Error>) {
    let unreadable = !parsed.broken.is_empty();
    let last_good = lenient::sift::<Settings>(last_good, &Fields::new()).fields;
    let sifted = lenient::sift::<Settings>(parsed.fields, &last_good);
    let mut errors: Vec<Error> =
        parsed.broken.into_iter().chain(sifted.refused).map(|(_, error)| error).collect();
    let mut written = if unreadable { last_good.clone() } else { Fields::new() };
    written.extend(sifted.fields);
    if !errors.is_empty() {
        keep_ignoring(&mut written, &last_good);
    }

    let mut unknown = Vec::new();
    let read =
        serde_ignored::deserialize(Value::Object(written.clone()), |key| unknown.push(key.to_string()));
    let settings: Settings = read.unwrap_or_default();
    let jobs: Vec<String> = job_names.iter().map(|job| lenient::usual_key(job)).collect();
    unknown.extend(
        settings.schedules.keys().filter(|name| !jobs.contains(name)).map(|name| format!("schedules.{name}")),
    );
    for key in unknown {
        errors.push(Error::invalid(
            format!("`{key}` is not a setting, and has no effect"),
            "check its spelling",
        ));
    }
    (Settings { written, unreadable, ..settings }, errors)
}

/// A file with a fault in it may be half edited, so it uncovers nothing that was ignored.
fn keep_ignoring(written: &mut Fields, last_good: &Fields) {
    let Some(Value::Array(earlier)) = last_good.get("ignore") else { return };
    let Value::Array(globs) = written.entry("ignore").or_insert(Value::Array(Vec::new())) else { return };
    for glob in earlier {
        if !globs.contains(glob) {
            globs.push(glob.clone());
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn read(text: &str, last_good: &str) -> (Value, usize, bool) {
        let (settings, errors) =
            from_fields(parse(text), parse(last_good).fields, &["idle", "hot-memory", "moc"]);
        (settings.written.into(), errors.len(), settings.unreadable)
    }

    #[test]
    fn values_are_read_as_they_were_meant() {
        let cases = [
            (
                "idle: {task_days: \"3\", Project-Days: 4.0}",
                json!({"idle": {"task_days": 3, "project_days": 4}}),
            ),
            ("layout: PLAIN\nwatcher: ' Polling'", json!({"layout": "plain", "watcher": "polling"})),
            ("layout: Second_Brain", json!({"layout": "second-brain"})),
            ("notifications: {enabled: \"No\"}", json!({"notifications": {"enabled": false}})),
            ("```yaml\nlayout:\u{a0}plain\nignore: []\n```", json!({"layout": "plain", "ignore": []})),
            ("ignore: Private", json!({"ignore": ["Private"]})),
            ("ignore: A, B", json!({"ignore": ["A, B", "A", "B"]})),
            (
                "ignore: [2024, null]\nmaintenance_host: 7",
                json!({"ignore": ["2024"], "maintenance_host": "7"}),
            ),
            ("ignore:\n\t- *.tmp # scratch", json!({"ignore": ["*.tmp"]})),
            ("schedules:\n  hot-memory: */5 * * * *", json!({"schedules": {"hot_memory": "*/5 * * * *"}})),
            ("compaction: {words: {open: Offen}}", json!({"compaction": {"words": {"open": ["Offen"]}}})),
        ];
        for (text, expected) in cases {
            assert_eq!(read(text, ""), (expected, 0, false), "{text}");
        }
    }

    #[test]
    fn a_bad_value_costs_only_its_key() {
        let cases = [
            ("ignore: [A]\nlayout: round", "", json!({"ignore": ["A"]}), false),
            ("idle: {task_days: -1, project_days: 2}", "", json!({"idle": {"project_days": 2}}), false),
            ("idle: {task_days: soon}", "idle: {task_days: 4}", json!({"idle": {"task_days": 4}}), false),
            ("idle: 3", "", json!({}), false),
            ("ignore: [A, 'b[', C]", "", json!({"ignore": ["A", "C"]}), false),
            ("schedules: {idle: often, moc: off}", "", json!({"schedules": {"moc": "off"}}), false),
            ("ignore: [B]\nlayout: round", "ignore: [A]", json!({"ignore": ["B", "A"]}), false),
            ("layout: [plain\nignore: [A]", "", json!({"ignore": ["A"]}), true),
            ("ignore: [A", "ignore: [B]", json!({"ignore": ["B"]}), true),
            ("only words", "", json!({}), true),
        ];
        for (text, last_good, expected, unreadable) in cases {
            assert_eq!(read(text, last_good), (expected, 1, unreadable), "{text}");
        }
    }
}

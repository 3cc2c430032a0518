//! Where a new note goes. In a vault that has ways of its own, spren is a guest and follows them.

use std::collections::BTreeMap;

use jiff::civil::{Date, Time};
use spren_protocol::command::Layout;

use super::View;
use crate::index::{Document, tasks};
use crate::note::moment;
use crate::store::paths;

const NOTES_THAT_SHOW_A_WAY: usize = 5;

impl View<'_> {
    /// Whether the vault has none of the layouts, and ways of its own: Obsidian's settings, or several notes.
    pub fn is_guest(&self) -> bool {
        self.settings.layout == Layout::Plain
            && (self.settings.habits.is_used || self.has_own_notes(NOTES_THAT_SHOW_A_WAY))
    }

    /// spren's own notes have a type, and lie in a folder.
    fn has_own_notes(&self, least: usize) -> bool {
        self.graph.notes().filter(|note| note.kind.is_none() || !note.path.contains('/')).take(least).count()
            == least
    }

    /// `usual`, unless that would bring in another layout's folders. The note is then called `name`,
    /// and goes where most of its kind are, or else where Obsidian puts a new one.
    pub fn place_for(&self, usual: &str, kind: &str, name: &str) -> String {
        let usual = self.respell(usual);
        let marks_a_layout = self.settings.layout == Layout::Plain
            && (self.settings.chosen_layout.is_some() || self.has_own_notes(1))
            && self.settings.conventions.owner_of(&usual).is_some();
        if !(self.is_guest() || marks_a_layout) || self.vault.root.join(paths::folder(&usual)).is_dir() {
            return usual;
        }
        let folder =
            self.folder_of_most(|note| note.is_kind(kind)).unwrap_or(&self.settings.habits.new_notes);
        self.respell(&paths::join(folder, &format!("{name}.md")))
    }

    /// The path of the daily note for `day`, whether or not there is one yet.
    pub fn daily_note(&self, day: Date) -> String {
        let existing = |folder: &str| {
            let is_it = |note: &&Document| {
                note.is_daily()
                    && !note.archived
                    && (note.named_day == Some(day) || paths::stem(&note.path) == day.to_string())
            };
            self.graph
                .notable_notes()
                .filter(is_it)
                .map(|note| &*note.path)
                .find(|path| paths::is_within(path, folder))
        };
        if let Some(own) = &self.settings.habits.daily {
            let spelled = paths::join(&own.folder, &moment::format(&own.format, day.to_datetime(Time::MIN)));
            if let Ok(path) = self.vault_path(&format!("{spelled}.md")).map(|path| self.respell(&path)) {
                // Obsidian may name months and days in another language.
                let is_worded = ["MMM", "dd"].iter().any(|token| own.format.contains(token));
                let other =
                    if is_worded && self.graph.get(&path).is_none() { existing(&own.folder) } else { None };
                return other.map_or(path, str::to_owned);
            }
        }
        let usual = self.settings.conventions.each().find_map(|own| own.daily_folder).unwrap_or_default();
        let is_own_layout = self.settings.own_conventions().is_some_and(|own| own.daily_folder.is_some());
        let folder = match self.folder_of_most(Document::is_daily) {
            _ if is_own_layout => usual,
            Some(folder) => folder,
            None if self.is_guest() => &self.settings.habits.new_notes,
            None => usual,
        };
        if let Some(path) = existing(folder).or_else(|| existing("").filter(|_| !is_own_layout)) {
            return path.to_owned();
        }
        self.respell(&paths::join(&for_day(folder, day), &format!("{day}.md")))
    }

    /// A day as a person gives it in place of a note's name.
    pub fn day_called(&self, name: &str) -> Option<Date> {
        match name.trim().to_lowercase().as_str() {
            "today" => Some(self.today()),
            "yesterday" => self.today().yesterday().ok(),
            "tomorrow" => self.today().tomorrow().ok(),
            _ => None,
        }
    }

    fn folder_of_most(&self, is_meant: impl Fn(&Document) -> bool) -> Option<&str> {
        let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
        for note in
            self.graph.notable_notes().filter(|note| is_meant(note) && tasks::is_live(note, self.settings))
        {
            *counts.entry(paths::folder(&note.path)).or_default() += 1;
        }
        counts.into_iter().max_by_key(|(_, count)| *count).map(|(folder, _)| folder)
    }
}

/// `Journal/2025/11` as it is for another day.
fn for_day(folder: &str, day: Date) -> String {
    let part = |name: &str| {
        let shape: String = name.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
        match shape.as_str() {
            "0000" => day.strftime("%Y").to_string(),
            "0000-00" => day.strftime("%Y-%m").to_string(),
            "00" if folder.contains(&format!("/{name}")) && folder.contains("20") => {
                day.strftime("%m").to_string()
            }
            _ => name.to_owned(),
        }
    };
    folder.split('/').map(part).collect::<Vec<_>>().join("/")
}

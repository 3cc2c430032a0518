//! The properties that record when a note was touched, rather than what it says.

use jiff::ZonedDateTime;
use serde_json::Value;

use super::dates::{self, Moment};
use super::properties::Block;
use super::property_edit::{self, Entry};
use super::{Properties, lines, yaml};

/// The names of those properties.
#[derive(Debug, Default)]
pub struct Stamps {
    /// Those that say when the note was last changed.
    updated: Vec<&'static str>,
    all: Vec<&'static str>,
}

/// Sets `key` to `now` in the form that it has. A note without it, or in which it is a template
/// placeholder or cannot be edited, stays as it is.
pub fn refresh(text: &str, key: &str, now: &ZonedDateTime) -> String {
    let value = match Properties::of(text).get(key) {
        Some(Value::Null) => Some(now.date().to_string().into()),
        Some(Value::String(old)) if old.is_empty() => Some(now.date().to_string().into()),
        Some(Value::String(old)) if !yaml::has_placeholder(old) => {
            dates::spell_like(old, now).map(Value::from)
        }
        Some(Value::Number(old)) => match old.to_string() {
            seconds if seconds.len() == 10 => Some(now.timestamp().as_second().into()),
            millis if millis.len() == 13 => Some(now.timestamp().as_millisecond().into()),
            compact => dates::spell_like(&compact, now).and_then(|day| day.parse().ok()),
        },
        _ => None,
    };
    value.and_then(|value| property_edit::set(text, key, &value).ok()).unwrap_or_else(|| text.to_owned())
}

impl Stamps {
    /// `also_updated` are other names for `updated`.
    pub fn new(also_updated: Vec<&'static str>, others: Vec<&'static str>) -> Self {
        let updated = [vec!["updated"], also_updated].concat();
        Self { all: [updated.clone(), others].concat(), updated }
    }

    pub fn has(&self, key: &str) -> bool {
        self.all.contains(&key)
    }

    /// When the note says that it was last changed, as written.
    pub fn updated_text(&self, properties: &Properties) -> Option<String> {
        self.updated.iter().find_map(|key| properties.text(key))
    }

    pub fn updated(&self, properties: &Properties) -> Option<Moment> {
        dates::parse(&self.updated_text(properties)?).ok()
    }

    pub fn refresh_updated(&self, text: &str, now: &ZonedDateTime) -> String {
        self.updated.iter().fold(text.to_owned(), |text, key| refresh(&text, key, now))
    }

    /// Whether two versions differ in nothing but their stamps.
    pub fn say_the_same(&self, one: &str, other: &str) -> bool {
        self.remove(one) == self.remove(other)
    }

    pub fn remove(&self, text: &str) -> String {
        self.replace(text, |_| String::new())
    }

    /// Like [`Self::remove`], with every other line where it was.
    pub fn blank(&self, text: &str) -> String {
        self.replace(text, |entry| "\n".repeat(entry.lines().count()))
    }

    fn replace(&self, text: &str, replacement: impl Fn(&str) -> String) -> String {
        let Some(Block { yaml, .. }) = Block::find(text) else { return text.to_owned() };
        let properties = Properties::of(text);
        let entries =
            self.all.iter().filter_map(|key| Entry::find(&text[yaml.clone()], properties.entry(key)?.0));
        let ranges = entries.map(|entry| yaml.start + entry.lines.start..yaml.start + entry.lines.end);
        lines::splice(text, ranges.map(|range| (range.clone(), replacement(&text[range]))).collect())
    }

    /// `text` with the stamps that changed between `base` and `current`.
    pub fn carry_over(&self, text: &str, base: &str, current: &str) -> String {
        let (base, current) = (Properties::of(base), Properties::of(current));
        let changed = self
            .all
            .iter()
            .filter_map(|key| current.entry(key).filter(|(_, now)| base.get(key) != Some(now)));
        changed
            .fold(text.to_owned(), |text, (key, value)| property_edit::set(&text, key, value).unwrap_or(text))
    }
}

//! The properties that record when a note was touched, rather than what it says.

use jiff::ZonedDateTime;
use serde_json::Value;

use super::dates::{self, Moment};
use super::properties::Block;
use super::property_edit::{self, Entry};
use super::{Properties, lines, yaml};

pub const UPDATED: [&str; 2] = ["updated", "last_modified"];
pub const ACCESSED: &str = "claude_last_accessed";
pub const RECALLS: &str = "cross_project_recalls";
const BOOKKEEPING: [&str; 5] = [UPDATED[0], UPDATED[1], "last_updated", ACCESSED, RECALLS];

/// When the note says that it was last changed, as written.
pub fn updated_text(properties: &Properties) -> Option<String> {
    UPDATED.iter().find_map(|key| properties.text(key))
}

pub fn updated(properties: &Properties) -> Option<Moment> {
    dates::parse(&updated_text(properties)?).ok()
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

pub fn refresh_updated(text: &str, now: &ZonedDateTime) -> String {
    UPDATED.iter().fold(text.to_owned(), |text, key| refresh(&text, key, now))
}

/// `text` without its bookkeeping, so that two versions can be compared by what they say.
pub fn without_bookkeeping(text: &str) -> String {
    replace_bookkeeping(text, |_| String::new())
}

/// Like [`without_bookkeeping`], with every other line where it was.
pub fn with_blank_bookkeeping(text: &str) -> String {
    replace_bookkeeping(text, |entry| "\n".repeat(entry.lines().count()))
}

fn replace_bookkeeping(text: &str, replacement: impl Fn(&str) -> String) -> String {
    let Some(Block { yaml, .. }) = Block::find(text) else { return text.to_owned() };
    let properties = Properties::of(text);
    let entries =
        BOOKKEEPING.iter().filter_map(|key| Entry::find(&text[yaml.clone()], properties.entry(key)?.0));
    let ranges = entries.map(|entry| yaml.start + entry.lines.start..yaml.start + entry.lines.end);
    lines::splice(text, ranges.map(|range| (range.clone(), replacement(&text[range]))).collect())
}

/// `text` with the bookkeeping that changed between `base` and `current`.
pub fn carry_over(text: &str, base: &str, current: &str) -> String {
    let (base, current) = (Properties::of(base), Properties::of(current));
    let changed =
        BOOKKEEPING.iter().filter_map(|key| current.entry(key).filter(|(_, now)| base.get(key) != Some(now)));
    changed.fold(text.to_owned(), |text, (key, value)| property_edit::set(&text, key, value).unwrap_or(text))
}

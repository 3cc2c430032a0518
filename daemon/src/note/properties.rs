//! The block of properties at the top of a note, and typed access to it.

use std::ops::Range;

use jiff::civil::Date;
use serde_json::{Map, Value};
use spren_protocol::{Error, Result};

use super::{Flaw, dates, lines, yaml};

/// The keys whose values decide something, so that an unreadable date is worth a report.
const DATE_KEYS: [&str; 6] = ["date", "created", "updated", "last_modified", "due", "deadline"];

/// Where a note's properties stand.
#[derive(Debug, Clone)]
pub struct Block {
    /// The lines between the fences.
    pub yaml: Range<usize>,
    /// Just past the closing fence.
    pub end: usize,
}

impl Block {
    pub fn find(text: &str) -> Option<Self> {
        let is_fence = |line: &str| line.trim_end() == "---";
        let mut all = lines::with_offsets(text);
        all.next().filter(|(_, line)| is_fence(line))?;
        let (closing, _) = all.find(|(_, line)| is_fence(line))?;
        Some(Self { yaml: lines::end(text, 0)..closing, end: lines::end(text, closing) })
    }
}

/// The text after the properties.
pub fn body(text: &str) -> &str {
    &text[Block::find(text).map_or(0, |block| block.end)..]
}

/// A mapping whose keys are looked up in any case.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Properties(pub Map<String, Value>);

impl Properties {
    pub fn parse(yaml: &str) -> Result<Self> {
        match yaml::parse(yaml)? {
            Value::Object(fields) => Ok(Self(fields)),
            Value::Null => Ok(Self::default()),
            _ => {
                Err(Error::invalid("the YAML is not a set of `key: value` lines", "correct it in an editor"))
            }
        }
    }

    /// The properties of a note's text; none if they are missing or invalid.
    pub fn of(text: &str) -> Self {
        Block::find(text).and_then(|block| Self::parse(&text[block.yaml]).ok()).unwrap_or_default()
    }

    /// The key as the note spells it, with its value.
    pub fn entry(&self, key: &str) -> Option<(&String, &Value)> {
        self.0.get_key_value(key).or_else(|| self.0.iter().find(|(own, _)| own.eq_ignore_ascii_case(key)))
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        self.entry(key).map(|(_, value)| value)
    }

    /// A text or number, or a list of just one.
    pub fn text(&self, key: &str) -> Option<String> {
        match self.list(key) {
            [value] => scalar(value),
            _ => None,
        }
    }

    /// A list's items, or a lone value as a list of one.
    pub fn list(&self, key: &str) -> &[Value] {
        match self.get(key) {
            Some(Value::Array(items)) => items,
            None | Some(Value::Null) => &[],
            Some(value) => std::slice::from_ref(value),
        }
    }

    pub fn texts(&self, key: &str) -> impl Iterator<Item = String> + use<'_> {
        self.list(key).iter().filter_map(scalar)
    }

    pub fn date(&self, key: &str) -> Option<Date> {
        dates::parse(&self.text(key)?).ok().map(|moment| moment.date)
    }

    pub(super) fn date_flaws(&self) -> impl Iterator<Item = Flaw> {
        DATE_KEYS.into_iter().filter_map(|key| dates::flaw(key, &self.text(key)?))
    }
}

fn scalar(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.trim().to_owned()).filter(|text| !text.is_empty()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

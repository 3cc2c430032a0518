//! Reads settings as people type them, a key at a time, so that one bad value costs only its key.

use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use crate::{Error, Result};

pub type Fields = Map<String, Value>;

/// What could be made of a file's YAML.
#[derive(Default)]
pub struct Parsed {
    pub fields: Fields,
    /// The parts that are not YAML, each with the key that it starts with.
    pub broken: Vec<(String, Error)>,
}

/// Parses `text` with `parse_yaml`. If the whole is not YAML, each top-level key is parsed by itself.
pub fn parse(text: &str, parse_yaml: impl Fn(&str) -> Result<Fields>) -> Parsed {
    if let Ok(fields) = parse_yaml(text) {
        return Parsed { fields, broken: Vec::new() };
    }
    let mut parsed = Parsed::default();
    let mut lines_above = 0;
    for part in top_level_parts(text) {
        match parse_yaml(&part).or_else(|error| parse_yaml(&mended(&part)).map_err(|_| error)) {
            Ok(fields) => parsed.fields.extend(fields),
            Err(error) => {
                let key = usual_key(part.split([':', '\n']).next().unwrap_or_default());
                parsed.broken.push((key, error.about(format!("from line {}", lines_above + 1))));
            }
        }
        lines_above += part.lines().count();
    }
    parsed
}

fn top_level_parts(text: &str) -> Vec<String> {
    let mut parts: Vec<String> = Vec::new();
    for line in text.split_inclusive('\n') {
        match parts.last_mut() {
            Some(part) if line.starts_with([' ', '\u{a0}', '\t', '\n', '\r', '#', '-', ']', '}']) => {
                part.push_str(line)
            }
            _ => parts.push(line.to_owned()),
        }
    }
    parts
}

/// Mends the usual slips: tabs and no-break spaces, a pasted code fence, and a bare glob or cron
/// that starts with `*`.
fn mended(yaml: &str) -> String {
    let mut mended = String::new();
    for line in
        yaml.replace('\t', "  ").replace('\u{a0}', " ").lines().filter(|line| !line.starts_with("```"))
    {
        let line = line.split(" #").next().unwrap_or_default();
        match line.split_once('*') {
            Some((lead, rest)) if lead.ends_with(": ") || lead.trim_start() == "- " => {
                mended += &format!("{lead}{}\n", json!(format!("*{}", rest.trim_end())));
            }
            _ => mended += &format!("{line}\n"),
        }
    }
    mended
}

pub fn usual_key(key: &str) -> String {
    key.trim().to_lowercase().replace(['-', ' '], "_")
}

/// Fields from which a type can be made, and why the others were left out.
pub struct Sifted {
    pub fields: Fields,
    /// Each with its key, such as `idle.task_days`.
    pub refused: Vec<(String, Error)>,
}

/// Keeps each value that `T` takes in some reading. A key that has none takes its value from `last_good`.
pub fn sift<T: DeserializeOwned>(given: Fields, last_good: &Fields) -> Sifted {
    let check = |value| {
        serde_json::from_value::<T>(value)?;
        Ok(())
    };
    let mut sieve = Sieve { check, refused: Vec::new() };
    let fields = sieve.fields(&[], given, &Value::Object(last_good.clone()));
    Sifted { fields, refused: sieve.refused }
}

struct Sieve {
    check: fn(Value) -> serde_json::Result<()>,
    refused: Vec<(String, Error)>,
}

impl Sieve {
    fn fields(&mut self, above: &[&str], given: Fields, last_good: &Value) -> Fields {
        let mut kept = Fields::new();
        for (key, value) in given {
            let key = usual_key(&key);
            if let Some(value) = self.value(&[above, &[&key]].concat(), value, &last_good[&key]) {
                kept.insert(key, value);
            }
        }
        kept
    }

    fn value(&mut self, path: &[&str], value: Value, last_good: &Value) -> Option<Value> {
        let value = match value {
            Value::Null => return None,
            Value::Object(fields) if self.check_at(path, &json!({})).is_ok() => {
                return Some(self.fields(path, fields, last_good).into());
            }
            other => other,
        };
        let Err(cause) = self.check_at(path, &value) else { return Some(value) };
        if let Some(meant) = other_readings(&value).into_iter().find(|own| self.check_at(path, own).is_ok()) {
            return Some(meant);
        }
        let key = path.join(".");
        let error = Error::invalid(format!("{key}: {cause}"), "correct the value; the other settings apply");
        self.refused.push((key, error));
        let mut items = texts(&value);
        items.retain(|item| self.check_at(path, &json!([item])).is_ok());
        if items.is_empty() {
            Some(last_good.clone()).filter(|good| !good.is_null())
        } else {
            Some(json!(items))
        }
    }

    fn check_at(&self, path: &[&str], value: &Value) -> serde_json::Result<()> {
        (self.check)(path.iter().rev().fold(value.clone(), |inner, key| json!({*key: inner})))
    }
}

/// What else the person may have meant by `value`, the likeliest first.
fn other_readings(value: &Value) -> Vec<Value> {
    if let Value::Array(items) = value {
        let is_flat = items.iter().all(|item| !item.is_array() && !item.is_object());
        return if is_flat { vec![json!(texts(value))] } else { Vec::new() };
    }
    let Some(text) = text(value) else { return Vec::new() };
    let word = text.to_lowercase();
    let mut readings = vec![json!(text), json!(word.replace(['_', ' '], "-"))];
    if let Ok(number) = word.strip_suffix(".0").unwrap_or(&word).parse::<u64>() {
        readings.push(number.into());
    }
    match word.as_str() {
        "true" | "yes" | "on" | "1" => readings.push(true.into()),
        "false" | "no" | "off" | "0" => readings.push(false.into()),
        _ => {}
    }
    // A comma may part two items, or be in the name of one.
    let mut items = vec![text.as_str()];
    if text.contains(',') && !text.contains('{') {
        items.extend(text.split(',').map(str::trim).filter(|item| !item.is_empty()));
    }
    readings.push(json!(items));
    readings
}

fn text(value: &Value) -> Option<String> {
    match value {
        Value::String(text) => Some(text.trim().to_owned()),
        Value::Number(_) | Value::Bool(_) => Some(value.to_string()),
        _ => None,
    }
}

fn texts(list: &Value) -> Vec<String> {
    list.as_array().into_iter().flatten().filter_map(text).collect()
}

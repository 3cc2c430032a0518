//! Changes one property as text, so that comments, order and quoting survive.
//!
//! Each edit is parsed again, and refused unless exactly the intended value changed.

use std::ops::Range;

use serde_json::{Map, Value};
use spren_protocol::{Error, Result};

use super::properties::{Block, Properties};
use super::{lines, yaml};

/// Sets a property of a note, adding a block of properties if it has none.
pub fn set(text: &str, key: &str, value: &Value) -> Result<String> {
    in_note(text, |yaml| set_in_yaml(yaml, key, Some(value)))
}

pub fn remove(text: &str, key: &str) -> Result<String> {
    in_note(text, |yaml| set_in_yaml(yaml, key, None))
}

/// Adds an item to a list property, unless it is there.
pub fn push(text: &str, key: &str, item: &Value) -> Result<String> {
    let mut items = Properties::of(text).list(key).to_vec();
    if items.contains(item) {
        return Ok(text.to_owned());
    }
    items.push(item.clone());
    set(text, key, &items.into())
}

/// Reads `KEY=VALUE`. What looks like a number, a switch, a list or quoted text is taken as one.
pub fn assignment(pair: &str) -> Result<(&str, Value)> {
    let (key, raw) = pair.split_once('=').filter(|(key, _)| !key.trim().is_empty()).ok_or_else(|| {
        Error::invalid(format!("`{pair}` is not KEY=VALUE"), "write it as in status=active")
    })?;
    let value = match serde_json::from_str::<Value>(raw) {
        // `1.10` is a version, not the number 1.1.
        Ok(Value::Number(number)) if number.to_string() != raw => raw.into(),
        Ok(value) => value,
        Err(_) if raw.starts_with('[') && !raw.starts_with("[[") => {
            let parsed =
                if raw.contains("[[") { None } else { yaml::parse(raw).ok().filter(Value::is_array) };
            parsed.or_else(|| plain_list(raw)).unwrap_or_else(|| raw.into())
        }
        Err(_) if raw.starts_with("[[[") => plain_list(raw).unwrap_or_else(|| raw.into()),
        Err(_) => raw.into(),
    };
    Ok((key.trim(), value))
}

/// A list whose items YAML would misread unless they were quoted, as in `[#a, @b, [[C, D]]]`.
fn plain_list(raw: &str) -> Option<Value> {
    let inner = raw.trim_end().strip_prefix('[')?.strip_suffix(']')?;
    let mut items = vec![String::new()];
    let mut depth = 0usize;
    let mut quote = None;
    for character in inner.chars() {
        let item = items.last_mut()?;
        match character {
            _ if quote == Some(character) => quote = None,
            _ if quote.is_some() => item.push(character),
            '"' | '\'' if item.trim().is_empty() => quote = Some(character),
            ',' if depth == 0 => items.push(String::new()),
            _ => {
                depth = (depth + usize::from(character == '[')).checked_sub(usize::from(character == ']'))?;
                item.push(character);
            }
        }
    }
    Some(items.iter().map(|item| item.trim()).filter(|item| !item.is_empty()).collect())
}

/// `value` in the form that Obsidian needs for `key`. It reads some properties only as lists, and
/// tags only without their marks.
pub fn as_obsidian_reads(key: &str, value: Value) -> Value {
    let key = key.to_lowercase();
    let items = match value {
        Value::String(_) if ["tags", "aliases", "cssclasses"].contains(&key.as_str()) => vec![value],
        Value::Array(items) => items,
        other => return other,
    };
    let tags_in = |item: Value| match item.as_str() {
        Some(text) if key == "tags" => {
            let tags = text.replace(" #", ",");
            let tags = tags.split(',').map(|tag| tag.trim().trim_start_matches('#'));
            tags.filter(|tag| !tag.is_empty()).map(Value::from).collect()
        }
        _ => vec![item],
    };
    items.into_iter().flat_map(tags_in).collect()
}

fn in_note(text: &str, edit: impl Fn(&str) -> Result<String>) -> Result<String> {
    Ok(match Block::find(text) {
        Some(Block { yaml, .. }) => {
            [&text[..yaml.start], &edit(&text[yaml.clone()])?, &text[yaml.end..]].concat()
        }
        None => match edit("")? {
            yaml if yaml.is_empty() => text.to_owned(),
            yaml => format!("---\n{yaml}---\n{text}"),
        },
    })
}

/// Sets or removes a top-level key of a YAML document.
pub fn set_in_yaml(yaml: &str, key: &str, value: Option<&Value>) -> Result<String> {
    let mut expected = Properties::parse(yaml).map_err(|error| error.about("cannot edit the properties"))?;
    let key = expected.entry(key).map_or(key, |(own, _)| own).to_owned();
    let old = match value {
        Some(value) => expected.0.insert(key.clone(), value.clone()),
        None => expected.0.shift_remove(&key),
    };
    if old.as_ref() == value {
        return Ok(yaml.to_owned());
    }
    let attempts = match (Entry::find(yaml, &key), value) {
        (Some(entry), None) => vec![lines::replace(yaml, entry.lines, "")],
        (Some(entry), Some(value)) => entry.rewrites(yaml, old.as_ref(), value),
        (None, Some(value)) if old.is_none() => {
            let line = format!("{}:{}", yaml::inline(&key.as_str().into()), after_colon(value, Some("  ")));
            vec![lines::insert(yaml, yaml.len(), &line)]
        }
        (None, _) => Vec::new(),
    };
    let in_json = value.and_then(|value| set_in_json(yaml, &key, value));
    attempts
        .into_iter()
        .chain(in_json)
        .find(|edited| Properties::parse(edited).is_ok_and(|now| now == expected))
        .ok_or_else(|| {
            Error::refused(
                format!("`{key}` cannot be changed without disturbing other properties"),
                "change it in an editor, or write the properties as plain `key: value` lines",
            )
        })
}

/// Properties may also be one JSON object.
fn set_in_json(json: &str, key: &str, value: &Value) -> Option<String> {
    let open = json.len() - json.trim_start().strip_prefix('{')?.len();
    let name = Value::from(key).to_string();
    let existing = json.match_indices(&name).find_map(|(at, _)| {
        let rest = json[at + name.len()..].trim_start().strip_prefix(':')?.trim_start();
        let mut values = serde_json::Deserializer::from_str(rest).into_iter::<Value>();
        values.next()?.ok()?;
        let start = json.len() - rest.len();
        Some((start..start + values.byte_offset(), value.to_string()))
    });
    let comma = if json[open..].trim_start().starts_with('}') { "" } else { "," };
    Some(lines::splice(
        json,
        vec![existing.unwrap_or_else(|| (open..open, format!("{name}: {value}{comma}")))],
    ))
}

/// One top-level `key: value` with its continuation lines.
pub(super) struct Entry {
    pub lines: Range<usize>,
    /// Just past the colon.
    pub value_start: usize,
}

impl Entry {
    pub fn find(yaml: &str, key: &str) -> Option<Self> {
        let mut all = lines::with_offsets(yaml);
        let (start, value_start) = all.find_map(|(offset, line)| {
            let rest = ["", "\"", "'"]
                .iter()
                .find_map(|quote| line.strip_prefix(quote)?.strip_prefix(key)?.strip_prefix(quote))?;
            let rest = rest.trim_start().strip_prefix(':')?;
            (rest.is_empty() || rest.starts_with([' ', '\t']))
                .then(|| (offset, offset + line.len() - rest.len()))
        })?;
        let is_filler = |line: &str| line.trim().is_empty() || line.trim_start().starts_with('#');
        let continues =
            |line: &str| line.starts_with([' ', '\t', ']', '}']) || line.starts_with("- ") || line == "-";
        let last = all
            .take_while(|(_, line)| is_filler(line) || continues(line))
            .filter(|(_, line)| !is_filler(line))
            .last();
        Some(Self { lines: start..lines::end(yaml, last.map_or(start, |(offset, _)| offset)), value_start })
    }

    /// Ways to give this entry a new value, the least disturbing first.
    fn rewrites(&self, yaml: &str, old: Option<&Value>, new: &Value) -> Vec<String> {
        let first_end = self.value_start + yaml[self.value_start..].lines().next().unwrap_or_default().len();
        let (written, comment) = split_comment(&yaml[self.value_start..first_end]);
        let nested = &yaml[lines::end(yaml, first_end).min(self.lines.end)..self.lines.end];
        let indent = nested
            .lines()
            .find(|line| line.trim_start().starts_with('-'))
            .map(|line| &line[..line.len() - line.trim_start().len()]);
        let with_value = |value: &str| {
            let (first, rest) = value.split_at(value.find('\n').unwrap_or(value.len()));
            let entry = format!("{}{first}{comment}{rest}", &yaml[self.lines.start..self.value_start]);
            lines::replace(yaml, self.lines.clone(), &entry)
        };
        let mut rewrites = Vec::new();
        match (old, new) {
            (Some(Value::Array(old)), Value::Array(new)) if !old.is_empty() => {
                if let Some(indent) = indent
                    && written.trim().is_empty()
                    && !new.is_empty()
                {
                    rewrites.extend(
                        rewrite_items(nested, indent, old, new)
                            .map(|items| with_value(&format!("{written}\n{items}"))),
                    );
                } else if let Some(open) = written.strip_suffix(']')
                    && let Some(added) = new.strip_prefix(old.as_slice())
                {
                    let added: String = added.iter().map(|item| format!(", {}", yaml::flow(item))).collect();
                    rewrites.push(with_value(&format!("{open}{added}]")));
                }
            }
            (Some(Value::Object(old)), Value::Object(new)) if written.trim().is_empty() => {
                rewrites.extend(
                    rewrite_fields(nested, old, new)
                        .map(|fields| with_value(&format!("{written}\n{fields}"))),
                );
            }
            (Some(Value::String(_)), Value::String(new)) => {
                let space = &written[..written.len() - written.trim_start().len()];
                let value = match written.trim_start().chars().next() {
                    Some('"') => yaml::quoted(new),
                    Some('\'') => format!("'{}'", new.replace('\'', "''")),
                    _ => yaml::inline(&new.as_str().into()),
                };
                rewrites.push(with_value(&format!("{space}{value}")));
            }
            _ => {}
        }
        let was_bracketed = written.trim_start().starts_with('[') && written.trim() != "[]";
        rewrites.push(with_value(&after_colon(new, (!was_bracketed).then(|| indent.unwrap_or("  ")))));
        rewrites
    }
}

/// A block list with the new items, in which those that stay keep their lines.
fn rewrite_items(nested: &str, indent: &str, old: &[Value], new: &[Value]) -> Option<String> {
    let starts_item = |line: &str| line.strip_prefix(indent).is_some_and(|rest| rest.starts_with('-'));
    let mut bounds: Vec<usize> =
        lines::with_offsets(nested).filter(|(_, line)| starts_item(line)).map(|(at, _)| at).collect();
    if bounds.len() != old.len() {
        return None;
    }
    bounds.push(nested.len());
    let written = |nth: usize| &nested[bounds[nth]..bounds[nth + 1]];
    let items = new.iter().enumerate().map(|(nth, item)| {
        let kept = old.iter().position(|kept| kept == item).map(|kept| written(kept).to_owned());
        let changed = || {
            if old.len() != new.len() {
                return None;
            }
            let was = old[nth].as_object()?;
            let now = item.as_object()?;
            let mut fields = rewrite_fields(&written(nth).replacen('-', " ", 1), was, now)?;
            fields.get(indent.len()..=indent.len())?;
            fields.replace_range(indent.len()..=indent.len(), "-");
            Some(fields)
        };
        format!(
            "{}\n",
            kept.or_else(changed).unwrap_or_else(|| list_item(item, indent)).trim_end_matches('\n')
        )
    });
    Some(nested[..bounds[0]].to_owned() + &items.collect::<String>())
}

/// An indented mapping with the new fields, in which those that stay keep their lines.
fn rewrite_fields(nested: &str, old: &Map<String, Value>, new: &Map<String, Value>) -> Option<String> {
    let first = nested.lines().find(|line| !line.trim().is_empty())?;
    let indent = &first[..first.len() - first.trim_start().len()];
    let mut yaml: String =
        nested.lines().flat_map(|line| [line.strip_prefix(indent).unwrap_or(line), "\n"]).collect();
    for key in old.keys().chain(new.keys()).filter(|key| old.get(*key) != new.get(*key)) {
        yaml = set_in_yaml(&yaml, key, new.get(key)).ok()?;
    }
    Some(yaml.lines().flat_map(|line| [if line.is_empty() { "" } else { indent }, line, "\n"]).collect())
}

/// What follows a key's colon: a list as indented lines if `indent` is given, all else on one line.
fn after_colon(value: &Value, indent: Option<&str>) -> String {
    match (value, indent) {
        (Value::Null, _) => String::new(),
        (Value::Array(items), Some(indent)) if !items.is_empty() => {
            items.iter().map(|item| format!("\n{}", list_item(item, indent))).collect()
        }
        _ => format!(" {}", yaml::inline(value)),
    }
}

fn list_item(item: &Value, indent: &str) -> String {
    let text = match item {
        Value::Object(fields) if !fields.is_empty() => {
            let fields = fields.iter().map(|(key, value)| {
                format!("{}:{}", yaml::inline(&key.as_str().into()), after_colon(value, None))
            });
            fields.collect::<Vec<_>>().join(&format!("\n{indent}  "))
        }
        _ => yaml::inline(item),
    };
    format!("{indent}- {text}")
}

/// Splits what follows a colon into the value and its trailing comment, each with its spaces.
fn split_comment(rest: &str) -> (&str, &str) {
    let value = |text: &str| yaml::parse(&format!("key:{text}")).ok();
    let whole = value(rest);
    let at = rest
        .match_indices(" #")
        .take(8)
        .map(|(at, _)| at)
        .find(|&at| whole.is_some() && value(&rest[..at]) == whole);
    rest.split_at(rest[..at.unwrap_or(rest.len())].trim_end().len())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn only_the_value_changes() {
        let cases = [
            ("a: 1 # why\nb: 2\n", "a", json!(3), "a: 3 # why\nb: 2\n"),
            ("A:   'x # y' # why\n", "a", json!("it's"), "A:   'it''s' # why\n"),
            ("a: |\n  one\n  two\n# next\nb: 1.10\n", "a", json!("x"), "a: x\n# next\nb: 1.10\n"),
            ("t: ['x',  y] # c\n", "t", json!(["x", "y", "z"]), "t: ['x',  y, z] # c\n"),
            ("t:\n- 'x' # c\n- y\nb: 1\n", "t", json!(["x", "[[N]]"]), "t:\n- 'x' # c\n- \"[[N]]\"\nb: 1\n"),
            ("r: []\n", "r", json!([{"p": "a", "d": "b: c"}]), "r:\n  - p: a\n    d: \"b: c\"\n"),
            ("{\"a\": 1,\n \"b\": 2}\n", "b", json!("x"), "{\"a\": 1,\n \"b\": \"x\"}\n"),
            (
                "b:\n  - n: 'x' # c\n    s: on\n",
                "b",
                json!([{"n": "x", "s": "y"}]),
                "b:\n  - n: 'x' # c\n    s: y\n",
            ),
            ("b:\n  x: {s: 1} # c\n", "b", json!({"x": {"s": 1}, "y": 2}), "b:\n  x: {s: 1} # c\n  y: 2\n"),
            ("a: {{date}}\n", "b", json!(true), "a: {{date}}\nb: true\n"),
        ];
        for (before, key, value, after) in cases {
            assert_eq!(set_in_yaml(before, key, Some(&value)).unwrap(), after);
        }
    }

    #[test]
    fn an_edit_that_would_change_another_value_is_refused() {
        assert!(set_in_yaml("a: &x 1\nb: *x\n", "a", Some(&json!(2))).is_err());
    }
}

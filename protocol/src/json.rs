//! JSON as Python writes it, and edits of a JSON text that leave its other bytes alone.

use indexmap::IndexMap;
use serde_json::Value;
use serde_json::value::RawValue;

#[derive(Debug, Clone, Copy)]
pub struct Style<'a> {
    /// Whether a space follows each `,` and `:`.
    pub spaced: bool,
    /// One level of indentation; `None` keeps everything on one line.
    pub indent: Option<&'a str>,
    /// Whether other characters are written as `\uXXXX`.
    pub ascii: bool,
}

pub const COMPACT: Style<'static> = Style { spaced: false, indent: None, ascii: true };
pub const SPACED: Style<'static> = Style { spaced: true, ..COMPACT };
pub const INDENTED: Style<'static> = Style { indent: Some("  "), ..SPACED };

impl Style<'_> {
    pub fn write(self, value: &Value) -> String {
        self.write_at(value, "")
    }

    /// `margin` is the indentation of the line on which the value starts.
    fn write_at(self, value: &Value, margin: &str) -> String {
        let inner = format!("{margin}{}", self.indent.unwrap_or_default());
        let enclose = |open: char, members: Vec<String>, close: char| {
            if self.indent.is_some() && !members.is_empty() {
                format!("{open}\n{inner}{}\n{margin}{close}", members.join(&format!(",\n{inner}")))
            } else {
                format!("{open}{}{close}", members.join(if self.spaced { ", " } else { "," }))
            }
        };
        match value {
            Value::Array(items) => {
                enclose('[', items.iter().map(|item| self.write_at(item, &inner)).collect(), ']')
            }
            Value::Object(fields) => enclose(
                '{',
                fields.iter().map(|(key, value)| self.key(key) + &self.write_at(value, &inner)).collect(),
                '}',
            ),
            Value::Number(number) if number.is_f64() => float(number.as_f64().unwrap_or_default()),
            Value::String(text) if self.ascii && !text.bytes().all(|byte| byte < 0x7f) => {
                let escape = |unit: u16| {
                    if unit < 0x7f { char::from(unit as u8).to_string() } else { format!("\\u{unit:04x}") }
                };
                value.to_string().encode_utf16().map(escape).collect()
            }
            _ => value.to_string(),
        }
    }

    fn key(self, key: &str) -> String {
        self.write(&key.into()) + if self.spaced { ": " } else { ":" }
    }

    /// `text` changed to hold `new`. What stays the same keeps its spelling and layout.
    pub fn update(self, text: &str, new: &Value) -> String {
        let start = text.len() - text.trim_start().len();
        let end = text.trim_end().len();
        let updated = text.get(start..end).and_then(|old| self.update_at(old, new, ""));
        let updated =
            updated.filter(|updated| serde_json::from_str::<Value>(updated).is_ok_and(|now| now == *new));
        updated.map_or_else(|| self.write(new), |updated| [&text[..start], &updated, &text[end..]].concat())
    }

    fn update_at(self, old: &str, new: &Value, margin: &str) -> Option<String> {
        let members: Vec<(Option<String>, &RawValue)> = match (old.as_bytes().first()?, new) {
            (b'{', Value::Object(_)) => serde_json::from_str::<IndexMap<String, _>>(old)
                .ok()?
                .into_iter()
                .map(|(key, raw)| (Some(key), raw))
                .collect(),
            (b'[', Value::Array(_)) => {
                serde_json::from_str::<Vec<_>>(old).ok()?.into_iter().map(|raw| (None, raw)).collect()
            }
            _ => Vec::new(),
        };
        if members.is_empty() {
            return Some(if serde_json::from_str::<Value>(old).ok()? == *new {
                old.to_owned()
            } else {
                self.write_at(new, margin)
            });
        }
        let mut read = 1;
        let mut space = "";
        let mut written = Vec::new();
        let margin_after = |space: &'_ str| space.rsplit_once('\n').map_or(margin, |(_, own)| own).to_owned();
        for (nth, (key, raw)) in members.iter().enumerate() {
            let start = raw.get().as_ptr().addr() - old.as_ptr().addr();
            // All between the comma and the value: white space, and in an object the key.
            let lead =
                if nth == 0 { old.get(read..start)? } else { old.get(read..start)?.split_once(',')?.1 };
            read = start + raw.get().len();
            space = &lead[..lead.len() - lead.trim_start().len()];
            if let Some(value) = key.as_ref().map_or_else(|| new.get(nth), |key| new.get(key)) {
                written.push(lead.to_owned() + &self.update_at(raw.get(), value, &margin_after(space))?);
            }
        }
        let own = if space.contains('\n') { self } else { Style { indent: None, ..self } };
        let inner = margin_after(space);
        let space = if space.is_empty() && self.spaced { " " } else { space };
        if let Value::Object(fields) = new {
            let known: std::collections::HashSet<&String> =
                members.iter().filter_map(|(key, _)| key.as_ref()).collect();
            let added = fields.iter().filter(|(key, _)| !known.contains(key));
            written.extend(
                added.map(|(key, value)| format!("{space}{}{}", own.key(key), own.write_at(value, &inner))),
            );
        }
        written.extend(
            new.as_array()
                .into_iter()
                .flatten()
                .skip(members.len())
                .map(|item| format!("{space}{}", own.write_at(item, &inner))),
        );
        Some(if written.is_empty() {
            self.write(new)
        } else {
            [&old[..1], &written.join(","), &old[read..]].concat()
        })
    }
}

/// Rust and Python choose the same digits, but Python signs and pads an exponent.
fn float(number: f64) -> String {
    let text = format!("{number:?}");
    match text.split_once('e').and_then(|(digits, exponent)| Some((digits, exponent.parse::<i32>().ok()?))) {
        Some((digits, exponent)) => format!("{digits}e{exponent:+03}"),
        None => text,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn values_are_written_as_python_writes_them() {
        assert_eq!(
            SPACED.write(&json!({"é🙂": [1e16, 1e-7, 2.0, {}]})),
            r#"{"\u00e9\ud83d\ude42": [1e+16, 1e-07, 2.0, {}]}"#
        );
    }

    #[test]
    fn an_update_keeps_what_it_does_not_change() {
        let old = "{\n  \"a\": {\"x\": 1.10},\n  \"b\": 1,\n  \"c\": []\n}\n";
        let new = json!({"a": {"x": 1.1, "y": 2}, "c": [1], "d": true});
        assert_eq!(
            INDENTED.update(old, &new),
            "{\n  \"a\": {\"x\": 1.10, \"y\": 2},\n  \"c\": [\n    1\n  ],\n  \"d\": true\n}\n"
        );
    }
}

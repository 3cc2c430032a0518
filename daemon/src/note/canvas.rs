//! Canvas files: JSON whose cards are files or Markdown, and so hold links.

use serde_json::Value;
use spren_protocol::{Error, Result};

use super::link::Quoting;
use super::{Link, markdown};

#[derive(Debug, Default)]
pub struct Canvas {
    /// With ranges in the JSON text.
    pub links: Vec<Link>,
    /// What its cards say.
    pub text: String,
}

impl Canvas {
    pub fn parse(json: &str) -> Result<Self> {
        let mut canvas = Self::default();
        if json.trim().is_empty() {
            return Ok(canvas);
        }
        serde_json::from_str::<serde::de::IgnoredAny>(json).map_err(|cause| {
            Error::invalid(format!("the canvas is not valid JSON: {cause}"), "open and save it in Obsidian")
        })?;
        for (key, start, written) in string_fields(json) {
            let Ok(Value::String(value)) = serde_json::from_str(written) else { continue };
            let links = match key {
                "file" | "background" => vec![Link::bare(&value)],
                "text" => markdown::links_in(&value),
                _ => continue,
            };
            let inner = &written[1..written.len() - 1];
            let offsets = escaped_offsets(inner, &value);
            canvas.links.extend(links.into_iter().map(|link| {
                let moved = |range: &std::ops::Range<usize>| {
                    start + 1 + offsets[range.start]..start + 1 + offsets[range.end]
                };
                Link {
                    range: moved(&link.range),
                    path_range: moved(&link.path_range),
                    quoting: Quoting::Double,
                    ..link
                }
            }));
            if key == "text" {
                canvas.text.extend([value.as_str(), "\n"]);
            }
        }
        Ok(canvas)
    }
}

/// Each `"key": "value"` of valid JSON: the key, and the value's offset and text with its quotes.
fn string_fields(json: &str) -> impl Iterator<Item = (&str, usize, &str)> {
    let mut cursor = 0;
    let mut previous: Option<std::ops::Range<usize>> = None;
    let strings = std::iter::from_fn(move || {
        let start = cursor + json[cursor..].find('"')?;
        let mut values =
            serde_json::Deserializer::from_str(&json[start..]).into_iter::<serde::de::IgnoredAny>();
        values.next()?.ok()?;
        cursor = start + values.byte_offset();
        Some(start..cursor)
    });
    strings.filter_map(move |string| {
        let key = previous.replace(string.clone()).filter(|key| json[key.end..string.start].trim() == ":")?;
        Some((&json[key.start + 1..key.end - 1], string.start, &json[string]))
    })
}

/// For each byte of `value` and its end, the offset in `written`, which spells it with escapes.
fn escaped_offsets(written: &str, value: &str) -> Vec<usize> {
    let mut offsets = Vec::with_capacity(value.len() + 1);
    let mut at = 0;
    for character in value.chars() {
        offsets.extend(std::iter::repeat_n(at, character.len_utf8()));
        at += match written.as_bytes()[at..] {
            [b'\\', b'u', ..] => 6 * character.len_utf16(),
            [b'\\', ..] => 2,
            _ => character.len_utf8(),
        };
    }
    offsets.push(at);
    offsets
}

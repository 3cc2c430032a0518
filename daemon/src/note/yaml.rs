//! YAML to JSON values, within limits, with template placeholders kept as they are written.

use std::cell::Cell;
use std::fmt;
use std::sync::LazyLock;

use regex::Regex;
use serde::de::{self, DeserializeSeed, Deserializer, VariantAccess, Visitor};
use serde_json::{Map, Value};
use spren_protocol::{Error, Result};

const MAX_BYTES: usize = 1 << 20;
const MAX_DEPTH: usize = 64;
/// What aliases may expand to, counting each value as `NODE_BYTES` plus its text.
const MAX_EXPANDED_BYTES: usize = 16 << 20;
const NODE_BYTES: usize = 64;

static PLACEHOLDER: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\{\{[^{}\n]*\}\}|<%[^\n]*?%>").expect("valid"));
/// Private-use characters, which YAML takes as plain text, stand around a placeholder's number.
const OPEN: char = '\u{f8f0}';
const CLOSE: char = '\u{f8f1}';

pub fn parse(yaml: &str) -> Result<Value> {
    if yaml.len() > MAX_BYTES {
        return Err(Error::limit("the YAML is over 1 MiB", "move long text into a note's body"));
    }
    // The scanner is quadratic in open brackets, and runs before any value is seen.
    if bracket_depth(yaml) > 2 * MAX_DEPTH {
        return Err(Error::limit(format!("the YAML nests deeper than {MAX_DEPTH} levels"), "flatten it"));
    }
    let mut placeholders = Vec::new();
    let masked = if yaml.contains("{{") || yaml.contains("<%") {
        PLACEHOLDER.replace_all(yaml, |found: &regex::Captures<'_>| {
            placeholders.push(found[0].to_owned());
            format!("{OPEN}{}{CLOSE}", placeholders.len() - 1)
        })
    } else {
        yaml.into()
    };
    let reader = Reader { room: &Cell::new(MAX_EXPANDED_BYTES), placeholders: &placeholders, depth: 0 };
    reader.deserialize(serde_yaml::Deserializer::from_str(&masked)).map_err(|cause| {
        Error::invalid(
            format!("invalid YAML: {cause}"),
            "correct it in an editor; a value with `: ` or `#` needs quotes",
        )
    })
}

pub fn has_placeholder(text: &str) -> bool {
    PLACEHOLDER.is_match(text)
}

/// `value` as YAML on one line, quoted only where it would otherwise be read as something else.
pub fn inline(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => scalar(text, false),
        _ => flow(value),
    }
}

/// Like [`inline`], for a place between brackets.
pub fn flow(value: &Value) -> String {
    match value {
        Value::String(text) => scalar(text, true),
        Value::Array(items) => format!("[{}]", items.iter().map(flow).collect::<Vec<_>>().join(", ")),
        Value::Object(fields) => {
            let fields = fields.iter().map(|(key, value)| format!("{}: {}", scalar(key, true), flow(value)));
            format!("{{{}}}", fields.collect::<Vec<_>>().join(", "))
        }
        _ => value.to_string(),
    }
}

pub fn quoted(text: &str) -> String {
    // JSON leaves these as they are, and YAML would refuse them or take them for line breaks.
    let special = |c: char| {
        c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}')
    };
    let escape = |c: char| if special(c) { format!("\\u{:04x}", c as u32) } else { c.to_string() };
    Value::from(text).to_string().chars().map(escape).collect()
}

fn scalar(text: &str, in_brackets: bool) -> String {
    let old_boolean = ["yes", "no", "on", "off"].contains(&text.to_ascii_lowercase().as_str());
    // Other YAML readers take `007` and `12:30` for numbers.
    let old_number = text.starts_with(|c: char| c.is_ascii_digit())
        && text.chars().all(|c| c.is_ascii_digit() || ":_".contains(c));
    let needs_quotes = old_boolean
        || old_number
        || has_placeholder(text)
        || (in_brackets && text.contains([',', '[', ']', '{', '}', ':', '?']))
        || text.contains(|c: char| c.is_control());
    let reads_back = || parse(&format!("key: {text}\n")).is_ok_and(|parsed| parsed["key"] == text);
    if !needs_quotes && reads_back() { text.to_owned() } else { quoted(text) }
}

fn bracket_depth(yaml: &str) -> usize {
    let depths = yaml.bytes().scan(0usize, |depth, byte| {
        match byte {
            b'[' | b'{' => *depth += 1,
            b']' | b'}' => *depth = depth.saturating_sub(1),
            _ => {}
        }
        Some(*depth)
    });
    depths.max().unwrap_or(0)
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    room: &'a Cell<usize>,
    placeholders: &'a [String],
    depth: usize,
}

impl Reader<'_> {
    fn spend<E: de::Error>(self, bytes: usize) -> Result<(), E> {
        let left =
            self.room.get().checked_sub(bytes).ok_or_else(|| E::custom("it expands to over 16 MiB"))?;
        self.room.set(left);
        Ok(())
    }

    fn inner<E: de::Error>(self) -> Result<Self, E> {
        if self.depth == MAX_DEPTH {
            return Err(E::custom(format!("it nests deeper than {MAX_DEPTH} levels")));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }

    fn unmask(self, text: &str) -> String {
        let mut parts = text.split(OPEN);
        let mut restored = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let known = part.split_once(CLOSE).and_then(|(number, rest)| {
                Some((self.placeholders.get(number.parse::<usize>().ok()?)?, rest))
            });
            match known {
                Some((placeholder, rest)) => restored.extend([placeholder, rest]),
                None => restored.push_str(&format!("{OPEN}{part}")),
            }
        }
        restored
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, input: D) -> Result<Value, D::Error> {
        self.spend(NODE_BYTES)?;
        input.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($method:ident($type:ty) => $convert:expr;)*) => {
        $(fn $method<E: de::Error>(self, value: $type) -> Result<Value, E> {
            Ok($convert(value))
        })*
    };
}

impl<'de> Visitor<'de> for Reader<'_> {
    type Value = Value;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a YAML value")
    }

    scalars! {
        visit_bool(bool) => Value::from;
        visit_i64(i64) => Value::from;
        visit_u64(u64) => Value::from;
        visit_f64(f64) => Value::from;
        visit_i128(i128) => |huge: i128| Value::from(huge.to_string());
        visit_u128(u128) => |huge: u128| Value::from(huge.to_string());
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E: de::Error>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Value, E> {
        let text = self.unmask(text);
        self.spend(text.len())?;
        Ok(text.into())
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let inner = self.inner()?;
        std::iter::from_fn(|| items.next_element_seed(inner).transpose()).collect()
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let inner = self.inner()?;
        let mut fields = Map::new();
        while let Some((key, value)) = entries.next_entry_seed(inner, inner)? {
            let key = key.as_str().map_or_else(|| key.to_string(), str::to_owned);
            if fields.contains_key(&key) {
                return Err(de::Error::custom(format!("the key `{key}` appears twice")));
            }
            fields.insert(key, value);
        }
        Ok(fields.into())
    }

    /// A `!tag` is dropped, and its value kept.
    fn visit_enum<A: de::EnumAccess<'de>>(self, tagged: A) -> Result<Value, A::Error> {
        tagged.variant::<de::IgnoredAny>()?.1.newtype_variant_seed(self.inner()?)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn placeholders_are_text() {
        let parsed = parse("a: {{date}}\nb: <% tp.date.now(\"Y: M\") %> x\n").unwrap();
        assert_eq!(parsed, json!({"a": "{{date}}", "b": "<% tp.date.now(\"Y: M\") %> x"}));
    }

    #[test]
    fn text_that_yaml_would_misread_is_quoted() {
        for text in
            ["Plan: two", "[[N]]", "#tag", "12", "007", "true", "no", "", " x", "a\nb: c", "- x", "\u{85}"]
        {
            let written = inline(&json!(text));
            assert!(written.starts_with('"'), "{written}");
            assert_eq!(parse(&format!("k: {written}")).unwrap()["k"], text);
        }
        assert_eq!(inline(&json!("2026-05-01")), "2026-05-01");
    }
}

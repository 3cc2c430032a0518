//! Reads a tool's arguments as their sender plainly meant them. Models fill every optional with
//! something empty, and some clients send every value as a string.

use serde_json::{Map, Value};
use spren_protocol::{Error, ErrorKind, Result};

/// What skills and clients add to every call, and no tool needs.
const IGNORED: [&str; 2] = ["vault", "wait_for_previous"];

/// `arguments` in the types of `schema`. A parameter that the tool does not have is refused, for
/// its text would be dropped without a word.
pub fn normalise(schema: &Map<String, Value>, arguments: Map<String, Value>) -> Result<Map<String, Value>> {
    let is_required = |name: &str| {
        schema.get("required").and_then(Value::as_array).is_some_and(|all| all.iter().any(|own| own == name))
    };
    let mut normal = Map::new();
    for (name, value) in arguments {
        let Some(parameter) = schema.get("properties").and_then(|all| all.get(&name)) else {
            if IGNORED.contains(&name.as_str()) || is_empty(&value) {
                continue;
            }
            let message = format!("wrong arguments: there is no parameter `{name}`");
            return Err(Error::new(ErrorKind::Usage, message, "see the tool's schema"));
        };
        let value = coerce(parameter, value);
        if is_required(&name) || !is_empty(&value) {
            normal.insert(name, value);
        }
    }
    Ok(normal)
}

/// A lone newline is not empty: it is how a caller asks for a section with nothing in it.
fn is_empty(value: &Value) -> bool {
    match value {
        Value::Null => true,
        Value::String(text) => text.trim_matches([' ', '\t']).is_empty(),
        Value::Array(items) => items.is_empty(),
        Value::Object(fields) => fields.is_empty(),
        Value::Bool(_) | Value::Number(_) => false,
    }
}

fn coerce(parameter: &Value, value: Value) -> Value {
    let kind = parameter["type"].as_str().unwrap_or_default();
    let value = match value {
        Value::String(text) if kind != "string" && !text.starts_with("[[") => {
            serde_json::from_str(&text).unwrap_or(Value::String(text))
        }
        other => other,
    };
    match (kind, value) {
        (_, value) if is_empty(&value) => value,
        ("integer", Value::Number(number)) => match number.as_f64() {
            Some(float) if number.is_f64() && float.fract() == 0.0 && float >= 0.0 => (float as u64).into(),
            _ => number.into(),
        },
        ("boolean", Value::String(word)) => {
            word.trim().to_lowercase().parse::<bool>().map_or(word.into(), Value::from)
        }
        ("boolean", Value::Number(number)) => (number.as_f64() != Some(0.0)).into(),
        ("string", Value::String(word)) if parameter.get("enum").is_some() => {
            word.trim().to_lowercase().replace(['-', ' '], "_").into()
        }
        ("string", scalar @ (Value::Number(_) | Value::Bool(_))) => scalar.to_string().into(),
        ("array", Value::Array(items)) => {
            items.into_iter().map(|item| coerce(&parameter["items"], item)).collect()
        }
        ("array", single) => vec![coerce(&parameter["items"], single)].into(),
        ("object", Value::Object(fields)) => {
            fields.into_iter().map(|(key, value)| (key, property(value))).collect()
        }
        (_, value) => value,
    }
}

/// A property whose text is a JSON list is that list. `[[Link]]` and `[[2026]]` stay text.
fn property(value: Value) -> Value {
    let list = value.as_str().map(str::trim).filter(|text| text.starts_with('[') && !text.starts_with("[["));
    list.and_then(|text| serde_json::from_str(text).ok()).unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn each_argument_is_read_as_it_was_meant() {
        let schema = json!({"required": ["text"], "properties": {
            "text": {"type": "string"}, "filter": {"type": "string"}, "limit": {"type": "integer"},
            "meta": {"type": "boolean"}, "action": {"type": "string", "enum": ["keep_theirs"]},
            "links": {"type": "array", "items": {"type": "string"}}, "set": {"type": "object"},
        }});
        let normal =
            |given: Value| normalise(schema.as_object().unwrap(), given.as_object().cloned().unwrap());
        for (given, meant) in [
            (
                json!({"text": "", "filter": " ", "limit": "", "meta": null, "links": "[]", "set": "{}"}),
                json!({"text": ""}),
            ),
            (json!({"vault": "~", "wait_for_previous": true, "other": ""}), json!({})),
            (
                json!({"text": 12345678, "limit": "5", "meta": "True"}),
                json!({"text": "12345678", "limit": 5, "meta": true}),
            ),
            (
                json!({"text": "[1]", "limit": 5.0, "meta": "false"}),
                json!({"text": "[1]", "limit": 5, "meta": false}),
            ),
            (
                json!({"links": "[\"a\", 2]", "action": "Keep-Theirs"}),
                json!({"links": ["a", "2"], "action": "keep_theirs"}),
            ),
            (json!({"links": "[[Kiln]]"}), json!({"links": ["[[Kiln]]"]})),
            (
                json!({"set": "{\"tags\": \"[\\\"a\\\"]\", \"up\": \"[[2026]]\", \"zip\": \"01234\"}"}),
                json!({"set": {"tags": ["a"], "up": "[[2026]]", "zip": "01234"}}),
            ),
        ] {
            assert_eq!(Value::from(normal(given).unwrap()), meant);
        }
        assert!(normal(json!({"txet": "lost"})).is_err());
    }
}

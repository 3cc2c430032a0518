//! The text of a new note, from the user's template or a system's.

use serde_json::Value;
use spren_protocol::Result;

use super::Systems;
use crate::note::{Properties, lines, properties, property_edit, section};
use crate::vault::Draft;

const USER_TEMPLATES: &str = ".spren/templates";

/// What goes into a template's placeholders.
#[derive(Default)]
pub struct Filling<'a> {
    pub title: &'a str,
    pub project: &'a str,
    pub body: &'a str,
    /// Whole wikilinks.
    pub links: &'a [String],
}

/// The text of a new note of this type, from the user's template if there is one.
pub fn render(draft: &mut Draft<'_>, systems: Systems, kind: &str, filling: &Filling<'_>) -> Result<String> {
    let own = draft
        .text(&format!("{}/{kind}.md", draft.settings.templates.as_deref().unwrap_or(USER_TEMPLATES)))?;
    let is_usual = own.is_none();
    let template = own
        .or_else(|| systems.iter().find_map(|system| system.template(kind)).map(str::to_owned))
        .unwrap_or_default();
    let links = filling.links.iter().map(|link| format!("- {link}")).collect::<Vec<_>>().join("\n");
    let date = draft.today().to_string();
    let time = draft.now.strftime("%H:%M").to_string();
    let values = [
        ("title", filling.title),
        ("project", filling.project),
        ("date", &date),
        ("time", &time),
        ("body", filling.body.trim()),
        ("links", &links),
    ];

    let body = properties::body(&template);
    let mut text = template[..template.len() - body.len()].to_owned();
    // Properties are filled as values, so that a title with a colon in it stays a title.
    for (key, value) in Properties::of(&template).0 {
        text = property_edit::set(&text, &key, &fill_value(&value, &values))?;
    }
    for line in body.lines() {
        let filled = fill(line, &values);
        if !filled.is_empty() || line.is_empty() {
            text.extend([filled.as_str(), "\n"]);
        }
    }
    for (_, unplaced) in values[4..].iter().filter(|(name, _)| !body.contains(&format!("{{{{{name}}}}}"))) {
        text = section::append(&text, 0..text.len(), unplaced);
    }
    if is_usual {
        text = systems.iter().try_fold(text, |text, system| system.adapt(draft, text, filling.title))?;
    }
    Ok(text)
}

/// Replaces each known `{{name}}` once, so that a value which looks like a placeholder stays.
pub fn fill(template: &str, values: &[(&str, &str)]) -> String {
    let found = values.iter().flat_map(|(name, value)| {
        let placeholder = format!("{{{{{name}}}}}");
        template
            .match_indices(&placeholder)
            .map(|(at, found)| (at..at + found.len(), (*value).to_owned()))
            .collect::<Vec<_>>()
    });
    lines::splice(template, found.collect())
}

fn fill_value(value: &Value, values: &[(&str, &str)]) -> Value {
    match value {
        Value::String(text) => fill(text, values).into(),
        Value::Array(items) => items.iter().map(|item| fill_value(item, values)).collect(),
        other => other.clone(),
    }
}

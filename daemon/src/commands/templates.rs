//! The text of a new note, from the user's template or a system's.

use serde_json::Value;
use spren_protocol::Result;

use super::Systems;
use crate::note::{Note, Properties, lines, properties, property_edit, section};
use crate::vault::{Draft, View};

const USER_TEMPLATES: &str = ".spren/templates";

/// What goes into a template's placeholders.
#[derive(Default)]
pub struct Filling<'a> {
    pub title: &'a str,
    pub project: &'a str,
    pub body: &'a str,
    /// Whole wikilinks.
    pub links: &'a [String],
    /// Whether it is to be filled in by hand, and so keeps the headings that have nothing under them.
    pub is_skeleton: bool,
}

/// The text of a new note of this type, from the user's template if there is one.
pub fn render(draft: &mut Draft<'_>, systems: Systems, kind: &str, filling: &Filling<'_>) -> Result<String> {
    let own = users_own(draft, kind)?;
    let is_usual = own.is_none();
    let template =
        own.or_else(|| draft.settings.conventions.template(kind).map(str::to_owned)).unwrap_or_default();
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
        if !filling.is_skeleton {
            text = without_empty_sections(&text);
        }
        text = systems.iter().try_fold(text, |text, system| system.adapt(draft, text, filling.title))?;
    }
    Ok(text)
}

pub fn users_own(draft: &mut Draft<'_>, kind: &str) -> Result<Option<String>> {
    draft.text(&format!("{}/{kind}.md", draft.settings.templates.as_deref().unwrap_or(USER_TEMPLATES)))
}

fn without_empty_sections(text: &str) -> String {
    let note = Note::parse(text);
    let empty = note
        .sections(text)
        .filter(|section| section.heading.level == 2 && text[section.content.clone()].trim().is_empty());
    lines::splice(text, empty.map(|section| (section.range(), String::new())).collect()).trim_end().to_owned()
        + "\n"
}

/// The headings of the built-in template for the type of the note `text`.
fn usual_headings(view: &View<'_>, text: &str) -> Vec<&'static str> {
    let conventions = &view.settings.conventions;
    let properties = Properties::of(text);
    let template = conventions.type_keys.iter().find_map(|key| conventions.template(&properties.text(key)?));
    template.unwrap_or_default().lines().filter_map(|line| line.strip_prefix("## ")).collect()
}

/// Whether `name` is a section of the note's type that it has had no use for yet.
pub fn lacks_usual_section(view: &View<'_>, text: &str, name: &str) -> bool {
    let title = name.strip_prefix("## ").unwrap_or(name);
    usual_headings(view, text).iter().any(|usual| section::is_same_heading(usual, title))
        && Note::parse(text).sections_called(text, name).is_empty()
}

/// `text` with such a section, in its template's order.
pub fn with_usual_section(view: &View<'_>, text: &str, name: &str) -> Result<String> {
    if lacks_usual_section(view, text, name) { with_section(view, text, name) } else { Ok(text.to_owned()) }
}

/// `text` with a section of any name: where its template has it, or else above the list of related notes.
pub fn with_section(view: &View<'_>, text: &str, name: &str) -> Result<String> {
    let note = Note::parse(text);
    if !note.sections_called(text, name).is_empty() {
        return Ok(text.to_owned());
    }
    let title = name.strip_prefix("## ").unwrap_or(name);
    let usual = usual_headings(view, text);
    let own = usual.iter().position(|usual| section::is_same_heading(usual, title));
    let first_below =
        own.or_else(|| usual.iter().position(|usual| usual.starts_with("Related"))).unwrap_or(usual.len());
    let title = own.map_or(title, |nth| usual[nth]);
    match note.sections(text).find(|section| {
        section.heading.level == 2 && usual[first_below..].contains(&section.heading.text.as_str())
    }) {
        Some(below) => Ok(lines::insert(text, below.heading.range.start, &format!("## {title}\n\n"))),
        None => section::ensure(text, title),
    }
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

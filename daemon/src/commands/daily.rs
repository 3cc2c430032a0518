//! Beginning a daily note as its owner's Obsidian would have.

use std::sync::LazyLock;

use jiff::civil::Date;
use regex::{Captures, Regex};
use spren_protocol::Result;

use super::Systems;
use super::templates::{self, Filling};
use crate::note::moment;
use crate::store::paths;
use crate::vault::{Draft, with_extension};

/// The path of the note for `day`, which is begun if need be.
pub fn for_writing(draft: &mut Draft<'_>, systems: Systems, day: Date) -> Result<String> {
    let path = draft.daily_note(day);
    if !draft.exists(&path)? {
        let text = match owners_opening(draft, &path, day)? {
            Some(text) => text,
            None => templates::render(
                draft,
                systems,
                "log",
                &Filling { title: &day.to_string(), ..Filling::default() },
            )?,
        };
        draft.write_note(&path, &text)?;
    }
    Ok(path)
}

/// What the note begins as, unless that is spren's template. Obsidian applies its own only to a note that it makes.
pub fn owners_opening(draft: &mut Draft<'_>, path: &str, day: Date) -> Result<Option<String>> {
    if templates::users_own(draft, "log")?.is_some() {
        return Ok(None);
    }
    let daily = draft.settings.habits.daily.as_ref();
    let template = daily.and_then(|own| own.template.as_deref()).map(with_extension);
    let found = template.and_then(|name| Some(draft.resolve(&name, "")?.path.to_owned()));
    match found.map(|template| draft.text(&template)).transpose()?.flatten() {
        Some(template) => Ok(Some(filled(draft, &template, paths::stem(path), day))),
        None => Ok(draft.is_guest().then(String::new)),
    }
}

fn filled(draft: &Draft<'_>, template: &str, title: &str, day: Date) -> String {
    static PLACEHOLDER: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"\{\{ *(date|time|title|yesterday|tomorrow) *(?::([^{}]+))?\}\}").expect("valid")
    });
    let of_names = draft.settings.habits.daily.as_ref().map_or("YYYY-MM-DD", |own| paths::name(&own.format));
    let value = |found: &Captures<'_>| {
        let (day, usual) = match &found[1] {
            "title" => return title.to_owned(),
            "time" => (day, "HH:mm"),
            "yesterday" => (day.yesterday().unwrap_or(day), of_names),
            "tomorrow" => (day.tomorrow().unwrap_or(day), of_names),
            _ => (day, "YYYY-MM-DD"),
        };
        moment::format(
            found.get(2).map_or(usual, |format| format.as_str().trim()),
            day.to_datetime(draft.now.time()),
        )
    };
    PLACEHOLDER.replace_all(template, value).into_owned()
}

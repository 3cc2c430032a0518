//! `new`: a note of a type, in its folder, from its template.

use jiff::civil::Date;
use serde_json::Value;
use spren_protocol::command::{Layout, New, NoteType};
use spren_protocol::reply::Similar;
use spren_protocol::{Error, Result};

use super::{relocate, require_text, second_brain, working_memory};
use crate::index::Document;
use crate::note::section::loosely;
use crate::note::{Note, Properties, dates, encoding, lines, one_line, properties, property_edit, section};
use crate::recall::question::content_stems;
use crate::store::paths;
use crate::vault::coverage::Part;
use crate::vault::{Draft, bare_target};

const USER_TEMPLATES: &str = ".spren/templates";
const TEMPLATES: [(&str, &str); 10] = [
    ("project", include_str!("templates/project.md")),
    ("idea", include_str!("templates/idea.md")),
    ("person", include_str!("templates/person.md")),
    ("learning", include_str!("templates/learning.md")),
    ("log", include_str!("templates/log.md")),
    ("session", include_str!("templates/session.md")),
    ("entity", include_str!("templates/entity.md")),
    ("topic", include_str!("templates/topic.md")),
    ("project-index", include_str!("templates/project-index.md")),
    ("tasks-inbox", include_str!("templates/tasks-inbox.md")),
];

/// What goes into a template's placeholders.
#[derive(Default)]
pub struct Filling<'a> {
    pub title: &'a str,
    pub project: &'a str,
    pub body: &'a str,
    /// Whole wikilinks.
    pub links: &'a [String],
}

pub fn new(draft: &mut Draft<'_>, new: &New) -> Result<()> {
    let title = match new.kind {
        NoteType::Log => day(draft, &new.title).unwrap_or(draft.today()).to_string(),
        _ => one_line(require_text("title", &new.title)?),
    };
    let project =
        if new.global || new.kind == NoteType::Topic { working_memory::GLOBAL } else { &draft.asker.project };
    let path = draft.respell(&path_for(new.kind, &title, project, draft.today()));
    let kind = format!("{:?}", new.kind).to_lowercase();
    let stub =
        draft.recognise(&title).filter(|known| draft.graph.get(known).is_some_and(second_brain::is_stub));
    if paths::slug(&title).is_empty() && paths::stem(&path).trim_end_matches('-') != paths::safe_name(&title)
    {
        return Err(Error::invalid(
            format!("`{title}` gives no file name"),
            "put a letter or digit in the title",
        ));
    }
    if new.kind == NoteType::Log && draft.exists(&path)? {
        return add_to_log(draft, new, &path);
    }
    if stub.as_ref() != Some(&path) {
        draft.require_absent(&path)?;
    }
    if !matches!(new.kind, NoteType::Log | NoteType::Session) {
        let similar = near_duplicates(draft, &title)
            .filter(|similar| stub.as_ref() != Some(&similar.path))
            .take(3)
            .collect::<Vec<_>>();
        draft.reply.similar.extend(similar);
    }
    let links = links_to(draft, &new.links, &path);
    let body = encoding::tidy(new.body.as_deref().unwrap_or_default());
    let mut text = render(draft, &kind, &Filling { title: &title, project, body: &body, links: &links })?;
    if let Some(stub) = stub {
        if stub != path {
            relocate::keep_labels(draft, &stub)?;
            relocate::relocate(draft, &stub, &path, None)?;
        }
        text = with_text_of(&text, &draft.note(&path)?);
    }
    draft.author(&path, &text)?;
    draft.mark_known(&path, Part::Whole);
    if matches!(new.kind, NoteType::Entity | NoteType::Session) && project != working_memory::GLOBAL {
        working_memory::list_in_index(draft, project, (new.kind == NoteType::Entity).then_some(&path))?;
    }
    draft.describe(format!("create {path}"), &path);
    Ok(())
}

/// A day has one log, which other commands also begin.
fn add_to_log(draft: &mut Draft<'_>, new: &New, path: &str) -> Result<()> {
    let links = links_to(draft, &new.links, path).into_iter().map(|link| ("Related", format!("- {link}")));
    let mut additions = new.body.iter().map(|body| ("Notes", encoding::tidy(body))).chain(links);
    draft.describe(format!("add to {path}"), path);
    draft.reword(path, |text| {
        additions.try_fold(text.to_owned(), |text, (heading, addition)| {
            if text.contains(&format!("\n{}\n", addition.trim())) {
                Ok(text)
            } else {
                section::append_creating(&text, heading, &addition)
            }
        })
    })
}

pub fn path_for(kind: NoteType, title: &str, project: &str, today: Date) -> String {
    let (slug, name) = (paths::slug(title), paths::safe_name(title));
    let home = working_memory::project_folder(project);
    match kind {
        NoteType::Project => format!("Work/Projects/{slug}.md"),
        NoteType::Idea => format!("Work/Ideas/{slug}.md"),
        NoteType::Person => format!("People/{slug}.md"),
        NoteType::Learning => format!("Notes/Learnings/{slug}.md"),
        NoteType::Log => format!("Log/Daily/{name}.md"),
        NoteType::Session => format!("{home}/sessions/{today}-{slug}.md"),
        NoteType::Entity => format!("{home}/entities/{name}.md"),
        NoteType::Topic => format!("{home}/topics/{name}.md"),
    }
}

/// A date as a person gives it on the command line.
pub fn day(draft: &Draft<'_>, text: &str) -> Result<Date> {
    let today = draft.today();
    match text.trim().to_lowercase().as_str() {
        "today" => Ok(today),
        "tomorrow" => today.tomorrow().map_err(Error::internal),
        "yesterday" => today.yesterday().map_err(Error::internal),
        _ => dates::parse(text).map(|moment| moment.date),
    }
}

/// A wikilink from `source` for each of `names`, whether or not it names a note yet.
pub fn links_to(draft: &mut Draft<'_>, names: &[String], source: &str) -> Vec<String> {
    let link = |name: &String| match draft.recognise(name) {
        Some(path) => draft.link_to(&path, source, Some(paths::stem(bare_target(name)))),
        None => format!("[[{}]]", one_line(bare_target(name))),
    };
    names.iter().map(link).collect()
}

/// The text of a new note of this type, from the user's template if there is one.
pub fn render(draft: &mut Draft<'_>, kind: &str, filling: &Filling<'_>) -> Result<String> {
    let own = draft
        .text(&format!("{}/{kind}.md", draft.settings.templates.as_deref().unwrap_or(USER_TEMPLATES)))?;
    let is_usual = own.is_none();
    let template = own
        .or_else(|| TEMPLATES.iter().find(|(name, _)| *name == kind).map(|(_, text)| (*text).to_owned()))
        .unwrap_or_default();
    let links = filling.links.iter().map(|link| format!("- {link}")).collect::<Vec<_>>().join("\n");
    let (date, time) = (draft.today().to_string(), draft.now.strftime("%H:%M").to_string());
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
    if is_usual && draft.settings.layout == Layout::SecondBrain {
        text = second_brain::Dialect::of(draft).adapt(&text, filling.title)?;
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

/// `text` followed by what a stub says below its title.
fn with_text_of(text: &str, stub: &str) -> String {
    let note = Note::parse(stub);
    let start = note
        .headings
        .first()
        .filter(|title| stub[note.body_start..title.range.start].trim().is_empty())
        .map_or(note.body_start, |title| title.range.end);
    section::append(text, 0..text.len(), &stub[start..])
}

fn near_duplicates<'a>(draft: &Draft<'a>, title: &str) -> impl Iterator<Item = Similar> + use<'a> {
    let (letters, stems) = (loosely(title), content_stems(title));
    let resembles = move |name: &str| {
        let own = loosely(name);
        let is_misspelt =
            own.len().abs_diff(letters.len()) <= 3 && strsim::normalized_levenshtein(&own, &letters) >= 0.85;
        let shares_words = || {
            let own = content_stems(name);
            !stems.is_empty() && own.intersection(&stems).count() * 3 >= own.union(&stems).count() * 2
        };
        is_misspelt || shares_words()
    };
    let is_lasting =
        |note: &&Document| !note.is_kind("session") && !note.is_kind("log") && !note.is_kind("project-index");
    let notes = draft.graph.notes().filter(is_lasting).filter(move |note| note.names().any(&resembles));
    notes.map(|note| Similar { path: note.path.to_string(), line: 1, text: note.title.to_string() })
}

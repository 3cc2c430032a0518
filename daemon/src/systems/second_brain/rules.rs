//! The second brain's hard rules, applied to every note that an operation words.
//!
//! A new note gets properties and a link, a missing target gets a stub, and `connected` follows
//! the body. A note that was there before is never refused for what its owner left out.

use std::collections::{BTreeSet, HashSet};

use serde_json::Value;
use spren_protocol::{Error, Result};

use super::{Dialect, INBOX_FOLDER};
use crate::commands::mentions::Mentions;
use crate::commands::tasks;
use crate::index::Format;
use crate::note::encoding::Decoded;
use crate::note::link::{self, Style};
use crate::note::{Link, Note, Properties, dates, fold, lines, property_edit, section};
use crate::store::paths;
use crate::vault::{Draft, View, with_extension};

const MEMORY_FILES: [&str; 2] = ["hot-memory", "system-state"];

pub fn enforce(draft: &mut Draft<'_>) -> Result<()> {
    for path in draft.moved.keys().filter(|path| draft.graph.id(path).is_none()) {
        refuse_own_file(path, &Properties::default())?;
    }
    let mut done = BTreeSet::new();
    // Stubs and logs that this makes are held to the rules in their turn.
    while let Some(path) =
        draft.written_notes.iter().find(|path| !done.contains(*path) && !paths::is_hidden(path)).cloned()
    {
        enforce_on(draft, &path).map_err(|error| error.about(&path))?;
        done.insert(path);
    }
    Ok(())
}

fn enforce_on(draft: &mut Draft<'_>, path: &str) -> Result<()> {
    let origin = draft.place(draft.moved.get(path).map_or(path, String::as_str));
    let before = draft.original(&origin)?.map(|bytes| Note::parse(&Decoded::new(bytes).text));
    let mut text = draft.note(path)?;
    let had_a_link = before.as_ref().is_none_or(|before| before.body_links().next().is_some());
    if before.is_none() {
        refuse_own_file(path, &Properties::of(&text))?;
        text = with_required_properties(draft, path, &text, &draft.today().to_string())?;
        if Properties::of(&text).get("status").is_none() {
            text = property_edit::set(&text, "status", &"active".into())?;
        }
        text = with_connections_in_body(&text)?;
    }
    if had_a_link && !Note::parse(&text).body_links().any(|link| !link.path().is_empty()) {
        text = with_a_link(draft, path, &text)?;
    }
    let old_targets: HashSet<&str> =
        before.iter().flat_map(|before| before.body_links()).map(Link::path).collect();
    text = with_stubs(draft, path, &text, &old_targets)?;
    let properties = Properties::of(&text);
    if properties.get("connected").is_some() || properties.get("node_type").is_some() {
        // An entry that the body never had is its owner's, and stays.
        let was_linked: HashSet<String> =
            old_targets.iter().map(|target| destination(draft, target, path)).collect();
        text = mirrored(draft, path, &text, |entry| before.is_some() && !was_linked.contains(entry))
            .unwrap_or(text);
    }
    draft.set_text(path, &text)
}

fn refuse_own_file(path: &str, properties: &Properties) -> Result<()> {
    let name = fold(paths::stem(path));
    let kind = properties.text("node_type").map(|kind| fold(&kind)).unwrap_or_default();
    let is_protocol = kind == "protocol"
        || ["check-in", "checkin", "entity", "linking"]
            .iter()
            .any(|known| name == format!("{known}-protocol"));
    if is_protocol
        || MEMORY_FILES.contains(&name.as_str())
        || MEMORY_FILES.contains(&kind.as_str())
        || kind == "sync-buffer"
    {
        return Err(Error::refused(
            "protocol and memory files do not belong in a content folder",
            "write it under .second-brain/, or use `spren protocol add`",
        ));
    }
    Ok(())
}

pub fn with_required_properties(draft: &View<'_>, path: &str, text: &str, created: &str) -> Result<String> {
    let own = Properties::of(text);
    let is_daily = draft.settings.day_of(path).is_some() || path == super::todays_log(draft);
    let kind = match if is_daily { "log" } else { super::type_in(path) } {
        "log" if Dialect::of(draft).is_skill => "log-entry",
        kind => kind,
    };
    let required =
        [("node_type", own.text("type").unwrap_or(kind.to_owned())), ("created", created.to_owned())];
    let mut missing = required.into_iter().filter(|(key, _)| own.text(key).is_none());
    missing.try_fold(text.to_owned(), |text, (key, value)| property_edit::set(&text, key, &value.into()))
}

/// Links that a note has only in `connected` go into its body too, rather than being dropped.
pub fn with_connections_in_body(text: &str) -> Result<String> {
    let note = Note::parse_with_paths(text, super::CONVENTIONS.keys.paths);
    let in_body: HashSet<String> = note.body_links().map(|link| fold(paths::stem(link.path()))).collect();
    let lone = connections(&note).filter(|link| !in_body.contains(&fold(paths::stem(link.path()))));
    let lines: Vec<String> = lone.map(|link| format!("- [[{}]]", paths::without_md(link.path()))).collect();
    if lines.is_empty() {
        Ok(text.to_owned())
    } else {
        section::append_creating(text, "Related", &lines.join("\n"))
    }
}

/// Links a note to what it names, or failing that to the day on which it was written.
fn with_a_link(draft: &mut Draft<'_>, path: &str, text: &str) -> Result<String> {
    let subjects = draft.graph.notes().filter(|note| {
        !note.archived
            && *note.path != *path
            && ["project", "idea", "person", "learning"].iter().any(|kind| note.is_kind(kind))
    });
    let mut named: Vec<String> =
        Mentions::of(subjects.flat_map(|note| note.names().map(|name| (name, note.path.to_string()))))
            .within(crate::note::properties::body(text));
    if named.is_empty() {
        let log = super::todays_log(draft);
        let written_now =
            draft.written_notes.iter().find(|other| *other != path && !paths::is_hidden(other)).cloned();
        named.push(if log == path {
            written_now.unwrap_or_else(|| tasks::inbox(draft))
        } else {
            super::log_for_writing(draft)?
        });
    }
    let links: Vec<String> =
        named.iter().take(3).map(|target| format!("- {}", draft.link_to(target, path, None))).collect();
    section::append_creating(text, "Related", &links.join("\n"))
}

/// Makes each newly written link lead somewhere: to the note that goes by that name, or to a stub.
fn with_stubs(draft: &mut Draft<'_>, path: &str, text: &str, old_targets: &HashSet<&str>) -> Result<String> {
    let mut changes = Vec::new();
    for link in Note::parse(text).body_links().filter(|link| !old_targets.contains(link.path())) {
        let target = link.path();
        if draft.resolve(target, path).is_some() || paths::names_attachment(target) {
            continue;
        }
        match draft.recognise(target).filter(|known| !paths::is_hidden(known)) {
            Some(known) => changes.extend(
                [(link.path_range.clone(), link.spell(paths::without_md(&known), ""))]
                    .into_iter()
                    .chain(link.pinned_label(text)),
            ),
            None => create_stub(draft, target, path)?,
        }
    }
    Ok(lines::splice(text, changes))
}

fn create_stub(draft: &mut Draft<'_>, target: &str, source: &str) -> Result<()> {
    let place = match target {
        _ if target.starts_with('.') => {
            crate::index::resolve::walk(paths::folder(source), target).unwrap_or_else(|| target.to_owned())
        }
        _ if target.contains('/') => target.trim_start_matches('/').to_owned(),
        _ => {
            let daily = dates::iso(target)
                .map(|day| draft.daily_note(day))
                .filter(|path| paths::stem(path) == target);
            daily.unwrap_or_else(|| paths::join(INBOX_FOLDER, target))
        }
    };
    let path = draft.respell(&with_extension(&draft.vault_path(&place)?));
    let kind = super::type_in(&path);
    let title = paths::stem(&path);
    let origin = draft.link_to(source, &path, None);
    let text = format!(
        "---\nnode_type: {kind}\nstatus: stub\ncreated: {}\n---\n# {title}\n\n- First mentioned in {origin}\n",
        draft.today()
    );
    // The note exists but is not indexed, as in an ignored folder.
    if draft.exists(&path)? { Ok(()) } else { draft.write_note(&path, &text) }
}

fn connections(note: &Note) -> impl Iterator<Item = &Link> {
    note.links
        .iter()
        .filter(|link| link.property.as_ref().is_some_and(|key| key.eq_ignore_ascii_case("connected")))
}

/// The path that a link leads to, or where a note would have to be for it to lead anywhere.
fn destination(draft: &View<'_>, target: &str, source: &str) -> String {
    draft.resolve(target, source).map_or_else(|| with_extension(target), |found| found.path.to_owned())
}

/// `text` with `connected` naming the notes that its body links to, and the others that `keep` accepts.
pub fn mirrored(draft: &View<'_>, path: &str, text: &str, keep: impl Fn(&str) -> bool) -> Result<String> {
    let note = Note::parse_with_paths(text, super::CONVENTIONS.keys.paths);
    let is_note = |link: &&Link| {
        draft
            .resolve(link.path(), path)
            .map_or(!paths::names_attachment(link.path()), |found| Format::of(found.path) == Format::Markdown)
    };
    let linked: indexmap::IndexSet<String> = note
        .body_links()
        .filter(is_note)
        .map(|link| destination(draft, link.path(), path))
        .filter(|other| other != path)
        .collect();
    let entry_path = |entry: &Value| {
        link::whole_value(entry.as_str()?, true).map(|link| destination(draft, link.path(), path))
    };
    let old = note.properties.list("connected");
    let mut entries: Vec<Value> = old
        .iter()
        .filter(|entry| entry_path(entry).is_none_or(|own| linked.contains(&own) || keep(&own)))
        .cloned()
        .collect();
    let listed: HashSet<String> = entries.iter().filter_map(entry_path).collect();
    let mut missing = linked.iter().filter(|other| !listed.contains(*other)).peekable();
    if missing.peek().is_some() {
        let own_style = connections(&note)
            .next()
            .map(|link| Dialect { is_skill: link.style == Style::Bare, ..Dialect::default() });
        let dialect = own_style.unwrap_or_else(|| Dialect::of(draft));
        entries.extend(missing.map(|other| dialect.connection(other)));
    }
    if entries == old { Ok(text.to_owned()) } else { property_edit::set(text, "connected", &entries.into()) }
}

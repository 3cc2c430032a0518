//! `new`: a note of a type, in its folder, from its template.

use jiff::civil::Date;
use spren_protocol::command::{New, NoteType};
use spren_protocol::reply::Similar;
use spren_protocol::{Error, Result};

use super::templates::{self, Filling};
use super::{Systems, relocate, require_text};
use crate::index::{Document, GLOBAL};
use crate::note::section::loosely;
use crate::note::{Note, dates, encoding, one_line, section};
use crate::recall::question::content_stems;
use crate::store::paths;
use crate::vault::coverage::Part;
use crate::vault::{Draft, bare_target};

pub fn new(draft: &mut Draft<'_>, systems: Systems, new: &New) -> Result<()> {
    let title = match new.kind {
        NoteType::Log => day(draft, &new.title).unwrap_or(draft.today()).to_string(),
        _ => one_line(require_text("title", &new.title)?),
    };
    let project = if new.global || new.kind == NoteType::Topic { GLOBAL } else { &draft.requester.project };
    let kind = format!("{:?}", new.kind).to_lowercase();
    let path = systems.iter().find_map(|system| system.path_for_new(draft, new.kind, &title, project));
    let path = draft.respell(&path.ok_or_else(|| Error::internal(format!("no system has the type {kind}")))?);
    let is_stub = |note: &Document| note.status.as_deref() == Some("stub");
    let stub = draft.recognise(&title).filter(|known| draft.graph.get(known).is_some_and(is_stub));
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
    let mut text = templates::render(
        draft,
        systems,
        &kind,
        &Filling { title: &title, project, body: &body, links: &links },
    )?;
    if let Some(stub) = stub {
        if stub != path {
            relocate::keep_labels(draft, &stub)?;
            relocate::relocate(draft, &stub, &path, None)?;
        }
        text = with_text_of(&text, &draft.note(&path)?);
    }
    draft.write_note(&path, &text)?;
    draft.mark_known(&path, Part::Whole);
    systems.iter().try_for_each(|system| system.after_new(draft, new.kind, project, &path))?;
    draft.describe(format!("create {path}"), &path);
    Ok(())
}

/// A day has one log, which other commands also begin.
fn add_to_log(draft: &mut Draft<'_>, new: &New, path: &str) -> Result<()> {
    let links = links_to(draft, &new.links, path).into_iter().map(|link| ("Related", format!("- {link}")));
    let mut additions = new.body.iter().map(|body| ("Notes", encoding::tidy(body))).chain(links);
    draft.describe(format!("add to {path}"), path);
    draft.edit_note(path, |text| {
        additions.try_fold(text.to_owned(), |text, (heading, addition)| {
            if text.contains(&format!("\n{}\n", addition.trim())) {
                Ok(text)
            } else {
                section::append_creating(&text, heading, &addition)
            }
        })
    })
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
    let letters = loosely(title);
    let stems = content_stems(title);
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

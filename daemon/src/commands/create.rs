//! `new`: a note of a type, in its folder, from its template.

use jiff::civil::Date;
use spren_protocol::command::{New, NoteType};
use spren_protocol::reply::Similar;
use spren_protocol::{Error, Result};

use super::templates::{self, Filling};
use super::{Systems, daily, relocate, require_text};
use crate::index::{Document, GLOBAL};
use crate::note::section::loosely;
use crate::note::{Note, dates, encoding, one_line, section};
use crate::recall::question::content_stems;
use crate::store::paths;
use crate::vault::coverage::Part;
use crate::vault::{Draft, View, bare_target};

pub fn new(draft: &mut Draft<'_>, systems: Systems, new: &New) -> Result<()> {
    let log_day = (new.kind == NoteType::Log).then(|| day(draft, &new.title).unwrap_or(draft.today()));
    let title = match log_day {
        Some(day) => day.to_string(),
        None => one_line(require_text("title", &new.title)?),
    };
    let project = if new.global || new.kind == NoteType::Topic { GLOBAL } else { &draft.requester.project };
    let kind = format!("{:?}", new.kind).to_lowercase();
    let path = match log_day {
        Some(day) => draft.daily_note(day),
        None => path_for(draft, systems, new.kind, &title, project)?,
    };
    if let Some(day) = log_day
        && (draft.exists(&path)? || daily::owners_opening(draft, &path, day)?.is_some())
    {
        daily::for_writing(draft, systems, day)?;
        return add_to_log(draft, new, &path);
    }
    let is_stub = |note: &Document| note.status.as_deref() == Some("stub");
    let stub = draft.recognise(&title).filter(|known| draft.graph.get(known).is_some_and(is_stub));
    if paths::slug(&title).is_empty() && paths::stem(&path).trim_end_matches('-') != paths::safe_name(&title)
    {
        return Err(Error::invalid(
            format!("`{title}` gives no file name"),
            "put a letter or digit in the title",
        ));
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
        &Filling { title: &title, project, body: &body, links: &links, is_skeleton: body.trim().is_empty() },
    )?;
    if let Some(stub) = stub {
        if stub != path {
            relocate::keep_labels(draft, &stub)?;
            relocate::relocate(draft, &stub, &path, None)?;
        }
        text = with_text_of(&text, &draft.note(&path)?);
    }
    draft.write_note(&path, &text)?;
    draft.entitle(&path, &title);
    draft.mark_known(&path, Part::Whole);
    systems.iter().try_for_each(|system| system.after_new(draft, new.kind, project, &path))?;
    draft.describe(format!("create {path}"), &path);
    Ok(())
}

fn path_for(view: &View<'_>, systems: Systems, kind: NoteType, title: &str, project: &str) -> Result<String> {
    let name = format!("{kind:?}").to_lowercase();
    let usual = systems.iter().find_map(|system| system.path_for_new(view, kind, title, project));
    let usual = usual.ok_or_else(|| Error::internal(format!("no system has the type {name}")))?;
    let file =
        if kind == NoteType::Session { paths::stem(&usual).to_owned() } else { paths::safe_name(title) };
    Ok(view.place_for(&usual, &name, &file))
}

/// A day has one log, which other commands also begin.
fn add_to_log(draft: &mut Draft<'_>, new: &New, path: &str) -> Result<()> {
    let links = links_to(draft, &new.links, path).into_iter().map(|link| ("Related", format!("- {link}")));
    let mut additions = new.body.iter().map(|body| ("Notes", encoding::tidy(body))).chain(links);
    draft.describe(format!("add to {path}"), path);
    let view = (**draft).clone();
    draft.edit_note(path, |text| {
        additions.try_fold(text.to_owned(), |text, (heading, addition)| {
            if text.contains(&format!("\n{}\n", addition.trim())) {
                Ok(text)
            } else {
                section::append_creating(
                    &templates::with_usual_section(&view, &text, heading)?,
                    heading,
                    &addition,
                )
            }
        })
    })
}

/// A date as a person gives it on the command line.
pub fn day(view: &View<'_>, text: &str) -> Result<Date> {
    view.day_called(text).map_or_else(|| dates::parse(text).map(|moment| moment.date), Ok)
}

/// A link from `source` for each of `names`, whether or not it names a note yet.
pub fn links_to(draft: &Draft<'_>, names: &[String], source: &str) -> Vec<String> {
    let link = |name: &String| match draft.recognise(name) {
        Some(path) => draft.link_to(&path, source, Some(paths::stem(bare_target(name)))),
        None => draft.link_to_name(&one_line(bare_target(name))),
    };
    let is_elsewhere = |name: &&String| match draft.recognise(name) {
        Some(path) => path != source,
        None => paths::slug(bare_target(name)) != paths::slug(paths::stem(source)),
    };
    names.iter().filter(is_elsewhere).map(link).collect()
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
        |note: &&Document| !note.is_kind("session") && !note.is_daily() && !note.is_kind("project-index");
    let notes = draft.graph.notes().filter(is_lasting).filter(move |note| note.names().any(&resembles));
    notes.map(|note| Similar { path: note.path.to_string(), line: 1, text: note.title.to_string() })
}

//! `read`.

use std::ops::Range;

use spren_protocol::command::Read;
use spren_protocol::reply::{Heading, Link, NoteView, Source};
use spren_protocol::{Error, Result};

use super::{Call, Occasion, templates};
use crate::index::Format;
use crate::note::Note;
use crate::note::canvas::Canvas;
use crate::note::encoding::Decoded;
use crate::store::{Version, paths};
use crate::vault::{Found, View, coverage};

pub fn read(call: &Call<'_>, request: &Read) -> Result<NoteView> {
    // Only the id of a repository's memory has a colon in it.
    if request.note.contains(':') {
        call.all_repositories()?;
    }
    let is_unmounted = call.vault.check_available().is_err();
    call.view(|view| {
        let Found { path, subpath, .. } = view.look_up(&request.note)?;
        call.note_shown(vec![path.clone()], Occasion::Read, None);
        let is_file = view.graph.get(&path).is_none_or(|document| document.source == Source::Vault);
        if is_file && Format::of(&path) == Format::Attachment && !paths::is_other_text(&path) {
            return Err(Error::refused(
                format!("{path} is an attachment, which is known by name only"),
                "`spren links` shows the notes that use it",
            ));
        }
        let bytes = if is_file && !is_unmounted { view.stored_bytes(&view.place(&path))? } else { None };
        // A file that a move under way has just taken is still in this view.
        let (text, version) = match (&bytes, view.graph.id(&path)) {
            (Some(bytes), _) => (Decoded::new(bytes).text, Version::of(bytes)),
            (None, Some(id)) => (view.index.text(id)?, view.graph[id].version),
            (None, None) => return Err(view.missing(&path)),
        };
        let content = match content_asked_for(request, subpath.as_deref(), &text) {
            Err(_)
                if request
                    .section
                    .as_ref()
                    .is_some_and(|name| templates::lacks_usual_section(view, &text, name)) =>
            {
                0..0
            }
            content => content.map_err(|error| error.about(&path))?,
        };
        if let Some(bytes) = &bytes {
            let shown = match request.page {
                _ if request.meta => 0..0,
                Some(page) => {
                    let page = page.within(&text[content.clone()]);
                    content.start + page.start..content.start + page.end
                }
                None => content.clone(),
            };
            let lines = coverage::lines_ending_in(&text, shown);
            // With a full disk there is no base for a later merge, but the note can still be read.
            if let Err(error) =
                call.vault.note_read(call.requester.caller.agent.as_deref(), &path, bytes, lines)
            {
                tracing::warn!("{error}");
            }
        }
        let content = (!request.meta).then(|| text[content].to_owned());
        Ok(NoteView { content, ..outline(view, path.clone(), &text, version) })
    })
}

/// The section that was asked for, or that the note's name points to, or else the whole text.
fn content_asked_for(request: &Read, subpath: Option<&str>, text: &str) -> Result<Range<usize>> {
    let section = |name: &str| Note::parse(text).section_to_read(text, name).map(|section| section.range());
    match (request.section.as_deref(), subpath) {
        (Some(name), Some(parent)) => section(&format!("{parent}#{name}")).or_else(|_| section(name)),
        (Some(name), None) => section(name),
        (None, subpath) => Ok(subpath.and_then(|name| section(name).ok()).unwrap_or(0..text.len())),
    }
}

/// All that `read` says of a note, but for its content.
fn outline(view: &View<'_>, path: String, text: &str, version: Version) -> NoteView {
    let note = match Format::of(&path) {
        Format::Canvas => Note { links: Canvas::parse(text).unwrap_or_default().links, ..Note::default() },
        _ if paths::is_other_text(&path) => Note::default(),
        _ => view.parse(text),
    };
    let link = |target: &str| Link {
        target: target.to_owned(),
        path: view
            .graph
            .resolve(crate::note::link::path_of(target), &path)
            .map(|found| found.path.to_owned()),
    };
    let memory = view.graph.get(&path).filter(|document| document.source != Source::Vault);
    NoteView {
        version: version.to_string(),
        updated: view
            .stamps()
            .updated_text(&note.properties)
            .or_else(|| memory?.updated.map(|day| day.to_string())),
        tags: memory.map_or_else(
            || note.tags.clone(),
            |memory| memory.tags.iter().map(|tag| tag.to_string()).collect(),
        ),
        headings: note
            .headings
            .iter()
            .map(|heading| Heading { level: heading.level, text: heading.text.clone(), line: heading.line })
            .collect(),
        links: memory.map_or_else(
            || note.links.iter().map(|own| link(&own.target)).collect(),
            |memory| memory.targets().map(link).collect(),
        ),
        content: None,
        properties: note.properties.0,
        path,
    }
}

//! `rename`: a note, a folder or a heading gets another name where it is, and links follow.

use std::collections::BTreeSet;

use spren_protocol::command::{Move, Rename};
use spren_protocol::{Error, Result};

use super::{move_folder, relocate, require_text};
use crate::index::Format;
use crate::note::{Heading, Note, exact, lines, one_line, section, subpath};
use crate::store::paths;
use crate::vault::{Draft, with_extension};

pub fn rename(draft: &mut Draft<'_>, request: &Rename) -> Result<()> {
    let new = require_text("new name", &request.new)?;
    if let Some(folder) = move_folder::named(draft, &request.note) {
        return move_folder::rename(draft, &folder, &beside(&folder, new)?);
    }
    let found = draft.look_up_surely(&request.note)?;
    if let Some(heading) = found.subpath {
        draft.require_note(&found.path)?;
        // The new name may be given as the old one was, after its note's.
        let note = request.note.split_inclusive('#').next().unwrap_or_default();
        let new = new.strip_prefix(note).unwrap_or(new);
        return rename_heading(draft, &found.path, &heading, &one_line(new))
            .map_err(|error| error.about(&found.path));
    }
    let mut path = beside(&found.path, new)?;
    // With its extension, the name cannot be taken for that of a folder.
    if Format::of(&found.path) == Format::Markdown {
        path = with_extension(&path);
    } else if let Some((_, extension)) =
        found.path.rsplit_once('.').filter(|(_, own)| !paths::has_extension(new, own))
    {
        path = format!("{path}.{extension}");
    }
    relocate::move_note(draft, &Move { note: found.path, path })
}

fn beside(path: &str, name: &str) -> Result<String> {
    if name.contains('/') {
        return Err(Error::invalid(
            format!("`{name}` is a path, not a name"),
            "`spren move` takes it to another folder",
        ));
    }
    Ok(paths::join(paths::folder(path), name))
}

fn rename_heading(draft: &mut Draft<'_>, path: &str, name: &str, new: &str) -> Result<()> {
    let text = draft.note(path)?;
    let note = Note::parse(&text);
    let heading = note.section(&text, name)?.heading;
    let new = new.trim_start_matches('#').strip_prefix(' ').unwrap_or(new);
    let block_id = &heading.text[section::without_block_id(&heading.text).len()..];
    let new =
        &format!("{}{block_id}", if block_id.is_empty() { new } else { section::without_block_id(new) });
    let is_taken = |other: &Heading| {
        other.line != heading.line
            && subpath::as_name(&other.text).to_lowercase() == subpath::as_name(new).to_lowercase()
    };
    if note.headings.iter().any(is_taken) || subpath::as_name(new).is_empty() {
        return Err(Error::refused(
            format!("a link could not tell a heading `{new}` from the others"),
            "choose another name",
        ));
    }

    let mut sources: BTreeSet<String> = draft
        .graph
        .mentioning(path)
        .filter(|source| source.is_scanned())
        .map(|source| source.path.to_string())
        .collect();
    sources.extend(draft.changed_mentioning(path)?);
    sources.insert(path.to_owned());
    for source in sources.iter().filter(|source| relocate::may_hold_links(source)) {
        let Some(own) = draft.text(source)? else { continue };
        let mut changes = Vec::new();
        for link in relocate::links_in(draft, &own, source) {
            if draft.resolve(link.path(), source).is_none_or(|found| found.path != path) {
                continue;
            }
            let parts = subpath::parts(&own, &link);
            let reached = if parts.iter().any(|part| part.name.starts_with('^')) {
                None
            } else {
                subpath::headings(&note, &parts)
            };
            let renamed = parts
                .iter()
                .zip(reached.unwrap_or_default())
                .filter(|(_, reached)| reached.line == heading.line);
            changes.extend(
                renamed.map(|(part, _)| (part.range.clone(), link.spell(&subpath::as_name(new), ""))),
            );
        }
        draft.set_text(source, &lines::splice(&own, changes))?;
    }

    // The note's own links may have moved the heading within its text, but not to another line.
    let relinked = draft.note(path)?;
    let on_its_line =
        |text: &str| Note::parse(text).headings.into_iter().find(|own| own.line == heading.line);
    let cannot =
        || Error::refused(format!("`{new}` cannot be the text of that heading"), "change it by hand");
    let old = on_its_line(&relinked).ok_or_else(cannot)?;
    let start = old.range.start + relinked[old.range].rfind(&old.text).ok_or_else(cannot)?;
    let renamed = exact::replace(&relinked, start..start + old.text.len(), new)?;
    on_its_line(&renamed).filter(|own| own.text == *new && own.level == old.level).ok_or_else(cannot)?;
    draft.describe(format!("rename the heading \"{}\" of {path} to \"{new}\"", heading.text), path);
    draft.write_note(path, &renamed)
}

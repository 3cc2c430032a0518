//! `write` and `patch`.

use spren_protocol::command::{Patch, Write};
use spren_protocol::{Error, ErrorKind, Result};

use crate::note::properties::Block;
use crate::note::section::Splice;
use crate::note::{Note, encoding, lines, property_edit, section, written_back};
use crate::store::paths;
use crate::vault::coverage::Part;
use crate::vault::{Draft, Found, with_extension};

pub fn write(draft: &mut Draft<'_>, write: &Write) -> Result<()> {
    let path = on_disk(draft, &with_extension(&draft.vault_path(&write.path)?));
    let content = encoding::tidy(&write.content);
    let content = written_back::without_banner(&content, &path);
    let is_there = draft.exists(&path)?;
    draft.describe(format!("{} {path}", if is_there { "rewrite" } else { "create" }), &path);
    if write.create || (!is_there && write.expected.base.is_none()) {
        draft.mark_known(&path, Part::Whole);
        return draft.create(&path, content);
    }
    let needs_base = || {
        Error::new(
            ErrorKind::Exists,
            format!("{path} already exists, and replacing a note needs a base"),
            "read all of it and pass its version with --base, or change a part with `spren patch`",
        )
    };
    let is_new_in_this_operation = draft.original(&draft.place(&path))?.is_none();
    if !draft.has_base(&path, &write.expected)? && !is_new_in_this_operation {
        return Err(needs_base());
    }
    let replaced = if Block::find(content).is_some() { Part::Whole } else { Part::Body };
    draft
        .edit_if_current(&path, &write.expected, Some(replaced), |old| Ok(keeping_properties(old, content)))
        .map_err(
            |error| if error.message == Part::Whole.unseen_in(&path).message { needs_base() } else { error },
        )
}

/// The spelling that the disk has for a name that differs only in how its accents are stored.
fn on_disk(draft: &Draft<'_>, path: &str) -> String {
    let composed = crate::index::words::composed;
    let is_same = |own: &&str| composed(paths::without_md(own)) == composed(paths::without_md(path));
    draft.namesakes(path).find(is_same).unwrap_or(path).to_owned()
}

/// Content that has no properties replaces only the body, and leaves a plugin's footer too.
fn keeping_properties(old: &str, content: &str) -> String {
    let with_footer;
    let content = match section::footer(old) {
        Some(start) if Block::find(content).is_none() && section::footer(content).is_none() => {
            with_footer = format!("{}\n\n{}", content.trim_end(), &old[start..]);
            &with_footer
        }
        _ => content,
    };
    match (Block::find(old), Block::find(content)) {
        (Some(block), None) => format!("{}\n{content}", old[..block.end].trim_end_matches('\n')),
        _ => content.to_owned(),
    }
}

pub fn patch(draft: &mut Draft<'_>, patch: &Patch) -> Result<()> {
    if patch.append.is_none()
        && patch.replace.is_none()
        && patch.set.is_empty()
        && patch.unset.is_empty()
        && !patch.create_section
    {
        return Err(Error::new(
            ErrorKind::Usage,
            "the patch changes nothing",
            "give --append, --replace, --set or --unset",
        ));
    }
    let found = draft.look_up_surely(&patch.note)?;
    draft.require_note(&found.path)?;
    let path = &found.path;
    let text = draft.text(path)?.unwrap_or_default();
    let given = |text: &Option<String>| {
        text.as_deref().map(|text| written_back::without_banner(&encoding::tidy(text), path).to_owned())
    };
    let patch = Patch {
        section: section_named(&found, patch, &text)?,
        replace: given(&patch.replace),
        append: given(&patch.append),
        ..patch.clone()
    };
    let replaced = patch.replace.as_deref().map(|content| match &patch.section {
        Some(name) => Part::Section(name.clone()),
        None if written_back::has_properties_of(content, &text) => Part::Whole,
        None => Part::Body,
    });
    let heading = patch.section.as_ref().map(|name| heading_called(&text, name));
    let part = heading.as_ref().map(|heading| format!(" ({heading})")).unwrap_or_default();
    draft.describe(format!("patch {path}{part}"), path);
    draft.edit_if_current(path, &patch.expected, replaced, |text| patched(text, &patch))
}

/// The section that the note's name points to, or `--section`, or the second within the first.
fn section_named(found: &Found, patch: &Patch, text: &str) -> Result<Option<String>> {
    let Some(subpath) = found.subpath.as_deref() else { return Ok(patch.section.clone()) };
    if subpath.is_empty() || subpath.starts_with('^') {
        return Err(Error::invalid(
            format!("`{}` names neither a note nor a section of {}", patch.note, found.path),
            "name the note, and the heading with --section",
        ));
    }
    Ok(Some(match &patch.section {
        Some(name) if !section::is_same_heading(subpath, name) => {
            Note::parse(text).section(text, subpath).map_err(|error| error.about(&found.path))?;
            format!("{subpath}#{name}")
        }
        _ => subpath.to_owned(),
    }))
}

/// The heading that `name` means as the note has it, or `name` if there is none yet.
fn heading_called(text: &str, name: &str) -> String {
    Note::parse(text).section(text, name).map_or(name, |section| &section.heading.text).to_owned()
}

fn patched(text: &str, patch: &Patch) -> Result<String> {
    let whole_note = patch
        .replace
        .as_ref()
        .filter(|content| patch.section.is_none() && written_back::has_properties_of(content, text));
    let mut text = match whole_note {
        Some(content) => lines::replace(text, 0..text.len(), content),
        None => text.to_owned(),
    };
    for pair in &patch.set {
        let (key, value) = property_edit::assignment(pair)?;
        text = property_edit::set(&text, key, &property_edit::as_obsidian_reads(key, value))?;
    }
    for key in &patch.unset {
        text = property_edit::remove(&text, key)?;
    }
    let replacement = patch.replace.as_deref();
    let addition = patch.append.as_deref();
    match &patch.section {
        Some(name) if patch.create_section => {
            in_section(&section::ensure(&text, name)?, name, replacement, addition)
        }
        Some(_) if replacement.is_none() && addition.is_none() => Ok(text),
        Some(name) => in_section(&text, name, replacement, addition),
        None if whole_note.is_some() => in_body(text, None, addition),
        None => in_body(text, replacement, addition),
    }
}

fn in_body(mut text: String, replacement: Option<&str>, addition: Option<&str>) -> Result<String> {
    let start = Block::find(&text).map_or(0, |block| block.end);
    if let Some(content) = replacement {
        text = Splice::replace(&text, start..text.len(), content).apply_checked()?;
    }
    Splice::append(&text, start.min(text.len())..text.len(), addition.unwrap_or_default()).apply_checked()
}

fn in_section(text: &str, name: &str, replacement: Option<&str>, addition: Option<&str>) -> Result<String> {
    let note = Note::parse(text);
    let section = note.section(text, name).map_err(|mut error| {
        if error.kind == ErrorKind::NotFound {
            error.hint.push_str("; --create-section adds a new one");
        }
        error
    })?;
    let mut edited = text.to_owned();
    let mut content = section.content.clone();
    let reworded = replacement.and_then(|given| written_back::reworded_heading(given, text, &section));
    if let Some(given) = replacement {
        let own =
            reworded.map_or_else(|| written_back::without_own_heading(given, &section), |(_, below)| below);
        edited = Splice::replace(text, content.clone(), own).apply_checked()?;
        content.end = edited.len() - (text.len() - content.end);
        content.start = content.start.min(content.end);
    }
    if let Some(given) = addition {
        let own = written_back::without_own_heading(given, &section);
        edited = Splice::append(&edited, content, own).apply_checked()?;
    }
    Ok(match reworded {
        Some((heading, _)) => lines::replace(&edited, section.heading.range.clone(), heading),
        None => edited,
    })
}

//! `write` and `patch`.

use spren_protocol::command::{Patch, Write};
use spren_protocol::{Error, ErrorKind, Result};

use crate::note::properties::Block;
use crate::note::{Note, encoding, property_edit, section};
use crate::store::paths;
use crate::vault::seen::Extent;
use crate::vault::{Draft, with_extension};

pub fn write(draft: &mut Draft<'_>, write: &Write) -> Result<()> {
    let path = on_disk(draft, &with_extension(&draft.vault_path(&write.path)?));
    let content = encoding::tidy(&write.content);
    let is_there = draft.exists(&path)?;
    draft.describe(format!("{} {path}", if is_there { "rewrite" } else { "create" }), &path);
    draft.mark_known(&path);
    if write.create || (!is_there && write.expected.base.is_none()) {
        return draft.create(&path, &content);
    }
    let is_new_in_this_operation = draft.original(&draft.place(&path))?.is_none();
    if draft.base_version(&path, &write.expected, Extent::Whole)?.is_none()
        && write.expected.if_updated.is_none()
        && !is_new_in_this_operation
    {
        return Err(Error::new(
            ErrorKind::Exists,
            format!("{path} already exists, and replacing a note needs a base"),
            "read all of it and pass its version with --base, or change a part with `spren patch`",
        ));
    }
    draft.revise(&path, &write.expected, Extent::Whole, |old| Ok(keeping_properties(old, &content)))
}

/// The spelling that the disk has for a name that differs only in how its accents are stored.
fn on_disk(draft: &Draft<'_>, path: &str) -> String {
    let composed = crate::index::words::composed;
    let is_same = |own: &&str| composed(paths::without_md(own)) == composed(paths::without_md(path));
    draft.namesakes(path).find(is_same).unwrap_or(path).to_owned()
}

/// Content that has no properties replaces only the body.
fn keeping_properties(old: &str, content: &str) -> String {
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
    let path = draft.find_note(&patch.note)?;
    let part = patch.section.as_ref().map(|section| format!(" ({section})")).unwrap_or_default();
    draft.describe(format!("patch {path}{part}"), &path);
    let replaced = match (&patch.replace, &patch.section) {
        (None, _) => Extent::Outline,
        (Some(_), name) => Extent::Section(name.as_deref().unwrap_or_default()),
    };
    draft.revise(&path, &patch.expected, replaced, |text| patched(text, patch))
}

fn patched(text: &str, patch: &Patch) -> Result<String> {
    let mut text = text.to_owned();
    for pair in &patch.set {
        let (key, value) = property_edit::assignment(pair)?;
        // Obsidian reads these only as lists.
        let is_list =
            value.is_string() && ["tags", "aliases", "cssclasses"].contains(&key.to_lowercase().as_str());
        text = property_edit::set(&text, key, &if is_list { vec![value].into() } else { value })?;
    }
    for key in &patch.unset {
        text = property_edit::remove(&text, key)?;
    }
    if let Some(name) = patch.section.as_ref().filter(|_| patch.create_section) {
        text = section::ensure(&text, name)?;
    }
    let target = |text: &str| {
        let note = Note::parse(text);
        let named =
            patch.section.as_ref().map(|name| note.section(text, name).map(|section| section.content));
        named.unwrap_or(Ok(note.body_start..text.len())).map_err(|mut error| {
            if error.kind == ErrorKind::NotFound {
                error.hint.push_str("; --create-section adds a new one");
            }
            error
        })
    };
    if let Some(content) = &patch.replace {
        text = section::replace(&text, target(&text)?, &encoding::tidy(content));
    }
    if let Some(addition) = &patch.append {
        text = section::append(&text, target(&text)?, &encoding::tidy(addition));
    }
    Ok(text)
}

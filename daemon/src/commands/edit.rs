//! `write` and `patch`.

use spren_protocol::command::{Patch, Write};
use spren_protocol::{Error, ErrorKind, Result};

use super::templates;
use crate::index::{Document, Format};
use crate::note::canvas::Canvas;
use crate::note::properties::Block;
use crate::note::section::Splice;
use crate::note::{Note, Properties, encoding, exact, lines, property_edit, section, written_back};
use crate::store::paths;
use crate::vault::coverage::Part;
use crate::vault::{Draft, Found, with_extension};

pub fn write(draft: &mut Draft<'_>, write: &Write) -> Result<()> {
    let given = draft.vault_path(&write.path)?;
    // Release 0.1.0 added `.md` to such a name too.
    let is_other_text =
        paths::is_other_text(&given) && (draft.exists(&given)? || !draft.exists(&with_extension(&given))?);
    let path = on_disk(draft, &if is_other_text { given } else { with_extension(&given) });
    let content = encoding::tidy(&write.content);
    let content = written_back::without_banner(&content, &path);
    check_syntax(&path, content)?;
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
    let replaced = if is_other_text || Block::find(content).is_some() { Part::Whole } else { Part::Body };
    draft
        .edit_if_current(&path, &write.expected, Some(replaced), |old| {
            Ok(if is_other_text { content.to_owned() } else { keeping_properties(old, content) })
        })
        .map_err(
            |error| if error.message == Part::Whole.unseen_in(&path).message { needs_base() } else { error },
        )
}

/// Obsidian cannot open a base that is no YAML, or a canvas that is no JSON.
fn check_syntax(path: &str, content: &str) -> Result<()> {
    let fault = match Format::of(path) {
        Format::Canvas => Canvas::parse(content).err(),
        Format::Attachment => Properties::parse(content).err(),
        Format::Markdown | Format::Hidden => None,
    };
    fault.map_or(Ok(()), |error| {
        Err(Error::invalid(format!("{path} would not be valid: {error}"), "correct the text"))
    })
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
        && patch.find.is_none()
        && patch.set.is_empty()
        && patch.unset.is_empty()
        && !patch.create_section
    {
        return Err(Error::new(
            ErrorKind::Usage,
            "the patch changes nothing",
            "give --append, --replace, --find, --set or --unset",
        ));
    }
    let found = draft.look_up_surely(&patch.note)?;
    if paths::is_other_text(&found.path) && draft.graph.get(&found.path).is_none_or(Document::is_scanned) {
        return patch_other_text(draft, &found.path, patch);
    }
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
    let view = (**draft).clone();
    let edit = |text: &str| match &patch.section {
        Some(name) if patch.append.is_some() || patch.replace.is_some() || patch.create_section => {
            patched(&templates::with_usual_section(&view, text, name)?, &patch)
        }
        _ => patched(text, &patch),
    };
    // The text that is found shows that the writer knows what it replaces.
    if patch.find.is_some() && patch.expected.base.is_none() && patch.expected.if_updated.is_none() {
        return draft.edit_note(path, edit);
    }
    draft.edit_if_current(path, &patch.expected, replaced, edit)
}

fn patch_other_text(draft: &mut Draft<'_>, path: &str, patch: &Patch) -> Result<()> {
    if patch.section.is_some() || patch.replace.is_some() || !patch.set.is_empty() || !patch.unset.is_empty()
    {
        return Err(Error::refused(
            format!("{path} is not a Markdown note"),
            "change it with --find, or write all of it",
        ));
    }
    let old = draft.note(path)?;
    let mut text = old.clone();
    if let Some((old, new)) = exact_change(patch)? {
        text.replace_range(exact::find(&text, 0..text.len(), &old).map_err(|error| error.about(path))?, &new);
    }
    if let Some(addition) = patch.append.as_deref().filter(|addition| !addition.is_empty()) {
        text = lines::insert(&text, text.len(), &encoding::tidy(addition));
    }
    if text != old {
        check_syntax(path, &text)?;
    }
    draft.describe(format!("patch {path}"), path);
    draft.write_note(path, &text)
}

/// The text to find, and what takes its place.
fn exact_change(patch: &Patch) -> Result<Option<(String, String)>> {
    let usage = |message: &str, hint: &str| Err(Error::new(ErrorKind::Usage, message, hint));
    match (&patch.find, &patch.with) {
        (Some(_), _) if patch.replace.is_some() => {
            usage("a text is to be found, and all is to be replaced", "ask for one of the two")
        }
        (Some(old), Some(new)) => Ok(Some((encoding::tidy(old), encoding::tidy(new)))),
        (Some(_), None) => usage(
            "nothing is to take the place of the text",
            "give --with; to remove text, put some words beside it in both",
        ),
        (None, Some(new)) if !new.is_empty() => usage("there is no text to find", "give --find"),
        (None, _) => Ok(None),
    }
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
    if let Some((old, new)) = exact_change(patch)? {
        let part = match &patch.section {
            Some(name) => Note::parse(&text).section(&text, name)?.content,
            None => 0..text.len(),
        };
        text = exact::replace(&text, exact::find(&text, part, &old)?, &new)?;
    }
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

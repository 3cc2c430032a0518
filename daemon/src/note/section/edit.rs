//! Adding to sections, replacing them, and making those that are missing.

use std::ops::Range;

use spren_protocol::{Error, Result};

use super::{Splice, names};
use crate::note::{Note, lines, one_line};

/// Adds text that is known to be well formed at the end of `range`.
pub fn append(text: &str, range: Range<usize>, addition: &str) -> String {
    Splice::append(text, range, addition).apply()
}

/// Puts text that is known to be well formed in place of `range`.
pub fn replace(text: &str, range: Range<usize>, content: &str) -> String {
    Splice::replace(text, range, content).apply()
}

/// Adds `addition` to the section `name`, which is made at the note's end if it is missing.
pub fn append_creating(text: &str, name: &str, addition: &str) -> Result<String> {
    let text = ensure(text, name)?;
    let content = Note::parse(&text).section(&text, name)?.content;
    Splice::append(&text, content, addition).apply_checked()
}

/// Adds the section `name` if it is missing: under its parent for `Parent#Child`, else at the end.
pub fn ensure(text: &str, name: &str) -> Result<String> {
    let note = Note::parse(text);
    if note.find_section(text, name)?.is_some() {
        return Ok(text.to_owned());
    }
    let (level, title) = names::split_marks(name);
    // `PR#12` and `C#/.NET` are one name each.
    let mut splits =
        names::splits(title).rev().filter(|(_, child)| child.trim_start().starts_with(char::is_alphabetic));
    let nested = splits.find_map(|(parent, child)| {
        let parent = note.find_section(text, parent).ok()??;
        Some((parent.content, (parent.heading.level + 1).min(6), child))
    });
    let (range, level, title) = nested.unwrap_or((note.body_start..text.len(), level.unwrap_or(2), title));
    let edited = append(text, range, &format!("{} {}", "#".repeat(level.into()), one_line(title)));
    if Note::parse(&edited).find_section(&edited, name)?.is_none() {
        return Err(Error::invalid(
            format!("a heading `{name}` cannot be added"),
            "give it some text, and close any code block or HTML comment left open at the note's end",
        ));
    }
    Ok(edited)
}

/// `text` with its headings pushed down until none is above `level`.
pub fn demote(text: &str, level: u8) -> String {
    // A blank first line keeps a leading rule from being read as properties.
    let padded = format!("\n{text}");
    let mut headings = Note::parse(&padded).headings;
    headings.retain(|heading| heading.starts_section);
    let shift = level.saturating_sub(headings.iter().map(|heading| heading.level).min().unwrap_or(level));
    if shift == 0 {
        return text.to_owned();
    }
    let changes = headings.iter().map(|heading| {
        let start = heading.range.start;
        let marks = "#".repeat(shift.min(6 - heading.level).into());
        if padded[start..].starts_with('#') {
            (start..start, marks)
        } else {
            (heading.range.clone(), format!("{marks}{} {}\n", "#".repeat(heading.level.into()), heading.text))
        }
    });
    lines::splice(&padded, changes.collect())[1..].to_owned()
}

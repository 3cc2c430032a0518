//! Sections under headings: where each ends, which one a name means, and changing its text.

mod ending;
mod gap;
mod names;
mod splice;
#[cfg(test)]
mod tests;

use std::ops::Range;

use spren_protocol::{Error, Result};

pub use ending::footer;
pub use names::{is_same_heading, loosely, plainly};
pub use splice::Splice;

use super::{Heading, Note, lines};

#[derive(Debug, Clone)]
pub struct Section<'a> {
    pub heading: &'a Heading,
    /// From below the heading to the next one of its level or above.
    pub content: Range<usize>,
}

impl Section<'_> {
    /// With its heading.
    pub fn range(&self) -> Range<usize> {
        self.heading.range.start..self.content.end
    }
}

impl Note {
    pub fn sections<'a>(&'a self, text: &str) -> impl Iterator<Item = Section<'a>> + use<'a> {
        let length = text.len();
        let starts = self.headings.iter().enumerate().filter(|(_, heading)| heading.starts_section);
        starts.map(move |(nth, heading)| {
            let ends_it = |next: &&Heading| next.starts_section && next.level <= heading.level;
            let next = self.headings[nth + 1..].iter().find(ends_it);
            let end = next.map_or(length, |next| next.range.start.max(heading.range.end));
            Section { heading, content: heading.range.end..end }
        })
    }

    /// The headings of the sections that `offset` lies in, outermost first.
    pub fn headings_above(&self, offset: usize) -> Vec<&Heading> {
        let before = &self.headings[..self.headings.partition_point(|heading| heading.range.start <= offset)];
        let mut above: Vec<&Heading> = Vec::new();
        for heading in before.iter().rev().filter(|heading| heading.starts_section) {
            if above.last().is_none_or(|inner| heading.level < inner.level) {
                above.push(heading);
            }
        }
        above.reverse();
        above
    }
}

/// Whether `text` opens a `%%` comment or a `$$` formula, and does not close it.
pub fn has_open_mark(text: &str) -> bool {
    let padded = format!("\n{text}");
    (text.contains("%%") || text.contains("$$"))
        && super::fenced::is_left_open(&padded, &Note::parse(&padded).literal)
}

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
    let edited = append(text, range, &format!("{} {}", "#".repeat(level.into()), super::one_line(title)));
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
    let changes = headings.iter().filter(|_| shift > 0).map(|heading| {
        let (start, marks) = (heading.range.start, "#".repeat(shift.min(6 - heading.level).into()));
        if padded[start..].starts_with('#') {
            (start..start, marks)
        } else {
            (heading.range.clone(), format!("{marks}{} {}\n", "#".repeat(heading.level.into()), heading.text))
        }
    });
    lines::splice(&padded, changes.collect())[1..].to_owned()
}

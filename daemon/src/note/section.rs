//! Sections under headings: finding one, and adding to or replacing its text.

use std::ops::Range;

use spren_protocol::{Error, Result};

use super::{Heading, Note, fold, lines};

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
        self.headings.iter().enumerate().map(move |(nth, heading)| {
            let next = self.headings[nth + 1..].iter().find(|next| next.level <= heading.level);
            Section {
                heading,
                content: heading.range.end
                    ..next.map_or(length, |next| next.range.start.max(heading.range.end)),
            }
        })
    }

    /// The one section called `name`, which may be `Parent#Child` or start with its `#` marks.
    pub fn section(&self, text: &str, name: &str) -> Result<Section<'_>> {
        self.find_section(text, name)?.ok_or_else(|| {
            let hint = match self.headings.as_slice() {
                [] => "the note has no headings".to_owned(),
                headings => format!(
                    "its headings are: {}",
                    listed(headings.iter().map(|heading| heading.text.clone()))
                ),
            };
            Error::not_found(format!("no section is called `{name}`"), hint)
        })
    }

    /// Like [`Self::section`], where none is an answer and only several are an error.
    pub fn find_section(&self, text: &str, name: &str) -> Result<Option<Section<'_>>> {
        let mut found = self.sections_called(text, name);
        if found.len() > 1 {
            let choices = found
                .iter()
                .map(|section| format!("`{}` (line {})", self.trail(section.heading), section.heading.line));
            let hint = format!("name one by its parents, or as `{name}@LINE`: {}", listed(choices));
            return Err(Error::invalid(format!("{} sections are called `{name}`", found.len()), hint));
        }
        Ok(found.pop())
    }

    /// The headings that `offset` lies under, outermost first.
    pub fn headings_above(&self, offset: usize) -> Vec<&Heading> {
        let before = &self.headings[..self.headings.partition_point(|heading| heading.range.start <= offset)];
        let mut above: Vec<&Heading> = Vec::new();
        for heading in before.iter().rev() {
            if above.last().is_none_or(|inner| heading.level < inner.level) {
                above.push(heading);
            }
        }
        above.reverse();
        above
    }

    /// Exact matches if there are any, else those that differ in case or punctuation.
    pub fn sections_called(&self, text: &str, name: &str) -> Vec<Section<'_>> {
        let (level, name) = split_marks(name);
        let forms: [fn(&str) -> String; 2] = [|text| text.trim().to_owned(), loosely];
        let matching = |form: fn(&str) -> String| {
            let whole = form(name);
            let trail: Vec<String> = name.split('#').filter(|part| !part.is_empty()).map(form).collect();
            let is_match = |heading: &Heading| {
                let own = form(&heading.text);
                let is_nested_match = || {
                    let mut above =
                        self.headings_above(heading.range.start).into_iter().map(|parent| form(&parent.text));
                    trail.len() > 1
                        && trail.last() == Some(&own)
                        && trail.iter().all(|part| above.any(|parent| parent == *part))
                };
                let at_line =
                    name.strip_suffix(&format!("@{}", heading.line)).is_some_and(|name| form(name) == own);
                level.is_none_or(|level| level == heading.level)
                    && !own.is_empty()
                    && (own == whole || at_line || is_nested_match())
            };
            self.sections(text).filter(|section| is_match(section.heading)).collect::<Vec<_>>()
        };
        forms.into_iter().map(matching).find(|found| !found.is_empty()).unwrap_or_default()
    }

    fn trail(&self, heading: &Heading) -> String {
        self.headings_above(heading.range.start)
            .iter()
            .map(|heading| heading.text.as_str())
            .collect::<Vec<_>>()
            .join("#")
    }
}

/// Adds `addition` after the last line of `range` that is not blank.
pub fn append(text: &str, range: Range<usize>, addition: &str) -> String {
    let addition = addition.trim_matches('\n');
    if addition.trim().is_empty() {
        return text.to_owned();
    }
    let filled = text[range.clone()].trim_end().len();
    let at = if filled == 0 { range.start } else { lines::end(text, range.start + filled - 1) };
    let above = text[..at].trim_end_matches('\n').rsplit('\n').next().unwrap_or_default();
    // Without a blank line, a heading is cramped and a paragraph would join the list, quote or table above it.
    let continues = |marks: &[char]| above.trim_start().starts_with(marks);
    let joins =
        filled > 0 && continues(&['-', '*', '+', '>', '|']) && addition.starts_with(char::is_alphabetic);
    let underlines = filled > 0 && (addition.starts_with("---") || addition.starts_with("==="));
    let gap = if at > 0 && (split_marks(addition).0.is_some() || joins || underlines) { "\n" } else { "" };
    lines::insert(text, at, &format!("{gap}{addition}"))
}

/// Puts `content` in place of `range`, keeping the blank lines around it.
pub fn replace(text: &str, range: Range<usize>, content: &str) -> String {
    let old = &text[range.clone()];
    if old.trim().is_empty() {
        return append(text, range, content);
    }
    let first = range.start + old.len() - old.trim_start().len();
    lines::replace(text, lines::whole(text, first..range.end), content.trim_matches('\n'))
}

/// Adds `addition` to the section `name`, which is made at the note's end if it is missing.
pub fn append_creating(text: &str, name: &str, addition: &str) -> Result<String> {
    let text = ensure(text, name)?;
    let content = Note::parse(&text).section(&text, name)?.content;
    Ok(append(&text, content, addition))
}

/// Adds the section `name` if it is missing: under its parent for `Parent#Child`, else at the end.
pub fn ensure(text: &str, name: &str) -> Result<String> {
    let note = Note::parse(text);
    if note.find_section(text, name)?.is_some() {
        return Ok(text.to_owned());
    }
    let (level, title) = split_marks(name);
    let nested =
        title.rsplit_once('#').and_then(|(parent, child)| Some((note.section(text, parent).ok()?, child)));
    let (range, level, title) = match nested.filter(|(_, child)| !child.is_empty()) {
        Some((parent, child)) => (parent.content, (parent.heading.level + 1).min(6), child),
        None => (note.body_start..text.len(), level.unwrap_or(2), title),
    };
    let edited = append(text, range, &format!("{} {}", "#".repeat(level.into()), super::one_line(title)));
    if Note::parse(&edited).find_section(&edited, name)?.is_none() {
        return Err(Error::invalid(
            format!("a heading `{name}` cannot be added"),
            "give it some text, and close any code block or HTML comment left open at the note's end",
        ));
    }
    Ok(edited)
}

/// Splits `## Title` into its level and title.
fn split_marks(name: &str) -> (Option<u8>, &str) {
    let title = name.trim_start_matches('#');
    match name.len() - title.len() {
        level @ 1..=6 if title.starts_with(' ') => (Some(level as u8), title.trim()),
        _ => (None, name.trim()),
    }
}

/// Letters and digits only, in lower case.
pub fn loosely(text: &str) -> String {
    fold(text).chars().filter(|character| character.is_alphanumeric()).collect()
}

fn listed(names: impl Iterator<Item = String>) -> String {
    names.take(30).collect::<Vec<_>>().join(", ")
}

/// `text` with its headings pushed down until none is above `level`.
pub fn demote(text: &str, level: u8) -> String {
    // A blank first line keeps a leading rule from being read as properties.
    let padded = format!("\n{text}");
    let headings = Note::parse(&padded).headings;
    let shift = level.saturating_sub(headings.iter().map(|heading| heading.level).min().unwrap_or(level));
    let marked = headings.iter().filter(|heading| padded[heading.range.start..].starts_with('#'));
    let changes = marked.map(|heading| {
        (heading.range.start..heading.range.start, "#".repeat(shift.min(6 - heading.level).into()))
    });
    lines::splice(&padded, changes.collect())[1..].to_owned()
}

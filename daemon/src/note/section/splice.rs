//! One change to a part of a note, which can check that the rest still means what it did.

use std::ops::Range;

use spren_protocol::{Error, Result};

use super::{ending, gap};
use crate::note::{Note, fenced, lines};

/// Whole lines in place of others.
pub struct Splice<'a> {
    text: &'a str,
    range: Range<usize>,
    lines: String,
    /// Where the part begins that is being changed.
    part_start: usize,
}

impl<'a> Splice<'a> {
    /// Adds `addition` after the last thing that `part` says.
    pub fn append(text: &'a str, part: Range<usize>, addition: &str) -> Self {
        let addition = addition.trim_matches('\n');
        let own = without_ending(text, part, "");
        let filled = text[own.clone()].trim_end().len();
        let at = if filled == 0 { own.start } else { lines::end(text, own.start + filled - 1) };
        let mut splice = Self { text, range: at..at, lines: String::new(), part_start: own.start };
        if !addition.trim().is_empty() {
            let needs_gap = at > 0 && gap::is_needed(&text[own.start..at], addition);
            splice.lines = format!("{}{addition}", if needs_gap { "\n" } else { "" });
        }
        splice.with_gap_below()
    }

    /// Puts `content` in place of what `part` says, keeping the blank lines around it.
    pub fn replace(text: &'a str, part: Range<usize>, content: &str) -> Self {
        let content = content.trim_matches('\n');
        let own = without_ending(text, part, content);
        let old = &text[own.clone()];
        if old.trim().is_empty() {
            return Self::append(text, own, content);
        }
        let first = own.end - old.trim_start().len();
        let range = lines::whole(text, first..own.end);
        let definitions = ending::needed_definitions(text, range.clone(), content).join("\n");
        let parts = [content, &definitions].into_iter().filter(|part| !part.is_empty());
        let lines = parts.collect::<Vec<_>>().join("\n\n");
        Self { text, part_start: range.start, range, lines }.with_gap_below()
    }

    /// Puts `new` at `range`, which may begin and end within a line.
    pub fn within(text: &'a str, range: Range<usize>, new: &str) -> Self {
        let whole = lines::start(text, range.start)..lines::end(text, range.end);
        let lines = [&text[whole.start..range.start], new, &text[range.end..whole.end]].concat();
        Self { text, part_start: whole.start, range: whole, lines }
    }

    fn with_gap_below(mut self) -> Self {
        if gap::is_needed_below(&self.lines, &self.text[self.range.end..]) {
            self.lines.push_str("\n\n");
        }
        self
    }

    pub fn apply(&self) -> String {
        if self.range.is_empty() && self.lines.is_empty() {
            return self.text.to_owned();
        }
        lines::replace(self.text, self.range.clone(), &self.lines)
    }

    /// Like [`Self::apply`], and refused if the text around the change would be read differently.
    pub fn apply_checked(&self) -> Result<String> {
        let edited = self.apply();
        if edited == self.text {
            return Ok(edited);
        }
        let above = &self.text[self.part_start..self.range.start];
        if gap::is_left_open(above) && gap::is_left_open(&format!("{above}\n{}", self.lines)) {
            return Err(Error::refused(
                "a code block or HTML comment is left open there, and would swallow the text",
                "close it first",
            ));
        }
        let below = self.text.len() - self.range.end;
        let shape = |text: &str| Shape::around(text, self.range.start, below);
        let opens_mark = has_open_mark(&self.lines)
            && !has_open_mark(&self.text[self.range.clone()])
            && !self.text[self.range.end..].trim().is_empty();
        if opens_mark || (self.can_reach_beyond() && shape(self.text) != shape(&edited)) {
            return Err(Error::refused(
                "the text would change how the rest of the note is read",
                "close any code block, comment or formula that it opens",
            ));
        }
        Ok(edited)
    }

    /// Plain words that are only added open nothing, which spares parsing the note twice more.
    fn can_reach_beyond(&self) -> bool {
        !self.range.is_empty()
            || ["```", "~~~", "<", "%%", "$$", "---"].iter().any(|mark| self.lines.contains(mark))
    }
}

/// Whether `text` opens a `%%` comment or a `$$` formula, and does not close it.
pub fn has_open_mark(text: &str) -> bool {
    let padded = format!("\n{text}");
    (text.contains("%%") || text.contains("$$"))
        && fenced::is_left_open(&padded, &Note::parse(&padded).literal)
}

/// `part` without a plugin's footer, and without the rule that sets it off from the next heading.
/// Where `content` brings one of them along, that one takes the place of the old.
fn without_ending(text: &str, part: Range<usize>, content: &str) -> Range<usize> {
    let is_last = part.end == text.len();
    let ending = if is_last && ending::footer(&format!("\n{content}")).is_none() {
        ending::footer(text)
    } else if !is_last && ending::closing_rule(content).is_none() {
        ending::closing_rule(&text[part.clone()]).map(|rule| part.start + rule)
    } else {
        None
    };
    part.start..ending.filter(|start| *start >= part.start).unwrap_or(part.end)
}

/// Where the headings, code and comments lie in the text above a change and in that below it.
#[derive(PartialEq)]
struct Shape {
    above: Vec<usize>,
    /// Counted from the end.
    below: Vec<usize>,
    /// Whether code or a comment that begins higher up has some of the text below.
    reaches_below: bool,
}

impl Shape {
    fn around(text: &str, above: usize, below: usize) -> Self {
        let note = Note::parse(text);
        let headings = note.sections(text).map(|section| section.heading.range.start);
        let spans = || note.literal.iter().chain(&note.comments);
        let starts: Vec<usize> = headings.chain(spans().map(|span| span.start)).collect();
        let next_word = text.len() - text.get(text.len() - below..).unwrap_or_default().trim_start().len();
        Self {
            reaches_below: spans().any(|span| span.start < next_word && next_word < span.end),
            above: starts.iter().copied().filter(|start| *start < above).collect(),
            below: starts.iter().map(|start| text.len() - start).filter(|left| *left <= below).collect(),
        }
    }
}

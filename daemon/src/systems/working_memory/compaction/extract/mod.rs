//! Finds the decisions, gotchas and open items of a session note. No I/O.
//!
//! Structure comes first: what the labels above a block say, and whether blocks together tell a
//! problem with its cause or fix. Wording decides only where structure says nothing.

pub mod cues;
mod reader;
mod story;
mod table;
#[cfg(test)]
mod tests;
mod text;

use std::ops::Range;

use crate::note::outline::{self, Block, Shape};
use crate::note::roles::{Role, Vocabulary};
use crate::note::wording::word_count;
use crate::note::{Note, statement, todo};
use text::Source;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Decision,
    Gotcha,
    Question,
    Step,
    Preference,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// One list item, with what is nested in it.
    Item,
    /// A table's header and one of its rows.
    Row,
    /// Any blocks, which need a heading to hold them together.
    Section,
}

#[derive(Debug, Clone)]
pub struct Piece {
    pub kind: Kind,
    pub form: Form,
    /// The note's own words.
    pub text: String,
    /// What a section is called, or for an open item what it is part of.
    pub title: Option<String>,
    /// The labels above it, innermost first, without the note's title.
    pub headings: Vec<String>,
    /// Where it was in the note.
    pub range: Range<usize>,
}

/// What is worth keeping of one note.
#[derive(Debug, Default)]
pub struct Findings {
    pub pieces: Vec<Piece>,
    /// The paragraphs and items that are in no piece, checklist or inventory, each on one line.
    pub remarks: Vec<String>,
    /// How it sums itself up, if it does.
    pub summary: Option<String>,
    /// The steps that it reports done.
    pub finished: Vec<String>,
}

impl Piece {
    /// One sentence that belongs to no block.
    pub fn line(sentence: &str) -> Self {
        let text = format!("- {sentence}");
        Self { kind: Kind::Step, form: Form::Item, text, title: None, headings: Vec::new(), range: 0..0 }
    }
}

impl Kind {
    pub fn is_open(self) -> bool {
        matches!(self, Self::Question | Self::Step)
    }

    fn of(role: Role) -> Option<Self> {
        match role {
            Role::Decision => Some(Self::Decision),
            Role::Gotcha | Role::DeadEnd => Some(Self::Gotcha),
            Role::Open => Some(Self::Step),
            Role::Question => Some(Self::Question),
            Role::Preference => Some(Self::Preference),
            _ => None,
        }
    }
}

/// An item's own words on one line, without what is nested in it.
pub fn opening(item: &str) -> String {
    let goes_on = |line: &&str| {
        let said = line.trim_start();
        !(said.is_empty()
            || statement::is_item(said)
            || said.starts_with(['|', '#'])
            || said.starts_with("```"))
    };
    let mut lines = item.lines();
    let own: Vec<&str> = lines.next().into_iter().chain(lines.take_while(goes_on)).collect();
    statement::unwrapped(&own.join("\n"))
}

pub fn findings(text: &str, words: &Vocabulary) -> Findings {
    let mut note = Note::parse(text);
    todo::survey(&mut note, text, "", true);
    let outline = note.outline(text);
    let found = reader::read(&outline, Source::new(text, &note, words), words);
    Findings { summary: summary(&outline, words), ..found }
}

/// The paragraph that opens the last section such as `Summary` or `Outcome`.
fn summary(outline: &[Block<'_>], words: &Vocabulary) -> Option<String> {
    let mut last = None;
    outline::walk(outline, |block, _| {
        let opening = block.children.first().filter(|first| first.shape == Shape::Paragraph);
        if let Some(opening) = opening
            && block.is_heading()
            && block.role(words) == Some(Role::Report)
        {
            let said = statement::unwrapped(opening.text);
            if word_count(&said) >= 6 && outline::lead_in(&said).is_none() && !said.ends_with([':', '：']) {
                last = Some(said);
            }
        }
    });
    last
}

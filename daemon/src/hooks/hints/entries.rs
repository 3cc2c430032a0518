//! A note as a flat list of blocks, each of which knows what it is by its own label and those above it.

use crate::note::outline::{self, Block, Shape};
use crate::note::roles::{Role, Vocabulary};
use crate::note::{link, statement};

/// How the headings start that capture and compaction write.
const FILING_HEADINGS: [&str; 4] = ["Session", "Earlier Turns", "Before Compaction", "Last Reply"];

pub struct Placed<'a> {
    pub block: &'a Block<'a>,
    pub role: Option<Role>,
    /// The index of the block that holds it.
    pub parent: Option<usize>,
}

pub struct Entries<'a>(pub Vec<Placed<'a>>);

impl<'a> Entries<'a> {
    pub fn of(outline: &'a [Block<'a>], words: &Vocabulary) -> Self {
        let mut all: Vec<Placed<'a>> = Vec::new();
        let mut open: Vec<usize> = Vec::new();
        outline::walk(outline, |block, above| {
            open.truncate(above.len());
            all.push(Placed { block, role: block.role(words), parent: open.last().copied() });
            open.push(all.len() - 1);
        });
        Self(all)
    }

    /// The block at `nth` and those that hold it, innermost first.
    pub fn upwards(&self, nth: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(nth), |&nth| self.0[nth].parent)
    }

    pub fn roles_upwards(&self, nth: usize) -> impl Iterator<Item = Role> {
        self.upwards(nth).filter_map(|nth| self.0[nth].role)
    }

    /// The index after the last block that the one at `nth` holds.
    pub fn end_of(&self, nth: usize) -> usize {
        let end = self.0[nth].block.range.end;
        nth + 1 + self.0[nth + 1..].iter().take_while(|own| own.block.own.start < end).count()
    }

    pub fn is_struck(&self, nth: usize) -> bool {
        self.upwards(nth).any(|nth| statement::is_superseded(self.0[nth].block.text))
    }

    /// The block's own text as a reader sees it: prose on one line, and code without its fences.
    pub fn said(&self, nth: usize) -> String {
        let block = self.0[nth].block;
        match block.shape {
            Shape::Code | Shape::Table => {
                let is_shown = |line: &&str| {
                    line.contains(char::is_alphanumeric) && !line.trim_start().starts_with(['`', '~'])
                };
                block.text.lines().filter(is_shown).map(str::trim).collect::<Vec<_>>().join("\n")
            }
            _ => without_bold(&link::display(&statement::without_filing(&statement::unwrapped(block.text)))),
        }
    }

    /// Like [`Self::said`], with the first of what it holds or leads up to.
    pub fn said_in_full(&self, nth: usize) -> String {
        let mut end = self.end_of(nth);
        let mut lines = Vec::new();
        let mut next = nth;
        while next < end.min(nth + 5) {
            let said = self.said(next);
            let leads_up = said.ends_with([':', '：'])
                && self.0.get(next + 1).is_some_and(|own| !own.block.is_heading());
            end += usize::from(leads_up && next + 1 == end);
            lines.push(said);
            next += 1;
        }
        if self.0[nth].block.is_heading() && lines.len() > 1 {
            let heading = lines.remove(0);
            lines[0] = format!("{}: {}", heading.trim_end_matches([':', '：']), lines[0]);
        }
        lines.join("\n")
    }

    /// The nearest heading above it that names a subject, rather than a kind of text such as `Gotchas`.
    pub fn title(&self, nth: usize, words: &Vocabulary) -> Option<String> {
        let names_subject = |&above: &usize| {
            let block = self.0[above].block;
            block.is_heading()
                && words.exactly(block.text).is_none()
                && block.text.contains(char::is_alphabetic)
                && !FILING_HEADINGS.iter().any(|filing| block.text.starts_with(filing))
        };
        self.upwards(nth).find(names_subject).map(|above| self.said(above))
    }
}

/// In code, `**` is part of a glob.
fn without_bold(text: &str) -> String {
    let pieces = text
        .split('`')
        .enumerate()
        .map(|(nth, piece)| if nth % 2 == 0 { piece.replace("**", "") } else { piece.to_owned() });
    pieces.collect::<Vec<_>>().join("`")
}

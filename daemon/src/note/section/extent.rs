//! Where each section begins and ends.

use std::ops::Range;

use crate::note::{Heading, Note};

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

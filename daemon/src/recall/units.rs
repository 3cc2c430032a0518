//! Cuts a document into the units that are scored and returned: mostly lines, but a wrapped
//! paragraph or a short code block stays whole, and a very long line is split at its sentences.

use std::ops::Range;

use jiff::civil::Date;
use spren_protocol::tokens;

use super::question::Terms;
use crate::note::properties::Block;
use crate::note::{dates, lines};

/// Lines are joined only while the unit stays below this many tokens.
const JOINED_TOKENS: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Property,
    Heading(u8),
    Code,
    /// With the index of the unit that names the columns.
    Row {
        header: usize,
    },
    Prose,
}

#[derive(Debug, Clone)]
pub struct Unit {
    /// Without its final newline.
    pub range: Range<usize>,
    pub line: usize,
    pub kind: Kind,
    /// The day that it was filed under, if that is written before it or above it.
    pub date: Option<Date>,
    pub terms: Terms,
    /// The terms in the headings above it.
    pub heading_terms: Terms,
    /// How near it is to the question in meaning, from 0 to 1.
    pub meaning: f32,
    pub score: f32,
}

impl Unit {
    /// A snippet should show a matching word if any line has one.
    pub fn snippet_rank(&self) -> f32 {
        self.score + if self.terms == 0 { 0.0 } else { 100.0 }
    }
}

/// No unit is longer than `longest` tokens.
pub fn cut(text: &str, longest: usize) -> Vec<Unit> {
    let body = Block::find(text).map_or(0, |block| block.end);
    let mut units: Vec<Unit> = Vec::new();
    let mut fence: Option<&str> = None;
    for (nth, (offset, line)) in lines::with_offsets(text).enumerate() {
        let content = line.trim_start_matches([' ', '\t', '>']);
        let marks = &content[..content.len() - content.trim_start_matches(['`', '~']).len()];
        let was_code = fence.is_some();
        match fence {
            Some(open) if marks.starts_with(open) && content.trim_end() == marks => fence = None,
            None if marks.len() >= 3 && offset >= body && !content[marks.len()..].contains('`') => {
                fence = Some(marks)
            }
            _ => {}
        }
        let is_code = was_code || fence.is_some();
        if !is_code && !content.contains(|c: char| c.is_alphanumeric() || !c.is_ascii()) {
            continue;
        }
        let previous = units.last().map(|unit| (unit.kind, unit.range.end + 1 == offset));
        let kind = match (heading_level(line), previous) {
            _ if offset < body => Kind::Property,
            _ if is_code => Kind::Code,
            (Some(level), _) => Kind::Heading(level),
            (_, Some((row @ Kind::Row { header }, is_next)))
                if content.starts_with('|')
                    && (is_next || (header + 1 == units.len() && units[header].line + 1 == nth)) =>
            {
                row
            }
            _ if content.starts_with('|') => Kind::Row { header: units.len() },
            _ => Kind::Prose,
        };
        let range = offset..offset + line.len();
        let continues = |last: &&mut Unit| {
            let goes_on = match kind {
                Kind::Code => was_code,
                Kind::Property => line.starts_with([' ', '-']),
                Kind::Prose => is_wrapped(&text[last.range.clone()], content),
                _ => false,
            };
            goes_on
                && previous == Some((kind, true))
                && tokens::count(&text[last.range.start..range.end]) <= JOINED_TOKENS.min(longest)
        };
        if let Some(last) = units.last_mut().filter(continues) {
            last.range.end = range.end;
        } else if !line.trim().is_empty() {
            let unit = |range| Unit {
                range,
                line: nth + 1,
                kind,
                date: None,
                terms: 0,
                heading_terms: 0,
                meaning: 0.0,
                score: 0.0,
            };
            units.extend(sentences(text, range, longest).map(unit));
        }
    }
    add_dates(text, &mut units);
    units
}

/// `### DATE - title` and a `**Date:**` line date the rest of their section, and `- DATE: text` its item.
fn add_dates(text: &str, units: &mut [Unit]) {
    let mut by_level: [Option<Date>; 7] = [None; 7];
    let mut level = 0;
    let mut item = None;
    let mut heading_line = 0;
    for unit in units.iter_mut().filter(|unit| unit.kind != Kind::Property) {
        let own = &text[unit.range.clone()];
        // A long heading comes in several pieces, and only the first can be a date.
        if let Kind::Heading(heading) = unit.kind
            && unit.line != heading_line
        {
            heading_line = unit.line;
            level = usize::from(heading);
            by_level[level..].fill(None);
            // The title's date is the note's.
            if level > 1 {
                by_level[level] = dates::iso(own.trim_start_matches('#').trim_start());
            }
        } else if let Some(day) = own.strip_prefix("**Date:** ")
            && level > 2
        {
            by_level[level] = dates::iso(day);
        }
        let starts_line = unit.range.start == 0 || text.as_bytes()[unit.range.start - 1] == b'\n';
        if starts_line && !own.starts_with([' ', '\t']) {
            item = own.strip_prefix("- ").filter(|said| said.get(10..11) == Some(":")).and_then(dates::iso);
        }
        unit.date = item.or_else(|| by_level.iter().rev().find_map(|day| *day));
    }
}

fn heading_level(line: &str) -> Option<u8> {
    let level = line.len() - line.trim_start_matches('#').len();
    ((1..=6).contains(&level) && line[level..].starts_with(' ')).then_some(level as u8)
}

/// Whether `line` carries on a sentence that `above` left open.
fn is_wrapped(above: &str, line: &str) -> bool {
    let has_label = line.split(' ').next().is_some_and(|first| first.ends_with(':'));
    above.len() > 40
        && above.ends_with(|c: char| c.is_alphanumeric() || c == ',')
        && line.starts_with(char::is_alphabetic)
        && !has_label
}

/// The line whole if it fits, else pieces that end at a sentence, or failing that at a word.
fn sentences(text: &str, line: Range<usize>, longest: usize) -> impl Iterator<Item = Range<usize>> {
    let fits = line.len() <= longest * 4 && tokens::count(&text[line.clone()]) <= longest;
    let mut start = line.start;
    std::iter::from_fn(move || {
        let rest = Some(&text[start..line.end]).filter(|rest| !rest.is_empty())?;
        let room = if fits { rest } else { tokens::prefix(rest, longest.min(JOINED_TOKENS) * 4) };
        let after = |mark: &str| room.rfind(mark).map(|at| at + mark.len());
        let sentence_end = || [". ", "! ", "? ", "。"].into_iter().filter_map(after).max();
        let length = if room.len() == rest.len() {
            rest.len()
        } else {
            sentence_end().or_else(|| after(" ")).unwrap_or(room.len())
        };
        start += length;
        Some(start - length..start)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heading_that_is_cut_into_pieces_dates_its_section() {
        let text = format!("### 2026-05-01 {}\nThe kiln is cold.\n", "→ fire → cool ".repeat(20));
        let units = cut(&text, 8);
        assert!(units.len() > 3);
        assert!(units.iter().all(|unit| unit.date == Some(jiff::civil::date(2026, 5, 1))));
    }
}

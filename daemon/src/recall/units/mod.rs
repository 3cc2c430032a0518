//! Cuts a document into the units that are scored and returned: mostly lines, but a wrapped sentence
//! or a short code block stays whole, and a very long line is parted between its sentences.

mod joining;
mod labels;
mod line_kinds;

use std::ops::Range;

use jiff::civil::Date;
use spren_protocol::tokens;

pub use labels::{introduces, is_dead_end};

use super::question::Terms;
use crate::note::statement;

/// Lines of code, and the sentences of a long paragraph, stay together up to this many tokens.
const JOINED_TOKENS: usize = 100;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Property,
    /// A line that is all in bold has level 7.
    Heading(u8),
    Code,
    Row,
    Prose,
    /// A comment or a diagram.
    Aside,
}

#[derive(Debug, Clone)]
pub struct Unit {
    /// Without its final newline.
    pub range: Range<usize>,
    pub line: usize,
    pub kind: Kind,
    /// The index of the unit that it stands under: a heading, a table's header, or what introduces its list.
    pub label: Option<usize>,
    /// Whether it is a piece of a sentence that is too long to be given whole.
    pub is_partial: bool,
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
    fn new(range: Range<usize>, line: usize, kind: Kind) -> Self {
        Self {
            range,
            line,
            kind,
            label: None,
            is_partial: false,
            date: None,
            terms: 0,
            heading_terms: 0,
            meaning: 0.0,
            score: 0.0,
        }
    }

    pub fn is_heading(&self) -> bool {
        matches!(self.kind, Kind::Heading(_))
    }

    /// A snippet should show a matching word if any line has one.
    pub fn snippet_rank(&self) -> f32 {
        self.score + if self.terms == 0 { 0.0 } else { 100.0 }
    }
}

/// Only a single sentence or code block is longer than `longest` tokens, and by no more than half.
pub fn cut(text: &str, longest: usize) -> Vec<Unit> {
    let mut units = Vec::new();
    for unit in joining::joined(text, line_kinds::of(text), JOINED_TOKENS.min(longest + longest / 2)) {
        if unit.range.len() <= longest || tokens::count(&text[unit.range.clone()]) <= longest {
            units.push(unit);
        } else {
            part(text, &unit, longest, &mut units);
        }
    }
    labels::attach(text, &mut units);
    labels::add_dates(text, &mut units);
    units
}

/// Adds `whole` to `units` in pieces that end at a sentence, or failing that at a word.
fn part(text: &str, whole: &Unit, longest: usize, units: &mut Vec<Unit>) {
    let own = &text[whole.range.clone()];
    let room = JOINED_TOKENS.min(longest) * 4;
    let starts =
        statement::sentences(own).skip(1).map(|sentence| sentence.as_ptr().addr() - own.as_ptr().addr());
    let mut pieces: Vec<(Range<usize>, bool)> = Vec::new();
    let mut start = 0;
    for end in starts.chain([own.len()]) {
        let is_too_long = tokens::count(&own[start..end]) > longest + longest / 2;
        match pieces.last_mut() {
            _ if is_too_long => {
                pieces.extend(at_words(own, start..end, room).into_iter().map(|piece| (piece, true)))
            }
            Some((last, false)) if tokens::quarters(&own[last.start..end]) <= room => last.end = end,
            _ => pieces.push((start..end, false)),
        }
        start = end;
    }
    let mut line = whole.line;
    for (piece, is_partial) in pieces {
        let said = own[piece.clone()].trim_end_matches('\n');
        let start = whole.range.start + piece.start;
        if !said.trim().is_empty() {
            units.push(Unit { is_partial, ..Unit::new(start..start + said.len(), line, whole.kind) });
        }
        line += own[piece].matches('\n').count();
    }
}

fn at_words(text: &str, mut rest: Range<usize>, room: usize) -> Vec<Range<usize>> {
    let mut pieces = Vec::new();
    while !rest.is_empty() {
        let fitting = tokens::prefix(&text[rest.clone()], room);
        let length = match fitting.rfind('\n').or_else(|| fitting.rfind(' ')) {
            Some(space) if fitting.len() < rest.len() => space + 1,
            _ => fitting.len(),
        };
        pieces.push(rest.start..rest.start + length);
        rest.start += length;
    }
    pieces
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(text: &str, longest: usize) -> Vec<&str> {
        cut(text, longest).into_iter().map(|unit| &text[unit.range]).collect()
    }

    #[test]
    fn a_wrapped_sentence_is_one_unit_however_its_lines_end() {
        for end in
            ["the `kiln`", "the *kiln*", "the kiln (gas)", "[the kiln]", "the kiln —", "kilns, e.g.", "this:"]
        {
            for next in ["is cold.", "`never` fires.", "(mostly) works.", "1260 C at most.", "**not** works."]
            {
                let text = format!("- We should remember before every firing that {end}\n  {next}");
                assert_eq!(texts(&text, 200), [&text]);
            }
        }
        for text in [
            "The kiln by the window has been cold all week.\nThe wheel is not.",
            "clay\nGlaze",
            "- a list item that is long enough to have been wrapped\n- another",
            "**Symptom:** the probe reads low above eleven hundred degrees\n**Fix:** an offset",
        ] {
            assert_eq!(texts(text, 200).len(), 2, "{text}");
        }
    }

    #[test]
    fn a_short_line_keeps_the_rest_of_its_sentence() {
        for text in [
            "Never run\nPostgres by day.",
            "We do not install any of these by hand, and leave them to\nAnsible: it is safer",
        ] {
            assert_eq!(texts(text, 200), [text]);
        }
    }

    #[test]
    fn a_long_paragraph_parts_between_sentences_and_knows_its_lines() {
        let text = "# A\nThe first sentence is here. The second one goes on over\nthe end of its line. The third is short.";
        let units = cut(text, 14);
        let found: Vec<_> = units[1..]
            .iter()
            .map(|unit| (unit.line, text[unit.range.clone()].trim(), unit.is_partial))
            .collect();
        let second = "The second one goes on over\nthe end of its line.";
        assert_eq!(
            found,
            [
                (2, "The first sentence is here.", false),
                (2, second, false),
                (3, "The third is short.", false)
            ]
        );
        assert!(cut(&"on and ".repeat(50), 14).iter().all(|unit| unit.is_partial));
    }

    #[test]
    fn comments_and_diagrams_are_asides_and_drawing_data_is_nothing() {
        let text = "%% a %%\n%%\nb\n%%\n<!-- c\n\nd -->\n```mermaid\ne\n```\n```compressed-json\nf\n```\n%% g %% prose\n\n%% stray\n\nprose";
        let kept: Vec<&str> = cut(text, 200)
            .into_iter()
            .filter(|unit| unit.kind != Kind::Aside)
            .map(|unit| &text[unit.range])
            .collect();
        assert_eq!(kept, ["%% g %% prose", "%% stray", "prose"]);
        assert!(!texts(text, 200).concat().contains("\nf"));
    }

    #[test]
    fn a_unit_knows_what_it_stands_under() {
        let text = "## A\n### B\nTried:\n- one\n  - two\n- three\n\nafter.\n\n**Bold**\n| h |\n|---|\n| r |\n\nC\n---\nlast";
        let units = cut(text, 200);
        let said = |nth: usize| &text[units[nth].range.clone()];
        let pairs: Vec<String> = (0..units.len())
            .filter_map(|nth| Some(format!("{} < {}", said(nth), said(units[nth].label?))))
            .collect();
        let expected = "### B < ## A,Tried: < ### B,- one < Tried:,  - two < - one,- three < Tried:,after. < ### B,**Bold** < ### B,\
            | h | < **Bold**,| r | < | h |,last < C";
        assert_eq!(pairs.join(","), expected);
    }

    #[test]
    fn what_failed_stays_under_its_label_however_that_is_written() {
        for (label, below) in [
            (" ## What failed", "- one\n- last"),
            ("**What didn't work**", "**First try:** one.\n**Second try:** last."),
            ("**What didn't work:** several things.", "- one\n- last"),
            ("*What didn't work*", "- one\n- last"),
            ("<summary>Failed attempts</summary>", "- one\n- last"),
            ("> [!failure] Did not work", "> - one\n> - last"),
            ("What didn't work:", "\nOne.\n\nLast."),
        ] {
            let text = format!("## Solution\n{label}\n{below}");
            let units = cut(&text, 200);
            assert_eq!(&text[units[units[units.len() - 1].label.unwrap()].range.clone()], label);
        }
    }

    #[test]
    fn a_note_may_open_with_a_long_margin() {
        assert!(!cut(&format!("{}{}", " ".repeat(450), "kiln ".repeat(300)), 200).is_empty());
    }

    #[test]
    fn a_heading_that_is_cut_into_pieces_dates_its_section() {
        let text = format!("### 2026-05-01 {}\nThe kiln is cold.\n", "→ fire → cool ".repeat(20));
        let units = cut(&text, 8);
        assert!(units.len() > 3);
        assert!(units.iter().all(|unit| unit.date == Some(jiff::civil::date(2026, 5, 1))));
    }
}

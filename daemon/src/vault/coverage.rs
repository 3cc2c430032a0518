//! Whether a writer has seen the text that it is about to replace. No I/O.
//!
//! Blank lines say nothing, so a caller blanks the stamps in every text that it passes.

use std::collections::HashMap;
use std::ops::Range;

use similar::DiffOp;

use crate::note::{Note, merge, properties};

/// What a write replaces.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Part {
    Section(String),
    Body,
    Whole,
}

impl Part {
    /// Its lines in `text`, counted from 0.
    pub fn lines_in(&self, text: &str) -> Option<Range<usize>> {
        let bytes = match self {
            Self::Section(name) => Note::parse(text).section(text, name).ok()?.range(),
            Self::Body => text.len() - properties::body(text).len()..text.len(),
            Self::Whole => 0..text.len(),
        };
        Some(lines_ending_in(text, bytes))
    }
}

/// The lines, counted from 0, that end within `bytes`. A line on two pages belongs to the second.
pub fn lines_ending_in(text: &str, bytes: Range<usize>) -> Range<usize> {
    let ended_by = |offset: usize| {
        if offset == text.len() { text.lines().count() } else { text[..offset].matches('\n').count() }
    };
    ended_by(bytes.start)..ended_by(bytes.end)
}

/// One version of a note, and which of its lines were read or written.
pub struct Glimpse<'a> {
    pub text: &'a str,
    pub lines: &'a [Range<usize>],
}

impl Glimpse<'_> {
    fn shows(&self, line: usize) -> bool {
        self.lines.iter().any(|range| range.contains(&line))
    }

    /// What `part` says here, if all of it was seen.
    fn all_of(&self, part: &Part) -> Option<Vec<String>> {
        let said = saying(self.text, part.lines_in(self.text)?);
        let is_seen = said.iter().all(|(line, _)| self.shows(*line));
        is_seen.then(|| said.into_iter().map(|(_, text)| text).collect())
    }
}

#[derive(Debug, PartialEq, Eq)]
pub enum Verdict {
    Covered,
    /// The glimpse with this index showed all of the part, which has changed since.
    ChangedSince(usize),
    Unseen,
}

/// Judges a write that replaces `part` of `now`, and leaves `edited`. The oldest glimpse comes first.
pub fn judge(glimpses: &[Glimpse<'_>], part: &Part, now: &str, edited: &str) -> Verdict {
    let Some(range) = part.lines_in(now) else { return Verdict::Covered };
    let known = known_lines(glimpses, now);
    let said = saying(now, range);
    if said.iter().all(|(line, _)| known[*line]) {
        return Verdict::Covered;
    }
    let mut newest_first = glimpses.iter().enumerate().rev();
    match newest_first.find_map(|(nth, glimpse)| Some((nth, glimpse.all_of(part)?))) {
        Some((_, then)) if then.iter().eq(said.iter().map(|(_, text)| text)) => Verdict::Covered,
        Some((nth, _)) => Verdict::ChangedSince(nth),
        None if keeps_what_is_unknown(glimpses, part, now, edited) => Verdict::Covered,
        None => Verdict::Unseen,
    }
}

/// Whether `edited` has every line that was added to `part` since the glimpses, and none that was removed.
pub fn keeps_their_edit(glimpses: &[Glimpse<'_>], part: &Part, now: &str, edited: &str) -> bool {
    let has = |text: &str, line: &str| text.lines().any(|own| own == line);
    let mut earlier = glimpses.iter().filter_map(|glimpse| glimpse.all_of(part)).flatten();
    keeps_what_is_unknown(glimpses, part, now, edited)
        && !earlier.any(|line| !has(now, &line) && has(edited, &line))
}

/// Whether every line of `part` that no glimpse showed is still in it afterwards.
fn keeps_what_is_unknown(glimpses: &[Glimpse<'_>], part: &Part, now: &str, edited: &str) -> bool {
    let known = known_lines(glimpses, now);
    let kept_range = part.lines_in(edited).unwrap_or(0..usize::MAX);
    let said = saying(now, part.lines_in(now).unwrap_or_default());
    // By text: how many fewer such lines there are afterwards.
    let mut shortfall: HashMap<String, isize> = HashMap::new();
    for (_, text) in &said {
        *shortfall.entry(text.clone()).or_default() += 1;
    }
    for (_, text) in saying(edited, kept_range) {
        *shortfall.entry(text).or_default() -= 1;
    }
    said.iter().all(|(line, text)| known[*line] || shortfall[text] <= 0)
}

/// The lines in `range` that say something, each with its number.
fn saying(text: &str, range: Range<usize>) -> Vec<(usize, String)> {
    let lines = text.lines().enumerate().filter(|(nth, line)| range.contains(nth) && !line.trim().is_empty());
    lines.map(|(nth, line)| (nth, line.to_owned())).collect()
}

/// For each line of `now`: whether a glimpse showed it. Where lines that it showed have been
/// removed, the line above counts as unknown, so that the removal is noticed like any other edit.
fn known_lines(glimpses: &[Glimpse<'_>], now: &str) -> Vec<bool> {
    let new: Vec<&str> = now.lines().collect();
    let says = |line: &&str| !line.trim().is_empty();
    let mut known = vec![false; new.len()];
    for glimpse in glimpses {
        let old: Vec<&str> = glimpse.text.lines().collect();
        let mut shown = vec![false; new.len()];
        for change in merge::changes(&old, &new) {
            let from = change.old_range();
            let to = change.new_range();
            if matches!(change, DiffOp::Equal { .. }) {
                for (old_line, new_line) in from.zip(to) {
                    shown[new_line] = glimpse.shows(old_line);
                }
            } else if old[from].iter().any(says)
                && !new[to.clone()].iter().any(says)
                && let Some(above) = new[..to.start].iter().rposition(says)
            {
                shown[above] = false;
            }
        }
        known.iter_mut().zip(shown).for_each(|(known, shown)| *known |= shown);
    }
    known
}

/// The lines of `after` that a writer knows who knew `lines` of `before`, and made the change.
pub fn after_own_write(lines: &[Range<usize>], before: &str, after: &str) -> Vec<Range<usize>> {
    let (old, new): (Vec<&str>, Vec<&str>) = (before.lines().collect(), after.lines().collect());
    let mut known = Vec::new();
    for change in merge::changes(&old, &new) {
        let from = change.old_range();
        let to = change.new_range();
        if !matches!(change, DiffOp::Equal { .. }) {
            known.push(to);
            continue;
        }
        let moved = |line: usize| line.clamp(from.start, from.end) - from.start + to.start;
        known.extend(lines.iter().map(|range| moved(range.start)..moved(range.end)));
    }
    joined(known)
}

/// The same lines in as few ranges as can be.
pub fn joined(mut ranges: Vec<Range<usize>>) -> Vec<Range<usize>> {
    ranges.retain(|range| !range.is_empty());
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, last| {
        let touches = next.start <= last.end;
        if touches {
            last.end = last.end.max(next.end);
        }
        touches
    });
    ranges
}

#[cfg(test)]
mod tests {
    use super::Verdict::{ChangedSince, Covered, Unseen};
    use super::*;

    const NOTE: &str = "---\nupdated: 2026-05-01\n---\n# T\n## A\none\nalso\n\n## B\ntwo\n";

    fn section(name: &str) -> Part {
        Part::Section(name.to_owned())
    }

    #[test]
    fn a_write_is_covered_by_what_was_read_of_its_part() {
        let [a_edited, b_edited, a_shortened] =
            [("one", "mine"), ("two", "mine"), ("also\n", "")].map(|(old, new)| NOTE.replace(old, new));
        type Reads<'a> = &'a [(&'a str, Part)];
        let cases: [(Reads<'_>, &str, Part, Verdict); 11] = [
            (&[], NOTE, section("A"), Unseen),
            (&[(NOTE, section("B"))], NOTE, section("A"), Unseen),
            (&[(NOTE, section("A"))], NOTE, section("T"), Unseen),
            (&[(NOTE, section("T"))], NOTE, section("A"), Covered),
            (&[(NOTE, section("A")), (NOTE, section("B"))], NOTE, section("T"), Covered),
            (&[(NOTE, Part::Whole)], NOTE, Part::Whole, Covered),
            (&[(NOTE, section("A"))], &b_edited, section("A"), Covered),
            (&[(NOTE, section("A")), (&a_edited, section("B"))], &a_edited, section("A"), ChangedSince(0)),
            (&[(NOTE, section("A")), (&a_edited, section("A"))], &a_edited, section("A"), Covered),
            (&[(NOTE, section("B")), (NOTE, section("A"))], &a_shortened, section("A"), ChangedSince(1)),
            (&[(NOTE, Part::Whole), (&b_edited, section("A"))], &b_edited, Part::Body, ChangedSince(0)),
        ];
        for (nth, (reads, now, part, expected)) in cases.into_iter().enumerate() {
            let lines: Vec<_> = reads.iter().map(|(text, part)| [part.lines_in(text).unwrap()]).collect();
            let glimpses: Vec<_> =
                reads.iter().zip(&lines).map(|((text, _), lines)| Glimpse { text, lines }).collect();
            let emptied = "---\nupdated: 2026-05-01\n---\n# T\n## A\n";
            assert_eq!(judge(&glimpses, &part, now, emptied), expected, "case {nth}");
        }
    }

    #[test]
    fn a_write_that_drops_nothing_needs_no_read() {
        assert_eq!(judge(&[], &section("A"), "## A\n\n## B\nx\n", "## A\nnew\n\n## B\nx\n"), Covered);
        assert_eq!(judge(&[], &section("A"), "## A\nold\n", "## A\nnew\nold\n"), Covered);
        assert_eq!(judge(&[], &section("A"), "## A\nx\n## B\nx\n", "## A\nnew\n## B\nx\n"), Unseen);
    }

    #[test]
    fn a_writer_knows_what_it_knew_and_what_it_wrote() {
        assert_eq!(after_own_write(&[0..1, 3..4], "a\nb\nc\nd\n", "a\nb\nnew\nc\nd\n"), [0..1, 2..3, 4..5]);
        assert_eq!(lines_ending_in("ab\ncd\nef\ngh", 1..7), 0..2);
        assert_eq!(lines_ending_in("ab\ncd\nef\ngh", 3..11), 1..4);
    }
}

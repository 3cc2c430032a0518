//! What a save dropped of a write that came just before it.

use std::collections::{HashMap, HashSet};

use super::properties;

const MAX_LINES: usize = 200;

/// A line of a note. Lines with the same text are told apart by counting them from 1.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Line {
    pub text: String,
    pub copy: usize,
    pub is_property: bool,
}

/// The lines of `text` that say something and are among `wanted`, in order.
fn lines_among<'a>(text: &str, wanted: impl Iterator<Item = &'a str>) -> Vec<Line> {
    let property_lines = text[..text.len() - properties::body(text).len()].lines().count();
    let wanted = wanted.filter(|line| !matches!(line.trim(), "" | "---"));
    let mut copies: HashMap<&str, usize> = wanted.map(|line| (line, 0)).collect();
    let mut lines = Vec::new();
    for (nth, line) in text.lines().enumerate() {
        let Some(copy) = copies.get_mut(line) else { continue };
        *copy += 1;
        lines.push(Line { text: line.to_owned(), copy: *copy, is_property: nth < property_lines });
    }
    lines
}

/// The lines of `text` that read like one of `lines`.
pub fn lines_like<'a>(text: &str, lines: impl Iterator<Item = &'a Line>) -> HashSet<Line> {
    lines_among(text, lines.map(|line| line.text.as_str())).into_iter().collect()
}

/// The lines that `new` has and `old` lacks.
pub fn fresh_lines(old: &str, new: &str) -> Vec<Line> {
    let changed = changed_stretch(old, new);
    if changed.is_empty() {
        return Vec::new();
    }
    let known: HashSet<Line> = lines_among(old, changed.iter().copied()).into_iter().collect();
    let lines = lines_among(new, changed.into_iter());
    lines.into_iter().filter(|line| !known.contains(line)).take(MAX_LINES).collect()
}

/// The lines of `new`, less those at its start and end that `old` has there too.
fn changed_stretch<'a>(old: &str, new: &'a str) -> Vec<&'a str> {
    let mut old = old.lines().peekable();
    let mut new = new.lines().peekable();
    while new.next_if(|line| old.peek() == Some(line)).is_some() {
        old.next();
    }
    let mut old = old.rev();
    let mut changed: Vec<&str> = new.rev().skip_while(|line| old.next() == Some(line)).collect();
    changed.reverse();
    changed
}

/// The lines among those `written` that `saved` lacks although its author never saw them.
///
/// `typed` are the lines that the author added. One line that is left shows that the author had the
/// write, and so meant to remove the rest. A line that they reworded speaks only for itself.
pub fn dropped(written: &[Line], saved: &HashSet<Line>, typed: &[Line]) -> Vec<Line> {
    let has_words = |line: &Line| line.text.contains(char::is_alphanumeric);
    // Two people can well think of the same heading, such as today's date.
    let is_distinct = |line: &Line| has_words(line) && !line.text.trim_start().starts_with(['#', '`', '~']);
    if written.iter().any(|line| saved.contains(line) && is_distinct(line)) {
        return Vec::new();
    }
    let is_lost =
        |ours: &&Line| !saved.contains(*ours) && !typed.iter().any(|theirs| is_reworded(ours, theirs));
    let lost: Vec<Line> = written.iter().filter(is_lost).cloned().collect();
    // A fence or a table's rule alone is not worth a report.
    let is_all_marks = lost.len() < written.len() && !lost.iter().any(has_words);
    if is_all_marks { Vec::new() } else { lost }
}

/// Whether a person has seen our line and changed it: ticked it off, added to it, or mended a word.
fn is_reworded(ours: &Line, theirs: &Line) -> bool {
    let keys = ours.text.split_once(": ").zip(theirs.text.split_once(": "));
    if ours.is_property && theirs.is_property && keys.is_some_and(|((own, _), (other, _))| own == other) {
        return true;
    }
    let ours = ours.text.as_str();
    let theirs = theirs.text.as_str();
    let words = ours.trim_start_matches(|c: char| !c.is_alphanumeric());
    let is_extended = words.len() >= 8
        && theirs.split_once(words).is_some_and(|(_, rest)| !rest.starts_with(char::is_alphanumeric));
    // Lines that differ in a number are more often neighbours in a list than one line mended.
    let digits = |line: &str| line.matches(char::is_numeric).collect::<String>();
    let is_mended = ours.len().max(theirs.len()) < 500
        && digits(ours) == digits(theirs)
        && strsim::normalized_levenshtein(ours, theirs) > 0.85;
    is_extended || is_mended
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shared_heading_does_not_show_that_the_saver_had_the_write() {
        let written = fresh_lines("# A\n", "# A\n### Monday\n- found the leak\n");
        let saved = lines_like("# A\n### Monday\n- went shopping\n", written.iter());
        assert_eq!(dropped(&written, &saved, &[]), written[1..]);
    }

    #[test]
    fn only_what_the_saver_never_saw_counts_as_dropped() {
        let before = "---\na: 0\n---\n- ran\nThe port is 5432\n";
        let after = "---\na: 1\n---\n- ran\nThe port is 5433\n- ran\nTODO: order more clay\n";
        let all = ["a: 1", "The port is 5433", "- ran", "TODO: order more clay"];
        for (saved, expected) in [
            (before.to_owned(), &all[..]),
            (format!("{before}TODO: fix the roof\n"), &all[..]),
            (before.replace("5432", "5434"), &all[..]),
            (before.replace("a: 0", "a: 2"), &all[1..]),
            (after.to_owned(), &[]),
            (after.replace("TODO: order more clay\n", ""), &[]),
            (
                "---\na: 2\n---\n- ran\nThe port is 5433, I think\nTODO: order more clays\n".to_owned(),
                &all[2..3],
            ),
        ] {
            let typed = fresh_lines(&format!("{before}{after}"), &saved);
            let written = fresh_lines(before, after);
            let found = dropped(&written, &lines_like(&saved, written.iter()), &typed);
            assert_eq!(found.iter().map(|line| line.text.as_str()).collect::<Vec<_>>(), expected, "{saved}");
        }
    }
}

//! What a save dropped of a write that came just before it.

use std::collections::HashSet;

use super::{merge, stamps};

const MAX_LINES: usize = 200;

/// The lines that `new` has and `old` has nowhere, apart from timestamps.
pub fn fresh_lines(old: &str, new: &str) -> Vec<String> {
    let (old, new) = (stamps::without_bookkeeping(old), stamps::without_bookkeeping(new));
    let known: HashSet<&str> = old.lines().collect();
    let is_fresh = |line: &&str| !matches!(line.trim(), "" | "---") && !known.contains(line);
    merge::added_lines(&old, &new).into_iter().filter(is_fresh).take(MAX_LINES).map(str::to_owned).collect()
}

/// The lines among those `written` that `saved` lacks although its author never saw them.
///
/// `typed` are the lines that the author added. One line that is left shows that the author had the
/// write, and so meant to remove the rest. A line that they reworded speaks only for itself.
pub fn dropped(written: &[String], saved: &HashSet<&str>, typed: &[String]) -> Vec<String> {
    let is_left = |line: &String| saved.contains(line.as_str());
    if written.iter().any(|line| is_left(line) && line.contains(char::is_alphanumeric)) {
        return Vec::new();
    }
    let is_lost = |ours: &&String| !is_left(ours) && !typed.iter().any(|theirs| is_reworded(ours, theirs));
    let lost: Vec<String> = written.iter().filter(is_lost).cloned().collect();
    // A fence or a table's rule alone is not worth a report.
    let is_all_marks = lost.len() < written.len() && !lost.concat().contains(char::is_alphanumeric);
    if is_all_marks { Vec::new() } else { lost }
}

/// Whether a person has seen our line and changed it: ticked it off, added to it, or mended a word.
fn is_reworded(ours: &str, theirs: &str) -> bool {
    let words = ours.trim_start_matches(|c: char| !c.is_alphanumeric());
    let is_extended = words.len() >= 8
        && theirs.split_once(words).is_some_and(|(_, rest)| !rest.starts_with(char::is_alphanumeric));
    let keys = ours.split_once(": ").zip(theirs.split_once(": "));
    let is_same_property = keys.is_some_and(|((own, _), (other, _))| own == other && !own.contains(' '));
    // Lines that differ in a number are more often neighbours in a list than one line mended.
    let digits = |line: &str| line.matches(char::is_numeric).collect::<String>();
    let is_mended = ours.len().max(theirs.len()) < 500
        && digits(ours) == digits(theirs)
        && strsim::normalized_levenshtein(ours, theirs) > 0.85;
    is_extended || is_same_property || is_mended
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_the_saver_never_saw_counts_as_dropped() {
        let before = "---\na: 0\n---\nThe port is 5432\n";
        let after = "---\na: 1\n---\nThe port is 5433\n- [ ] order more clay\n";
        let all = ["a: 1", "The port is 5433", "- [ ] order more clay"];
        for (saved, expected) in [
            (before.to_owned(), &all[..]),
            (format!("{before}typed\n"), &all[..]),
            (before.replace("5432", "5434"), &all[..]),
            (before.replace("a: 0", "a: 2"), &all[1..]),
            (after.to_owned(), &[]),
            (after.replace("- [ ] order more clay\n", ""), &[]),
            ("---\na: 2\n---\nThe port is 5433, I think\n- [x] order more clay\n".to_owned(), &[]),
        ] {
            let typed = fresh_lines(&format!("{before}{after}"), &saved);
            let found = dropped(&fresh_lines(before, after), &saved.lines().collect(), &typed);
            assert_eq!(found, expected, "{saved}");
        }
    }
}

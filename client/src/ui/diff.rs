//! A unified diff as numbered lines.

use askama::Template;

/// A browser takes seconds over more.
const MAX_LINES: usize = 20_000;

#[derive(Template)]
#[template(path = "diff.html")]
pub struct Diff {
    lines: Vec<Line>,
    left_out: usize,
}

impl askama::filters::HtmlSafe for Diff {}

#[derive(Debug, PartialEq)]
struct Line {
    kind: Kind,
    /// In the new text, or for a removed line in the old.
    number: Option<usize>,
    text: String,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Kind {
    File,
    Gap,
    Same,
    Added,
    Removed,
}

/// The lines of one side that a hunk still has.
#[derive(Default)]
struct Side {
    next: usize,
    left: usize,
}

impl Diff {
    pub fn of(unified: &str, names_files: bool) -> Self {
        let mut lines: Vec<Line> = Vec::new();
        let (mut old, mut new) = (Side::default(), Side::default());
        let (mut old_name, mut moved_to) = ("", "");
        // Within a hunk, a line that starts with `---` is a note's own.
        for text in unified.lines().filter(|text| !text.starts_with('\\')) {
            let mut add = |kind, number, text: &str| lines.push(Line { kind, number, text: text.to_owned() });
            match text.split_at_checked(1).filter(|_| old.left + new.left > 0) {
                Some(("+", said)) => add(Kind::Added, Some(new.take()), said),
                Some(("-", said)) => add(Kind::Removed, Some(old.take()), said),
                Some((_, said)) => {
                    old.take();
                    add(Kind::Same, Some(new.take()), said);
                }
                None if text.starts_with("@@ ") => {
                    let mut ranges = text.split(' ').skip(1).map(Side::of);
                    (old, new) = (ranges.next().unwrap_or_default(), ranges.next().unwrap_or_default());
                    if lines.last().is_some_and(|above| above.kind != Kind::File) {
                        lines.push(Line { kind: Kind::Gap, number: None, text: String::new() });
                    }
                }
                None if text.starts_with("--- ") => old_name = text.get("--- a/".len()..).unwrap_or_default(),
                None if text.starts_with("rename from ") => old_name = &text["rename from ".len()..],
                None if text.starts_with("rename to ") => {
                    moved_to = &text["rename to ".len()..];
                    add(Kind::File, None, &format!("{moved_to}, moved from {old_name}"));
                }
                None if text.strip_prefix("+++ b/") == Some(moved_to) => {}
                None if text.starts_with("+++ ") && names_files => {
                    add(Kind::File, None, text.strip_prefix("+++ b/").unwrap_or(old_name))
                }
                None if text.starts_with("+++ ") => {}
                None => add(Kind::File, None, text),
            }
        }
        let left_out = lines.len().saturating_sub(MAX_LINES);
        lines.truncate(MAX_LINES);
        Self { lines, left_out }
    }

    pub fn is_empty(&self) -> bool {
        self.lines.is_empty()
    }
}

impl Side {
    /// `-12,3`, or `+7` for one line.
    fn of(range: &str) -> Self {
        let range = range.trim_start_matches(['-', '+']);
        let (start, count) = range.split_once(',').unwrap_or((range, "1"));
        Self { next: start.parse().unwrap_or_default(), left: count.parse().unwrap_or_default() }
    }

    fn take(&mut self) -> usize {
        self.left = self.left.saturating_sub(1);
        self.next += 1;
        self.next - 1
    }
}

#[test]
fn a_notes_own_rule_is_no_file_header() {
    let diff =
        Diff::of("--- a/K.md\n+++ b/K.md\n@@ -4,2 +4,2 @@\n a\n--- x\n+++ y\n@@ -9 +9 @@\n-b\n+c\n", true);
    let lines: Vec<(Kind, Option<usize>, &str)> =
        diff.lines.iter().map(|line| (line.kind, line.number, &*line.text)).collect();
    assert_eq!(
        lines,
        [
            (Kind::File, None, "K.md"),
            (Kind::Same, Some(4), "a"),
            (Kind::Removed, Some(5), "-- x"),
            (Kind::Added, Some(5), "++ y"),
            (Kind::Gap, None, ""),
            (Kind::Removed, Some(9), "b"),
            (Kind::Added, Some(9), "c"),
        ]
    );
}

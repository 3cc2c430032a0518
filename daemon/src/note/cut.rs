//! Taking one statement out of a note: which lines it has, and what is left without it.

use std::ops::Range;

use super::{Note, lines, statement};

/// The whole lines of the statement that the line at `offset` is part of: a list item with what is
/// nested in it, a sentence that is wrapped, or a section below the second level.
/// `None` for what says nothing by itself.
pub fn extent(text: &str, note: &Note, offset: usize) -> Option<Range<usize>> {
    let line_at = |start: usize| text[start..lines::end(text, start)].trim_end();
    let mut start = lines::start(text, offset);
    let own = line_at(start);
    let is_header = line_at(lines::end(text, start)).trim_start_matches(['|', ' ', ':']).starts_with("--")
        && own.starts_with('|');
    if start < note.body_start
        || !own.contains(char::is_alphanumeric)
        || is_header
        || note.is_literal(start + own.len() - 1) && !statement::is_item(own)
    {
        return None;
    }
    if note.headings.iter().any(|heading| heading.range.contains(&start)) {
        let section = note
            .sections(text)
            .find(|section| section.heading.range.contains(&start) && section.heading.level > 2)?;
        return Some(section.range());
    }
    while start > note.body_start && continues(line_at(lines::start(text, start - 1)), line_at(start)) {
        start = lines::start(text, start - 1);
    }
    if let Some(item) = note.items.iter().find(|item| item.range.start == start) {
        return Some(start..item.range.end.min(text.len()));
    }
    let mut last = start;
    while lines::end(text, last) < text.len() && continues(line_at(last), line_at(lines::end(text, last))) {
        last = lines::end(text, last);
    }
    Some(start..lines::end(text, last))
}

/// Whether `line` goes on with the sentence of the line above it.
fn continues(above: &str, line: &str) -> bool {
    let is_open = !above.is_empty()
        && !above.ends_with(['.', '!', '?', ':', '。'])
        && !above.trim_start().starts_with(['#', '|', '`']);
    let is_indented = line.starts_with([' ', '\t']) && !line.trim_start().starts_with(['*', '`', '|']);
    is_open && !statement::is_item(line) && (is_indented || line.starts_with(char::is_lowercase))
}

/// `text` without `range`, and without the heading of a filed entry that this leaves empty.
pub fn without(text: &str, range: Range<usize>) -> String {
    let note = Note::parse(text);
    let mut cut = range.clone();
    let mut around: Vec<_> = note
        .sections(text)
        .filter(|section| section.heading.level > 2 && section.content.contains(&range.start))
        .collect();
    while let Some(section) = around.pop() {
        let left = [
            &text[section.content.start..cut.start],
            &text[cut.end.min(section.content.end)..section.content.end],
        ]
        .concat();
        let is_filed = section.heading.level > 3 || statement::is_attribution(left.trim());
        if !is_filed || !(left.trim().is_empty() || statement::is_attribution(left.trim())) {
            break;
        }
        cut = section.range();
    }
    let (above, below) = (&text[..cut.start], &text[cut.end..]);
    if below.trim().is_empty() && above.ends_with("\n\n") {
        return above.trim_end_matches('\n').to_owned() + "\n";
    }
    // One blank line stays between what was above and what was below.
    let gap = if text[cut.clone()].ends_with("\n\n") && !above.ends_with("\n\n") && !above.is_empty() {
        "\n"
    } else {
        ""
    };
    [above, gap, if above.ends_with("\n\n") { below.strip_prefix('\n').unwrap_or(below) } else { below }]
        .concat()
}

#[test]
fn a_statement_goes_whole_and_leaves_no_husk() {
    for (text, left) in [
        ("- a\n- HERE it\n  wraps\n  - why\n- b\n", Some("- a\n- b\n")),
        ("- it\n  HERE\n- b\n", Some("- b\n")),
        ("- a\n  - HERE\n  - b\n", Some("- a\n  - b\n")),
        ("One.\nHERE is\nwrapped.\nTwo.\n", Some("One.\nTwo.\n")),
        ("One.\n\nHERE.\n\nTwo.\n", Some("One.\n\nTwo.\n")),
        ("## A\n\n### 2026-01-01\nFrom [[s]]:\n\n- HERE\n\n## B\n", Some("## A\n\n## B\n")),
        ("## A\n### HERE\n**Why:** x\n\n### Next\ny\n", Some("## A\n\n### Next\ny\n")),
        ("| a |\n|---|\n| HERE |\n| b |\n", Some("| a |\n|---|\n| b |\n")),
        ("| HERE |\n|---|\n", None),
        ("## HERE\nx\n", None),
        ("---\nk: HERE\n---\n", None),
        ("```\nHERE\n```\n", None),
    ] {
        let range = extent(text, &Note::parse(text), text.find("HERE").unwrap());
        assert_eq!(range.map(|range| without(text, range)).as_deref(), left, "{text:?}");
    }
}

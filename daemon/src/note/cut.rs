//! Taking one statement out of a note: which lines it has, and what is left without it.

use std::ops::Range;

use super::section::Section;
use super::{ListItem, Note, is_unspaced, lines, statement};

/// No line that was wrapped is narrower, while most jotted lines are.
const WRAPPED_WIDTH: usize = 50;

/// The whole lines of the statement that the line at `offset` is part of: a list item with what is
/// nested in it, a sentence that is wrapped, or a section below the second level.
/// `None` for what says nothing by itself, or holds other lines together.
pub fn extent(text: &str, note: &Note, offset: usize) -> Option<Range<usize>> {
    let own = lines::start(text, offset)..lines::end(text, offset);
    let is_in_block = note
        .literal
        .iter()
        .any(|span| span.start < own.end && own.start < span.end && text[span.clone()].contains('\n'));
    if own.start < note.body_start
        || !text[own.clone()].contains(char::is_alphanumeric)
        || is_in_block
        || heads_others(line_at(text, own.start), line_at(text, own.end))
    {
        return None;
    }
    if note.headings.iter().any(|heading| heading.range.contains(&own.start)) {
        let is_its_own = |section: &Section<'_>| section.heading.range.contains(&own.start);
        let section = note.sections(text).find(is_its_own).filter(|section| section.heading.level > 2)?;
        let has_parts = note.headings.iter().any(|heading| section.content.contains(&heading.range.start));
        let is_filed = statement::is_attribution(line_at(text, section.content.start));
        return (!has_parts && !is_filed).then(|| section.range());
    }
    let sentence = sentence_around(text, note.body_start, own);
    let item = note.items.iter().rfind(|item| item.range.contains(&sentence.start));
    let is_its_text = |item: &&ListItem| {
        let above = &text[item.range.start..sentence.start];
        above.is_empty() || (is_indented(&text[sentence.start..]) && !above.contains("\n\n"))
    };
    let Some(item) = item.filter(is_its_text) else { return Some(sentence) };
    // Markdown counts any line below an item as part of it, which its writer does not.
    let mut end = sentence.end;
    while end < item.range.end.min(text.len()) && is_indented(text[end..].trim_start_matches('\n')) {
        end = sentence_around(text, end, end..lines::end(text, end)).end;
    }
    Some(item.range.start..end)
}

fn line_at(text: &str, start: usize) -> &str {
    text[start..lines::end(text, start)].trim_end()
}

fn unquoted(line: &str) -> &str {
    line.strip_prefix('>').map_or(line, |rest| unquoted(rest.strip_prefix(' ').unwrap_or(rest)))
}

fn is_indented(line: &str) -> bool {
    unquoted(line).starts_with([' ', '\t'])
}

/// Whether `line` is a table's header or a callout's title.
fn heads_others(line: &str, below: &str) -> bool {
    let is_rule = below.contains('|') && below.contains('-') && !below.contains(char::is_alphanumeric);
    is_rule || (line.starts_with('>') && unquoted(line).starts_with("[!") && below.starts_with('>'))
}

/// `line` with the others of its sentence. Lines that never come to a full stop are no sentence.
fn sentence_around(text: &str, earliest: usize, line: Range<usize>) -> Range<usize> {
    let goes_on_at = |start: usize| {
        start > earliest && is_wrapped(line_at(text, lines::start(text, start - 1)), line_at(text, start))
    };
    let mut whole = line.clone();
    while goes_on_at(whole.start) {
        whole.start = lines::start(text, whole.start - 1);
    }
    while goes_on_at(whole.end) {
        whole.end = lines::end(text, whole.end);
    }
    if ends_sentence(text[whole.clone()].trim_end()) { whole } else { line }
}

fn ends_sentence(line: &str) -> bool {
    line.trim_end_matches(['*', '_', ')', '"', '”']).ends_with(['.', '!', '?', ':', '。', '！', '？'])
}

/// Whether `line` may go on with the sentence of the line above it.
fn is_wrapped(above: &str, line: &str) -> bool {
    let stands_alone = |line: &str| {
        let line = unquoted(line).trim_start();
        line.is_empty()
            || line.starts_with(['#', '|'])
            || ["```", "[!"].iter().any(|mark| line.starts_with(mark))
            || [":: ", " | "].iter().any(|mark| line.contains(mark))
    };
    let width: usize = above.chars().map(|character| 1 + usize::from(is_unspaced(character))).sum();
    let breaks_off = (width >= WRAPPED_WIDTH || above.ends_with(',')) && !ends_sentence(above);
    let begins_anew = statement::is_item(line) || unquoted(line).starts_with("**");
    breaks_off && !begins_anew && !stands_alone(above) && !stands_alone(line)
}

/// `text` without `range`, and without the heading of a filed entry that this leaves empty.
pub fn without(text: &str, range: Range<usize>) -> String {
    let note = Note::parse(text);
    let mut cut = range.clone();
    let mut around: Vec<_> = note
        .sections(text)
        .filter(|section| section.heading.level > 2 && section.content.contains(&range.start))
        .collect();
    let is_filed = around.iter().any(|own| statement::is_attribution(line_at(text, own.content.start)));
    while let Some(section) = around.pop().filter(|_| is_filed) {
        let left = [
            &text[section.content.start..cut.start],
            &text[cut.end.min(section.content.end)..section.content.end],
        ]
        .concat();
        if !left.trim().is_empty() && !statement::is_attribution(left.trim()) {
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
        ("One.\nHERE is,\nwrapped.\nTwo.\n", Some("One.\nTwo.\n")),
        ("The service that sends the invoices talks to nothing but\nHERE over TLS.\nb\n", Some("b\n")),
        ("> [!note] A\n> First,\n> HERE.\n> b\n", Some("> [!note] A\n> b\n")),
        ("woke at 7\nHERE moved\nbuy milk.\n", Some("woke at 7\nbuy milk.\n")),
        ("went to see the dentist, who said that it can wait a year HERE\nbuy milk\n", Some("buy milk\n")),
        ("- HERE\nbuy milk\n", Some("buy milk\n")),
        ("- a\nHERE\n", Some("- a\n")),
        ("- HERE\n\n  more\n- b\n", Some("- b\n")),
        ("> - HERE\n>   - why\n> - b\n", Some("> - b\n")),
        ("a:: 1\nHERE:: 2\nc:: 3\n", Some("a:: 1\nc:: 3\n")),
        ("a | b\n--|--\nHERE | y\nz | w\n", Some("a | b\n--|--\nz | w\n")),
        ("#### Ideas\n- HERE\n", Some("#### Ideas\n")),
        ("#HERE text\nb\n", Some("b\n")),
        ("- HERE `code`\n- b\n", Some("- b\n")),
        ("HERE | b\n--|--\n", None),
        ("> [!note] HERE\n> body\n", None),
        ("```\n- HERE\n```\n", None),
        ("### HERE\na\n#### Part\nb\n", None),
        ("### 2026-01-01: HERE\nFrom [[s]]:\n\n- a\n", None),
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

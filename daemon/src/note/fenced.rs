//! Obsidian's syntax that CommonMark does not know: `%%` comments and `$` math.

use std::ops::Range;

use super::lines;

/// The spans between pairs of `mark`, with their marks, from `start` on and outside `literal`.
///
/// A pair reaches across a blank line only if it opens a line, and across a heading only if it is
/// plainly a comment. So a stray mark hides no section.
pub(super) fn pairs(text: &str, start: usize, mark: &str, literal: &[Range<usize>]) -> Vec<Range<usize>> {
    let offsets = text[start..].match_indices(mark).map(|(at, _)| start + at);
    let marks: Vec<usize> =
        offsets.filter(|&at| !lines::covers(literal, at) && !is_escaped(text, at)).collect();
    let may_hide_headings = mark == "%%" && marks.len().is_multiple_of(2);
    let mut marks = marks.into_iter().peekable();
    let mut spans = Vec::new();
    while let Some(open) = marks.next() {
        let closes = |&close: &usize| {
            let inside = &text[open..close];
            let ends_line =
                text[close + mark.len()..].lines().next().is_none_or(|rest| rest.trim().is_empty());
            let is_block =
                opens_line(text, open) && (!inside.contains("\n#") || (may_hide_headings && ends_line));
            is_block || !has_blank_line(inside)
        };
        if let Some(close) = marks.next_if(closes) {
            spans.push(open..close + mark.len());
        }
    }
    spans
}

/// Whether a line of `text` opens a comment or a formula that nothing closes.
pub(super) fn is_left_open(text: &str, literal: &[Range<usize>]) -> bool {
    ["%%", "$$"].into_iter().any(|mark| {
        let spans = pairs(text, 0, mark, literal);
        let mut offsets = text.match_indices(mark).map(|(at, _)| at);
        offsets.any(|at| opens_line(text, at) && !lines::covers(literal, at) && !lines::covers(&spans, at))
    })
}

/// The spans of `$$` and `$` math, in order.
pub(super) fn math(text: &str, start: usize, literal: &[Range<usize>]) -> Vec<Range<usize>> {
    let mut spans = pairs(text, start, "$$", literal);
    let offsets = text[start..].match_indices('$').map(|(at, _)| start + at);
    let is_free = |&at: &usize| !lines::covers(literal, at) && !lines::covers(&spans, at);
    let marks: Vec<usize> = offsets.filter(is_free).filter(|&at| !is_escaped(text, at)).collect();
    let mut marks = marks.into_iter().peekable();
    while let Some(open) = marks.next() {
        // Unlike a pair of prices, a formula touches both of its marks, and no digit follows it.
        let closes = |&close: &usize| {
            let formula = &text[open + 1..close];
            !formula.is_empty()
                && formula.trim() == formula
                && !formula.contains('\n')
                && !formula.contains("$$")
                && !text[close + 1..].starts_with(|next: char| next.is_ascii_digit())
        };
        if let Some(close) = marks.next_if(closes) {
            spans.push(open..close + 1);
        }
    }
    spans.sort_by_key(|span| span.start);
    spans
}

fn is_escaped(text: &str, offset: usize) -> bool {
    text[..offset].ends_with('\\')
}

fn opens_line(text: &str, offset: usize) -> bool {
    let before = text[..offset].trim_end_matches([' ', '\t', '>']);
    before.is_empty() || before.ends_with('\n')
}

fn has_blank_line(text: &str) -> bool {
    text.split_inclusive('\n').any(|line| line.ends_with('\n') && line.trim().is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prices_and_stray_marks_are_not_math() {
        for (text, expected) in [
            ("$a$ and $$b$$", vec!["$a$", "$$b$$"]),
            ("$$\na\n\nb\n$$", vec!["$$\na\n\nb\n$$"]),
            ("$5 for [[Clay]], or $6", vec![]),
            ("from $5-$6", vec![]),
            ("its pid is $$\n\n## A\n$$\nx\n$$", vec!["$$\nx\n$$"]),
            ("\\$a$ b", vec![]),
        ] {
            let found: Vec<&str> = math(text, 0, &[]).into_iter().map(|span| &text[span]).collect();
            assert_eq!(found, expected, "{text}");
        }
    }
}

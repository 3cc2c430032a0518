//! Lines and byte ranges of a text.

use std::ops::Range;

/// The start of the line that holds `offset`.
pub fn start(text: &str, offset: usize) -> usize {
    text.as_bytes()[..offset].iter().rposition(|&byte| byte == b'\n').map_or(0, |newline| newline + 1)
}

/// Just past the newline of the line that holds `offset`, or the end of the text.
pub fn end(text: &str, offset: usize) -> usize {
    let rest = &text.as_bytes()[offset..];
    rest.iter().position(|&byte| byte == b'\n').map_or(text.len(), |newline| offset + newline + 1)
}

/// Each line with its offset, without its newline.
pub fn with_offsets(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split_inclusive('\n').scan(0, |next, line| {
        let offset = std::mem::replace(next, *next + line.len());
        Some((offset, line.strip_suffix('\n').unwrap_or(line)))
    })
}

/// `range`, widened to whole lines, less the blank lines at its end.
pub fn whole(text: &str, range: Range<usize>) -> Range<usize> {
    let last = range.start + text[range.clone()].trim_end().len();
    start(text, range.start)..end(text, last.saturating_sub(1).max(range.start))
}

/// Whether one of the ordered, disjoint `ranges` holds `offset`.
pub fn covers(ranges: &[Range<usize>], offset: usize) -> bool {
    ranges.get(ranges.partition_point(|range| range.end <= offset)).is_some_and(|range| range.start <= offset)
}

/// Puts `lines` in place of the whole lines at `range`. A text without a final newline stays so.
pub fn replace(text: &str, range: Range<usize>, lines: &str) -> String {
    let mut edited = String::with_capacity(text.len() + lines.len() + 2);
    for part in [&text[..range.start], lines, &text[range.end..]] {
        edited.push_str(part);
        if !part.is_empty() && !part.ends_with('\n') {
            edited.push('\n');
        }
    }
    if !text.is_empty() && !text.ends_with('\n') {
        edited.pop();
    }
    edited
}

pub fn insert(text: &str, at: usize, lines: &str) -> String {
    replace(text, at..at, lines)
}

/// Replaces several ranges at once. Of two that overlap, the later is left out.
pub fn splice(text: &str, mut changes: Vec<(Range<usize>, String)>) -> String {
    changes.sort_by_key(|(range, _)| range.start);
    let mut edited = String::with_capacity(text.len());
    let mut copied = 0;
    for (range, replacement) in changes {
        if range.start >= copied {
            edited.push_str(&text[copied..range.start]);
            edited.push_str(&replacement);
            copied = range.end;
        }
    }
    edited + &text[copied..]
}

/// Finds the line of an offset in logarithmic time.
pub struct Numbers(Vec<usize>);

impl Numbers {
    pub fn of(text: &str) -> Self {
        Self(text.match_indices('\n').map(|(offset, _)| offset).collect())
    }

    pub fn line(&self, offset: usize) -> usize {
        self.0.partition_point(|&newline| newline < offset) + 1
    }
}

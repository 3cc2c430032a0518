//! A block that the daemon keeps current inside a file that others also write.

use std::ops::Range;

use super::{Note, lines, section};

const BEGIN: &str = "<!-- spren:begin -->";
const END: &str = "<!-- spren:end -->";

/// The block with its markers. A marker that has lost its partner encloses nothing.
fn find(text: &str) -> Option<Range<usize>> {
    let mut begin = None;
    // A marker that is only shown, in a code block, does not start its own piece of literal text.
    let literal = if text.contains(BEGIN) { Note::parse(text).literal } else { Vec::new() };
    for (offset, line) in lines::with_offsets(text) {
        if line.trim() == BEGIN && literal.iter().any(|range| range.start == offset) {
            begin = Some(offset);
        }
        if line.trim() == END
            && let Some(begin) = begin
        {
            return Some(begin..lines::end(text, offset));
        }
    }
    None
}

/// `text` with `content` in its block, which is added at the end if there is none.
pub fn set(text: &str, content: &str) -> String {
    let block =
        format!("{BEGIN}\n{}\n{END}", content.trim_matches('\n').replace("<!-- spren:", "<!-- spren :"));
    match find(text) {
        Some(range) => lines::replace(text, range, &block),
        None if text.trim().is_empty() => section::append(text, 0..text.len(), &block),
        None => lines::insert(
            text,
            text.len(),
            &if text.ends_with("\n\n") { block } else { format!("\n{block}") },
        ),
    }
}

/// Where text can be added so that the next rewrite of the block leaves it alone.
pub fn start(text: &str) -> Option<usize> {
    find(text).map(|block| block.start)
}

/// `text` with empty lines in place of its block.
pub fn blanked(text: &str) -> String {
    let blank = |block: Range<usize>| (block.clone(), "\n".repeat(text[block].matches('\n').count()));
    lines::splice(text, find(text).map(blank).into_iter().collect())
}

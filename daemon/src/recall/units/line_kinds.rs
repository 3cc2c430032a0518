//! What kind of text each line is. It is far quicker than a full parse, which recall cannot afford.

use super::{Kind, Unit};
use crate::note::lines;
use crate::note::properties::Block;

/// What follows the opening of a fence whose text is drawn or run, not read.
const DIAGRAMS: [&str; 11] = [
    "mermaid",
    "plantuml",
    "puml",
    "dot",
    "graphviz",
    "d2",
    "dataview",
    "dataviewjs",
    "tasks",
    "query",
    "base",
];
const DRAWINGS: [&str; 5] = ["compressed-json", "excalidraw", "drawio", "tldraw", "handdrawn-ink"];
const COMMENT_MARKS: [(&str, &str); 2] = [("%%", "%%"), ("<!--", "-->")];
/// So long a run of ASCII with no space is data.
const DATA_BYTES: usize = 400;

struct Fence<'a> {
    marks: &'a str,
    /// `None` for drawing data.
    kind: Option<Kind>,
}

/// A unit for each line that says something.
pub fn of(text: &str) -> Vec<Unit> {
    let body = Block::find(text).map_or(0, |block| block.end);
    let is_drawing = text[..body].contains("excalidraw-plugin");
    let mut units: Vec<Unit> = Vec::new();
    let mut fence: Option<Fence<'_>> = None;
    let mut comment_end = 0;
    let mut has_closing = [true; COMMENT_MARKS.len()];
    for (nth, (offset, line)) in lines::with_offsets(text).enumerate() {
        let content = line.trim_start_matches([' ', '\t', '>']).trim_end();
        let marks = &content[..content.len() - content.trim_start_matches(['`', '~']).len()];
        let kind = if offset < body {
            says_something(content).then_some(Kind::Property)
        } else if let Some(open) = &fence {
            let kind = open.kind.map(|kind| if is_box_art(content) { Kind::Aside } else { kind });
            fence.take_if(|open| marks.starts_with(open.marks) && content == marks);
            kind
        } else if marks.len() >= 3 && !content[marks.len()..].contains('`') {
            let kind = match &*content[marks.len()..]
                .split_whitespace()
                .next()
                .unwrap_or_default()
                .to_ascii_lowercase()
            {
                info if DRAWINGS.contains(&info) || (is_drawing && info == "json") => None,
                info if DIAGRAMS.contains(&info) || offset < comment_end => Some(Kind::Aside),
                _ => Some(Kind::Code),
            };
            fence = Some(Fence { marks, kind });
            kind
        } else {
            let mut opened_within = None;
            if offset >= comment_end {
                let start = offset + line.trim_end().len() - content.len();
                comment_end = end_of_comment(text, start, &mut has_closing).unwrap_or(0);
                opened_within = content
                    .rfind(" %%")
                    .filter(|_| {
                        comment_end == 0 && !content.contains('`') && content.matches("%%").count() == 1
                    })
                    .map(|at| start + at + 1);
            }
            if let Some(level) = underline_level(line)
                && let Some(above) = units.last_mut().filter(|above| can_be_underlined(text, above, offset))
            {
                above.kind = Kind::Heading(level);
            }
            let is_in_comment = offset + line.trim_end().len() <= comment_end;
            // A comment that opens within a line ends with its paragraph at the latest.
            if let Some(end) = opened_within.and_then(|at| end_of_comment(text, at, &mut has_closing))
                && !text[offset..end].contains("\n\n")
            {
                comment_end = end;
            }
            says_something(content).then(|| if is_in_comment { Kind::Aside } else { kind_of(line, content) })
        };
        if let Some(kind) = kind.filter(|_| !content.is_empty()) {
            let is_data = content.len() > DATA_BYTES && content.is_ascii() && !content.contains(' ');
            units.push(Unit::new(
                offset..offset + line.len(),
                nth + 1,
                if is_data { Kind::Aside } else { kind },
            ));
        }
    }
    units
}

/// Of the comment that opens at `start`. `has_closing` spares searching again for a mark that is not there.
fn end_of_comment(text: &str, start: usize, has_closing: &mut [bool]) -> Option<usize> {
    let nth = COMMENT_MARKS.iter().position(|(opening, _)| text[start..].starts_with(opening))?;
    let (opening, closing) = COMMENT_MARKS[nth];
    let inside = start + opening.len();
    let length = if has_closing[nth] { text[inside..].find(closing) } else { None };
    has_closing[nth] = length.is_some();
    Some(inside + length? + closing.len())
}

fn kind_of(line: &str, content: &str) -> Kind {
    let unindented = line.trim_start_matches(' ');
    let level = unindented.len() - unindented.trim_start_matches('#').len();
    let is_placeholder = [("<%", "%>"), ("{{", "}}")]
        .iter()
        .any(|(open, close)| content.starts_with(open) && content.ends_with(close));
    if (1..=6).contains(&level) && unindented[level..].starts_with(' ') && line.len() - unindented.len() < 4 {
        Kind::Heading(level as u8)
    } else if is_title(line) {
        Kind::Heading(7)
    } else if content.starts_with('|') {
        Kind::Row
    } else if is_box_art(content) || is_placeholder {
        Kind::Aside
    } else {
        Kind::Prose
    }
}

/// A line that is all in bold or italics, or the summary of a folded block. A sentence is only stressed.
fn is_title(line: &str) -> bool {
    let line = line.trim_end().trim_end_matches([':', '：']).trim_start_matches("<details>");
    let marks = [("**", "**"), ("*", "*"), ("_", "_"), ("<summary>", "</summary>")];
    let inner = marks.iter().find_map(|(open, close)| line.strip_prefix(open)?.strip_suffix(close));
    inner.is_some_and(|inner| {
        inner.len() < 100
            && !inner.contains('*')
            && !inner.starts_with(' ')
            && !inner.ends_with(['.', '!', '。'])
    })
}

fn underline_level(line: &str) -> Option<u8> {
    let line = line.trim_end();
    [('=', 1), ('-', 2)]
        .into_iter()
        .find(|(mark, _)| line.len() >= 3 && line.chars().all(|c| c == *mark))
        .map(|(_, level)| level)
}

/// Whether `above` is a short paragraph of one line that ends just before `offset`.
fn can_be_underlined(text: &str, above: &Unit, offset: usize) -> bool {
    let before = &text[..above.range.start];
    let own = &text[above.range.clone()];
    above.kind == Kind::Prose
        && above.range.end + 1 == offset
        && (before.is_empty() || before.ends_with("\n\n") || before.ends_with("---\n"))
        && own.len() < 100
        && own.starts_with(char::is_alphabetic)
}

fn says_something(content: &str) -> bool {
    content.contains(|c: char| c.is_alphanumeric() || !c.is_ascii())
}

/// A line of a drawing or a file tree. One that explains itself in words is text.
fn is_box_art(content: &str) -> bool {
    let is_drawn = content.starts_with("+--")
        || content.starts_with(|c| matches!(c, '\u{2500}'..='\u{259f}' | '▲' | '▼'));
    is_drawn && content.split_whitespace().filter(|word| word.contains(char::is_alphabetic)).count() < 4
}

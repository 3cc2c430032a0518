//! Whether two pieces of Markdown need a blank line between them for each to keep its meaning.

use crate::note::blocks::{self, Block, Kind};

/// Whether `addition` needs a blank line to stand below `above`.
pub(super) fn is_needed(above: &str, addition: &str) -> bool {
    let Some(first) = blocks::of(addition).into_iter().next() else { return false };
    let above = last_stretch(above);
    let Some(last) = blocks::of(above).pop() else { return first.kind == Kind::Heading };
    let above = above[last.range.start..].trim_end();
    let addition = &addition[..first.range.end];
    if continues((last.kind, above), (first.kind, addition)) {
        return false;
    }
    // Obsidian wants room around a table and after a block id, and a heading is cramped without it.
    let wants_room = matches!(first.kind, Kind::Heading | Kind::Table) || ends_with_block_id(above);
    wants_room || !stand_apart(above, addition)
}

/// Whether the addition is plainly meant as more of the block above it.
fn continues((last, above): (Kind, &str), (first, addition): (Kind, &str)) -> bool {
    let last_line = above.lines().last().unwrap_or_default();
    match (last, first) {
        (Kind::List, Kind::List) => true,
        (Kind::List | Kind::Definition | Kind::Code, _) if addition.starts_with([' ', '\t']) => true,
        (Kind::Table, Kind::Paragraph) => {
            addition.starts_with('|') || (addition.contains('|') && !last_line.starts_with('|'))
        }
        (Kind::Quote, Kind::Quote) => is_quoted_item(last_line) && is_quoted_item(addition),
        (Kind::Paragraph, Kind::Paragraph) => {
            !ends_with_block_id(above) && kinds(&format!("{above}\n{addition}")) == [Kind::Paragraph]
        }
        _ => false,
    }
}

fn stand_apart(above: &str, addition: &str) -> bool {
    let joined = format!("{above}\n{addition}");
    let begins_addition = |block: &Block| block.range.start == above.len() + 1;
    blocks::of(&joined).iter().any(begins_addition)
}

fn kinds(text: &str) -> Vec<Kind> {
    blocks::of(text).into_iter().map(|block| block.kind).collect()
}

fn is_quoted_item(line: &str) -> bool {
    kinds(line.trim_start_matches(['>', ' ', '\t'])).first() == Some(&Kind::List)
}

fn ends_with_block_id(text: &str) -> bool {
    let last_word = text.rsplit(char::is_whitespace).next().unwrap_or_default();
    last_word
        .strip_prefix('^')
        .is_some_and(|id| !id.is_empty() && id.chars().all(|c| c.is_ascii_alphanumeric() || c == '-'))
}

/// Whether `content` needs a blank line to stand above `below`, which follows it directly.
pub(super) fn is_needed_below(content: &str, below: &str) -> bool {
    let next_lines = below.split_inclusive('\n').take(2).collect::<String>();
    let is_spaced = next_lines.lines().next().is_none_or(|line| line.trim().is_empty());
    !is_spaced && !content.is_empty() && !stand_apart(content, &next_lines)
}

/// Whether `text` ends inside a code block or HTML, so that whatever follows would be part of it.
pub(super) fn is_left_open(text: &str) -> bool {
    const PROBE: &str = "\n\n# probe";
    let probed = format!("{}{PROBE}", last_stretch(text));
    blocks::of(&probed).last().is_some_and(|last| last.kind != Kind::Heading)
}

/// `text` from its last heading on, where nothing above can hide that heading. It spares parsing a long note.
fn last_stretch(text: &str) -> &str {
    let starts = text.rmatch_indices("\n#").map(|(at, _)| at + 1);
    let start = starts.take(100).find(|&at| {
        text[at..].trim_start_matches('#').starts_with(' ') && !text[at..].starts_with("#######")
    });
    let can_hide = |above: &str| ["```", "~~~", "<", "%%", "$$"].iter().any(|mark| above.contains(mark));
    match start {
        Some(start) if !can_hide(&text[..start]) => &text[start..],
        _ => text,
    }
}

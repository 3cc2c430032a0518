//! What stands at the end of a section without being part of what the section says.

use std::ops::Range;

use crate::note::blocks::{self, Kind};
use crate::note::{Note, fold, lines};

/// Where the comments begin in which plugins keep their data at the end of a note, as Kanban does.
pub(super) fn footer(text: &str) -> Option<usize> {
    if !text.trim_end().ends_with("%%") {
        return None;
    }
    let mut start = text.len();
    for comment in Note::parse(text).comments.into_iter().rev() {
        let is_last = text[comment.end..start].trim().is_empty();
        if !is_last || lines::start(text, comment.start) != comment.start || !is_data(&text[comment.clone()])
        {
            break;
        }
        start = comment.start;
    }
    (start < text.len()).then_some(start)
}

fn is_data(comment: &str) -> bool {
    let first_word = comment.trim_matches('%').split_whitespace().next().unwrap_or_default();
    let is_name = |part: &str| !part.is_empty() && part.chars().all(|c| c.is_ascii_lowercase() || c == '-');
    comment.contains("\n```")
        || first_word.split_once(':').is_some_and(|(plugin, key)| is_name(plugin) && is_name(key))
}

/// Where the rule begins that ends `text`, if one does.
pub(super) fn closing_rule(text: &str) -> Option<usize> {
    if !text.trim_end().ends_with(['-', '*', '_']) {
        return None;
    }
    blocks::of(text).pop().filter(|last| last.kind == Kind::Rule).map(|rule| rule.range.start)
}

/// The definitions of links and footnotes in `range` that the rest of the note, or `content` in
/// its place, would be left without.
pub(super) fn needed_definitions<'a>(text: &'a str, range: Range<usize>, content: &str) -> Vec<&'a str> {
    let old = &text[range.clone()];
    if !old.contains("]:") {
        return Vec::new();
    }
    let remaining = fold(&[&text[..range.start], content, &text[range.end..]].join("\n"));
    let is_needed = |definition: &&str| {
        let label = definition.trim_start().split_inclusive(']').next().unwrap_or_default();
        let label = fold(label);
        let is_use = |(at, _): (usize, &str)| {
            !remaining[..at].ends_with('[') && !remaining[at + label.len()..].starts_with('(')
        };
        remaining.match_indices(&label).any(is_use)
            && !remaining.lines().any(|line| line.trim_start().starts_with(&format!("{label}:")))
    };
    let definitions = blocks::of(old).into_iter().filter(|block| block.kind == Kind::Definition);
    definitions.map(|block| old[block.range].trim_end()).filter(is_needed).collect()
}

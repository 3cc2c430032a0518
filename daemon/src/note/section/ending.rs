//! What stands at the end of a section without being part of what the section says.

use std::ops::Range;

use crate::note::blocks::{self, Kind};
use crate::note::{Note, fold, lines};

/// Where the comments begin in which plugins keep their data at the end of a note, as Kanban does.
pub fn footer(text: &str) -> Option<usize> {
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
    if start < text.len() { Some(start) } else { None }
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
    let definitions = blocks::of(old).into_iter().filter(|block| block.kind == Kind::Definition);
    let all: Vec<&str> = definitions.map(|block| old[block.range].trim_end()).collect();
    let mut remaining = fold(&[&text[..range.start], content, &text[range.end..]].join("\n"));
    let mut needed = Vec::new();
    // One footnote can refer to another.
    while let Some(next) = all.iter().find(|own| !needed.contains(*own) && is_needed(own, &remaining)) {
        remaining = format!("{remaining}\n{}", fold(next));
        needed.push(*next);
    }
    all.into_iter().filter(|own| needed.contains(own)).collect()
}

/// Whether `text`, in lower case, uses the label of `definition` and does not define it.
fn is_needed(definition: &str, text: &str) -> bool {
    let label = fold(definition.trim_start().split_inclusive(']').next().unwrap_or_default());
    let is_use =
        |(at, _): (usize, &str)| !text[..at].ends_with('[') && !text[at + label.len()..].starts_with('(');
    text.match_indices(&label).any(is_use)
        && !text.lines().any(|line| line.trim_start().starts_with(&format!("{label}:")))
}

//! Tags, in a note's body and in its properties.

use std::collections::HashSet;

use super::{Properties, fold};

/// The tag that starts at the `#` at `offset`, if one does.
pub fn at(text: &str, offset: usize) -> Option<&str> {
    let before = &text[..offset];
    // Obsidian starts a new run of text after an escape such as `\[`.
    let follows_escape = before
        .strip_suffix(|last: char| last.is_ascii_punctuation())
        .is_some_and(|rest| rest.ends_with('\\'));
    if !(before.is_empty() || before.ends_with(char::is_whitespace) || follows_escape) {
        return None;
    }
    let rest = &text[offset + 1..];
    Some(&rest[..rest.find(|character| !is_tag_character(character)).unwrap_or(rest.len())])
        .filter(|tag| is_valid(tag))
}

pub fn in_properties(properties: &Properties) -> impl Iterator<Item = String> {
    properties.texts("tags").map(|tag| tag.trim_start_matches('#').to_owned()).filter(|tag| is_valid(tag))
}

/// Whether `tag` is `wanted` or nested under it, in any case.
pub fn matches(tag: &str, wanted: &str) -> bool {
    let tag = fold(tag);
    let wanted = fold(wanted.trim_start_matches('#'));
    tag.strip_prefix(&wanted).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

pub(super) fn distinct(tags: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = HashSet::new();
    tags.filter(|tag| seen.insert(fold(tag))).collect()
}

fn is_valid(tag: &str) -> bool {
    tag.chars().all(is_tag_character) && tag.chars().any(|character| !character.is_ascii_digit())
}

fn is_tag_character(character: char) -> bool {
    match character {
        '_' | '-' | '/' | '\u{200d}' => true,
        '\u{2000}'..='\u{206f}' | '\u{2e00}'..='\u{2e7f}' => false,
        _ => character.is_ascii_alphanumeric() || !(character.is_ascii() || character.is_whitespace()),
    }
}

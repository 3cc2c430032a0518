//! Text that a caller read and gives back, with the frame that `read` put around it.

use std::collections::HashSet;

use super::properties::Block;
use super::section::{Section, is_same_heading};
use super::{Heading, Note, lines};

/// `content` without the line that `read` prints above the note at `path`.
pub fn without_banner<'a>(content: &'a str, path: &str) -> &'a str {
    let (first, rest) = content.split_once('\n').unwrap_or((content, ""));
    let version = first.strip_prefix(&format!("[{path} version ")).and_then(|rest| rest.strip_suffix(']'));
    if version.is_some_and(|version| version.chars().all(|c| c.is_ascii_hexdigit())) { rest } else { content }
}

/// The heading that `content` begins with, its lines, and the text below it.
fn split_heading(content: &str) -> Option<(Heading, &str, &str)> {
    let content = &content[lines::start(content, content.len() - content.trim_start().len())..];
    let first = Note::parse(content).headings.into_iter().next()?;
    if !first.starts_section || first.range.start != 0 {
        return None;
    }
    let (own, below) = content.split_at(first.range.end);
    Some((first, own, below))
}

/// `content` without a first line that only repeats the heading of `section`.
pub fn without_own_heading<'a>(content: &'a str, section: &Section<'_>) -> &'a str {
    let Some((first, _, below)) = split_heading(content) else { return content };
    let is_repeat =
        first.level <= section.heading.level && is_same_heading(&section.heading.text, &first.text);
    if is_repeat { below } else { content }
}

/// If `content` is `section` given back under a reworded heading: that heading's lines, and the text below.
pub fn reworded_heading<'a>(
    content: &'a str,
    text: &str,
    section: &Section<'_>,
) -> Option<(&'a str, &'a str)> {
    let (first, own, below) = split_heading(content)?;
    let new: HashSet<&str> = below.split_whitespace().collect();
    let old = text[section.content.clone()].split_whitespace();
    let old: Vec<&str> = old.filter(|word| word.contains(char::is_alphanumeric)).collect();
    let kept = old.iter().filter(|word| new.contains(*word)).count();
    let is_given_back = kept > 0 && kept * 2 >= old.len();
    let is_reworded = first.level == section.heading.level && first.text != section.heading.text;
    if is_reworded && is_given_back { Some((own, below)) } else { None }
}

/// Whether `content` is the whole note `text` given back, and not a body that begins with a rule.
pub fn has_properties_of(content: &str, text: &str) -> bool {
    fn keys(text: &str) -> HashSet<&str> {
        let yaml = Block::find(text).map_or("", |block| &text[block.yaml]);
        yaml.lines().filter_map(|line| Some(line.split_once(':')?.0)).collect()
    }
    !keys(content).is_disjoint(&keys(text))
}

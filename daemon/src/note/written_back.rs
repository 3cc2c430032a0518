//! Text that a caller read and gives back, with the frame that `read` put around it.

use std::collections::HashSet;

use super::section::{Section, is_same_heading};
use super::{Heading, Note};

/// `content` without the line that `read` prints above the note at `path`.
pub fn without_banner<'a>(content: &'a str, path: &str) -> &'a str {
    let (first, rest) = content.split_once('\n').unwrap_or((content, ""));
    let version = first.strip_prefix(&format!("[{path} version ")).and_then(|rest| rest.strip_suffix(']'));
    if version.is_some_and(|version| version.chars().all(|c| c.is_ascii_hexdigit())) { rest } else { content }
}

/// The heading that `content` begins with, and the text below it.
fn split_heading(content: &str) -> Option<(Heading, &str)> {
    let content = content.trim_start_matches('\n');
    let first = Note::parse(content).headings.into_iter().next()?;
    let below = &content[first.range.end..];
    (first.starts_section && first.range.start == 0).then_some((first, below))
}

/// `content` without a first line that only repeats the heading of `section`.
pub fn without_own_heading<'a>(content: &'a str, text: &str, section: &Section<'_>) -> &'a str {
    let Some((first, below)) = split_heading(content) else { return content };
    let is_subsection = first.level > section.heading.level
        && split_heading(&text[section.content.clone()]).is_some_and(|(old, _)| old.text == first.text);
    if is_same_heading(&section.heading.text, &first.text) && !is_subsection { below } else { content }
}

/// If `content` is `section` given back under a reworded heading: that heading's lines, and the text below.
pub fn reworded_heading<'a>(
    content: &'a str,
    text: &str,
    section: &Section<'_>,
) -> Option<(&'a str, &'a str)> {
    let (first, below) = split_heading(content)?;
    let new: HashSet<&str> = below.lines().collect();
    let old: Vec<&str> =
        text[section.content.clone()].lines().filter(|line| !line.trim().is_empty()).collect();
    let kept = old.iter().filter(|line| new.contains(*line)).count();
    let is_given_back = kept > 0 && kept * 2 >= old.len();
    (first.level == section.heading.level && first.text != section.heading.text && is_given_back)
        .then(|| (&content.trim_start_matches('\n')[first.range], below))
}

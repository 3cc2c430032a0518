//! A line as something said, apart from the bullets, dates and links that filing puts around it.

use std::sync::LazyLock;

use regex::Regex;

use super::{fold, link};

static MARKER: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"^[ \t>]*(?:(?:[-*+]|[0-9]+[.)])[ \t]+(?:\[.\][ \t]+)?)?").expect("valid"));
static FILING: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"^[0-9]{4}-[0-9]{2}-[0-9]{2}: |(?: \((?:\[\[[^\]]+\]\](?:, )?)+\))+$").expect("valid")
});

/// The line without its indentation, bullet and checkbox.
pub fn content(line: &str) -> &str {
    line[MARKER.find(line).map_or(0, |marker| marker.end())..].trim_end()
}

/// The same for two lines that say the same.
pub fn essence(line: &str) -> String {
    let said = fold(&link::display(&FILING.replace_all(content(line), "")));
    let words =
        said.split_whitespace().map(|word| word.trim_matches(['*', '_', '`', ',', '.', '!', ';', ':']));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}

/// A hash of the essence, which can be kept without keeping the words.
pub fn identity(line: &str) -> u64 {
    xxhash_rust::xxh3::xxh3_64(essence(line).as_bytes())
}

pub fn is_item(line: &str) -> bool {
    let bare = line.trim_start_matches([' ', '\t', '>']);
    content(bare).len() < bare.trim_end().len()
}

pub fn is_superseded(line: &str) -> bool {
    content(line).starts_with("~~")
}

/// `text` as one list item, however many lines it has.
pub fn bullet(marker: &str, text: &str) -> String {
    let lines = text.trim().lines().enumerate().map(|(nth, line)| match nth {
        0 => format!("{marker}{line}"),
        _ if line.trim().is_empty() => String::new(),
        _ => format!("  {line}"),
    });
    lines.collect::<Vec<_>>().join("\n")
}

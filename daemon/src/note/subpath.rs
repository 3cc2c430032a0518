//! The part of a link after its `#`: a heading, headings within each other, or a block's `^id`.

use std::ops::Range;

use super::link::{self, Quoting, Style};
use super::section::loosely;
use super::{Heading, Link, Note, lines, one_line};

/// One name in a link's subpath.
pub struct Part {
    pub name: String,
    /// Where the link's text spells it.
    pub range: Range<usize>,
}

/// The names in the subpath of `link`, which stands in `text`.
pub fn parts(text: &str, link: &Link) -> Vec<Part> {
    let Some(written) = written(text, link) else { return Vec::new() };
    let mut parts = Vec::new();
    let mut start = written.start;
    for spelled in text[written].split('#') {
        let unescaped = match link.quoting {
            Quoting::Double => {
                serde_json::from_str(&format!("\"{spelled}\"")).unwrap_or_else(|_| spelled.to_owned())
            }
            Quoting::Single => spelled.replace("''", "'"),
            Quoting::None | Quoting::Plain => spelled.to_owned(),
        };
        let name = match link.style {
            Style::Markdown | Style::Angled => {
                percent_encoding::percent_decode_str(&unescaped).decode_utf8_lossy().into_owned()
            }
            Style::Wiki | Style::Bare => unescaped,
        };
        if !name.trim().is_empty() {
            parts.push(Part { name: name.trim().to_owned(), range: start..start + spelled.len() });
        }
        start += spelled.len() + 1;
    }
    parts
}

fn written(text: &str, link: &Link) -> Option<Range<usize>> {
    if link.style == Style::Bare {
        return of_canvas_card(text, link);
    }
    let after_path = text.get(link.path_range.end..link.range.end)?;
    let rest = after_path.trim_start().strip_prefix('#')?;
    let start = link.range.end - rest.len();
    let own = match link.style {
        Style::Wiki => rest.strip_suffix("]]")?.split('|').next()?.trim_end_matches('\\'),
        Style::Angled => rest.split('>').next()?,
        Style::Markdown | Style::Bare => rest.strip_suffix(')').unwrap_or(rest).split(' ').next()?,
    };
    Some(start..start + own.len())
}

/// A card has its subpath in a field of its own, beside its file.
fn of_canvas_card(json: &str, link: &Link) -> Option<Range<usize>> {
    let start = json[..link.range.start].rfind('{').filter(|_| link.property.is_none())?;
    let card = &json[start..];
    let after_key = card.split_once("\"subpath\"").filter(|(before, _)| !before.contains('}'))?.1;
    let value = after_key.trim_start().strip_prefix(':')?.trim_start();
    let mut strings = serde_json::Deserializer::from_str(value).into_iter::<String>();
    strings.next()?.ok().filter(|subpath| subpath.starts_with('#'))?;
    let at = json.len() - value.len();
    Some(at + 2..at + strings.byte_offset() - 1)
}

/// The heading that each of `parts` leads to. As in Obsidian, it is the first that fits.
pub fn headings<'n>(note: &'n Note, parts: &[Part]) -> Option<Vec<&'n Heading>> {
    let mut found: Vec<&Heading> = Vec::new();
    for part in parts {
        let is_below = |heading: &&Heading| {
            found.last().is_none_or(|above| heading.line > above.line && heading.level > above.level)
        };
        let candidates = || note.headings.iter().filter(is_below);
        let letters = loosely(&part.name);
        let is_like = |heading: &&Heading| {
            loosely(&heading.text) == letters || loosely(&link::display(&heading.text)) == letters
        };
        let is_same =
            |heading: &&Heading| as_name(&heading.text).to_lowercase() == as_name(&part.name).to_lowercase();
        let heading = candidates().find(is_same).or_else(|| candidates().find(is_like))?;
        found.push(heading);
    }
    Some(found)
}

pub fn has_block(text: &str, id: &str) -> bool {
    let id = id.to_lowercase();
    lines::with_offsets(text)
        .any(|(_, line)| line.trim_end_matches([' ', '\t', '|']).to_lowercase().ends_with(&id))
}

/// A heading's text without what a link cannot hold.
pub fn as_name(heading: &str) -> String {
    one_line(
        &heading
            .replace("[[", " ")
            .replace("]]", " ")
            .replace("%%", " ")
            .replace([':', '#', '|', '^', '\\'], " "),
    )
}

#[test]
fn each_style_of_link_gives_its_parts() {
    for (text, names) in [
        ("[[A#One#Two|label]]", vec!["One", "Two"]),
        ("| [[A#One\\|label]] |", vec!["One"]),
        ("[[#One]]", vec!["One"]),
        ("[x](A.md#One%20two \"title\")", vec!["One%20two"]),
        ("[x](<A.md#One two>)", vec!["One two"]),
        ("---\nup: \"[[A#One]]\"\n---\n", vec!["One"]),
        ("[[A]]", vec![]),
    ] {
        let parts = parts(text, &Note::parse(text).links[0]);
        assert_eq!(Vec::from_iter(parts.iter().map(|part| &text[part.range.clone()])), names, "{text}");
    }
}

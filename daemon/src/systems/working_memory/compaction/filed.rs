//! The form in which a session's pieces stand in another note, written and read back:
//!
//! ```markdown
//! ### 2026-03-14 - Title
//! From [[session]]:
//!
//! - A piece
//! ```

use std::ops::Range;

use jiff::civil::Date;

use super::extract::{Form, Piece};
use crate::note::link::Style;
use crate::note::outline::{self, Block, Shape};
use crate::note::{Note, dates, lines, statement};
use crate::store::paths;

/// What one session gave to one section.
pub struct Entry {
    /// The heading of the section that it is in.
    pub section: String,
    pub date: Date,
    /// The name of the session note.
    pub source: String,
    /// Where it stands among the sessions of its day.
    pub order: String,
    /// What its heading says beside the date.
    pub title: String,
    pub range: Range<usize>,
    /// Each runs up to the next, so that nothing lies between them.
    pub items: Vec<Range<usize>>,
}

/// Where pieces come from.
pub struct Origin<'a> {
    pub date: Date,
    pub title: Option<&'a str>,
    pub link: String,
}

pub fn entries(text: &str) -> Vec<Entry> {
    let note = Note::parse(text);
    let mut entries = Vec::new();
    outline::walk(&note.outline(text), |block, above| {
        let section = above.last().filter(|section| section.shape == Shape::Heading(2));
        entries.extend(section.and_then(|section| entry(&note, section, block)));
    });
    entries
}

fn entry(note: &Note, section: &Block<'_>, block: &Block<'_>) -> Option<Entry> {
    if block.shape != Shape::Heading(3) {
        return None;
    }
    let date = dates::iso(block.text)?;
    let (from, others) =
        block.children.split_first().filter(|(from, _)| statement::is_attribution(from.text))?;
    let link = note.links.get(note.links.partition_point(|link| link.range.start < from.own.start))?;
    // In a Markdown link, a `#` may be part of the name.
    let source = if link.style == Style::Wiki { link.path() } else { &link.target };
    let starts: Vec<usize> = from.children.iter().chain(others).map(|item| item.range.start).collect();
    let ends = starts.iter().copied().skip(1).chain([block.range.end]);
    Some(Entry {
        section: section.text.to_owned(),
        date,
        source: paths::stem(source).to_owned(),
        order: paths::in_order(source),
        title: block.text[10..].trim_start_matches([' ', '-']).to_owned(),
        range: block.range.clone(),
        items: starts.iter().zip(ends).map(|(&start, end)| start..end).collect(),
    })
}

/// Takes out of `text` the items that `is_taken` accepts. Returns what is left, and for each entry
/// that lost any, those items under its heading.
pub fn take<'e>(
    text: &str,
    entries: &'e [Entry],
    mut is_taken: impl FnMut(&Entry, &Range<usize>) -> bool,
) -> (String, Vec<(&'e Entry, String)>) {
    let mut cuts = Vec::new();
    let mut taken = Vec::new();
    for entry in entries {
        let (going, staying): (Vec<_>, Vec<_>) = entry.items.iter().partition(|item| is_taken(entry, item));
        if going.is_empty() {
            continue;
        }
        let with_header = |items: &[&Range<usize>]| {
            let header = &text[entry.range.start..entry.items[0].start];
            format!("{header}{}\n", joined(items.iter().map(|item| text[(*item).clone()].trim_end())))
        };
        if staying.is_empty() {
            let gap = text[..entry.range.start].trim_end_matches('\n').len() + 1;
            cuts.push((gap.min(entry.range.start)..entry.range.end, String::new()));
            taken.push((entry, text[entry.range.clone()].to_owned()));
        } else {
            cuts.push((entry.range.clone(), with_header(&staying)));
            taken.push((entry, with_header(&going)));
        }
    }
    (lines::splice(text, cuts), taken)
}

/// One entry. The pieces that have a title come last, each under it.
pub fn as_entry(origin: &Origin<'_>, pieces: &[Piece]) -> String {
    let (sections, loose): (Vec<&Piece>, Vec<&Piece>) =
        pieces.iter().partition(|piece| piece.form == Form::Section);
    let mut blocks = with_rows_together(&loose);
    blocks.extend(sections.iter().map(|piece| {
        format!("#### {}\n{}", piece.title.as_deref().unwrap_or("Untitled"), closed(&piece.text))
    }));
    let title = match origin.title {
        Some(title) if !loose.is_empty() => format!(" - {title}"),
        _ => String::new(),
    };
    let body = joined(blocks.iter().map(String::as_str));
    format!("### {}{title}\nFrom {}:\n\n{body}\n", origin.date, origin.link)
}

/// `- DATE: text (link)`, for a section that is kept as a list.
pub fn as_bullet(origin: &Origin<'_>, piece: &Piece) -> String {
    let Origin { date, link, .. } = origin;
    if piece.form == Form::Item {
        let (first, rest) = piece.text.split_at(piece.text.find('\n').unwrap_or(piece.text.len()));
        let is_wrapped = rest.trim_start().starts_with(char::is_lowercase);
        return match is_wrapped {
            true => format!("- {date}: ({link}) {}{rest}", statement::content(first)),
            false => format!("- {date}: {} ({link}){rest}", statement::content(first)),
        };
    }
    let title = piece.title.as_deref().or(origin.title).map(|title| format!("{title} ")).unwrap_or_default();
    statement::bullet("- ", &format!("{date}: {title}({link})\n\n{}", piece.text))
}

/// Rows of one table share its header again.
fn with_rows_together(pieces: &[&Piece]) -> Vec<String> {
    let header = |piece: &Piece| piece.text.rsplit_once('\n').map(|(header, _)| header.to_owned());
    let same_table =
        |a: &&Piece, b: &&Piece| a.form == Form::Row && b.form == Form::Row && header(a) == header(b);
    let block = |run: &[&Piece]| {
        let rows = run[1..].iter().filter_map(|piece| piece.text.lines().last());
        std::iter::once(run[0].text.as_str()).chain(rows).collect::<Vec<_>>().join("\n")
    };
    pieces.chunk_by(same_table).map(block).collect()
}

/// Blocks as one text, in which a list stays tight.
fn joined<'a>(blocks: impl Iterator<Item = &'a str>) -> String {
    let mut text = String::new();
    let mut follows_item = false;
    for block in blocks {
        let is_item = statement::is_item(block);
        if !text.is_empty() {
            text.push_str(if follows_item && is_item { "\n" } else { "\n\n" });
        }
        text.push_str(block);
        follows_item = is_item;
    }
    text
}

/// A code block or comment that the session left open would swallow the rest of the note that it moves to.
fn closed(text: &str) -> String {
    let is_closed = |text: &String| {
        let followed = format!("\n{text}\n\n# end");
        Note::parse(&followed).headings.last().is_some_and(|last| last.range.end == followed.len())
            && !crate::note::section::has_open_mark(text)
    };
    let fence = text.lines().rfind(|line| line.starts_with("```") || line.starts_with("~~~"));
    let fence = fence.map_or("", |line| &line[..line.len() - line.trim_start_matches(['`', '~']).len()]);
    let endings = [String::new(), format!("\n{fence}"), "\n-->".to_owned()];
    let closed = endings.iter().map(|ending| format!("{text}{ending}")).find(is_closed);
    closed.unwrap_or_else(|| format!("````\n{text}\n````"))
}

//! The structure of a note's body. pulldown-cmark gives the structure and says what is code or HTML;
//! Obsidian's own syntax is then found in the rest, at exact byte offsets.

use std::ops::Range;

use pulldown_cmark::{Event, LinkType, Options, Parser, Tag, TagEnd};

use super::{Link, fenced, lines};

pub(super) const OPTIONS: Options = Options::ENABLE_TABLES.union(Options::ENABLE_FOOTNOTES);

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Heading {
    pub level: u8,
    pub text: String,
    pub line: usize,
    /// The heading's own lines.
    pub range: Range<usize>,
    /// False inside a quote, callout, list, footnote or comment.
    pub starts_section: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ListItem {
    pub line: usize,
    /// The item's lines, with all that is nested in it.
    pub range: Range<usize>,
    /// The index of the item that this one is nested in.
    pub parent: Option<usize>,
}

/// The links in a piece of Markdown that has no properties.
pub(super) fn links_in(text: &str) -> Vec<Link> {
    Structure::of(text, 0).links(text, 0)
}

#[derive(Default)]
pub(super) struct Structure {
    pub literal: Vec<Range<usize>>,
    pub math: Vec<Range<usize>>,
    /// Each with its level, and whether it is inside another block.
    pub headings: Vec<(u8, Range<usize>, bool)>,
    pub items: Vec<(Range<usize>, Option<usize>)>,
    markdown_links: Vec<Link>,
    /// Where each link like `[text][name]` starts, with the definition of its name.
    references: Vec<(usize, Link)>,
}

impl Structure {
    pub fn of(text: &str, start: usize) -> Self {
        let mut found = Self::default();
        let mut open_items = Vec::new();
        let mut open_links = Vec::new();
        let mut read_up_to = start;
        let mut depth = 0;
        let mut events = Parser::new_ext(&text[start..], OPTIONS).into_offset_iter();
        while let Some((event, range)) = events.next() {
            let range = start + range.start..start + range.end;
            let opens = matches!(event, Event::Start(_));
            let is_nested = depth > 0;
            depth += i32::from(opens) - i32::from(matches!(event, Event::End(_)));
            match event {
                Event::Start(Tag::CodeBlock(_) | Tag::HtmlBlock) | Event::Code(_) | Event::InlineHtml(_) => {
                    found.literal.push(range.clone());
                }
                Event::Start(Tag::Heading { level, .. }) => {
                    found.headings.push((level as u8, range.clone(), is_nested))
                }
                Event::Start(Tag::Item) => {
                    found.items.push((range.clone(), open_items.last().copied()));
                    open_items.push(found.items.len() - 1);
                }
                Event::End(TagEnd::Item) => {
                    open_items.pop();
                }
                Event::Start(
                    Tag::Link { link_type, dest_url, id, .. } | Tag::Image { link_type, dest_url, id, .. },
                ) => {
                    let definition = events.reference_definitions().get(&id).and_then(|definition| {
                        let span = start + definition.span.start..start + definition.span.end;
                        Link::definition(text, span, &dest_url)
                    });
                    found.references.extend(definition.map(|definition| (range.start, definition)));
                    open_links.push(if link_type == LinkType::Inline { Some(dest_url) } else { None });
                }
                Event::End(TagEnd::Link | TagEnd::Image) => {
                    if let Some(Some(destination)) = open_links.pop() {
                        found.markdown_links.extend(Link::markdown(
                            text,
                            range.clone(),
                            read_up_to,
                            &destination,
                        ));
                    }
                }
                _ => {}
            }
            read_up_to = if opens { range.start } else { range.end };
        }
        found.math = fenced::math(text, start, &found.literal);
        found
    }

    /// Whether `offset` is in code, HTML or math, where nothing is a link or a tag.
    pub fn hides(&self, offset: usize) -> bool {
        lines::covers(&self.literal, offset) || lines::covers(&self.math, offset)
    }

    pub fn links(&self, text: &str, start: usize) -> Vec<Link> {
        let bytes = text.as_bytes();
        let opens = text[start..]
            .match_indices('[')
            .map(|(at, _)| start + at)
            .filter(|&at| bytes.get(at + 1) == Some(&b'['));
        let mut links: Vec<Link> = opens
            .filter(|&at| !text[..at].ends_with('\\') && !self.hides(at))
            .filter_map(|at| Link::wiki(text, at))
            .collect();
        // `[[Note]](aside)` is a wikilink and a remark, not a Markdown link.
        let wikilinks: Vec<Range<usize>> = links.iter().map(|link| link.range.clone()).collect();
        let counts = |at: usize| !lines::covers(&wikilinks, at) && !self.hides(at);
        links.extend(self.markdown_links.iter().filter(|link| counts(link.range.start)).cloned());
        // A definition is one link however often it is used, and none if it is not.
        let used = self.references.iter().filter(|(at, link)| counts(*at) && counts(link.path_range.start));
        links.extend(used.map(|(_, definition)| definition.clone()));
        links.sort_by_key(|link| link.range.start);
        links.dedup();
        links
    }
}

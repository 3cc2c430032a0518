//! Reads a note's body. pulldown-cmark gives the structure and says what is code or HTML;
//! Obsidian's own syntax is then found in the rest, at exact byte offsets.

use std::ops::Range;

use pulldown_cmark::{Event, LinkType, Options, Parser, Tag, TagEnd};

use super::{Heading, Link, ListItem, Note, lines, tags, task};

/// Fills in `note` from the text after its properties, and returns the body's tags.
pub(super) fn read_body(text: &str, note: &mut Note) -> Vec<String> {
    let numbers = lines::Numbers::of(text);
    let structure = Structure::of(text, note.body_start);
    let links = structure.links(text, note.body_start);
    let link_ranges: Vec<Range<usize>> = links
        .iter()
        .filter(|link| link.style == super::link::Style::Wiki)
        .map(|link| link.range.clone())
        .collect();
    let marks = |mark: &'static str| {
        let offsets = text[note.body_start..].match_indices(mark).map(|(at, _)| at + note.body_start);
        offsets.filter(|&at| !lines::covers(&structure.literal, at))
    };
    let tags = marks("#").filter(|&at| !lines::covers(&link_ranges, at)).filter_map(|at| tags::at(text, at));
    let tags = tags.map(str::to_owned).collect();
    let comments: Vec<Range<usize>> =
        marks("%%").collect::<Vec<_>>().chunks_exact(2).map(|pair| pair[0]..pair[1] + 2).collect();

    for (level, range) in structure.headings {
        let heading = heading_text(&text[range.clone()]);
        note.headings.push(Heading {
            level,
            text: heading,
            line: numbers.line(range.start),
            range: lines::whole(text, range),
        });
    }
    for (range, parent) in structure.items {
        // An item's range can begin with the white space before its marker.
        let marker = range.end - text[range.clone()].trim_start().len();
        let item =
            ListItem { line: numbers.line(marker), range: lines::whole(text, marker..range.end), parent };
        if !lines::covers(&comments, marker) {
            note.tasks.extend(task::read(text, marker, &item, &mut note.flaws));
        }
        note.items.push(item);
    }
    note.links.extend(links);
    note.literal = structure.literal;
    note.comments = comments;
    tags
}

/// The links in a piece of Markdown that has no properties.
pub(super) fn links_in(text: &str) -> Vec<Link> {
    Structure::of(text, 0).links(text, 0)
}

#[derive(Default)]
struct Structure {
    literal: Vec<Range<usize>>,
    headings: Vec<(u8, Range<usize>)>,
    items: Vec<(Range<usize>, Option<usize>)>,
    markdown_links: Vec<Link>,
}

impl Structure {
    fn of(text: &str, start: usize) -> Self {
        let mut found = Self::default();
        let mut open_items = Vec::new();
        let mut open_links = Vec::new();
        let mut read_up_to = start;
        let parser = Parser::new_ext(&text[start..], Options::ENABLE_TABLES | Options::ENABLE_FOOTNOTES);
        for (event, range) in parser.into_offset_iter() {
            let range = start + range.start..start + range.end;
            let opens = matches!(event, Event::Start(_));
            match event {
                Event::Start(Tag::CodeBlock(_) | Tag::HtmlBlock) | Event::Code(_) | Event::InlineHtml(_) => {
                    found.literal.push(range.clone());
                }
                Event::Start(Tag::Heading { level, .. }) => found.headings.push((level as u8, range.clone())),
                Event::Start(Tag::Item) => {
                    found.items.push((range.clone(), open_items.last().copied()));
                    open_items.push(found.items.len() - 1);
                }
                Event::End(TagEnd::Item) => drop(open_items.pop()),
                Event::Start(
                    Tag::Link { link_type, dest_url, .. } | Tag::Image { link_type, dest_url, .. },
                ) => {
                    open_links.push((link_type == LinkType::Inline).then_some(dest_url));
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
        found
    }

    fn links(&self, text: &str, start: usize) -> Vec<Link> {
        let bytes = text.as_bytes();
        let opens = text[start..]
            .match_indices('[')
            .map(|(at, _)| start + at)
            .filter(|&at| bytes.get(at + 1) == Some(&b'['));
        let mut links: Vec<Link> = opens
            .filter(|&at| !text[..at].ends_with('\\') && !lines::covers(&self.literal, at))
            .filter_map(|at| Link::wiki(text, at))
            .collect();
        // `[[Note]](aside)` is a wikilink and a remark, not a Markdown link.
        let wikilinks: Vec<Range<usize>> = links.iter().map(|link| link.range.clone()).collect();
        links.extend(
            self.markdown_links.iter().filter(|link| !lines::covers(&wikilinks, link.range.start)).cloned(),
        );
        links.sort_by_key(|link| link.range.start);
        links
    }
}

/// A heading's source, without its `#` marks or its underline.
fn heading_text(source: &str) -> String {
    let source = source.trim();
    if let Some((text, _underline)) = source.rsplit_once('\n') {
        return super::one_line(text);
    }
    let text = source.trim_start_matches('#');
    let unclosed = text.trim_end_matches('#');
    if unclosed.ends_with([' ', '\t']) { unclosed.trim().to_owned() } else { text.trim().to_owned() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn targets(text: &str) -> Vec<String> {
        Note::parse(text)
            .links
            .into_iter()
            .map(|link| format!("{}={}", link.target, &text[link.path_range]))
            .collect()
    }

    #[test]
    fn links_know_the_bytes_of_their_path() {
        let text = "---\nup: '[[It''s#A]]'\nconnected:\n  - People/Ada.md\n---\n| a |\n|---|\n| [[T\\|x]] |\n\n\
            ![[p.png|300]] [a `]` b](My%20N.md#H \"t\") [c](<D E.md>) [w](https://x.y) [[N]](aside) [[[Z]]]";
        let expected = [
            "It's#A=It''s",
            "People/Ada.md=People/Ada.md",
            "T=T",
            "p.png=p.png",
            "My N.md#H=My%20N.md",
            "D E.md=D E.md",
            "N=N",
            "Z=Z",
        ];
        assert_eq!(targets(text), expected);
    }

    #[test]
    fn code_and_html_hide_everything_but_obsidian_comments_only_tasks() {
        let note = Note::parse(
            "`[[a]] #a`\n\n~~~\n# b\n[[b]]\n~~~\n<!-- [[c]] #c -->\n\n%%\n- [ ] [[d]] #d\n%%\n\nx#e #1 #f/g.",
        );
        assert_eq!(note.links.iter().map(|link| link.path()).collect::<Vec<_>>(), ["d"]);
        assert_eq!(note.tags, ["d", "f/g"]);
        assert!(note.tasks.is_empty() && note.headings.is_empty());
    }
}

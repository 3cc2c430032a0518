//! Reads a note's body. pulldown-cmark gives the structure and says what is code or HTML;
//! Obsidian's own syntax is then found in the rest, at exact byte offsets.

use std::ops::Range;

use pulldown_cmark::{Event, LinkType, Options, Parser, Tag, TagEnd};

use super::{Heading, Link, ListItem, Note, fenced, lines, tags, task};

pub(super) const OPTIONS: Options = Options::ENABLE_TABLES.union(Options::ENABLE_FOOTNOTES);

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
    let marks = text[note.body_start..].match_indices('#').map(|(at, _)| at + note.body_start);
    let marks = marks.filter(|&at| !structure.hides(at) && !lines::covers(&link_ranges, at));
    let tags = marks.filter_map(|at| tags::at(text, at)).map(str::to_owned).collect();
    let comments = fenced::pairs(text, note.body_start, "%%", &structure.literal);

    for (level, range, is_nested) in structure.headings {
        // A line of a formula can look like a heading's underline.
        let last_line = lines::start(text, range.start + text[range.clone()].trim_end().len());
        let lies_in = |spans| lines::covers(spans, range.start) || lines::covers(spans, last_line);
        if !lies_in(&structure.math) {
            note.headings.push(Heading {
                level,
                text: heading_text(&text[range.clone()]),
                line: numbers.line(range.start),
                starts_section: !is_nested && !lies_in(&comments),
                range: lines::whole(text, range),
            });
        }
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
    math: Vec<Range<usize>>,
    /// Each with its level, and whether it is inside another block.
    headings: Vec<(u8, Range<usize>, bool)>,
    items: Vec<(Range<usize>, Option<usize>)>,
    markdown_links: Vec<Link>,
    /// Where each link like `[text][name]` starts, with the definition of its name.
    references: Vec<(usize, Link)>,
}

impl Structure {
    fn of(text: &str, start: usize) -> Self {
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
                Event::End(TagEnd::Item) => drop(open_items.pop()),
                Event::Start(
                    Tag::Link { link_type, dest_url, id, .. } | Tag::Image { link_type, dest_url, id, .. },
                ) => {
                    let definition = events.reference_definitions().get(&id).and_then(|definition| {
                        let span = start + definition.span.start..start + definition.span.end;
                        Link::definition(text, span, &dest_url)
                    });
                    found.references.extend(definition.map(|definition| (range.start, definition)));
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
        found.math = fenced::math(text, start, &found.literal);
        found
    }

    /// Whether `offset` is in code, HTML or math, where nothing is a link or a tag.
    fn hides(&self, offset: usize) -> bool {
        lines::covers(&self.literal, offset) || lines::covers(&self.math, offset)
    }

    fn links(&self, text: &str, start: usize) -> Vec<Link> {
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
        Note::parse_with_paths(text, &["people"])
            .links
            .into_iter()
            .map(|link| format!("{}={}", link.target, &text[link.path_range]))
            .collect()
    }

    #[test]
    fn links_know_the_bytes_of_their_path() {
        let text = "---\nup: '[[It''s#A]]'\npeople:\n  - People/Ada.md\n---\n| a |\n|---|\n| [[T\\|x]] |\n\n\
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
    fn a_definition_is_a_link_once_it_is_used_and_math_holds_none() {
        let text = "[a][p], [P] and [q][] but [[w]] $[[0,1]]$ $$f[x](y)$$\n\n\
            [p]: The%20Plan.md#A \"t\"\n[q]:\n  <Q R.md>\n[unused]: U.md\n[w]: W.md\n";
        assert_eq!(targets(text), ["w=w", "The Plan.md#A=The%20Plan.md", "Q R.md=Q R.md"]);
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

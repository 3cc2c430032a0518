//! A parsed note, and how its text becomes one.

use std::ops::Range;

use super::markdown::{Heading, ListItem, Structure};
use super::{
    CONFLICT_MARKERS, Flaw, Link, Properties, Task, fenced, lines, link, one_line, properties, tags, task,
};

/// The largest file that is parsed or written.
pub const MAX_BYTES: u64 = 16 << 20;

/// A parsed note. Lines count from 1, and ranges are bytes of the text that was parsed.
#[derive(Debug, Default)]
pub struct Note {
    pub properties: Properties,
    /// Where the text after the properties starts.
    pub body_start: usize,
    pub headings: Vec<Heading>,
    /// Property links first, then the body's in order.
    pub links: Vec<Link>,
    /// From properties and body, without `#`, each once.
    pub tags: Vec<String>,
    pub items: Vec<ListItem>,
    pub tasks: Vec<Task>,
    /// Code and HTML, in order: text in which no Markdown counts.
    pub literal: Vec<Range<usize>>,
    /// Obsidian's `%%` comments with their marks, in order.
    pub comments: Vec<Range<usize>>,
    pub flaws: Vec<Flaw>,
}

impl Note {
    /// Never fails: what cannot be read becomes a flaw, and the rest is still there.
    pub fn parse(text: &str) -> Self {
        Self::parse_with_paths(text, &[])
    }

    /// Like [`Self::parse`], where the properties in `path_keys` name notes by bare path.
    pub fn parse_with_paths(text: &str, path_keys: &[&str]) -> Self {
        let mut note = Self::default();
        if let Some(block) = properties::Block::find(text) {
            note.body_start = block.end;
            match Properties::parse(&text[block.yaml.clone()]) {
                Ok(properties) => note.properties = properties,
                Err(error) => note.flaws.push(Flaw::new("invalid-properties", error)),
            }
            note.links = link::in_properties(text, block.yaml, &note.properties, path_keys);
            note.flaws.extend(note.properties.date_flaws());
        }
        let body_tags = read_body(text, &mut note);
        note.flaws.extend(note.conflict_markers(text));
        note.tags = tags::distinct(tags::in_properties(&note.properties).chain(body_tags));
        note
    }

    pub fn body_links(&self) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(|link| link.property.is_none())
    }

    /// Whether the byte at `offset` is inside code or HTML.
    pub fn is_literal(&self, offset: usize) -> bool {
        lines::covers(&self.literal, offset)
    }

    /// A merge that git left unfinished. Markers that a code block only shows are none.
    fn conflict_markers(&self, text: &str) -> Option<Flaw> {
        let starts_line = |at: &usize| *at == 0 || text.as_bytes()[at - 1] == b'\n';
        let mut openings = text.match_indices("<<<<<<< ").map(|(at, _)| at).filter(starts_line);
        let opening = openings.find(|&at| !self.is_literal(at))?;
        text[opening..].contains("\n>>>>>>> ").then(|| Flaw {
            kind: CONFLICT_MARKERS.to_owned(),
            message: format!("line {} begins a git conflict", text[..opening].lines().count() + 1),
            hint: "keep one side and remove the markers; until then the note is not compacted".to_owned(),
        })
    }
}

/// Fills in `note` from the text after its properties, and returns the body's tags.
fn read_body(text: &str, note: &mut Note) -> Vec<String> {
    let numbers = lines::Numbers::of(text);
    let structure = Structure::of(text, note.body_start);
    let links = structure.links(text, note.body_start);
    let link_ranges: Vec<Range<usize>> =
        links.iter().filter(|link| link.style == link::Style::Wiki).map(|link| link.range.clone()).collect();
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

/// A heading's source, without its `#` marks or its underline.
fn heading_text(source: &str) -> String {
    let source = source.trim();
    if let Some((text, _underline)) = source.rsplit_once('\n') {
        return one_line(text);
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

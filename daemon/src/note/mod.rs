//! Text to a parsed note plus its problems, and an edit to new text. No I/O.
//!
//! Everything here works on text with `\n` line ends; [`encoding`] converts from and to a file's
//! own form.

mod blocks;
pub mod canvas;
pub mod dates;
pub mod day_names;
pub mod encoding;
mod fenced;
pub mod lines;
pub mod link;
mod markdown;
pub mod marked;
pub mod merge;
pub mod outline;
pub mod properties;
pub mod property_edit;
pub mod recurrence;
pub mod roles;
pub mod secrets;
pub mod section;
pub mod stale_save;
pub mod stamps;
pub mod statement;
pub mod tags;
pub mod task;
pub mod task_edit;
pub mod todo;
pub mod wording;
pub mod written_back;
pub mod yaml;

use std::ops::Range;

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

pub use link::Link;
pub use properties::Properties;
pub use task::Task;

/// The largest file that is parsed or written.
pub const MAX_BYTES: u64 = 16 << 20;
/// The kind of flaw that an unfinished merge is.
pub const CONFLICT_MARKERS: &str = "conflict-markers";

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

/// Something wrong with a file that did not stop it from being read.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flaw {
    pub kind: String,
    pub message: String,
    pub hint: String,
}

impl Flaw {
    pub fn new(kind: &str, error: spren_protocol::Error) -> Self {
        Self { kind: kind.to_owned(), message: error.message, hint: error.hint }
    }
}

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
        let body_tags = markdown::read_body(text, &mut note);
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

/// The form in which names are compared: lower case, with accents composed.
pub fn fold(name: &str) -> String {
    if name.is_ascii() { name.to_ascii_lowercase() } else { name.nfc().collect::<String>().to_lowercase() }
}

/// `text` on one line, with single spaces.
pub fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Scripts written without spaces. Each character is a word, and longer words are found as phrases.
pub fn is_unspaced(character: char) -> bool {
    matches!(character, '\u{0e00}'..='\u{0eff}' | '\u{3040}'..='\u{30ff}' | '\u{3400}'..='\u{9fff}' | '\u{ac00}'..='\u{d7af}'
        | '\u{f900}'..='\u{faff}' | '\u{ff66}'..='\u{ff9f}' | '\u{20000}'..='\u{323af}')
}

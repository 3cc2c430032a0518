//! One link as it is written: reading it, and giving it a new path in its own style.

use std::ops::Range;

use percent_encoding::percent_decode_str;
use serde_json::Value;

use super::{lines, yaml};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Wiki,
    /// `[label](percent%20encoded)`
    Markdown,
    /// `[label](<with spaces>)`
    Angled,
    /// A path and nothing else.
    Bare,
}

/// The string that a link stands in, which a new path must be escaped for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quoting {
    None,
    /// An unquoted YAML value.
    Plain,
    Single,
    Double,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Link {
    /// The decoded path with its `#subpath`, without the label.
    pub target: String,
    pub label: Option<String>,
    pub style: Style,
    pub quoting: Quoting,
    pub embed: bool,
    /// The property that holds it, if it is not in the body.
    pub property: Option<String>,
    /// The whole link.
    pub range: Range<usize>,
    /// Its path alone: the bytes that a move changes. Empty where they could not be found.
    pub path_range: Range<usize>,
}

impl Link {
    pub fn path(&self) -> &str {
        path_of(&self.target)
    }

    /// What to put at `path_range` so that the link leads to `path`.
    pub fn spell(&self, path: &str, old_spelling: &str) -> String {
        let spelled = match self.style {
            Style::Wiki | Style::Bare => path.to_owned(),
            Style::Angled => percent_encode(path, |c| "%<>".contains(c)),
            Style::Markdown => {
                let encodes_unicode = old_spelling.is_ascii() && !self.path().is_ascii();
                percent_encode(path, |c| " %()<>\"".contains(c) || (encodes_unicode && !c.is_ascii()))
            }
        };
        match self.quoting {
            Quoting::Plain => yaml::flow(&spelled.into()),
            quoting => quoting.escape(&spelled),
        }
    }

    /// The change to `text` that keeps a plain wikilink reading as it does now, whatever its path becomes.
    pub fn pinned_label(&self, text: &str) -> Option<(Range<usize>, String)> {
        let is_in_table = text[lines::start(text, self.range.start)..].trim_start().starts_with('|');
        let at = self.range.end.checked_sub(2)?;
        let name = self.target.rsplit('/').next()?;
        let is_plain =
            self.style == Style::Wiki && self.label.is_none() && !self.embed && self.property.is_none();
        is_plain.then(|| (at..at, format!("{}|{name}", if is_in_table { "\\" } else { "" })))
    }

    /// This link as it stands in a larger text, where its own text is escaped and starts at `start`.
    pub(super) fn within(mut self, own_text: &str, quoting: Quoting, start: usize) -> Self {
        let moved = |range: &Range<usize>| {
            let from = start + quoting.escape(&own_text[..range.start]).len();
            from..from + quoting.escape(&own_text[range.clone()]).len()
        };
        self.range = moved(&self.range);
        self.path_range = moved(&self.path_range);
        self.quoting = quoting;
        self
    }

    fn new(style: Style, target: String, range: Range<usize>, path_range: Range<usize>) -> Self {
        Self {
            target,
            label: None,
            style,
            quoting: Quoting::None,
            embed: false,
            property: None,
            range,
            path_range,
        }
    }

    pub(super) fn bare(path: &str) -> Self {
        Self::new(Style::Bare, path.to_owned(), 0..path.len(), 0..path.len())
    }

    /// The wikilink whose `[[` is at `open`, if there is one.
    pub(super) fn wiki(text: &str, open: usize) -> Option<Self> {
        let start = open + 2;
        let bytes = text.as_bytes();
        let stop = (start..bytes.len()).find(|&at| {
            bytes[at] == b'\n' || bytes[at..].starts_with(b"]]") || bytes[at..].starts_with(b"[[")
        })?;
        if bytes[stop] != b']' || bytes[start] == b'[' {
            return None;
        }
        let (target, label) = match text[start..stop].split_once('|') {
            Some((target, label)) => {
                (target.strip_suffix('\\').unwrap_or(target), Some(label.trim().to_owned()))
            }
            None => (&text[start..stop], None),
        };
        let path_start = start + target.len() - target.trim_start().len();
        let target = Some(target.trim()).filter(|target| !target.is_empty())?;
        let embed = text[..open].ends_with('!');
        let range = open - usize::from(embed)..stop + 2;
        let path_range = path_start..path_start + path_of(target).len();
        Some(Self { label, embed, ..Self::new(Style::Wiki, target.to_owned(), range, path_range) })
    }

    /// The Markdown link at `range`, whose label ends at or after `label_end`, unless it is external.
    pub(super) fn markdown(
        text: &str,
        range: Range<usize>,
        label_end: usize,
        destination: &str,
    ) -> Option<Self> {
        if destination.is_empty() || has_scheme(destination) {
            return None;
        }
        let bracket = label_end + text.get(label_end..range.end)?.find("](")?;
        let inside = text[bracket + 2..range.end].strip_suffix(')')?.trim_start();
        let written = range.end - 1 - inside.len()..range.end - 1;
        let embed = text[range.start..].starts_with('!');
        let label = text.get(range.start + 1 + usize::from(embed)..bracket).map(str::to_owned);
        Some(Self { label, embed, ..Self::to_destination(text, range, written, destination) })
    }

    /// The line `[name]: destination` at `range`, unless the destination is external.
    pub(super) fn definition(text: &str, range: Range<usize>, destination: &str) -> Option<Self> {
        if destination.is_empty() || has_scheme(destination) {
            return None;
        }
        let (_, rest) = text.get(range.clone())?.split_once("]:")?;
        let written = range.end - rest.trim_start().len()..range.end;
        Some(Self::to_destination(text, range, written, destination))
    }

    /// `written` is where `text` spells `destination`, with any title after it.
    fn to_destination(text: &str, range: Range<usize>, written: Range<usize>, destination: &str) -> Self {
        let (style, start, stops): (_, _, &[char]) = if text[written.clone()].starts_with('<') {
            (Style::Angled, written.start + 1, &['#', '>'])
        } else {
            (Style::Markdown, written.start, &['#', ' ', '\t', '\n'])
        };
        let end = text[start..written.end].find(stops).map_or(written.end, |length| start + length);
        let target = percent_decode_str(destination).decode_utf8_lossy().into_owned();
        Self::new(style, target, range, start..end)
    }
}

impl Quoting {
    pub(super) fn escape(self, text: &str) -> String {
        match self {
            Self::None | Self::Plain => text.to_owned(),
            Self::Single => text.replace('\'', "''"),
            Self::Double => {
                let quoted = Value::from(text).to_string();
                quoted[1..quoted.len() - 1].to_owned()
            }
        }
    }
}

/// `path` as the destination of a Markdown link.
pub fn encoded(path: &str) -> String {
    percent_encode(path, |c| " %()<>\"[]|#".contains(c))
}

/// A target without its `#subpath`.
pub fn path_of(target: &str) -> &str {
    target.split('#').next().unwrap_or_default().trim_end()
}

pub(super) fn has_scheme(destination: &str) -> bool {
    let is_scheme = |name: &str| {
        name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
    };
    destination.starts_with("//") || destination.split_once(':').is_some_and(|(name, _)| is_scheme(name))
}

fn percent_encode(path: &str, needs_it: impl Fn(char) -> bool) -> String {
    let encode =
        |c: char| c.encode_utf8(&mut [0; 4]).bytes().map(percent_encoding::percent_encode_byte).collect();
    path.chars().map(|c| if needs_it(c) { encode(c) } else { c.to_string() }).collect()
}

//! The whole statements of a note: no metadata, table rows, comments, code or bare names.

use spren_protocol::{Result, tokens};

use crate::index::Document;
use crate::note::outline::{self, Block, Shape};
use crate::note::section::loosely;
use crate::note::wording::{says_nothing, word_count};
use crate::note::{Note, lines, link, one_line, statement};
use crate::vault::View;

const MAX_BYTES: usize = 256 << 10;
/// Further sentences are added to the first while the line stays below this.
const USUAL_TOKENS: usize = 40;
/// A first sentence that is longer is left out, not cut.
const MAX_TOKENS: usize = 90;

pub struct Statement {
    /// The headings above it but for the title, as letters only.
    pub headings: String,
    /// The nearest of them, as it is written.
    pub heading: Option<String>,
    /// On one line, without its marker.
    pub text: String,
    /// As it is written.
    pub source: String,
    /// Whether it stands in an entry that says which note it came from.
    pub is_attributed: bool,
    pub is_item: bool,
}

pub fn of(view: &View<'_>, document: &Document) -> Result<Vec<Statement>> {
    let text = view.index.redacted_text_at(&document.path)?;
    let text = &text[..text.floor_char_boundary(MAX_BYTES)];
    let note = Note::parse(text);
    let closed = note.tasks.iter().filter(|task| !view.settings.tasks.is_open(task));
    let closed: Vec<usize> = closed.map(|task| lines::start(text, task.marker)).collect();
    let mut found = Vec::new();
    outline::walk(&note.outline(text), |block, above| {
        let is_prose = matches!(block.shape, Shape::Paragraph | Shape::Item(_));
        if !is_prose || closed.binary_search(&block.own.start).is_ok() || !says_something(block) {
            return;
        }
        let headings = above.iter().filter(|own| own.is_heading() && own.shape != Shape::Heading(1));
        let is_entry = |own: &&Block<'_>| {
            own.children.first().is_some_and(|first| statement::is_attribution(first.text))
        };
        found.push(Statement {
            heading: headings.clone().next_back().and_then(|own| Some(own.label()?.0.to_owned())),
            headings: headings.map(|heading| loosely(heading.text)).collect(),
            text: statement::unwrapped(block.text),
            is_item: block.is_item(),
            source: block.text.to_owned(),
            is_attributed: above.iter().any(is_entry),
        });
    });
    Ok(found)
}

fn says_something(block: &Block<'_>) -> bool {
    let said = statement::content(block.text);
    let is_definition = said.starts_with('[') && said.contains("]: ");
    link::strip_links(said).contains(char::is_alphanumeric)
        && !(statement::is_attribution(said)
            || is_definition
            || statement::is_superseded(said)
            || says_nothing(said))
        && !said.ends_with([':', '：'])
}

/// Whether it is a sentence, rather than a name or a field such as `Branch: main`.
pub fn is_sentence(text: &str) -> bool {
    let is_field = outline::lead_in(text).is_some_and(|(_, rest)| !rest.ends_with(['.', '。']));
    !is_field && word_count(&link::strip_links(&without_comments(text))) >= 3 && !text.contains("::")
}

/// The first sentences of `text` as a reader sees them. `None` if not even one is short enough.
pub fn brief(text: &str) -> Option<String> {
    let text = one_line(&link::display(&without_comments(text)).replace("**", ""));
    let mut sentences = statement::sentences(&text);
    let mut brief = sentences.next().filter(|first| tokens::count(first) <= MAX_TOKENS)?.to_owned();
    for next in sentences {
        // A few words in front are often only a name for what follows.
        let limit = if word_count(&brief) < 6 { MAX_TOKENS } else { USUAL_TOKENS };
        if tokens::count(&brief) + tokens::count(next) > limit {
            break;
        }
        brief = format!("{brief} {next}");
    }
    Some(brief)
}

fn without_comments(text: &str) -> String {
    let mut visible: String = text.split("%%").step_by(2).collect();
    while let Some((before, rest)) = visible.split_once("<!--") {
        visible = format!("{before}{}", rest.split_once("-->").map_or("", |(_, after)| after));
    }
    visible
}

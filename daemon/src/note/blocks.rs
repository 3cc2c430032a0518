//! The outermost blocks of a piece of Markdown, by which an edit knows what it stands beside.

use std::ops::Range;

use pulldown_cmark::{Event, Parser, Tag};

use super::{lines, markdown};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Paragraph,
    Heading,
    List,
    Quote,
    Table,
    Code,
    Html,
    Rule,
    /// Of a footnote, or of a reference link.
    Definition,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Block {
    pub kind: Kind,
    /// Whole lines.
    pub range: Range<usize>,
}

/// The blocks of `text`, which has no properties, in order.
pub fn of(text: &str) -> Vec<Block> {
    let mut events = Parser::new_ext(text, markdown::OPTIONS).into_offset_iter();
    let mut blocks = Vec::new();
    let mut depth = 0;
    for (event, range) in &mut events {
        if depth == 0
            && let Some(kind) = kind_of(&event)
        {
            blocks.push(Block { kind, range: lines::whole(text, range) });
        }
        match event {
            Event::Start(_) => depth += 1,
            Event::End(_) => depth -= 1,
            _ => {}
        }
    }
    let taken: Vec<Range<usize>> = blocks.iter().map(|block| block.range.clone()).collect();
    for (_, definition) in events.reference_definitions().iter() {
        if !lines::covers(&taken, definition.span.start) {
            blocks.push(Block { kind: Kind::Definition, range: lines::whole(text, definition.span.clone()) });
        }
    }
    blocks.sort_by_key(|block| block.range.start);
    blocks
}

fn kind_of(event: &Event<'_>) -> Option<Kind> {
    Some(match event {
        Event::Start(Tag::Heading { .. }) => Kind::Heading,
        Event::Start(Tag::List(_)) => Kind::List,
        Event::Start(Tag::BlockQuote(_)) => Kind::Quote,
        Event::Start(Tag::Table(_)) => Kind::Table,
        Event::Start(Tag::CodeBlock(_)) => Kind::Code,
        Event::Start(Tag::HtmlBlock) => Kind::Html,
        Event::Start(Tag::FootnoteDefinition(_)) => Kind::Definition,
        Event::Start(_) => Kind::Paragraph,
        Event::Rule => Kind::Rule,
        _ => return None,
    })
}

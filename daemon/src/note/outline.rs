//! A note as its reader sees it: a tree in which headings, bold lines, lead-ins and list items
//! each hold what stands under them.

use std::collections::HashMap;
use std::ops::Range;

use super::roles::{Role, Vocabulary};
pub use super::text::is_symbol;
use super::{Note, is_unspaced, lines, statement};

/// Anything nested deeper is part of the block that holds it, which bounds recursion.
const MAX_DEPTH: usize = 24;
const MAX_LEAD_IN_WORDS: usize = 6;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Heading(u8),
    /// A line in bold with nothing after it.
    Title,
    Paragraph,
    /// With the width of the margin before its marker.
    Item(usize),
    Table,
    Code,
}

#[derive(Debug, Clone)]
pub struct Block<'a> {
    pub shape: Shape,
    /// Its own lines; for a heading, its words.
    pub text: &'a str,
    /// Where its own lines are.
    pub own: Range<usize>,
    /// The same with all that it holds.
    pub range: Range<usize>,
    pub children: Vec<Block<'a>>,
}

impl<'a> Block<'a> {
    pub fn is_heading(&self) -> bool {
        matches!(self.shape, Shape::Heading(_) | Shape::Title)
    }

    pub fn is_item(&self) -> bool {
        matches!(self.shape, Shape::Item(_))
    }

    /// The words by which it announces what follows, and the rest of its own text.
    pub fn label(&self) -> Option<(&'a str, &'a str)> {
        match self.shape {
            Shape::Heading(_) => Some((self.text, "")),
            Shape::Title => Some((self.text.trim().trim_matches(['*', '_']), "")),
            Shape::Table | Shape::Code => None,
            Shape::Paragraph | Shape::Item(_) => {
                let said = statement::content(self.text);
                let holds_list = self.children.iter().any(|child| child.shape != Shape::Code);
                let is_sentence = said.ends_with(['.', '?', '。']);
                let is_label = !said.contains('\n') && (ends_in_colon(said) || (holds_list && !is_sentence));
                lead_in(said).or_else(|| is_label.then(|| (said.trim_end_matches([':', '：']), "")))
            }
        }
    }

    pub fn role(&self, words: &Vocabulary) -> Option<Role> {
        let (label, rest) = self.label()?;
        let stands_as_heading = self.is_heading() || (rest.is_empty() && self.shape == Shape::Paragraph);
        if stands_as_heading { words.heading(label) } else { words.lead_in(label) }
    }

    /// Calls `visit` with this block and each one under it, and with the blocks above that one.
    pub fn walk<'s>(&'s self, above: &mut Vec<&'s Self>, visit: &mut impl FnMut(&'s Self, &[&'s Self])) {
        visit(self, above);
        above.push(self);
        for child in &self.children {
            child.walk(above, visit);
        }
        above.pop();
    }
}

/// Calls `visit` with every block in order, and with the blocks above it, outermost first.
pub fn walk<'s, 'a>(blocks: &'s [Block<'a>], mut visit: impl FnMut(&'s Block<'a>, &[&'s Block<'a>])) {
    for block in blocks {
        block.walk(&mut Vec::new(), &mut visit);
    }
}

/// Splits `Cause: oxide`, `**Cause** oxide`, `[cause] oxide` or `[!bug] oxide` after the label.
pub fn lead_in(said: &str) -> Option<(&str, &str)> {
    let said = said.trim_start_matches(|c: char| c == ' ' || is_symbol(c));
    let after_colon = |rest| str::trim_start_matches(rest, [':', '：', ' ', '\n']);
    if let Some((tag, rest)) = said.strip_prefix('[').and_then(|tagged| tagged.split_once(']')) {
        let is_tag = !tag.contains(['[', '\n', '^'])
            && !rest.starts_with(['(', '[', ']'])
            && (!rest.is_empty() || tag.starts_with('!'));
        return is_tag.then(|| (tag.trim_start_matches('!'), after_colon(rest)));
    }
    for marks in ["**", "__"] {
        if let Some((bold, rest)) = said.strip_prefix(marks).and_then(|bold| bold.split_once(marks)) {
            return Some((bold.trim_end_matches([':', '：', ' ']), after_colon(rest)));
        }
    }
    let (label, rest) = said.split_at(said.find([':', '：'])?);
    let is_colon_of_label = rest.starts_with('：')
        || rest[1..].chars().next().is_none_or(|next| next.is_whitespace() || is_unspaced(next));
    let is_short = label.split(' ').count() <= MAX_LEAD_IN_WORDS && label.chars().count() <= 48;
    let is_one_phrase = !label.contains(['\n', '。', '，', ',']) && !label.contains(". ");
    (is_colon_of_label && is_short && is_one_phrase).then(|| (label, after_colon(rest)))
}

fn ends_in_colon(text: &str) -> bool {
    text.trim_end().trim_end_matches(['*', '_']).ends_with([':', '：'])
}

fn is_bold_line(line: &str) -> bool {
    let line = line.trim_end().trim_matches(|c: char| c == ' ' || is_symbol(c));
    let inner = line.strip_prefix("**").and_then(|inner| inner.strip_suffix("**"));
    // A sentence in bold is stressed, and heads nothing.
    inner
        .is_some_and(|inner| !inner.contains("**") && !inner.ends_with(['.', '!', '。']) && inner.len() < 160)
}

/// Whether a line begins a statement of its own, even with no blank line above it.
fn starts_field(line: &str, above: &str) -> bool {
    let said = statement::content(line);
    let Some((label, rest)) = lead_in(said) else { return is_bold_line(line) };
    let has_colon = said[..said.len() - rest.len()].contains([':', '：']);
    let is_capitalised = !label.starts_with(|c: char| c.is_lowercase() || c == '`');
    let above_is_complete = above.trim_end().ends_with(['.', '!', '?', '。', ':'])
        || above.lines().count() == 1 && (above.len() < 72 || lead_in(statement::content(above)).is_some());
    is_bold_line(line) && above_is_complete
        || has_colon && is_capitalised && (above_is_complete || rest.is_empty())
}

impl Note {
    /// The outermost blocks of the body. Comments, HTML and rules are in none, but can lie between them.
    pub fn outline<'a>(&'a self, text: &'a str) -> Vec<Block<'a>> {
        let mut builder = Builder { text, roots: Vec::new(), open: Vec::new(), after_gap: true };
        let headings: HashMap<usize, _> = self.headings.iter().map(|own| (own.range.start, own)).collect();
        let item_starts: Vec<usize> = self.items.iter().map(|item| item.range.start).collect();
        let mut read_up_to = self.body_start;
        for (offset, line) in lines::with_offsets(text) {
            if offset < read_up_to {
                continue;
            }
            let said = line.trim_start_matches([' ', '\t', '>']);
            let margin = line[..line.len() - said.len()].replace('\t', "    ").len();
            let said_at = offset + line.len() - said.len();
            let range = offset..lines::end(text, offset);
            if said.trim().is_empty() {
                builder.after_gap = true;
                continue;
            }
            if let Ok(nth) = self.comments.binary_search_by_key(&said_at, |comment| comment.start) {
                read_up_to = lines::end(text, self.comments[nth].end - 1);
                builder.after_gap = true;
                continue;
            }
            if let Some(literal) = self.literal_block(text, said_at) {
                let range = offset..lines::whole(text, literal).end;
                read_up_to = range.end;
                if said.starts_with('<') && margin < 4 {
                    builder.after_gap = true;
                    continue;
                }
                builder.code(range, margin);
            } else if item_starts.binary_search(&offset).is_ok() {
                builder.item(range, margin);
            } else if let Some(heading) = headings.get(&offset)
                && !line.starts_with('>')
            {
                read_up_to = heading.range.end;
                builder.heading(heading.level, &heading.text, heading.range.clone());
            } else if is_rule(said) {
                builder.close_while(|block| !matches!(block.shape, Shape::Heading(_)));
            } else {
                builder.prose(range, margin, said);
            }
            builder.after_gap = false;
        }
        builder.close_while(|_| true);
        builder.roots
    }

    /// The code block or HTML block that starts at `offset`.
    fn literal_block(&self, text: &str, offset: usize) -> Option<Range<usize>> {
        let range = self.literal.get(self.literal.partition_point(|range| range.end <= offset))?;
        let literal = &text[range.clone()];
        let is_block = literal.ends_with('\n') || literal.starts_with("```") || literal.starts_with("~~~");
        if range.start > offset || !(is_block || literal.starts_with("<!--")) {
            return None;
        }
        Some(offset..range.end)
    }
}

fn is_rule(line: &str) -> bool {
    ['-', '*', '_']
        .iter()
        .any(|&mark| line.matches(mark).count() >= 3 && line.chars().all(|c| c == mark || c == ' '))
}

struct Builder<'a> {
    text: &'a str,
    roots: Vec<Block<'a>>,
    /// The last block and those that hold it, outermost first.
    open: Vec<Block<'a>>,
    after_gap: bool,
}

impl<'a> Builder<'a> {
    fn heading(&mut self, level: u8, words: &'a str, range: Range<usize>) {
        self.close_while(|block| !matches!(block.shape, Shape::Heading(above) if above < level));
        let shape = Shape::Heading(level);
        self.open.push(Block { shape, text: words, own: range.clone(), range, children: Vec::new() });
    }

    fn item(&mut self, range: Range<usize>, margin: usize) {
        if self.open.len() >= MAX_DEPTH
            && matches!(self.last_shape(), Some(Shape::Item(above)) if above < margin)
        {
            return self.extend_last(range.end);
        }
        self.close_while(|block| match block.shape {
            Shape::Item(above) => above + 1 >= margin,
            shape => matches!(shape, Shape::Table | Shape::Code),
        });
        self.close_paragraph_that_introduces_nothing();
        self.begin(Shape::Item(margin), range);
    }

    fn code(&mut self, range: Range<usize>, margin: usize) {
        if margin > 0 && self.continue_item(range.end, margin) {
            return;
        }
        self.close_while(|block| matches!(block.shape, Shape::Item(_) | Shape::Table | Shape::Code));
        self.begin(Shape::Code, range);
    }

    fn prose(&mut self, range: Range<usize>, margin: usize, said: &str) {
        if margin > 0 && self.continue_item(range.end, margin) {
            return;
        }
        let is_row = said.starts_with('|');
        let goes_on = !self.after_gap
            && self.open.last().is_some_and(|last| match last.shape {
                Shape::Table => is_row,
                Shape::Paragraph | Shape::Item(_) => !is_row && !starts_field(said, last.text),
                _ => false,
            });
        if goes_on {
            return self.extend_last(range.end);
        }
        let follows_list = matches!(self.last_shape(), Some(Shape::Item(_) | Shape::Table));
        self.close_while(|block| matches!(block.shape, Shape::Item(_) | Shape::Table | Shape::Code));
        if is_row {
            self.close_paragraph_that_introduces_nothing();
            return self.begin(Shape::Table, range);
        }
        if is_bold_line(said) && !ends_in_colon(said) {
            self.close_while(|block| !matches!(block.shape, Shape::Heading(_)));
            return self.begin(Shape::Title, range);
        }
        let is_field = lead_in(said).is_some();
        // A label alone on its line holds the paragraph that follows it, as it would a list.
        let is_announced = self.open.last().is_some_and(|last| {
            last.children.is_empty()
                && ends_in_colon(last.text)
                && last.text.lines().count() == 1
                && !is_field
        });
        if !is_announced {
            self.close_while(|block| block.shape == Shape::Paragraph);
        }
        if follows_list && !is_field {
            self.close_while(|block| block.shape == Shape::Title);
        }
        self.begin(Shape::Paragraph, range);
    }

    fn close_paragraph_that_introduces_nothing(&mut self) {
        let after_gap = self.after_gap;
        self.close_while(|block| {
            let has_list = block.children.last().is_some_and(Block::is_item);
            block.shape == Shape::Paragraph && after_gap && !has_list && !ends_in_colon(block.text)
        });
    }

    /// Adds an indented line to the item that it belongs to, if there is one.
    fn continue_item(&mut self, end: usize, margin: usize) -> bool {
        let holds_it = |block: &Block<'_>| matches!(block.shape, Shape::Item(own) if own < margin);
        if !self.open.iter().any(holds_it) {
            return false;
        }
        if self.after_gap {
            self.close_while(|block| !holds_it(block));
        }
        self.extend_last(end);
        true
    }

    fn last_shape(&self) -> Option<Shape> {
        self.open.last().map(|block| block.shape)
    }

    fn begin(&mut self, shape: Shape, range: Range<usize>) {
        if self.open.len() > MAX_DEPTH {
            return self.extend_last(range.end);
        }
        let text = self.text[range.clone()].trim_end();
        self.open.push(Block { shape, text, own: range.clone(), range, children: Vec::new() });
    }

    fn extend_last(&mut self, end: usize) {
        let Some(last) = self.open.last_mut() else { return };
        last.range.end = end;
        if last.children.is_empty() {
            last.own.end = end;
            last.text = self.text[last.own.clone()].trim_end();
        }
    }

    fn close_while(&mut self, is_over: impl Fn(&Block<'_>) -> bool) {
        while let Some(block) = self.open.pop_if(|block| is_over(block)) {
            match self.open.last_mut() {
                Some(parent) => {
                    parent.range.end = block.range.end;
                    parent.children.push(block);
                }
                None => self.roots.push(block),
            }
        }
    }
}

//! Blocks of a session note as text that can stand in another note.

use std::collections::HashMap;

use super::Kind;
use crate::note::outline::{self, Block, Shape};
use crate::note::roles::Vocabulary;
use crate::note::wording::word_count;
use crate::note::{Note, Task, lines, one_line, statement};

/// Longer code is a listing, which stays in the archive.
const MAX_CODE_LINES: usize = 20;

pub struct Source<'a> {
    pub text: &'a str,
    words: &'a Vocabulary,
    /// By the start of their line.
    tasks: HashMap<usize, &'a Task>,
    /// By label: the definitions of footnotes and of links by reference.
    definitions: HashMap<&'a str, &'a str>,
}

impl<'a> Source<'a> {
    pub fn new(text: &'a str, note: &'a Note, words: &'a Vocabulary) -> Self {
        let tasks = note.tasks.iter().map(|task| (lines::start(text, task.marker), task)).collect();
        let defined = |line: &'a str| Some((line.strip_prefix('[')?.split_once("]: ")?.0, line));
        Self { text, words, tasks, definitions: text.lines().filter_map(defined).collect() }
    }

    pub fn task_of(&self, block: &Block<'_>) -> Option<&'a Task> {
        self.tasks.get(&block.own.start).copied()
    }

    pub fn is_todo(&self, task: &Task) -> bool {
        !task.is_closed() && !task.text.is_empty() && task.is_todo(self.words)
    }

    /// The blocks as one list item, with the later ones inside the first.
    pub fn as_item(&self, blocks: &[&Block<'_>], kind: Kind) -> String {
        let first = self.render(&blocks[..1], kind, false);
        let mut item = match without_marker(&first) {
            Some((width, rest)) if blocks[0].is_item() => {
                statement::bullet("- ", &outdented_below_first(rest, width))
            }
            _ => statement::bullet("- ", &unquoted(&first)),
        };
        for line in self.render(&blocks[1..], kind, false).lines() {
            item.push('\n');
            if !line.is_empty() {
                item.extend(["  ", line]);
            }
        }
        self.with_definitions(item, "  ")
    }

    pub fn as_blocks(&self, blocks: &[&Block<'_>], kind: Kind) -> String {
        self.with_definitions(self.render(blocks, kind, true), "")
    }

    /// Headings become bold lines. A checkbox stays one only in an open item, and only if it is a to-do or ticked.
    fn render(&self, blocks: &[&Block<'_>], kind: Kind, keeps_gaps: bool) -> String {
        let mut rendered = String::new();
        for outer in blocks {
            let margin = if let Shape::Item(margin) = outer.shape { margin } else { 0 };
            let mut left_out_up_to = 0;
            outer.walk(&mut Vec::new(), &mut |block, _| {
                let task = self.task_of(block);
                if task.is_some_and(|task| self.is_todo(task)) && !kind.is_open() {
                    left_out_up_to = left_out_up_to.max(block.range.end);
                }
                if block.own.start < left_out_up_to {
                    return;
                }
                let had_gap = self.text[..block.own.start].trim_end_matches([' ', '\t']).ends_with("\n\n");
                let needs_gap = keeps_gaps || !block.is_item();
                if !rendered.is_empty() {
                    rendered.push_str(if had_gap && needs_gap || block.shape == Shape::Table {
                        "\n\n"
                    } else {
                        "\n"
                    });
                }
                rendered.push_str(&outdented(&self.own_text(block, task), margin));
            });
        }
        rendered
    }

    fn own_text(&self, block: &Block<'_>, task: Option<&Task>) -> String {
        let after_children =
            block.children.last().map_or("", |last| &self.text[last.range.end..block.range.end]);
        let text = match block.shape {
            Shape::Heading(_) => format!("**{}**", as_title(block.text)),
            Shape::Code if block.text.lines().count() > MAX_CODE_LINES => {
                format!("*({} lines of code, in the session note)*", block.text.lines().count())
            }
            _ => match task.filter(|task| !task.is_closed() && !self.is_todo(task)) {
                Some(task) => block.text.replacen(&format!("[{}] ", task.symbol), "", 1),
                None => block.text.to_owned(),
            },
        };
        if after_children.trim().is_empty() { text } else { format!("{text}\n{}", after_children.trim_end()) }
    }

    fn with_definitions(&self, text: String, margin: &str) -> String {
        let labels = text.split('[').skip(1).filter_map(|rest| Some(rest.split_once(']')?.0));
        let used: indexmap::IndexSet<&str> =
            labels.filter_map(|label| self.definitions.get(label).copied()).collect();
        let missing = used.into_iter().filter(|definition| !text.contains(definition));
        let added: String = missing.map(|definition| format!("\n\n{margin}{definition}")).collect();
        text + &added
    }
}

/// An item without its list marker, and how wide that was.
fn without_marker(item: &str) -> Option<(usize, &str)> {
    let rest = item.trim_start_matches([' ', '\t', '>']).trim_start_matches(|c: char| c.is_ascii_digit());
    let rest = rest.strip_prefix(['-', '*', '+', '.', ')'])?.trim_start_matches([' ', '\t']);
    Some((item.len() - rest.len(), rest))
}

fn outdented(text: &str, width: usize) -> String {
    text.lines().map(|line| outdented_line(line, width)).collect::<Vec<_>>().join("\n")
}

fn outdented_below_first(text: &str, width: usize) -> String {
    match text.split_once('\n') {
        Some((first, rest)) => format!("{first}\n{}", outdented(rest, width)),
        None => text.to_owned(),
    }
}

/// Takes off up to `width` columns of spaces, tabs and quote marks.
fn outdented_line(line: &str, width: usize) -> &str {
    let mut taken = 0;
    line.trim_start_matches(|c: char| {
        let is_margin = taken < width && matches!(c, ' ' | '\t' | '>');
        taken += if c == '\t' { 4 } else { 1 };
        is_margin
    })
}

fn unquoted(text: &str) -> String {
    let is_quote = text.trim_start().starts_with('>');
    if is_quote { outdented(text.trim_start(), 2) } else { text.to_owned() }
}

/// A label without its number in a list, its emphasis and its colon.
pub fn as_title(label: &str) -> String {
    let label = one_line(&label.replace("**", ""));
    let label = label.trim_matches(|c: char| c == ' ' || outline::is_symbol(c));
    statement::content(label).trim_end_matches([':', '：']).to_owned()
}

/// `Decision: cache the table`, but not `Decisions (3)`.
pub fn has_statement_after_colon(label: &str) -> bool {
    label.split_once([':', '：']).is_some_and(|(_, rest)| word_count(rest) >= 2)
}

/// Whether a mark at its start or end says that it is done.
pub fn is_ticked(said: &str) -> bool {
    const TICKS: [char; 4] = ['✅', '✔', '✓', '☑'];
    let said = said.trim_matches(['*', ' ', '\u{fe0f}']);
    said.starts_with(TICKS)
        || said.ends_with(TICKS)
        || statement::is_superseded(said)
        || said.starts_with("[x]")
}

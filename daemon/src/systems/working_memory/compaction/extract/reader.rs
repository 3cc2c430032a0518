//! Walks a note's outline, and takes each block for what the labels above it say that it is.

use std::ops::Range;

use super::text::{self, Source};
use super::{Findings, Form, Kind, Piece, cues, story, table};
use crate::note::outline::{self, Block, Shape};
use crate::note::roles::{Role, Vocabulary};
use crate::note::wording::{says_nothing, word_count};
use crate::note::{Task, lines, statement};

pub fn read<'a>(outline: &[Block<'a>], source: Source<'a>, words: &'a Vocabulary) -> Findings {
    // A title says what the session was about. Only one that says nothing else has a role.
    let title = outline.iter().position(|block| matches!(block.shape, Shape::Heading(_))).filter(|&nth| {
        outline[nth].shape == Shape::Heading(1)
            && words.exactly(outline[nth].text).and_then(Kind::of).is_none()
    });
    let mut reader =
        Reader { source, words, title: title.map(|nth| outline[nth].text), found: Findings::default() };
    let top = Context::default();
    match title {
        Some(nth) => {
            reader.read_all(&outline[..nth], &top);
            reader.read_all(&outline[nth].children, &top);
            reader.read_all(&outline[nth + 1..], &top);
        }
        None => reader.read_all(outline, &top),
    }
    reader.add_steps_and_finished(outline);
    reader.found.pieces.sort_by_key(|piece| piece.range.start);
    reader.found
}

/// What the blocks above say about a block.
#[derive(Default, Clone)]
struct Context<'a> {
    role: Option<Role>,
    /// Outermost first.
    labels: Vec<&'a str>,
    /// The nearest of them that names a topic, if none nearer has a role.
    topic: Option<&'a str>,
}

struct Reader<'a> {
    source: Source<'a>,
    words: &'a Vocabulary,
    title: Option<&'a str>,
    found: Findings,
}

impl<'a> Reader<'a> {
    fn read_all(&mut self, blocks: &[Block<'a>], context: &Context<'a>) {
        let tells_stories = context.role.and_then(Kind::of).is_none_or(|kind| kind == Kind::Gotcha);
        let mut rest = blocks;
        while let [first, others @ ..] = rest {
            let story = if tells_stories { story::at_start(rest, self.words) } else { None };
            match story {
                Some(story) => {
                    self.add_story(&story.parts, context);
                    story.asides.iter().for_each(|aside| self.read(aside, context));
                    rest = &rest[story.parts.len() + story.asides.len()..];
                }
                None => {
                    let length = self.read_statement(rest, context);
                    rest = if length == 0 { others } else { &rest[length..] };
                    if length == 0 {
                        self.read(first, context);
                    }
                }
            }
        }
    }

    /// Files a statement together with the lines such as `Rationale:` that follow it. Returns how
    /// many blocks that took.
    fn read_statement(&mut self, blocks: &[Block<'a>], context: &Context<'a>) -> usize {
        let first = &blocks[0];
        let is_detail =
            |block: &&Block<'a>| !block.is_heading() && block.role(self.words) == Some(Role::Detail);
        let length = 1 + blocks[1..].iter().take_while(is_detail).count();
        if length == 1 || first.is_heading() || self.is_label_alone(first) {
            return 0;
        }
        let Some(kind) = self.kind_of(first, context).filter(|kind| !kind.is_open() || first.is_item())
        else {
            return 0;
        };
        self.add_blocks(kind, &blocks[..length].iter().collect::<Vec<_>>(), context);
        length
    }

    fn read(&mut self, block: &Block<'a>, context: &Context<'a>) {
        match block.shape {
            Shape::Code => {}
            Shape::Table => self.read_table(block, context),
            _ if block.is_heading() || self.is_label_alone(block) => self.read_section(block, context),
            _ => match self.kind_of(block, context) {
                Some(kind) => self.add_blocks(kind, &[block], context),
                None => {
                    self.add_remark(block, context);
                    // What is nested in a finished or empty item is no more open than it is.
                    let role = context.role.filter(|role| Kind::of(*role).is_none());
                    let announced = block.label().filter(|(_, rest)| rest.is_empty());
                    let own = announced.and_then(|(label, _)| self.words.heading(label));
                    let role = own.filter(|own| *own == Role::Repairs).or(role);
                    self.read_all(&block.children, &Context { role, ..context.clone() });
                }
            },
        }
    }

    /// Whether the block only announces those that it holds.
    fn is_label_alone(&self, block: &Block<'a>) -> bool {
        let is_alone = !block.children.is_empty() && block.label().is_some_and(|(_, rest)| rest.is_empty());
        let names_only_a_role = || block.label().and_then(|(label, _)| self.words.exactly(label)).is_some();
        let is_one_phrase = statement::sentences(statement::content(block.text)).count() == 1;
        is_alone && ((block.shape == Shape::Paragraph && is_one_phrase) || names_only_a_role())
    }

    fn read_section(&mut self, block: &Block<'a>, outer: &Context<'a>) {
        let Some((label, _)) = block.label() else { return };
        let own_role = block.role(self.words).filter(|role| sets_context(*role, outer.role));
        let names_topic = self.words.exactly(label).is_none() && label.contains(char::is_alphabetic);
        let mut inner = outer.clone();
        inner.labels.push(label);
        inner.role = own_role.or(outer.role);
        if own_role.is_some() {
            inner.topic = None;
        } else if names_topic {
            inner.topic = Some(label);
        }
        let kind = inner.role.and_then(Kind::of);
        if block.children.is_empty() {
            // A heading with nothing under it is itself what was said.
            if let Some(kind) = kind
                && (own_role.is_none() || text::has_statement_after_colon(label))
            {
                self.add_heading_alone(kind, block, outer);
            }
            return;
        }
        let is_one_thing = names_topic && (own_role.is_none() || text::has_statement_after_colon(label));
        let has_sections = block.children.iter().any(|child| matches!(child.shape, Shape::Heading(_)));
        match kind {
            Some(kind) if own_role == Some(Role::DeadEnd) => self.add_section(kind, block, &inner),
            Some(kind @ (Kind::Decision | Kind::Gotcha))
                if is_one_thing && !has_sections && !self.is_category(block) =>
            {
                self.add_section(kind, block, &inner)
            }
            None | Some(Kind::Gotcha) if names_topic && self.tells_one_gotcha(block, outer) => {
                self.add_section(Kind::Gotcha, block, &inner)
            }
            _ => self.read_all(&block.children, &inner),
        }
    }

    /// Whether a section only groups statements that each have a name of their own.
    fn is_category(&self, block: &Block<'a>) -> bool {
        let is_named = |child: &Block<'a>| {
            child.is_item()
                && statement::content(child.text).starts_with("**")
                && child.role(self.words).is_none()
        };
        let is_short = block.label().is_some_and(|(label, _)| word_count(label) <= 2);
        is_short && block.children.len() >= 3 && block.children.iter().all(is_named)
    }

    fn tells_one_gotcha(&self, block: &Block<'a>, context: &Context<'a>) -> bool {
        let is_mended = context.role == Some(Role::Repairs)
            && block.is_heading()
            && block.role(self.words) != Some(Role::Repairs);
        let names_problem =
            block.role(self.words) == Some(Role::Problem) && text::has_statement_after_colon(block.text);
        story::is_told_by(block, self.words)
            || ((is_mended || names_problem) && story::is_explained(block, &self.source))
    }

    /// The kind of a paragraph or item, taken with all that is nested in it.
    fn kind_of(&self, block: &Block<'a>, context: &Context<'a>) -> Option<Kind> {
        if matches!(block.shape, Shape::Code | Shape::Table) {
            return None;
        }
        let said = statement::content(block.text);
        let own_role = block.role(self.words);
        let stated = if own_role.is_some() { block.label().map_or(said, |(_, rest)| rest) } else { said };
        if statement::is_superseded(said)
            || (says_nothing(stated) && (block.children.is_empty() || !stated.is_empty()))
        {
            return None;
        }
        let own_kind = own_role.and_then(Kind::of);
        let inherited = context.role.and_then(Kind::of);
        if let Some(task) = self.source.task_of(block) {
            if self.source.is_todo(task) {
                return Some(if inherited == Some(Kind::Question) { Kind::Question } else { Kind::Step });
            }
            if task.symbol == ' ' || own_kind.or(inherited).is_some_and(Kind::is_open) {
                return None;
            }
        }
        let is_finished = own_role == Some(Role::Done) || text::is_ticked(said) || cues::reports_work(said);
        let kind = match own_kind.or(inherited) {
            Some(kind) if kind.is_open() && is_finished => None,
            Some(_)
                if own_kind.is_none()
                    && matches!(own_role, Some(Role::Status | Role::Inventory | Role::Report)) =>
            {
                None
            }
            // Among open items, a decision is one that has yet to be made.
            Some(Kind::Decision) if inherited.is_some_and(Kind::is_open) && block.is_item() => inherited,
            Some(Kind::Decision) if cues::is_preference(said) && !cues::is_decision(said) => {
                Some(Kind::Preference)
            }
            Some(Kind::Gotcha)
                if own_kind.is_none() && block.children.is_empty() && cues::is_platitude(said) =>
            {
                None
            }
            Some(kind) => Some(kind),
            None => None,
        };
        if kind.is_some()
            || inherited.is_some()
            || matches!(context.role, Some(Role::Checklist | Role::Inventory))
        {
            return kind;
        }
        if story::is_told_in_place(block, self.words) {
            return Some(Kind::Gotcha);
        }
        let is_repair = context.role == Some(Role::Repairs)
            || matches!(own_role, Some(Role::Problem | Role::Repairs))
            || cues::names_fix(said);
        let is_advice = context.role == Some(Role::Advice) || own_role == Some(Role::Advice);
        let by_wording =
            if is_advice && cues::warns(said) { Some(Kind::Gotcha) } else { cues::kind_of(said, is_repair) };
        by_wording.filter(|kind| !(kind.is_open() && is_finished))
    }

    fn add(&mut self, kind: Kind, form: Form, text: String, range: Range<usize>, context: &Context<'a>) {
        let is_marked = context.role.and_then(Kind::of).is_some() || text.starts_with("- [");
        let title = match form {
            Form::Section => context.labels.last().copied(),
            _ if kind.is_open() && is_marked => context.topic,
            _ => None,
        };
        if text.contains(char::is_alphanumeric) {
            let headings = context.labels.iter().rev().map(|label| (*label).to_owned()).collect();
            let title = title.map(text::as_title);
            self.found.pieces.push(Piece { kind, form, text, title, headings, range });
        }
    }

    fn add_blocks(&mut self, kind: Kind, blocks: &[&Block<'a>], context: &Context<'a>) {
        let range = blocks[0].range.start..blocks[blocks.len() - 1].range.end;
        self.add(kind, Form::Item, self.source.as_item(blocks, kind), range, context);
    }

    fn add_heading_alone(&mut self, kind: Kind, block: &Block<'a>, context: &Context<'a>) {
        let said = text::as_title(block.label().map_or("", |(label, _)| label));
        if !says_nothing(&said) && !text::is_ticked(block.text) && word_count(&said) >= 3 {
            self.add(kind, Form::Item, format!("- {said}"), block.range.clone(), context);
        }
    }

    /// A titled section as one piece, less the parts that say that they are something else.
    fn add_section(&mut self, kind: Kind, block: &Block<'a>, context: &Context<'a>) {
        let belongs = |child: &&Block<'a>| match child.role(self.words) {
            Some(Role::Open | Role::Question | Role::Checklist | Role::Inventory) => false,
            Some(Role::Decision) => {
                kind == Kind::Decision || !(child.is_heading() || self.is_label_alone(child))
            }
            Some(Role::Gotcha) => kind == Kind::Gotcha || !(child.is_heading() || self.is_label_alone(child)),
            _ => true,
        };
        let (parts, others): (Vec<&Block<'a>>, Vec<&Block<'a>>) = block.children.iter().partition(belongs);
        let says_something = |part: &&Block<'a>| !part.children.is_empty() || !says_nothing(part.text);
        if parts.iter().any(says_something) {
            let text = self.source.as_blocks(&parts, kind);
            self.add(kind, Form::Section, text, block.range.clone(), context);
        }
        let outside = Context { role: None, ..context.clone() };
        others.into_iter().for_each(|other| self.read(other, &outside));
    }

    fn add_story(&mut self, parts: &[&Block<'a>], context: &Context<'a>) {
        // `Root Causes`, over a section for each.
        if let [list] = parts
            && story::lists_several(list, self.words)
        {
            let mut inner = Context { role: Some(Role::Gotcha), topic: None, ..context.clone() };
            inner.labels.push(list.text);
            return self.read_all(&list.children, &inner);
        }
        if !parts.iter().any(|part| part.is_heading()) {
            return self.add_blocks(Kind::Gotcha, parts, context);
        }
        let range = parts[0].range.start..parts[parts.len() - 1].range.end;
        let count = self.found.pieces.len();
        self.add(Kind::Gotcha, Form::Section, self.source.as_blocks(parts, Kind::Gotcha), range, context);
        if let Some(piece) = self.found.pieces.get_mut(count) {
            piece.title = context.topic.or(context.labels.last().copied()).or(self.title).map(text::as_title);
        }
    }

    fn read_table(&mut self, block: &Block<'a>, context: &Context<'a>) {
        if matches!(context.role, Some(Role::Checklist | Role::Inventory)) {
            return;
        }
        for (kind, row, text) in table::rows(block, context.role.and_then(Kind::of), self.words) {
            self.add(kind, Form::Row, text, row, context);
        }
    }

    fn add_remark(&mut self, block: &Block<'a>, context: &Context<'a>) {
        let is_listed = matches!(context.role, Some(Role::Checklist | Role::Inventory));
        if !is_listed && self.source.task_of(block).is_none_or(|task| task.symbol != ' ') {
            self.found.remarks.push(statement::unwrapped(block.text));
        }
    }

    /// A to-do is carried on wherever it stands, as it would otherwise vanish into the archive.
    fn add_steps_and_finished(&mut self, outline: &[Block<'a>]) {
        let open = self.found.pieces.iter().filter(|piece| piece.kind.is_open());
        let mut carried: Vec<Range<usize>> = open.map(|piece| piece.range.clone()).collect();
        carried.sort_by_key(|range| range.start);
        let mut carried_up_to = 0;
        outline::walk(outline, |block, above| {
            let task = self.source.task_of(block);
            if task.is_some_and(Task::is_closed)
                || block.is_item() && text::is_ticked(statement::content(block.text))
            {
                self.found.finished.push(statement::unwrapped(block.text));
            }
            let is_carried = block.own.start < carried_up_to || lines::covers(&carried, block.own.start);
            if task.is_some_and(|task| self.source.is_todo(task)) && !is_carried {
                let above = above.iter().filter(|own| own.shape != Shape::Heading(1));
                let labels: Vec<&str> = above.filter_map(|own| Some(own.label()?.0)).collect();
                let topic = labels.last().copied().filter(|label| self.words.exactly(label).is_none());
                self.add_blocks(Kind::Step, &[block], &Context { role: None, labels, topic });
                carried_up_to = block.range.end;
            }
        });
    }
}

/// Whether a label with this role changes how the blocks under it are read.
fn sets_context(role: Role, outer: Option<Role>) -> bool {
    let outer_kind = outer.and_then(Kind::of);
    match role {
        Role::Done => outer_kind.is_some_and(Kind::is_open),
        Role::Repairs => outer_kind.is_none(),
        Role::Checklist | Role::Inventory | Role::Advice => true,
        _ => Kind::of(role).is_some(),
    }
}

//! Cuts a session note into pieces, and says what kind of thing each is.
//!
//! Headings are hints, not requirements: a note that follows no template is read by its wording.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

use crate::note::section::loosely;
use crate::note::statement;
use crate::note::{Heading, Note, lines};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Decision,
    Gotcha,
    Mention,
    /// Says only that the session is related to an entity.
    Reference,
    Question,
    Step,
    Preference,
}

#[derive(Debug, Clone)]
pub struct Piece {
    pub kind: Kind,
    /// The note's own lines.
    pub text: String,
    /// The heading that it stands under, unless that only names a section of the template.
    pub title: Option<String>,
}

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("valid")
}

static SYMPTOM: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?im)(?:^|\. )[-*+> \t]*(?:symptoms?|problem|bug|error|issue)\**:"));
static REMEDY: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?im)(?:^|[.;] )[-*+> \t]*(?:root cause|cause|solution|fix|workaround)\**:"));
static DETAIL: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?i)^[-*+> \t]*(?:root cause|cause|solution|fix|workaround|tags|code|rationale|alternatives[a-z ]*|impact)\**:",
    )
});
static DECISION: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r"(?i)\b(?:decided|decision\**:|chose\b|opted\b|going with|went with|settled on|will use\b|picked\b.* over\b)",
    )
});
static UNDECIDED: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?i)(?:\bnot|n't)(?: yet)? decided\b|\bundecided\b"));
/// A person has to be the one who prefers: a load balancer that prefers IPv6 is a fact.
static PREFERENCE: LazyLock<Regex> = LazyLock::new(|| {
    let subject =
        r"(?:^|\b(?:I|[a-z]*[Uu]ser|[Ww]e|[Ss]?[Hh]e|[Tt]hey|[A-Z][a-z]+) (?:[a-z]+ly |also |still |much )?)";
    pattern(&format!(
        r"{subject}(?i:prefers?|would rather|likes? best)\b|(?i:'d rather|preference\**:|\bfavou?rite\b|\buser (?:wants|likes|dislikes|always|never|said:? (?:always|never))\b)"
    ))
});
/// Of a footnote, or of a link by reference.
static DEFINITION: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?m)^(\[[^\[\]\n]+\]): .*$"));
static CHECKPOINT: LazyLock<Regex> = LazyLock::new(|| pattern(r"^- [0-9-]{10} [0-9:]{5} checkpoint: "));

pub fn pieces(text: &str) -> Vec<Piece> {
    let note = Note::parse(text);
    let steps = open_steps(&note);
    let mut pieces: Vec<Piece> = Vec::new();
    let starts =
        std::iter::once(note.body_start).chain(note.headings.iter().map(|heading| heading.range.end));
    let definitions: Vec<(&str, &str)> = DEFINITION
        .captures_iter(text)
        .take(500)
        .map(|found| found.extract())
        .map(|(line, [label])| (label, line))
        .collect();
    for (nth, (start, end)) in
        starts.zip(note.headings.iter().map(|heading| heading.range.start).chain([text.len()])).enumerate()
    {
        let above = note.headings_above(start.saturating_sub(1));
        let role = above.iter().rev().find_map(|heading| role_of(heading));
        let title = above
            .last()
            .filter(|heading| heading.level > 1 && !is_section(heading))
            .map(|heading| heading.text.clone());
        let own_steps = &steps[steps.partition_point(|step| step.start < start)
            ..steps.partition_point(|step| step.start < end.max(start))];
        let mut blocks =
            with_gotchas_whole(blocks(text, &note, start..end.max(start), &steps), title.is_some());
        blocks.retain(|block| {
            !["none", "n/a", "tbd", "nothing", "none yet"].contains(&statement::essence(block).as_str())
        });
        // A titled decision is one thought, however many paragraphs it takes.
        if role == Some(Kind::Decision) && title.is_some() && !blocks.is_empty() {
            blocks = vec![joined(blocks.iter().map(String::as_str))];
        }
        // A heading with nothing under it is itself what was said.
        let has_subsections =
            note.headings.get(nth).zip(above.last()).is_some_and(|(next, own)| next.level > own.level);
        if let Some(said) = title.as_ref().filter(|_| {
            blocks.is_empty()
                && own_steps.is_empty()
                && !has_subsections
                && above.last().is_some_and(|own| own.level > 2)
        }) {
            pieces.push(Piece { kind: kind_of(said, role), text: format!("- {said}"), title: None });
        }
        let blocks = blocks.into_iter().map(|block| (kind_of(&block, role), block));
        for (kind, mut own) in
            blocks.chain(own_steps.iter().map(|step| (Kind::Step, outdented(&text[step.clone()]))))
        {
            let used: String = definitions
                .iter()
                .filter(|(label, _)| own.contains(label))
                .map(|(_, line)| format!("\n\n{line}"))
                .collect();
            own.push_str(&used);
            pieces.push(Piece { kind, text: own, title: title.clone() });
        }
    }
    pieces
}

/// The open tasks, each with what is nested in it, wherever they stand.
fn open_steps(note: &Note) -> Vec<Range<usize>> {
    let mut steps: Vec<Range<usize>> = Vec::new();
    for task in note.tasks.iter().filter(|task| !matches!(task.symbol, 'x' | 'X' | '-')) {
        let item = note.items[note.items.partition_point(|item| item.line < task.line)].range.clone();
        if steps.last().is_none_or(|outer| outer.end <= item.start) {
            steps.push(item);
        }
    }
    steps
}

/// The top-level list items and paragraphs in `range`. Code, and lines such as `Fix:`, stay with
/// the block that they follow.
fn blocks(text: &str, note: &Note, range: Range<usize>, steps: &[Range<usize>]) -> Vec<String> {
    let mut blocks: Vec<String> = Vec::new();
    let (mut after_gap, mut is_list_of_detail) = (true, false);
    for (offset, line) in
        lines::with_offsets(&text[range.clone()]).map(|(offset, line)| (range.start + offset, line))
    {
        let is_code = note.is_literal(offset + line.len().saturating_sub(1))
            && note.is_literal(offset + line.len() - line.trim_start().len());
        if lines::covers(steps, offset)
            || CHECKPOINT.is_match(line)
            || (!is_code && DEFINITION.is_match(line))
        {
            continue;
        }
        if !is_code && !line.contains(|c: char| c.is_alphanumeric() || c == '|' || !c.is_ascii()) {
            after_gap = true;
            continue;
        }
        let is_item = statement::is_item(line) && !line.starts_with('>');
        let is_attached = line.starts_with([' ', '\t'])
            || DETAIL.is_match(line)
            || (is_code && !line.starts_with(['`', '~']) && !after_gap);
        let is_fence = is_code && line.starts_with(['`', '~']);
        let begins_gotcha = SYMPTOM.find(line).is_some_and(|found| found.start() == 0)
            && !is_code
            && !line.starts_with([' ', '\t']);
        // `Solution:` on a line of its own is followed by its steps.
        is_list_of_detail = (is_list_of_detail && (is_item || is_attached || is_code))
            || blocks.last().and_then(|last| last.lines().last()).is_some_and(is_bare_label);
        let starts_block = !is_attached
            && !is_fence
            && (!is_list_of_detail || begins_gotcha)
            && (is_item
                || after_gap
                || begins_gotcha && blocks.last().is_some_and(|last| SYMPTOM.is_match(last)));
        match blocks.last_mut().filter(|_| !starts_block) {
            Some(last) => last.extend([if after_gap { "\n\n" } else { "\n" }, line]),
            None => blocks.push(line.to_owned()),
        }
        after_gap = false;
    }
    blocks
}

fn is_bare_label(line: &str) -> bool {
    DETAIL.is_match(line) && line.trim_end_matches(['*', ' ']).ends_with(':')
}

/// Joins a symptom with the cause and fix that follow it. Under a title of their own, all that follows belongs to them.
fn with_gotchas_whole(blocks: Vec<String>, is_titled: bool) -> Vec<String> {
    let mut whole = Vec::new();
    for run in blocks.chunk_by(|_, next| !SYMPTOM.is_match(next)) {
        let reach = if is_titled { run.len() } else { run.len().min(4) };
        let last_remedy = run[..reach]
            .iter()
            .rposition(|block| REMEDY.is_match(block))
            .filter(|_| SYMPTOM.is_match(&run[0]));
        let (gotcha, rest) =
            run.split_at(last_remedy.map_or(0, |last| if is_titled { run.len() } else { last + 1 }));
        whole.extend(
            (!gotcha.is_empty())
                .then(|| joined(gotcha.iter().map(String::as_str)))
                .into_iter()
                .chain(rest.iter().cloned()),
        );
    }
    whole
}

/// Blocks as one text, in which a list stays tight.
pub fn joined<'a>(blocks: impl Iterator<Item = &'a str>) -> String {
    let mut was_item = false;
    let parts = blocks.flat_map(|block| {
        [
            if std::mem::replace(&mut was_item, statement::is_item(block)) && was_item {
                "\n"
            } else {
                "\n\n"
            },
            block,
        ]
    });
    parts.skip(1).collect()
}

fn kind_of(text: &str, role: Option<Kind>) -> Kind {
    let said = statement::content(text.lines().next().unwrap_or_default());
    let is_closed = ["[x]", "[X]", "[-]"]
        .iter()
        .any(|mark| text.trim_start_matches(['-', '*', '+', ' ']).starts_with(mark))
        || statement::is_superseded(text);
    let is_decision = role == Some(Kind::Decision) || DECISION.is_match(text);
    // A decision may give a preference as its reason, and is still a decision.
    let is_preference = if is_decision {
        PREFERENCE.find(said).is_some_and(|found| found.start() == 0)
    } else {
        PREFERENCE.is_match(said) || PREFERENCE.is_match(text)
    };
    match role {
        _ if REMEDY.is_match(text) && (SYMPTOM.is_match(text) || REMEDY.find_iter(text).count() > 1) => {
            Kind::Gotcha
        }
        Some(Kind::Question | Kind::Step) if is_closed => Kind::Mention,
        Some(role) if role != Kind::Decision => role,
        _ if is_preference => Kind::Preference,
        _ if UNDECIDED.is_match(text) => Kind::Question,
        _ if is_decision => Kind::Decision,
        _ if statement::essence(text).ends_with('?') => Kind::Question,
        _ if said.to_lowercase().starts_with("related:") => Kind::Reference,
        _ => Kind::Mention,
    }
}

/// What a heading says about all that stands under it.
fn role_of(heading: &Heading) -> Option<Kind> {
    let name = loosely(&heading.text);
    let roles = [
        (Kind::Decision, "decision decisions decisionsmade keydecisions"),
        (Kind::Gotcha, "gotchas troubleshooting gotchastroubleshooting"),
        (Kind::Question, "questions openquestions openthreads blockers"),
        (Kind::Step, "nextsteps nextactions next todo todos actionitems"),
        (Kind::Preference, "preferences userpreferences"),
        (Kind::Reference, "related relatedentities entitiesreferenced"),
    ];
    let labelled = heading.text.to_lowercase().starts_with("decision:").then_some(Kind::Decision);
    roles
        .into_iter()
        .find(|(_, names)| names.split(' ').any(|own| own == name))
        .map(|(kind, _)| kind)
        .or(labelled)
}

fn is_section(heading: &Heading) -> bool {
    let name = loosely(&heading.text);
    let is_neutral = "context worklog notes learnings summary".split(' ').any(|own| own == name);
    is_neutral || (role_of(heading).is_some() && !heading.text.contains(':'))
}

fn outdented(item: &str) -> String {
    let margin = &item[..item.len() - item.trim_start_matches([' ', '\t', '>']).len()];
    item.lines().map(|line| line.strip_prefix(margin).unwrap_or(line)).collect::<Vec<_>>().join("\n")
}

//! Cuts a session note into pieces, and says what kind of thing each is.
//!
//! Headings are hints, not requirements: a note that follows no template is read by its wording.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

use crate::note::section::loosely;
use crate::note::{Heading, Note, lines};
use crate::systems::statement;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Decision,
    Gotcha,
    Mention,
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

static SYMPTOM: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?im)(?:^|\. )[-*+> \t]*(?:symptoms?|problem|bug|error|issue)\**:"));
static REMEDY: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?im)(?:^|[.;] )[-*+> \t]*(?:root cause|cause|solution|fix|workaround)\**:"));
static DETAIL: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?i)^[-*+> \t]*(?:root cause|cause|solution|fix|workaround|tags|code|rationale|alternatives[a-z ]*|impact)\**:"));
static DECISION: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)\b(?:decided|decision\**:|chose\b|opted\b|going with|went with|settled on|will use\b|picked\b.* over\b)"));
static PREFERENCE: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)\b(?:prefers?\b|preference\**:|favou?rite\b|(?:would|d) rather\b|likes? best\b)"));
static PERSONAL: LazyLock<Regex> = LazyLock::new(|| pattern(r"(?i)\b(?:i|user|he|she|they) (?:\w+ )?prefers?\b"));
static CHECKPOINT: LazyLock<Regex> = LazyLock::new(|| pattern(r"^- [0-9-]{10} [0-9:]{5} checkpoint: "));

pub fn pieces(text: &str) -> Vec<Piece> {
    let note = Note::parse(text);
    let steps = open_steps(&note);
    let mut pieces: Vec<Piece> = Vec::new();
    let starts = std::iter::once(note.body_start).chain(note.headings.iter().map(|heading| heading.range.end));
    for (start, end) in starts.zip(note.headings.iter().map(|heading| heading.range.start).chain([text.len()])) {
        let above = note.headings_above(start.saturating_sub(1));
        let role = above.iter().rev().find_map(|heading| role_of(heading));
        let title = above.last().filter(|heading| heading.level > 1 && !is_section(heading)).map(|heading| heading.text.clone());
        let mut blocks = blocks(text, &note, start..end.max(start), &steps);
        // A titled decision is one thought, however many paragraphs it takes.
        if role == Some(Kind::Decision) && title.is_some() && !blocks.is_empty() {
            blocks = vec![blocks.join("\n\n")];
        }
        if blocks.is_empty() && role == Some(Kind::Decision) {
            blocks.extend(title.iter().map(|title| format!("- {title}")));
        }
        pieces.extend(blocks.into_iter().map(|text| Piece { kind: kind_of(&text, role), text, title: title.clone() }));
    }
    let steps = steps.iter().map(|range| Piece { kind: Kind::Step, text: outdented(&text[range.clone()]), title: None });
    pieces.into_iter().chain(steps).collect()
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
    let mut after_gap = true;
    for (offset, line) in lines::with_offsets(&text[range.clone()]).map(|(offset, line)| (range.start + offset, line)) {
        let is_code = note.is_literal(offset + line.len().saturating_sub(1)) && note.is_literal(offset + line.len() - line.trim_start().len());
        if lines::covers(steps, offset) || CHECKPOINT.is_match(line) {
            continue;
        }
        if !is_code && !line.contains(|c: char| c.is_alphanumeric() || c == '|' || !c.is_ascii()) {
            after_gap = true;
            continue;
        }
        let is_item = statement::content(line).len() < line.trim().len() && !line.starts_with('>');
        let is_attached = line.starts_with([' ', '\t']) || DETAIL.is_match(line) || (is_code && !line.starts_with(['`', '~']) && !after_gap);
        let is_fence = is_code && line.starts_with(['`', '~']);
        let begins_gotcha = SYMPTOM.find(line).is_some_and(|found| found.start() == 0) && !is_code && !line.starts_with([' ', '\t']);
        let starts_block = !is_attached && !is_fence && (is_item || after_gap || begins_gotcha && blocks.last().is_some_and(|last| SYMPTOM.is_match(last)));
        match blocks.last_mut().filter(|_| !starts_block) {
            Some(last) => last.extend([if after_gap { "\n\n" } else { "\n" }, line]),
            None => blocks.push(line.to_owned()),
        }
        after_gap = false;
    }
    blocks
}

fn kind_of(text: &str, role: Option<Kind>) -> Kind {
    let is_ticked = text.trim_start_matches(['-', '*', '+', ' ']).starts_with("[x]") || text.contains("] ~~");
    let is_decision = role == Some(Kind::Decision) || DECISION.is_match(text);
    match role {
        _ if REMEDY.is_match(text) && (SYMPTOM.is_match(text) || REMEDY.find_iter(text).count() > 1) => Kind::Gotcha,
        Some(role @ (Kind::Gotcha | Kind::Preference)) => role,
        Some(Kind::Question | Kind::Step) if is_ticked || statement::is_superseded(text) => Kind::Mention,
        Some(role @ (Kind::Question | Kind::Step)) => role,
        _ if PERSONAL.is_match(text) || (PREFERENCE.is_match(text) && !is_decision) => Kind::Preference,
        _ if is_decision => Kind::Decision,
        _ if statement::essence(text).ends_with('?') => Kind::Question,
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
    ];
    let labelled = heading.text.to_lowercase().starts_with("decision:").then_some(Kind::Decision);
    roles.into_iter().find(|(_, names)| names.split(' ').any(|own| own == name)).map(|(kind, _)| kind).or(labelled)
}

fn is_section(heading: &Heading) -> bool {
    let name = loosely(&heading.text);
    let is_neutral = "context worklog notes learnings relatedentities entitiesreferenced summary".split(' ').any(|own| own == name);
    is_neutral || (role_of(heading).is_some() && !heading.text.contains(':'))
}

fn outdented(item: &str) -> String {
    let margin = &item[..item.len() - item.trim_start_matches([' ', '\t', '>']).len()];
    item.lines().map(|line| line.strip_prefix(margin).unwrap_or(line)).collect::<Vec<_>>().join("\n")
}

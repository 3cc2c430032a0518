//! Ranking, and packing into a token budget.
//!
//! The text index picks candidates. Each is then cut into units and scored from its own text, so
//! `search` and `recall` share one ranking.

mod choice;
mod confidence;
mod meaning;
pub mod neighbourhood;
mod operators;
mod pack;
mod padding;
pub mod question;
mod rank;
mod scope;
pub mod units;

use std::cmp::Reverse;
use std::collections::HashSet;

use spren_protocol::command::{DEFAULT_BUDGET, Recall, Search};
use spren_protocol::reply::{Hit, Hits, Recalled};
use spren_protocol::{Result, tokens};

pub use meaning::Meaning;
pub use scope::{Scope, is_visible};

use crate::note::{one_line, properties};
use crate::vault::View;
use question::Question;
use rank::{Candidate, Ranking};

const SNIPPET_TOKENS: usize = 50;
const MAX_HITS: usize = 10_000;
/// How many more candidates are scored than hits were asked for.
const SPARE_CANDIDATES: usize = 14;
const RECALL_CANDIDATES: usize = 32;

pub fn search(view: &View<'_>, meaning: &Meaning, search: &Search) -> Result<Hits> {
    let limit = search.limit.min(MAX_HITS);
    let (text, operators) = operators::split(&search.text);
    let mut scope = Scope::new(&search.filter, view.requester, view.settings)?;
    scope.ruled_out = operators::ruled_out(view, &operators)?;
    if text.trim().is_empty() && (scope.is_narrowed() || !operators.is_empty()) {
        return newest(view, &scope, limit);
    }
    let ranking = Ranking::new(view, meaning, &text, &scope, limit + SPARE_CANDIDATES, SNIPPET_TOKENS * 4)?;
    let hits = ranking.candidates.iter().take(limit).map(|candidate| {
        let (line, snippet) = snippet(candidate, &ranking.question);
        let document = candidate.document;
        Hit {
            path: document.path.to_string(),
            source: document.source,
            title: document.title.to_string(),
            line,
            snippet,
            score: rounded(candidate.score),
        }
    });
    Ok(Hits { hits: hits.collect(), warnings: ranking.warnings.clone() })
}

/// With no words to rank by: the last changed first, each with its opening line.
fn newest(view: &View<'_>, scope: &Scope<'_>, limit: usize) -> Result<Hits> {
    let mut found: Vec<_> = view
        .graph
        .iter()
        .filter(|(id, document)| !scope.ruled_out.contains(id) && scope.covers(document))
        .collect();
    found.sort_by_key(|(_, document)| Reverse(document.stamp.modified()));
    let mut hits = Vec::new();
    for (id, document) in found.into_iter().take(limit) {
        let text = view.index.redacted_text(id)?;
        let first = text.lines().count() - properties::body(&text).lines().count();
        let mut lines = (1..).zip(text.lines()).skip(first);
        let opening = lines.find(|(_, line)| line.contains(char::is_alphanumeric) && !line.starts_with('#'));
        let (line, said) = opening.unwrap_or((1, &document.title));
        hits.push(Hit {
            path: document.path.to_string(),
            source: document.source,
            title: document.title.to_string(),
            line,
            snippet: tokens::clip(&one_line(said), SNIPPET_TOKENS),
            score: 0.0,
        });
    }
    Ok(Hits { hits, warnings: Vec::new() })
}

/// `given` holds hashes of lines to leave out, and gains those of the lines returned.
pub fn recall(
    view: &View<'_>,
    meaning: &Meaning,
    recall: &Recall,
    given: &mut HashSet<u64>,
) -> Result<Recalled> {
    let candidates = RECALL_CANDIDATES.max(recall.budget / 100).min(MAX_HITS);
    let longest_unit = (recall.budget / 2).clamp(8, 200);
    let scope = Scope::new(&recall.filter, view.requester, view.settings)?;
    let ranking = Ranking::new(view, meaning, &recall.text, &scope, candidates, longest_unit)?;
    let passages = pack::pack(&ranking, recall, given);
    let with_more_room =
        || pack::pack(&ranking, &Recall { budget: DEFAULT_BUDGET, ..recall.clone() }, &mut given.clone());
    let over_budget = passages.is_empty() && !recall.strong && !with_more_room().is_empty();
    let mut recalled = Recalled { passages, tokens: 0, over_budget, warnings: ranking.warnings };
    recalled.tokens = tokens::count(&recalled.to_string());
    Ok(recalled)
}

/// The best line of a hit, cut down around its first matching word.
fn snippet(candidate: &Candidate<'_>, question: &Question) -> (usize, String) {
    let Some(unit) =
        candidate.units.iter().rev().max_by(|a, b| a.snippet_rank().total_cmp(&b.snippet_rank()))
    else {
        return (1, String::new());
    };
    let first_match = |text: &str| {
        let mut first = None;
        question.matcher.each_match(text, candidate.document.language, |found| {
            first = first.or((!found.is_related).then_some(found.at))
        });
        first
    };
    let lines = candidate.said(unit).lines().enumerate();
    let (nth, line) = lines
        .clone()
        .find(|(_, line)| first_match(line).is_some())
        .or(lines.clone().next())
        .unwrap_or_default();
    let line = one_line(line);
    let lead = match first_match(&line) {
        Some(at) if tokens::count(&line) > SNIPPET_TOKENS => at.saturating_sub(60),
        _ => 0,
    };
    let start = line[..line.floor_char_boundary(lead)]
        .rfind(' ')
        .map_or(line.floor_char_boundary(lead), |space| space + 1);
    (
        unit.line + nth,
        format!("{}{}", if start > 0 { "…" } else { "" }, tokens::clip(&line[start..], SNIPPET_TOKENS)),
    )
}

fn rounded(score: f32) -> f64 {
    (f64::from(score) * 1000.0).round() / 1000.0
}

//! Ranking, and packing into a token budget.
//!
//! The text index picks candidates. Each is then cut into units and scored from its own text, so
//! `search` and `recall` share one ranking.

mod choice;
mod confidence;
mod meaning;
pub mod neighbourhood;
mod pack;
mod padding;
pub mod question;
mod rank;
mod scope;
pub mod units;

use std::collections::HashSet;

use spren_protocol::command::{Recall, Search};
use spren_protocol::reply::{Hit, Hits, Recalled};
use spren_protocol::{Result, tokens};

pub use meaning::Meaning;
pub use scope::{Scope, is_visible};

use crate::note::one_line;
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
    let ranking = Ranking::new(
        view,
        meaning,
        &search.text,
        &search.filter,
        limit + SPARE_CANDIDATES,
        SNIPPET_TOKENS * 4,
    )?;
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

/// `given` holds hashes of lines to leave out, and gains those of the lines returned.
pub fn recall(
    view: &View<'_>,
    meaning: &Meaning,
    recall: &Recall,
    given: &mut HashSet<u64>,
) -> Result<Recalled> {
    let candidates = RECALL_CANDIDATES.max(recall.budget / 100).min(MAX_HITS);
    let longest_unit = (recall.budget / 2).clamp(8, 200);
    let ranking = Ranking::new(view, meaning, &recall.text, &recall.filter, candidates, longest_unit)?;
    let mut recalled =
        Recalled { passages: pack::pack(&ranking, recall, given), tokens: 0, warnings: ranking.warnings };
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

//! What would only pad an answer: comments, diagrams, bare headings, and what a template put in many notes.

use std::collections::HashMap;

use xxhash_rust::xxh3::xxh3_64;

use super::rank::{Candidate, Ranking};
use super::units::{Kind, Unit};

/// A line that so many candidates have comes from a template.
const REPEATED_IN_NOTES: usize = 4;
const MAX_LABEL_BYTES: usize = 40;

pub struct Padding<'a> {
    ranking: &'a Ranking<'a>,
    /// By candidate, then by unit.
    is_repeated: Vec<Vec<bool>>,
    /// The most of the question that any ordinary line has.
    to_beat: f32,
}

impl<'a> Padding<'a> {
    pub fn of(ranking: &'a Ranking<'a>) -> Self {
        let is_repeated = repeated(&ranking.candidates);
        let mut best: HashMap<u32, f32, foldhash::fast::RandomState> = HashMap::default();
        for (candidate, is_repeated) in ranking.candidates.iter().zip(&is_repeated) {
            for (unit, _) in candidate
                .units
                .iter()
                .zip(is_repeated)
                .filter(|(unit, is_repeated)| !is_no_statement(unit) && !**is_repeated)
            {
                let terms = unit.terms | unit.heading_terms | candidate.name_terms;
                best.entry(terms).or_insert_with(|| ranking.share(terms));
            }
        }
        Self { ranking, is_repeated, to_beat: best.into_values().fold(0.0, f32::max) }
    }

    /// Such a unit is no padding where it is itself what was asked for.
    pub fn has(&self, note: usize, nth: usize) -> bool {
        let candidate = &self.ranking.candidates[note];
        let unit = &candidate.units[nth];
        let share = |terms| self.ranking.share(terms);
        if unit.kind == Kind::Code && unit.terms == 0 && is_only_fence(candidate.said(unit)) {
            return true;
        }
        if is_no_statement(unit) {
            return share(unit.terms) <= self.to_beat;
        }
        let is_asked_for = || {
            let added_to_name = share(unit.terms & !candidate.name_terms);
            let whole = share(unit.terms | unit.heading_terms | candidate.name_terms);
            whole > self.to_beat || (added_to_name >= 0.15 && whole >= 0.8 * self.to_beat)
        };
        self.is_repeated[note][nth] && !is_asked_for() && self.to_beat > 0.0
    }
}

fn is_only_fence(code: &str) -> bool {
    !code.contains('\n') && code.trim_start().starts_with(['`', '~'])
}

fn is_no_statement(unit: &Unit) -> bool {
    unit.kind == Kind::Aside || unit.is_heading()
}

fn repeated(candidates: &[Candidate<'_>]) -> Vec<Vec<bool>> {
    let hashes = |candidate: &Candidate<'_>| -> Vec<u64> {
        candidate
            .units
            .iter()
            .map(|unit| xxh3_64(pattern(candidate.said(unit), unit.kind).as_bytes()))
            .collect()
    };
    if candidates.len() < REPEATED_IN_NOTES {
        return candidates.iter().map(|candidate| vec![false; candidate.units.len()]).collect();
    }
    let all: Vec<Vec<u64>> = candidates.iter().map(hashes).collect();
    // By pattern: how many notes have it, and the last of them.
    let mut seen: HashMap<u64, (usize, usize), foldhash::fast::RandomState> = HashMap::default();
    for (note, hashes) in all.iter().enumerate() {
        for &hash in hashes {
            let (count, last) = seen.entry(hash).or_insert((1, note));
            *count += usize::from(std::mem::replace(last, note) != note);
        }
    }
    all.iter().map(|hashes| hashes.iter().map(|hash| seen[hash].0 >= REPEATED_IN_NOTES).collect()).collect()
}

/// A field that holds no words of its own, only a name, a number or links, is reduced to its label.
fn pattern(said: &str, kind: Kind) -> &str {
    let start = &said[..said.floor_char_boundary(MAX_LABEL_BYTES)];
    let Some(colon) = start.find(':').filter(|_| matches!(kind, Kind::Prose | Kind::Property)) else {
        return said;
    };
    let value = said[colon + 1..].trim_matches(['*', ' ']);
    let is_enclosed = value.starts_with(['`', '[', '!']) && value.ends_with(['`', ']', ')']);
    let is_one_name = !value.contains(' ') && value.is_ascii();
    if is_enclosed || is_one_name { &said[..colon] } else { said }
}

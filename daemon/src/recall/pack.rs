//! Fills a token budget with the best units, and groups them by note.

use std::collections::{BTreeSet, HashSet};

use jiff::civil::Date;
use spren_protocol::command::Recall;
use spren_protocol::reply::{Passage, Recalled};
use spren_protocol::tokens;

use super::rank::{self, Candidate, Ranking};
use super::units::{Kind, Unit};
use crate::note::{secrets, statement};

/// A unit that scores less than this share of the best is left out, even if there is room for it.
const WEAKEST_SHARE: f32 = 0.25;
/// A name from code that no more notes than this have is enough of a match by itself.
const RARE_IN_NOTES: usize = 3;

pub fn pack(ranking: &Ranking<'_>, recall: &Recall, given: &mut HashSet<u64>) -> Vec<Passage> {
    let cost =
        |candidate: &Candidate<'_>, unit: &Unit| tokens::quarters(&candidate.text[unit.range.clone()]) + 1;
    let all = ranking.candidates.iter().enumerate().flat_map(|(note, candidate)| {
        candidate.units.iter().enumerate().map(move |(nth, unit)| (note, nth, unit))
    });
    let weakest = WEAKEST_SHARE * all.clone().map(|(.., unit)| unit.score).fold(0.0, f32::max);
    let wanted = all.filter(|(note, _, unit)| {
        unit.score > weakest && (!recall.strong || is_strong(ranking, &ranking.candidates[*note], unit))
    });
    let mut queue: Vec<(f32, usize, usize)> =
        wanted.map(|(note, nth, unit)| (unit.score, note, nth)).collect();
    queue.sort_by(|a, b| b.0.total_cmp(&a.0));

    let struck = struck_lines(ranking);
    let mut room = recall.budget.saturating_mul(4);
    let mut chosen = vec![BTreeSet::new(); ranking.candidates.len()];
    let mut order = Vec::new();
    for (_, note, nth) in queue {
        let candidate = &ranking.candidates[note];
        let taken = &mut chosen[note];
        let unit = &candidate.units[nth];
        // A row means little without the names of its columns.
        let header_row = match unit.kind {
            Kind::Row { header } if header != nth && !taken.contains(&header) => Some(header),
            _ => None,
        };
        let needed = cost(candidate, unit) + added_headers(candidate, taken, nth);
        let is_stale = candidate.document.archived && struck.contains(&identity(candidate, unit));
        let has_secret = candidate.text[unit.range.clone()].contains(secrets::MARK);
        if is_stale || has_secret || needed > room || !given.insert(identity(candidate, unit)) {
            continue;
        }
        if taken.is_empty() {
            order.push(note);
        }
        taken.insert(nth);
        room -= needed;
        if let Some(row) = header_row.filter(|&row| {
            cost(candidate, &candidate.units[row]) <= room
                && given.insert(identity(candidate, &candidate.units[row]))
        }) {
            taken.insert(row);
            room -= cost(candidate, &candidate.units[row]);
        }
    }
    order.into_iter().flat_map(|note| passages(&ranking.candidates[note], &chosen[note])).collect()
}

/// Whether the unit, with its headings and its note's name, has enough of the question to be
/// offered unasked.
fn is_strong(ranking: &Ranking<'_>, candidate: &Candidate<'_>, unit: &Unit) -> bool {
    let terms = unit.terms | unit.heading_terms | candidate.name_terms;
    let share = rank::share(terms, &ranking.rarity);
    let is_enough = match terms.count_ones() {
        0 => false,
        1 => share > 0.99 && candidate.name_terms != 0,
        2 => share >= 0.4,
        _ => share >= 0.2,
    };
    let names_rare_identifier = ranking.question.terms.iter().enumerate().any(|(nth, term)| {
        unit.terms & 1 << nth != 0 && term.frequency <= RARE_IN_NOTES && term.is_identifier()
    });
    // An archived session is the only home of all that compaction did not file.
    let is_retired = candidate.document.archived && !candidate.document.is_kind("session");
    (is_enough || names_rare_identifier) && unit.kind != Kind::Property && !is_retired
}

/// What has been struck out where it was filed still stands, unmarked, in its archived session.
fn struck_lines(ranking: &Ranking<'_>) -> HashSet<u64> {
    if !ranking.candidates.iter().any(|candidate| candidate.document.archived) {
        return HashSet::new();
    }
    let lines = ranking.candidates.iter().flat_map(|candidate| candidate.text.lines());
    let struck = lines.filter(|line| line.contains("~~") && statement::is_superseded(line));
    struck.filter_map(|line| line.split("~~").nth(1)).map(statement::identity).collect()
}

/// The same for a line and its copies, however they were filed.
fn identity(candidate: &Candidate<'_>, unit: &Unit) -> u64 {
    statement::identity(&candidate.text[unit.range.clone()])
}

fn date(candidate: &Candidate<'_>, unit: &Unit) -> Option<Date> {
    let document = candidate.document;
    let is_about_its_day = document.is_kind("session") || document.is_kind("log");
    let notes = if is_about_its_day {
        document.date.or(document.updated)
    } else {
        document.updated.or(document.date)
    };
    unit.date.or(notes)
}

/// A note's header is repeated wherever the date changes. This is what taking one more unit adds to those.
fn added_headers(candidate: &Candidate<'_>, taken: &BTreeSet<usize>, nth: usize) -> usize {
    let date_of = |nth: &usize| date(candidate, &candidate.units[*nth]);
    let header_after = |above: Option<&usize>, own: &usize| {
        if above.is_some_and(|above| date_of(above) == date_of(own)) {
            return 0;
        }
        let date = date_of(own).map(|date| date.to_string());
        tokens::quarters(&Recalled::header(&candidate.document.path, date.as_deref()))
    };
    let above = taken.range(..nth).next_back();
    let below = taken.range(nth..).next();
    let with_it = header_after(above, &nth) + below.map_or(0, |below| header_after(Some(&nth), below));
    with_it.saturating_sub(below.map_or(0, |below| header_after(above, below)))
}

/// Units that touch become one passage.
fn passages(candidate: &Candidate<'_>, chosen: &BTreeSet<usize>) -> Vec<Passage> {
    let units: Vec<&Unit> = chosen.iter().map(|&nth| &candidate.units[nth]).collect();
    let passage = |run: &[&Unit]| {
        let text = candidate.text[run[0].range.start..run[run.len() - 1].range.end].trim_end();
        Passage {
            path: candidate.document.path.to_string(),
            source: candidate.document.source,
            date: date(candidate, run[0]).map(|date| date.to_string()),
            start_line: run[0].line,
            end_line: run[0].line + text.matches('\n').count(),
            text: text.to_owned(),
            score: super::rounded(run.iter().map(|unit| unit.score).fold(0.0, f32::max)),
        }
    };
    units.chunk_by(|a, b| b.range.start <= a.range.end + 1 && a.date == b.date).map(passage).collect()
}

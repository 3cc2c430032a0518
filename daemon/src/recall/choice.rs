//! Which units are worth giving, and in what order.

use std::collections::HashSet;

use spren_protocol::command::Recall;

use super::confidence::Judge;
use super::padding::Padding;
use super::rank::{Candidate, Ranking};
use super::units::{Kind, Unit};
use crate::note::{secrets, statement};

/// A unit that scores less than this share of the best is left out, even if there is room for it.
const WEAKEST_SHARE: f32 = 0.25;
/// One that is no sure match itself needs this share of the best to be given with one.
const SHARE_BESIDE_SURE: f32 = 0.65;

/// A unit, by the index of its candidate and its own.
#[derive(Clone, Copy)]
pub struct Choice {
    pub note: usize,
    pub unit: usize,
    score: f32,
}

/// The best first.
pub fn in_order(ranking: &Ranking<'_>, recall: &Recall, given: &HashSet<u64>) -> Vec<Choice> {
    let mut choices = Vec::new();
    for (note, candidate) in ranking.candidates.iter().enumerate() {
        // A property says nothing about those beside it.
        let is_beside = |unit: &Unit| {
            unit.kind == Kind::Property && unit.terms == 0 && unit.meaning == 0.0 && candidate.name_terms == 0
        };
        let scored =
            candidate.units.iter().enumerate().filter(|(_, unit)| unit.score > 0.0 && !is_beside(unit));
        choices.extend(scored.map(|(nth, unit)| Choice { note, unit: nth, score: unit.score }));
    }
    let padding = Padding::of(ranking);
    choices.retain(|choice| !padding.has(choice.note, choice.unit));
    // Every note has a type, and a question with that word is seldom about it.
    let is_type = |choice: &Choice| {
        let candidate = &ranking.candidates[choice.note];
        let unit = &candidate.units[choice.unit];
        unit.kind == Kind::Property && candidate.said(unit).starts_with("type:")
    };
    if !choices.iter().all(is_type) {
        choices.retain(|choice| !is_type(choice));
    }
    let weakest = WEAKEST_SHARE * choices.iter().map(|choice| choice.score).fold(0.0, f32::max);
    choices.retain(|choice| choice.score > weakest);
    if recall.strong {
        keep_sure(ranking, given, &mut choices);
    }
    let struck = struck_lines(ranking);
    choices.retain(|choice| {
        let candidate = &ranking.candidates[choice.note];
        let said = candidate.said(&candidate.units[choice.unit]);
        let is_stale =
            candidate.document.archived && !struck.is_empty() && struck.contains(&statement::identity(said));
        !is_stale && !said.contains(secrets::MARK)
    });
    choices.sort_by(|a, b| b.score.total_cmp(&a.score));
    choices
}

/// A note with a sure match also gives its best lines, as the remedy seldom repeats the words of the symptom.
fn keep_sure(ranking: &Ranking<'_>, given: &HashSet<u64>, choices: &mut Vec<Choice>) {
    let judge = Judge::new(ranking);
    let sure: Vec<Vec<bool>> =
        ranking.candidates.iter().map(|candidate| judge.sure_units(candidate)).collect();
    let has_news = |(candidate, sure): (&Candidate<'_>, &Vec<bool>)| {
        let mut sure_units =
            candidate.units.iter().zip(sure).filter(|(unit, is_sure)| **is_sure && !unit.is_heading());
        sure_units.any(|(unit, _)| !given.contains(&statement::identity(candidate.said(unit))))
    };
    let has_sure: Vec<bool> = ranking.candidates.iter().zip(&sure).map(has_news).collect();
    let best = choices.iter().map(|choice| choice.score).fold(0.0, f32::max);
    choices.retain(|choice| {
        let is_among_best = has_sure[choice.note] && choice.score > best * SHARE_BESIDE_SURE;
        (sure[choice.note][choice.unit] || is_among_best)
            && ranking.candidates[choice.note].units[choice.unit].kind != Kind::Property
    });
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

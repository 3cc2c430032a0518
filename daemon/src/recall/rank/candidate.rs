//! One document that may answer a question, and where the question's terms are in it.

use std::ops::Range;

use super::super::meaning::Sense;
use super::super::question::{Question, Terms};
use super::super::units::{self, Kind, Unit};
use crate::index::Document;
use crate::index::words::{self, is_stop_word};

/// How much a term in a nearby unit counts. An answer follows the words that ask for it more
/// often than it precedes them.
const NEARBY: [(isize, f32); 6] = [(-3, 0.2), (-2, 0.4), (-1, 0.8), (0, 1.0), (1, 0.4), (2, 0.3)];
const IN_HEADING: f32 = 0.5;
/// What is left of that where a heading parts the two units.
const ACROSS_HEADING: f32 = 0.4;
/// Further into a note, only the units that have a term are compared by meaning.
const MAX_BYTES_COMPARED: usize = 24 << 10;

pub struct Candidate<'a> {
    pub document: &'a Document,
    pub text: String,
    pub units: Vec<Unit>,
    pub name_terms: Terms,
    /// The terms in its headings and tags.
    pub(super) outline_terms: Terms,
    pub score: f32,
    /// By unit, then by term: how fully the unit has the term, from 0 to 1.
    presence: Vec<f32>,
    /// By term: how often the note has it, with names, tags and headings counting more.
    counts: Vec<f32>,
}

/// A candidate's raw scores, before they are divided by the best of their kind.
pub struct Raw {
    pub note: f32,
    pub own: Vec<f32>,
    pub window: Vec<f32>,
}

impl<'a> Candidate<'a> {
    pub(super) fn read(
        document: &'a Document,
        text: String,
        question: &Question,
        longest_unit: usize,
        mut sense: Option<&mut Sense>,
    ) -> Self {
        let width = question.terms.len();
        let terms_in = |text: &str| question.matcher.terms_in(text, document.language);
        let name_terms = document.names().fold(0, |terms, name| terms | terms_in(name));
        let tag_terms = document.tags.iter().fold(0, |terms, tag| terms | terms_in(tag));
        let has = |terms: Terms, nth: usize| f32::from(terms & 1 << nth != 0);
        let mut counts: Vec<f32> =
            (0..width).map(|nth| 6.0 * has(name_terms, nth) + 2.0 * has(tag_terms, nth)).collect();

        let mut units = units::cut(&text, longest_unit);
        let mut presence = vec![0.0f32; units.len() * width];
        for nth in 0..units.len() {
            let above = units[nth].label.map_or(0, |label| units[label].heading_terms);
            let unit = &mut units[nth];
            let own = &text[unit.range.clone()];
            let presence = &mut presence[nth * width..][..width];
            let weight = match unit.kind {
                Kind::Heading(_) => 2.0,
                Kind::Aside => 0.2,
                _ => 1.0,
            };
            question.matcher.each_match(own, document.language, |found| {
                unit.terms |= Terms::from(!found.is_related) << found.term;
                presence[found.term] = found.weight.max(presence[found.term]);
                counts[found.term] += weight * found.weight;
            });
            let is_compared =
                unit.kind != Kind::Aside && (unit.terms != 0 || unit.range.start < MAX_BYTES_COMPARED);
            if let Some(sense) = sense.as_mut().filter(|_| is_compared) {
                unit.meaning = sense.compare(own, document.language, presence);
            }
            unit.heading_terms = if unit.is_heading() { above | unit.terms } else { above };
        }
        let outline_terms = units.iter().fold(tag_terms, |terms, unit| terms | unit.heading_terms);
        Self { document, text, units, name_terms, outline_terms, score: 0.0, presence, counts }
    }

    pub fn said(&self, unit: &Unit) -> &str {
        &self.text[unit.range.clone()]
    }

    /// By term: how fully the note's name, or a unit in `range` or its headings, has it.
    pub fn presence_in(&self, range: Range<usize>) -> impl Iterator<Item = f32> {
        let width = self.counts.len();
        let named =
            self.units[range.clone()].iter().fold(self.name_terms, |terms, unit| terms | unit.heading_terms);
        let own =
            move |term: usize| range.clone().map(|nth| self.presence[nth * width + term]).fold(0.0, f32::max);
        (0..width).map(move |term| if named & 1 << term != 0 { 1.0 } else { own(term) })
    }

    /// How much of one of its names the question spells out.
    pub(super) fn named_share(&self, question: &Question) -> f32 {
        let language = self.document.language;
        let is_telling = |word: &&str| !is_stop_word(word) && !words::stop_word_in(word).contains(&language);
        let covered = |name: &str| {
            let mut matched = 0.0;
            let mut last = None;
            question.matcher.each_match(name, language, |found| {
                if last.replace(found.at) != Some(found.at) {
                    matched += found.weight * question.terms[found.term].word_count() as f32;
                }
            });
            (matched / words::words(name).filter(is_telling).count().max(1) as f32).min(1.0)
        };
        if self.name_terms == 0 { 0.0 } else { self.document.names().map(covered).fold(0.0, f32::max) }
    }

    pub(super) fn raw(&self, rarity: &[f32], weights: &[f32], average_length: f32) -> Raw {
        let width = rarity.len();
        // BM25's saturation, with k1 = 1.2 and b = 0.5. In a small vault even a common word says something.
        let length = 0.6 * (1.0 + self.document.length as f32 / average_length);
        let note = self
            .counts
            .iter()
            .zip(rarity)
            .map(|(count, rarity)| (rarity + 0.3) * count / (count + length))
            .sum();
        let mut own = vec![0.0; self.units.len()];
        let mut window = vec![0.0; self.units.len()];
        for (term, weight) in weights.iter().enumerate() {
            let presence = self.presence.iter().skip(term).step_by(width);
            let mut near: Vec<f32> = self
                .units
                .iter()
                .map(|unit| if unit.heading_terms & 1 << term != 0 { IN_HEADING } else { 0.0 })
                .collect();
            for (nth, presence) in presence.enumerate().filter(|(_, presence)| **presence > 0.0) {
                own[nth] += weight * presence;
                // What a comment says is not what the lines around it are about.
                let is_aside = self.units[nth].kind == Kind::Aside;
                for (step, share) in NEARBY.into_iter().filter(|(step, _)| *step == 0 || !is_aside) {
                    if let Some(other) = nth.checked_add_signed(-step).filter(|other| *other < near.len()) {
                        let between = &self.units[nth.min(other) + 1..nth.max(other) + 1];
                        let is_across = between.iter().any(Unit::is_heading);
                        near[other] += share * presence * if is_across { ACROSS_HEADING } else { 1.0 };
                    }
                }
            }
            window.iter_mut().zip(near).for_each(|(window, near)| *window += weight * near / (near + 0.35));
        }
        Raw { note, own, window }
    }
}

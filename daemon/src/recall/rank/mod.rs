//! Scores candidate documents, and each unit within them.
//!
//! A unit's score mixes BM25 of the unit, of a window around it and of its note, each divided by
//! the best among the candidates. What the vault knows about the note then scales it.

mod candidate;
mod priors;
mod sessions;

use std::collections::HashMap;

use jiff::civil::Date;
use spren_protocol::Result;

pub use candidate::Candidate;

use super::meaning::Meaning;
use super::question::{Question, Term, Terms, replaced};
use super::scope::Scope;
use crate::index::DocId;
use crate::index::words::{self, code_names};
use crate::vault::View;
use candidate::Raw;

/// What each part counts for in a unit's score.
const OWN: f32 = 0.3;
const WINDOW: f32 = 1.0;
const MEANING: f32 = 0.9;
const NOTE: f32 = 0.5;
const OPENING: f32 = 1.5;
const TIMELY: f32 = 0.5;

/// And in a document's, beside its name, which counts 1.
const WHOLE: f32 = 0.6;
const BEST_UNITS: [f32; 2] = [0.5, 0.2];
const OUTLINE: f32 = 0.4;

/// What a word of conversation is worth beside any other that is as rare.
const CHATTER: f32 = 0.6;
/// For each candidate that is asked for, so much more text is read for its meaning alone.
const BYTES_PER_NEAR_NOTE: usize = 3000;

pub struct Ranking<'a> {
    pub question: Question,
    /// The best first.
    pub candidates: Vec<Candidate<'a>>,
    /// By term: how much it tells, among documents.
    pub rarity: Vec<f32>,
    /// How many the vault has.
    pub documents: usize,
    pub warnings: Vec<String>,
}

impl<'a> Ranking<'a> {
    pub fn new(
        view: &View<'a>,
        meaning: &Meaning,
        text: &str,
        scope: &Scope<'_>,
        limit: usize,
        longest_unit: usize,
    ) -> Result<Self> {
        let graph = view.graph;
        let searcher = view.index.searcher()?;
        let covers = |id: DocId| {
            !scope.ruled_out.contains(&id) && graph.by_id(id).is_some_and(|document| scope.covers(document))
        };
        let mut question = Question::parse(text, view, &searcher, &covers)?;
        let mut warnings = std::mem::take(&mut question.notices);
        let mut sense = meaning.sense(view, &question).unwrap_or_else(|warning| {
            warnings.push(warning);
            None
        });
        let mut ids =
            if question.asks_for_session { sessions::asked_for(view, &question, scope) } else { Vec::new() };
        question.asks_for_session = !ids.is_empty();
        if let Some((period, &id)) = question.period.zip(ids.first())
            && !period.contains(crate::index::sessions::day_of(&graph[id]))
        {
            warnings.push("there is no session of that time, so this is the last one".to_owned());
        }
        if ids.is_empty() {
            ids = searcher.best(&question.clauses(), limit, covers)?;
            if let Some(sense) = sense.as_ref()
                && question.those(|term| term.required) == 0
            {
                // A very long note has some piece near to any question, and costs the most to read.
                let mut room = limit * BYTES_PER_NEAR_NOTE;
                let mut fits =
                    |id: DocId| room.checked_sub(graph[id].length as usize).map(|left| room = left).is_some();
                let near = sense.nearest().filter(|&id| covers(id) && !ids.contains(&id)).take(limit / 2);
                ids.extend(near.filter(|&id| fits(id)).collect::<Vec<_>>());
            }
        }
        let read = |id: DocId| {
            view.requester.check_waiting()?;
            let mut text = view.index.redacted_text(id)?;
            // The questions that it was recalled for are no answer to the next.
            if graph[id].recalls > 0 {
                text = view.stamps().blank(&text);
            }
            Ok(Candidate::read(&graph[id], text, &question, longest_unit, sense.as_mut()))
        };
        let candidates = ids.into_iter().map(read).collect::<Result<_>>()?;
        let weigh = |(nth, term): (usize, &Term)| {
            rarity(term.frequency.max(1), graph.len())
                * if question.chatter & 1 << nth != 0 { CHATTER } else { 1.0 }
        };
        let rarity = question.terms.iter().enumerate().map(weigh).collect();
        let mut ranking = Self { question, candidates, rarity, documents: graph.len(), warnings };
        if ranking.question.asks_for_session {
            sessions::score(view, &mut ranking.candidates);
        } else {
            ranking.score(view);
            ranking.warnings.extend(ranking.completions());
        }
        Ok(ranking)
    }

    /// The part of the question's weight that `terms` carry.
    pub fn share(&self, terms: Terms) -> f32 {
        share(terms, &self.rarity)
    }

    /// `postgres` finds `PostgreSQL` by the stem of a part. The user is told of that as of any completion.
    fn completions(&self) -> Vec<String> {
        let Some(best) = self.candidates.first() else { return Vec::new() };
        let names: Vec<&str> =
            words::words(&best.text).take(2000).filter(|word| !code_names::parts(word).is_empty()).collect();
        let notice = |term: &Term| {
            let is_it = |word: &str| word.eq_ignore_ascii_case(&term.written);
            let name = names
                .iter()
                .find(|name| name.get(..term.written.len()).is_some_and(is_it) && !term.is_guess)?;
            let mut all = self.candidates.iter().flat_map(|candidate| words::words(&candidate.text));
            let is_there = all.any(|word| is_it(word) || code_names::parts(word).into_iter().any(is_it));
            (!is_there
                && term.frequency > 0
                && term.forms.len() == 1
                && term.written.len() * 3 > name.len() * 2)
                .then(|| replaced(&term.written, name))
        };
        self.question.terms.iter().filter_map(notice).collect()
    }

    fn score(&mut self, view: &View<'_>) {
        let weights = self.unit_weights();
        let raw: Vec<Raw> = self
            .candidates
            .iter()
            .map(|candidate| candidate.raw(&self.rarity, &weights, view.graph.average_length()))
            .collect();
        let best = |scores: &dyn Fn(&Raw) -> &[f32]| {
            raw.iter().flat_map(scores).fold(f32::MIN_POSITIVE, |best, &score| best.max(score))
        };
        let best_note = best(&|raw| std::slice::from_ref(&raw.note));
        let best_own = best(&|raw| &raw.own);
        let best_window = best(&|raw| &raw.window);
        let leader = raw
            .iter()
            .zip(&self.candidates)
            .filter(|(_, candidate)| candidate.name_terms != 0)
            .max_by(|a, b| a.0.note.total_cmp(&b.0.note));
        let leader = leader.map(|(_, candidate)| candidate.document);

        // Notes made from one template share their headings.
        let mut sections: HashMap<String, f32> = HashMap::new();
        let mut section_under = |heading: &str| {
            *sections.entry(heading.to_owned()).or_insert_with(|| priors::section(view, heading))
        };
        for (candidate, raw) in self.candidates.iter_mut().zip(&raw) {
            let document = candidate.document;
            let standing = priors::standing(view, document, leader);
            let closeness = |date: Option<Date>| {
                self.question.period.zip(date).map_or(0.0, |(period, date)| period.closeness(date))
            };
            let timely = closeness(document.date.or(document.also_dated));
            let named = candidate.named_share(&self.question) * share(candidate.name_terms, &self.rarity);
            let note = raw.note / best_note;
            let mut best_two = [0.0f32; 2];
            let mut heading = None;
            let mut section = None;
            for (nth, unit) in candidate.units.iter_mut().enumerate() {
                let said = &candidate.text[unit.range.clone()];
                if unit.is_heading() {
                    heading = Some(said);
                    section = None;
                }
                let matched = OWN * raw.own[nth] / best_own
                    + WINDOW * raw.window[nth] / best_window
                    + MEANING * unit.meaning;
                // A note that the question names answers it from its top, whatever words it uses there.
                let opening = OPENING * named / (1.0 + nth as f32 / 10.0);
                let timely = if unit.date.is_some() { closeness(unit.date) } else { timely };
                if matched > 0.0 || opening > 0.0 || timely > 0.5 {
                    let shape =
                        priors::shape(view, unit, said, document.language, &self.question, named > 0.0);
                    let section = *section.get_or_insert_with(|| heading.map_or(1.0, &mut section_under));
                    unit.score =
                        (matched + NOTE * note + opening + TIMELY * timely) * shape * section * standing;
                    let [first, second] = best_two;
                    best_two = [first.max(matched * shape), second.max(first.min(matched * shape))];
                }
            }
            let outline = share(candidate.outline_terms, &self.rarity);
            candidate.score = (WHOLE * note
                + BEST_UNITS[0] * best_two[0]
                + BEST_UNITS[1] * best_two[1]
                + named
                + OUTLINE * outline
                + TIMELY * timely)
                * standing;
        }
        self.candidates.retain(|candidate| candidate.score > 0.0);
        self.candidates
            .sort_by(|a, b| b.score.total_cmp(&a.score).then_with(|| a.document.path.cmp(&b.document.path)));
    }

    /// A word in every note can still tell lines apart, so its rarity among lines counts too.
    fn unit_weights(&self) -> Vec<f32> {
        let units = || self.candidates.iter().flat_map(|candidate| &candidate.units);
        let total = units().count();
        let among_units =
            |nth: usize| rarity(units().filter(|unit| unit.terms & 1 << nth != 0).count(), total);
        self.rarity
            .iter()
            .enumerate()
            .map(|(nth, among_notes)| 0.5 * among_notes + among_units(nth))
            .collect()
    }
}

/// Inverse document frequency, as in BM25.
fn rarity(having: usize, total: usize) -> f32 {
    (1.0 + (total.saturating_sub(having) as f32 + 0.5) / (having as f32 + 0.5)).ln()
}

fn share(terms: Terms, rarity: &[f32]) -> f32 {
    let carried: f32 =
        rarity.iter().enumerate().filter(|(nth, _)| terms & 1 << nth != 0).map(|(_, rarity)| rarity).sum();
    carried / rarity.iter().sum::<f32>().max(f32::MIN_POSITIVE)
}

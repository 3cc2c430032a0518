//! Scores candidate documents, and each unit within them.
//!
//! A unit's score mixes BM25 of the unit, of a window around it and of its note, each divided by
//! the best among the candidates. What the vault knows about the note then scales it.

use jiff::civil::Date;
use spren_protocol::Result;
use spren_protocol::command::Filter;

use super::meaning::{Meaning, Sense};
use super::question::{Question, Terms, is_stop_word};
use super::scope::Scope;
use super::units::{self, Kind, Unit};
use crate::index::resolve::name_key;
use crate::index::{DocId, Document, Importance, words};
use crate::note::statement;
use crate::store::paths;
use crate::vault::View;

/// What each part counts for in a unit's score.
const OWN: f32 = 0.3;
const WINDOW: f32 = 1.0;
const MEANING: f32 = 0.7;
const NOTE: f32 = 0.5;
const OPENING: f32 = 1.5;
const TIMELY: f32 = 0.5;

/// And in a document's, beside its name, which counts 1.
const WHOLE: f32 = 0.6;
const BEST_UNITS: [f32; 2] = [0.5, 0.2];
const OUTLINE: f32 = 0.4;

/// How much a term in a nearby unit counts. An answer follows the words that ask for it more
/// often than it precedes them.
const NEARBY: [(isize, f32); 6] = [(-3, 0.2), (-2, 0.4), (-1, 0.8), (0, 1.0), (1, 0.4), (2, 0.3)];
const IN_HEADING: f32 = 0.5;

pub struct Ranking<'a> {
    pub question: Question,
    /// The best first.
    pub candidates: Vec<Candidate<'a>>,
    /// By term: how much it tells, among documents.
    pub rarity: Vec<f32>,
    pub warnings: Vec<String>,
}

pub struct Candidate<'a> {
    pub document: &'a Document,
    pub text: String,
    pub units: Vec<Unit>,
    pub name_terms: Terms,
    /// The terms in its headings and tags.
    outline_terms: Terms,
    pub score: f32,
    /// By unit, then by term: how fully the unit has the term, from 0 to 1.
    presence: Vec<f32>,
    /// By term: how often the note has it, with names, tags and headings counting more.
    counts: Vec<f32>,
}

/// A candidate's raw scores, before they are divided by the best of their kind.
struct Raw {
    note: f32,
    own: Vec<f32>,
    window: Vec<f32>,
}

impl<'a> Ranking<'a> {
    pub fn new(
        view: &View<'a>,
        meaning: &Meaning,
        text: &str,
        filter: &Filter,
        limit: usize,
        longest_unit: usize,
    ) -> Result<Self> {
        let graph = view.graph;
        let searcher = view.index.searcher()?;
        let question = Question::parse(text, view.today(), &searcher)?;
        let scope = Scope::new(filter, view.requester, view.settings)?;
        let covers = |id: DocId| graph.by_id(id).is_some_and(|document| scope.covers(document));
        let mut ids = searcher.best(&question.clauses(), limit, covers)?;
        let mut warnings = Vec::new();
        let mut sense = meaning.sense(view, &question).unwrap_or_else(|warning| {
            warnings.push(warning);
            None
        });
        if let Some(sense) = sense.as_ref()
            && question.required() == 0
        {
            ids.extend(sense.nearest(limit / 2, |id| covers(id) && !ids.contains(&id)));
        }
        let read = |id: DocId| {
            view.requester.check_waiting()?;
            Ok(Candidate::read(
                &graph[id],
                view.index.redacted_text(id)?,
                &question,
                longest_unit,
                sense.as_mut(),
            ))
        };
        let candidates = ids.into_iter().map(read).collect::<Result<_>>()?;
        let rarity = question.terms.iter().map(|term| rarity(term.frequency, graph.len())).collect();
        let mut ranking = Self { question, candidates, rarity, warnings };
        ranking.score(view);
        Ok(ranking)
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

        for (candidate, raw) in self.candidates.iter_mut().zip(&raw) {
            let standing = standing(view, candidate.document, leader);
            let closeness = |date: Option<Date>| {
                self.question.period.zip(date).map_or(0.0, |(period, date)| period.closeness(date))
            };
            let timely = closeness(candidate.document.date);
            let named =
                named_share(candidate.document, &self.question) * share(candidate.name_terms, &self.rarity);
            let note = raw.note / best_note;
            let mut first = 0.0f32;
            let mut second = 0.0f32;
            for (nth, unit) in candidate.units.iter_mut().enumerate() {
                let matched = OWN * raw.own[nth] / best_own
                    + WINDOW * raw.window[nth] / best_window
                    + MEANING * unit.meaning;
                // A note that the question names answers it from its top, whatever words it uses there.
                let opening = OPENING * named / (1.0 + nth as f32 / 10.0);
                let timely = if unit.date.is_some() { closeness(unit.date) } else { timely };
                if matched > 0.0 || opening > 0.0 || timely > 0.5 {
                    let shape =
                        shape(view, unit, &candidate.text[unit.range.clone()], &self.question, named > 0.0);
                    unit.score = (matched + NOTE * note + opening + TIMELY * timely) * shape * standing;
                    (first, second) = (first.max(matched * shape), second.max(first.min(matched * shape)));
                }
            }
            let outline = share(candidate.outline_terms, &self.rarity);
            candidate.score = (WHOLE * note
                + BEST_UNITS[0] * first
                + BEST_UNITS[1] * second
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

impl<'a> Candidate<'a> {
    fn read(
        document: &'a Document,
        text: String,
        question: &Question,
        longest_unit: usize,
        mut sense: Option<&mut Sense>,
    ) -> Self {
        let width = question.terms.len();
        let mut units = units::cut(&text, longest_unit);
        let mut presence = vec![0.0; units.len() * width];
        let mut counts = vec![0.0; width];
        let mut name_terms = 0;
        for name in document.names() {
            name_terms |= question.matches(name);
        }
        let tag_terms = document.tags.iter().fold(0, |terms, tag| terms | question.matches(tag));
        for (nth, count) in counts.iter_mut().enumerate() {
            *count = [(name_terms, 6.0), (tag_terms, 2.0)]
                .iter()
                .filter(|(terms, _)| terms & 1 << nth != 0)
                .map(|(_, weight)| weight)
                .sum();
        }
        let mut headings = [0; 7];
        for (nth, unit) in units.iter_mut().enumerate() {
            let own = &text[unit.range.clone()];
            let presence = &mut presence[nth * width..][..width];
            if let Some(sense) = sense.as_mut() {
                unit.meaning = sense.compare(own, presence);
            }
            let weight = if matches!(unit.kind, Kind::Heading(_)) { 2.0 } else { 1.0 };
            question.each_match(own, |term, _| {
                unit.terms |= 1 << term;
                presence[term] = 1.0;
                counts[term] += weight;
            });
            if let Kind::Heading(level) = unit.kind {
                headings[usize::from(level)..].fill(0);
                headings[usize::from(level)] = unit.terms;
            }
            unit.heading_terms = headings.iter().fold(0, |all, terms| all | terms);
        }
        let outline_terms = units.iter().fold(tag_terms, |terms, unit| terms | unit.heading_terms);
        Self { document, text, units, name_terms, outline_terms, score: 0.0, presence, counts }
    }

    fn raw(&self, rarity: &[f32], weights: &[f32], average_length: f32) -> Raw {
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
                for (step, share) in NEARBY {
                    if let Some(near) = nth.checked_add_signed(-step).and_then(|other| near.get_mut(other)) {
                        *near += share * presence;
                    }
                }
            }
            window.iter_mut().zip(near).for_each(|(window, near)| *window += weight * near / (near + 0.35));
        }
        Raw { note, own, window }
    }
}

/// Inverse document frequency, as in BM25.
fn rarity(having: usize, total: usize) -> f32 {
    (1.0 + (total.saturating_sub(having) as f32 + 0.5) / (having as f32 + 0.5)).ln()
}

/// The part of the question's weight that `terms` carry.
pub fn share(terms: Terms, rarity: &[f32]) -> f32 {
    let carried: f32 =
        rarity.iter().enumerate().filter(|(nth, _)| terms & 1 << nth != 0).map(|(_, rarity)| rarity).sum();
    carried / rarity.iter().sum::<f32>().max(f32::MIN_POSITIVE)
}

/// How much of one of the document's names the question spells out.
fn named_share(document: &Document, question: &Question) -> f32 {
    let covered = |name: &str| {
        let mut matched = 0;
        question.each_match(name, |term, _| matched += question.terms[term].stems.len());
        (matched as f32 / words::words(name).filter(|word| !is_stop_word(word)).count().max(1) as f32)
            .min(1.0)
    };
    document.names().map(covered).fold(0.0, f32::max)
}

/// How the vault regards a document, whatever was asked. `leader` is the note that the question names.
fn standing(view: &View<'_>, document: &Document, leader: Option<&Document>) -> f32 {
    let links_to = |from: &Document, to: &Document| {
        let key = name_key(&to.path);
        from.path != to.path && from.targets().take(500).any(|target| name_key(target) == key)
    };
    let factors = [
        (document.archived || matches!(document.status.as_deref(), Some("superseded" | "deprecated")), 0.6),
        (
            document.has_placeholders
                || view.settings.is_template(&document.path)
                || paths::is_sync_copy(&document.path),
            0.7,
        ),
        (document.belongs_to(&view.requester.project), 1.2),
        (document.importance == Importance::Critical, 1.3),
        (document.importance == Importance::High, 1.15),
        (document.importance == Importance::Low, 0.85),
        (
            leader.is_some_and(|leader| {
                leader.path == document.path || links_to(leader, document) || links_to(document, leader)
            }),
            1.1,
        ),
    ];
    factors.iter().filter(|(applies, _)| *applies).map(|(_, factor)| factor).product()
}

/// How likely a unit of this form is to be an answer.
fn shape(view: &View<'_>, unit: &Unit, text: &str, question: &Question, is_named: bool) -> f32 {
    let content = text.trim_start_matches(['-', '*', '+', '>', ' ', '\t']);
    // `Owner: Ada`, `**Cause**: …` and a speaker's name all say what the rest of the line is about.
    let label = content.split_once(':').map(|(label, _)| label).filter(|label| label.len() <= 40);
    let label_matches = label.is_some_and(|label| unit.terms != 0 && question.matches(label) != 0);
    let factors = [
        (unit.kind == Kind::Property && !is_named, 0.6),
        (
            unit.kind == Kind::Property
                && !label_matches
                && label.is_some_and(|key| view.settings.conventions.is_filing_key(key)),
            0.2,
        ),
        (matches!(unit.kind, Kind::Heading(_)), 0.5),
        (content.contains("~~") && content.contains("superseded") || content.starts_with("~~"), 0.3),
        (statement::is_attribution(content), 0.1),
        (label_matches, 1.6),
        (content.trim_end().ends_with('?'), 0.85),
        (question.asks_when && tells_time(content), 1.3),
    ];
    let substance = (content.len().min(200) as f32 / 120.0).powf(0.1) * readable_share(content).max(0.3);
    substance * factors.iter().filter(|(applies, _)| *applies).map(|(_, factor)| factor).product::<f32>()
}

/// The part of a text that is not a URL or an HTML tag.
fn readable_share(text: &str) -> f32 {
    let length_to = |rest: &str, ends: &[char]| rest.find(ends).unwrap_or(rest.len());
    let urls = text.split("://").skip(1).map(|rest| length_to(rest, &[' ', ')', '"']));
    let tags = text.split('<').skip(1).filter_map(|rest| rest.find('>'));
    1.0 - (urls.chain(tags).sum::<usize>() as f32 / text.len().max(1) as f32).min(1.0)
}

fn tells_time(text: &str) -> bool {
    const TIME_WORDS: [&str; 22] = [
        "yesterday",
        "today",
        "tonight",
        "tomorrow",
        "ago",
        "last",
        "next",
        "since",
        "recently",
        "week",
        "weeks",
        "weekend",
        "month",
        "months",
        "year",
        "years",
        "monday",
        "tuesday",
        "wednesday",
        "thursday",
        "friday",
        "saturday",
    ];
    let is_year =
        |word: &str| word.len() == 4 && word.parse::<u16>().is_ok_and(|year| (1900..2200).contains(&year));
    words::words(text).any(|word| {
        is_year(word)
            || word.eq_ignore_ascii_case("sunday")
            || TIME_WORDS.iter().any(|time| time.eq_ignore_ascii_case(word))
    })
}
